"""The independent patient-level simulation, and how results are held against it."""

import numpy as np

from procova_core.validation.patient_rows import (
    components,
    fit,
    history_facts,
    normal_rows,
    simulate,
)

__all__ = ["components", "fit", "history_facts", "normal_rows", "simulate"]


def resampled_rows(outcome, score):
    def draw(rng, shape, treated):
        rows = rng.choice(len(outcome), shape)
        return outcome[rows], score[rows]

    return draw


def assert_agrees(value, per_trial, se=0.0):
    """Within four standard errors of the two simulations together."""
    spread = per_trial.var()
    if per_trial.dtype == bool:
        spread = max(spread, value * (1 - value), 1 / len(per_trial))
    tolerance = 4 * np.sqrt(spread / len(per_trial) + se**2) + 1e-12
    assert abs(value - per_trial.mean()) <= tolerance, (value, per_trial.mean(), tolerance)
