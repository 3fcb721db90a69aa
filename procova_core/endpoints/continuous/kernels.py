"""The inner loops of one look's decision, compiled. `Decision` describes their arguments."""

import math
from typing import Any, NamedTuple

import numpy as np

from procova_core.base import Array, Positions
from procova_core.endpoints.shared.student import TABLE_SCALE, TABLE_STEPS
from procova_core.simulation.compiling import inlined, kernel

# Success can fall as the treated mean rises only through the informative weight. Its log odds may
# drift this far between the two components' own critical values before a draw is in doubt.
_SAFE_DRIFT = 0.25
# A component with under e⁻⁹ of the nominal level as its weight cannot move a decision.
_NEGLIGIBLE_LOG_WEIGHT = -9.0
# In posterior SDs. The step that falls below the tolerance is still taken, and leaves its square.
_TOLERANCE, _WIDEST_BRACKET = 2e-3, 2e3
_MOST_STEPS = 60
# Draws take each step side by side, so that the processor need not wait for any one of them.
_SIDE_BY_SIDE = 128


class _Side(NamedTuple):
    """One component's posterior in one draw at one shift, as a function of the gain."""

    df: float
    squares: float
    """Scaled so that the posterior's sum of squares is proportional to squares + residual²."""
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
    """Where this component alone starts to succeed; NaN if it does not go on succeeding."""
    ratio = critical_t / side.sharpness
    room = 1 - ratio * ratio if abs(ratio) < 0.9 else math.nan
    root = ratio * math.sqrt(side.margin**2 + room * side.squares) - side.margin
    return root / room - side.residual


@inlined
def _drift(side: _Side, low: float, high: float) -> float:
    """A bound on the change in this component's log evidence between two gains."""
    farthest = max(abs(side.residual + low), abs(side.residual + high))
    return side.df * (high - low) * farthest / side.squares


@inlined
def _tail(tables: Array, part: int, t: float) -> tuple[float, float]:
    """The chance above t, and the density there."""
    squeeze = 1 / (TABLE_SCALE + abs(t))
    position = (1 - t * squeeze) * (TABLE_STEPS / 2)
    position = position if 0 < position < TABLE_STEPS else TABLE_STEPS * (t < 0)
    cell = np.uint32(position)
    value, step = tables[part, cell], tables[part, cell + np.uint32(1)] - tables[part, cell]
    return value + (position - cell) * step, step * squeeze**2 * (TABLE_SCALE * TABLE_STEPS / 2)


@inlined
def _doubt(tables: Array, part: int, side: _Side, gain: float, start: float) -> tuple[float, ...]:
    """Its probability of the null, and its loss of log evidence since `start`, with their falls."""
    residual, squares = side.residual + gain, _squares(side, gain)
    unit = 1 / math.sqrt(squares)
    lean, reach = residual * unit * unit, residual + side.margin
    doubt, density = _tail(tables, part, side.sharpness * reach * unit)
    # The logarithm of the squares' ratio, to 1e-4 in the odds for all that a safe drift allows.
    before = _squares(side, start)
    loss = side.df * (squares - before) / (squares + before)
    return doubt, density * side.sharpness * unit * (1 - reach * lean), loss, side.df * lean


@inlined
def _newton_step(
    rule: Any, one: _Side, flat: _Side, gain: float, start: float, odds: float
) -> tuple[float, float]:
    """The probability of the null less the level, and the step that would close that gap."""
    one_doubt, one_fall, one_loss, one_lean = _doubt(rule.tables, 0, one, gain, start)
    flat_doubt, flat_fall, flat_loss, flat_lean = _doubt(rule.tables, 1, flat, gain, start)
    x = flat_loss - one_loss
    odds *= 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    doubt, level = odds * one_doubt + flat_doubt, rule.level * (1 + odds)
    fall = odds * (one_fall + (one_lean - flat_lean) * (one_doubt - rule.level)) + flat_fall
    # The last factor makes it nearly a step on the log scale, where the tails are straighter.
    return doubt - level, (doubt - level) * 2 * doubt / (fall * (doubt + level))


