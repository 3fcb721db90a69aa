"""Write simulated placebo arms of six studies. No real patient is behind any row."""

from pathlib import Path

import numpy as np
import pandas as pd

STUDY_SIZES = (120, 90, 75, 110, 60, 145)
BETWEEN_STUDY_SD = 0.8
RESIDUAL_SD = 5.0


def simulate() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    n = sum(STUDY_SIZES)
    study = np.repeat(np.arange(len(STUDY_SIZES)), STUDY_SIZES)
    age = rng.normal(72, 7, n).round()
    baseline = rng.normal(24, 6, n).round(1)
    carrier = rng.random(n) < 0.45
    # The true expected worsening, so the score has slope 1 and no bias.
    score = (5 + 0.55 * (baseline - 24) - 0.15 * (age - 72) + 2.5 * (carrier - 0.45)).round(2)
    shift = rng.normal(0, BETWEEN_STUDY_SD, len(STUDY_SIZES))[study]
    return pd.DataFrame(
        {
            "patient_id": [f"SIM-{number:03d}" for number in range(1, n + 1)],
            "study": [f"Simulated {'ABCDEF'[code]}" for code in study],
            "age": age.astype(int),
            "sex": rng.choice(["F", "M"], n),
            "carrier": np.where(carrier, "Yes", "No"),
            "baseline": baseline,
            "score": score,
            "outcome": (score + shift + rng.normal(0, RESIDUAL_SD, n)).round(1),
        }
    )


if __name__ == "__main__":
    path = Path(__file__).with_name("simulated_studies.csv")
    simulate().to_csv(path, index=False, lineterminator="\n")
