"""The probability of benefit, as a function of the penalties on imputed outcomes."""

from collections.abc import Callable

import numpy as np
from scipy import special

from procova_core.core.base import Array
from procova_core.engines.mixture import Mixture, mix

Penalised = Callable[[Array, Array], Array]


def anchored(mean: Penalised, exact: float) -> Penalised:
    """Remove the simulation error that shows where no penalty is added and the posterior
    is known.
    """
    found = mean(np.zeros(()), np.zeros(()))
    return lambda to_treated, to_control: np.clip(
        exact + (mean(to_treated, to_control) - found), 0, 1
    )


def by_moved_components(
    moments: Callable[[Array], Array], posterior: Mixture, effect: float, step: int
) -> Penalised:
    """Give the probability of less than `effect`, where each component keeps its own spread.

    `moments` takes up to `step` rows of the two arms' penalties. For each completed trial it gives
    the two components' estimates and the log Bayes factor, and the posterior moves as those do. So
    the imputed outcomes add no information, as under Rubin's rules.
    """
    unmoved = moments(np.zeros((1, 2)))

    def below(to_treated: Array, to_control: Array) -> Array:
        pairs = np.stack(np.broadcast_arrays(to_treated, to_control), axis=-1)
        rows = pairs.reshape(-1, 2)
        parts = [moments(rows[at : at + step]) for at in range(0, len(rows), step)]
        one, flat, odds = np.hstack(parts) - unmoved
        weight = special.expit(posterior.log_bayes_factor + posterior.prior_log_odds + odds)
        found = mix(
            weight, posterior.informative.cdf(effect - one), posterior.flat.cdf(effect - flat)
        )
        return found.reshape(pairs.shape[:-1])

    return below
