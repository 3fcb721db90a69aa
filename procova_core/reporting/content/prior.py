"""The prior: its values, its worth in patients, and its densities."""

import numpy as np

from procova_core.endpoints.continuous.densities import variance_prior, weight_density
from procova_core.endpoints.continuous.ess import PriorEss, intercept_prior
from procova_core.endpoints.continuous.prior import PriorSettings
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Line, Rule
from procova_core.reporting.content.labels import BASES, PRIOR, with_unit
from procova_core.reporting.document import Number, Table
from procova_core.text import number

_RULES = {
    "shift_sd": "bootstrap SD at the trial's size",
    "k0": "γ / n + shift SD² / s²",
    "k2": "γ / S",
    "k_slope": "k / s²",
    "variance_df": "n − 2",
    "sigma0_sq": "s²",
}
_LEARNT_RULES = _RULES | {
    "shift_sd": "SD of the next study's level",
    "k0": "γ / n + shift SD² / the scale of σ²",
    "k2": "γ / S + the next slope's variance / the scale of σ²",
    "variance_df": "from how the studies' variances differ",
}


def prior_table(plan: Plan) -> Table:
    defaults, rules = PriorSettings(), _LEARNT_RULES if plan.learnt else _RULES

    def origin(key: str) -> str:
        if getattr(plan.prior, key) != getattr(defaults, key):
            return "Set"
        return f"Default: {rules[key]}" if key in rules else "Default"

    names = {key: label.name for key, label in PRIOR.items()} | {"heterogeneity": "Heterogeneity h"}
    return Table(
        f"The prior: {BASES[plan.prior.basis].lower()}",
        ["Setting", "Plan key", "Value", "Origin"],
        [
            [name, key, setting_cell(plan.prior_values[key]), origin(key)]
            for key, name in names.items()
        ],
        note="n is the number of historical patients, s² their residual variance, and S the "
        "score's sum of squares. The "
        f"informative component is centred on a level of {plan.amount(plan.basis.intercept)} and a "
        f"slope of {number(plan.basis.slope)}, and its scale of σ² is "
        f"{number(plan.basis.variance)}.",
    )


def setting_cell(value: float) -> Number:
    """Four significant figures, with no trailing zeros."""
    digits = f"{value:.4g}"
    return Number(value, None if "e" in digits else len(digits.partition(".")[2]))


def ess_table(ess: PriorEss, trial_ess: float, trial_size: int) -> Table:
    return Table(
        "Effective sample size (ESS), by kind",
        ["Kind", "Patients", "Meaning"],
        [
            ["Prior ESS (ELIR)", Number(ess.elir, 1), "The whole mixture's worth in controls"],
            ["Informative", Number(ess.informative, 1), "Its worth if history is fully trusted"],
            ["Moment, control mean", ess.moment, "From the prior variance of β₀"],
            ["Moment, effect", ess.moment_effect, "From the prior variance of β₁"],
            ["Trial ESS", Number(trial_ess, 1), "The PROCOVA trial as precise, at no shift"],
            ["Trial ESS gain", Number(trial_ess - trial_size, 1), "That, less the trial's size"],
        ],
        note=f"The moment ESS is 0. {ess.moment_note}" if ess.moment_note else "",
    )


def weight_sentence(plan: Plan) -> str:
    return (
        f"Prior weight on history: {number(100 * plan.mixture.weight)}%. "
        "Only the ratio of α₁ to α₂ reaches the effect, so scaling both changes no result."
    )


def intercept_chart(plan: Plan) -> Chart:
    informative, flat = intercept_prior(plan.mixture)
    x = informative.centre + informative.scale * np.linspace(-6, 6, 241)
    return Chart(
        "Prior of the control mean β₀",
        Axis(with_unit(plan, "Mean outcome less mean score, β₀")),
        Axis("Weighted density", range=(0, None)),
        [
            Line("Informative", x, informative.density(x), "history", fill=True),
            Line("Flat", x, flat.density(x), "flat", dash="dash"),
        ],
    )


def variance_chart(plan: Plan) -> Chart:
    x, informative, flat = variance_prior(plan.mixture)
    return Chart(
        "Prior of the residual variance σ²",
        Axis("Residual variance σ²", log=True),
        Axis("Weighted density of log σ²", range=(0, None)),
        [
            Line("Informative", x, informative, "history", fill=True),
            Line("Flat", x, flat, "flat", dash="dash"),
        ],
    )


def weight_chart(plan: Plan) -> Chart:
    x = np.linspace(0.005, 0.995, 199)
    return Chart(
        "Prior of the weight ω",
        Axis("Weight on history ω", range=(0, 1)),
        Axis("Density", range=(0, None)),
        [
            Line("", x, weight_density(plan.mixture, x), "history", fill=True),
            Rule("Mean", "x", plan.mixture.weight),
        ],
    )
