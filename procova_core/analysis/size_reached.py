"""The design's operating characteristics at the size that the trial reached."""

from contextlib import suppress
from typing import Any

from procova_core.analysis.look import LookReached
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.design.characteristics import CurvePoint, key_figures
from procova_core.design.performance import Performance
from procova_core.design.worst_case import WorstCase, WorstPower
from procova_core.plan.plan import Plan
from procova_core.settings.trial import MAX_ARM


class SizeReached(CheckedModel):
    """The operating characteristics at the size reached, under the planned prior and
    shift range.
    """

    n_treated: int
    n_control: int
    no_shift: CurvePoint
    new_study: Performance | None
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower


def plan_as_run(plan: Plan, as_run: dict[str, Any], look: LookReached) -> Plan:
    """Give the plan with the looks so far where they fell, and at the last look the size reached.

    What follows the trial's size by default is held at its planned value.
    """
    design = plan.design
    fractions = (
        [f / look.fractions[-1] for f in look.fractions[:-1]] if look.is_last else look.fractions
    )
    later = [] if look.is_last else design.interims[look.number :]
    interims = [
        *(
            {**each.to_dict(), "fraction": f}
            for each, f in zip(design.interims, fractions, strict=False)
        ),
        *(each for each in later if each.fraction > look.fractions[-1]),
    ]
    arms = {key: min(as_run[key], MAX_ARM) for key in ("n_treated", "n_control")}
    changes = as_run | arms if look.is_last else {}
    # Looks too small or too close to simulate leave the design as it was planned.
    with suppress(InputError):
        design = design.replace(**changes, **({"interims": interims} if design.interims else {}))
    simulation = {} if plan.history.rows else {"source": "normal"}
    if design == plan.design:
        return plan.replace(simulation=simulation)
    return plan.replace(
        design=design,
        prior={"shift_sd": plan.prior_values["shift_sd"]},
        targets={"shift_range": plan.shift_range},
        simulation=simulation,
    )


def size_reached(reached: Plan) -> SizeReached:
    values = dict(key_figures(reached)) | dict(reached.design)
    return SizeReached(**{name: values[name] for name in SizeReached.model_fields})
