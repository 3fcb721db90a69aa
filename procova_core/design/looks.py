"""A design's interim looks: their boundaries, where trials stop, and where the risk is spent."""

from typing import Any, NamedTuple

import numpy as np

from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel, only_if_given
from procova_core.design.characteristics import at_shift, success_curve
from procova_core.design.forecast import target_trials
from procova_core.endpoints.interface.trials import expected_size
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import PowerIn
from procova_core.simulation.boundaries import look_rules, spent_by_look
from procova_core.simulation.stopping import StoppingByLook

# Type I error under this many times the nominal level has no excess worth placing.
_NOTABLE = 1.25


class Boundary(CheckedModel):
    """The bounds at one look. Their effects are for controls who are just as history predicts."""

    look: int
    """The look's number, counted from 1."""
    fraction: float
    """The share of the information at this look."""
    n_treated: int
    n_control: int
    events: int | None = only_if_given()
    """For a time to an event, the events at this look. Its patients are then those expected."""
    threshold: float
    """The probability of benefit above which the trial succeeds; 1 where it cannot."""
    futility: float | None
    """The probability of benefit below which it stops for futility, or None."""
    success_effect: float | None
    """The observed effect that would just reach the threshold, or None if none would."""
    futility_effect: float | None
    """The observed effect that would just reach the futility bound."""
    procova_success_effect: float | None
    """The effect at which group-sequential PROCOVA would just succeed."""


class StoppingProbabilities(CheckedModel):
    """The probabilities that one analysis stops at each look, in trials that obey futility."""

    success: tuple[float, ...]
    """The probability of success at each look, at the design's effect."""
    futility: tuple[float, ...]
    """The probability of stopping for futility at each look, at the design's effect."""
    success_null: tuple[float, ...]
    """The probability of success at each look, in null trials."""
    futility_null: tuple[float, ...]
    """The probability of stopping for futility at each look, in null trials."""
    expected_size: float
    """The mean number of patients with an outcome, at the design's effect."""
    expected_size_se: float
    expected_size_null: float
    """The mean number of patients with an outcome, in null trials."""
    expected_size_null_se: float

    @classmethod
    def of(cls, plan: Plan, rates: StoppingByLook) -> "StoppingProbabilities":
        values: dict[str, object] = {}
        trials = target_trials(plan)
        for suffix, stops in (("", rates.effect), ("_null", rates.null)):
            values[f"success{suffix}"] = stops.success.mean(axis=(1, 2))
            values[f"futility{suffix}"] = stops.futility.mean(axis=(1, 2))
            (size,), (se,) = expected_size(trials, rates, [0.0], null=bool(suffix))
            values |= {f"expected_size{suffix}": size, f"expected_size{suffix}_se": se}
        return cls.from_dict(values)

    @property
    def early(self) -> float:
        """The chance of success before the last look, at the design's effect."""
        return sum(self.success[:-1])


class LookFigures(CheckedModel):
    """Bias and coverage are of the estimate at the look where each trial stops."""

    power_in: PowerIn
    """The trials in which these figures and the target power hold: `no_shift` or `new_study`."""
    boundaries: tuple[Boundary, ...]
    """Each look's, the last included."""
    stopping: StoppingProbabilities
    """The probabilities that the design's trials stop at each look."""
    procova: StoppingProbabilities
    """The same probabilities for group-sequential PROCOVA, with the same looks and levels."""
    bias: float
    """The mean error of the estimate at stopping, at the design's effect."""
    bias_se: float
    coverage: float
    """How often the 95% interval at stopping holds the design's effect."""
    coverage_se: float
    bias_null: float
    """The estimate's bias in null trials."""
    bias_null_se: float
    coverage_null: float
    """The interval's coverage in null trials."""
    coverage_null_se: float


def thresholds(plan: Plan) -> tuple[float, ...]:
    """The probability of benefit that each look's success needs."""
    design = plan.design
    if not design.interims:
        return (design.threshold if plan.borrows else 1 - plan.level,)
    return tuple(1 - rule.success for rule in look_rules(design, plan.level))


@cached
def boundaries(plan: Plan) -> tuple[Boundary, ...]:
    design, cross, found = plan.design, plan.endpoint.effect_to_cross, []
    rules = zip(look_rules(design, plan.level), look_rules(design, plan.nominal_level), strict=True)
    for at, (arms, (own, procova)) in enumerate(zip(design.looks, rules, strict=True)):
        found.append(
            Boundary(
                look=at + 1,
                fraction=design.fractions[at],
                n_treated=plan.schedule.arms_by_look[at].treated,
                n_control=plan.schedule.arms_by_look[at].control,
                events=plan.schedule.planned[at] if plan.schedule.duration(design) else None,
                threshold=1 - own.success,
                futility=design.interims[at].futility if own.futility else None,
                success_effect=cross(arms, own.success).bayesian if own.success else None,
                futility_effect=cross(arms, own.futility).bayesian if own.futility else None,
                procova_success_effect=cross(arms, procova.success).procova
                if procova.success
                else None,
            )
        )
    return tuple(found)


@cached
def stopping_probabilities(plan: Plan) -> StoppingProbabilities:
    """Give the probabilities of stopping, in the trials in which the target power must hold."""
    return StoppingProbabilities.of(plan, target_trials(plan).stopping_by_look([0.0]))


def procova_stopping(plan: Plan) -> StoppingProbabilities:
    rates = target_trials(plan).comparator_stopping("procova", plan.nominal_level)
    return StoppingProbabilities.of(plan, rates)


@cached
def look_figures(plan: Plan) -> LookFigures | None:
    """Give the figures of the interim looks, or None for a design that has none."""
    if not plan.design.interims:
        return None
    trials, values = target_trials(plan), dict[str, Any]()
    for suffix, null in (("", False), ("_null", True)):
        found = trials.accuracy([0.0], null=null)
        for name in ("bias", "coverage"):
            values |= {name + suffix: found[name].value[0], f"{name}{suffix}_se": found[name].se[0]}
    return LookFigures(
        power_in=plan.targets.power_in,
        boundaries=boundaries(plan),
        stopping=stopping_probabilities(plan),
        procova=procova_stopping(plan),
        **values,
    )


class EarlyExcess(NamedTuple):
    """A worst case at which the interim looks hold most of the excess Type I error."""

    shift: float
    type1_error: float
    spent: float
    """The Type I error that is spent before the last look."""
    allowed: float
    """What the spending function allows by then."""
    look: int
    """The one with the largest excess, counted from 1."""


def early_excess(plan: Plan) -> EarlyExcess | None:
    """Look for an early excess at the worst case within the range, and then at the worst of all."""
    if not (plan.design.interims and plan.borrows):
        return None
    curve, level = success_curve(plan), plan.design.level
    allowed = np.diff([0, *spent_by_look(plan.design, level)])
    for case in (curve.worst_case, curve.worst_case_enough_events):
        spent = np.array(at_shift(plan, case.shift).type1_error_by_look)
        excess = spent - allowed
        if spent.sum() > _NOTABLE * level and excess[:-1].sum() > excess.sum() / 2:
            look = int(excess[:-1].argmax()) + 1
            return EarlyExcess(
                case.shift, case.type1_error, spent[:-1].sum(), allowed[:-1].sum(), look
            )
    return None
