"""How a protocol, a report and a page speak of the model for counts."""

from procova_core.endpoints.glm.prior import GlmWords
from procova_core.endpoints.glm.settings import prior_terms
from procova_core.endpoints.interface import ModelWords, SpecifiedModel

_TERMS = (
    "Here a patient's count is negative binomial, with the mean λ and the variance λ + κλ². Their "
    "time at risk is t, and w is 1 for a treated patient and 0 for a control. The Bayesian "
    "analysis never borrows the dispersion κ: its prior on log κ is normal, with the mean 0 and "
    "the SD 2. Vanderbeek et al. (2023) cover continuous outcomes; this model extends their "
    "method."
)
_SPECIFIED = SpecifiedModel(
    kind="a negative binomial regression on treatment and a prognostic score",
    model=r"\log \lambda_i = \log t_i + \beta_0 + \beta_1 w_i + \beta_2 (m_i - m_0) TERMS",
    model_text=f"{_TERMS} The score is m, and its centre m₀ is fixed by the history.",
    component=r"\beta_j \sim \text{Normal}(\mu_j, v_j)",
    component_text="The coefficients are independent. The second argument of Normal is a variance.",
    posterior=(
        r"p(\beta, \kappa \mid y) = \frac{p(y \mid \beta, \kappa) \; p(\beta) \; p(\kappa)}{L}",
    ),
    posterior_text="The evidence L is the integral of the numerator. It and the posterior of β₁ "
    "are computed on a grid of β₁ and log κ, with Laplace's method for the other coefficients.",
)
_OURS = "Borrowing for counts is this planner's own extension of the paper."
WITH_SCORE = ModelWords(
    specified=_SPECIFIED,
    assumption="Counts are negative binomial, each patient's rate is constant, and its log is "
    f"linear in the score. {_OURS}",
    effect="the log rate ratio",
    variance="u",
    level="control rate",
    level_scale="log rate",
    pooled_label="Pooled",
    pooled_title="pooled",
    pooled_sentence="A pooled prior takes all patients as one study",
    reference="the flat component alone",
    deflated="slope",
    procova_note="{comparator} is {procova}.",
    frequentist_sizes="simulated. Wald's test exceeds its nominal level in a small trial. With no "
    "score, it is taken to have a robust standard error",
    backtest_draws="drawn, with the pooled dispersion, from the rate and the scores of",
    also_reported="So will each arm's standardised rate, their difference, and the dispersion.",
    misfit_title="Shape of the line",
    symbols="n is the number of historical patients, u one patient's variance on the log rate "
    "scale, and S the score's weighted sum of squares. k and K₁,H multiply u, or 1 if larger.",
    studies_differ_in="level and slope",
    procova="negative binomial regression on the score (Wald's test)",
    procova_rule="The coefficients and κ are fitted by maximum likelihood. The one-sided p-value "
    "and the 95% interval are Wald's, from the expected information. Where an arm has no event, "
    "the p-value is that of the likelihood ratio.",
    procova_simulation="Simulated trials are drawn as negative binomial counts from scrambled "
    "Sobol points. Each is tested by Wald's statistic, with the error of an estimated κ.",
    test="negative binomial",
    as_assumed="The log rate is linear in the score.",
    misfit="Log rates that are not linear",
    misfit_cause="a log rate that curves with the score",
    misfit_note="The control rate stays history's. A curve adds or removes a quarter of the "
    "squared score, in SDs.",
    terms_conflict="Adjusting for them moves the level and the slope away from history's, which "
    "can pass for a conflict.",
    analysed="a count over some time at risk",
    missing="A patient who leaves counts with their events and their time until then. That is "
    "valid if leaving is unrelated to their later rate, given the model's terms and their events "
    "so far. In a sensitivity analysis, that later rate is multiplied by a factor for each arm, to "
    "find the factor at which the decision changes.",
)
WITHOUT_SCORE = WITH_SCORE._replace(
    specified=_SPECIFIED._replace(
        kind="a negative binomial regression on treatment, with no score",
        model=r"\log \lambda_i = \log t_i + \beta_0 + \beta_1 w_i TERMS",
        model_text=_TERMS,
    ),
    assumption=f"Counts are negative binomial, and each patient's rate is constant. {_OURS}",
    symbols="n is the number of historical patients, and u one patient's variance on the log rate "
    "scale. k and K₁,H multiply u, or 1 if larger.",
    studies_differ_in="their rates",
    procova="negative binomial regression without borrowing (Wald's test)",
    as_assumed="Counts are negative binomial.",
)
WORDS = GlmWords(
    WITH_SCORE,
    WITHOUT_SCORE,
    prior_terms("log rate", "patient"),
    level_axis="Log rate at the central score, β₀",
    sparse="An arm expects only {count:.1f} events{where}. No test then keeps exactly to its "
    "level, and all these figures are rough.",
    simulation=(
        "Simulated trials are drawn as negative binomial counts from scrambled Sobol points, and "
        "their posterior takes the dispersion as known.",
        "A shift is added to the log rate of both arms, and the effect to the treated arm's.",
    ),
    no_estimate=(
        "An arm has no event, so the regression has no estimate. Its p-value is the likelihood "
        "ratio's, and its estimate is shown under the prior of the effect. How far each interval "
        "reaches depends on that prior.",
    ),
)
