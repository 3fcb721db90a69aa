"""Telling totals, means and the like from patients, wherever they stand in a table.

A row is skipped only on two kinds of evidence: it looks unlike a patient's, and its numbers are a
statistic of other rows. The less odd it looks, the less likely the agreement must be by chance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procova_core.core.base import Mask
from procova_core.files.layout.row_features import RowFeatures, row_features
from procova_core.files.layout.row_statistics import (
    NO_FIT,
    Fit,
    RowGroup,
    is_plain_label,
    may_be_initials,
    named_statistics,
    rounding_slack,
)
from procova_core.files.parsed import Cells

_EDGE = 10
"""The most summary rows that may stand together."""
_LONG = 20_000
_MOST_ODD_ROWS, _MOST_OTHER_ROWS = 1_000, 60
_MOST_CELLS = 8_000_000
"""The work that one table may take, as cells of the blocks whose statistics are computed."""
# By oddness: the chance below which a row is skipped, and below which it is in doubt.
_CERTAIN = (1e-7, 1e-6, 1e-2)
_POSSIBLE = (5e-4, 5e-3, 0.5)
_USUAL_STATISTICS = ("sum", "mean", "sd")


class Summaries(NamedTuple):
    certain: NDArray[np.intp]
    possible: NDArray[np.intp]


def find_summaries(
    names: list[str], cells: list[Cells], numbers: NDArray[np.int64], settled: Mask
) -> Summaries:
    """The positions of the rows that are summaries, or may be. `settled` rows are patients."""
    if len(numbers) < 2 or (len(numbers) > _LONG and _has_ordinary_ends(names, cells)):
        return Summaries(*np.empty((2, 0), dtype=np.intp))
    search = _Search(row_features(names, cells), numbers, settled)
    search.run()
    return Summaries(np.flatnonzero(search.certain), np.flatnonzero(search.possible))


def _has_ordinary_ends(names: list[str], cells: list[Cells]) -> bool:
    """A long table is searched only if it starts or ends oddly, as one with subtotals does."""
    n = len(cells[0])
    rows = np.r_[:1_000, n - 1_000 : n]
    features = row_features(names, [column.take(rows) for column in cells])
    odd = (features.oddness > 0) | features.unusual
    ends = [0, -1]
    named = any(is_plain_label(features.labels[end].strip()) for end in ends)
    odd_end = (odd & ~features.identified)[ends].any() and odd.mean() < 0.005
    return not (named or odd_end or (features.oddness[ends] > 1).any())


class _Search:
    def __init__(self, features: RowFeatures, numbers: NDArray[np.int64], settled: Mask) -> None:
        self.features, self.settled, self.n = features, settled, len(numbers)
        self.after_gap = np.diff(numbers, prepend=numbers[0]) > 1
        self.certain, self.possible = np.zeros((2, self.n), dtype=bool)
        self.blocks: dict[bytes, RowGroup] = {}
        self.cells_left = _MOST_CELLS

        labels, codes, repeats = np.unique(features.labels, return_inverse=True, return_counts=True)
        self.oddness = np.where(features.identified, 0, features.oddness)
        self.named: dict[int, frozenset[str]] = {}
        self.plainly_named = np.zeros(self.n, dtype=bool)
        worth_reading = (features.oddness > 0) | ~features.identified
        like_a_patient = features.identified | (features.familiar & (features.oddness < 2))
        for code in np.unique(codes[worth_reading]):
            if statistics := named_statistics(label := labels[code].strip()):
                rows = np.flatnonzero(codes == code)
                if may_be_initials(label) and not is_plain_label(label):
                    rows = rows[~like_a_patient[rows]]
                self.named |= dict.fromkeys(rows.tolist(), statistics)
                self.plainly_named[rows] = is_plain_label(label) & ~features.opens_with_number[rows]
                self.oddness[rows] = features.oddness[rows] + 1
        self.oddness[self.plainly_named & (repeats[codes] == 1)] = 2
        self.oddness[settled] = 0
        self.suspect = self.oddness > 0
        # Totals in a table of bare numbers have nothing else to show.
        self.striking = features.unusual & ~features.identified & ~features.familiar & ~settled

    def run(self) -> None:
        position = np.arange(self.n)
        at_edge = (position < _EDGE) | (position >= self.n - _EDGE)
        by_gap = self.after_gap | np.roll(self.after_gap, -1)
        at_end = (position == 0) | (position == self.n - 1)
        unknown = ~self.features.identified & (at_end | ~self.features.familiar)
        plain = (at_edge | by_gap) & (unknown | self.features.unusual)
        rows = np.flatnonzero((self.suspect | self.striking | plain) & ~self.settled)
        first = np.lexsort((-self.oddness[rows], ~at_edge[rows]))
        count = min(int(np.sum(self.oddness > 1)), _MOST_ODD_ROWS) + _MOST_OTHER_ROWS
        rows = np.sort(rows[first[:count]])
        # A summary that is found no longer spoils the statistics that explain the next.
        for _ in range(3):
            before = self.certain.sum()
            self._judge(rows[~self.certain[rows]])
            self._extend_runs()
            if self.certain.sum() == before:
                break
        self._go_by_labels()
        self.possible &= ~self.certain

    def _judge(self, rows: NDArray[np.intp]) -> None:
        fits = {}
        for row in rows.tolist():
            fits[row] = fit = self._best_fit(row)
            self.certain[row] = self._is_certain(row, fit)
        # Among many odd rows that fit nothing, one will fit by chance.
        tries = 1 + sum(self.suspect[row] and fit.p_value > 0.1 for row, fit in fits.items())
        for row, fit in fits.items():
            oddness = min(self.oddness[row], 2)
            if not oddness:
                at_end = row in (0, self.n - 1) or self.after_gap[row]
                many = 1 if at_end else self.n
                is_usual = fit.whole and fit.statistic in _USUAL_STATISTICS
                self.possible[row] = is_usual and fit.p_value * many < _POSSIBLE[0]
            elif fit.whole and self.features.oddness[row] > 1 and not self.features.familiar[row]:
                self.possible[row] = tries < 4 or fit.p_value * tries < _POSSIBLE[2]
            elif fit.statistic in self.named.get(row, ()):
                self.possible[row] = fit.p_value * tries < _POSSIBLE[oddness if fit.whole else 1]
            elif fit.whole:
                self.possible[row] = fit.p_value * tries < _POSSIBLE[1]
        # Rows that each fit weakly are beyond chance together.
        weak = {
            row: fit.p_value
            for row, fit in fits.items()
            if self.suspect[row] and fit.whole and fit.p_value < 0.1
            if not (self.certain[row] or self.features.identified[row])
        }
        if len(weak) > tries and np.prod(list(weak.values())) < _CERTAIN[1]:
            self.certain[list(weak)] = True

    def _is_certain(self, row: int, fit: Fit) -> bool:
        features, oddness = self.features, min(self.oddness[row], 2)
        if not oddness:
            like_a_patient = features.identified[row] or features.familiar[row]
            can_be = fit.whole and not like_a_patient and self._stands_out(row, fit)
            return bool(can_be and fit.p_value < _CERTAIN[0])
        if fit.statistic in self.named.get(row, ()):
            if features.identified[row]:
                return fit.whole and fit.p_value < _CERTAIN[1]
            if self.plainly_named[row] or features.oddness[row] > 1:
                return fit.p_value < (0.3 if oddness == 2 else 1e-3)
            return fit.whole and fit.p_value < (1e-2 if oddness == 2 else 1e-3)
        if features.familiar[row] or features.identified[row] or features.oddness[row] < 2:
            oddness = 2 if self.plainly_named[row] and oddness == 2 else 1
        return fit.p_value < _CERTAIN[oddness] * (1 if fit.whole else 1e-3)

    def _stands_out(self, row: int, fit: Fit) -> bool:
        """A patient can lie at the mean, but not to more decimals than were measured."""
        return bool(self.features.unusual[row] or fit.statistic == "sum" or fit.p_value < 1e-14)

    def _best_fit(self, row: int) -> Fit:
        best = NO_FIT
        values, named = self.features.values[row], self.named.get(row, frozenset())
        if self.features.identified[row]:  # the numbering may have run on into a summary
            values = np.where(self.features.id_columns, np.nan, values)
        if np.isnan(values).all():
            return best
        slack = rounding_slack(values, self.features.usual_decimals)
        seen: set[RowGroup] = set()
        for members, tries in self._blocks_for(row):
            if (block := self._block(members)) and block not in seen:
                if not seen:  # a small block says little of how common a value is
                    least = block.p_values(values, slack)
                seen.add(block)
                fit = block.fit(values, slack, named, least)
                best = min(best, fit._replace(p_value=fit.p_value * tries))
                if best.p_value < 1e-14:
                    break
        return best

    def _blocks_for(self, row: int) -> Iterator[tuple[Mask, int]]:
        """The sets of rows that it might summarise, each with how many such sets are tried."""
        position = np.arange(self.n)
        others = ~self.certain & (position != row)
        odd = self.suspect | self.certain
        ordinary = others & ~odd
        for apart in (odd, odd | self.striking, self.certain):
            start, stop = self._run_around(row, apart)
            outside = others & ((position < start) | (position >= stop))
            yield outside & ~apart, 1
            if not (odd[row] or self.striking[row] or self.after_gap.any()):
                continue
            starts = np.flatnonzero(np.roll(apart, 1) | self.after_gap)
            above = starts[starts < start].max(initial=0)
            stops = np.flatnonzero(apart | self.after_gap)
            below = stops[stops > stop].min(initial=self.n)
            yield others & (position >= above) & (position < start), 1
            yield others & (position >= stop) & (position < below), 2
            yield outside, 1
        # Summaries beside it may look no odder than it does.
        for count in range(2, min(_EDGE, self.n // 3) + 1):
            if row >= self.n - count:
                yield others & (position < self.n - count), count
            elif row < count <= 4:
                yield others & (position >= count), count
        if self.suspect[row]:
            for codes in self.features.groupings[:4]:
                groups = np.unique(codes[ordinary & (codes >= 0)])
                for group in groups if len(groups) > 1 else ():
                    yield ordinary & (codes == group), 1 if codes[row] == group else len(groups)

    def _run_around(self, row: int, apart: Mask) -> tuple[int, int]:
        start, stop = row, row + 1
        while start > 0 and apart[start - 1]:
            start -= 1
        while stop < self.n and apart[stop]:
            stop += 1
        return start, stop

    def _block(self, members: Mask) -> RowGroup | None:
        key = np.packbits(members).tobytes()
        if key not in self.blocks and (count := np.count_nonzero(members)) > 1:
            size = count * self.features.values.shape[1]
            if self.cells_left > 0 or count < 1_000:
                self.cells_left -= size
                self.blocks[key] = RowGroup(self.features.values[members])
        return self.blocks.get(key)

    def _extend_runs(self) -> None:
        """Next to a summary, less evidence will do."""
        for step in (1, -1):
            for row in (np.flatnonzero(self.certain | self.possible) + step).tolist():
                while 0 <= row < self.n and self._joins(row, self.certain[row - step]):
                    row += step

    def _joins(self, row: int, beside_certain: bool) -> bool:
        features = self.features
        is_odd = self.oddness[row] > (features.familiar[row] and row not in self.named)
        like_a_patient = not is_odd and (features.identified[row] or features.familiar[row])
        if self.certain[row] or self.settled[row] or like_a_patient:
            return False
        fit = self._best_fit(row)
        as_named = fit.statistic in self.named.get(row, ())
        if is_odd and features.oddness[row] > 1 and not features.familiar[row]:
            fits = fit.p_value < (0.5 if fit.whole and features.labels[row] else 0.05)
            certain = fits or row in self.named or np.isnan(features.values[row]).all()
        elif is_odd and (fit.whole or (row in self.named and not features.identified[row])):
            certain = fit.p_value < (0.5 if as_named and fit.whole else 1e-4)
            certain = certain and not features.identified[row]
        elif fit.whole and fit.p_value < 0.02:
            certain = fit.p_value < 1e-4 and features.unusual[row]
        else:
            return False
        self.certain[row], self.possible[row] = certain and beside_certain, True
        return True

    def _go_by_labels(self) -> None:
        """Rows that are called summaries, though their numbers do not bear it out."""
        called = np.zeros(self.n, dtype=bool)
        called[list(self.named)] = True
        called &= (self.oddness > 1) & ~self.features.identified
        is_certain = called & (self.plainly_named | (self.features.oddness > 1))
        self.possible |= is_certain
        self.certain |= is_certain & np.isnan(self.features.values).all(axis=1)
        # At the foot, a total may be stale, or leave out some rows.
        start, _ = self._run_around(self.n, called | self.certain)
        opens = (called & (self.plainly_named | self.after_gap))[start:]
        if start > 0 and opens.any():
            self.certain[start + opens.argmax() :] = True
