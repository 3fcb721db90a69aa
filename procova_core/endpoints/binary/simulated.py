"""Draws, a prior and a design together: simulated trials as the interface has them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from procova_core.base import Z95, Array, Progress, no_progress
from procova_core.cache import cached
from procova_core.endpoints.binary.draws import EventDraws, Truth
from procova_core.endpoints.binary.frequentist import log_odds_ratio, signed_root, without_score
from procova_core.endpoints.binary.laplace import (
    Maximiser,
    PeakedPart,
    PeakedPosterior,
    compiled,
    gaussian,
)
from procova_core.endpoints.binary.newton import EventData, Gaussian, Peak, maximise
from procova_core.endpoints.binary.population import PatientKinds
from procova_core.endpoints.binary.prior import NormalComponent, NormalMixture
from procova_core.endpoints.binary.terms import centred_in_each_trial
from procova_core.endpoints.interface.trials import (
    FEWEST_EVENTS_EXPECTED,
    Comparator,
    ComparatorName,
    Rate,
    ShiftScale,
    TrialEstimates,
)
from procova_core.endpoints.shared.mixtures import mixture_quantile
from procova_core.pulse import pulse
from procova_core.settings.trial import Design
from procova_core.simulation.batches import Estimate, batch_means, pooled, pooled_ratio
from procova_core.simulation.boundaries import LookRule, look_rules
from procova_core.simulation.stopping import LookRates, Stopping, at_last_look, counted_stops

_FEWEST_POINTS = 32
_COVERED = (0.025, 0.975)


def _maximiser(draws: EventDraws) -> Maximiser:
    return compiled if draws.x.shape[1] == 3 else maximise


def _prior(part: NormalComponent, draws: EventDraws, data: EventData) -> Gaussian:
    prior = gaussian(part, data.x.shape[1], draws.interaction)
    return centred_in_each_trial(prior, data, 3 + draws.interaction)


@cached(megabytes=64)
def _flat_peak(draws: EventDraws, truth: Truth, look: int, flat: NormalComponent) -> Peak:
    """No slider on history moves it."""
    data = draws.data(truth)[look]
    return _maximiser(draws)(data, _prior(flat, draws, data), draws.start(truth))


def _look_rates(rules: Sequence[LookRule], null: Sequence[Array], real: Sequence[Array]) -> Array:
    cases = (
        counted_stops(rules, null, False),
        counted_stops(rules, null, True),
        counted_stops(rules, real, True),
    )
    return np.array([batch_means(np.array(case)) for case in cases])


def _as_look_rates(by_shift: Sequence[Array]) -> LookRates:
    return LookRates.of(np.stack(by_shift, axis=-2))


@cached(megabytes=32)
def _p_values(draws: EventDraws, name: ComparatorName, truth: Truth, null: float) -> Array:
    """At each look. The unadjusted test's null is the marginal effect that the margin implies."""
    found, start = [], draws.start(truth)
    for data in draws.data(truth):
        pulse()
        if name == "unadjusted":
            root = signed_root(without_score(data), draws.kinds.marginal(null), start, compiled)
        else:
            root = signed_root(data, null, start, _maximiser(draws))
        found.append(special.ndtr(-draws.sign * root))
    return np.array(found)


def comparator_look_rates(
    draws: EventDraws, design: Design, name: ComparatorName, level: float, shift: float = 0.0
) -> LookRates:
    null = design.null_effect
    both = (
        list(_p_values(draws, name, Truth(shift, effect), null)) for effect in (null, design.effect)
    )
    return _as_look_rates([_look_rates(look_rules(design, level), *both)])


def comparator(
    draws: EventDraws, design: Design, name: ComparatorName, level: float, shift: float = 0.0
) -> Comparator:
    return Comparator.simulated(level, comparator_look_rates(draws, design, name, level, shift))


def comparator_power(
    draws: EventDraws, design: Design, name: ComparatorName, level: float, shift: float = 0.0
) -> float:
    p_values = list(_p_values(draws, name, Truth(shift, design.effect), design.null_effect))
    return float(
        counted_stops(look_rules(design, level), p_values, True).success.sum(axis=0).mean()
    )


@cached(entries=256)
def _enough_events(kinds: PatientKinds, design: Design) -> tuple[float, float]:
    """The lowest and the highest shift at which each arm of a null trial expects enough."""
    lows, highs = [], []
    for patients, effect in zip(design.arms, (design.null_effect, 0), strict=True):
        rate = min(FEWEST_EVENTS_EXPECTED / patients, 0.99)
        low, high = (kinds.at_rate(r).log_odds[0] - kinds.log_odds[0] for r in (rate, 1 - rate))
        lows.append(float(low) - effect)
        highs.append(float(high) - effect)
    return max(lows), min(highs)


