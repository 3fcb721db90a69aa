"""A plan: the user's settings, joined to the history that they describe."""

import dataclasses
import json
import os
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from procova_core.core.code_pages import readable
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.saving import Inputs, write_whole
from procova_core.core.text import upper_first
from procova_core.endpoints.frequentist import ProcovaEndpoint
from procova_core.endpoints.interface import Endpoint, LeastSquaresEndpoint
from procova_core.endpoints.interface.kind import Kind
from procova_core.endpoints.interface.scale import EffectScale, Phrases
from procova_core.endpoints.interface.schedule import Schedule
from procova_core.endpoints.interface.views import HistoryView
from procova_core.endpoints.kinds import kind_of
from procova_core.history.controls import History
from procova_core.history.frames import stands_for_frame
from procova_core.history.next_study import NextStudy
from procova_core.history.saved import DataWarning
from procova_core.plan.blocks import SAVED_HISTORY, own_blocks
from procova_core.settings.blocks import PlanSettings, Scenario, Simulation, Targets
from procova_core.settings.prior import FLAT_ONLY, PriorSettings
from procova_core.settings.trial import Design, PrimaryAnalysis


@dataclass(frozen=True)
class Plan:
    """The settings and the history behind a result. It comes from `load_plan` or `example`.

    Only the members that are named here are public, with `replace`, `to_dict` and `save`.

    Attributes:
        design: The trial and its decision rule. Its attributes are the keys of that block.
        prior: The prior's settings, likewise. None means that a value follows the history.
        targets: What the design must achieve, likewise.
        simulation: How trials are simulated, likewise.

    Examples:
        >>> plan = procova.example()
        >>> plan.replace(design={"n_treated": 90}, prior={"gamma": 4}).design.n_treated
        90
    """

    settings: PlanSettings
    history: History
    folder: Path | None = None
    """What relative paths in the settings start from; None for data that were uploaded."""
    flags: tuple[str, ...] = ()
    """Warnings that arose on opening the plan."""
    name: str = ""
    """The name of the file that the plan was opened from, if any."""

    def __post_init__(self) -> None:
        if self.settings.needs_learning and (reason := self.history.cannot_learn):
            raise InputError(reason)
        if self.simulation.source not in self.kind.sources:
            raise InputError(
                f'A {self.kind.name} outcome has no source "{self.simulation.source}". Its trials '
                "always "
                "draw their scores from the historical ones.",
                'Remove "simulation.source".',
            )
        on_link = self.kind.scale(self.settings, self.history).on_link
        design = on_link(self.design)
        scenarios = tuple(
            each.model_copy(update={"design": on_link(each.design)})
            for each in self.settings.scenarios
        )
        if (design, scenarios) != (self.design, self.settings.scenarios):
            settings = self.settings.replace(design=design, scenarios=scenarios)
            object.__setattr__(self, "settings", settings)

    def __repr__(self) -> str:
        arms = f"{self.design.n_treated} treated, {self.design.n_control} control"
        return readable(f"Plan({arms}, {self.history})")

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
        """A checked copy with some keys changed, as in `plan.replace(prior={"gamma": 4})`.

        Args:
            **blocks: For any block but `history`, a dict of the keys to change.

        Raises:
            InputError: If a key is unknown or out of bounds.
        """
        if "history" in blocks:
            raise InputError(
                'A plan\'s "history" cannot be replaced.', "Call load_plan with the new one."
            )
        if self.settings.placeholders and isinstance(given := blocks.get("design"), dict):
            blocks.setdefault(
                "placeholders", [k for k in self.settings.placeholders if k not in given]
            )
        return dataclasses.replace(
            self, settings=self.settings.replace(**own_blocks(self.kind, blocks))
        )

    def to_dict(self) -> dict[str, Any]:
        """The plan file's content, with no patient's row. Paths to data are absolute."""
        return self.document(None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan file, with paths to data relative to it. It never replaces those data.

        Args:
            path: Where to write it.

        Raises:
            InputError: If it cannot be written there.
        """
        write_whole(path, self.to_json(Path(path).absolute().parent).encode(), self.data_files)

    @property
    def data_files(self) -> Inputs:
        files = [self.folder / file for file in self.settings.history.files] if self.folder else []
        return dict.fromkeys(files, "the plan's historical data")

    @property
    def inputs(self) -> Inputs:
        """The files that no report may replace."""
        own = {self.folder / self.name: "the plan"} if self.folder and self.name else {}
        return {**self.data_files, **own}

    def document(self, folder: Path | None) -> dict[str, Any]:
        """The content of a plan file that will lie in `folder`."""
        source = self.history.record.fill_in_read_options(self.settings.history)
        if self.folder is not None:
            source = source.with_files([_path(self.folder, f, folder) for f in source.files])
        document = self.settings.to_saved(exclude_none=True)
        if not self.learnt:
            document["belief"].setdefault("shift_mean", 0.0)
        document["history"] = source.to_plan()
        return document | {SAVED_HISTORY: self.history.record.to_saved()}

    def to_json(self, folder: Path | None = None) -> str:
        return json.dumps(self.document(folder), indent=2, ensure_ascii=False) + "\n"

    @property
    def learnt(self) -> bool:
        return self.prior.basis == "studies"

    @cached_property
    def next_study(self) -> NextStudy:
        return self.settings.next_study(self.history)

    @property
    def kind(self) -> Kind:
        return kind_of(self.settings.history)

    @cached_property
    def model(self) -> Endpoint:
        """The kind's own endpoint, whose trials the posterior decides."""
        return self.kind.endpoint(self.settings, self.history)

    @cached_property
    def endpoint(self) -> Endpoint:
        """The endpoint whose trials the primary analysis decides."""
        return (
            self.model
            if self.borrows
            else cast(Endpoint, ProcovaEndpoint(self.model, self.settings))
        )

    @property
    def least_squares(self) -> LeastSquaresEndpoint | None:
        return self.model if isinstance(self.model, LeastSquaresEndpoint) else None

    @cached_property
    def scale(self) -> EffectScale:
        return self.kind.scale(self.settings, self.history)

    @cached_property
    def schedule(self) -> Schedule:
        return self.kind.schedule(self.settings, self.history)

    @cached_property
    def phrases(self) -> Phrases:
        return self.scale.phrases(self.shift_range)

    @property
    def history_view(self) -> HistoryView:
        return self.kind.history_view(self.settings.history, self.history)

    @property
    def prior_values(self) -> dict[str, float]:
        return self.endpoint.prior.values

    @property
    def shift_range(self) -> float:
        """The half-width of the shifts over which Type I error is capped."""
        if self.targets.shift_range is not None:
            return self.targets.shift_range
        shift_sd = self.prior.shift_sd or self.endpoint.prior.default_shift_sd
        return (2 if self.learnt else 4) * shift_sd

    @property
    def nominal_level(self) -> float:
        """The comparators' one-sided level."""
        return self.settings.nominal_level

    @property
    def borrows(self) -> bool:
        """Whether the primary analysis is the Bayesian one."""
        return self.design.analysis == "bayesian"

    @property
    def level(self) -> float:
        """The one-sided level of the primary analysis's rule."""
        return self.design.level if self.borrows else self.nominal_level

    def with_analysis(self, analysis: PrimaryAnalysis) -> "Plan":
        same = analysis == self.design.analysis
        return self if same else self.replace(design={"analysis": analysis})

    def with_flat_prior(self) -> "Plan":
        """The Bayesian analysis under its flat component alone."""
        return self.replace(design={"analysis": "bayesian"}, prior=FLAT_ONLY)

    @property
    def comparator(self) -> str:
        """What a sentence calls the analysis that borrows nothing."""
        return "PROCOVA" if self.has_score else "the unadjusted test"

    def require_borrowing(self, purpose: str) -> None:
        """Refuse a plan that has no prior to vary. `purpose` starts the refusal's sentence."""
        if not self.borrows:
            raise InputError(
                Message(
                    f"{purpose} is for a design that borrows, and this plan's primary analysis is "
                    f"{self.comparator}.",
                    'Set "design.analysis" to "bayesian" first.',
                    page_remedy='Under "More", choose the other "Primary analysis" first.',
                )
            )

    @property
    def data_warnings(self) -> list[DataWarning]:
        """The warnings on the history that the plan's settings leave standing."""
        settled = {*self.settings.dismissed_warnings, *(["studies_differ"] if self.learnt else [])}
        return [each for each in self.history.record.all_warnings if each.code not in settled]

    @property
    def has_score(self) -> bool:
        return self.history.summary.has_score

    @property
    def no_benefit_phrase(self) -> str:
        effect = self.scale.effect_phrase(self.design.effect)
        return f"{upper_first(effect)} is no benefit when {self.phrases.direction}"

    def at_fine_precision(self) -> "Plan":
        return self.replace(simulation={"precision": "fine"})

    @cached_property
    def cache_key(self) -> Hashable:
        blocks = (self.design, self.prior, self.targets, self.simulation, self.settings.belief)
        return (self.history.key, *(block.model_dump_json() for block in blocks))

    def as_scenario(self, name: str) -> Scenario:
        blocks = {"design": self.design, "prior": self.prior, "targets": self.targets}
        return self.replace(scenarios=[{"name": name} | blocks]).settings.scenarios[0]

    def with_its_scenarios(self) -> list[tuple[str, "Plan"]]:
        return [("This plan", self), *((s.name, self.under(s)) for s in self.settings.scenarios)]

    def under(self, scenario: Scenario) -> "Plan":
        return self.replace(design=scenario.design, prior=scenario.prior, targets=scenario.targets)


def _path(home: Path, name: str, start: Path | None) -> str:
    if stands_for_frame(name):
        return name
    file = home / name
    if start is not None and file.drive == start.drive:
        return Path(os.path.relpath(file.resolve(), start.resolve())).as_posix()
    return str(file)
