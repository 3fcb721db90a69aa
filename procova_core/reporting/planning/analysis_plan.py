"""Numbered parts for the statistical analysis plan."""

from procova_core.core.text import listed, sentences
from procova_core.descriptions.document import Block, Bullets, Heading, Paragraph
from procova_core.plan.plan import Plan
from procova_core.reporting.content import specification
from procova_core.reporting.planning.statements import statements


def _estimand(plan: Plan) -> list[Block]:
    variable, measure = plan.phrases.variable, plan.phrases.summary_measure
    text = f"The variable is {variable} The summary measure, β₁, is {measure}."
    return [
        Paragraph(sentences(text, plan.endpoint.words.time_point)),
        *statements(plan, "estimand"),
    ]


def _patients(plan: Plan) -> list[Block]:
    rule = plan.settings.history.missing_rule
    needs = ["been randomised" if rule else plan.endpoint.words.analysed]
    needs += ["a score"] if plan.has_score and not plan.history.record.fitted_score else []
    at_looks = f" {plan.schedule.look_rule}" if plan.design.interims else ""
    return [
        Paragraph(
            f"The analysis includes every patient who has {listed(needs)}, in the arm to which "
            f"they were randomised. It is planned for {plan.design.n_treated:,} treated and "
            f"{plan.design.n_control:,} control patients.{at_looks}"
        )
    ]


def _reported(plan: Plan) -> list[Block]:
    again = "Type I error and power will be given again for the size that the trial reaches."
    if not plan.borrows:
        return [
            Paragraph(
                "The estimate of β₁ will be reported, with its 95% interval and the one-sided "
                f"p-value. {again}"
            )
        ]
    reported = (
        "The probability of benefit will be reported, with the posterior mean of β₁, its central "
        "95% interval, the weight q and the trial's effective sample size."
    )
    return [Paragraph(sentences(reported, plan.endpoint.words.also_reported, again))]


def _sensitivity(plan: Plan) -> list[Block]:
    analyses = [
        f"The trial is analysed by {plan.endpoint.words.procova}"
        + (", and again with no adjustment for the score" if plan.has_score else "")
        + ".",
        "The prior weight on history is varied from near 0 to near 1, and any weight at which the "
        "decision changes is reported.",
        "The discount γ is varied in the same way, from 1 until history has no influence.",
        "The trial is compared with what the informative component predicts, by prior-predictive "
        "p-values, and a conflict is reported where one is below 0.05.",
    ]
    return [
        Paragraph("These are fixed in advance, and none replaces the primary analysis."),
        Bullets(analyses),
    ]


def _bayesian_sensitivity(plan: Plan) -> list[Block]:
    """State the Bayesian sensitivity analysis, where the primary one borrows nothing."""
    plain = (
        " An analysis with no adjustment for the score is reported too." if plan.has_score else ""
    )
    return [
        Paragraph(
            "A Bayesian analysis of the same model, which borrows from the historical controls, is "
            f"fixed in advance, and does not replace the primary one.{plain}"
        ),
        *specification.prior_blocks(plan),
    ]


def _missing(plan: Plan) -> list[Block]:
    given = "the arm and the score" if plan.has_score else "the arm"
    text = (
        "The primary analysis leaves out patients who have no outcome. It is valid if outcomes "
        f"are missing at random, given {given}. In a sensitivity analysis they are imputed from "
        f"the {'posterior' if plan.borrows else 'model'} and made worse or better by a penalty "
        "for each arm, to find the penalty at which the decision changes."
    )
    if rule := plan.settings.history.missing_rule:
        text = (
            f"{rule} That includes one who has left the trial. The history was read in the same "
            "way."
        )
    return [Paragraph(plan.endpoint.words.missing or text), *statements(plan, "missing_outcomes")]


def analysis_plan_blocks(plan: Plan) -> list[Block]:
    bayesian = {
        "Prior": specification.prior_blocks(plan),
        "Posterior": specification.posterior_blocks(plan),
    }
    parts: dict[str, list[Block]] = {
        "Estimand": _estimand(plan),
        "Patients analysed": _patients(plan),
        **({"Prognostic score": specification.score_blocks(plan)} if plan.has_score else {}),
        "Model": specification.model_blocks(plan),
        **(bayesian if plan.borrows else {"Test": [Paragraph(plan.endpoint.words.procova_rule)]}),
        "Decision rule": [Paragraph(specification.decision_rule(plan))],
        "Results to be reported": _reported(plan),
        "Sensitivity analyses": (_sensitivity if plan.borrows else _bayesian_sensitivity)(plan),
        "Missing outcomes": _missing(plan),
    }
    return [block for title, own in parts.items() for block in [Heading(title), *own]]
