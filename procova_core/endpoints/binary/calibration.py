"""A binary history's calibration, and the warnings on its fit."""

import math
from collections.abc import Iterator

import numpy as np

from procova_core.core.base import Z95, Array
from procova_core.core.messages import Message
from procova_core.endpoints.binary.summary import LogisticSummary
from procova_core.endpoints.glm.summary import as_points
from procova_core.engines.glm.binomial import BINOMIAL
from procova_core.history.saved import DataWarning

_FEW_EVENTS = 30
_MOST_GROUPS, _EVENTS_A_GROUP = 10, 8
_MISFIT = 0.01


def calibration(summary: LogisticSummary) -> Array:
    """Give the patients, their events and the events expected, in groups of neighbouring scores."""
    groups, rarer = summary.groups, min(summary.events, summary.n - summary.events)
    expected = BINOMIAL.mean(summary.eta(as_points(groups)[0])).reshape(2, -1).mean(axis=0)
    rows = np.array([(g.n, g.events, g.n * p) for g, p in zip(groups, expected, strict=True)])
    count = min(_MOST_GROUPS, max(3, rarer // _EVENTS_A_GROUP))
    middles = (np.cumsum(rows[:, 0]) - rows[:, 0] / 2) / summary.n
    starts = np.unique((count * middles).astype(int), return_index=True)[1]
    return np.add.reduceat(rows, starts).T


def wilson_interval(events: Array, n: Array) -> tuple[Array, Array]:
    """Give Wilson's 95% interval for each rate."""
    centre = (events + Z95**2 / 2) / (n + Z95**2)
    half = Z95 * np.sqrt(events * (n - events) / n + Z95**2 / 4) / (n + Z95**2)
    return np.clip(centre - half, 0, events / n), np.clip(centre + half, events / n, 1)


def rate_warnings(summary: LogisticSummary, *, is_given: bool) -> Iterator[DataWarning]:
    if (rarer := min(summary.events, summary.n - summary.events)) < _FEW_EVENTS:
        which = "with" if rarer == summary.events else "without"
        yield DataWarning(
            code="few_events",
            message=Message(
                f"Only {rarer} historical patients are {which} the event, so the rate and the "
                "score's worth are both uncertain, and power may be well off.",
                "Add patients, or try the design at other control rates.",
            ),
        )
    if summary.auc is None:
        return
    slope_se = math.sqrt(summary.residual_variance / summary.score_sum_squares)
    if is_given and abs(summary.beta2) < 2 * slope_se:
        yield DataWarning(
            code="weak_score",
            message=Message(
                f"The score's AUC is {summary.auc:.2f}, which could be chance, so expect no "
                "gain from adjusting for it.",
                "Choose a better score, or fit one from covariates.",
            ),
        )
    if _misfit(summary) < _MISFIT:
        yield DataWarning(
            code="score_not_linear",
            message=Message(
                "The rates in groups of the score stray from the fitted line by more than chance "
                f"(Hosmer and Lemeshow's p is under {_MISFIT}), and simulated trials follow the "
                "line.",
                "Look at the calibration plot. Give the score on another scale, or fit one.",
            ),
        )


def _misfit(summary: LogisticSummary) -> float:
    from scipy.special import chdtrc

    n, events, expected = calibration(summary)
    # Below one expected case, a group's χ² term is far from its approximation.
    statistic = np.sum((events - expected) ** 2 / np.maximum(expected * (1 - expected / n), 1))
    return float(chdtrc(len(n) - 2, statistic)) if len(n) > 2 else 1.0
