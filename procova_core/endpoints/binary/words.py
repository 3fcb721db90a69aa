"""How a protocol, a report and a page speak of the logistic model."""

from procova_core.endpoints.glm.prior import GlmWords
from procova_core.endpoints.glm.settings import prior_terms
from procova_core.endpoints.interface import ModelWords, SpecifiedModel

_OURS = "Vanderbeek et al. (2023) cover continuous outcomes; this model extends their method."

_ARMS = "Here y is 1 for the event, and w is 1 for a treated patient and 0 for a control."
_SPECIFIED = SpecifiedModel(
    kind="a logistic regression of the event on treatment and a prognostic score",
    model=r"\text{logit} \; P(y_i = 1) = \beta_0 + \beta_1 w_i + \beta_2 (m_i - m_0) TERMS",
    model_text=f"{_ARMS} The score is m. Its centre m₀ is fixed by the history, and stands in the "
    f"table of the prior: it is not the mean score of the trial. {_OURS}",
    component=r"\beta_j \sim \text{Normal}(\mu_j, v_j)",
    component_text="The coefficients are independent. The second argument of Normal is a variance.",
    posterior=(
        r"p(\beta \mid y) = \frac{p(y \mid \beta) \; p(\beta)}{L}, \qquad "
        r"L = \int p(y \mid \beta) \; p(\beta) \; d \beta",
    ),
    posterior_text="The likelihood is that of independent events under the model. The evidence L "
    "and the posterior of β₁ are computed by numerical integration.",
)

WITH_SCORE = ModelWords(
    specified=_SPECIFIED,
    assumption="The log odds of the event are linear in the score, and the odds ratio is the same "
    "at every score.",
    effect="the conditional log odds ratio",
    variance="u",
    level="control rate",
    level_scale="log odds",
    pooled_label="Pooled",
    pooled_title="pooled",
    pooled_sentence="A pooled prior takes all patients as one study",
    reference="the flat component alone",
    deflated="slope",
    procova_note="{comparator} is {procova}.",
    frequentist_sizes="simulated, and their Type I error is nominal",
    backtest_draws="drawn from the rate and the scores of",
    also_reported="So will the marginal risks, their difference and their ratio.",
    misfit_title="Shape of the line",
    symbols="n is the number of historical patients, u one patient's variance on the log odds "
    "scale, and S the score's weighted sum of squares.",
    studies_differ_in="level and slope",
    procova="logistic regression on the score (likelihood-ratio test)",
    procova_rule="The model is fitted by maximum likelihood. The one-sided p-value refers the "
    "signed root of the likelihood ratio for β₁ to the standard normal, and the 95% interval is "
    "Wald's. Where no estimate exists, each arm gets half a patient with the event and half "
    "without, for the estimate and its interval alone.",
    procova_simulation="Simulated trials are drawn as binomial counts from scrambled Sobol points, "
    "32,768 of them for the figures at no shift and in a new study. Each is tested by the "
    "likelihood ratio.",
    test="logistic",
    as_assumed="The log odds are linear in the score.",
    misfit="Log odds that are not linear",
    misfit_cause="log odds that curve with the score",
    misfit_note="The control rate stays history's. A curve adds or removes a quarter of the "
    "squared score, in SDs.",
    terms_conflict="Adjusting for them moves the level and the slope away from history's, which "
    "can pass for a conflict, and makes the conditional odds ratio larger.",
)
WITHOUT_SCORE = WITH_SCORE._replace(
    specified=_SPECIFIED._replace(
        kind="a logistic regression of the event on treatment, with no score",
        model=r"\text{logit} \; P(y_i = 1) = \beta_0 + \beta_1 w_i TERMS",
        model_text=f"{_ARMS} {_OURS}",
    ),
    assumption="Patients have the event independently, at their arm's rate.",
    effect="the log odds ratio",
    symbols="n is the number of historical patients, and u one patient's variance on the log "
    "odds scale.",
    studies_differ_in="their rates",
    procova="logistic regression without borrowing (likelihood-ratio test)",
    as_assumed="Patients have the event independently.",
)


_NO_ESTIMATE = (
    "so logistic regression has no estimate. A comparator that has none is shown with half a "
    "patient with the event and half without, in each arm. No p-value needs that, nor does the "
    "posterior, but how far its interval reaches depends on the prior's variances."
)
WORDS = GlmWords(
    WITH_SCORE,
    WITHOUT_SCORE,
    prior_terms("log odds", "patient"),
    level_axis="Log odds at the central score, β₀",
    sparse="An arm expects only {count:.1f} patients with the rarer outcome{where}. Power and Type "
    "I error then move in steps, no test keeps exactly to its level, and the figures for the "
    "estimate are rough.",
    simulation=(
        "Simulated trials are drawn as binomial counts from scrambled Sobol points.",
        "A shift is added to the log odds of both arms, and the effect to the treated arm's.",
    ),
    no_estimate=(
        f"In an arm, no patient has the event, or all do, {_NO_ESTIMATE}",
        f"The arm and the score separate the patients with the event from the rest, {_NO_ESTIMATE}",
    ),
)
