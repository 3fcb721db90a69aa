"""`inspect`: the summary of historical controls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypedDict

from procova_core.api.result import ChartedResult
from procova_core.core.base import Progress, no_progress
from procova_core.descriptions.chart import Axis
from procova_core.descriptions.document import Block
from procova_core.endpoints.kinds import BaselineHazard, VisitFit, kind_of
from procova_core.history.ancova import Ancova
from procova_core.history.controls import load_history
from procova_core.history.frames import Data, name_frames
from procova_core.history.next_study import DEFAULT_HETEROGENEITY, NextStudy, can_learn, learn
from procova_core.history.prepare.flow import FlowStep
from procova_core.history.regression import Recalibration
from procova_core.history.saved import Counts, HistoryRecord
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies
from procova_core.plan.blocks import history_source
from procova_core.reporting.content import history as content
from procova_core.reporting.content.forecast import learnt_table


class ScoreFitting(TypedDict):
    model: str
    """`linear` for ridge regression, or `trees` for gradient boosting."""
    covariates: list[str]
    """The columns that it was fitted from."""
    has_signal: bool
    """Whether it predicts better than chance, out of fold."""
    folds: int
    """The number of folds in its cross-validation."""
    folds_by_study: bool
    """Whether each fold holds whole studies."""


def inspect_fields(
    source: HistorySource, record: HistoryRecord, heterogeneity: float = DEFAULT_HETEROGENEITY
) -> dict[str, Any]:
    """The JSON of `procova inspect`. Several keys may be null."""
    summary, fitted = record.summary, record.fitted_score
    score = fitted and ScoreFitting(
        model=fitted.model.kind,
        covariates=[covariate.name for covariate in fitted.covariates],
        has_signal=fitted.has_signal,
        folds=fitted.folds,
        folds_by_study=fitted.folds_by_study,
    )
    return {
        "n": summary.n,
        "n_excluded": record.counts.lacking_value,
        "endpoint": source.endpoint,
        "events": None,
        "auc": None,
        "by_visit": None,
        "concordance": None,
        "hazard": None,
        "dispersion": None,
        "score_centre": summary.score_mean,
        "outcome_mean": summary.outcome_mean,
        "outcome_sd": summary.outcome_sd,
        "beta0": summary.beta0,
        "beta2": summary.beta2,
        "residual_variance": summary.residual_variance,
        "correlation": summary.correlation,
        "warnings": [warning.message for warning in record.warnings],
        "counts": record.counts.to_dict(),
        "flow": [step.to_dict() for step in record.flow],
        "score": score,
        "recalibration": record.recalibration.to_dict() if record.recalibration else None,
        "ancova": record.ancova.to_dict() if record.ancova else None,
        "studies": record.studies.to_dict() if record.studies else None,
        "next_study": learn(summary, record.studies, heterogeneity).to_dict()
        if can_learn(record.studies)
        else None,
    } | record.own_figures


@dataclass(frozen=True, repr=False)
class Inspection(ChartedResult):
    """The fit of outcome on score, and the account of every row.

    Its chart is "fit". With several visits it has one more, called visits.

    Attributes:
        n: The patients who are used.
        n_excluded: Rows that passed the filters, and lacked a value.
        endpoint: "continuous" or "binary".
        events: For a binary outcome, the patients who have the event. Otherwise None.
        auc: For a binary outcome with a score, the area under its ROC curve. Otherwise None.
        score_centre: The mean score; for a binary outcome, the central score m₀.
        outcome_mean: The mean of their outcomes, which for a binary one is the rate.
        outcome_sd: The SD of their outcomes.
        beta0: The level β₀: the mean outcome less the mean score, or the log odds at m₀.
        beta2: The slope β₂ of the outcome on the score.
        residual_variance: The variance of the outcome about that line; if binary, u.
        correlation: Between the outcome and the score; out of fold if the score was fitted.
        warnings: What needs attention in the data, each with its remedy.
        counts: What became of the rows.
        flow: The rows that each step removed. It is empty if none went.
        score: How the score was fitted, or None if it was given.
        recalibration: The line that replaces the score, or None.
        studies: Each study's own fit, or None where there are no studies.
        next_study: What the studies say of a new one.
        ancova: Ordinary ANCOVA, on the `baseline` or the covariates; None with neither.
        by_visit: With several visits, the mixed model's fit at each. Otherwise None.
        concordance: For a time to an event with a score, Harrell's C. Otherwise None.
        hazard: For a time to an event, the fitted hazard at the central score. Otherwise None.
        dispersion: For a count, the κ in its variance μ + κμ². Otherwise None.

    Examples:
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> controls = pd.DataFrame({"baseline": rng.normal(20, 5, 200)})
        >>> controls["week12"] = controls.baseline + rng.normal(0, 4, 200)
        >>> found = procova.inspect(controls, outcome="week12", score="baseline")
        >>> found.counts["used"], found.warnings
        (200, ())
    """

    n: int
    n_excluded: int
    endpoint: str
    events: int | None
    auc: float | None
    score_centre: float
    outcome_mean: float
    outcome_sd: float
    beta0: float
    beta2: float
    residual_variance: float
    correlation: float
    warnings: tuple[str, ...]
    counts: Annotated[dict[str, int], Counts]
    flow: Annotated[list[dict[str, Any]], FlowStep]
    score: Annotated[dict[str, Any] | None, ScoreFitting]
    recalibration: Annotated[dict[str, float] | None, Recalibration]
    studies: Annotated[dict[str, Any] | None, Studies]
    next_study: Annotated[dict[str, Any], NextStudy]
    ancova: Annotated[dict[str, Any] | None, Ancova]
    by_visit: Annotated[dict[str, Any] | None, VisitFit]
    concordance: float | None
    hazard: Annotated[dict[str, Any] | None, BaselineHazard]
    dispersion: float | None


def inspect(
    file: Data | Sequence[Data] = (),
    *,
    outcome: str,
    score: str | None = None,
    covariates: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    heterogeneity: float = DEFAULT_HETEROGENEITY,
    progress: Progress = no_progress,
    **options: Any,
) -> Inspection:
    """Summarise historical controls, as the Data page does.

    Args:
        file: A data file or a DataFrame, or a list of them to pool as studies.
        outcome: The outcome's column.
        score: The column of a prognostic score.
        covariates: In place of `score`, the baseline columns to fit one from.
        where: For each column, the value, the values or the range to keep.
        heterogeneity: How far studies are expected to differ, in residual SDs.
        progress: Told the share of the work that is done, and the step under way.
        **options: Other keys of a plan's `history`, such as `study`, `join`, `derive`,
            `endpoint` and `event`, or `summaries` in place of a file.

    Returns:
        The fit, and what it says of the next study.

    Raises:
        InputError: If the data cannot be read, are ambiguous, or do not suit the model.

    Examples:
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> controls = pd.DataFrame({"baseline": rng.normal(20, 5, 200)})
        >>> controls["week12"] = controls.baseline + rng.normal(0, 4, 200)
        >>> round(procova.inspect(controls, outcome="week12", score="baseline").correlation, 2)
        0.8
    """
    keys: dict[str, Any] = {
        "file": file,
        "outcome": outcome,
        "score": score,
        "covariates": covariates,
    }
    keys, frames = name_frames(keys | {"where": dict(where or {})} | options)
    source = history_source(keys)
    heterogeneity = kind_of(source).prior.from_dict({"heterogeneity": heterogeneity}).heterogeneity
    history = load_history(source, Path(), progress, frames=frames)
    record, view = history.record, kind_of(source).history_view(source, history)
    blocks: list[Block] = [*content.origin_blocks(view), *view.fit_tables()]
    outcome_axis = Axis(record.title(source.outcome))
    details = view.details(outcome_axis)
    blocks += [table for each in details for table in each.tables]
    if record.studies and record.studies.each:
        blocks.append(content.studies_table(view, record.studies))
    blocks += content.ancova_blocks(history)
    blocks.append(learnt_table(view, learn(record.summary, record.studies, heterogeneity)))
    fields = inspect_fields(source, record, heterogeneity)
    fields["warnings"] = tuple(fields["warnings"])
    blocks += content.warning_blocks(record.warnings)
    charts = {"fit": view.fit_chart(outcome_axis)} | {each.key: each.chart for each in details}
    return Inspection(**fields, _blocks=blocks, _charts=charts)
