"""Where the report takes up each point of the FDA's draft guidance on Bayesian trials."""

from collections.abc import Mapping
from typing import NamedTuple

from procova_core.descriptions.document import (
    NO_VALUE,
    Block,
    Cell,
    Paragraph,
    Table,
)
from procova_core.plan.plan import Plan
from procova_core.reporting.planning.statements import STATEMENTS, unwritten
from procova_core.settings.blocks import SectionKey


class _Point(NamedTuple):
    part: str
    topic: str
    sections: tuple[SectionKey, ...]
    statements: tuple[str, ...] = ()


_POINTS = (
    _Point(
        "IV.A",
        "The success rule, its reasons, and the rule at each look",
        ("model", "sample_size"),
        ("why_threshold", "why_effect"),
    ),
    _Point(
        "IV.B.1",
        "Type I error and power by effect; bias, MSE, coverage and interval width",
        ("operating_characteristics",),
    ),
    _Point(
        "IV.B.2",
        "Averages over design priors; the share of successes that are true",
        ("operating_characteristics",),
    ),
    _Point(
        "V.D.1",
        "Conflict between the prior and the data",
        ("operating_characteristics", "stress", "backtest"),
    ),
    _Point(
        "V.E",
        "The effective sample size over plausible results, and after the trial",
        ("ess", "analysis_plan"),
    ),
    _Point("V.F", "Sensitivity analyses with other priors", ("analysis_plan",)),
    _Point(
        "VI",
        "The estimand and missing outcomes, in the trial and in history",
        ("history", "analysis_plan"),
        ("estimand", "missing_outcomes", "comparability"),
    ),
    _Point("VII", "The reliability of the software", ("reproduction",)),
    _Point(
        "VIII.A",
        "The sources of history, those left out, and how they are combined",
        ("history", "model"),
        ("why_history", "left_out"),
    ),
    _Point(
        "VIII.A",
        "The simulation's design and code; simpler designs",
        ("sample_size", "reproduction"),
    ),
)


def guidance_blocks(plan: Plan, places: Mapping[SectionKey, list[str]]) -> list[Block]:
    """`places` has the labels of the sections and appendices that each key gave."""
    missing, rows = unwritten(plan), list[list[Cell]]()
    for point in _POINTS:
        where = sorted(
            (label for key in point.sections for label in places.get(key, ())),
            key=lambda x: (x.isalpha(), len(x), x),
        )
        left_out = (
            ["part is left out of this copy"]
            if any(key not in places for key in point.sections)
            else []
        )
        lacking = "; ".join(STATEMENTS[key].name for key in point.statements if key in missing)
        rows.append(
            [
                point.part,
                point.topic,
                ", ".join([*where, *left_out]) if where else "Not in this copy",
                lacking or NO_VALUE,
            ]
        )
    return [
        Paragraph(
            "The points are those of the FDA's draft guidance, Use of Bayesian Methodology in "
            "Clinical Trials of Drug and Biological Products (January 2026). The table says only "
            "where each is taken up. It makes no claim that the design or this report complies."
        ),
        Table(
            "Where each point is addressed",
            ["Part", "Point", "Section", "Not yet written"],
            rows,
            short="Points of the guidance",
        ),
    ]
