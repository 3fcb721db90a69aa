"""The design's figures over a range of true effects, and averaged over several design priors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
from scipy import special

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.parallel import side_by_side
from procova_core.design.assurance import Assurance, assurance_under, believed
from procova_core.design.characteristics import promise
from procova_core.design.forecast import target_trials
from procova_core.design.tuning import target_power
from procova_core.endpoints.interface.trials import Normal, TrialEstimates
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import BATCHES, batch_means, pooled, pooled_ratio

DesignPriorName = Literal["planned", "pessimistic", "sceptical"]
# Of the design's distance from the null hypothesis.
_EFFECT_SHARES = (0.25, 0.5, 0.75, 1, 1.25)
_IMPLAUSIBLE = 0.01
# A share of fewer successes than this is mostly noise.
_FEWEST_SUCCESSES = 50


class DesignPriorFigures(Assurance):
    """The figures under one design prior, from which each trial draws its own effect and shift."""

    name: DesignPriorName
    """`planned`, `pessimistic` or `sceptical`."""
    chance_of_benefit: float
    """The probability that the true effect lies beyond the boundary of the null hypothesis."""
    true_successes: float | None
    """The share of successful trials in which it does. None where next to none succeed."""
    true_successes_se: float | None
    bias: float
    """The mean error of the posterior mean."""
    bias_se: float
    root_mse: float
    """The root of its mean squared error."""
    root_mse_se: float
    reference_root_mse: float
    """The estimate's root mean squared error without borrowing."""
    coverage: float
    """How often the central 95% interval holds the true effect."""
    coverage_se: float
    interval_width: float
    """The mean width of the 95% interval."""
    interval_width_se: float
    reference_interval_width: float
    """The mean width of the 95% interval without borrowing."""
    mean_ess: float
    """The patients borrowed: the trial ESS less the patients seen, on average."""
    mean_ess_se: float
    largest_ess: float
    """The number of patients borrowed that 1% of the trials exceed."""
    largest_ess_se: float
    smallest_ess: float
    """The number borrowed that 1% fall below. It is negative where a conflict costs precision."""
    smallest_ess_se: float


class IntervalWidth(CheckedModel):
    """The mean width of the central 95% interval, at the design's effect."""

    shift: float
    width: float
    """The mean width of the 95% interval, in the unit of the effect."""
    width_se: float
    reference_width: float
    """The mean width of the 95% interval without borrowing."""


class PowerAtEffect(CheckedModel):
    """The power at one effect, in the trials in which the plan's target power must hold."""

    effect: float
    """The true one."""
    power: float
    procova_power: float


@dataclass(frozen=True)
class OverDesignPriors:
    priors: tuple[DesignPriorFigures, ...]
    widths: tuple[IntervalWidth, ...]
    """The interval's widths at the low end of the shift range, at no shift, and at the high end."""
    by_effect: tuple[PowerAtEffect, ...]


def _beliefs(plan: Plan) -> dict[DesignPriorName, tuple[Normal, Normal]]:
    """Give each design prior, with the planned SDs. One end of the range costs power."""
    (effect, shift), null = believed(plan), plan.design.null_effect
    flattering = plan.design.sign * plan.shift_range
    return {
        "planned": (effect, shift),
        "pessimistic": (
            effect._replace(mean=(effect.mean + null) / 2),
            shift._replace(mean=0.0 - flattering),
        ),
        "sceptical": (effect._replace(mean=null), shift._replace(mean=flattering + 0.0)),
    }


def _mean(
    trials: TrialEstimates, values: np.ndarray, among: float | Array = 1.0
) -> tuple[float, float]:
    weight = trials.weight * among
    value, se = pooled_ratio(batch_means(weight * values), batch_means(weight))
    return float(value), float(se)


def _quantile(trials: TrialEstimates, share: float) -> tuple[float, float]:
    def within(values: Array, weight: Array) -> Array:
        return np.quantile(values, share, axis=-1, weights=weight, method="inverted_cdf")

    batches = (each.reshape(BATCHES, -1) for each in (trials.borrowed, trials.weight))
    return float(within(trials.borrowed, trials.weight)), float(pooled(within(*batches)).se)


