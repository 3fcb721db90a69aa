"""Cox's model with Efron's ties, the log-rank test, Kaplan and Meier's curve, and concordance."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from procova_core.core.base import Array, Mask
from procova_core.engines.glm.newton import ConvergenceError

_MOST_STEPS = 200
# This prior precision leaves a maximum where it is, and makes sure of one.
_RIDGE = 1e-8
_MOST_COMPARED = 4_000


class RiskSets:
    """The patients at risk at each event, in the order of time."""

    def __init__(self, time: Array, event: Mask) -> None:
        self._order = np.argsort(time, kind="stable")
        self._event = event[self._order]
        self.times = time[self._order][self._event]
        self._first = np.searchsorted(time[self._order], self.times)
        _, self._starts, self._tie, self._counts = np.unique(self.times, True, True, True)
        self._rank = np.arange(len(self.times)) - self._starts[self._tie]

    def of_events(self, values: Array) -> Array:
        return values[self._order][self._event]

    def sums(self, values: Array, *, efron: bool = True) -> Array:
        """Sum values over each event's risk set. Tied events leave it by equal parts, in turn."""
        ordered = values[self._order]
        at_risk = np.cumsum(ordered[::-1], axis=0)[::-1][self._first]
        if not efron:
            return at_risk
        tied = np.add.reduceat(ordered[self._event], self._starts)[self._tie]
        return at_risk - (tied.T * (self._rank / self._counts[self._tie])).T

    def terms(self, x: Array, beta: Array) -> tuple[float, Array, Array]:
        """Give the log partial likelihood, and each event's residual and covariance of `x`."""
        eta = x @ beta
        eta = np.maximum(eta - eta.max(), -600)
        risk = np.exp(eta)
        total = self.sums(risk)
        mean = self.sums(risk[:, None] * x) / total[:, None]
        squares = self.sums((risk[:, None] * x)[:, :, None] * x[:, None]) / total[:, None, None]
        log_likelihood = float(np.sum(self.of_events(eta) - np.log(total)))
        return log_likelihood, self.of_events(x) - mean, squares - mean[:, :, None] * mean[:, None]

    def log_rank(self, arm: Array, null: float) -> float:
        """Give the treated arm's excess of events in SDs, if its log hazard ratio were `null`."""
        at_risk, treated = (self.sums(each, efron=False) for each in (np.ones_like(arm), arm))
        share = treated * math.exp(null) / (at_risk + treated * math.expm1(null))
        ties = (at_risk - self._counts[self._tie]) / np.maximum(at_risk - 1, 1)
        variance = np.sum(share * (1 - share) * ties)
        return float(np.sum(self.of_events(arm) - share) / math.sqrt(variance)) if variance else 0.0


class CoxFit(NamedTuple):
    beta: Array
    covariance: Array
    log_likelihood: float


def fit_cox(sets: RiskSets, x: Array, held: float | None = None, ridge: float = _RIDGE) -> CoxFit:
    """Maximise the partial likelihood. The first coefficient is `held` at a value, if given."""
    beta, free = np.zeros(x.shape[1]), slice(0 if held is None else 1, None)
    beta[0] = held or 0
    ridges = np.diag([ridge, *[_RIDGE] * (len(beta) - 1)])
    for _ in range(_MOST_STEPS):
        log_likelihood, residuals, covariances = sets.terms(x, beta)
        information = covariances.sum(axis=0) + ridges
        gradient = (residuals.sum(axis=0) - ridges @ beta)[free]
        step = np.linalg.solve(information[free, free], gradient)
        if gradient @ step < 1e-14:
            return CoxFit(beta, np.linalg.inv(information).astype(float), log_likelihood)
        beta[free] += step / max(np.abs(step).max(), 1)
    raise ConvergenceError("Cox's model did not converge, so it gives no result.")


def proportional_hazards_p(sets: RiskSets, x: Array, beta: Array) -> float:
    """Test whether the first coefficient drifts with the rank of time, by its score test."""
    _, residuals, covariances = sets.terms(x, beta)
    ranks = (
        np.searchsorted(sets.times, sets.times) + np.searchsorted(sets.times, sets.times, "right")
    ) / 2
    ranks = (ranks - ranks.mean()) / len(ranks)
    across, whole = ranks @ covariances[:, 0], covariances.sum(axis=0) + _RIDGE * np.eye(len(beta))
    variance = ranks**2 @ covariances[:, 0, 0] - across @ np.linalg.solve(whole, across)
    return (
        float(special.chdtrc(1, (ranks @ residuals[:, 0]) ** 2 / variance))
        if variance > 1e-9
        else 1.0
    )


def _risk_table(time: Array, event: Mask) -> tuple[Array, Array]:
    """Give the distinct times of events, and the share of those at risk who had one at each."""
    times, counts = np.unique(time[event], return_counts=True)
    return times, counts / at_risk(time, times)


def at_risk(time: Array, times: Array) -> Array:
    return (len(time) - np.searchsorted(np.sort(time), times)).astype(float)


def kaplan_meier(time: Array, event: Mask, times: Array) -> Array:
    own, shares = _risk_table(time, event)
    return np.append(1, np.cumprod(1 - shares))[np.searchsorted(own, times, "right")]


def martingale_residuals(time: Array, event: Mask) -> Array:
    """Give each patient's events, less those that Nelson and Aalen's hazard gives their time."""
    own, shares = _risk_table(time, event)
    return event - np.append(0, np.cumsum(shares))[np.searchsorted(own, time, "right")]


def concordance(time: Array, event: Mask, risk: Array) -> float:
    """Give Harrell's C, on at most 4,000 patients who are spread evenly through the rows."""
    some = np.linspace(0, len(time) - 1, min(len(time), _MOST_COMPARED)).astype(int)
    time, event, risk = time[some], event[some], risk[some]
    later = (time > time[event, None]) | ((time == time[event, None]) & ~event)
    higher, tied = (
        np.sum(later & each) for each in (risk[event, None] > risk, risk[event, None] == risk)
    )
    return float((higher + tied / 2) / later.sum()) if later.any() else 0.5
