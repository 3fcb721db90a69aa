"""Would another prior have done better in the back-test?"""

from typing import Any

from procova_core.core.base import Progress, no_progress, part_of
from procova_core.core.checked import CheckedModel
from procova_core.core.text import number
from procova_core.design.backtest import backtest
from procova_core.design.forecast import forecast
from procova_core.plan.plan import Plan


class OtherPrior(CheckedModel):
    """What was found is None where no study is large enough to tell."""

    prior: str
    """Which prior, in words."""
    gain_forecast: float | None
    """The gain in power over PROCOVA that is forecast for a new study."""
    gain_found: float | None
    """The gain in power over PROCOVA, on average over the studies left out."""
    mean_type1_error: float | None
    """The mean Type I error over the studies left out."""
    highest_type1_error: float | None
    """The highest Type I error in any study left out."""


def with_other_priors(plan: Plan, *, progress: Progress = no_progress) -> list[OtherPrior]:
    """The plan's prior, one that borrows less, and one on the other basis."""
    if not plan.borrows:
        return []
    gamma = min(10 * plan.prior.gamma, 1e12)
    tied = dict.fromkeys((*plan.prior.learnt_keys, "k0", "k2"))
    other = "The paper's pooled prior" if plan.learnt else "The prior learnt from the studies"
    changes: dict[str, dict[str, Any]] = {
        "The plan's prior": {},
        f"Borrowing less: γ = {number(gamma)}": plan.endpoint.prior.discounted(gamma),
        other: tied | {"basis": "pooled" if plan.learnt else "studies"},
    }
    found = []
    for done, (name, change) in enumerate(changes.items()):
        changed, share = plan.replace(prior=change), 1 / len(changes)
        run = backtest(changed, progress=part_of(progress, done * share, (done + 1) * share))
        foreseen, mean = forecast(changed.at_fine_precision()), run.mean
        found.append(
            OtherPrior(
                prior=name,
                gain_forecast=foreseen.gain if foreseen else None,
                gain_found=mean.gain if mean else None,
                mean_type1_error=mean.type1_error if mean else None,
                highest_type1_error=run.highest_type1_error,
            )
        )
    return found
