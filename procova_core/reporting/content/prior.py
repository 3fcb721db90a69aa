"""The prior: its values, its worth in patients, and its densities."""

import numpy as np

from procova_core.core.text import number, sentences
from procova_core.descriptions.chart import Axis, Chart, Line, Rule
from procova_core.descriptions.document import Number, Table
from procova_core.design.characteristics import KeyFigures
from procova_core.endpoints.interface.prior import PriorDensity, weight_density
from procova_core.plan.plan import Plan


def prior_table(plan: Plan) -> Table:
    defaults, rules = plan.kind.prior.from_dict({}), plan.endpoint.prior.default_rules

    def origin(key: str) -> str:
        if getattr(plan.prior, key) != getattr(defaults, key):
            return "Set"
        return f"Default: {rules[key]}" if key in rules else "Default"

    values = plan.prior_values
    names = {key: term.name for key, term in plan.endpoint.prior.terms.items()}
    names["heterogeneity"], words = "Heterogeneity h", plan.endpoint.words
    slope = f" and a slope of {number(values['slope'])}" if plan.has_score else ""
    basis, scale = "learnt from the studies" if plan.learnt else words.pooled_title, words.variance
    return Table(
        f"The prior: {basis}",
        ["Setting", "Plan key", "Value", "Origin"],
        [[name, key, setting_cell(values[key]), origin(key)] for key, name in names.items()],
        note=f"{words.symbols} The informative component is centred on a level of "
        f"{plan.scale.amount(values['intercept'])}{slope}, and {scale} is "
        f"{number(values['variance'])}.",
        short="Settings of the prior",
    )


def setting_cell(value: float) -> Number:
    """Four significant figures, with no trailing zeros."""
    digits = f"{value:.4g}"
    return Number(value, None if "e" in digits else len(digits.partition(".")[2]))


def ess_table(plan: Plan, figures: KeyFigures) -> Table:
    ess, trial_ess, seen = figures.ess, figures.no_shift.trial_ess, "the trial's size"
    size = figures.no_shift.expected_size_null or plan.design.size
    worth = "controls" if ess.elir_patients is None else "control events"
    if plan.design.interims:
        seen = "the patients seen by the time that it stops"
    return Table(
        "Effective sample size (ESS), by kind",
        ["Kind", "Patients" if ess.elir_patients is None else "Size", "Meaning"],
        [
            ["Prior ESS (ELIR)", Number(ess.elir, 1), f"The whole mixture's worth in {worth}"],
            ["Informative", Number(ess.informative, 1), "Its worth if history is fully trusted"],
            [f"Moment, {plan.endpoint.words.level}", ess.moment, "From the prior variance of β₀"],
            ["Moment, effect", ess.moment_effect, "From the prior variance of β₁"],
            [
                "Trial ESS",
                Number(trial_ess, 1),
                "A trial as precise with no borrowing, at no shift",
            ],
            ["Trial ESS gain", Number(trial_ess - size, 1), f"That, less {seen}"],
        ],
        note=sentences(
            f"The moment ESS is 0. {ess.moment_note}" if ess.moment_note else "",
            ""
            if ess.elir_patients is None
            else "The first four count events, and the rest patients.",
        ),
        short="Kinds of ESS",
    )


def density_charts(plan: Plan) -> dict[str, Chart]:
    """Chart the prior's density of each parameter, and last of the weight."""
    densities = plan.endpoint.prior.densities.items()
    charts = {key: _density_chart(plan, density) for key, density in densities}
    return charts | {"weight": _weight_chart(plan)}


def _density_chart(plan: Plan, density: PriorDensity) -> Chart:
    x_title = plan.scale.with_unit(density.x_title) if density.in_outcome_units else density.x_title
    return Chart(
        f"Prior of {density.parameter}",
        Axis(x_title, log=density.log),
        Axis(density.y_title, range=(0, None)),
        [
            Line("Informative", density.x, density.informative, "history", fill=True),
            Line("Flat", density.x, density.flat, "flat", dash="dash"),
        ],
    )


def _weight_chart(plan: Plan) -> Chart:
    x = np.linspace(0.005, 0.995, 199)
    return Chart(
        "Prior of the weight ω",
        Axis("Weight on history ω", range=(0, 1)),
        Axis("Density", range=(0, None)),
        [
            Line("", x, weight_density(plan.prior, x), "history", fill=True),
            Rule("Mean", "x", plan.prior.weight),
        ],
    )
