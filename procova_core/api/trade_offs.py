"""`frontier`, `power_by_size` and `heat_map`: one plan, varied along a line or over a grid."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress
from procova_core.core.checked import CheckedModel
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import warning_callouts
from procova_core.design import sweeps
from procova_core.design.tuning import Vary, checked_vary
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content import sweeps as content


class _FrontierPoint(CheckedModel):
    gamma: float
    """The historical discount γ."""
    worst_type1_error: float
    """The highest Type I error within the shift range."""
    gain: float
    """The power gained over PROCOVA, where the target power must hold."""
    procova_gain: float
    """What PROCOVA would gain if it were allowed `worst_type1_error`."""
    worst_gain: float
    """The gain with the lowest power in the range."""


@dataclass(frozen=True, repr=False)
class Frontier(ChartedResult):
    """The power gained against the risk taken, as γ rises from 1.

    Its chart is "frontier".

    Attributes:
        points: The figures at each value of γ.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> procova.frontier(plan).points[0].gamma
        1.0
    """

    points: tuple[_FrontierPoint, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each value of γ."""
        return pd.DataFrame([point.to_dict() for point in self.points])


@with_repeated_progress
def frontier(plan: Plan, *, progress: Progress = no_progress) -> Frontier:
    """Trace what borrowing gains, beside what a laxer test would gain at the same risk.

    Args:
        plan: From `load_plan` or `example`.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The figures at 24 values of γ.

    Raises:
        InputError: If the plan resamples its history, and was opened without its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> risk = procova.frontier(plan).to_frame().worst_type1_error
        >>> bool(risk.iloc[-1] < risk.iloc[0])
        True
    """
    curve, warnings = sweeps.frontier(plan, progress=progress), tuple(lasting_warnings(plan))
    return Frontier(
        points=tuple(
            _FrontierPoint(**{name: column[at] for name, column in vars(curve).items()})
            for at in range(len(curve.gamma))
        ),
        warnings=warnings,
        _charts={"frontier": content.frontier_chart(plan, curve)},
        _blocks=[content.frontier_table(curve), *warning_callouts(warnings)],
    )


class _SizePoint(CheckedModel):
    total: int
    """The patients with an outcome, in both arms."""
    power: float | None
    """The power with the prior tuned at that size, or None where no prior meets the caps."""
    procova_power: float
    unadjusted_power: float
    """The power of the analysis with no score."""


@dataclass(frozen=True, repr=False)
class PowerBySize(ChartedResult):
    """Power against the trial's size, where the target power must hold.

    Its chart is "power".

    Attributes:
        points: The powers at each size.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> list(procova.power_by_size(plan).to_frame())
        ['total', 'power', 'procova_power', 'unadjusted_power']
    """

    points: tuple[_SizePoint, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each size."""
        return pd.DataFrame([point.to_dict() for point in self.points])


@with_repeated_progress
def power_by_size(
    plan: Plan, *, vary: Iterable[Vary] = ("gamma",), progress: Progress = no_progress
) -> PowerBySize:
    """Give the power at a range of sizes, with the prior tuned at each, under normal errors.

    Args:
        plan: From `load_plan` or `example`.
        vary: Which of "gamma", "weight" and "threshold" may change.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The powers at up to 12 sizes, at the plan's allocation ratio.

    Raises:
        InputError: If `vary` names anything else.

    Examples:
        >>> plan = procova.example("simulated")
        >>> procova.power_by_size(plan).to_frame().procova_power.is_monotonic_increasing
        True
    """
    curves = sweeps.power_by_size(plan, checked_vary(vary), progress=progress)
    rows = zip(curves.totals, curves.bayesian, curves.procova, curves.unadjusted, strict=True)
    warnings = tuple(lasting_warnings(plan))
    return PowerBySize(
        points=tuple(
            _SizePoint(
                total=int(total),
                power=None if math.isnan(power) else power,
                procova_power=procova,
                unadjusted_power=unadjusted,
            )
            for total, power, procova, unadjusted in rows
        ),
        warnings=warnings,
        _charts={"power": content.size_chart(plan, curves)},
        _blocks=[content.size_curve_table(plan, curves), *warning_callouts(warnings)],
    )


@dataclass(frozen=True, repr=False)
class HeatMap(ChartedResult):
    """One figure, on a grid of two settings of the prior.

    Its chart is "map".

    Attributes:
        figure: Which figure it holds.
        x: The setting that varies across.
        y: The setting that varies upwards.
        x_values: The values of `x`.
        y_values: The values of `y`.
        values: The figure, with a row for each of `y_values`.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> grid = procova.heat_map(plan, x="gamma", y="alpha2", figure="power")
        >>> grid.values[0][0] > grid.values[-1][-1]
        True
    """

    figure: str
    x: str
    y: str
    x_values: tuple[float, ...]
    y_values: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The values, with `y_values` as the index and `x_values` as the columns."""
        index, columns = pd.Index(self.y_values, name=self.y), pd.Index(self.x_values, name=self.x)
        return pd.DataFrame(list(self.values), index, columns)


@with_repeated_progress
def heat_map(
    plan: Plan,
    *,
    x: str | None = None,
    y: str | None = None,
    figure: sweeps.Metric = "worst_case_any_shift",
    progress: Progress = no_progress,
) -> HeatMap:
    """Vary two settings of the prior. The others, and the shift range, stay as they are.

    Args:
        plan: From `load_plan` or `example`.
        x: A key of the plan's `prior` that takes a number, other than `heterogeneity`. It is
            "nu0" by default, or "gamma" where the outcome has no residual variance.
        y: Another such key, by default "sigma0_sq" or else "alpha2".
        figure: "power", "type1_error" or "variance_reduction" at no shift; "new_study_power" or
            "new_study_type1_error"; "worst_case" or "worst_power" within the range; or
            "worst_case_any_shift", which like its cap leaves out shifts with too few events.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The figure on a grid of 20 × 20.

    Raises:
        InputError: If a setting or the figure is unknown, or the two settings move the same thing.

    Examples:
        >>> plan = procova.example("simulated")
        >>> grid = procova.heat_map(plan, x="gamma", y="alpha2", figure="power")
        >>> grid.to_frame().shape
        (20, 20)
    """
    across, up = plan.endpoint.prior.map_axes
    x, y = x or across, y or up
    grid = sweeps.prior_map(plan, x, y, figure, progress=progress)
    warnings = tuple(lasting_warnings(plan))
    return HeatMap(
        figure=figure,
        x=x,
        y=y,
        x_values=tuple(grid.x.tolist()),
        y_values=tuple(grid.y.tolist()),
        values=tuple(map(tuple, grid.values.tolist())),
        warnings=warnings,
        _charts={"map": content.map_chart(plan, grid)},
        _blocks=[content.map_table(plan, grid), *warning_callouts(warnings)],
    )
