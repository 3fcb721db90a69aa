"""The decision on a finished trial, and the doubts that go with it."""

from procova_core.analysis.inference import Inference
from procova_core.design.verdict.targets import cap_reasons
from procova_core.plan.examples import credit
from procova_core.text import exact_percent, percent

_CONFLICT_LEVEL = 0.05


def _probability(value: float) -> str:
    return "> 99.99%" if value > 0.9999 else "< 0.01%" if value < 1e-4 else percent(value, 2)


def decision(found: Inference) -> str:
    design = found.plan.design
    claim = "non-inferiority" if design.margin else "benefit"
    return (
        f"The trial {'succeeds' if found.success else 'does not succeed'}: the probability of "
        f"{claim} is {_probability(found.prob_benefit)}, against a threshold of "
        f"{exact_percent(design.threshold)}."
    )


def trial_warnings(found: Inference) -> list[str]:
    """Of this analysis. The plan's own alerts stand before them."""
    example = credit(found.plan.history.record)
    texts = [f"The plan's history is a built-in example. {example}"] if example else []
    texts += found.data.warnings
    clashes = [name.replace("_", " ") for name, p in found.fit.conflict if p < _CONFLICT_LEVEL]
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
    arms = f"{found.data.treated.size:,} + {found.data.control.size:,}"
    return texts + [
        f"At the size reached, {arms}, the design breaks a cap. {reason.message}"
        for reason in cap_reasons(found.plan_reached)
        if reason.counts_against
    ]
