"""What the analysis of a count says of its result."""

import math

import numpy as np

from procova_core.core.base import Array
from procova_core.core.checked import CheckedModel
from procova_core.core.text import number
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Headline, Number, Table
from procova_core.endpoints.count.fit import CountFit
from procova_core.endpoints.count.scale import RateScale
from procova_core.endpoints.count.source import exposure_of
from procova_core.endpoints.interface.fit import Arm, Interval
from procova_core.endpoints.interface.views import ResultView, effect_headline


class CountResults(CheckedModel):
    """The Bayesian result in rates, which are for a year where the plan knows its unit of time."""

    rate_ratio: Interval
    """The treated rate over the control rate. Its estimate is from the effect's mean."""
    treated_rate: Interval
    """The rate, had all the patients analysed been treated."""
    control_rate: Interval
    """The rate, had none been treated."""
    rate_difference: Interval
    """The first of those less the second."""
    dispersion: Interval
    """The trial's own κ. Its estimate, like that of each rate, is the posterior median."""


def _measure(draws: Array) -> Interval:
    estimate, lower, upper = np.quantile(draws, (0.5, 0.025, 0.975))
    return Interval(estimate=estimate, sd=draws.std(), lower=lower, upper=upper)


def result_view(scale: RateScale, fit: CountFit, unseen: tuple[Arm, Arm]) -> ResultView:
    (treated, control), ratio = scale.factor * fit.rates, np.exp(fit.effect.with_ends)
    found = CountResults(
        rate_ratio=Interval(
            estimate=ratio[0], sd=np.exp(fit.draws[:, 1]).std(), lower=ratio[1], upper=ratio[2]
        ),
        treated_rate=_measure(treated),
        control_rate=_measure(control),
        rate_difference=_measure(treated - control),
        dispersion=_measure(fit.dispersions),
    )
    names = [
        "Rate ratio",
        *(f"Rate, {x} ({scale.per})" for x in ("treated", "control", "difference")),
        "Dispersion κ",
    ]
    table = Table(
        "The Bayesian result, in rates",
        ["Measure", "Estimate", "Lower 95%", "Upper 95%"],
        [
            [name, *map(Number, each.with_ends)]
            for name, (_, each) in zip(names, found, strict=True)
        ],
        "The rates are marginal: they average the model over all patients analysed, and borrow "
        "from history.",
    )

    def tipping_sentence(arm: str, count: int, point: float | None, searched: float) -> str:
        who = f"the {count:,} {arm} patient{'s' if count > 1 else ''} who left early"
        if point is None:
            return f"The decision would stay, at any later rate that was tried for {who}."
        times = number(math.exp(-scale.design.sign * point), 2)
        return (
            f"The decision would change if the later rate of {who} was {times} times that "
            "predicted."
        )

    def ratio_headline(effect: Interval) -> Headline:
        return effect_headline(
            "Rate ratio", list(map(scale.shown_effect, effect.with_ends)), "Treated over control."
        )

    return ResultView(
        effect_axis=Axis(f"Log rate ratio of {scale.events_name}"),
        effect_caption="as a rate ratio",
        ratio_title=f"Rate ratio of {scale.events_name}",
        note="The frequentist analyses are negative binomial regressions, with Wald's test.",
        headlines=[
            ratio_headline(fit.effect),
            effect_headline(
                f"Difference ({scale.per})",
                found.rate_difference.with_ends,
                "The treated rate less the control rate.",
            ),
        ],
        test_headline=ratio_headline,
        outcome_words=lambda _: f"a {scale.design.direction} rate is better",
        tipping_sentence=tipping_sentence,
        tipping_note="Leaving early means having no count, or under 90% of the planned follow-up.",
        tables=[table],
        arm_columns={
            "Events": lambda arm: round(arm.outcome.sum()),
            f"Time at risk ({scale.time_unit})"
            if scale.time_unit
            else "Time at risk": lambda arm: float(exposure_of(arm.others).sum()),
        },
        own_figures={"in_rates": found},
    )
