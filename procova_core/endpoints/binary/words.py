"""How a protocol, a report and a page speak of the logistic model."""

from procova_core.endpoints.interface import ModelWords

_OURS = "The paper covers continuous outcomes; this model is the planner's own extension of it."

WITH_SCORE = ModelWords(
    model="The analysis is a logistic regression on treatment and a prognostic score: logit "
    "P(event) = β₀ + β₁w + β₂(m − m̃), where w marks the treated, m is the score and m̃ is a central "
    f"score that history fixes. {_OURS}",
    assumption="The log odds of the event are linear in the score, and the odds ratio is the same "
    "at every score.",
    components="In each component the coefficients are independent and normal, and β₁ has mean 0",
    posterior="The posterior of β₁ will be computed by numerical integration",
    effect="the conditional log odds ratio",
    variance="u",
    symbols="n is the number of historical patients, u one patient's variance on the log odds "
    "scale, and S the score's weighted sum of squares.",
    studies_differ_in="level and slope",
    procova="logistic regression on the score (likelihood-ratio test)",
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
    model="The analysis is a logistic regression on treatment, with no score: logit P(event) = "
    f"β₀ + β₁w, where w marks the treated. {_OURS}",
    assumption="Patients have the event independently, at their arm's rate.",
    effect="the log odds ratio",
    symbols="n is the number of historical patients, and u one patient's variance on the log "
    "odds scale.",
    studies_differ_in="their rates",
    procova="logistic regression without borrowing (likelihood-ratio test)",
    as_assumed="Patients have the event independently.",
)
