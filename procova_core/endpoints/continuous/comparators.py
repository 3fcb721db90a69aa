"""What frequentist analyses achieve in the same trial and looks. No shift affects them."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.core.cache import cached
from procova_core.endpoints.continuous.draws import Draws, Population
from procova_core.endpoints.continuous.frequentist import (
    TTest,
    ancova_power,
    procova_power,
    procova_test,
    unadjusted_power,
    unadjusted_test,
)
from procova_core.endpoints.continuous.new_studies import NewStudies
from procova_core.endpoints.continuous.stages import normal_trials, spare_normals
from procova_core.endpoints.interface.trials import Comparator, ComparatorName, SuccessRate
from procova_core.engines.student import t_critical
from procova_core.history.ancova import Ancova
from procova_core.settings.trial import Design
from procova_core.simulation.batches import BATCHES
from procova_core.simulation.boundaries import LookRule, look_rules, spent_by_look
from procova_core.simulation.stopping import LookBound, StoppingByLook, stops

Source = Population | NewStudies | Draws
# With looks, one set of draws serves every plan, so that a comparator's power is one figure.
_SEED, _POINTS = 0, 1024
_STANDARD = Population(outcome_mean=0, score_mean=0, score_sd=1, slope=0, residual_sd=1)


def comparator(
    name: ComparatorName,
    design: Design,
    source: Source,
    level: float,
    correlation_factor: float = 1,
    ancova: Ancova | None = None,
) -> Comparator:
    """Evaluate a test, exactly for normal patients and one look.

    On rows, PROCOVA has HC3 errors.
    """
    if design.interims or isinstance(source, Draws):
        rates = stopping_by_look(name, design, source, level, correlation_factor, ancova)
        return Comparator.simulated(level, rates)
    sd, weights = source.unexplained_sd(0 if name == "unadjusted" else correlation_factor)
    if name == "ancova":
        assert ancova is not None
        powers = ancova_power(
            *design.arms, ancova.terms, design.distance / sd / ancova.sd_ratio, level
        )
    else:
        exact = procova_power if name == "procova" and source.has_score else unadjusted_power
        powers = exact(*design.arms, design.distance / sd, level)
    return Comparator(level=level, type1_error=level, power=powers @ weights)


def batch_rates(design: Design, source: Source, level: float) -> dict[SuccessRate, Array]:
    """PROCOVA's success rates in each batch. An exact figure is the same in all of them."""
    if design.interims or isinstance(source, Draws):
        rates = stopping_by_look("procova", design, source, level)
        null, real = (each.sum(axis=0)[0] for each in (rates.type1_error, rates.effect.success))
        return {"type1_error": null, "power": real}
    power = comparator("procova", design, source, level).power
    return {"type1_error": np.full(BATCHES, level), "power": np.full(BATCHES, power)}


def stopping_by_look(
    name: ComparatorName,
    design: Design,
    source: Source,
    level: float,
    correlation_factor: float = 1,
    ancova: Ancova | None = None,
) -> StoppingByLook:
    if isinstance(source, Draws):
        tests = [_test(name, look) for look in source.looks]
        return _simulated(tests, design, source, look_rules(design, level), design.distance)
    return _for_normal_patients(name, design, source, level, correlation_factor, ancova)


@cached
def _for_normal_patients(
    name: ComparatorName,
    design: Design,
    source: Population | NewStudies,
    level: float,
    correlation_factor: float,
    ancova: Ancova | None,
) -> StoppingByLook:
    """Simulate a test with looks on standard trials, as only the effect in unexplained
    SDs matters.
    """
    sds, weights = source.unexplained_sd(0 if name == "unadjusted" else correlation_factor)
    order = np.argsort(sds)
    quantiles = special.ndtr(spare_normals(design.looks, _SEED, _POINTS, 2)[0])
    sd = sds[order][np.searchsorted(np.cumsum(weights[order])[:-1], quantiles)]
    if name == "ancova":
        assert ancova is not None
        # As PROCOVA, with the variance that the further terms add at the last look.
        room = design.size - 3 - ancova.terms
        sd = sd * ancova.sd_ratio * (math.sqrt((design.size - 4) / room) if room > 0 else math.inf)
    draws = normal_trials(_STANDARD, design.looks, design.sign, _SEED, _POINTS)
    rules = look_rules(design, level)
    name = "unadjusted" if name == "procova" and not source.has_score else name
    found = _simulated(
        [_test(name, look) for look in draws.looks],
        design,
        draws,
        rules,
        design.distance / sd,
        True,
    )
    # What a test with known variance spends is known, so its error in these draws is taken out.
    known = [_known_variance_test(look) for look in draws.looks]
    spends = draws.average(stops(rules, _passing(known, design, draws, 0, True), False).success)
    error = spends - np.diff([0, *spent_by_look(design, level)])[:, None]
    return found._replace(type1_error=found.type1_error - error[:, None])


def _known_variance_test(standard: Draws) -> TTest:
    own = standard.statistics
    se = math.sqrt(1 / own.n_treated + 1 / own.n_control)
    return TTest(own.treated_level - own.control_level, np.asarray(se), df=10**12)


def _test(name: ComparatorName, look: Draws) -> TTest:
    if name == "unadjusted":
        return unadjusted_test(look.statistics)
    return procova_in(look)


def procova_in(look: Draws) -> TTest:
    return look.terms.test if look.terms else look.procova or procova_test(look.statistics)


def _passing(
    tests: Sequence[TTest], design: Design, draws: Draws, gain: float | Array, integrate: bool
) -> Callable[[LookBound], Array]:
    @cache
    def passes(bound: LookBound) -> Array:
        look, level = bound
        critical = t_critical(tests[look].df, min(max(level, 1e-12), 1 - 1e-12)) or 1e-300
        surplus = design.sign * tests[look].estimate - critical * tests[look].se + gain
        if integrate and (noise := draws.treated_noise):
            return special.ndtr((surplus - design.sign * noise.value) / noise.sd)
        return (surplus > 0).astype(float)

    return passes


def _simulated(
    tests: Sequence[TTest],
    design: Design,
    draws: Draws,
    rules: Sequence[LookRule],
    distance: float | Array,
    integrate: bool = False,
) -> StoppingByLook:
    null, real = (_passing(tests, design, draws, gain, integrate) for gain in (0, distance))
    found = [stops(rules, null, False), stops(rules, null, True), stops(rules, real, True)]
    return StoppingByLook.of(draws.average(np.array(found))[..., None, :])
