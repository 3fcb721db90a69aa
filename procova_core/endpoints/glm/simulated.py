"""Draws, a prior and a design together: simulated trials as the interface has them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from procova_core.core.base import Z95, Array, Progress, no_progress
from procova_core.core.cache import cached_draws
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.glm.draws import BatchPosterior, TrialDraws, Truth
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.interface.trials import (
    Comparator,
    ComparatorName,
    LookTimes,
    ShiftScale,
    SuccessRate,
    TrialEstimates,
)
from procova_core.engines.glm.compiled import maximise_simulated
from procova_core.engines.glm.likelihood_ratio import effect_estimate
from procova_core.settings.trial import Design
from procova_core.simulation.batches import Estimate, pooled, pooled_ratio
from procova_core.simulation.boundaries import LookRule, look_rules
from procova_core.simulation.stopping import Stopping, StoppingByLook, at_last_look, counted_stops

_FEWEST_POINTS = 64
_COVERED = (0.025, 0.975)


@cached_draws
def _p_values(
    draws: TrialDraws,
    truth: Truth,
    name: ComparatorName,
    null: float,
    levels: tuple[tuple[float, ...], ...],
) -> Array:
    """Give each trial's p-value at each look, as far as that look's `levels` need it."""
    repeat_progress()
    return np.array(
        [draws.p_values(truth, look, name, null, own) for look, own in enumerate(levels)]
    )


@cached_draws
def _null_probabilities(
    draws: TrialDraws, truth: Truth, prior: NormalMixture, null: float, rules: tuple[LookRule, ...]
) -> Array:
    """Give each trial's posterior probability of no benefit at each look, as the rules need it."""
    repeat_progress()
    return np.array(
        [draws.prob_null(truth, look, prior, null, rule.levels) for look, rule in enumerate(rules)]
    )


@dataclass(frozen=True)
class _Decisions:
    """Trials under one rule. `evidence` gives what the rule bounds, by look and trial."""

    design: Design
    rules: tuple[LookRule, ...]
    evidence: Callable[[TrialDraws, Truth], Array]

    def stops(self, draws: TrialDraws, truth: Truth, futility: bool = True) -> Stopping:
        return counted_stops(
            self.rules, list(self.evidence(draws, draws.drawn_at(truth))), futility
        )

    def success(self, draws: TrialDraws, shift: float, of: SuccessRate) -> Array:
        truth = _truth(self.design, shift, of == "type1_error")
        if len(self.rules) == 1:  # the same, and much quicker
            (evidence,) = self.evidence(draws, draws.drawn_at(truth))
            return draws.average(evidence < self.rules[0].success, truth)
        return draws.average(self.stops(draws, truth, of == "power").success.sum(axis=0), truth)

    def by_look(self, for_null: TrialDraws, for_power: TrialDraws, shift: float) -> Array:
        null, real = (_truth(self.design, shift, is_null) for is_null in (True, False))
        cases = ((for_null, null, False), (for_null, null, True), (for_power, real, True))
        return np.array(
            [d.average(np.array(self.stops(d, t, futility)), t) for d, t, futility in cases]
        )


def _truth(design: Design, shift: float, null: bool) -> Truth:
    return Truth(float(shift), design.null_effect if null else design.effect)


def _tests(design: Design, name: ComparatorName, level: float) -> _Decisions:
    rules, null = look_rules(design, level), design.null_effect

    def p_values(draws: TrialDraws, truth: Truth) -> Array:
        levels = tuple(tuple(rule.levels) if draws.screens_tests else () for rule in rules)
        return _p_values(draws, truth, name, null, levels)

    return _Decisions(design, rules, p_values)


def comparator_power(
    draws: TrialDraws, design: Design, name: ComparatorName, level: float
) -> float:
    return float(_tests(design, name, level).success(draws, 0.0, "power").mean())


