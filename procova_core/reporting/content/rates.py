"""A binary outcome's history, effect and result, in rates."""

import numpy as np

from procova_core.endpoints.interface.fit import Interval, Measure, Risks
from procova_core.history.rates.fit import calibration, wilson_interval
from procova_core.history.rates.summary import LogisticSummary
from procova_core.plan.plan import Plan
from procova_core.plan.rates import EffectInRates
from procova_core.reporting.chart import Axis, Chart, Line, Points, Rule
from procova_core.reporting.content.labels import rate
from procova_core.reporting.document import Cell, Headline, Number, Table
from procova_core.text import number, percent, points


def rates_fit_table(fit: LogisticSummary) -> Table:
    figures: dict[str, Cell] = {"Events": fit.events, "Rate": rate(fit.outcome_mean)}
    figures["Level β₀ (log odds)"] = Number(fit.level, 3)
    if fit.has_score:
        figures |= {"Central score m̃": fit.score_mean, "Slope β₂": fit.beta2}
        figures["AUC"] = Number(fit.auc, 2)
    caption = "The logistic fit of events on score" if fit.has_score else "The events"
    return Table(caption, list(figures), [list(figures.values())], short="The historical fit")


def calibration_chart(fit: LogisticSummary) -> Chart:
    n, events, expected = calibration(fit)
    seen, interval = events / n, wilson_interval(events, n)
    top = min(1.05 * max(interval[1].max(), (expected / n).max()), 1)
    return Chart(
        "Calibration: observed against predicted rates",
        Axis("Rate that the score predicts", percent=True, range=(0, top)),
        Axis("Rate observed", percent=True, range=(0, top)),
        [
            Line("As predicted", [0, top], [0, top], "neutral"),
            Points("Group, with 95% interval", expected / n, seen, "history", y_interval=interval),
        ],
    )


def study_rates_chart(studies: list[tuple[str, int, int]], pooled: float) -> Chart:
    """From each study's name, patients and events."""
    shown = sorted(studies, key=lambda study: -study[1])[:30]
    n, events = np.array([study[1:] for study in shown], float).T
    return Chart(
        "The rate of the event, with 95% intervals",
        Axis("Patients with the event", percent=True, range=(0, None)),
        Axis(categories=[study[0] for study in shown]),
        [
            Rule("Pooled", "x", pooled),
            Points("", events / n, range(len(n)), "history", x_interval=wilson_interval(events, n)),
        ],
    )


def effect_sentence(plan: Plan) -> str:
    """Empty for a continuous outcome."""
    if plan.rates is None:
        return ""
    own = EffectInRates.of(plan.rates, plan.design.effect)
    text = (
        f"The effect is a treated rate of {percent(own.treated_rate)} against history's "
        f"{percent(own.control_rate)}: a risk difference of {points(own.risk_difference)}, and an "
        f"odds ratio of {number(own.marginal_odds_ratio)}."
    )
    if plan.has_score:
        text += (
            " Those are marginal. The model's odds ratio, conditional on the score, is "
            f"{number(own.odds_ratio)}."
        )
    return text + margin_sentence(plan)


def margin_sentence(plan: Plan) -> str:
    """With a space before it, or empty."""
    if plan.rates is None or not plan.design.margin:
        return ""
    own = EffectInRates.of(plan.rates, plan.design.null_effect)
    return (
        f" The margin is fixed as an odds ratio of {number(own.odds_ratio)}. That is a risk "
        f"difference of {points(own.risk_difference)} at history's control rate, and another at "
        "any other rate."
    )


def risk_headlines(plan: Plan, risks: Risks) -> list[Headline]:
    ratio, gap = risks.odds_ratio, risks.difference
    return [
        Headline(
            "Odds ratio",
            ratio.estimate,
            f"95%: {number(ratio.lower)} to {number(ratio.upper)}",
            help="Treated over control"
            + ", between patients with the same score" * plan.has_score
            + ".",
        ),
        Headline(
            "Risk difference (points)",
            Number(100 * gap.estimate, 1),
            f"95%: {Number(100 * gap.lower, 1)} to {Number(100 * gap.upper, 1)}",
            help=f"Marginal: {percent(risks.treated.estimate)} if all these patients were treated, "
            f"less {percent(risks.control.estimate)} if none were.",
        ),
    ]


def risks_table(risks: Risks, in_these_patients: Interval) -> Table:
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
