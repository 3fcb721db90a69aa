"""`stress`: the design, when the new trial differs from history."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import Block, Callout, Paragraph, warning_callouts
from procova_core.design import stress as core
from procova_core.design.breaches import breaking_runs, shape_breaches
from procova_core.design.stress import SafeRange, StressResult
from procova_core.design.terms import TermsCheck, terms_check
from procova_core.plan.alerts import all_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content import stress as content


class _Point(StressResult):
    value: float
    """The factor's value."""


class _FactorSweep(CheckedModel):
    factor: str
    """What changes: `shift`, `residual_sd`, `slope`, `correlation`, `score_mean` or `score_sd`."""
    unchanged: float
    """The factor's value in history."""
    points: tuple[_Point, ...]
    """The figures at each of its values."""
    over_cap: tuple[tuple[float, float], ...]
    """The first and last value of each run at which `worst_type1_error` breaks the cap."""
    weaker: tuple[tuple[float, float], ...]
    """The stretches of the factor in which power is below PROCOVA's."""


class _Shape(StressResult):
    shape: str
    """The shape of the errors, in words."""
    over_cap: bool
    """Whether `worst_type1_error` breaks the cap."""


class _PairPoint(StressResult):
    x: float
    """The first factor's value."""
    y: float
    """The second factor's value."""


@dataclass(frozen=True, repr=False)
class Stress(ChartedResult):
    """The stress tests, which show where the design breaks if new patients differ from history's.

    Its charts are "type1_error" and "power" against shift, and for each factor
    "type1_error_by_FACTOR", "power_by_FACTOR" and "borrowing_by_FACTOR". With a pair,
    "type1_error_by_pair" comes first, and there is one for power too.

    Attributes:
        safe_range: The shifts around 0 at which the design is no weaker than PROCOVA, and within
            the cap.
        sweeps: Each factor, changed on its own.
        error_shapes: The figures under errors that the model does not assume.
        pair: With `pair`, the figures on a grid of the two factors.
        extra_terms: The full model on resampled rows. None if the design has no extra term, or
            the history lacks its columns.
        findings: The sentences that the Stress test page shows.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> [sweep.factor for sweep in procova.stress(plan).sweeps][:3]
        ['shift', 'residual_sd', 'slope']
    """

    safe_range: SafeRange
    sweeps: tuple[_FactorSweep, ...]
    error_shapes: tuple[_Shape, ...]
    pair: tuple[_PairPoint, ...]
    extra_terms: TermsCheck | None
    findings: tuple[str, ...]
    warnings: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The sweeps, with one row for each value of each factor."""
        rows = [
            {"factor": sweep.factor, "value": point.value} | point.to_dict()
            for sweep in self.sweeps
            for point in sweep.points
        ]
        return pd.DataFrame(rows)


def _factor_sweep(plan: Plan, factor: str, sweep: core.Sweep) -> _FactorSweep:
    over_cap, weaker = breaking_runs(plan, sweep)
    return _FactorSweep(
        factor=factor,
        unchanged=core.unchanged_value(plan, factor),
        points=tuple(_Point(value=value, **dict(result)) for value, result in sweep.points),
        over_cap=tuple(over_cap),
        weaker=tuple(weaker),
    )


def _pair_points(sweep: core.Sweep) -> tuple[_PairPoint, ...]:
    xs, ys = sweep.values
    return tuple(
        _PairPoint(x=x, y=y, **dict(result))
        for y, row in zip(ys, sweep.results, strict=True)
        for x, result in zip(xs, row, strict=True)
    )


@with_repeated_progress
def stress(plan: Plan, *, pair: Sequence[str] = (), progress: Progress = no_progress) -> Stress:
    """Change the new patients in one way at a time, as the Stress test page does.

    Args:
        plan: From `load_plan` or `example`.
        pair: Two factors to change together as well, of "shift", "residual_sd", "slope",
            "correlation", "score_mean" and "score_sd".
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        Each sweep, and where the design breaks.

    Raises:
        InputError: If the pair is unknown or sets one thing twice, or the plan needs rows that it
            was opened without.

    Examples:
        >>> plan = procova.example("simulated")
        >>> safe = procova.stress(plan).safe_range
        >>> safe.low.shift < 0 < safe.high.shift
        True
    """
    pair = (pair,) if isinstance(pair, str) else tuple(pair)
    if len(pair) not in (0, 2):
        raise InputError('"pair" takes two factors, such as shift and residual_sd.')
    grid = core.sweep(plan, pair, progress=part_of(progress, 0, 0.2)) if pair else None
    blocks: list[Block] = [
        Paragraph(content.breaking_sentence(plan)),
        *content.change_blocks(plan, part_of(progress, 0.2, 0.5)),
        *content.shape_blocks(plan, part_of(progress, 0.5, 1)),
    ]
    extra_terms = None
    if plan.design.has_terms:
        blocks += content.terms_blocks(plan)
        with suppress(InputError):  # the blocks say why
            extra_terms = terms_check(plan)
    sweeps = {factor: core.sweep(plan, (factor,)) for factor in core.factor_names(plan)}
    charts = content.shift_charts(plan)
    for factor, sweep in sweeps.items():
        charts |= {
            f"{name}_by_{factor}": c for name, c in content.sweep_charts(plan, sweep).items()
        }
    if grid:
        by_pair = {
            f"{n}_by_pair": content.pair_chart(plan, grid, n) for n in content.STRESS_FIGURES
        }
        charts = by_pair | charts
        blocks.append(content.pair_table(plan, grid))
    broken, warnings = shape_breaches(plan).over_cap, tuple(all_warnings(plan))
    return Stress(
        safe_range=core.safe_range(plan),
        sweeps=tuple(_factor_sweep(plan, factor, sweep) for factor, sweep in sweeps.items()),
        error_shapes=tuple(
            _Shape(shape=shape, over_cap=shape in broken, **dict(result))
            for shape, result in core.error_shapes(plan).items()
        ),
        pair=_pair_points(grid) if grid else (),
        extra_terms=extra_terms,
        findings=tuple(block.text for block in blocks if isinstance(block, Paragraph | Callout)),
        warnings=warnings,
        _charts=charts,
        _blocks=[*blocks, *warning_callouts(warnings)],
    )
