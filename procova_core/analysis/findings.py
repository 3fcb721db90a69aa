"""The decision on a finished trial, and the doubts that go with it."""

from collections.abc import Iterator

from procova_core.analysis.inference import Inference
from procova_core.core.text import exact_percent, near_certain, number, percent, upper_first
from procova_core.design.verdict.targets import cap_reasons
from procova_core.plan.examples import credit
from procova_core.settings.trial import ArmSizes

_CONFLICT_LEVEL = 0.05


def _probability(value: float) -> str:
    return "> 99.99%" if value > 0.9999 else "< 0.01%" if value < 1e-4 else percent(value, 2)


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else number(value)


def _figures_of_test(found: Inference) -> tuple[str, list[str]]:
    """The p-value in words, and each bound on it."""
    rule, claim = found.look.rule, " for non-inferiority" if found.plan.design.margin else ""
    bounds = [f"a level of {number(rule.success)}"] if rule.success else []
    bounds += [f"a futility bound of {number(rule.futility)}"] if rule.futility else []
    p = found.procova.p_value
    shown = number(p) if 0 < rule.success < 1e-3 and p > 1e-12 else _p(p)
    return f"the one-sided p-value{claim} is {shown}", bounds


def _figures_of_posterior(found: Inference) -> tuple[str, list[str]]:
    """The probability of benefit in words, and each bound on it."""
    design, look, probability = found.plan.design, found.bayesian_look, found.prob_benefit
    claim = f"the probability of {'non-inferiority' if design.margin else 'benefit'} is"
    if not design.interims:
        return f"{claim} {_probability(probability)}", [
            f"a threshold of {exact_percent(design.threshold)}"
        ]
    bounds = [f"a threshold of {near_certain(look.threshold)}"] if look.rule.success else []
    bounds += [f"a futility bound of {exact_percent(look.futility)}"] if look.futility else []
    near_one = look.rule.success and look.threshold > 0.999 and 0.999 < probability < 1 - 1e-12
    return f"{claim} {near_certain(probability) if near_one else _probability(probability)}", bounds


def _decided(found: Inference, figure: str, bounds: list[str]) -> str:
    verb = {
        "success": "succeeds" if found.look.is_last else "stops for success",
        "failure": "does not succeed",
        "futility": "may stop for futility",
        "continue": "continues",
    }[found.decision]
    against = f"against {' and '.join(bounds)}" if bounds else "and this look has no bound"
    return f"the trial {verb}: {figure}, {against}."


def decision(found: Inference) -> str:
    """The primary analysis's result, in one sentence."""
    figures = (_figures_of_posterior if found.plan.borrows else _figures_of_test)(found)
    text = _decided(found, *figures)
    return (
        f"At look {found.look.number}, {text}" if found.plan.design.interims else upper_first(text)
    )


def bayesian_sensitivity(found: Inference) -> str:
    """The Bayesian result, for a plan whose primary analysis borrows nothing."""
    figure, bounds = _figures_of_posterior(found)
    against = f", against {' and '.join(bounds)}" if bounds else ""
    return f"In the Bayesian sensitivity analysis, which decides nothing, {figure}{against}."


def conflicts(found: Inference) -> dict[str, float]:
    """Give each feature that history predicts, in words, with its p-value."""
    names = {"control_mean": found.plan.endpoint.words.level}
    return {names.get(k, k.replace("_", " ")): p for k, p in found.fit.conflict if p is not None}


def _arms_reached(found: Inference) -> ArmSizes:
    return ArmSizes(found.as_run["n_treated"], found.as_run["n_control"])


def _size_warnings(found: Inference) -> Iterator[str]:
    """An interim look's own note gives its size."""
    design, arms = found.plan.design, _arms_reached(found)
    if found.look.is_last and any(
        abs(n / m - 1) > 0.1 for n, m in zip(arms, design.arms, strict=True)
    ):
        yield (
            f"The trial has {arms.treated:,} treated and {arms.control:,} control patients, "
            f"against {design.n_treated:,} and {design.n_control:,} planned. The analysis is the "
            "planned one; Type I error and power are given again for the size reached."
        )


def imputation_sentence(name: str, holds: bool) -> str:
    return (
        f"Under {name}, a sensitivity analysis for the missing outcomes, the decision "
        f"{'is the same' if holds else 'would change'}."
    )


def trial_warnings(found: Inference, *, names_example: bool = True) -> list[str]:
    """Give the warnings of this analysis, which follow the plan's own alerts."""
    example = names_example and credit(found.plan.history.record)
    texts = [f"The plan's history is a built-in example. {example}"] if example else []
    texts += [*found.look.notes, *found.data.warnings, *found.fit.notes, *_size_warnings(found)]
    if found.success and not found.look.is_last:
        texts.append(
            "A trial that stops early for success tends to overstate the effect. The estimate and "
            "its interval are not adjusted for that."
        )
    clashes = [name for name, p in conflicts(found).items() if p < _CONFLICT_LEVEL]
    if not found.plan.borrows:
        if found.bayesian_decision != found.decision:
            texts.append("The Bayesian sensitivity analysis disagrees with the primary one.")
    elif clashes:
        texts.append(
            f"The trial conflicts with history in its {' and '.join(clashes)} (p < "
            f"{_CONFLICT_LEVEL}). The informative component keeps "
            f"{percent(found.fit.informative_weight)} of the weight."
        )
    if found.plan.borrows and found.rests_on_history:
        texts.append(
            "The decision rests on the prior: without history, the same model decides the other "
            f"way. {upper_first(found.plan.comparator)} "
            f"{'succeeds' if found.procova.success else 'does not succeed'}."
        )
    elif found.plan.borrows and found.success != found.procova.success:
        texts.append(
            f"{upper_first(found.plan.comparator)} reaches the other decision. Borrowing is not "
            "the cause: the two analyses differ even without history, in their standard errors or "
            "their levels."
        )
    texts += [imputation_sentence(x, held) for x, held in found.decision_holds.items() if not held]
    where = "At the size reached, {:,} + {:,}".format(*_arms_reached(found))
    return texts + [
        f"{where if found.look.is_last else 'With this look where it fell'}, the design breaks a "
        f"cap. {reason.message}"
        for reason in cap_reasons(found.plan_reached)
        if reason.counts_against
    ]
