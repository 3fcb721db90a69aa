"""The design's extra terms, tried on the historical rows. The live figures leave them out."""

import numpy as np
import pandas as pd
from scipy import special

from procova_core.core.base import Progress, no_progress
from procova_core.core.cache import cached
from procova_core.core.checked import CheckedModel
from procova_core.core.errors import InputError
from procova_core.design.stress import StressResult, stressed
from procova_core.files.column_names import NoSuchColumn
from procova_core.history.controls import History
from procova_core.history.regression import MIN_PATIENTS
from procova_core.history.terms import TermRows, as_matrix, residual_variance
from procova_core.plan.plan import Plan

# Terms that explain more of the residual variance than this, and beyond chance, explain much.
_MUCH, _SIGNIFICANCE_LEVEL = 0.1, 0.01
_MOST_ROWS_FITTED = 20_000


class TermsCheck(CheckedModel):
    """The performance with the extra terms and without, in the same resampled trials."""

    with_terms: StressResult
    """The planned analysis. PROCOVA has the same terms."""
    without_terms: StressResult
    """The model of the live figures."""
    n: int
    """The historical patients who have every column, and so were resampled."""


def _term_rows(
    history: History, names: tuple[str, ...], as_categories: tuple[str, ...]
) -> TermRows:
    rows = history.require_rows("Checking the extra terms")
    try:
        columns = rows.origin.columns(names, as_categories)
    except NoSuchColumn as error:
        raise InputError(
            f'The history has no column "{error.column}", so the full model cannot be checked on '
            "its rows.",
            "If it has that column under another name, rename it.",
        ) from None
    complete = np.all([np.ones(len(rows), bool), *map(pd.notna, columns.values())], axis=0)
    if (n := int(complete.sum())) < MIN_PATIENTS:
        raise InputError(
            f"Only {n} historical patients have every column that the design adjusts for, so the "
            "full model cannot be checked on them."
        )
    return TermRows(complete, as_matrix(((k, v[complete]) for k, v in columns.items()), n))


@cached
def terms_check(plan: Plan, *, progress: Progress = no_progress) -> TermsCheck:
    """Raises `InputError` with the reason, where the history does not allow it."""
    design = plan.design
    columns = _term_rows(plan.history, design.adjust_for, design.as_categories)
    width, first = columns.matrix.shape[1], sum(design.looks[0])
    if width > min(plan.endpoint.most_columns, first - 7):
        raise InputError(
            f"The columns make {width} terms, which is too many to check in trials of {first:,} "
            "patients.",
            "Group their categories, or adjust for fewer.",
        )
    trials = plan.endpoint.with_terms(columns, progress)
    return TermsCheck(
        with_terms=stressed(plan, trials.with_terms),
        without_terms=stressed(plan, trials.without_terms),
        n=len(columns.matrix),
    )


def much_explained(plan: Plan) -> float | None:
    """The share of history's residual variance that the columns explain, where that is much."""
    design = plan.design
    if not design.adjust_for or plan.history.rows is None:
        return None
    return _much_explained(plan.history, design.adjust_for, design.as_categories)


@cached
def _much_explained(
    history: History, names: tuple[str, ...], as_categories: tuple[str, ...]
) -> float | None:
    try:
        rows, columns = history.require_rows(""), _term_rows(history, names, as_categories)
    except InputError:
        return None
    some = slice(None, None, 1 + len(columns.matrix) // _MOST_ROWS_FITTED)
    outcome, score = (x[columns.complete][some] for x in (rows.working_outcome, rows.score))
    before, _ = residual_variance(outcome, score[:, None])
    after, terms = residual_variance(outcome, np.column_stack([score, columns.matrix[some]]))
    if terms < 2 or (df := len(outcome) - 1 - terms) < 1 or before == 0:
        return None
    p = special.betainc(df / 2, (terms - 1) / 2, min(after * df / (before * (len(outcome) - 2)), 1))
    return 1 - after / before if after < (1 - _MUCH) * before and p < _SIGNIFICANCE_LEVEL else None
