"""Would another prior, or other missing outcomes, change the trial's decision?"""

from procova_core.analysis.findings import imputation_sentence
from procova_core.analysis.inference import Inference, Sensitivity
from procova_core.analysis.look import LookReached
from procova_core.analysis.missing import MissingOutcomes
from procova_core.core.text import exact_percent, lower_first, near_certain, number, sentences
from procova_core.descriptions.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule
from procova_core.descriptions.document import (
    Block,
    Figure,
    Paragraph,
)
from procova_core.endpoints.interface.prior import SHARED_TERMS


def _setting(value: float) -> str:
    """A weight just under 1 must not read as 1."""
    return number(value, 6 if 0.99 < value < 1 else 3)


def _sweeps(found: Inference) -> dict[str, tuple[str, Sensitivity, float]]:
    """Give each setting's name, its sweep and its planned value."""
    prior = found.plan.prior
    return {
        "weight": ("Prior weight on history", found.by_weight, prior.weight),
        "gamma": (SHARED_TERMS["gamma"].name, found.by_gamma, prior.gamma),
    }


def sensitivity_sentence(found: Inference) -> Paragraph:
    sentences = ["Sensitivity analysis, not the planned result."]
    which = "decision" if found.plan.borrows else "Bayesian decision"
    for name, sweep, _ in _sweeps(found).values():
        points = " and ".join(map(_setting, sweep.tipping_points))
        sentences.append(
            f"{name}: the {which} changes at {points}."
            if points
            else f"{name}: the {which} is the same at every value tried."
        )
    return Paragraph(" ".join(sentences))


def sensitivity_charts(found: Inference) -> dict[str, Chart]:
    charts, (bound, bound_name) = {}, _bound(found, found.bayesian_look, found.prob_benefit)
    for key, (name, sweep, planned) in _sweeps(found).items():
        layers: list[Layer] = [
            Rule(bound_name, "y", bound, "risk"),
            Line("Other priors", sweep.values, sweep.prob_benefit, "neutral"),
            Points("Planned prior", [planned], [found.prob_benefit], symbol="diamond"),
        ]
        y = Axis("Probability of benefit", percent=True, decimals=2)
        title = f"Sensitivity: {lower_first(name)}"
        charts[key] = Chart(title, Axis(name, log=True), y, layers)
    return charts


def _bound(found: Inference, look: LookReached, evidence: float) -> tuple[float, str]:
    """The bound that decides, and its name."""
    bound, at_futility = look.bound_near(evidence)
    if at_futility:
        return bound, f"Futility bound {exact_percent(bound)}"
    words = near_certain if found.plan.design.interims else exact_percent
    return bound, f"Threshold {words(bound)}"


def missing_sentence(found: Inference, missing: MissingOutcomes) -> str:
    arms = (
        ("treated", missing.n_treated, missing.treated_tipping_point),
        ("control", missing.n_control, missing.control_tipping_point),
    )
    each = [found.view.tipping_sentence(*arm, missing.searched) for arm in arms if arm[1]]
    apart = "Each holds with the other arm as predicted." if len(each) > 1 else ""
    return sentences(*each, apart, found.view.tipping_note)


def missing_chart(found: Inference, missing: MissingOutcomes) -> Chart:
    x, y = (
        Axis(found.plan.scale.with_unit(f"Penalty for missing {arm} outcomes"))
        for arm in ("treated", "control")
    )
    grid, (bound, border) = missing.penalties, _bound(found, found.look, found.evidence)
    figure = "Probability of benefit" if found.plan.borrows else "1 less the p-value"
    return Chart(
        f"{figure}, with the missing outcomes imputed",
        x,
        y,
        [
            Heatmap(
                figure,
                grid,
                grid,
                missing.prob_benefit,
                contour=bound,
                contour_name=border,
            ),
            Points("Primary result", [0], [0], "risk", symbol="diamond"),
        ],
    )


def missing_blocks(found: Inference) -> list[Block]:
    if (missing := found.missing) is None:
        return []
    model = "the posterior" if found.plan.borrows else "the model without borrowing"
    model = " and ".join(filter(None, [model, found.view.imputed_from]))
    caption = (
        f"Missing outcomes are imputed from {model}, and then made worse by their arm's "
        "penalty; a negative penalty makes them better. The decision changes across the line, if "
        "there is one."
    )
    if found.plan.has_score:
        caption += " A patient with no score is given the mean score."
    if not found.plan.borrows:
        caption += " The p-value is exact with no penalty, and approximate elsewhere."
    return [
        Paragraph(missing_sentence(found, missing)),
        Figure(missing_chart(found, missing), caption, short="Missing outcomes"),
        *(Paragraph(imputation_sentence(*each)) for each in found.decision_holds.items()),
        *found.view.missing_blocks,
    ]
