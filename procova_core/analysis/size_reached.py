"""The design's operating characteristics at the size that the trial reached."""

from procova_core.checked import CheckedModel
from procova_core.design.characteristics import CurvePoint, key_figures
from procova_core.design.performance import Performance
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.plan.plan import Plan
from procova_core.settings.trial import MAX_ARM


class SizeReached(CheckedModel):
    """As `evaluate` gives them, with the planned prior and the planned shift range."""

    n_treated: int
    n_control: int
    no_shift: CurvePoint
    new_study: Performance | None
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_power: WorstPower


def plan_at_size(plan: Plan, n_treated: int, n_control: int) -> Plan:
    """What follows the trial's size by default is held at its planned value."""
    return plan.replace(
        design={"n_treated": min(n_treated, MAX_ARM), "n_control": min(n_control, MAX_ARM)},
        prior={"shift_sd": plan.prior_values["shift_sd"]},
        targets={"shift_range": plan.shift_range},
        simulation={} if plan.history.rows else {"source": "normal"},
    )


def size_reached(reached: Plan) -> SizeReached:
    values = dict(key_figures(reached)) | dict(reached.design)
    return SizeReached(**{name: values[name] for name in SizeReached.model_fields})
