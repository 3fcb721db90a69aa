"""Small simulated histories, built through the real CSV reader."""

from pathlib import Path

import numpy as np
import pandas as pd

from procova_core.data.files import read_table
from procova_core.data.history import build_history
from procova_core.data.source import HistorySource

ROOT = Path(__file__).resolve().parents[2]


def patients(n=100, seed=0, slope=1.0):
    rng = np.random.default_rng(seed)
    score = rng.normal(20, 4, n)
    return pd.DataFrame({"m": score, "y": 1 + slope * score + rng.normal(0, 3, n)})


def table_of(frame, name="controls.csv", **csv_options):
    return read_table(frame.to_csv(index=False, **csv_options).encode(), name)


def source_of(**settings):
    score = {} if "covariates" in settings else {"score": "m"}
    return HistorySource.from_dict({"file": "controls.csv", "outcome": "y"} | score | settings)


def history_of(frame, previous=None, **settings):
    return build_history([table_of(frame)], source_of(**settings), previous=previous)


def pooled(tables, **settings):
    return build_history(tables, source_of(file=[table.name for table in tables], **settings))


def warnings_of(history):
    return {warning.code: warning.message for warning in history.record.warnings}
