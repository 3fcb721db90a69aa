"""`inspect`: the summary of historical controls."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from procova_core.api.result import Result
from procova_core.base import Progress, no_progress
from procova_core.history.controls import inspect_fields, load_history
from procova_core.history.next_study import DEFAULT_HETEROGENEITY
from procova_core.history.source import HistorySource
from procova_core.reporting.content import history as content
from procova_core.reporting.content.forecast import learnt_table
from procova_core.reporting.document import Block
from procova_core.settings.prior import PriorSettings


@dataclass(frozen=True)
class Inspection(Result):
    """The fit of outcome on score, and the account of every row."""

    n: int
    n_excluded: int
    """Rows that passed the filters, and lacked a value."""
    outcome_mean: float
    outcome_sd: float
    beta0: float
    beta2: float
    residual_variance: float
    correlation: float
    warnings: tuple[str, ...]
    counts: dict[str, int]
    flow: list[dict[str, Any]]
    """Each `step`, with the rows that it `removed` and those `remaining`; empty if none went."""
    score: dict[str, Any] | None
    """How a score was fitted, where one was."""
    recalibration: dict[str, float] | None
    studies: dict[str, Any] | None
    next_study: dict[str, Any]
    """The mean and SD of a new study's `level`, `slope` and `log_variance`."""


def inspect(
    file: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    *,
    outcome: str,
    score: str | None = None,
    covariates: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    heterogeneity: float = DEFAULT_HETEROGENEITY,
    progress: Progress = no_progress,
    **options: Any,
) -> Inspection:
    """Summarise one file, or several pooled. `options` are other keys of a plan's `history`.

    Among them are `join`, `from_rows`, `derive`, `rename`, and `summaries` in place of a file.
    """
    keys = {"file": file, "outcome": outcome, "score": score, "covariates": covariates}
    source = HistorySource.from_dict(keys | {"where": dict(where or {})} | options)
    heterogeneity = PriorSettings.from_dict({"heterogeneity": heterogeneity}).heterogeneity
    history = load_history(source, Path(), progress)
    record = history.record
    blocks: list[Block] = [*content.origin_blocks(source, record), content.fit_table(record)]
    if record.studies and record.studies.each:
        blocks.append(content.studies_table(record.studies))
    blocks.append(learnt_table(record.summary, history.next_study(heterogeneity)))
    fields = inspect_fields(record, heterogeneity)
    fields["warnings"] = tuple(fields["warnings"])
    return Inspection(**fields, _blocks=blocks + content.warning_blocks(record.warnings))
