"""Whether some of a trial's controls are in the history too, and so would count twice."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

import numpy as np
import pandas as pd
from scipy import special

from procova_core.core.base import Array, Positions
from procova_core.core.messages import Message
from procova_core.endpoints.interface.fit import Arm
from procova_core.history.controls import History
from procova_core.history.score.applying import frozen_scores

# Matches must be this unlikely by chance, as identifiers restart and rounded values repeat.
_SIGNIFICANCE_LEVEL = 1e-4
# Where more of the patients than this match by chance, values alone cannot show an overlap.
_MOSTLY_TIED = 0.5
_SELDOM_TIED = 0.02
_DIGITS = 9
_UNCHECKED = "Whether any of the trial's controls are in the history too could not be checked, as"


def _values(arm: Arm) -> Array:
    """Give one number for each patient, which is the same for two with the same outcome."""
    if arm.others is None:
        return arm.outcome
    # Weights with no common measure keep different values from adding up alike.
    weights = np.exp(-np.arange(arm.others.shape[1] + 1) / 7)
    return np.nan_to_num(np.column_stack([arm.outcome, arm.others])) @ weights


def _codes(history: History, arms: Sequence[Arm]) -> list[Positions]:
    """One number for each pair of outcome and score: history's patients, and then each arm's."""
    rows = history.require_rows("Checking for an overlap")
    old = Arm(rows.outcome, frozen_scores(history), others=rows.observations.others)
    groups = [(_values(arm), arm.score) for arm in (old, *arms)]
    pairs = np.column_stack([np.concatenate(column) for column in zip(*groups, strict=True)])
    largest = np.abs(pairs).max(axis=0)
    outcome, score = (pairs / np.where(largest > 0, largest, 1)).round(_DIGITS).T
    codes = pd.factorize(outcome + 1j * score)[0]
    return np.split(codes, np.cumsum([len(outcome) for outcome, _ in groups])[:-1])


def _by_identifier(
    old: Positions, new: Positions, old_ids: list[str | None], new_ids: list[str | None]
) -> int:
    """The controls with a historical patient's identifier and values, if chance is no cause."""
    known, times = set(zip(old_ids, old.tolist(), strict=True)), Counter(old_ids)
    shares = np.bincount(old, minlength=new.max() + 1) / len(old)
    pairs = [(i, code) for i, code in zip(new_ids, new.tolist(), strict=True) if i and i in times]
    matches = sum(pair in known for pair in pairs)
    if not matches:
        return 0
    probability = fmean(1 - (1 - shares[code]) ** times[i] for i, code in pairs)
    return (
        matches if special.bdtrc(matches - 1, len(pairs), probability) < _SIGNIFICANCE_LEVEL else 0
    )


def _by_values(old: Positions, treated: Positions, control: Positions) -> int | None:
    """The controls with a historical patient's values, if chance is no cause.

    None where values repeat so often that an overlap would not show.
    """
    # By Good and Turing's estimate, this is how often a new patient repeats an earlier one.
    probability = (int(np.sum(np.bincount(old)[old] > 1)) + 1) / (len(old) + 1)
    if probability > _SELDOM_TIED:
        probability = max(probability, float(np.isin(treated, old).mean()))
    if probability > _MOSTLY_TIED:
        return None
    matches = int(np.isin(control, old).sum())
    return (
        matches
        if matches and special.bdtrc(matches - 1, len(control), probability) < _SIGNIFICANCE_LEVEL
        else 0
    )


def overlap_warning(
    history: History, treated: Arm, control: Arm, control_ids: list[str | None] | None
) -> str | None:
    """A warning of an overlap, or that it could not be checked. None where there is none."""
    if history.rows is None:
        why = "is a table of summaries" if history.is_published else "was opened without its rows"
        return f"{_UNCHECKED} the history {why}."
    old, new_treated, new = _codes(history, (treated, control))
    old_ids = history.rows.origin.identifiers() if control_ids else None
    named = _by_identifier(old, new, old_ids, control_ids) if old_ids and control_ids else None
    valued = _by_values(old, new_treated, new)
    if named is None and valued is None:
        return (
            f"{_UNCHECKED} the two share no column of identifiers, and their values often repeat."
        )
    if not (count := named or valued):
        return None
    alike = "identifier and values" if named else "outcome and score"
    return Message(
        f"Of the trial's {control.size:,} controls, {count:,} have the same {alike} as a "
        "historical patient. The Bayesian result counts them twice, and so overstates the "
        "evidence; the frequentist ones do not.",
        "Remove them from the history, and analyse again.",
    )
