"""The independent patient-level simulation, and how results are held against it."""

from functools import cache

import numpy as np

from procova_core.endpoints.continuous.checks.look_rows import simulate as simulate_looks
from procova_core.endpoints.continuous.checks.patient_rows import (
    components,
    conjugate_update,
    fit,
    history_facts,
    normal_rows,
    simulate,
)
from procova_core.endpoints.continuous.checks.study_rows import learnt_facts, new_study_rows

__all__ = [
    "components",
    "fit",
    "history_facts",
    "learnt_facts",
    "new_study_rows",
    "normal_rows",
    "simulate",
    "simulate_looks",
]


def resampled_rows(outcome, score):
    def draw(rng, shape, treated):
        rows = rng.choice(len(outcome), shape)
        return outcome[rows], score[rows]

    return draw


@cache
def _folded_arm(patients, trials, seed):
    """For each trial's rows of (1, score, error), three rows with the same sums of products."""
    rng, rows, folded = np.random.default_rng(seed), np.ones((3, patients)), []
    for _ in range(trials):
        rng.standard_normal(out=rows[1:])
        folded.append(
            np.linalg.qr(rows.T, "r") if patients < 10 else np.linalg.cholesky(rows @ rows.T).T
        )
    return np.array(folded)


def simulate_large(facts, design, prior, *, shift, effect, trials):
    """Patient by patient too, but each arm's rows are drawn once and serve every setting."""
    sizes = design["n_treated"], design["n_control"]
    arms = [_folded_arm(size, trials, seed) for seed, size in enumerate(sizes)]
    one, score, error = np.moveaxis(np.concatenate(arms, axis=1), -1, 0)
    treated, score = one * np.repeat([1, 0], 3), score * facts["score_sd"]
    mean_score = (one * score).sum(axis=1, keepdims=True) / sum(sizes)
    y = (facts["beta0"] + shift - mean_score) * one + effect * treated + facts["slope"] * score
    y += np.sqrt(facts["variance"]) * error
    x = np.stack([one, treated, score - mean_score * one], axis=-1)
    return conjugate_update(x, y, sum(sizes), components(facts, prior, sum(sizes)), design)


def study_facts(outcome, score, study, h=0.25):
    columns = [np.asarray(column) for column in (outcome, score, study)]
    return history_facts(*columns[:2]) | {"learnt": learnt_facts(*columns, h)}


def level_from_chance(facts, outcome, score):
    """What the back-test takes off a study's outcomes, given the other studies' `facts`."""
    (mean, variance), own = facts["learnt"]["level"], np.asarray(outcome - score)
    kept = np.sqrt(variance / (variance + own.var(ddof=1) / len(own)))
    return (1 - kept) * (own.mean() - mean)


def assert_agrees(value, per_trial, se=0.0):
    """Within four standard errors of the two simulations together."""
    spread = per_trial.var()
    if per_trial.dtype == bool:
        spread = max(spread, value * (1 - value), 1 / len(per_trial))
    tolerance = 4 * np.sqrt(spread / len(per_trial) + se**2) + 1e-12
    assert abs(value - per_trial.mean()) <= tolerance, (value, per_trial.mean(), tolerance)
