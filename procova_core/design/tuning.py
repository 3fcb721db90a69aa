"""The prior with the most power, at no shift or in a new study, that keeps the caps."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError, suggest_name
from procova_core.design.characteristics import success_curve, worst_in_range
from procova_core.design.forecast import forecast, target_trials
from procova_core.design.performance import Performance
from procova_core.design.worst_case import (
    WorstCase,
    WorstPower,
    worst_of,
    worst_power,
    worst_type1_error,
    worst_with_enough_events,
)
from procova_core.plan.plan import Plan
from procova_core.simulation.batches import pooled

Vary = Literal["gamma", "weight", "threshold"]

# Of priors within this much power of the best, the one with the least risk at any shift wins.
POWER_TIE = 0.001
_CONFIRMING_SES = 2
_DISCOUNT_STEP = 4
_HALVINGS = 5
_FRESH_SEED_OFFSET = 7_919


class Confirmation(CheckedModel):
    """A design's figures on draws that played no part in choosing it."""

    seed: int
    """The seed of the fresh draws."""
    power: float
    """The power in the trials in which the target must hold."""
    power_se: float
    worst_case: WorstCase
    worst_case_any_shift: WorstCase
    worst_case_enough_events: WorstCase
    worst_power: WorstPower
    new_study: Performance | None


@dataclass(frozen=True)
class TunedSetting:
    """A setting on a scale of caution: the higher the position, the lower the Type I error."""

    least_cautious: float
    most_cautious: float
    stride: float
    changes: Callable[[float], dict[str, dict[str, Any]]]

    def set(self, plan: Plan, position: float) -> Plan:
        return plan.replace(**self.changes(position))


def checked_vary(vary: Iterable[str]) -> tuple[Vary, ...]:
    """The names in the order in which they are solved for."""
    names = [vary] if isinstance(vary, str) else list(vary)
    if names == ["none"]:
        return ()
    if "none" in names:
        raise InputError(
            '"none" varies no setting, so it stands alone.', "Remove it, or the others."
        )
    for name in names:
        if name not in get_args(Vary):
            raise InputError(f'"{name}" cannot be varied.', suggest_name(name, get_args(Vary)))
    order: tuple[Vary, ...] = ("threshold", "gamma", "weight")
    return tuple(name for name in order if name in names)


def _tuned_setting(plan: Plan, name: Vary) -> TunedSetting:
    def rounded(value: float) -> float:
        return float(f"{value:.4g}")

    if name == "gamma":
        prior = plan.endpoint.prior
        most = math.log(prior.largest_gamma)
        return TunedSetting(
            0, most, 1.4, lambda x: {"prior": prior.discounted(rounded(math.exp(x)))}
        )
    if name == "weight":
        return TunedSetting(
            math.log(1 / 99),
            math.log(1e8),
            2.3,
            lambda x: {"prior": {"alpha1": 1, "alpha2": rounded(math.exp(x))}},
        )
    # The threshold must stay above every futility bound.
    bound = max([0, *(interim.futility or 0 for interim in plan.design.interims)])
    return TunedSetting(
        float(special.ndtri(max(bound + (1 - bound) / 100, 0.5))),
        float(special.ndtri(0.999999)),
        0.8,
        lambda x: {"design": {"threshold": round(1 - rounded(special.ndtr(-x)), 9)}},
    )


def target_power(plan: Plan) -> float:
    """The power at no shift or in a new study, as the targets say."""
    return float(target_trials(plan).success_rates([0.0], ["power"]).mean())


@cached
def assured_power(plan: Plan) -> float:
    """The lowest of the power on the plan's own draws, and on fresh ones with room for error."""
    fresh = pooled(
        target_trials(_fine(plan, _FRESH_SEED_OFFSET)).success_rates([0.0], ["power"])[0, 0]
    )
    own = map(target_power, (plan, plan.at_fine_precision()))
    return min(float(fresh.value - _CONFIRMING_SES * fresh.se), *own)


def _excess(plan: Plan, within: WorstCase, anywhere: WorstCase | None, ses: float = 0) -> float:
    """How far the most overrun of the caps is overrun, as the log of a ratio."""
    targets = plan.targets
    cases = [(within.type1_error + ses * within.type1_error_se, targets.max_type1_error)]
    if anywhere is not None and (cap := targets.max_type1_error_any_shift):
        cases.append((anywhere.type1_error + ses * anywhere.type1_error_se, cap))
    if cap := targets.max_mean_type1_error:
        mean = pooled(plan.endpoint.new_study().success_rates([0.0], ["type1_error"])[0, 0])
        cases.append((float(mean.value + ses * mean.se), cap))
    return max(math.log(max(error / cap - 1e-12, 1e-9)) for error, cap in cases)


