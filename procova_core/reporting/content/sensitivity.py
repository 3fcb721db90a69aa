"""Would another prior, or other missing outcomes, change the trial's decision?"""

import math

from procova_core.analysis.inference import Inference, Sensitivity
from procova_core.analysis.look import LookReached
from procova_core.analysis.missing import MissingOutcomes
from procova_core.plan.plan import Plan
from procova_core.reporting.chart import Axis, Chart, Heatmap, Layer, Line, Points, Rule
from procova_core.reporting.content.labels import (
    PRIOR,
    with_unit,
)
from procova_core.reporting.document import (
    Block,
    Figure,
    Paragraph,
)
from procova_core.text import exact_percent, lower_first, near_certain, number


def _setting(value: float) -> str:
    """A weight just under 1 must not read as 1."""
    return number(value, 6 if 0.99 < value < 1 else 3)


def _sweeps(found: Inference) -> dict[str, tuple[str, Sensitivity, float]]:
    """Each setting's name, its sweep and its planned value."""
    prior = found.plan.prior
    return {
        "weight": ("Prior weight on history", found.by_weight, prior.weight),
        "gamma": (PRIOR["gamma"].name, found.by_gamma, prior.gamma),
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
    plan, sentences = found.plan, []
    for arm, count, point in (
        ("treated", missing.n_treated, missing.treated_tipping_point),
        ("control", missing.n_control, missing.control_tipping_point),
    ):
        who = f"the {count:,} missing {arm} outcome{'s were' if count > 1 else ' was'}"
        if plan.rates and count:
            sentences.append(
                _missing_events(plan, f"{count:,} {arm} patient{'s' * (count > 1)}", point)
            )
        elif point is not None:
            side = "worse" if point > 0 else "better"
            sentences.append(
                f"The decision would change if {who} {plan.amount(abs(point))} {side} than "
                "predicted."
            )
        elif count:
            sentences.append(
                f"The decision would stay even if {who} {plan.amount(missing.searched)} worse, or "
                "better, than predicted."
            )
    spread = f"History's residual SD is {plan.amount(plan.history.summary.residual_sd)}."
    apart = ["Each holds with the other arm as predicted."] * (len(sentences) > 1)
    return " ".join([*sentences, *apart, *([] if plan.rates else [spread])])


def _missing_events(plan: Plan, who: str, penalty: float | None) -> str:
    if penalty is None:
        return f"The decision would stay, whatever happened to the {who} with no outcome."
    return (
        f"The decision would change if, for the {who} with no outcome, the odds of the event were "
        f"{number(math.exp(-plan.design.sign * penalty), 2)} times those predicted."
    )


def missing_chart(found: Inference, missing: MissingOutcomes) -> Chart:
    x, y = (
        Axis(with_unit(found.plan, f"Penalty for missing {arm} outcomes"))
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
    ]
