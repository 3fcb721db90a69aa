"""Who enters a simulated trial: a few kinds of patient, each with a share and a log odds."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.binary.newton import chance
from procova_core.endpoints.binary.summary import at_rate

_FEWEST_KINDS, _MOST_KINDS = 4, 10
# Where an arm expects few events, ties between scores would show in the rates.
_KINDS_FOR_FEW_EVENTS, _FEW_EVENTS = 8, 8
_TOLERANCE = 0.004
_SHIFTS = np.array([[-1.5], [0], [1.5]])


@dataclass(frozen=True, eq=False, repr=False)
class PatientKinds:
    """Scores are in history's SDs, about m̃. The three SDs are between trials."""

    scores: Array
    shares: Array
    log_odds: Array
    columns: Array | None = None
    """Those that the analysis adjusts for."""
    level_sd: float = 0.0
    slope_sd: float = 0.0
    effect_sd: float = 0.0

    @cached_property
    def cache_key(self) -> bytes:
        spreads = np.array([self.level_sd, self.slope_sd, self.effect_sd])
        arrays = (self.scores, self.shares, self.log_odds, spreads, self.columns)
        return hashlib.sha256(b"".join(a.tobytes() for a in arrays if a is not None)).digest()

    def rate(self, shift: float = 0.0) -> float:
        return float(self.shares @ chance(self.log_odds + shift))

    def at_rate(self, rate: float) -> Self:
        return replace(self, log_odds=at_rate(self.log_odds, self.shares, rate))

    def marginal(self, effect: float) -> float:
        """The log odds ratio of the two arms' rates, at this conditional one."""
        treated, control = self.rate(effect), self.rate()
        return math.log(treated / (1 - treated) * (1 - control) / control) if effect else 0.0


def reduced(
    scores: Array, shares: Array, level: float, slope: float, smaller_arm: int, fewest: int = 0
) -> PatientKinds:
    """The fewest scores that give the same rates and the same information as all of these."""
    whole = PatientKinds(scores, shares, level + slope * scores)
    values, which = np.unique(scores.round(9), return_inverse=True)
    rate, shares = whole.rate(), np.bincount(which, shares).astype(float)
    sparse = smaller_arm * min(rate, 1 - rate) < _FEW_EVENTS
    for count in range(max(_KINDS_FOR_FEW_EVENTS * sparse, _FEWEST_KINDS, fewest), _MOST_KINDS + 1):
        nodes, weights = (values, shares)
        if len(values) > count:
            nodes, weights = _gauss_rule(values, shares, count, abs(slope) / 6)
        kinds = PatientKinds(nodes, weights, level + slope * nodes).at_rate(rate)
        if np.allclose(_facts(kinds), _facts(whole), rtol=_TOLERANCE, atol=0):
            break
    return kinds


def _facts(kinds: PatientKinds) -> Array:
    p = chance(kinds.log_odds + _SHIFTS)
    return np.array([p, 1 - p, p * (1 - p)]) @ kinds.shares


def _gauss_rule(values: Array, shares: Array, count: int, squeeze: float) -> tuple[Array, Array]:
    """On a scale that draws in the scores at which the chance no longer changes."""
    squeeze, centre = max(squeeze, 0.05), shares @ values
    x = np.tanh(np.clip(squeeze * (values - centre), -8, 8))
    # Lanczos's basis, in which multiplying by x has the nodes as its eigenvalues.
    basis = np.sqrt(shares)[:, None]
    for _ in range(count - 1):
        basis = np.linalg.qr(np.column_stack([basis, x * basis[:, -1]]))[0]
    nodes, vectors = np.linalg.eigh(basis.T @ (x[:, None] * basis))
    return centre + np.arctanh(nodes) / squeeze, vectors[0] ** 2
