"""Small simulated histories, built through the real CSV reader."""

from pathlib import Path

import numpy as np
import pandas as pd

from procova_core.files import read_table
from procova_core.history.controls import build_history
from procova_core.plan.blocks import history_source

ROOT = Path(__file__).resolve().parents[2]


def patients(n=100, seed=0, slope=1.0):
    rng = np.random.default_rng(seed)
    score = rng.normal(20, 4, n)
    return pd.DataFrame({"m": score, "y": 1 + slope * score + rng.normal(0, 3, n)})


def long_study(seed=0, n=150):
    """The long table, shuffled and with rows lost; the patients' table; and the two as one."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame({"USUBJID": [f"S-{i}" for i in range(n)], "AGE": rng.integers(40, 90, n)})
    people["ARM"] = rng.choice(["Placebo", "Low", "High"], n)
    level, parts = rng.normal(140, 12, n), []
    for code in ("SBP", "DBP"):
        for visit in ("Baseline", "Week 4", "Week 12"):
            value = (level - 50 * (code == "DBP") + rng.normal(0, 6, n)).round(1)
            parts.append(people[["USUBJID"]].assign(PARAMCD=code, VISIT=visit, AVAL=value))
    long = pd.concat(parts).sample(frac=0.95, random_state=seed)
    wide = long[long.PARAMCD == "SBP"].pivot(index="USUBJID", columns="VISIT", values="AVAL")
    wide = wide.rename(columns={"Baseline": "BASE", "Week 12": "AVAL"}).reset_index()
    return long, people.sample(frac=1, random_state=seed), wide.merge(people)


def table_of(frame, name="controls.csv", **csv_options):
    return read_table(frame.to_csv(index=False, **csv_options).encode(), name)


def source_of(**settings):
    score = {} if "covariates" in settings else {"score": "m"}
    return history_source({"file": "controls.csv", "outcome": "y"} | score | settings)


def history_of(frame, previous=None, **settings):
    return build_history([table_of(frame)], source_of(**settings), previous=previous)


def pooled(tables, **settings):
    return build_history(tables, source_of(file=[table.name for table in tables], **settings))


def warnings_of(history):
    return {warning.code: warning.message for warning in history.record.warnings}
