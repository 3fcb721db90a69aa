"""A plan: the user's settings, joined to the history that they describe."""

import dataclasses
import json
import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from procova_core.data.history import History
from procova_core.errors import InputError
from procova_core.model.prior import MixturePrior, PriorSettings, prior_values, resolve_prior
from procova_core.planning.settings import Design, PlanSettings, Scenario, Simulation, Targets
from procova_core.saving import write_whole

SAVED_HISTORY = "saved_history"


@dataclass(frozen=True)
class Plan:
    """All that decides a result. Get one from `load_plan`.

    Public: `design`, `prior`, `targets`, `simulation`, `replace`, `to_dict` and `save`.
    """

    settings: PlanSettings
    history: History
    folder: Path | None = None
    """What relative paths in the settings start from; None for data that were uploaded."""
    flags: tuple[str, ...] = ()
    """Doubts that arose on opening the plan."""

    def __repr__(self) -> str:
        arms = f"{self.design.n_treated} treated, {self.design.n_control} control"
        return f"Plan({arms}, {self.history})"

    @property
    def design(self) -> Design:
        return self.settings.design

    @property
    def prior(self) -> PriorSettings:
        return self.settings.prior

    @property
    def targets(self) -> Targets:
        return self.settings.targets

    @property
    def simulation(self) -> Simulation:
        return self.settings.simulation

    def replace(self, **blocks: Any) -> "Plan":
        """A checked copy with some keys changed, as in `plan.replace(prior={"gamma": 4})`."""
        if "history" in blocks:
            raise InputError(
                'A plan\'s "history" cannot be replaced. Call load_plan with the new one.'
            )
        return dataclasses.replace(self, settings=self.settings.replace(**blocks))

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content, with no patient's row. Paths to data are absolute."""
        return self.document(None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan file, with paths to data relative to it."""
        write_whole(path, self.to_json(Path(path).absolute().parent).encode())

    def document(self, folder: Path | None) -> dict[str, Any]:
        """The content of a plan file that will lie in `folder`."""
        source = self.history.record.fill_in_read_options(self.settings.history)
        if self.folder is not None:
            source = source.replace(file=[_path(self.folder / f, folder) for f in source.files])
        document = self.settings.model_dump(mode="json", exclude_none=True)
        document["history"] = source.model_dump(mode="json", exclude_defaults=True)
        return document | {SAVED_HISTORY: self.history.record.to_dict()}

    def to_json(self, folder: Path | None = None) -> str:
        return json.dumps(self.document(folder), indent=2, ensure_ascii=False) + "\n"

    @cached_property
    def prior_values(self) -> dict[str, float]:
        return prior_values(self.prior, self.history.summary, self.design.size)

    @cached_property
    def mixture(self) -> MixturePrior:
        return resolve_prior(self.prior, self.history.summary, self.design.size)

    @property
    def shift_range(self) -> float:
        """The half-width of the shifts over which Type I error is capped."""
        if self.targets.shift_range is not None:
            return self.targets.shift_range
        return 4 * (
            self.prior.shift_sd or self.history.summary.bootstrap_shift_sd(self.design.size)
        )

    @cached_property
    def cache_key(self) -> Hashable:
        blocks = (self.design, self.prior, self.targets, self.simulation, self.settings.belief)
        return (self.history.key, *(block.model_dump_json() for block in blocks))

    def for_drawing(self) -> "Plan":
        """Only what shapes a set of trials, so that plans which differ in the rest share it."""
        arms = {"n_treated": self.design.n_treated, "n_control": self.design.n_control}
        bare = PlanSettings(
            history=self.settings.history,
            design=Design.from_dict(arms | {"effect": 0, "direction": "higher"}),
            simulation=Simulation(seed=self.simulation.seed, precision=self.simulation.precision),
        )
        return Plan(bare, self.history)

    def as_scenario(self, name: str) -> Scenario:
        blocks = {"design": self.design, "prior": self.prior, "targets": self.targets}
        return Scenario.from_dict({"name": name} | blocks)

    def under(self, scenario: Scenario) -> "Plan":
        return self.replace(design=scenario.design, prior=scenario.prior, targets=scenario.targets)


def _path(file: Path, start: Path | None) -> str:
    if start is not None and file.drive == start.drive:
        return Path(os.path.relpath(file.resolve(), start.resolve())).as_posix()
    return str(file)
