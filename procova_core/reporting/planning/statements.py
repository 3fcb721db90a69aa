"""The author's own reasons, which a reviewer looks for and the planner cannot supply."""

from collections.abc import Collection

from procova_core.core.text import lower_first, upper_first
from procova_core.descriptions.document import Block, Callout
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import Term

STATEMENTS = {
    "why_history": Term(
        "Why this history is relevant", "How its patients, care and period match the new trial's."
    ),
    "left_out": Term(
        "Sources that were left out", "Which other historical data exist, and why they are unused."
    ),
    "comparability": Term(
        "Agreement of history and trial",
        "Whether both have the same estimand, and treat missing outcomes alike.",
    ),
    "why_effect": Term(
        "Why this effect and margin", "Why the effect is plausible, and the margin acceptable."
    ),
    "why_threshold": Term(
        "Why this threshold and cap", "Why this evidence is enough, and this risk acceptable."
    ),
    "estimand": Term(
        "Population and intercurrent events",
        "Who the effect is for, and how stopping or changing treatment is handled.",
    ),
    "missing_outcomes": Term(
        "Missing outcomes expected", "How many, for what reasons, and what is done to avoid them."
    ),
}
"""The author's reasons, by their keys in the plan's `report` block."""


def written(plan: Plan, key: str) -> str:
    return getattr(plan.settings.report, key).strip()


def statements(plan: Plan, *keys: str) -> list[Block]:
    """Show those of these reasons that the author has written."""
    return [
        Callout(text, title=STATEMENTS[key].name) for key in keys if (text := written(plan, key))
    ]


def statement_keys(plan: Plan) -> list[str]:
    """List the reasons that the plan's report has a place for. With no prior, they are fewer."""
    of_prior = ("left_out", "comparability", "why_threshold")
    return [key for key in STATEMENTS if plan.borrows or key not in of_prior or written(plan, key)]


def unwritten(plan: Plan) -> list[str]:
    return [key for key in statement_keys(plan) if not written(plan, key)]


def unwritten_blocks(plan: Plan, among: Collection[str] = STATEMENTS) -> list[Block]:
    """One list of the reasons that a reviewer will look for, and not find."""
    if not (
        names := [lower_first(STATEMENTS[key].name) for key in unwritten(plan) if key in among]
    ):
        return []
    return [Callout(f"{upper_first('; '.join(names))}.", title="Not yet written by the author")]
