"""How a kind of outcome shows its history and a trial's result, in any format."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from procova_core.core.text import number
from procova_core.descriptions.chart import Axis, Chart
from procova_core.descriptions.document import (
    Block,
    Cell,
    Figure,
    Headline,
    Number,
    Paragraph,
    Table,
)
from procova_core.endpoints.interface.fit import Arm, Interval
from procova_core.history.controls import History
from procova_core.history.next_study import NextStudy
from procova_core.history.source import HistorySource
from procova_core.history.studies import Study

MOST_STUDIES_DRAWN = 30


class HistoryStory(NamedTuple):
    """The history, as a slide for clinicians tells it."""

    details: list[str]
    notes: list[str]
    chart: Chart


class Detail(NamedTuple):
    """A part that only some plans have, such as the visits. It has a tab, a section and a slide."""

    key: str
    """The name of its chart."""
    title: str
    sentence: str
    chart: Chart
    tables: Sequence[Table] = ()

    @property
    def blocks(self) -> list[Block]:
        return [Paragraph(self.sentence), Figure(self.chart, short=self.title), *self.tables]


class StudyColumns(NamedTuple):
    caption: str
    columns: dict[str, list[Cell]]
    note: str = ""


class HistoryView(ABC):
    """The tables, charts and sentences of one history. Only `patient_charts` draws on its rows."""

    level_name: ClassVar[str] = "level"

    def __init__(self, source: HistorySource, history: History) -> None:
        self.source, self.history, self.record = source, history, history.record

    @abstractmethod
    def fit_table(self) -> Table: ...

    @abstractmethod
    def fit_chart(self, outcome: Axis) -> Chart: ...

    @abstractmethod
    def study_columns(self, studies: Sequence[Study]) -> StudyColumns:
        """Give each study's own figures, which follow its name and its size."""

    @abstractmethod
    def next_study_rows(self, next_study: NextStudy, unit: str) -> tuple[list[list[Cell]], str]:
        """Give each quantity's name, pooled value, forecast and 95% range, and a note on them."""

    @abstractmethod
    def level_title(self, scale: Any) -> str:
        """Give the title of an axis of the studies' levels."""

    @abstractmethod
    def fit_sentence(self, scale: Any) -> str:
        """Sum the fit up for a report."""

    @abstractmethod
    def protocol_sentences(self, scale: Any, next_study: NextStudy | None) -> str:
        """State what a sample size assumes of the controls, and of a new study if one is given."""

    @abstractmethod
    def story(self, scale: Any, outcome: Axis) -> HistoryStory: ...

    def fit_tables(self) -> list[Table]:
        return [self.fit_table()]

    def details(self, outcome: Axis) -> list[Detail]:
        return []

    def published_tables(self) -> list[Table]:
        """Give the studies as they were published, where the history is such a table."""
        return []

    def patient_charts(self, scale: Any, outcome: Axis) -> list[Chart]:
        """Draw single patients, for the screen and never for an export."""
        return []

    @property
    def has_further_rows(self) -> bool:
        """Whether some rows that the filters remove are read into their patients' main ones."""
        return False

    @property
    def coding_sentence(self) -> str:
        """How the outcome's values were read, where they are codes."""
        return ""

    def level_and_slope_rows(self, next_study: NextStudy, unit: str) -> list[list[Cell]]:
        fit, level, slope = self.history.summary, next_study.level, next_study.slope
        title = f"Level β₀ ({unit})" if unit else "Level β₀"
        rows = [self.amounts_row(title, [fit.beta0, level.mean, *level.likely])]
        slopes = (Number(value, 2) for value in (fit.beta2, slope.mean, *slope.likely))
        return [*rows, ["Slope β₂", *slopes]] if fit.has_score else rows

    def amounts_row(self, title: str, values: Sequence[float]) -> list[Cell]:
        """Round quantities on the link to the third figure of one patient's SD."""
        decimals = max(0, 2 - math.floor(math.log10(self.history.summary.residual_sd)))
        return [title, *(Number(value, decimals) for value in values)]


class ResultView(NamedTuple):
    """What a kind of outcome says of one trial's result."""

    effect_axis: Axis
    effect_caption: str
    """The words that follow "The effect," in the caption of the table of estimates."""
    note: str
    """The note under that table."""
    headlines: list[Headline]
    """The Bayesian estimate of the effect."""
    test_headline: Callable[[Interval], Headline]
    """The headline for a frequentist estimate."""
    outcome_words: Callable[[str | None], str]
    """Says which way is better, given the value that was taken as the event."""
    tipping_sentence: Callable[[str, int, float | None, float], str]
    """The sentence for an arm, its missing outcomes, its tipping point and the largest penalty."""
    tipping_note: str = ""
    ratio_title: str = ""
    """The title of the estimates' axis, where the scale gives effects as ratios."""
    further_estimates: Mapping[str, Interval] = {}
    tables: Sequence[Table] = ()
    arm_columns: Mapping[str, Callable[[Arm], Cell]] = {}
    """Further columns of the table of patients."""
    missing_column: str = "Missing outcome"
    """That table's column for the patients who do not count in the model."""
    own_figures: Mapping[str, Any] = {}
    """The keys of `analyze` that only this kind of outcome fills."""
    traces: Sequence[str] = ()
    """The parameters whose chains are drawn, where the posterior has a sampler."""
    details: Sequence[Detail] = ()
    missing_blocks: Sequence[Block] = ()
    """Any sensitivity analyses for missing outcomes, besides the tipping point."""
    missing_evidence: Mapping[str, float] = {}
    """By the name of each of those, the primary analysis's probability of benefit or 1 less p."""
    imputed_from: str = ""
    """What missing outcomes are imputed from besides the model, as it follows "and"."""


def effect_headline(label: str, ends: Sequence[float], help: str) -> Headline:
    """Show an estimate, which comes first in `ends`, with its 95% interval."""
    return Headline(label, ends[0], f"95%: {number(ends[1])} to {number(ends[2])}", help=help)