def _searched_excess(plan: Plan, ses: float = 0) -> float:
    trials, capped = (
        plan.endpoint.like_history(),
        plan.targets.max_type1_error_any_shift is not None,
    )
    anywhere = worst_with_enough_events(trials) if capped else None
    return _excess(plan, worst_type1_error(trials, plan.shift_range), anywhere, ses)


def _fine(plan: Plan, seed_offset: int = 0) -> Plan:
    seed = (plan.simulation.seed + seed_offset) % 2**53
    return plan.replace(simulation={"precision": "fine", "seed": seed})


@cached
def confirm(plan: Plan) -> Confirmation:
    fresh = _fine(plan, _FRESH_SEED_OFFSET)
    trials = fresh.endpoint.like_history()
    power = pooled(target_trials(fresh).success_rates([0.0], ["power"])[0, 0])
    within, anywhere = worst_type1_error(trials, plan.shift_range), worst_type1_error(trials)
    enough = worst_with_enough_events(trials) if trials.enough_events else anywhere
    return Confirmation(
        seed=fresh.simulation.seed,
        power=float(power.value),
        power_se=float(power.se),
        worst_case=within,
        worst_case_any_shift=worst_of(within, anywhere),
        worst_case_enough_events=worst_of(within, enough),
        worst_power=worst_power(trials, plan.shift_range),
        new_study=forecast(fresh),
    )


def _confirmed_excess(plan: Plan) -> float:
    """The caps must hold on fresh draws, and in what the dashboard and the report will show."""
    standard = plan.replace(simulation={"precision": "standard"})
    capped = plan.targets.max_type1_error_any_shift is not None
    anywhere = success_curve(standard).worst_case_enough_events if capped else None
    return max(
        _searched_excess(_fine(plan, _FRESH_SEED_OFFSET), _CONFIRMING_SES),
        _searched_excess(_fine(plan), _CONFIRMING_SES / 2),
        _excess(standard, worst_in_range(standard), anywhere),
    )


@dataclass(frozen=True)
class Candidate:
    """A plan at a position of the setting that is solved for."""

    plan: Plan
    position: float
    excess: float
    power: float

    @property
    def feasible(self) -> bool:
        return self.excess <= 0

    @property
    def merit(self) -> float:
        return self.power if self.feasible else -self.excess


def _least_cautious_within_caps(
    plan: Plan, setting: TunedSetting, start: float | None
) -> Candidate:
    """Stride from `start` until the caps' edge is bracketed, then close in on it."""
    tried: dict[float, float] = {}

    def excess(position: float) -> float:
        if position not in tried:
            tried[position] = _searched_excess(setting.set(plan, position))
        return tried[position]

    here = setting.least_cautious if start is None else start
    safe = excess(here) <= 0
    stride = setting.stride * (1 if start is None else 0.25) * (-1 if safe else 1)
    while (there := min(max(here + stride, setting.least_cautious), setting.most_cautious)) != here:
        if (excess(there) <= 0) != safe:
            # Counted successes are noisy, so a finer solution would be no truer.
            share = max(plan.endpoint.like_history().shift_scale.resolution / 4, 0.001)
            scipy.optimize.brentq(excess, here, there, xtol=share * setting.stride)
            break
        here, stride = there, math.copysign(min(2 * abs(stride), setting.stride), stride)
    feasible = [position for position, value in tried.items() if value <= 0]
    position = min(feasible) if feasible else min(tried, key=tried.__getitem__)
    chosen = setting.set(plan, position)
    return Candidate(chosen, position, tried[position], target_power(chosen))


def _best_along(plan: Plan, setting: TunedSetting, start: float | None) -> Candidate:
    """Power mostly falls with caution, but not where history misleads even at no shift."""
    best = _least_cautious_within_caps(plan, setting, start)
    if not best.feasible:
        return best
    for position in np.arange(best.position, setting.most_cautious, setting.stride / 2)[
        1:7
    ].tolist():
        other = setting.set(plan, position)
        power = target_power(other)
        if power > best.power + POWER_TIE / 2 and (excess := _searched_excess(other)) <= 0:
            best = Candidate(other, position, excess, power)
    return best


