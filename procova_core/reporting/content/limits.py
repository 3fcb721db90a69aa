"""What every figure assumes, and the sources of the method."""

from procova_core.descriptions.document import Bullets
from procova_core.plan.plan import Plan
from procova_core.reporting.content.forecast import EXCHANGEABLE

_SHARED_ASSUMPTIONS = [
    "Every operating characteristic is conditional on these historical data.",
    EXCHANGEABLE,
]
_PRICE_OF_BORROWING = (
    "Borrowing cannot raise power and hold Type I error at the nominal level for every shift. A "
    "cap holds only for the shifts that it names, and only if the trial is otherwise like "
    "history."
)
_DISCLAIMERS = [
    "The EMA's 2022 qualification covers frequentist PROCOVA, and no Bayesian extension of it. "
    "This report makes no claim that the design complies with any guidance.",
    "PROCOVA is a trademark of Unlearn.AI. This planner is an independent project.",
]
_REFERENCES = Bullets(
    [
        "Vanderbeek, Sabbaghi, Walsh and Fisher (2023). Bayesian Prognostic Covariate Adjustment "
        "With Additive Mixture Priors. arXiv:2310.18027, version 4.",
        "Schuler et al. (2022). Increasing the efficiency of randomized trial estimates via linear "
        "adjustment for a prognostic score. The International Journal of Biostatistics 18, "
        "329–356.",
        "Neuenschwander et al. (2020), for the expected local information ratio (ELIR).",
        "European Medicines Agency (2022). Qualification Opinion for Prognostic Covariate "
        "Adjustment.",
        "US Food and Drug Administration (2026). Use of Bayesian Methodology in Clinical Trials of "
        "Drug and Biological Products. Draft guidance.",
    ]
)


def assumptions(plan: Plan) -> Bullets:
    own = plan.endpoint.words.assumption + (
        " The score is fixed before the trial." if plan.has_score else ""
    )
    analyses = (
        "There is one analysis of one endpoint: no interim look, and no correction for "
        "multiplicity."
    )
    if plan.design.interims:
        analyses = (
            "There is one endpoint, and only the looks are corrected for. "
            f"{plan.schedule.at_looks}, and patients to be alike from one look to the next."
        )
    price = [_PRICE_OF_BORROWING] if plan.borrows else []
    sizes = f"Arm sizes count {plan.schedule.counted}. {plan.schedule.assumption}"
    return Bullets([own, *_SHARED_ASSUMPTIONS, sizes, *price, analyses, *_DISCLAIMERS])


def references(plan: Plan) -> Bullets:
    return Bullets([*_REFERENCES.items, *plan.endpoint.words.references])
