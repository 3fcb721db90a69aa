"""Whether a row's numbers are a statistic of other rows, and how likely that is by chance."""

import re
from typing import NamedTuple

import numpy as np

from procova_core.core.base import Array, Mask

_WORDS = {
    "sum": r"(sub|grand)?total\w*|totaa?l|totaux|sum|summ[ae]|somm[ae]|s[ou]ma|gesamt\w*|overall"
    r"|insgesamt|\w+summe|razem|итого|всего|сумма|合計|合计|总计|小計|小计|합계",
    "mean": r"means?|average|avg|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde"
    r"|medel(värde)?|średnia|среднее|平均値?|平均值|평균|ø",
    "median": r"m[eé]dian[ae]?|медиана|中央値|中位数",
    "sd": r"s\.?d|std?\.? ?dev\w*(\.[sp])?|std|standard deviation|stabw|standardabweichung"
    r"|[eé]cart.type|標準偏差|标准差",
    "se": r"sem?|std\.? ?err\w*|standard error",
    "n": r"n|count|anzahl",
    "min": r"min(imum)?",
    "max": r"max(imum)?",
    "variance": r"var(iance)?",
    "cv": r"cv|rsd",
    "quartile": r"q[13]|iqr|quartile|(25|50|75) ?%",
    "range": r"range",
    "interval": r"ci|confidence",
}
_NAMED = {name: re.compile(rf"(?<!\w)(?:{words})(?!\w)", re.I) for name, words in _WORDS.items()}
_PLAIN_LABEL = re.compile(
    rf"(grand )?({_WORDS['sum']}|{_WORDS['mean']}|{_WORDS['median']}|std?\.? ?dev)[.:]?", re.I
)
_MOST_DECIMALS = 10
# Columns go together, so a patient who is typical in a few is typical in many.
_COLUMNS_COUNTED = 4


class Fit(NamedTuple):
    p_value: float
    """Roughly, how often a patient's row would agree as well."""
    statistic: str
    whole: bool
    """Every number of the row agrees."""


NO_FIT = Fit(np.inf, "", False)


def named_statistics(label: str) -> frozenset[str]:
    return frozenset(name for name, word in _NAMED.items() if word.search(label.replace("_", " ")))


def is_plain_label(label: str) -> bool:
    """A word such as "Total" that stands alone, and is nobody's name or initials."""
    return bool(_PLAIN_LABEL.fullmatch(label))


def may_be_initials(label: str) -> bool:
    """Tell whether a label, such as N, SD or Max, can also be a code or a name."""
    return len(label) <= 3


def decimals(values: Array) -> Array:
    """How many each value needs."""
    needed = np.full(values.shape, float(_MOST_DECIMALS))
    for count in reversed(range(_MOST_DECIMALS)):
        needed[np.abs(np.round(values, count) - values) <= 1e-13 * np.abs(values)] = count
    return needed


def rounding_slack(row: Array, usual_decimals: Array) -> Array:
    """How far each number may lie from the value that was rounded to give it."""
    shown = decimals(row)
    # A row is rounded as a whole, so 17 beside 18.43 stands for 17.00, if the column can.
    finest = np.max(shown, where=~np.isnan(row), initial=0)
    shown = np.maximum(shown, np.minimum(usual_decimals, finest))
    return np.asarray(0.5001 * 10.0**-shown + 1e-12 * np.abs(row))


class RowGroup:
    """The numbers of some patients, a row for each, and the statistics of their columns."""

    def __init__(self, values: Array) -> None:
        self.ordered = np.sort(values, axis=0)
        self.n = n = np.count_nonzero(~np.isnan(values), axis=0)
        with np.errstate(all="ignore"):
            total = np.nansum(values, axis=0)
            self.mean = mean = total / n
            squares = np.nansum((values - mean) ** 2, axis=0)
            self.sd = sd = np.sqrt(squares / np.maximum(n - 1, 0))
            sds = [sd, np.sqrt(squares / n)]
            low, q1, median, q3, high = (self._quantile(part / 4) for part in range(5))
            statistics = {
                "sum": [total],
                "mean": [mean],
                "median": [median],
                "sd": sds,
                "se": [each / np.sqrt(n) for each in sds],
                "n": [n],
                "min": [low],
                "max": [high],
                "variance": [each**2 for each in sds],
                "cv": [each / mean * scale for each in sds for scale in (1, 100)],
                "quartile": [q1, median, q3, q3 - q1],
                "range": [high - low],
            }
        self.names = [name for name, forms in statistics.items() for _ in forms]
        self.table = np.array([form for forms in statistics.values() for form in forms])

    def fit(self, row: Array, slack: Array, named: frozenset[str], least: Array) -> Fit:
        """The statistic that best explains the row. No column's chance goes below `least`."""
        agrees = np.abs(self.table - row) <= slack
        n_numbers = np.count_nonzero(~np.isnan(row))
        enough = np.flatnonzero(2 * agrees.sum(axis=1) >= max(n_numbers, 1))
        if not len(enough):
            return NO_FIT
        p_values = np.maximum(self.p_values(row, slack), least)
        # A table may count one column, and sum or average the others.
        mixed = agrees[[self.names.index(name) for name in ("sum", "mean", "n")]].any(axis=0)
        fits = []
        for at in enough:
            name = self.names[at]
            tried = 1 if name in named else 2 if name in ("sum", "mean") else 10
            misses = n_numbers - np.count_nonzero(agrees[at] | (mixed & (tried <= 2)))
            p_value = self._together(p_values, agrees[at]) * tried * 10.0**misses
            fits.append(Fit(p_value, name, not misses))
        return min(fits)

    def _quantile(self, share: float) -> Array:
        place = np.maximum(self.n - 1, 0) * share
        columns = np.arange(len(place))
        below, above = (self.ordered[f(place).astype(int), columns] for f in (np.floor, np.ceil))
        return np.asarray(below + (above - below) * (place % 1))

    def p_values(self, row: Array, slack: Array) -> Array:
        """How often a patient lies so near each number: as seen, or as heavy tails allow."""
        near = [
            np.searchsorted(column, value + within, "right")
            - np.searchsorted(column, value - within)
            for column, value, within in zip(self.ordered.T, row, slack, strict=True)
        ]
        with np.errstate(all="ignore"):
            spread = np.maximum(self.sd, slack)
            smooth = 0.8 * slack / spread / (1 + ((row - self.mean) / spread) ** 2 / 2)
            p_values = np.maximum(smooth, np.array(near) / self.n)
        return np.minimum(np.nan_to_num(p_values, nan=1), 1)

    def _together(self, p_values: Array, agrees: Mask) -> float:
        _, once = np.unique(self.mean[agrees], return_index=True)  # a copied column adds nothing
        return float(np.sort(p_values[agrees][once])[:_COLUMNS_COUNTED].prod())
