"""`compare`: the plan beside its scenarios."""

from dataclasses import dataclass

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.core.progress import with_repeated_progress
from procova_core.descriptions.document import Figure, warning_callouts
from procova_core.design.characteristics import KeyFigures, key_figures
from procova_core.plan.alerts import lasting_warnings
from procova_core.plan.plan import Plan
from procova_core.reporting.content.scenarios import scenario_blocks


class _ScenarioFigures(KeyFigures):
    name: str
    """The scenario's name, or "This plan"."""


@dataclass(frozen=True, repr=False)
class Comparison(ChartedResult):
    """The plan and each of its scenarios, side by side.

    Its chart is "type1_error".

    Attributes:
        scenarios: The figures of the plan, and then of each scenario.
        warnings: What needs attention in the plan and its data.

    Examples:
        >>> plan = procova.example("simulated")
        >>> larger = {"n_treated": 90, "n_control": 90, "effect": -3, "direction": "lower"}
        >>> plan = plan.replace(scenarios=[{"name": "Larger", "design": larger}])
        >>> [each.name for each in procova.compare(plan).scenarios]
        ['This plan', 'Larger']
    """

    scenarios: tuple[_ScenarioFigures, ...]
    warnings: tuple[str, ...]


@with_repeated_progress
def compare(plan: Plan, *, progress: Progress = no_progress) -> Comparison:
    """Evaluate the plan's scenarios, as the Design page does.

    Args:
        plan: From `load_plan` or `example`.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The main figures of each.

    Raises:
        InputError: If the plan has no scenario, or needs rows that it was opened without.

    Examples:
        >>> plan = procova.example("simulated")
        >>> larger = {"n_treated": 90, "n_control": 90, "effect": -3, "direction": "lower"}
        >>> plan = plan.replace(scenarios=[{"name": "Larger", "design": larger}])
        >>> own, other = procova.compare(plan).scenarios
        >>> other.no_shift.power > own.no_shift.power
        True
    """
    if not plan.settings.scenarios:
        raise InputError("The plan has no scenario to compare.", 'Add some under "scenarios".')
    blocks, warnings = scenario_blocks(plan, progress), tuple(lasting_warnings(plan))
    return Comparison(
        scenarios=tuple(
            _ScenarioFigures(name=name, **dict(key_figures(each)))
            for name, each in plan.with_its_scenarios()
        ),
        warnings=warnings,
        _charts={"type1_error": next(b.chart for b in blocks if isinstance(b, Figure))},
        _blocks=[*blocks, *warning_callouts(warnings)],
    )
