"""How a protocol, a report and a page speak of the model for times."""

from procova_core.core.text import exact
from procova_core.descriptions.document import Cell, Table
from procova_core.endpoints.glm.prior import GlmWords
from procova_core.endpoints.glm.settings import prior_terms
from procova_core.endpoints.interface import ModelWords, SpecifiedModel
from procova_core.endpoints.survival.hazards import FEWEST_EVENTS, MOST_INTERVALS, BaselineHazard

SHAPE_VARIANCE = 25
"""The prior variance of each contrast of the shape, in both components."""

_CLOCK = (
    "Here h is a patient's hazard, and w is 1 for a treated patient and 0 for a control. "
    "History's hazard, h with the index H, is fixed by the table below. The trial's D events, in "
    f"both arms together, cut time into K = min({MOST_INTERVALS}, ⌊D / {FEWEST_EVENTS}⌋) "
    "intervals, and at least one. Cut j is the ⌈jD / K⌉-th event time, and an event at a cut "
    "belongs to the interval that ends there. A repeated cut is dropped, as is one at the last "
    "event. The shape terms g sum to 0 over the intervals. They are orthonormal contrasts, each "
    f"with a variance of {SHAPE_VARIANCE} in both components of the prior, and so are never "
    "borrowed. A time of 0 is given half of the smallest positive time."
)
_OURS = "Vanderbeek et al. (2023) cover continuous outcomes; this model extends their method."
_SPECIFIED = SpecifiedModel(
    kind="a proportional hazards model on treatment and a prognostic score",
    model=r"\log h_i(t) = \log h_H(t) + \beta_0 + g_{k(t)} + \beta_1 w_i "
    r"+ \beta_2 (m_i - m_0) TERMS",
    model_text=f"{_CLOCK} The score is m, and its centre m₀ is fixed by the history. {_OURS}",
    component=r"\beta_j \sim \text{Normal}(\mu_j, v_j)",
    component_text="The coefficients are independent. The second argument of Normal is a variance.",
    posterior=(
        r"p(\beta \mid y) = \frac{p(y \mid \beta) \; p(\beta)}{L}, \qquad "
        r"L = \int p(y \mid \beta) \; p(\beta) \; d \beta",
    ),
    posterior_text="The likelihood is Poisson's, for each patient's event in each interval, with "
    "the rise in history's cumulative hazard as the exposure. Here β holds the shape's contrasts "
    "too. The evidence L and the posterior of β₁ are computed by numerical integration.",
)
_COX = "Cox's model"
WITH_SCORE = ModelWords(
    specified=_SPECIFIED,
    assumption="Hazards are proportional, and the log hazard is linear in the score. Borrowing "
    "for a time to an event is this planner's own extension of the paper.",
    effect="the conditional log hazard ratio",
    variance="one event's variance",
    level="control hazard",
    level_scale="log hazard",
    pooled_label="Pooled",
    pooled_title="pooled",
    pooled_sentence="A pooled prior takes all patients as one study",
    reference="the flat component alone",
    deflated="slope",
    procova_note="{comparator} is {procova}, and the unadjusted test is the log-rank.",
    frequentist_sizes="simulated, and their Type I error is nominal",
    backtest_draws="drawn from the hazard and the scores of",
    also_reported="So will a test of proportional hazards, and each arm's standardised survival "
    "curve, median and restricted mean. That mean runs to the end of the shorter of the arms' "
    "follow-up, rounded down to two figures.",
    misfit_title="Shape of the line",
    symbols="n is the number of historical events, u is 1, and S is the inverse of the slope's "
    "variance.",
    studies_differ_in="level and slope",
    procova=f"{_COX} with the score (Wald's test)",
    procova_rule="The test is by Cox's model with the same terms, which leaves the baseline "
    "hazard free, and handles ties by Efron's method. The one-sided p-value and the 95% interval "
    "are Wald's. Where an arm has no event, the p-value is that of the likelihood ratio.",
    procova_simulation="Simulated trials are drawn from scrambled Sobol points, as the events and "
    "the exposure of their expected risk sets. Each is tested by Wald's statistic, with a "
    "baseline hazard that is constant within up to five intervals in place of Cox's.",
    test="Cox",
    as_assumed="The log hazard is linear in the score.",
    misfit="Log hazards that are not linear",
    misfit_cause="a log hazard that curves with the score",
    misfit_note="The controls expect as many events as history's would. A curve adds or removes a "
    "quarter of the squared score, in SDs.",
    terms_conflict="Adjusting for them moves the level and the slope away from history's, which "
    "can pass for a conflict, and moves the conditional hazard ratio further from 1.",
    analysed="a time and a status",
    missing="A patient who is lost to follow-up is censored at their last contact. That is valid "
    "if censoring is unrelated to the risk of the event, given the terms of the model. In a "
    "sensitivity analysis, the hazard of those who were censored early is multiplied from then on "
    "by a factor for each arm, to find the factor at which the decision changes.",
)
WITHOUT_SCORE = WITH_SCORE._replace(
    specified=_SPECIFIED._replace(
        kind="a proportional hazards model on treatment, with no score",
        model=r"\log h_i(t) = \log h_H(t) + \beta_0 + g_{k(t)} + \beta_1 w_i TERMS",
        model_text=f"{_CLOCK} {_OURS}",
    ),
    assumption="Hazards are proportional. Borrowing for a time to an event is this planner's own "
    "extension of the paper.",
    effect="the log hazard ratio",
    procova_note="{comparator} is {procova}.",
    symbols="n is the number of historical events, and u is 1.",
    studies_differ_in="their hazards",
    procova=f"{_COX} without borrowing (Wald's test)",
    as_assumed="The analysis takes hazards to be proportional.",
)
WORDS = GlmWords(
    WITH_SCORE,
    WITHOUT_SCORE,
    prior_terms("log hazard", "event"),
    level_axis="Log hazard ratio to history, β₀",
    sparse="An arm expects only {count:.1f} events{where}. No test then keeps exactly to its "
    "level, and all these figures are rough.",
    simulation=(
        "Simulated trials end at the planned events. Each draws the exposure that those take, how "
        "many are treated, and their scores, from scrambled Sobol points. Its risk sets are their "
        "expected ones, which are integrated over the calendar.",
        "A shift is added to the log hazard of both arms, and the effect to the treated arm's.",
    ),
    no_estimate=(),
    trial_information="the trial's events",
)


def with_baseline_hazard(words: ModelWords, hazard: BaselineHazard, unit: str) -> ModelWords:
    ends = [*map(exact, hazard.cuts), "no end"]
    rows: list[list[Cell]] = [
        [start, end, exact(value)]
        for start, end, value in zip(["0", *ends], ends, hazard.hazards, strict=False)
    ]
    table = Table(
        "History's hazard, for the analysis",
        [f"From ({unit})", "To", "Hazard"],
        rows,
        "These are a control's events in a unit of time, at the central score if there is one.",
        short="History's hazard",
    )
    return words._replace(further=(table,))
