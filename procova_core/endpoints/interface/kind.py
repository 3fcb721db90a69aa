"""A kind of outcome, as the registry holds it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, cast

from procova_core.core.base import Mask
from procova_core.endpoints.interface import Endpoint
from procova_core.endpoints.interface.fit import Arm
from procova_core.endpoints.interface.scale import EffectScale
from procova_core.endpoints.interface.schedule import Schedule
from procova_core.endpoints.interface.views import HistoryView, ResultView
from procova_core.history.controls import History
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.published.form import PublishedForm
from procova_core.history.saved import HistoryRecord
from procova_core.history.source import HistorySource
from procova_core.settings.blocks import PlanSettings
from procova_core.settings.prior import PriorSettings
from procova_core.settings.trial import Design

IN_ERRORS = "standard errors"


class CheckRule(NamedTuple):
    """One check of `procova validate`, which passes if no discrepancy is beyond the limit."""

    discrepancies: Callable[[], list[float]]
    measure: str
    limit: float


class InputField(NamedTuple):
    """A box on a page for one of the kind's keys of `history`."""

    key: str
    label: str
    help: str
    widget: Literal["switch", "column", "choice", "choices", "number"] = "switch"
    options: Mapping[str, str] = {}
    """The label of each value that can be chosen."""
    placeholder: str | None = None
    value: Any = None
    """What to show, where that is not just what was chosen."""
    section: str = ""
    """The title of a folded section that hides the box."""


class ChosenColumns(NamedTuple):
    """What the user has so far chosen on the Data page."""

    tables: Sequence[PreparedTable]
    rows: Sequence[Mask]
    outcome: str | None
    choices: Mapping[str, Any]
    fits_score: bool


class Offer(NamedTuple):
    """A button on the Data page, which makes several choices at once."""

    label: str
    help: str
    choices: Mapping[str, Any]
    question: str = ""
    """What the page says above the button, where going on without it would be wrong."""


class DataForm(NamedTuple):
    """The boxes that a kind of outcome adds to the Data page, by where they stand."""

    after_outcome: Sequence[InputField] = ()
    after_score: Sequence[InputField] = ()
    last: Sequence[InputField] = ()
    lacking: str = ""
    """What must still be chosen in them."""
    expects_score: bool = False
    """Whether the page asks before it goes on with no score."""
    offers: Sequence[Offer] = ()


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of outcome, with all that is particular to it. Its `name` is the plan's `endpoint`."""

    name: str
    settings: type[PlanSettings]
    record: type[HistoryRecord]
    endpoint: Callable[[Any, History], Endpoint]
    scale: Callable[[Any, History], EffectScale]
    history_view: Callable[[Any, History], HistoryView]
    result_view: Callable[[Any, Any, tuple[Arm, Arm]], ResultView]
    """The view of a result, from the plan's scale, the trial's fit and its unseen patients."""
    data_form: Callable[[ChosenColumns], DataForm | None]
    """The boxes of the Data page, or None for columns that are not of this kind."""
    checks: str
    """The name of a module whose `CHECKS` hold a `CheckRule` by name."""
    offers: Callable[[ChosenColumns], Sequence[Offer]] = lambda _: ()
    """The buttons that lead to this kind, while the outcome is taken for another."""
    likely_outcomes: Callable[[PreparedTable], Sequence[str]] = lambda _: ()
    """The columns whose names and values suggest an outcome of this kind."""
    entry: InputField | None = None
    """The box that leads to this kind, where no button is offered."""
    schedule: Callable[[Any, History], Schedule] = Schedule
    trial_fields: Callable[[Any, PreparedTable, Mapping[str, Any]], Sequence[InputField]] = (
        lambda *_: ()
    )
    """The boxes of the Analysis page, from the plan's source, the table and the choices so far."""
    published: PublishedForm | None = None
    published_fields: Sequence[InputField] = ()
    """The boxes for a published table that has a score, or times."""
    flags: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The keywords of argparse for each flag of `inspect`. Its `dest` is a key of `history`."""
    trial_flags: Sequence[str] = ()
    """The flags that `analyze` takes too."""
    remedies: Mapping[str, tuple[str, Mapping[str, Any]]] = field(default_factory=dict)
    """A button's label and the keys of `history` that it sets, by the code of a warning."""
    sources: Sequence[str] = ("normal",)
    """The values that `simulation.source` may take."""
    manual: Mapping[str, str] = field(default_factory=dict)
    """The kind's own pages of the manual, by their titles on the Method page."""

    def key_of(self, flag: str) -> str:
        return self.flags[flag].get("dest", flag[2:].replace("-", "_"))

    @property
    def source(self) -> type[HistorySource]:
        return cast(Any, self.settings.model_fields["history"].annotation)

    @property
    def design(self) -> type[Design]:
        return cast(Any, self.settings.model_fields["design"].annotation)

    @property
    def prior(self) -> type[PriorSettings]:
        return cast(Any, self.settings.model_fields["prior"].annotation)
