"""Whether a saved history is still what was computed from the data.

The seal is a plain digest. It shows an edit, and does not stop a forger: the data do that.
"""

import hashlib
import json
import math
from typing import Any

from procova_core.history.saved import HistoryRecord

# These can be 0 but for rounding, so they are compared on the outcome's scale.
_LOCATIONS = {"outcome_mean", "score_mean", "beta0", "intercept", "coefficients", "leaves", "mean"}
_LOCATIONS |= {"level", "score_sd"}
_TOLERANCE = 1e-5


def _digest(record: HistoryRecord) -> str:
    # Without defaults, so that a key which a later version adds breaks no seal.
    content = record.model_dump(mode="json", exclude={"seal"}, exclude_defaults=True)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def sealed(record: HistoryRecord) -> HistoryRecord:
    return record.replace(seal=_digest(record))


def seal_is_broken(record: HistoryRecord) -> bool:
    """Plans saved by version 1.0 have no seal."""
    return record.seal is not None and record.seal != _digest(record)


def agrees(saved: HistoryRecord, rebuilt: HistoryRecord) -> bool:
    """Tell whether two records agree in every saved number that decides a result."""
    slack = _TOLERANCE * rebuilt.summary.outcome_sd

    def close(one: Any, other: Any, key: str) -> bool:
        if isinstance(one, dict) and isinstance(other, dict):
            return all(close(one[name], other[name], name) for name in one.keys() & other.keys())
        if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
            return all(close(a, b, key) for a, b in zip(one, other, strict=True))
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=slack * (key in _LOCATIONS))
        return bool(one == other)

    before, now = saved.to_saved(), rebuilt.to_saved()
    return all(
        close(before[key], now[key], key)
        for key in rebuilt.decide_results
        if key in before and key in now
    )