@dataclass(frozen=True)
class GlmTrials:
    prior: NormalMixture
    design: Design
    draws: TrialDraws
    for_power: TrialDraws
    """The draws for power, which are more, as a rate near a half has the larger error."""
    at_no_shift: TrialDraws
    """The draws at no shift, which are the most, as the headlines and the size rest on them."""
    for_comparators: TrialDraws

    shift_matters = True

    @property
    def shift_scale(self) -> ShiftScale:
        part = self.prior.informative
        near = min(math.sqrt(part.level_variance + 1 / self.draws.control_information), 1.5)
        return ShiftScale(near, 12 + abs(part.level), self.draws.widest_curve, resolution=0.05)

    @property
    def enough_events(self) -> tuple[float, float]:
        far, (low, high) = self.shift_scale.far, self.draws.enough_events(self.design.null_effect)
        return max(low, -far), min(high, far)

    @cached_property
    def _bayesian(self) -> _Decisions:
        rules, null = look_rules(self.design, self.design.level), self.design.null_effect
        return _Decisions(
            self.design,
            rules,
            lambda draws, truth: _null_probabilities(draws, truth, self.prior, null, rules),
        )

    def _drawn(self, shift: float, null: bool) -> TrialDraws:
        return self.at_no_shift if not shift else self.draws if null else self.for_power

    def _compared_on(self, shift: float) -> TrialDraws:
        return self.for_power if shift else self.for_comparators

    def success_rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[SuccessRate],
        progress: Progress = no_progress,
    ) -> Array:
        found, success = [], self._bayesian.success
        for done, shift in enumerate(shifts):
            progress(done / len(shifts), "Simulating each shift")
            found.append([success(self._drawn(shift, of != "power"), shift, of) for of in kinds])
        return np.swapaxes(found, 0, 1)

    def stopping_by_look(self, shifts: Sequence[float] | Array) -> StoppingByLook:
        each = [
            self._bayesian.by_look(self._drawn(x, True), self._drawn(x, False), x) for x in shifts
        ]
        return StoppingByLook.of(np.stack(each, axis=-2))

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        """Compare with the flat component in place of PROCOVA, whose estimate need not exist."""
        rows, known = [], dict[tuple[Any, Truth], dict[str, Array]]()
        for done, shift in enumerate(shifts):
            progress(done / len(shifts), "Estimating the effect at each shift")
            draws, truth = self.draws if shift else self.for_power, _truth(self.design, shift, null)
            if (key := (draws.cache_key, drawn := draws.drawn_at(truth))) not in known:
                figures = partial(_figures, effect=truth.effect)
                known = {key: self._where_stopped(draws, drawn, figures)}
            names, values = zip(*known[key].items(), strict=True)
            rows.append(dict(zip(names, draws.average(np.array(values), truth), strict=True)))
        means = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        flat, error = means.pop("flat_error"), means.pop("squared_error")
        return {n: pooled(x) for n, x in means.items()} | {
            "mse_reduction": pooled_ratio(flat - error, flat)
        }

    def _where_stopped(
        self,
        draws: TrialDraws,
        truth: Truth,
        figures: Callable[[BatchPosterior, float], dict[str, Array]],
    ) -> dict[str, Array]:
        sizes = draws.look_times(truth).patients if self.design.interims else [self.design.size]
        looks = zip(draws.data(truth), sizes, strict=True)
        each = [figures(draws.posterior(data, truth, self.prior), size) for data, size in looks]
        return (
            at_last_look(each, self._bayesian.stops(draws, truth).last_look)
            if each[1:]
            else each[0]
        )

    def estimates(self) -> TrialEstimates:
        """Take each component's interval from the normal with its mean and its variance."""
        draws, truth = self.for_power.one_by_one, _truth(self.design, 0, null=False)
        effects, success = (
            draws.effects(truth),
            self._bayesian.stops(draws, truth).success.sum(axis=0),
        )
        own = self._where_stopped(draws, truth, partial(_estimates, effects=effects))
        return TrialEstimates(effects, success, weight=np.ones_like(effects), **own)

    def comparator(self, name: ComparatorName, level: float, shift: float = 0.0) -> Comparator:
        return Comparator.simulated(level, self.comparator_stopping(name, level, shift))

    def comparator_stopping(
        self, name: ComparatorName, level: float, shift: float = 0.0
    ) -> StoppingByLook:
        draws = self._compared_on(shift)
        return StoppingByLook.of(
            _tests(self.design, name, level).by_look(draws, draws, shift)[..., None, :]
        )

    def procova_success_rates(
        self, level: float, shifts: Sequence[float] | Array, kinds: Sequence[SuccessRate]
    ) -> Array:
        success = _tests(self.design, "procova", level).success
        return np.array([[success(self._compared_on(x), x, of) for x in shifts] for of in kinds])

    def comparator_powers(
        self, name: ComparatorName, level: float, shifts: Sequence[float] | Array
    ) -> Array:
        success = _tests(self.design, name, level).success
        return np.array([success(self._compared_on(x), x, "power").mean() for x in shifts])

    def procova_estimates(self, level: float, shift: float, *, null: bool) -> TrialEstimates:
        truth, draws = _truth(self.design, shift, null), self.for_power.one_by_one
        stops = _tests(self.design, "procova", level).stops(draws, truth)
        drawn = draws.drawn_at(truth)
        effects, start = draws.effects(drawn), draws.start(drawn)
        fits = [effect_estimate(data, start, maximise_simulated) for data in draws.data(drawn)]
        errors, halves = [f.estimate - effects for f in fits], [Z95 * f.se for f in fits]
        return TrialEstimates.of_tests(effects, errors, halves, stops, draws.weights(truth))

    def look_times(self, shift: float, *, null: bool) -> LookTimes:
        return self.draws.look_times(_truth(self.design, shift, null))

    def with_draws(self, change: Callable[[Any], TrialDraws]) -> "GlmTrials":
        each = (self.draws, self.for_power, self.at_no_shift, self.for_comparators)
        return GlmTrials(self.prior, self.design, *map(change, each))

    def thinned(self, times: int) -> Self:
        """Draw at every second point of the lattice too, as each costs more than its trials."""
        points = min(max(self.draws.points // times, _FEWEST_POINTS), self.draws.points)
        fewer = replace(self.draws, points=points, step=2)
        return replace(self, draws=fewer, for_power=fewer, at_no_shift=fewer)


def _estimates(posterior: BatchPosterior, size: float, effects: Array) -> dict[str, Array]:
    mixture = posterior.as_normals()
    return mixture.simulated_interval() | {
        "error": mixture.mean - effects,
        "borrowed": size * (mixture.flat.variance / mixture.variance - 1),
        "reference_error": mixture.flat.mean - effects,
        "reference_width": 2 * Z95 * np.sqrt(mixture.flat.variance),
    }


def _figures(posterior: BatchPosterior, size: float, effect: float) -> dict[str, Array]:
    mixture, below = posterior.as_normals(), posterior.prob_null(effect, 1, _COVERED)
    error, ratio = mixture.mean - effect, mixture.variance / mixture.flat.variance
    return {
        "variance_reduction": 1 - ratio,
        "bias": error,
        "coverage": ((below > _COVERED[0]) & (below < _COVERED[1])).astype(float),
        "informative_weight": mixture.informative_weight,
        "trial_ess": size / ratio,
        "squared_error": error**2,
        "flat_error": (mixture.flat.mean - effect) ** 2,
    }
