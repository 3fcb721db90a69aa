"""Trials with interim looks, patient by patient and look by look. Shares no code with the rest."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from procova_core.core.base import Array
from procova_core.endpoints.continuous.checks.patient_rows import Draw, components, fit, normal_rows

_Values = Mapping[str, Any]


def _run(probabilities: Array, thresholds: Sequence[float], bounds: Sequence[float]) -> tuple:
    """Give each trial's last look, and whether it succeeded there."""
    ends, success = np.full(probabilities.shape[1], -1), np.zeros(probabilities.shape[1], bool)
    for look, (own, threshold, bound) in enumerate(
        zip(probabilities, thresholds, bounds, strict=True)
    ):
        running = ends < 0
        success |= running & (own > threshold)
        ends[running & ((own > threshold) | (own < bound) | (look == len(bounds) - 1))] = look
    return ends, success


def simulate(
    facts: _Values,
    design: _Values,
    prior: _Values,
    thresholds: Sequence[float],
    *,
    shift: Any = 0.0,
    effect: Any = 0.0,
    draw: Draw | None = None,
    trials: int = 10_000,
    seed: int = 0,
) -> dict[str, Array]:
    """Give each trial's results where it stops.

    Those whose names end in "_free" ignore futility.
    """
    rng, n1, n0 = np.random.default_rng(seed), design["n_treated"], design["n_control"]
    treated = np.repeat([1.0, 0.0], [n1, n0])
    outcome, score = (draw or normal_rows(facts))(rng, (trials, n1 + n0), treated)
    outcome = outcome + np.reshape(shift, (-1, 1)) + np.reshape(effect, (-1, 1)) * treated
    parts, looks, sizes = components(facts, prior, n1 + n0), [], []
    for fraction in [*(interim["fraction"] for interim in design["interims"]), 1]:
        seen = np.r_[: int(fraction * n1 + 0.5), n1 : n1 + int(fraction * n0 + 0.5)]
        looks.append(fit(outcome[:, seen], score[:, seen], treated[seen], parts, design))
        sizes.append(len(seen))
    each = {name: np.array([look[name] for look in looks]) for name in looks[0]}
    bounds = [*(interim.get("futility") or 0 for interim in design["interims"]), 0]
    found, df = dict[str, Any](), np.array(sizes)[:, None] - 3
    for prefix, probabilities in (
        ("", each["prob_benefit"]),
        ("procova_", stats.t.cdf(each["procova_t"], df)),
        ("procova_hc3_", stats.t.cdf(each["procova_hc3_t"], df)),
    ):
        ends, success = _run(probabilities, thresholds, bounds)
        free_ends, free = _run(probabilities, thresholds, [0] * len(bounds))
        own = {"look": ends, "success": success, "size": np.array(sizes)[ends]}
        own |= {"look_free": free_ends, "success_free": free}
        found |= {prefix + name: values for name, values in own.items()}
    at_stop = ("bias", "coverage", "variance_reduction", "informative_weight", "procova_error")
    return found | {name: np.choose(found["look"], each[name]) for name in at_stop}