@dataclass(frozen=True)
class BinaryTrials:
    prior: NormalMixture
    design: Design
    draws: EventDraws
    for_power: EventDraws
    """More of them, as a rate near a half has the larger error."""
    at_no_shift: EventDraws
    """Yet more, as the headline figures and the sample size rest on these."""
    for_comparators: EventDraws

    shift_matters = True

    @property
    def shift_scale(self) -> ShiftScale:
        rate, part = self.draws.kinds.rate(), self.prior.informative
        near = math.sqrt(part.level_variance + 1 / (self.design.n_control * rate * (1 - rate)))
        far = max(12.0, 8 * min(near, 1.5)) + abs(part.level)
        enough = _enough_events(self.draws.kinds, self.design)
        return ShiftScale(min(near, 1.5), far, enough, widest_curve=3, resolution=0.05)

    def _posteriors(self, truth: Truth) -> list[PeakedPosterior]:
        draws = self.draws if truth.effect == self.design.null_effect else self.for_power
        draws, prior, found = draws if truth.shift else self.at_no_shift, self.prior, []
        for look, data in enumerate(draws.data(truth)):
            pulse()
            peak = _flat_peak(draws, truth, look, prior.flat)
            flat = PeakedPart(data, _prior(prior.flat, draws, data), peak, _maximiser(draws))
            found.append(PeakedPosterior.of(prior, flat, _prior(prior.informative, draws, data)))
        return found

    @property
    def _rules(self) -> tuple[LookRule, ...]:
        return look_rules(self.design, self.design.level)

    def _doubts(self, posteriors: Sequence[PeakedPosterior], futility: bool = True) -> list[Array]:
        design = self.design
        return [
            each.doubt(design.null_effect, design.sign, [x for x in rule[: 1 + futility] if x])
            for each, rule in zip(posteriors, self._rules, strict=True)
        ]

    def _truth(self, shift: float, null: bool) -> Truth:
        return Truth(float(shift), self.design.null_effect if null else self.design.effect)

    def rates(
        self,
        shifts: Sequence[float] | Array,
        kinds: Sequence[Rate],
        progress: Progress = no_progress,
    ) -> Array:
        found = []
        for done, shift in enumerate(shifts):
            progress(done / len(shifts), "Simulating each shift")
            found.append([self._rate(shift, kind == "power") for kind in kinds])
        return np.swapaxes(found, 0, 1)

    def _rate(self, shift: float, is_power: bool) -> Array:
        doubts = self._doubts(self._posteriors(self._truth(shift, not is_power)), is_power)
        return batch_means(counted_stops(self._rules, doubts, is_power).success.sum(axis=0))

    def look_rates(self, shifts: Sequence[float] | Array) -> LookRates:
        def doubts(shift: float, null: bool) -> list[Array]:
            return self._doubts(self._posteriors(self._truth(shift, null)))

        return _as_look_rates(
            [_look_rates(self._rules, doubts(x, True), doubts(x, False)) for x in shifts]
        )

    def accuracy(
        self, shifts: Sequence[float], progress: Progress = no_progress, *, null: bool = True
    ) -> dict[str, Estimate]:
        """The flat component stands in for PROCOVA, whose estimate need not exist."""
        rows = []
        for done, shift in enumerate(shifts):
            progress(done / len(shifts), "Estimating the effect at each shift")
            posteriors = self._posteriors(truth := self._truth(shift, null))
            looks = zip(posteriors, self.design.looks, strict=True)
            each = [_figures(found, truth.effect, sum(arms)) for found, arms in looks]
            own = each[-1]
            if self.design.interims:
                own = at_last_look(each, self._stops(posteriors).last_look)
            rows.append({name: batch_means(values) for name, values in own.items()})
        means = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        flat, error = means.pop("flat_error"), means.pop("squared_error")
        return {n: pooled(x) for n, x in means.items()} | {
            "mse_reduction": pooled_ratio(flat - error, flat)
        }

    def estimates(self) -> TrialEstimates:
        """Each component's interval is that of a normal with its mean and its variance."""
        posteriors = self._posteriors(truth := self._truth(0, null=False))
        effects, stops = self.at_no_shift.effects(truth), self._stops(posteriors)
        looks = zip(posteriors, self.design.looks, strict=True)
        each = [_estimates(found, effects, sum(arms)) for found, arms in looks]
        own = at_last_look(each, stops.last_look)
        return TrialEstimates(
            effects, stops.success.sum(axis=0), weight=np.ones_like(effects), **own
        )

    def _stops(self, posteriors: Sequence[PeakedPosterior]) -> Stopping:
        return counted_stops(self._rules, self._doubts(posteriors), True)

    def comparator(self, name: ComparatorName, level: float, shift: float = 0.0) -> Comparator:
        return comparator(self._compared_on(shift), self.design, name, level, float(shift))

    def comparator_look_rates(
        self, name: ComparatorName, level: float, shift: float = 0.0
    ) -> LookRates:
        draws = self._compared_on(shift)
        return comparator_look_rates(draws, self.design, name, level, float(shift))

    def procova_rates(
        self, level: float, shifts: Sequence[float] | Array, kinds: Sequence[Rate]
    ) -> Array:
        def rate(shift: float, is_power: bool) -> Array:
            truth, draws = self._truth(shift, not is_power), self._compared_on(shift)
            p_values = list(_p_values(draws, "procova", truth, self.design.null_effect))
            stops = counted_stops(look_rules(self.design, level), p_values, is_power)
            return batch_means(stops.success.sum(axis=0))

        return np.array([[rate(shift, kind == "power") for shift in shifts] for kind in kinds])

    def procova_estimates(self, level: float, shift: float, *, null: bool) -> TrialEstimates:
        truth, draws = self._truth(shift, null), self.for_power
        p_values = list(_p_values(draws, "procova", truth, self.design.null_effect))
        stops = counted_stops(look_rules(self.design, level), p_values, True)
        effects, start = draws.effects(truth), draws.start(truth)
        fits = [log_odds_ratio(data, start, _maximiser(draws)) for data in draws.data(truth)]
        errors, halves = [f.estimate - effects for f in fits], [Z95 * f.se for f in fits]
        return TrialEstimates.of_tests(effects, errors, halves, stops, np.ones_like(effects))

    def comparator_powers(
        self, name: ComparatorName, level: float, shifts: Sequence[float] | Array
    ) -> Array:
        return np.array(
            [
                comparator_power(self._compared_on(x), self.design, name, level, float(x))
                for x in shifts
            ]
        )

    def _compared_on(self, shift: float) -> EventDraws:
        return self.for_power if shift else self.for_comparators

    def thinned(self, times: int) -> Self:
        fewer = self.draws.with_points(max(self.draws.points // times, _FEWEST_POINTS))
        return replace(self, draws=fewer, for_power=fewer, at_no_shift=fewer)


def _mixed(
    weight: Array, one: tuple[Array, Array], flat: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The mean and the variance, from those of the components."""
    gap = one[0] - flat[0]
    return flat[0] + weight * gap, weight * one[1] + (1 - weight) * (flat[1] + weight * gap**2)


def _estimates(posterior: PeakedPosterior, effects: Array, size: int) -> dict[str, Array]:
    weight, parts = posterior.weight, (posterior.informative.moments(), posterior.flat.moments())
    (mean, variance), (flat, flat_variance) = _mixed(weight, *parts), parts[1]

    def cdf(effect: Array) -> Array:
        one, other = (special.ndtr((effect - centre) / np.sqrt(v)) for centre, v in parts)
        return other + weight * (one - other)

    lower, upper = (
        mixture_quantile(cdf, [centre + special.ndtri(p) * np.sqrt(v) for centre, v in parts], p)
        for p in _COVERED
    )
    return {
        "error": mean - effects,
        "lower": lower,
        "upper": upper,
        "borrowed": size * (flat_variance / variance - 1),
        "reference_error": flat - effects,
        "reference_width": 2 * Z95 * np.sqrt(flat_variance),
    }


def _figures(posterior: PeakedPosterior, truth: float, size: int) -> dict[str, Array]:
    weight, parts = posterior.weight, (posterior.informative.moments(), posterior.flat.moments())
    (mean, variance), (flat, flat_variance) = _mixed(weight, *parts), parts[1]
    error, below = mean - truth, posterior.doubt(truth, 1, _COVERED)
    return {
        "variance_reduction": 1 - variance / flat_variance,
        "bias": error,
        "coverage": ((below > _COVERED[0]) & (below < _COVERED[1])).astype(float),
        "informative_weight": weight,
        "trial_ess": size * flat_variance / variance,
        "squared_error": error**2,
        "flat_error": (flat - truth) ** 2,
    }
