"""Each study's level and slope, in a form that studies with few events, or none, also have.

A study's own fit may not exist, and where events are few its error depends on its
estimate, which biases a pooled mean. So each likelihood is taken as normal about the study's
shrunken value, as in penalised quasi-likelihood. For a study with many events that is its own fit.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from procova_core.core.base import Array, Positions
from procova_core.endpoints.glm.summary import GlmSummary
from procova_core.engines.glm.newton import ConvergenceError
from procova_core.history.privacy import MIN_GROUP
from procova_core.history.studies import (
    Studies,
    Study,
    between_study_sd,
    compared,
    large_enough_to_describe,
)

# The between-study SD can flip to 0 and back. Steps are damped once that has had time to show.
_UNDAMPED_ROUNDS, _MOST_ROUNDS = 60, 600


def describe_rows(
    outcome: Array,
    score: Array,
    study: pd.Categorical,
    whole: GlmSummary,
    offset: Array | None = None,
) -> Studies:
    sizes = np.bincount(study.codes, minlength=len(study.categories))
    described = large_enough_to_describe(sizes)
    kept = sizes[study.codes] >= MIN_GROUP
    codes = np.searchsorted(described, study.codes[kept])
    names, patients = list(study.categories[described]), np.ones(len(codes))
    each = _described(
        names,
        codes,
        patients,
        outcome[kept],
        score[kept],
        whole,
        0 if offset is None else offset[kept],
    )
    return compared(each, int(np.count_nonzero(sizes)))


def describe_counts(
    counts: Sequence[Any], whole: GlmSummary, offset: Callable[[Any], float] = lambda _: 0
) -> Studies:
    kept = [study for study in counts if study.n >= MIN_GROUP]
    patients, events = np.array([(s.n, s.events) for s in kept], dtype=float).reshape(-1, 2).T
    names, codes = [study.study for study in kept], np.arange(len(kept))
    offsets = np.array(list(map(offset, kept)))
    return compared(
        _described(names, codes, patients, events, 0 * events, whole, offsets), len(counts)
    )


def _described(
    names: Sequence[str],
    codes: Positions,
    patients: Array,
    events: Array,
    score: Array,
    whole: GlmSummary,
    log_exposure: Array | float,
) -> list[Study]:
    if not names:
        return []
    family = whole.family

    def totals(values: Array) -> Array:
        return np.bincount(codes, values).astype(float)

    def linearised(offset: Array, x: Array, among: Positions) -> Callable:
        def score_and_information(values: Array) -> tuple[Array, Array]:
            own = np.zeros(len(names))
            own[among] = values
            first, second = family.derivatives(
                events, patients, family.mean(offset + own[codes] * x)
            )
            found = totals(x * first), totals(x * x * second)
            return found[0][among], np.maximum(found[1][among], 1e-12)

        return score_and_information

    pooled, everyone = whole.eta(score) + log_exposure, np.arange(len(names))
    levels, level_ses, shrunken = _working(linearised(pooled, 1 + 0 * score, everyone), len(names))
    at_own_level = pooled + shrunken[codes]
    weights = family.information(family.mean(at_own_level)) + 1e-12
    standard = (score - (totals(weights * score) / totals(weights))[codes]) / whole.score_sd
    varied = np.flatnonzero(totals(standard**2) > 1e-12)
    slopes: dict[int, dict[str, float]] = {}
    if len(varied):
        values, errors, _ = _working(linearised(at_own_level, standard, varied), len(varied))
        slopes = {
            at: {"slope": whole.beta2 + value / whole.score_sd, "slope_se": se / whole.score_sd}
            for at, value, se in zip(varied.tolist(), values, errors, strict=True)
        }
    sizes, seen = totals(patients), totals(events)
    return [
        Study.from_dict(
            {
                "name": name,
                "n": round(sizes[at]),
                "events": round(seen[at]),
                "beta0": whole.level + levels[at],
                "beta0_se": level_ses[at],
                "slope": None,
                "residual_sd": whole.residual_sd,
            }
            | slopes.get(at, {})
        )
        for at, name in enumerate(names)
    ]


def _working(
    score_and_information: Callable[[Array], tuple[Array, Array]], count: int
) -> tuple[Array, Array, Array]:
    """Give each study's working estimate, its standard error, and the shrunken value
    behind them.
    """
    at = np.zeros(count)
    for done in range(1, _MOST_ROUNDS):
        score, information = score_and_information(at)
        estimates, variances = at + score / information, 1 / information
        spread = between_study_sd(estimates, variances) ** 2 if count > 1 else 0
        mean = np.average(estimates, weights=1 / (variances + spread))
        step = mean + (estimates - mean) * spread / (spread + variances) - at
        if np.abs(step).max() < (1e-7 if done < _UNDAMPED_ROUNDS else 1e-3):
            return estimates, np.sqrt(variances), at
        at = at + np.clip(step, -0.5, 0.5) * (1 if done < _UNDAMPED_ROUNDS else 0.2)
    raise ConvergenceError("The fit of how the studies differ did not converge.")
