"""Reading the files, or DataFrames, that hold a trial's patients."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from procova_core.core.base import Progress
from procova_core.core.errors import InputError
from procova_core.core.saving import Inputs
from procova_core.files import DataTable, ReadOptions, read_files
from procova_core.files.table import Frames
from procova_core.history.frames import Data, name_frames
from procova_core.history.prepare.steps import Steps
from procova_core.history.sheets import on_sheet_with
from procova_core.plan.plan import Plan


class GivenData(NamedTuple):
    path: Path
    steps: dict[str, Any]
    """The steps, with a name in place of each joined frame."""
    frames: Frames

    @classmethod
    def of(cls, data: Data, steps: Mapping[str, Any]) -> "GivenData":
        keys, frames = name_frames({**steps, "file": data})
        if not isinstance(file := keys.pop("file"), str | os.PathLike):
            raise InputError("Give the patients as one data file, or as one DataFrame.")
        return cls(Path(file), keys, frames)

    def paths(self, steps: Steps) -> list[Path]:
        return [self.path, *(Path(join.file) for join in steps.join)]

    def tables(
        self,
        steps: Steps,
        read: Mapping[str, Any] | None,
        needed: Sequence[str],
        progress: Progress,
    ) -> list[DataTable]:
        """The patients' own, on the sheet with the `needed` columns, and then one for each join."""
        options = ReadOptions.from_dict(read or {})
        reads = [options, *(join.read for join in steps.join)]
        own, *joined = read_files(self.paths(steps), reads, progress, self.frames)
        return [on_sheet_with(own, options, steps.from_the_file(needed)), *joined]


def trial_inputs(plan: Plan, files: Sequence[str | os.PathLike[str]]) -> Inputs:
    return {**plan.inputs, **{Path(file).absolute(): "the trial's data" for file in files}}
