"""How much of a plan hangs on a correlation that a published table did not report."""

from procova_core.core.text import exact_percent
from procova_core.descriptions.document import Block, Number, Table, rate
from procova_core.design.assumed import other_correlations
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import POWER_IN


def assumed_blocks(plan: Plan) -> list[Block]:
    if not (others := other_correlations(plan)):
        return []
    table = Table(
        "How much hangs on the assumed correlation",
        [
            "True correlation",
            plan.scale.with_unit("Residual SD"),
            "Power",
            "PROCOVA power",
            "Type I, in range",
            "PROCOVA needs",
        ],
        [
            [
                f"{Number(other.correlation, 2)}{'' if other.change else ' (as assumed)'}",
                other.residual_sd,
                *map(rate, (other.power, other.procova_power, other.worst_type1_error)),
                other.procova_size,
            ]
            for other in others
        ],
        note="The prior and the trial's size stay as planned, and power is at no shift. The last "
        f"column is the patients with whom PROCOVA reaches {exact_percent(plan.targets.power)} "
        f"power {POWER_IN[plan.targets.power_in]}.",
        short="Other correlations",
    )
    return [table]
