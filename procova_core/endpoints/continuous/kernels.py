"""The inner loops of one look's decision, compiled. `Decision` describes their arguments."""

import math
from typing import Any, NamedTuple

import numpy as np

from procova_core.core.base import Array, Positions
from procova_core.engines.student import TABLE_SCALE, TABLE_STEPS
from procova_core.simulation.compiling import inlined, kernel

# Success can fall as the treated mean rises only through the informative weight. Its log odds may
# drift this far between the two components' own critical values before a draw is in doubt.
_SAFE_DRIFT = 0.25
# A component with under e⁻⁹ of the nominal level as its weight cannot move a decision.
_NEGLIGIBLE_LOG_WEIGHT = -9.0
# In posterior SDs. The step that falls below the tolerance is still taken, and leaves its square.
_TOLERANCE, _WIDEST_BRACKET = 2e-3, 2e3
_MOST_STEPS = 60
# Draws take each step side by side, with no branch, so that the processor works on several at once.
# The compiler allows that only if it can see that these arrays do not overlap: hence one record.
_ABREAST = 64
_BLOCK = np.dtype(
    [
        ("terms", float, (2, 7, _ABREAST)),
        *((name, float, (2, _ABREAST)) for name in ("tail", "density")),
        *(
            (name, float, _ABREAST)
            for name in ("gain", "gap", "start", "low", "high", "drift", "odds")
        ),
    ]
)


class _Side(NamedTuple):
    """One component's posterior in one draw at one shift, as a function of the gain."""

    df: float
    squares: float
    """The constant to which residual² is added in the posterior's sum of squares, up to scale."""
    residual: float
    margin: float
    sharpness: float
    """The t statistic's limit as the gain grows."""


@inlined
def _side(terms: Array, part: int, draw: int, shift: float, df: float) -> _Side:
    control = terms[part, 1, draw] + shift
    squares = terms[part, 0, draw] + terms[part, 2, draw] * control * control
    residual = terms[part, 3, draw] + terms[part, 4, draw] * shift
    return _Side(df, squares, residual, terms[part, 5, draw], terms[part, 6, draw])


@inlined
def _squares(side: _Side, gain: float) -> float:
    return side.squares + (side.residual + gain) ** 2


@inlined
def _log_odds(constant: float, one: _Side, flat: _Side, gain: float) -> float:
    evidence = flat.df * math.log(_squares(flat, gain)) - one.df * math.log(_squares(one, gain))
    return constant + evidence / 2


@inlined
def _own_gain(side: _Side, critical_t: float) -> float:
    """Find the gain from which this component alone succeeds, or NaN if there is none."""
    ratio = critical_t / side.sharpness
    room = 1 - ratio * ratio if abs(ratio) < 0.9 else math.nan
    root = ratio * math.sqrt(side.margin**2 + room * side.squares) - side.margin
    return root / room - side.residual


@inlined
def _drift(side: _Side, low: float, high: float) -> float:
    """A bound on the change in this component's log evidence between two gains."""
    near, far = abs(side.residual + low), abs(side.residual + high)
    farthest = near if near > far else far
    return side.df * (high - low) * farthest / side.squares


@inlined
def _position(t: float) -> float:
    """Give the position of −t in a table of the CDF."""
    position = (1 - math.copysign(1 - TABLE_SCALE / (TABLE_SCALE + abs(t)), t)) * (TABLE_STEPS / 2)
    return position if position > 0 else 0.0


@inlined
def _steps(t: float) -> float:
    """How many cells of that table a unit of t spans."""
    return TABLE_SCALE * TABLE_STEPS / 2 / (TABLE_SCALE + abs(t)) ** 2


@inlined
def _read(tables: Array, part: int, position: float) -> tuple[float, float]:
    """The value there, and its rise over a cell."""
    cell = np.uint32(position)
    rise = tables[part, cell + np.uint32(1)] - tables[part, cell]
    return tables[part, cell] + (position - cell) * rise, rise


@inlined
def _tail(tables: Array, part: int, t: float) -> float:
    return _read(tables, part, _position(t))[0]


@inlined
def _view(side: _Side, gain: float, start: float) -> tuple[float, float, float, float]:
    """Give a component's t statistic and its loss of log evidence since `start`, with
    their slopes.
    """
    residual, squares, before = side.residual + gain, _squares(side, gain), _squares(side, start)
    unit = 1 / math.sqrt(squares)
    slope, reach, scale = residual * unit * unit, residual + side.margin, side.sharpness * unit
    # The logarithm of the squares' ratio, to 1e-4 in the odds for all that a safe drift allows.
    loss = side.df * (squares - before) / (squares + before)
    return scale * reach, scale * (1 - reach * slope), loss, side.df * slope


@inlined
def _sides(rule: Any, terms: Array, draw: int, shift: float) -> tuple[_Side, _Side]:
    return _side(terms, 0, draw, shift, rule.dfs[0]), _side(terms, 1, draw, shift, rule.dfs[1])


@inlined
def _bracket(rule: Any, block: Any, shift: float) -> None:
    """The mixture starts to succeed between the gains at which its two components do."""
    for at in range(_ABREAST):
        one, flat = _sides(rule, block.terms, at, shift)
        own, other = _own_gain(one, rule.critical[0]), _own_gain(flat, rule.critical[1])
        low, high = (own, other) if own < other else (other, own)
        block.gain[at], block.gap[at] = own, other - own
        block.start[at], block.low[at], block.high[at] = low, low, high
        block.drift[at] = _drift(one, low, high) + _drift(flat, low, high)


