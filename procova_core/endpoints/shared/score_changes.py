"""How the score may differ from history's, whatever the outcome."""

from procova_core.core.base import Range
from procova_core.endpoints.interface.trials import StressFactor

SCORE_CHANGES = {
    "slope": StressFactor(
        subject="Score's slope",
        unit="× history",
        phrase="a slope {} times history's",
        unchanged=1.0,
        span=Range(0, 2, log=False),
        small=0.21,
        examples={f"Slope × {ratio}": ratio for ratio in (0.5, 1.5)},
    ),
    "score_mean": StressFactor(
        subject="Mean score",
        unit="SDs from history",
        phrase="a mean score {} SDs from history's",
        unchanged=0.0,
        span=Range(-1, 1, log=False),
        small=0.21,
        examples={"Mean score − 0.5 SD": -0.5, "Mean score + 0.5 SD": 0.5},
    ),
    "score_sd": StressFactor(
        subject="Score's SD",
        unit="× history",
        phrase="a score whose SD is {} times history's",
        unchanged=1.0,
        span=Range(0.5, 2),
        small=0.15,
        examples={f"Score's SD × {ratio}": ratio for ratio in (0.7, 1.4)},
    ),
}
