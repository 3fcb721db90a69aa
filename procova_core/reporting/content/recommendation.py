"""The recommended design beside the other two, and the remedies for a verdict."""

from collections.abc import Sequence

from procova_core.core.text import lower_first
from procova_core.descriptions.document import (
    Block,
    Callout,
    Cell,
    Headline,
    Headlines,
    Paragraph,
    Table,
    rate,
)
from procova_core.design.recommendation import Option, Recommended
from procova_core.design.remedies import TriedRemedy
from procova_core.plan.plan import Plan
from procova_core.reporting.content.labels import UNADJUSTED, bayesian_label, procova_label
from procova_core.reporting.content.verdict import risk_sentence, saving_sentences, verdict_callout
from procova_core.settings.blocks import POWER_IN


def option_names(plan: Plan) -> dict[str, str]:
    """Name the designs by key.

    With no score, the unadjusted one is the one that borrows nothing.
    """
    names = {"procova": procova_label(plan), "bayesian": bayesian_label(plan)}
    return {"unadjusted": UNADJUSTED} | names if plan.has_score else names


def options_table(plan: Plan, found: Recommended) -> Table:
    options, rows = found.options(plan), list[list[Cell]]()
    for key, name in option_names(plan).items():
        if option := options[key]:
            rows.append(
                [
                    f"{name} (recommended)" if key == found.choice else name,
                    option.enrolled_total,
                    f"{option.n_treated:,} + {option.n_control:,}",
                    *map(rate, (option.power, option.type1_error, option.worst_type1_error)),
                    option.level,
                ]
            )
    return Table(
        "The designs",
        ["Design", "To enrol", "Treated + control", "Power", "Type I error", "At worst", "Verdict"],
        rows,
        f"Power is {POWER_IN[plan.targets.power_in]}. The arms count {plan.schedule.counted}.",
    )


def size_in_time(plan: Plan, size: Option) -> str:
    """Give a size's events and their time, where a trial ends at its events."""
    if not ((own := plan.schedule.duration(plan.design)) and size.events and size.duration):
        return ""
    return f"{size.events:,} events, in about {own._replace(time=size.duration).span}."


def option_figures(option: Option) -> Headlines:
    return Headlines(
        [
            Headline("Patients", option.enrolled_total),
            Headline("Power", rate(option.power)),
            Headline("Worst Type I", rate(option.worst_type1_error)),
        ]
    )


def other_option_sentence(plan: Plan, found: Recommended) -> str:
    """What the design that borrows rests on, where it is not the one that is recommended."""
    if found.choice == "bayesian" or found.bayesian is None:
        return ""
    against = found.bayesian.judged.objections
    rests = against[0].message if against else "Nothing but the size of its saving."
    return f"Against the design that borrows: {lower_first(rests)}"


def owed_to_history(found: Recommended) -> str:
    """Warn where the design that borrows is smaller partly by a laxer test, or its flat prior."""
    saved = found.bayesian.judged.savings if found.bayesian else None
    if not saved or saved.step("excess_error") + saved.step("flat_component") <= 0:
        return ""
    count = saved.borrowing_same_ratio
    return (
        f"History accounts for {f'only {count:,}' if count > 0 else 'none'} of the patients saved."
    )


def recommendation_blocks(plan: Plan, found: Recommended) -> list[Block]:
    if (chosen := found.chosen) is None:
        return [Callout(f"No design meets the targets. {found.reason}", warning=True)]
    adopted, other = chosen.applied_to(plan), other_option_sentence(plan, found)
    return [
        Paragraph(f"{found.reason} {risk_sentence(adopted)}"),
        options_table(plan, found),
        Paragraph(" ".join(saving_sentences(adopted, chosen.judged))),
        verdict_callout(chosen.judged),
        *([Paragraph(f"{other} {owed_to_history(found)}".strip())] if other else []),
        *map(Callout, found.notes),
    ]


def remedy_blocks(found: Sequence[TriedRemedy]) -> list[Block]:
    rows: list[list[Cell]] = [[each.action, each.design.judged.level] for each in found]
    return [Table("Remedies", ["Change", "Verdict after it"], rows)] if rows else []
