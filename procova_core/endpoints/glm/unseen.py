"""A real trial's future and missing outcomes, drawn from its posterior."""

import functools
from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from procova_core.core.base import Array
from procova_core.core.progress import repeat_progress
from procova_core.endpoints.glm.prior import NormalMixture
from procova_core.endpoints.glm.trial import TrialCells
from procova_core.endpoints.interface.fit import Arm
from procova_core.engines.glm.family import GroupedData
from procova_core.settings.trial import ArmSizes, Design
from procova_core.simulation.batches import Estimate

_MOST_DRAWS, _FEWEST_DRAWS, _CELLS, _CELLS_AT_ONCE = 8_000, 500, 2e6, 200_000
_COUNTS_FITTED = 15
# Where the family sets no limit, imputed outcomes count as averaging at most this.
_LARGEST_MEAN = 100


class UnseenOutcomes:
    """`beta` holds draws of the coefficients, in random order."""

    def __init__(
        self, prior: NormalMixture, design: Design, cells: TrialCells, beta: Array, seed: int
    ) -> None:
        self._prior, self._design, self._cells, self._beta = prior, design, cells, beta
        self._rng = np.random.default_rng(seed)

    def _draws(self, cells: int) -> Array:
        count = int(np.clip(_CELLS / cells, _FEWEST_DRAWS, _MOST_DRAWS))
        return self._beta[np.arange(count) % len(self._beta)]

    def _null_probabilities(self, x: Array, patients: Array, events: Array, sign: int) -> Array:
        """Give the null's probability with these further cells, for each row of their counts."""
        seen, design, found = self._cells.data, self._design, []
        step = max(1, _CELLS_AT_ONCE // (len(x) + len(seen.x)))
        for start in range(0, len(events), step):
            repeat_progress()
            added = (a[start : start + step] for a in np.broadcast_arrays(patients, events))
            pairs = zip((seen.patients, seen.events), added, strict=True)
            counts = (np.hstack([np.tile(own, (len(more), 1)), more]) for own, more in pairs)
            data = GroupedData(seen.family, np.vstack([seen.x, x]), *counts)
            posterior = self._prior.posterior(data, self._beta.mean(0), design.interaction)
            found.append(posterior.prob_null(design.null_effect, sign, ()))
        return np.concatenate(found)

    def predictive_success(self, final: ArmSizes, level: float) -> Estimate:
        """Future patients take the scores and columns of those seen, drawn with replacement."""
        cells = self._cells
        strata = [cells.grouped(cells.as_arm(arm)) for arm in (1, 0)]
        x = np.vstack([each.x for each in strata])
        beta, patients = self._draws(len(x) + len(cells.data.x)), []
        for arm, size, each in zip((1, 0), final, strata, strict=True):
            to_come, shares = (
                max(size - np.sum(cells.arm == arm), 0),
                each.patients[0] / len(cells.arm),
            )
            patients.append(self._rng.multinomial(to_come, shares, len(beta)))
        events = cells.family.sample(self._rng, np.hstack(patients), beta @ x.T)
        share = np.mean(
            self._null_probabilities(x, np.hstack(patients), events, self._design.sign) < level
        )
        return Estimate(np.asarray(share), np.sqrt(share * (1 - share) / len(beta)))

    def imputed(self, treated: Arm, control: Arm) -> Callable[[Array, Array], Array]:
        """The mean over completed trials of the probability that the effect is below the null.

        A completed trial is fitted for each number of events in each arm, shared out as expected.
        """
        rows = [self._cells.rows(w, a.score, a.terms) for w, a in ((1, treated), (0, control))]
        counts, shared = zip(*map(self._shared_out, rows), strict=True)
        events = np.array([np.append(one, other) for one in shared[0] for other in shared[1]])
        below = self._null_probabilities(np.vstack(rows), np.ones(events.shape[1]), events, 1)
        z = special.ndtri(below.clip(1e-15, 1 - 1e-15)).reshape(*map(len, counts))
        beta = self._draws(sum(map(len, rows)))
        normals = [self._rng.standard_normal((len(beta), len(x))) for x in rows]
        etas = [beta @ x.T for x in rows]
        along = [_interpolation(own) for own in counts]

        @functools.lru_cache(64)
        def weights(arm: int, added: float) -> Array:
            eta, family = etas[arm] + added, self._cells.family
            totals = family.quantiles(np.ones_like(eta), eta, normals[arm]).sum(axis=1)
            return along[arm][np.minimum(totals, counts[arm][-1]).astype(int)]

        def on_grid(to_treated: Array, to_control: Array) -> Array:
            pairs = np.broadcast_arrays(to_treated, to_control)
            one = {x: weights(0, x) @ z for x in np.unique(pairs[0]).tolist()}
            found = [
                special.ndtr(np.einsum("ij,ij->i", one[a], weights(1, b))).mean()
                for a, b in zip(*(each.ravel().tolist() for each in pairs), strict=True)
            ]
            return np.reshape(found, pairs[0].shape)

        return on_grid

    def _shared_out(self, x: Array) -> tuple[Array, list[Array]]:
        """Numbers of events among these patients, and each one's expected part of them."""
        n, eta, family = len(x), x @ self._beta.mean(axis=0), self._cells.family
        if not n:
            return np.zeros(1), [eta]
        most = int(n * min(family.largest_mean, _LARGEST_MEAN))
        # Closer together at the ends, where one event counts for more.
        spaced = np.sin(np.linspace(0, np.pi / 2, _COUNTS_FITTED)) ** 2
        counts = (
            np.arange(most + 1.0) if most < _COUNTS_FITTED else np.unique(np.round(most * spaced))
        )
        shifts = (family.shift_to(eta, np.full(n, 1 / n), count / n) for count in counts)
        return counts, [family.mean(eta + shift) for shift in shifts]


def _interpolation(counts: Array) -> Array:
    """Give the weights that interpolate each possible count from those that were fitted."""
    if len(counts) == counts[-1] + 1:
        return np.eye(len(counts))
    return scipy.interpolate.CubicSpline(counts, np.eye(len(counts)))(np.arange(counts[-1] + 1))
