"""The decision on a finished trial, and the doubts that go with it."""

from collections.abc import Iterator

from procova_core.analysis.inference import Inference
from procova_core.design.verdict.targets import cap_reasons
from procova_core.plan.examples import credit
from procova_core.text import exact_percent, near_certain, percent

_CONFLICT_LEVEL = 0.05


def _probability(value: float) -> str:
    return "> 99.99%" if value > 0.9999 else "< 0.01%" if value < 1e-4 else percent(value, 2)


def decision(found: Inference) -> str:
    design, look = found.plan.design, found.look
    claim = f"the probability of {'non-inferiority' if design.margin else 'benefit'} is"
    if not design.interims:
        return (
            f"The trial {'succeeds' if found.success else 'does not succeed'}: {claim} "
            f"{_probability(found.prob_benefit)}, against a threshold of "
            f"{exact_percent(design.threshold)}."
        )
    verb = {
        "success": "succeeds" if look.is_last else "stops for success",
        "failure": "does not succeed",
        "futility": "may stop for futility",
        "continue": "continues",
    }[found.decision]
    bounds = [f"a threshold of {near_certain(look.threshold)}"] if look.rule.success else []
    bounds += [f"a futility bound of {exact_percent(look.futility)}"] if look.futility else []
    near_one = (
        look.rule.success and look.threshold > 0.999 and 0.999 < found.prob_benefit < 1 - 1e-12
    )
    shown = near_certain(found.prob_benefit) if near_one else _probability(found.prob_benefit)
    against = f"against {' and '.join(bounds)}" if bounds else "and this look has no bound"
    return f"At look {look.number}, the trial {verb}: {claim} {shown}, {against}."


def conflicts(found: Inference) -> dict[str, float]:
    """Each feature that history predicts, in words, with its p-value."""
    names = {"control_mean": "control rate"} if found.plan.rates else {}
    return {names.get(k, k.replace("_", " ")): p for k, p in found.fit.conflict if p is not None}


def _size_warnings(found: Inference) -> Iterator[str]:
    """An interim look's own note gives its size."""
    design, arms = found.plan.design, found.arms
    if found.look.is_last and any(
        abs(n / m - 1) > 0.1 for n, m in zip(arms, design.arms, strict=True)
    ):
        yield (
            f"The trial has {arms.treated:,} treated and {arms.control:,} control patients, "
            f"against {design.n_treated:,} and {design.n_control:,} planned. The prior is the "
            "planned one; Type I error and power are given again for the size reached."
        )


def trial_warnings(found: Inference) -> list[str]:
    """Of this analysis. The plan's own alerts stand before them."""
    example = credit(found.plan.history.record)
    texts = [f"The plan's history is a built-in example. {example}"] if example else []
    texts += [*found.look.notes, *found.data.warnings, *found.fit.notes, *_size_warnings(found)]
    if found.success and not found.look.is_last:
        texts.append(
            "A trial that stops early for success tends to overstate the effect. The estimate and "
            "its interval are not adjusted for that."
        )
    clashes = [name for name, p in conflicts(found).items() if p < _CONFLICT_LEVEL]
    if clashes:
        texts.append(
            f"The trial conflicts with history in its {' and '.join(clashes)} (p < "
            f"{_CONFLICT_LEVEL}). The informative component keeps "
            f"{percent(found.fit.informative_weight)} of the weight."
        )
    if found.rests_on_history:
        texts.append(
            "The decision rests on the prior: without history, the same model reaches the other "
            f"one. PROCOVA {'succeeds' if found.procova.success else 'does not succeed'}."
        )
    elif found.success != found.procova.success:
        texts.append(
            "Frequentist PROCOVA reaches the other decision. Borrowing is not the cause: the two "
            "analyses differ even without history, in their standard errors or their levels."
        )
    where = f"At the size reached, {found.arms.treated:,} + {found.arms.control:,}"
    return texts + [
        f"{where if found.look.is_last else 'With this look where it fell'}, the design breaks a "
        f"cap. {reason.message}"
        for reason in cap_reasons(found.plan_reached)
        if reason.counts_against
    ]
