"""How well the effect is estimated in null trials: variance, error, bias, coverage and weight."""

from collections.abc import Sequence

import numpy as np

from procova_core.base import Array, Progress, no_progress
from procova_core.endpoints.continuous.draws import Draws
from procova_core.endpoints.continuous.posterior import MixtureUpdate
from procova_core.endpoints.continuous.prior import MixturePrior
from procova_core.endpoints.continuous.student import fast_t_cdf
from procova_core.pulse import pulse
from procova_core.settings.blocks import Design
from procova_core.simulation.batches import Estimate, pooled, pooled_ratio


def fittable(trials: Draws) -> Array:
    """1 for each trial that PROCOVA can be fitted to. Resampling a few rows can repeat them."""
    statistics = trials.statistics
    return ((statistics.spread > 0) & (statistics.rss > 1e-12 * statistics.rss.mean())) * 1.0


def accuracy(
    prior: MixturePrior,
    design: Design,
    trials: Draws,
    shifts: Sequence[float],
    progress: Progress = no_progress,
) -> dict[str, Estimate]:
    """Each figure at each shift. Comparisons with PROCOVA use the trials where it can be fitted."""
    update, truth = MixtureUpdate.of(prior, trials.statistics), design.null_effect
    usable = fittable(trials)
    reference = np.where(usable > 0, trials.statistics.reference_variance, 1.0)
    rows = []
    for done, shift in enumerate(shifts):
        progress(done / len(shifts), "Estimating the effect at each shift")
        pulse()
        posterior = update.posterior(shift, truth)
        error, ratio = posterior.mean - truth, posterior.variance / reference
        informative, flat = (
            fast_t_cdf((truth - part.mean) / part.scale, part.df)
            for part in (posterior.informative, posterior.flat)
        )
        below = flat + posterior.informative_weight * (informative - flat)
        per_trial: dict[str, Array] = {
            "bias": error,
            "coverage": ((below > 0.025) & (below < 0.975)).astype(float),
            "informative_weight": posterior.informative_weight,
            "squared_error": usable * error**2,
            "variance_reduction": usable * (1 - ratio),
            "trial_ess": usable * design.size / ratio,
        }
        rows.append({name: trials.average(values) for name, values in per_trial.items()})
    means = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    procova_error, share = (
        trials.average(usable * trials.statistics.effect**2),
        trials.average(usable),
    )
    return {
        "variance_reduction": pooled_ratio(means["variance_reduction"], share),
        "mse_reduction": pooled_ratio(procova_error - means["squared_error"], procova_error),
        "bias": pooled(means["bias"]),
        "coverage": pooled(means["coverage"]),
        "informative_weight": pooled(means["informative_weight"]),
        "trial_ess": pooled_ratio(means["trial_ess"], share),
    }