@kernel
def critical_gains(rule: Any, shifts: Array) -> Array:
    """The mixture starts to succeed between the gains at which its two components do."""
    terms, (one_df, flat_df), count = rule.terms, rule.dfs, len(rule.constant)
    found = np.empty((len(shifts), count))
    decisive = -_NEGLIGIBLE_LOG_WEIGHT - math.log(min(rule.level, 1 - rule.level))
    lows, highs, starts, odds, drifts, shares, sds = np.empty((7, _SIDE_BY_SIDE))
    unsolved = np.empty(_SIDE_BY_SIDE, np.uint64)
    for first in range(0, count, _SIDE_BY_SIDE):
        size, offset = np.uint64(min(_SIDE_BY_SIDE, count - first)), np.uint64(first)
        for row, shift in enumerate(shifts):
            gains = found[row, first:]
            for at in range(size):
                one = _side(terms, 0, offset + at, shift, one_df)
                flat = _side(terms, 1, offset + at, shift, flat_df)
                own, other = _own_gain(one, rule.critical[0]), _own_gain(flat, rule.critical[1])
                low, high = min(own, other), max(own, other)
                drifts[at] = _drift(one, low, high) + _drift(flat, low, high) + 0 * (own + other)
                lows[at], highs[at], starts[at], gains[at] = low, high, low, own
                shares[at], sds[at] = other - own, math.sqrt(flat.squares) / flat.sharpness
            for at in range(size):
                one = _side(terms, 0, offset + at, shift, one_df)
                flat = _side(terms, 1, offset + at, shift, flat_df)
                odds[at] = _log_odds(rule.constant[offset + at], one, flat, starts[at])
            left = 0
            for at in range(size):
                if abs(odds[at]) - drifts[at] > decisive:
                    gains[at] += shares[at] * (odds[at] < 0)
                elif drifts[at] < _SAFE_DRIFT and abs(shares[at]) < _WIDEST_BRACKET * sds[at]:
                    odds[at] = math.exp(odds[at])
                    gains[at] += shares[at] / (1 + odds[at])
                    unsolved[left] = at
                    left += 1
                else:
                    gains[at] = math.nan
            for _ in range(_MOST_STEPS):
                if not left:
                    break
                some, left = unsolved[:left], 0
                for at in some:
                    one = _side(terms, 0, offset + at, shift, one_df)
                    flat = _side(terms, 1, offset + at, shift, flat_df)
                    gain = gains[at]
                    gap, step = _newton_step(rule, one, flat, gain, starts[at], odds[at])
                    low = lows[at] = gain if gap > 0 else lows[at]
                    high = highs[at] = highs[at] if gap > 0 else gain
                    inside = (low <= gain + step) & (gain + step <= high)
                    gains[at] = gain + step if inside else (low + high) / 2
                    error = abs(step) if inside else 100 * (high - low)
                    unsolved[left] = at
                    left += error > _TOLERANCE * sds[at]
    return found


@kernel
def successes(rule: Any, draws: Positions, shifts: Array, gains: Array) -> Array:
    """1 or 0 for each draw, at its own shift and gain."""
    found = np.empty(len(draws))
    for at, draw in enumerate(draws):
        one = _side(rule.terms, 0, draw, shifts[at], rule.dfs[0])
        flat = _side(rule.terms, 1, draw, shifts[at], rule.dfs[1])
        gain = gains[at]
        one_t = one.sharpness * (one.residual + gain + one.margin) / math.sqrt(_squares(one, gain))
        flat_t = flat.sharpness * (flat.residual + gain + flat.margin)
        flat_t /= math.sqrt(_squares(flat, gain))
        found[at] = flat_t > rule.critical[1]
        # The mixture is needed only where the two components disagree.
        if (one_t > rule.critical[0]) != found[at]:
            odds = math.exp(min(_log_odds(rule.constant[draw], one, flat, gain), 200.0))
            doubt = odds * _tail(rule.tables, 0, one_t)[0] + _tail(rule.tables, 1, flat_t)[0]
            found[at] = doubt < rule.level * (1 + odds)
    return found


@kernel
def chances_to_pass(table: Array, gains: Array, offsets: Array, sds: Array) -> Array:
    """That a normal noise passes each gain with its draw's offset. NaN stays NaN."""
    found = np.empty(gains.shape)
    for row in range(gains.shape[0]):
        for draw in range(gains.shape[1]):
            z = (gains[row, draw] + offsets[draw]) / sds[draw]
            found[row, draw] = _tail(table, 0, z)[0] if z == z else z
    return found
