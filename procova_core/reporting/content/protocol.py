"""The text that a protocol and a second statistician need."""

import json

from procova_core.files.wording import quoted
from procova_core.plan.fingerprint import fingerprint
from procova_core.plan.plan import SAVED_HISTORY, Plan
from procova_core.reporting.content.forecast import EXCHANGEABLE
from procova_core.reporting.content.history import score_sentence
from procova_core.reporting.content.labels import outcome_name
from procova_core.reporting.content.looks import rule_sentences
from procova_core.reporting.content.rates import margin_sentence
from procova_core.reporting.document import Block, Bullets, Code, Paragraph, Table
from procova_core.text import exact, exact_percent, listed
from procova_core.versions import versions

_SHARED_ASSUMPTIONS = [
    "Every operating characteristic is conditional on these historical data.",
    EXCHANGEABLE,
    "Borrowing cannot raise power and hold Type I error at the nominal level for every shift. "
    "The cap holds only within the stated range, and only if the trial is otherwise like "
    "history.",
    "Arm sizes count patients with an outcome. Dropout is taken to be unrelated to the outcome.",
]
_DISCLAIMERS = [
    "The EMA's 2022 qualification covers frequentist PROCOVA, not this Bayesian extension. "
    "This report makes no claim that the design complies with any guidance.",
    "PROCOVA is a trademark of Unlearn.AI. This planner is an independent project.",
]
REFERENCES = Bullets(
    [
        "Vanderbeek, Sabbaghi, Walsh and Fisher (2023). Bayesian Prognostic Covariate Adjustment "
        "With Additive Mixture Priors. arXiv:2310.18027, version 4.",
        "Schuler et al. (2022). Increasing the efficiency of randomized trial estimates via linear "
        "adjustment for a prognostic score. The International Journal of Biostatistics 18, "
        "329–356.",
        "Neuenschwander et al. (2020), for the expected local information ratio (ELIR).",
        "European Medicines Agency (2022). Qualification Opinion for Prognostic Covariate "
        "Adjustment.",
    ]
)


def terms_words(plan: Plan) -> str:
    """With a space before it, or empty."""
    design, values, words = plan.design, plan.prior_values, ""

    def variance(key: str) -> str:
        return exact(values[key] * values["variance"]) if plan.rates else f"{exact(values[key])} σ²"

    if design.adjust_for:
        names = listed([f'"{name}"' for name in design.adjust_for])
        coded = f" ({quoted(design.as_categories)} as categories)" if design.as_categories else ""
        words += (
            f" The model also adjusts for {names}{coded}. "
            "Categories become indicators, and the columns are made orthogonal to 1, to the score "
            "and to each other, each with a mean square of 1. In both components, each of their "
            f"coefficients has a normal prior with mean 0 and variance {variance('k')}."
        )
    if design.interaction:
        words += (
            " The model has the term w(m − mean(m)) too, so that β₁ is the effect at the mean "
            "score. In both components, its coefficient has a normal prior with mean 0 and "
            f"variance {variance('k_slope')}."
        )
    return words


def model_words(plan: Plan) -> str:
    return (
        f"{plan.endpoint.words.model} The prior is a mixture of an informative component, fitted "
        "to the historical controls, and a flat one. The data decide how much weight each keeps."
        + terms_words(plan)
    )


def assumptions(plan: Plan) -> Bullets:
    own = plan.endpoint.words.assumption + " The score is fixed before the trial." * plan.has_score
    analyses = (
        "There is one analysis of one endpoint: no interim look, and no correction for "
        "multiplicity."
    )
    if plan.design.interims:
        analyses = (
            "There is one endpoint, and only the looks are corrected for. Outcomes are taken to be "
            "known at once, and patients to be alike from one look to the next."
        )
    return Bullets([own, *_SHARED_ASSUMPTIONS, analyses, *_DISCLAIMERS])


def decision_rule(plan: Plan) -> str:
    design = plan.design
    side = "above" if design.direction == "higher" else "below"
    stand_in = " That direction is a placeholder." * ("direction" in plan.settings.placeholders)
    benefit = (
        f"the posterior probability that the effect β₁ ({plan.endpoint.words.effect}) lies {side} "
        f"{exact(design.null_effect) if plan.rates else plan.amount(design.null_effect, 10)}"
    )
    remarks = stand_in + margin_sentence(plan)
    if design.interims:
        return " ".join([f"The trial is judged by {benefit}.{remarks}", *rule_sentences(plan)])
    return f"The trial succeeds if {benefit} exceeds {exact_percent(design.threshold)}.{remarks}"


def analysis_plan_blocks(plan: Plan) -> list[Block]:
    prior, record, words = plan.prior, plan.history.record, plan.endpoint.words
    rows = [[name, *map(exact, both)] for name, both in plan.endpoint.prior.specification.items()]
    score = score_sentence(plan.settings.history, record, digits=10)
    if record.fitted_score:
        score += (
            " Its coefficients are frozen in the plan file, which is part of this specification."
        )
    risks = "as will the marginal risks, their difference and their ratio, " * bool(plan.rates)
    if record.coding:
        score = f'The event is "{record.coding[0]}". {score}'
    return [
        Paragraph(
            f"The primary analysis of {outcome_name(plan)} will use Bayesian prognostic covariate "
            f"adjustment, in {plan.design.n_treated:,} treated and {plan.design.n_control:,} "
            f"control patients. {model_words(plan)} {score} {words.components}, with the values in "
            "the table below. The weight of the informative component has a "
            f"Beta({exact(prior.alpha1)}, {exact(prior.alpha2)}) prior. These values are fixed, "
            f"whatever size the trial reaches. {words.posterior} from the patients with an "
            f"outcome{' and a score' * plan.has_score}. {decision_rule(plan)} The posterior mean, "
            f"the central 95% interval and the informative weight will be reported, {risks}with "
            f"{words.procova} as a sensitivity analysis. If outcomes are missing, a second one "
            "will impute them from the posterior, with a penalty for each arm, to find where the "
            "decision changes."
        ),
        Table(
            "The prior, for the analysis",
            ["Quantity", "Informative", "Flat"],
            rows,
            f"The plan's fingerprint is {fingerprint(plan)}. The analysis report prints it too.",
        ),
    ]


def plan_listing(plan: Plan) -> list[Block]:
    record, document = plan.history.record, plan.to_dict()
    del document[SAVED_HISTORY]
    source = record.fill_in_read_options(plan.settings.history)
    document["history"] = source.with_files([file.name for file in record.files]).to_plan()
    lines = [
        f'  "{key}": {json.dumps(block, ensure_ascii=False)}' for key, block in document.items()
    ]
    facts = [f"SHA-256 of {file.name}: {file.sha256}" for file in record.files]
    return [
        Code("{\n" + ",\n".join(lines) + "\n}"),
        Code("\n".join([*facts, *(f"{name} {version}" for name, version in versions().items())])),
    ]


def reproduction_blocks(plan: Plan) -> list[Block]:
    return [
        Paragraph(
            f"Save the plan below{' beside the data' * (not plan.history.is_published)}. On it, "
            "procova evaluate --precision fine "
            "repeats the operating characteristics, procova backtest the back-test, and procova "
            f"verdict the verdict. Simulations use seed {plan.simulation.seed}"
            + ("." if plan.rates else f" and the source {plan.simulation.source}.")
        ),
        *plan_listing(plan),
    ]
