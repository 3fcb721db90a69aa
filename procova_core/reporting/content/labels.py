"""The one name, and the one sentence of help, for each thing that users meet."""

from typing import Literal, NamedTuple

from procova_core.files.options import fold
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Rule
from procova_core.reporting.document import Number
from procova_core.reporting.palette import Role
from procova_core.text import exact_percent

BAYESIAN, PROCOVA, ANCOVA, UNADJUSTED = "Bayesian PROCOVA", "PROCOVA", "ANCOVA", "Unadjusted"
TYPE1_AXIS = Axis("Type I error", percent=True, range=(0, None))
POWER_AXIS = Axis("Power", percent=True, range=(0, 1.02))


_NO_NAME = ("outcome", "y", "endpoint")


class Term(NamedTuple):
    name: str
    help: str


BASES = {"studies": "Learnt from the studies", "pooled": "Pooled, as in the paper"}
SPENDING = {"obrien_fleming": "O'Brien-Fleming", "pocock": "Pocock", "none": "None"}
HETEROGENEITY = {0.0625: "Small", 0.125: "Moderate", 0.25: "Substantial", 0.5: "Large"}

PRIOR = {
    "gamma": Term(
        "Historical discount γ",
        "Divides the number of historical patients by γ: higher borrows less.",
    ),
    "shift_sd": Term(
        "Shift SD",
        "How far the new controls' mean may plausibly lie from history's, at equal scores.",
    ),
    "k0": Term(
        "Control-mean variance K₀,H",
        "The informative component's variance for the control mean, over σ²: higher borrows less. "
        "It follows γ and the shift SD until you move it.",
    ),
    "nu0": Term(
        "Flat degrees of freedom ν₀",
        "How firmly the flat component holds to its residual variance σ₀².",
    ),
    "sigma0_sq": Term(
        "Flat residual variance σ₀²",
        "The flat component's guess at σ². If it is far from the truth, borrowing goes on even "
        "when the trial conflicts with history.",
    ),
    "alpha1": Term(
        "Weight for history α₁",
        "The informative component starts with weight α₁ / (α₁ + α₂). Only that ratio matters, "
        "so scaling both changes no result.",
    ),
    "alpha2": Term(
        "Weight against history α₂",
        "The flat component starts with weight α₂ / (α₁ + α₂): higher lets go of history sooner.",
    ),
    "variance_df": Term(
        "Residual-variance degrees of freedom",
        "History's information on σ², counted in patients: lower it to borrow less about σ².",
    ),
    "k1": Term(
        "Effect variance K₁,H",
        "The informative component's variance for the effect, over σ²: keep it large.",
    ),
    "k2": Term(
        "Slope variance K₂,H",
        "The informative component's variance for the score's slope, over σ².",
    ),
    "k": Term(
        "Flat variance k",
        "The flat component's variance for the control mean and the effect, over σ².",
    ),
    "k_slope": Term(
        "Flat slope variance",
        "The flat component's variance for the score's slope, over σ².",
    ),
}

_FOR_RATES = {
    "shift_sd": Term(
        "Shift SD",
        "How far the new controls' log odds may plausibly lie from history's, at equal scores.",
    ),
    "k0": Term(
        "Control-level variance K₀,H",
        "The informative component's variance for the controls' log odds, in units of one "
        "patient's: higher borrows less. It follows γ and the shift SD until you move it.",
    ),
    "k1": Term("Effect variance K₁,H", "Both components' variance for the effect, over u."),
    "k": Term("Flat variance k", "The flat component is worth 1 / k control patients."),
}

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
    "control_rate": Term("Control rate", "The share of control patients who have the event."),
    "expected_size": Term("Expected size", "The mean number of patients with an outcome."),
    "expected_size_null": Term("Expected size, null", "The same in null trials."),
    "worst_case": Term("Worst Type I error in range", "The most at any shift within the range."),
    "worst_power": Term("Lowest power in range", "The least at any shift within the range."),
    "new_study_power": Term("Power in a new study", "Averaged over how new studies differ."),
    "new_study_type1_error": Term(
        "Type I error in a new study", "Averaged over how new studies differ."
    ),
    "worst_case_any_shift": Term("Worst Type I error at any shift", "Found by search."),
}


def rate(value: float | None, decimals: int = 1) -> Number:
    return Number(value, decimals, percent=True)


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
    """The user's name for it, or else its column's."""
    given, column = plan.settings.report.outcome_name, plan.settings.history.outcome
    title = plan.history.record.title(column)
    return given or ("the outcome" if fold(title) in _NO_NAME else title)


def event_name(plan: Plan) -> str:
    """What patients have, as in "12 patients had a relapse". Unnamed, it is told by its coding."""
    report, coding = plan.settings.report, plan.history.record.coding
    if name := report.event_name or report.outcome_name:
        return name
    column = plan.history.record.title(plan.settings.history.outcome)
    return f"the event ({column} = {coding[0]})" if coding else "the event"


def is_named(plan: Plan) -> bool:
    """Whether the user has given the name that sentences use."""
    report = plan.settings.report
    return bool(report.outcome_name or (plan.rates and report.event_name))


def aim_phrase(plan: Plan) -> str:
    """What the trial is to show, as the end of "to show that"."""
    design = plan.design
    measure = (
        f"the share of patients who have {event_name(plan)}" if plan.rates else outcome_name(plan)
    )
    if design.margin:
        return f"the treatment is non-inferior in {measure}, where {design.direction} is better"
    return f"the treatment {'raises' if design.sign > 0 else 'lowers'} {measure}"


def with_unit(plan: Plan, label: str) -> str:
    return f"{label} ({plan.unit})" if plan.unit else label


def prior_terms(plan: Plan) -> dict[str, Term]:
    """The settings that the plan's kind of outcome has."""
    own = (PRIOR | _FOR_RATES) if plan.rates else PRIOR
    variance = plan.endpoint.words.variance
    return {
        key: Term(term.name, term.help.replace("over σ²", f"over {variance}"))
        for key, term in own.items()
        if key in plan.endpoint.prior.ranges
    }


def cap_rule(plan: Plan, axis: Literal["x", "y"] = "y") -> Rule:
    cap = plan.targets.max_type1_error
    return Rule(f"Cap {exact_percent(cap)}", axis, cap, "risk")
