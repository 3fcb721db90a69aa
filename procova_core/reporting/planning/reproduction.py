"""How the figures were simulated, and how to get them again."""

from procova_core.descriptions.document import Block, Heading, Paragraph
from procova_core.plan.plan import Plan
from procova_core.reporting.content.plan_listing import plan_listing
from procova_core.simulation.batches import BATCHES


def reproduction_blocks(plan: Plan) -> list[Block]:
    errors = (
        f"The trials form {BATCHES} independent batches, whose spread gives each standard error. "
        f"The seed is {plan.simulation.seed}. Worst cases are found by a search over the shift, "
        "and not on a fixed grid. "
        + (
            "The stress tests and the back-test use the plan's standard precision, with fewer "
            "trials."
            if plan.simulation.precision == "standard"
            else ""
        )
    )
    data = "" if plan.history.is_published else ", saved beside its data"
    return [
        Heading("The simulation's design"),
        *map(Paragraph, [*plan.at_fine_precision().endpoint.simulation_design, errors.strip()]),
        Heading("The software"),
        Paragraph(
            "The figures come from the Bayesian PROCOVA Planner, whose source code is open. Its "
            "command procova validate checks an installation against calculations that share no "
            "code with it: the paper's matrix formulas, trials simulated patient by patient, and "
            "published values. This report does not run those checks."
        ),
        Heading("The plan"),
        Paragraph(
            f"On the plan below{data}, the command procova evaluate --precision fine repeats the "
            "operating characteristics. The commands design-priors, stress, backtest and verdict "
            "repeat the rest."
        ),
        *plan_listing(plan),
    ]