def _figures(plan: Plan, name: DesignPriorName, progress: Progress) -> DesignPriorFigures:
    progress(0, "Averaging over the design priors")
    design, (effect, shift) = plan.design, _beliefs(plan)[name]
    trials = plan.endpoint.estimates(effect, shift)
    works = design.sign * (trials.effect - design.null_effect) > 0
    covered = (trials.lower < trials.effect) & (trials.effect < trials.upper)
    mse, mse_se = _mean(trials, trials.error**2)
    enough = np.count_nonzero(trials.success * trials.weight) >= _FEWEST_SUCCESSES
    with_errors = {
        "true_successes": _mean(trials, works, trials.success) if enough else (None, None),
        "bias": _mean(trials, trials.error),
        "root_mse": (mse**0.5, mse_se / 2 / mse**0.5),
        "coverage": _mean(trials, covered),
        "interval_width": _mean(trials, trials.upper - trials.lower),
        "mean_ess": _mean(trials, trials.borrowed),
        "largest_ess": _quantile(trials, 1 - _IMPLAUSIBLE),
        "smallest_ess": _quantile(trials, _IMPLAUSIBLE),
    }
    benefit = design.sign * (effect.mean - design.null_effect)
    values = dict(assurance_under(plan, effect, shift)) | {
        "name": name,
        "chance_of_benefit": special.ndtr(benefit / effect.sd) if effect.sd else float(benefit > 0),
        "reference_root_mse": _mean(trials, trials.reference_error**2)[0] ** 0.5,
        "reference_interval_width": _mean(trials, trials.reference_width)[0],
    }
    for key, (value, se) in with_errors.items():
        values |= {key: value, f"{key}_se": se}
    return DesignPriorFigures.from_dict(values)


def _width(plan: Plan, shift: float, progress: Progress) -> IntervalWidth:
    progress(0, "Measuring the intervals")
    trials = plan.endpoint.estimates(Normal(plan.design.effect, 0), Normal(shift, 0))
    width, se = _mean(trials, trials.upper - trials.lower)
    reference = _mean(trials, trials.reference_width)[0]
    return IntervalWidth(shift=shift, width=width, width_se=se, reference_width=reference)


def _power(plan: Plan, share: float, progress: Progress) -> PowerAtEffect:
    progress(0, "Simulating other effects")
    design = plan.design
    if share == 1:
        own = promise(plan)
        return PowerAtEffect(effect=design.effect, power=own.power, procova_power=own.procova_power)
    effect = design.null_effect + share * (design.effect - design.null_effect)
    most = plan.scale.largest_effect
    moved = plan.replace(design={"effect": min(max(effect, -most), most)})
    (procova,) = target_trials(moved).comparator_powers("procova", plan.nominal_level, [0.0])
    return PowerAtEffect(
        effect=moved.design.effect, power=target_power(moved), procova_power=procova
    )


def over_design_priors(plan: Plan, *, progress: Progress = no_progress) -> OverDesignPriors:
    """Evaluate each design prior at fine precision, so that a page and a report agree."""
    return _over_design_priors(plan.at_fine_precision(), progress=progress)


@cached
def _over_design_priors(plan: Plan, *, progress: Progress) -> OverDesignPriors:
    shifts = sorted({0.0, -plan.shift_range, plan.shift_range})
    priors = [partial(_figures, plan, name) for name in _beliefs(plan)]
    widths = [partial(_width, plan, shift) for shift in shifts]
    powers = [partial(_power, plan, share) for share in _EFFECT_SHARES if plan.design.distance]
    parts: list[Callable[..., Any]] = [*priors, *widths, *powers]
    found = iter(side_by_side(parts, progress))
    return OverDesignPriors(*(tuple(islice(found, len(each))) for each in (priors, widths, powers)))
