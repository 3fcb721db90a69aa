"""What ordinary ANCOVA would leave unexplained, to show what the score adds to it."""

import math

import numpy as np

from procova_core.core.checked import CheckedModel
from procova_core.history.rows import PatientRows
from procova_core.history.terms import as_matrix, residual_variance

_MOST_ROWS = 20_000
_FEWEST_DEGREES = 5


class Ancova(CheckedModel):
    columns: tuple[str, ...]
    """The columns that ANCOVA adjusts for, in place of the score."""
    terms: int
    """How many coefficients the columns take."""
    sd_ratio: float
    """ANCOVA's residual SD, over that about the score's line."""


def fit_ancova(rows: PatientRows) -> Ancova | None:
    """Fit ANCOVA to the historical rows, where their source names columns for it."""
    if not (columns := rows.observations.source.ancova_columns(rows)):
        return None
    valued = np.flatnonzero(~np.isnan(rows.outcome))
    some = valued[np.linspace(0, len(valued) - 1, min(len(valued), _MOST_ROWS)).astype(int)]
    matrix = as_matrix(((name, values[some]) for name, values in columns.items()), len(some))
    own, terms = residual_variance(rows.outcome[some], matrix)
    scored, _ = residual_variance(rows.outcome[some], rows.score[some, None])
    if len(some) - terms <= _FEWEST_DEGREES or own <= 1e-12 * scored:
        return None
    return Ancova(columns=tuple(columns), terms=terms, sd_ratio=math.sqrt(own / scored))
