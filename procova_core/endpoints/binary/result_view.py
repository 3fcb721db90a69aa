"""What the analysis of a binary outcome says of its result."""

import math

import numpy as np

from procova_core.core.text import number, percent
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Cell, Headline, Number, Table, rate
from procova_core.endpoints.binary.risks import Measure, Risks, risks_of
from procova_core.endpoints.binary.scale import LogOddsScale
from procova_core.endpoints.binary.words import WITH_SCORE, WITHOUT_SCORE
from procova_core.endpoints.glm.fit import GlmFit
from procova_core.endpoints.interface.fit import Arm, Interval
from procova_core.endpoints.interface.views import ResultView, effect_headline


def _risks_table(risks: Risks, in_these_patients: Interval) -> Table:
    def row(name: str, kind: str, found: Measure | Interval, is_rate: bool) -> list[Cell]:
        values = (found.estimate, found.lower, found.upper)
        return [name, kind, *(rate(x) if is_rate else Number(x) for x in values)]

    return Table(
        "The Bayesian result, in rates",
        ["Measure", "Kind", "Estimate", "Lower 95%", "Upper 95%"],
        [
            row("Odds ratio", "Conditional", risks.odds_ratio, False),
            row("Risk, treated", "Marginal", risks.treated, True),
            row("Risk, control", "Marginal", risks.control, True),
            row("Risk difference", "Marginal", risks.difference, True),
            row("Risk ratio", "Marginal", risks.ratio, False),
            row("Risk difference in these very patients", "Imputed", in_these_patients, True),
        ],
        note="A conditional figure compares patients with the same score. A marginal one averages "
        "the model's risks over all patients analysed. All of them borrow from history, so they "
        "differ from the arms' raw rates. The last row imputes each patient's unseen outcome, as "
        "if independent of the seen one.",
    )


def _headlines(risks: Risks, has_score: bool) -> list[Headline]:
    ratio, gap = risks.odds_ratio, risks.difference
    between = ", between patients with the same score" if has_score else ""
    ends = (ratio.estimate, ratio.lower, ratio.upper)
    return [
        effect_headline("Odds ratio", ends, f"Treated over control{between}."),
        Headline(
            "Risk difference (points)",
            Number(100 * gap.estimate, 1),
            f"95%: {Number(100 * gap.lower, 1)} to {Number(100 * gap.upper, 1)}",
            help=f"Marginal: {percent(risks.treated.estimate)} if all these patients were treated, "
            f"less {percent(risks.control.estimate)} if none were.",
        ),
    ]


def result_view(scale: LogOddsScale, fit: GlmFit, unseen: tuple[Arm, Arm]) -> ResultView:
    design, has_score, risks = scale.design, scale.fit.has_score, risks_of(fit)
    test = (WITH_SCORE if has_score else WITHOUT_SCORE).procova
    note = f"The test is by {test}. The frequentist intervals are Wald's."
    if has_score:
        note += " The unadjusted odds ratio is marginal, and the others conditional."

    def tipping_sentence(arm: str, count: int, point: float | None, searched: float) -> str:
        who = f"the {count:,} {arm} patient{'s' if count > 1 else ''} with no outcome"
        if point is None:
            return f"The decision would stay, whatever happened to {who}."
        return (
            f"The decision would change if, for {who}, the odds of the event were "
            f"{number(math.exp(-design.sign * point), 2)} times those predicted."
        )

    return ResultView(
        effect_axis=Axis(f"Log odds ratio of {scale.event_name}"),
        effect_caption="as a log odds ratio",
        note=note,
        headlines=_headlines(risks, has_score),
        test_headline=lambda test: effect_headline(
            "Odds ratio", np.exp(np.minimum(test.with_ends, 700)).tolist(), ""
        ),
        outcome_words=lambda event: (
            f'the event is "{event}", and a {design.direction} rate is better'
        ),
        tipping_sentence=tipping_sentence,
        tables=[_risks_table(risks, fit.finite_population)],
        arm_columns={"Events": lambda arm: round(arm.outcome.sum())},
        own_figures={"risks": risks},
    )
