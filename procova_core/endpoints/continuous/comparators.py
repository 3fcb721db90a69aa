"""What frequentist analyses achieve in the same trial and looks. No shift affects them."""

import math
from functools import partial

import numpy as np
from scipy import special

from procova_core.base import Array
from procova_core.cache import cached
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
from procova_core.endpoints.continuous.sequential import Bound, as_look_rates, stops
from procova_core.endpoints.continuous.stages import normal_trials, spare_normals
from procova_core.endpoints.continuous.student import t_critical
from procova_core.endpoints.interface.trials import Comparator, ComparatorName
from procova_core.history.ancova import Ancova
from procova_core.settings.trial import Design
from procova_core.simulation.batches import pooled
from procova_core.simulation.boundaries import look_rules
from procova_core.simulation.stopping import LookRates

Source = Population | NewStudies | Draws
# With looks, one set of draws serves every plan, so that a comparator's power is one figure.
_SEED, _POINTS = 0, 512
_STANDARD = Population(outcome_mean=0, score_mean=0, score_sd=1, slope=0, residual_sd=1)


def comparator(
    name: ComparatorName,
    design: Design,
    source: Source,
    level: float,
    correlation_factor: float = 1,
    ancova: Ancova | None = None,
) -> Comparator:
    """Exact for normal patients and one look. On rows, PROCOVA has HC3 errors."""
    if design.interims or isinstance(source, Draws):
        rates = look_rates(name, design, source, level, correlation_factor, ancova)
        null, power = (pooled(r.sum(axis=0)[0]) for r in (rates.type1_error, rates.effect.success))
        return Comparator(
            level=level,
            type1_error=float(null.value),
            type1_error_se=float(null.se),
            power=float(power.value),
            power_se=float(power.se),
        )
    sd, weights = source.unexplained_sd(0 if name == "unadjusted" else correlation_factor)
    if name == "ancova":
        assert ancova is not None
        powers = ancova_power(
            *design.arms, ancova.terms, design.distance / sd / ancova.sd_ratio, level
        )
    else:
        exact = procova_power if name == "procova" else unadjusted_power
        powers = exact(*design.arms, design.distance / sd, level)
    return Comparator(level=level, type1_error=level, power=powers @ weights)


def look_rates(
    name: ComparatorName,
    design: Design,
    source: Source,
    level: float,
    correlation_factor: float = 1,
    ancova: Ancova | None = None,
) -> LookRates:
    if isinstance(source, Draws):
        return _simulated(name, design, source, level, design.distance)
    return _for_normal_patients(name, design, source, level, correlation_factor, ancova)


@cached(entries=1024)
def _for_normal_patients(
    name: ComparatorName,
    design: Design,
    source: Population | NewStudies,
    level: float,
    correlation_factor: float,
    ancova: Ancova | None,
) -> LookRates:
    """Only the effect in unexplained SDs matters, so each standard trial takes one such SD."""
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
    return _simulated(name, design, draws, level, design.distance / sd, integrate=True)


def _test(name: ComparatorName, look: Draws) -> TTest:
    if name == "unadjusted":
        return unadjusted_test(look.statistics)
    return look.terms.test if look.terms else look.procova or procova_test(look.statistics)


def _simulated(
    name: ComparatorName,
    design: Design,
    draws: Draws,
    level: float,
    distance: float | Array,
    *,
    integrate: bool = False,
) -> LookRates:
    tests, noise = [_test(name, look) for look in draws.looks], draws.treated_noise
    rules = look_rules(design, min(max(level, 1e-12), 1 - 1e-12))
    chances: dict[tuple[Bound, bool], Array] = {}

    def passes(bound: Bound, null: bool) -> Array:
        if (bound, null) not in chances:
            test, gain = tests[bound[0]], 0 if null else distance
            critical = t_critical(test.df, bound[1]) or 1e-300
            surplus = design.sign * test.estimate - critical * test.se + gain
            chances[bound, null] = (
                special.ndtr((surplus - design.sign * noise.value) / noise.sd)
                if integrate and noise
                else (surplus > 0).astype(float)
            )
        return chances[bound, null]

    found = [
        stops(rules, partial(passes, null=null), obeys)
        for null, obeys in ((True, False), (True, True), (False, True))
    ]
    return as_look_rates(draws.average(np.array(found))[..., None, :])
