"""Uploaded tables, with the choices made about them so far. The history and the trial have one."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from procova_core.core.errors import InputError
from procova_core.files import DataTable, ReadOptions
from procova_core.history.prepare.conditions import Condition, filters_of
from procova_core.history.prepare.pipeline import prepare
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import joined_last

_MAKING_COLUMNS = ("rename", "join", "from_rows", "derive", "id", "study")


class Prepared(NamedTuple):
    made_from: tuple[object, ...]
    tables: list[PreparedTable]
    problem: InputError | None
    """Why a step cannot be made. The tables then lack it, and those after it."""


@dataclass
class Worksheet:
    tables: tuple[DataTable, ...]
    """The pooled files, and then one for each join."""
    choices: dict[str, Any] = field(default_factory=dict)
    """Keys as a plan has them, but for paths and read options. A filter may still be empty."""
    reads: list[ReadOptions] = field(default_factory=list)
    _prepared: Prepared | None = field(default=None, kw_only=True)

    def take(self, tables: tuple[DataTable, ...], options: ReadOptions) -> None:
        """Files that arrive together are pooled, but for a table of the others' patients."""
        self.tables, n_joined = joined_last(tables)
        self.reads = [options] * len(tables)
        self.choose(join=[{}] * n_joined)

    def choose(self, **choices: Any) -> None:
        self.choices = self.choices | choices

    def fill_from(self, steps: Steps) -> None:
        """Take the choices from these steps, and keep the filters that still await a value."""
        unplaced: Any = {"file": True, "read": True, "join": {"__all__": {"file", "read"}}}
        where: dict[str, Any] = {column: [] for column in self.unanswered}
        where |= {
            column: rule.to_dict() if isinstance(rule, Condition) else list(map(str, rule))
            for column, rule in filters_of(steps.where).items()
        }
        self.choose(**steps.model_dump(mode="json", exclude=unplaced) | {"where": where})

    @property
    def joins(self) -> list[dict[str, Any]]:
        return self.choices.get("join", [])

    @property
    def n_pooled(self) -> int:
        return len(self.tables) - len(self.joins)

    @property
    def where(self) -> dict[str, Any]:
        return self.choices.get("where", {})

    @property
    def unanswered(self) -> list[str]:
        """The columns to filter on, for which no value has been chosen."""
        return [column for column, rule in self.where.items() if rule == []]

    @property
    def settled(self) -> dict[str, Any]:
        """The choices that have been made, as keys of a plan."""
        added = zip(
            self.joins, self.tables[self.n_pooled :], self.reads[self.n_pooled :], strict=True
        )
        where = {
            column: rule
            for column, rule in self.where.items()
            if rule and (isinstance(rule, list) or any(x not in (None, []) for x in rule.values()))
        }
        join = [how | {"file": table.name, "read": read} for how, table, read in added]
        chosen = self.choices | {"where": where, "join": join}
        return {key: value for key, value in chosen.items() if value}

    def steps(self, keys: tuple[str, ...] = tuple(Steps.model_fields)) -> Steps:
        return Steps.from_dict({key: value for key, value in self.settled.items() if key in keys})

    @property
    def prepared(self) -> Prepared:
        steps = self.steps(_MAKING_COLUMNS)
        if self._prepared is None or self._prepared.made_from != (steps, *self.tables):
            self._prepared = Prepared((steps, *self.tables), *self._as_far_as_possible(steps))
        return self._prepared

    def _as_far_as_possible(self, steps: Steps) -> tuple[list[PreparedTable], InputError | None]:
        problem = None
        for given_up in ("derive", "from_rows", "join", "rename"):
            try:
                return prepare(self.tables[: self.n_pooled + len(steps.join)], steps), problem
            except InputError as error:
                problem = problem or detached(error)
                steps = steps.replace(**{given_up: () if given_up == "join" else {}})
        return prepare(self.tables[: self.n_pooled], steps), problem

    @property
    def table(self) -> PreparedTable:
        """The one whose columns are offered."""
        return self.prepared.tables[0]

    def set_filter(self, column: str, rule: Any) -> None:
        """Set a column's filter, or with None remove it."""
        where = self.where | {column: rule}
        self.choose(where={name: each for name, each in where.items() if each is not None})

    def set_step(self, key: str, name: str, how: Any) -> None:
        """Add a new column, or with None remove it. One that cannot be made is refused."""
        before, columns = self.choices, self.choices.get(key, {}) | {name: how}
        self.choose(**{key: {column: each for column, each in columns.items() if each}})
        try:
            if how and (problem := self.prepared.problem):
                raise InputError(problem.message)
        except InputError:
            self.choices = before
            raise

    def set_name(self, file_index: int, old: str, new: str | None) -> None:
        """Rename a column of one pooled file, or with None stop renaming it."""
        each = [dict(self.steps(("rename",)).renaming(at)) for at in range(self.n_pooled)]
        each[file_index].pop(old, None)
        each[file_index] |= {old: new} if new else {}
        self.choose(rename=each[0] if all(names == each[0] for names in each) else each)

    def add_join(self, table: DataTable) -> None:
        self.tables, self.reads = (*self.tables, table), [*self.reads, ReadOptions()]
        self.choose(join=[*self.joins, {}])

    def set_join(self, position: int, **changes: Any) -> None:
        self.choose(join=[j | changes if at == position else j for at, j in enumerate(self.joins)])

    def remove_join(self, position: int) -> None:
        at = self.n_pooled + position
        self.tables = (*self.tables[:at], *self.tables[at + 1 :])
        self.reads = [*self.reads[:at], *self.reads[at + 1 :]]
        self.choose(join=[*self.joins[:position], *self.joins[position + 1 :]])

    def set_read(self, index: int, options: ReadOptions) -> None:
        table = self.tables[index].with_options(options)
        if index == 0 and table.columns != self.tables[0].columns:
            self.choices = {"join": self.joins}
        self.tables = (*self.tables[:index], table, *self.tables[index + 1 :])
        self.reads = [*self.reads[:index], options, *self.reads[index + 1 :]]


def detached(error: InputError) -> InputError:
    """Copy an error without its traceback, which would keep the failed work's files in memory."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)
