"""One look's decision, as a function of a benefit that is added to the treated mean."""

import math
from dataclasses import dataclass

import numpy as np

from procova_core.base import Array
from procova_core.endpoints.continuous.crossing import WIDEST_BRACKET, BracketTerms, crossing
from procova_core.endpoints.continuous.draws import take
from procova_core.endpoints.continuous.posterior import ComponentUpdate, MixtureUpdate
from procova_core.endpoints.shared.student import fast_t_cdf, t_critical
from procova_core.settings.trial import Design

# Success can fall as the treated mean rises only through the informative weight. Its log odds may
# drift this far between the two components' own critical values before a draw is in doubt.
_SAFE_DRIFT = 0.25
# A component with under e⁻⁹ of the nominal level as its weight cannot move a decision.
_NEGLIGIBLE_LOG_WEIGHT = -9.0


@dataclass(frozen=True)
class _Side:
    """One component's posterior as a function of `gain`, a benefit added to the treated mean."""

    df: float
    residual: Array
    squares: Array
    """Scaled so that the posterior's sum of squares is proportional to squares + residual²."""
    margin: Array
    """In units of the residual."""
    sharpness: Array
    """The t statistic's limit as the gain grows."""

    def squares_at(self, gain: Array) -> Array:
        return self.squares + (self.residual + gain) ** 2

    def at(self, gain: float | Array) -> tuple[Array, Array]:
        """The t statistic of success, and the sum of squares."""
        residual = self.residual + gain
        squares = self.squares + residual**2
        return self.sharpness * (residual + self.margin) / np.sqrt(squares), squares

    def critical_gain(self, level: float) -> Array:
        """Where this component alone starts to succeed; NaN if it does not go on succeeding."""
        ratio = t_critical(self.df, level) / self.sharpness
        room = np.where(np.abs(ratio) < 0.9, 1 - ratio * ratio, np.nan)
        root = (ratio * np.sqrt(self.margin**2 + room * self.squares) - self.margin) / room
        return root - self.residual

    def drift(self, low: Array, high: Array) -> Array:
        """A bound on the change in this component's log evidence between two gains."""
        farthest = np.maximum(np.abs(self.residual + low), np.abs(self.residual + high))
        return self.df * (high - low) * farthest / self.squares

    def across(self, low: Array, width: Array) -> BracketTerms:
        residual = self.residual + low
        unit = 1 / np.sqrt(self.squares + residual**2)
        step = width * unit
        start = self.sharpness * (residual + self.margin) * unit
        return BracketTerms(
            self.df, start, self.sharpness * step, 2 * residual * unit * step, step**2
        )


@dataclass(frozen=True)
class Decision:
    """The decision rule for a flat list of draws, each at its own shift."""

    informative: _Side
    flat: _Side
    constant: Array
    level: float

    def log_odds(self, informative_squares: Array, flat_squares: Array) -> Array:
        informative = self.informative.df / 2 * np.log(informative_squares)
        return self.constant - informative + self.flat.df / 2 * np.log(flat_squares)

    def doubt(self, gain: float | Array) -> Array:
        """The posterior probability of the null hypothesis."""
        informative_t, informative_squares = self.informative.at(gain)
        flat_t, flat_squares = self.flat.at(gain)
        odds = np.exp(np.clip(self.log_odds(informative_squares, flat_squares), -200, 200))
        informative = fast_t_cdf(-informative_t, self.informative.df)
        return (odds * informative + fast_t_cdf(-flat_t, self.flat.df)) / (1 + odds)

    def succeeds(self, gain: Array) -> Array:
        """1 or 0. The mixture is needed only where the two components disagree."""
        informative, flat = (
            side.at(gain)[0] > t_critical(side.df, self.level)
            for side in (self.informative, self.flat)
        )
        split = np.flatnonzero(informative != flat)
        flat[split] = take(self, split).doubt(gain[split]) < self.level
        return flat.astype(float)

    def critical_gain(self) -> Array:
        """The gain above which each draw succeeds; NaN where there may be no single such gain."""
        informative = self.informative.critical_gain(self.level)
        flat = self.flat.critical_gain(self.level)
        low, high = np.minimum(informative, flat), np.maximum(informative, flat)
        drift = self.informative.drift(low, high) + self.flat.drift(low, high)
        log_odds = self.log_odds(self.informative.squares_at(low), self.flat.squares_at(low))
        tail = min(self.level, 1 - self.level)
        settled = np.abs(log_odds) - drift > -_NEGLIGIBLE_LOG_WEIGHT - math.log(tail)
        gain = np.where(settled, np.where(log_odds > 0, informative, flat), np.nan)
        width = high - low
        narrow = width * self.flat.sharpness < WIDEST_BRACKET * np.sqrt(self.flat.squares)
        mixed = np.flatnonzero(~settled & (drift < _SAFE_DRIFT) & narrow)
        low, width = low[mixed], width[mixed]
        one, other = (take(s, mixed).across(low, width) for s in (self.informative, self.flat))
        gain[mixed] = low + width * crossing(one, other, log_odds[mixed], self.level)
        return gain


def decision_at(update: MixtureUpdate, design: Design, shifts: Array) -> Decision:
    def each_shift(values: Array) -> Array:
        return np.tile(values, len(shifts))

    def side(part: ComponentUpdate) -> tuple[_Side, Array]:
        squares, residual = part.shifted(shifts)
        sharpness = np.sqrt(part.df * part.treated_variance / part.effect_variance)
        return _Side(
            df=part.df,
            residual=design.sign * residual.ravel(),
            squares=(squares * part.treated_variance).ravel(),
            margin=each_shift(design.margin / part.shrinkage),
            sharpness=each_shift(sharpness * part.shrinkage),
        ), part.log_constant + part.df / 2 * np.log(part.treated_variance)

    informative, informative_constant = side(update.informative)
    flat, flat_constant = side(update.flat)
    constant = each_shift(update.prior_log_odds + informative_constant - flat_constant)
    return Decision(informative, flat, constant, design.level)
