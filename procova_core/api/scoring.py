"""`score`: the plan's frozen score, for new patients."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from procova_core.analysis.scoring import ScoredPatients, scored_patients
from procova_core.api.new_patients import GivenData, trial_inputs
from procova_core.api.result import Result
from procova_core.core.base import Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.core.progress import with_repeated_progress
from procova_core.core.saving import Inputs, write_whole
from procova_core.descriptions.document import Paragraph, warning_callouts
from procova_core.history.frames import Data
from procova_core.history.prepare.steps import Steps
from procova_core.plan.alerts import alert_messages
from procova_core.plan.plan import Plan
from procova_core.reporting.content.history import score_sentence


@dataclass(frozen=True, repr=False)
class Scores(Result):
    """The patients' scores. Only `to_frame` and `save` give the patients' own values.

    Attributes:
        n: The rows in the table of scores.
        n_unscored: Those of them whose score is empty, because a given score is missing.
        n_filtered_out: The rows that a filter removed.
        warnings: What needs attention in the plan and the data, and each value that was filled in.

    Examples:
        >>> plan = procova.example("simulated")
        >>> import pandas as pd
        >>> scores = procova.score(plan, pd.DataFrame({"score": [15, None, 25]}))
        >>> scores.n, scores.n_unscored
        (3, 1)
    """

    n: int
    n_unscored: int
    n_filtered_out: int
    warnings: tuple[str, ...]
    _scored: ScoredPatients = field(kw_only=True, compare=False)
    _inputs: Inputs = field(kw_only=True, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """Give each `row`'s number, counted as in the file, its `id` if it has one, and
        its `score`.
        """
        return self._scored.frame.copy()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write that table as CSV.

        Args:
            path: Where to write it.

        Raises:
            InputError: If the file cannot be written, or would replace the plan or any data.
        """
        if Path(path).suffix.lower() not in ("", ".csv", ".txt"):
            raise InputError("The scores are written as CSV.", f'End "{path}" in .csv.')
        write_whole(path, self._scored.to_csv().encode(), self._inputs)


@with_repeated_progress
def score(
    plan: Plan,
    patients: Data,
    *,
    read: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
    **steps: Any,
) -> Scores:
    """Apply the plan's frozen score, and any recalibration, to new patients.

    Args:
        plan: From `load_plan` or `example`.
        patients: A data file or a DataFrame, with the columns that the score is made from.
        read: How to read the file, as a plan's `history.read`.
        progress: Told the share of the work that is done, and the step under way.
        **steps: `rename`, `join`, `from_rows`, `derive`, `where` and `id`, as in a plan's
            `history`. The plan adds those of its own that make a column which is needed.

    Returns:
        A score for each row.

    Raises:
        InputError: If a column is lacking, or holds a category that the score never saw.

    Examples:
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> controls = pd.DataFrame({"baseline": rng.normal(20, 5, 200)})
        >>> controls["week12"] = controls.baseline + rng.normal(0, 4, 200)
        >>> plan = procova.load_plan({
        ...     "history": {"file": controls, "outcome": "week12", "covariates": ["baseline"]},
        ...     "design": {"n_treated": 60, "n_control": 40, "effect": -2, "direction": "lower"},
        ... })
        >>> scores = procova.score(plan, pd.DataFrame({"baseline": [15, 25]}))
        >>> scores.to_frame().score.round().tolist()
        [14.0, 25.0]
    """
    given, history = GivenData.of(patients, steps), plan.settings.history
    own = Steps.from_dict(given.steps)
    needed = [] if history.from_rows or history.derive or history.rename else history.predictors
    scored = scored_patients(plan, given.tables(own, read, needed, progress), own)
    n, unscored = len(scored.frame), int(scored.frame["score"].isna().sum())
    warnings = (*alert_messages(plan), *scored.warnings)
    counts = (
        f"Rows scored: {n - unscored:,}. Left empty, for lack of a score: {unscored:,}. "
        f"Filtered out: {scored.n_filtered_out:,}."
    )
    return Scores(
        n=n,
        n_unscored=unscored,
        n_filtered_out=scored.n_filtered_out,
        warnings=warnings,
        _scored=scored,
        _inputs=trial_inputs(plan, given.paths(own)),
        _blocks=[
            Paragraph(score_sentence(history, plan.history.record)),
            Paragraph(counts),
            *warning_callouts(warnings),
        ],
    )
