"""How well the effect is estimated, at the look where each trial stops."""

from collections.abc import Sequence

import numpy as np

from procova_core.core.base import Array, Progress, no_progress
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.continuous.comparators import procova_in
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.posterior import EffectPosterior
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.interface.trials import TrialEstimates
from procova_core.engines.student import fast_t_cdf, t_critical
from procova_core.settings.trial import Design
from procova_core.simulation.batches import Estimate, pooled, pooled_ratio
from procova_core.simulation.boundaries import look_rules
from procova_core.simulation.stopping import Stopping, at_last_look, counted_stops


def fittable(trials: Draws) -> Array:
    """1 for each trial that PROCOVA can be fitted to. Resampling a few rows can repeat them."""
    statistics = trials.statistics
    usable = statistics.fittable & (statistics.rss > 1e-12 * statistics.rss.mean())
    if terms := trials.terms:
        usable &= (terms.arm_squares > 0) & (terms.rss > 1e-12 * statistics.rss.mean())
    return usable * 1.0


def accuracy(
    prior: MixturePrior,
    design: Design,
    trials: Draws,
    shifts: Sequence[float],
    progress: Progress = no_progress,
    *,
    null: bool = True,
) -> dict[str, Estimate]:
    """Give the estimate's accuracy by shift, against PROCOVA's on the same patients."""
    truth = design.null_effect if null else design.effect
    looks = [_LookAccuracy(prior, look, truth) for look in trials.looks]
    rows = []
    for done, shift in enumerate(shifts):
        progress(done / len(shifts), "Estimating the effect at each shift")
        repeat_progress()
        posteriors = [look.update.tabulated(shift, truth) for look in looks]
        each = [look.figures(found) for look, found in zip(looks, posteriors, strict=True)]
        per_trial = each[-1]
        if trials.interims:
            per_trial = at_last_look(each, _stops(design, posteriors).last_look)
        rows.append({name: trials.average(values) for name, values in per_trial.items()})
    means = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    procova_error, share = means["procova_error"], means["usable"]
    return {
        "variance_reduction": pooled_ratio(means["variance_reduction"], share),
        "mse_reduction": pooled_ratio(procova_error - means["squared_error"], procova_error),
        "bias": pooled(means["bias"]),
        "coverage": pooled(means["coverage"]),
        "informative_weight": pooled(means["informative_weight"]),
        "trial_ess": pooled_ratio(means["trial_ess"], share),
    }


def estimates(
    prior: MixturePrior, design: Design, trials: Draws, effects: Array, shifts: Array
) -> TrialEstimates:
    """Estimate each trial's own effect. A trial that PROCOVA cannot be fitted to has weight 0."""
    posteriors = [look.update(prior).tabulated(shifts, effects) for look in trials.looks]
    stops, each = _stops(design, posteriors), []
    for look, posterior in zip(trials.looks, posteriors, strict=True):
        repeat_progress()
        test, usable, own = procova_in(look), fittable(look), look.statistics
        reference = np.where(usable > 0, own.reference_variance, 1.0)
        each.append(
            {
                "error": posterior.mean - effects,
                **posterior.simulated_interval(),
                "borrowed": own.size * (reference / posterior.variance - 1),
                "reference_error": test.estimate,
                "reference_width": 2 * t_critical(test.df, 0.025) * np.where(usable, test.se, 0),
                "weight": usable * trials.weight,
            }
        )
    return TrialEstimates(effects, stops.success.sum(axis=0), **at_last_look(each, stops.last_look))


def procova_estimates(
    design: Design, trials: Draws, effects: Array, level: float
) -> TrialEstimates:
    """Estimate each trial's own effect by PROCOVA. A trial where that fails has weight 0."""
    tests = [procova_in(look) for look in trials.looks]
    p_values = [
        fast_t_cdf(-design.sign * (test.estimate + effects - design.null_effect) / test.se, test.df)
        for test in tests
    ]
    halves = [t_critical(t.df, 0.025) * np.where(np.isfinite(t.se), t.se, 0) for t in tests]
    stops = counted_stops(look_rules(design, level), p_values, futility=True)
    errors = [test.estimate for test in tests]
    return TrialEstimates.of_tests(effects, errors, halves, stops, fittable(trials) * trials.weight)


class _LookAccuracy:
    def __init__(self, prior: MixturePrior, look: Draws, truth: float) -> None:
        fitted = look.terms or look.statistics
        self.update, self._truth, self._size = look.update(prior), truth, fitted.size
        self._usable = fittable(look)
        self._reference = np.where(self._usable > 0, fitted.reference_variance, 1.0)
        self._procova_error = self._usable * fitted.effect**2

    def figures(self, posterior: EffectPosterior) -> dict[str, Array]:
        error, ratio = posterior.mean - self._truth, posterior.variance / self._reference
        below, usable = posterior.cdf(self._truth), self._usable
        return {
            "bias": error,
            "coverage": ((below > 0.025) & (below < 0.975)).astype(float),
            "informative_weight": posterior.informative_weight,
            "squared_error": usable * error**2,
            "variance_reduction": usable * (1 - ratio),
            "trial_ess": usable * self._size / ratio,
            "procova_error": self._procova_error,
            "usable": usable,
        }


def _stops(design: Design, posteriors: Sequence[EffectPosterior]) -> Stopping:
    prob_null = [design.prob_null(each.cdf(design.null_effect)) for each in posteriors]
    rules = look_rules(design, design.level)
    return counted_stops(rules, prob_null, futility=True)
