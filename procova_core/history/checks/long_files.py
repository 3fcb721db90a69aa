"""Seeing from a table's structure that its rows are visits, whatever its columns are called."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array, Mask, Positions
from procova_core.history import names
from procova_core.history.outcome_values import MOST_VALUES, few_values, indicator
from procova_core.history.prepare.columns import FileColumn
from procova_core.history.prepare.identity import shared_codes
from procova_core.history.prepare.table import PreparedTable

_MAX_CELLS = 2_000_000
_FEW_ROWS = 20_000
_FEWEST_PATIENTS = 5
_MOST_VISITS = 60
# So many pairs of rows would share a value by chance that none doing so is by design.
_FEWEST_CLASHES_EXPECTED = 7
_ALIKE_OUTCOMES = 0.35
# The ending must be a word of its own, or follow one that names a patient: "uric acid" is no ID.
_ID_LIKE = re.compile(
    r"(\b|pt|pat|case|rand|record|study|trial|sub|unique|\b[prsu])(id|no|nr|num|number|code|key)$"
    r"|subj|patient|person|proband|particip"
)
_CLUSTER_LIKE = re.compile(r"site|cent(re|er)|clinic|hospital|block|strat|pair|famil|country")


class LongFile(NamedTuple):
    id_column: str
    certain: bool


def find_long_file(
    table: PreparedTable, rows: Mask, outcome: str, baseline: Sequence[str]
) -> LongFile | None:
    """A column whose repeats behave as one patient's visits do.

    Three signs tell a patient from a site or an age: the `baseline` columns never change within
    it, another column numbers its rows, and its outcomes are alike.
    """
    roles = set(map(table.find, (outcome, *baseline)))
    others = [c for c in table.columns if c not in roles and not _is_measured(table, c)]
    others.sort(key=lambda c: not (_is_id_like(c) or names.columns_named(names.VISIT, [c])))
    codes = {
        column: shared_codes([table.identifiers(column)])[0][rows]
        for column in others[: max(2, _MAX_CELLS // table.n_rows)]
    }
    sizes = {column: np.bincount(values[values >= 0]) for column, values in codes.items()}
    counts = {column: np.count_nonzero(size) for column, size in sizes.items()}
    visits = [column for column in codes if 2 <= counts[column] <= _MOST_VISITS]
    n_rows, found = np.count_nonzero(rows), []
    for column, patients in codes.items():
        n_patients, n_known = counts[column], sizes[column].sum()
        if not max(_FEWEST_PATIENTS, n_rows / _MOST_VISITS / 10) <= n_patients <= n_known - 5:
            continue
        if n_known < 0.9 * n_rows:
            continue
        if not _is_id_like(column) and _has_fractions(table, column):
            continue
        visit = next((v for v in visits if _numbers_rows(patients, codes[v])), None)
        together = np.count_nonzero(np.diff(patients)) < 1.1 * n_patients
        if not (visit or together or _is_id_like(column)):
            continue
        fixed = _baseline_is_fixed(table, rows, patients, baseline)
        alike = _outcomes_are_alike(_as_numbers(table, outcome, rows), patients)
        named = _is_id_like(column) and not _CLUSTER_LIKE.search(column.casefold())
        timed = bool(visit and names.sounds_like_time(visit))
        if fixed and (visit or named):
            found.append(LongFile(column, certain=bool(visit)))
        elif (visit and (alike or (timed and named))) or (
            alike and (named or (fixed and together))
        ):
            found.append(LongFile(column, certain=False))
    return max(found, key=lambda one: (one.certain, counts[one.id_column]), default=None)


def _is_measured(table: PreparedTable, column: str) -> bool:
    """Fractions that seldom repeat number neither patients nor visits, and are slow to compare."""
    own = table[column]
    if table.n_rows < _FEW_ROWS or not isinstance(own, FileColumn):
        return False
    head = own.table.preview(1_000, [own.name])[own.name]
    return head.dtype == float and (head % 1 > 0).mean() > 0.5 and head.nunique() > 900


def _has_fractions(table: PreparedTable, column: str) -> bool:
    """Tell a measurement, such as a dose, from a patient's number."""
    values = table.categories(column).categories[:1_000]
    return table.is_numeric(column) and values.str.contains(".", regex=False).mean() > 0.2


def _as_numbers(table: PreparedTable, outcome: str, rows: Mask) -> Array:
    most = 2 if table.is_numeric(outcome) else MOST_VALUES
    if values := few_values([table], outcome, [rows], most):
        return indicator(table, outcome, values[:1])[rows]
    return table.numbers(outcome, rows)


def _is_id_like(column: str) -> bool:
    return bool(_ID_LIKE.search(names.as_words(column)))


def _numbers_rows(patients: Positions, visits: Positions) -> bool:
    """Next to no patient has a visit twice, and that is beyond chance."""
    known = (patients >= 0) & (visits >= 0)
    if np.count_nonzero(known) < 0.9 * len(known):
        return False
    patients, visits = patients[known], visits[known]
    expected = _pairs(patients) * _pairs(visits) / (len(visits) * (len(visits) - 1) / 2)
    if expected < _FEWEST_CLASHES_EXPECTED:
        return False
    return _pairs(patients * (visits.max() + 1) + visits) <= 0.03 * expected


def _pairs(codes: Positions) -> float:
    sizes = np.unique(codes, return_counts=True)[1]
    return float(sizes @ (sizes - 1) / 2)


def _baseline_is_fixed(
    table: PreparedTable, rows: Mask, patients: Positions, baseline: Sequence[str]
) -> bool:
    """Tell whether the baseline is fixed within patients, by a column that mostly tells
    them apart.
    """
    order = np.argsort(patients, kind="stable")
    order = order[patients[order] >= 0]
    same_patient = np.diff(patients[order]) == 0
    for column in filter(table.is_numeric, baseline):
        values = table.numbers(column, rows)[order]
        steps, distinct = np.diff(values), len(np.unique(values[~np.isnan(values)]))
        within = steps[same_patient & ~np.isnan(steps)]
        if distinct < _FEWEST_PATIENTS or len(within) < 5 or np.mean(within == 0) < 0.95:
            continue
        # If it only rises or only falls, the table is sorted by it, and it repeats by chance.
        if (steps[~same_patient] > 0).any() and (steps[~same_patient] < 0).any():
            return True
    return False


def _outcomes_are_alike(outcome: Array, patients: Positions) -> bool:
    """The intraclass correlation is high, and beyond chance."""
    from scipy.special import fdtrc

    known = (patients >= 0) & ~np.isnan(outcome)
    outcome, group = outcome[known], np.unique(patients[known], return_inverse=True)[1]
    sizes = np.bincount(group)
    n, k = len(outcome), len(sizes)
    if k < 2 or n <= k or not np.ptp(outcome):
        return False
    outcome = (outcome - outcome.mean()) / np.ptp(outcome)
    means = np.bincount(group, outcome) / sizes
    within = max(float(np.sum((outcome - means[group]) ** 2)) / (n - k), 1e-12)
    ratio = float(sizes @ means**2) / (k - 1) / within
    correlation = (ratio - 1) / (ratio - 1 + n / k)
    return correlation > _ALIKE_OUTCOMES and fdtrc(k - 1, n - k, ratio) < 1e-4