@inlined
def _first_guess(rule: Any, block: Any, shift: float, constant: Array, decisive: float) -> None:
    """Draws that need no solving get a bracket of no width: their answer, or NaN."""
    for at in range(_ABREAST):
        one, flat = _sides(rule, block.terms, at, shift)
        log_odds = _log_odds(constant[min(at, len(constant) - 1)], one, flat, block.start[at])
        block.odds[at] = odds = math.exp(min(log_odds, 200.0))
        gain, gap = block.gain[at], block.gap[at]
        narrow = (gap * flat.sharpness) ** 2 < _WIDEST_BRACKET**2 * flat.squares
        if abs(log_odds) - block.drift[at] > decisive:
            block.gain[at] = block.low[at] = block.high[at] = gain + gap * (log_odds < 0)
        elif block.drift[at] < _SAFE_DRIFT and narrow:
            block.gain[at] = gain + gap / (1 + odds)
        else:
            block.gain[at] = block.low[at] = block.high[at] = math.nan


@inlined
def _newton_step(rule: Any, block: Any, shift: float) -> bool:
    """Whether any draw needs another. A step that would leave its bracket halves that instead."""
    for at in range(_ABREAST):
        one, flat = _sides(rule, block.terms, at, shift)
        block.tail[0, at] = _position(_view(one, block.gain[at], 0.0)[0])
        block.tail[1, at] = _position(_view(flat, block.gain[at], 0.0)[0])
    for part in range(2):
        for at in range(_ABREAST):
            block.tail[part, at], block.density[part, at] = _read(
                rule.tables, part, block.tail[part, at]
            )
    unsolved = False
    for at in range(_ABREAST):
        one, flat = _sides(rule, block.terms, at, shift)
        gain, level = block.gain[at], rule.level
        one_t, one_rise, one_loss, one_slope = _view(one, gain, block.start[at])
        flat_t, flat_rise, flat_loss, flat_slope = _view(flat, gain, block.start[at])
        x = flat_loss - one_loss
        odds = block.odds[at] * (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))))
        prob_null, allowed = odds * block.tail[0, at] + block.tail[1, at], level * (1 + odds)
        fall = odds * (one_slope - flat_slope) * (block.tail[0, at] - level)
        fall += odds * block.density[0, at] * _steps(one_t) * one_rise
        fall += block.density[1, at] * _steps(flat_t) * flat_rise
        # The last factors make it nearly a step on the log scale, where the tails are straighter.
        step = (prob_null - allowed) * 2 * prob_null / (fall * (prob_null + allowed))
        low, high = (gain, block.high[at]) if prob_null > allowed else (block.low[at], gain)
        inside = (low <= gain + step) & (gain + step <= high)
        block.low[at], block.high[at] = low, high
        block.gain[at] = gain + step if inside else (low + high) / 2
        error = flat.sharpness * (step if inside else 100 * (high - low))
        unsolved |= error**2 > _TOLERANCE**2 * flat.squares
    return unsolved


def critical_gains(rule: Any, shifts: Array) -> Array:
    # Made here, as within a kernel a record does not keep its array alive.
    return _critical_gains(rule, shifts, np.empty(1, _BLOCK))


@kernel
def _critical_gains(rule: Any, shifts: Array, blocks: Any) -> Array:
    count, block = len(rule.constant), blocks[0]
    found = np.empty((len(shifts), count))
    decisive = -_NEGLIGIBLE_LOG_WEIGHT - math.log(min(rule.level, 1 - rule.level))
    for first in range(0, count, _ABREAST):
        for part in range(2):
            for term in range(7):
                for at in range(_ABREAST):
                    block.terms[part, term, at] = rule.terms[part, term, min(first + at, count - 1)]
        for row, shift in enumerate(shifts):
            _bracket(rule, block, shift)
            _first_guess(rule, block, shift, rule.constant[first:], decisive)
            for _ in range(_MOST_STEPS):
                if not _newton_step(rule, block, shift):
                    break
            for at in range(min(_ABREAST, count - first)):
                found[row, first + at] = block.gain[at]
    return found


@kernel
def successes(rule: Any, draws: Positions, shifts: Array, gains: Array) -> Array:
    """1 or 0 for each draw, at its own shift and gain."""
    found = np.empty(len(draws))
    for at, draw in enumerate(draws):
        one, flat = _sides(rule, rule.terms, draw, shifts[at])
        gain = gains[at]
        one_t, flat_t = _view(one, gain, gain)[0], _view(flat, gain, gain)[0]
        found[at] = flat_t > rule.critical[1]
        # The mixture is needed only where the two components disagree.
        if (one_t > rule.critical[0]) != found[at]:
            odds = math.exp(min(_log_odds(rule.constant[draw], one, flat, gain), 200.0))
            prob_null = odds * _tail(rule.tables, 0, one_t) + _tail(rule.tables, 1, flat_t)
            found[at] = prob_null < rule.level * (1 + odds)
    return found


@kernel
def crossing_probabilities(table: Array, gains: Array, offsets: Array, sds: Array) -> Array:
    """Give the probability that a normal noise passes each gain with its offset. NaN stays NaN."""
    found = np.empty(gains.shape)
    for row in range(gains.shape[0]):
        for draw in range(gains.shape[1]):
            z = (gains[row, draw] + offsets[draw]) / sds[draw]
            found[row, draw] = _tail(table, 0, z) if z == z else z
    return found
