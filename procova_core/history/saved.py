"""All that is known of the history without its rows. It is saved in the plan."""

from operator import not_
from typing import Annotated, Any, TypedDict

from pydantic import Discriminator, Field, Tag

from procova_core.checked import CheckedModel, only_if_given
from procova_core.files import ReadOptions
from procova_core.files.caution import Caution
from procova_core.history.ancova import Ancova
from procova_core.history.next_study import DEFAULT_HETEROGENEITY, can_learn, learn
from procova_core.history.picture import Picture
from procova_core.history.prepare.flow import FlowStep
from procova_core.history.rates.summary import LogisticSummary
from procova_core.history.regression import Recalibration
from procova_core.history.score.frozen import FittedScore
from procova_core.history.source import HistorySource
from procova_core.history.studies import Studies
from procova_core.history.summary import HistorySummary

READING_CODES = ("reading_note", "reading_doubt")


class DataWarning(CheckedModel):
    """A doubt about the data. The `code` is stable; the `message` gives the cause and the cure."""

    code: str
    message: str

    @classmethod
    def of(cls, caution: Caution) -> "DataWarning":
        return cls(code=READING_CODES[caution.grave], message=caution.text)


class Counts(CheckedModel):
    """Every row read or added is filtered out, lacks a value, or is used."""

    read: int
    filtered_out: int
    lacking_value: int
    """The rows that passed the filters, and lacked a value."""
    used: int
    """The rows that remain."""
    without_row: int = Field(default=0, exclude_if=not_)
    """The patients who were added as they have no row at the visit. It is absent if none was."""


class DataFile(CheckedModel):
    """One file, and how it was read."""

    name: str
    sha256: str
    read_asked: ReadOptions
    read_used: ReadOptions
    """What was asked, with what was detected filled in."""
    notes: tuple[str, ...]

    def is_read_alike(self, options: ReadOptions) -> bool:
        return all(
            getattr(options, key) in (getattr(self.read_asked, key), getattr(self.read_used, key))
            for key in ReadOptions.model_fields
        )


def _kind(summary: Any) -> str:
    logistic = isinstance(summary, LogisticSummary) or (
        isinstance(summary, dict) and "events" in summary
    )
    return "[logistic]" if logistic else "[line]"


_Summary = Annotated[
    Annotated[LogisticSummary, Tag("[logistic]")] | Annotated[HistorySummary, Tag("[line]")],
    Discriminator(_kind),
]


class HistoryRecord(CheckedModel):
    """Enough to plan a trial, score its patients and write a report, with no patient's row."""

    summary: _Summary
    """Of the score that the model uses: out-of-fold if fitted, and after any recalibration."""
    files: tuple[DataFile, ...]
    counts: Counts
    warnings: tuple[DataWarning, ...]
    recalibration: Recalibration | None
    fitted_score: FittedScore | None
    studies: Studies | None
    picture: Picture
    fingerprint: str
    """Of the settings that it was built with."""
    flow: tuple[FlowStep, ...] = Field(default=(), exclude_if=not_)
    """Empty where no row was removed."""
    titles: dict[str, str] = Field(default_factory=dict, exclude_if=not_)
    """What sentences call the columns in use, where that is not their name."""
    ancova: Ancova | None = only_if_given()
    coding: tuple[str, str] | None = only_if_given()
    """The two values of a binary outcome, the event first."""
    other_values: tuple[str, ...] = Field(default=(), exclude_if=not_)
    """The values that are no event, where the events were given as a list."""
    seal: str | None = None

    @property
    def rates(self) -> LogisticSummary | None:
        """None for a continuous outcome."""
        return self.summary if isinstance(self.summary, LogisticSummary) else None

    @property
    def origin(self) -> str:
        """What the history comes from, for a sentence."""
        return ", ".join(file.name for file in self.files) or "a table of study summaries"

    def title(self, column: str) -> str:
        return self.titles.get(column, column)

    def describes(self, source: HistorySource) -> bool:
        """False if `source` was changed, beyond moving files or filling in what was detected."""
        return (
            self.fingerprint == source.fingerprint()
            and len(self.files) == len(source.files)
            and all(map(DataFile.is_read_alike, self.files, source.reads))
        )

    def fill_in_read_options(self, source: HistorySource) -> HistorySource:
        """The source that this record describes, with the detected read options written out."""
        return source.with_files(source.files, [file.read_used for file in self.files])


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
    record: HistoryRecord, heterogeneity: float = DEFAULT_HETEROGENEITY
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
        "endpoint": "binary" if record.rates else "continuous",
        "events": record.rates and record.rates.events,
        "auc": record.rates and record.rates.auc,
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
    }