def _best_over(
    outer: TunedSetting, inner: TunedSetting, start: Candidate, progress: Progress
) -> list[Candidate]:
    """Solve the inner setting at each of a grid of the outer one, then again around the best."""
    found: dict[float, Candidate] = {}
    grid, step = np.linspace(outer.least_cautious, outer.most_cautious, 11, retstep=True)
    previous = start
    for done, position in enumerate(grid.tolist()):
        progress(done / (len(grid) + 4), "Searching")
        previous = _least_cautious_within_caps(
            outer.set(start.plan, position), inner, previous.position
        )
        found[position] = previous
    for fraction in (1 / 2, 1 / 4):
        centre = max(found, key=lambda position: found[position].merit)
        for position in (centre - fraction * float(step), centre + fraction * float(step)):
            if outer.least_cautious < position < outer.most_cautious:
                moved = outer.set(start.plan, position)
                found[position] = _least_cautious_within_caps(moved, inner, found[centre].position)
    return list(found.values())


def _safest_of_the_best(candidates: list[Candidate]) -> Candidate:
    best = max(candidates, key=lambda candidate: candidate.merit)
    tied = [c for c in candidates if c.feasible and c.power >= best.power - POWER_TIE]
    if len(tied) < 2:
        return best
    return min(
        tied, key=lambda c: worst_with_enough_events(c.plan.endpoint.like_history()).type1_error
    )


def search(
    plan: Plan, vary: tuple[Vary, ...], start: float | None = None, progress: Progress = no_progress
) -> Candidate:
    """The best candidate on the plan's own standard draws, not yet confirmed."""
    plan = plan.replace(simulation={"precision": "standard"})
    plan.endpoint.like_history(progress)
    if not vary:
        return Candidate(plan, 0, _searched_excess(plan), target_power(plan))
    inner, *outers = (_tuned_setting(plan, name) for name in vary)
    if "gamma" in vary:
        plan = plan.replace(prior=plan.endpoint.prior.discounted(max(plan.prior.gamma, 1)))
    if "threshold" in vary:
        # Else the comparators would inherit the tuned level, and borrowing would seem to gain.
        plan = plan.replace(targets={"nominal_level": plan.nominal_level})
    candidates = [_best_along(plan, inner, start)]
    # Two outer settings take turns, and each gets a second one.
    for outer in outers * len(outers):
        best = max(candidates, key=lambda candidate: candidate.merit)
        candidates += _best_over(outer, inner, best, progress)
    return _safest_of_the_best(candidates)


def confirmed(candidate: Candidate, vary: tuple[Vary, ...]) -> tuple[Plan, bool]:
    """Add caution until the caps hold on fresh draws too. Says whether they do."""
    if not (candidate.feasible and vary):
        return candidate.plan, candidate.feasible and _confirmed_excess(candidate.plan) <= 0
    setting, position = _tuned_setting(candidate.plan, vary[0]), candidate.position
    step = 0.0
    while True:
        plan = setting.set(candidate.plan, position)
        excess = _confirmed_excess(plan)
        if excess <= 0:
            return plan, True
        if position >= setting.most_cautious:
            return candidate.plan, False
        step = max(2 * step, setting.stride * (1.5 * excess + 0.002))
        position = min(position + step, setting.most_cautious)


def best_discount(plan: Plan) -> float:
    """The γ that has the most power at the plan's size, with the weight tuned to the caps.

    It is far quicker than a search over both, as it stops once a larger γ has clearly lost power.
    """
    plan = plan.replace(simulation={"precision": "standard"})
    prior, setting = plan.endpoint.prior, _tuned_setting(plan, "weight")
    best, found, gamma = 1.0, dict[float, Candidate](), 1.0
    while gamma <= prior.largest_gamma:
        start = found[best].position if found else 0.0
        own = _least_cautious_within_caps(
            plan.replace(prior=prior.discounted(gamma)), setting, start
        )
        found[gamma] = own
        if own.merit > found[best].merit + POWER_TIE:
            best = gamma
        elif own.merit < found[best].merit - 3 * POWER_TIE:
            break
        gamma *= _DISCOUNT_STEP
    return best


def least_weight_with_power(plan: Plan) -> Plan:
    """The plan with its weight lowered as far as its target power allows.

    Whole patients leave some power to spare, which buys a lower worst case for nothing.
    """
    setting, target = _tuned_setting(plan, "weight"), plan.targets.power
    position, step = math.log(plan.prior.alpha2 / plan.prior.alpha1), 2 * setting.stride
    for _ in range(_HALVINGS):
        lower = setting.set(plan, position + step)
        if position + step <= setting.most_cautious and assured_power(lower) >= target:
            plan, position = lower, position + step
        step /= 2
    return plan
