"""One look's decision, as a function of a gain: a benefit that is added to the treated mean."""

import math
from typing import NamedTuple, Self

import numpy as np

from procova_core.core.base import Array, Positions
from procova_core.endpoints.continuous.posterior import ComponentUpdate, MixtureUpdate
from procova_core.engines.student import t_critical, t_table
from procova_core.settings.trial import Design


class Decision(NamedTuple):
    """The rule for a set of draws. Each pair has the informative component first."""

    terms: Array
    """The decision's terms, indexed by component, term and draw."""
    constant: Array
    """The part of the informative component's log odds that no shift or gain moves."""
    dfs: tuple[float, float]
    tables: Array
    level: float
    critical: tuple[float, float]
    """The t statistics at which each component alone would succeed."""

    @classmethod
    def of(cls, update: MixtureUpdate, design: Design) -> Self:
        one, flat = parts = update.informative, update.flat
        evidence = [p.log_constant + p.df / 2 * np.log(p.treated_variance) for p in parts]
        return cls(
            np.array([_terms(part, design) for part in parts]),
            update.prior_log_odds + evidence[0] - evidence[1],
            (float(one.df), float(flat.df)),
            np.array([t_table(part.df) for part in parts]),
            0.0,
            (0.0, 0.0),
        ).at_level(design.level)

    def at_level(self, level: float) -> Self:
        one, flat = (t_critical(df, level) for df in self.dfs)
        return self._replace(level=float(level), critical=(one, flat))

    def critical_gains(self, shifts: Array) -> Array:
        """Give the gain above which each draw succeeds at each shift, or NaN if there may
        be none.
        """
        from procova_core.endpoints.continuous.kernels import critical_gains

        return critical_gains(self, np.array(shifts, float))

    def succeeds(self, draws: Positions, shifts: Array, gains: float | Array) -> Array:
        """1 or 0, in the shape that the three broadcast to."""
        from procova_core.endpoints.continuous.kernels import successes

        each = np.broadcast_arrays(draws, shifts, np.asarray(gains, float))
        return successes(self, *(x.flatten() for x in each)).reshape(each[0].shape)


def crossing_probabilities(critical_gains: Array, offsets: Array, sds: Array) -> Array:
    """Give the probability that each draw's normal noise passes its critical gain plus
    its offset.
    """
    from procova_core.endpoints.continuous import kernels

    return kernels.crossing_probabilities(t_table(math.inf)[None], critical_gains, offsets, sds)


def _terms(part: ComponentUpdate, design: Design) -> list[Array]:
    """List a component's terms in the order in which the kernels read them."""
    return [
        part.sum_squares * part.treated_variance,
        part.control_residual,
        part.treated_variance / part.control_variance,
        design.sign * part.treated_residual,
        design.sign * part.shift_carried,
        design.margin / part.shrinkage,
        np.sqrt(part.df * part.treated_variance / part.effect_variance) * part.shrinkage,
    ]
