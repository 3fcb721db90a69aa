"""The one name, and the one sentence of help, for each thing that users meet."""

from typing import Literal, NamedTuple

from procova_core.core.text import exact_percent
from procova_core.descriptions.chart import Axis, Rule
from procova_core.descriptions.palette import Role
from procova_core.plan.plan import Plan

BAYESIAN, PROCOVA, ANCOVA, UNADJUSTED = "Bayesian PROCOVA", "PROCOVA", "ANCOVA", "Unadjusted"
TYPE1_AXIS = Axis("Type I error", percent=True, range=(0, None))
POWER_AXIS = Axis("Power", percent=True, range=(0, 1.02))


class Term(NamedTuple):
    name: str
    help: str


SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock", "none": "None"}
HETEROGENEITY = {0.0625: "Small", 0.125: "Moderate", 0.25: "Substantial", 0.5: "Large"}


FIGURES = {
    "type1_error": Term("Type I error", "The chance of success when the treatment does nothing."),
    "power": Term("Power", "The chance of success at the design's effect."),
    "variance_reduction": Term(
        "Variance reduction",
        "How much smaller the effect's posterior variance is than with no borrowing.",
    ),
    "mse_reduction": Term(
        "MSE reduction",
        "How much smaller the estimate's mean squared error is than with no borrowing.",
    ),
    "bias": Term("Bias", "The mean error of the effect's estimate."),
    "coverage": Term("Coverage", "How often the central 95% interval holds the true effect."),
    "informative_weight": Term(
        "Informative weight", "The posterior probability of the informative component."
    ),
    "control_rate": Term(
        "Control rate", "The controls' share with the event, or their rate of events."
    ),
    "control_median": Term("Control median", "The controls' median time to the event."),
    "expected_duration": Term("Expected duration", "The mean time until the trial stops."),
    "expected_size": Term("Expected size", "The mean number of patients when the trial stops."),
    "expected_size_null": Term("Expected size, null", "The same in null trials."),
    "worst_case": Term("Worst Type I error in range", "The most at any shift within the range."),
    "worst_power": Term("Lowest power in range", "The least at any shift within the range."),
    "new_study_power": Term("Power in a new study", "Averaged over how new studies differ."),
    "new_study_type1_error": Term(
        "Type I error in a new study", "Averaged over how new studies differ."
    ),
    "worst_case_any_shift": Term("Worst Type I error at any shift", "Found by search."),
}


def procova_label(plan: Plan) -> str:
    """The name of the analysis that borrows nothing, for a table or a legend."""
    return PROCOVA if plan.has_score else "Unadjusted test"


def bayesian_label(plan: Plan) -> str:
    """The name of the analysis that borrows."""
    return BAYESIAN if plan.has_score else "Bayesian borrowing"


def primary_label(plan: Plan) -> str:
    return bayesian_label(plan) if plan.borrows else procova_label(plan)


def primary_role(plan: Plan) -> Role:
    return "bayesian" if plan.borrows else "procova"


def outcome_name(plan: Plan) -> str:
    """Give the user's name for the outcome, or else its column's."""
    return plan.scale.outcome_name


def aim_phrase(plan: Plan) -> str:
    """State what the trial is to show, as the end of "to show that"."""
    design, measure = plan.design, plan.phrases.measure
    if design.margin:
        return f"the treatment is non-inferior in {measure}, where {design.direction} is better"
    return f"the treatment {'raises' if design.sign > 0 else 'lowers'} {measure}"


def cap_rule(plan: Plan, axis: Literal["x", "y"] = "y") -> Rule:
    cap = plan.targets.max_type1_error
    return Rule(f"Cap {exact_percent(cap)}", axis, cap, "risk")
