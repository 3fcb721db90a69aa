"""Opening plans: from a file, from its bytes, or from a dict."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from procova_core.core.base import Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.core.text import number
from procova_core.endpoints.kinds import kind_of
from procova_core.files import read_bytes
from procova_core.files.table import Frames, frame_table
from procova_core.files.wording import quoted
from procova_core.history.controls import History, HistoryRecord, build_history, load_history
from procova_core.history.frames import name_frames
from procova_core.history.seal import agrees, seal_is_broken
from procova_core.plan.blocks import SAVED_HISTORY, plan_settings, saved_record
from procova_core.plan.plan import Plan
from procova_core.settings.blocks import FORMAT, PlanSettings

_LARGEST_PLAN = 20 * 2**20


def load_plan(
    plan: str | os.PathLike[str] | Mapping[str, Any],
    *,
    data: pd.DataFrame | Sequence[pd.DataFrame] = (),
    progress: Progress = no_progress,
) -> Plan:
    """Open a plan, and read its historical data.

    A saved plan opens without its data too, and then does all that needs no patient rows.

    Args:
        plan: A plan file, or a dict of the same content. In a dict, a DataFrame may stand wherever
            `history` takes a file, and for its `summaries`.
        data: For a saved plan that was made from DataFrames: those again, in the same order.
        progress: Told the share of the work that is done, and the step under way.

    Returns:
        The plan, joined to its history.

    Raises:
        InputError: If a key is unknown or out of bounds, or the data cannot be used.

    Examples:
        >>> import numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> controls = pd.DataFrame({"baseline": rng.normal(20, 5, 200)})
        >>> controls["week12"] = controls.baseline + rng.normal(0, 4, 200)
        >>> procova.load_plan({
        ...     "history": {"file": controls, "outcome": "week12", "score": "baseline"},
        ...     "design": {"n_treated": 60, "n_control": 40, "effect": -2, "direction": "lower"},
        ... })
        Plan(60 treated, 40 control, History(200 patients from DataFrame 1, with rows))
    """
    if isinstance(plan, Mapping):
        document, folder, name = plan, Path.cwd(), ""
    else:
        path = _plan_path(plan)
        document, folder, name = _parse(read_bytes(path), path.name), path.parent, path.name
    frames = name_frames({"file": data})[1]
    if isinstance(document, Mapping) and isinstance(document.get("history"), Mapping):
        keys, own = name_frames(document["history"])
        document, frames = {**document, "history": keys}, {**frames, **own}
    settings, saved = _check(document)
    source = settings.history
    paths = [folder / file for file in source.files]
    if unused := frames.keys() - {path.name for path in paths}:
        raise InputError(
            f'The plan has no place for {quoted(sorted(unused))}. "data" takes the DataFrames that '
            "a saved plan was made from.",
            'To plan from others, give them as the history\'s "file".',
        )
    present = all(path.name in frames or _is_file(path) for path in paths)
    changed: list[str] = []
    if saved and present and saved.describes(source):
        changed = [
            Message(
                checksum_flag(path.name),
                f'To plan from the file as it is now, delete "{SAVED_HISTORY}" from the plan.',
            )
            for path, file in zip(paths, saved.files, strict=True)
            if _checksum(path, frames) != file.sha256
        ]
    if saved and (changed or not present):
        history = _without_rows(settings, saved)
    else:
        try:
            history = load_history(source, folder, progress, saved, frames)
        except InputError as error:
            if not (saved and saved.describes(source)):
                raise
            history, changed = History(saved), [refused_data_flag(error)]
    return Plan(settings, history, folder, (*changed, *edit_flags(saved, history)), name)


def _plan_path(plan: Any) -> Path:
    if not isinstance(plan, str | os.PathLike):
        raise InputError(
            f"A plan is a file's path or a dict, and not a {type(plan).__name__}. Data go under "
            'its key "history".'
        )
    if not _is_file(path := Path(plan).absolute()):
        raise InputError(f'There is no plan file "{plan}".', "Check its name and folder.")
    return path


def _checksum(path: Path, frames: Frames) -> str:
    if path.name in frames:
        return frame_table(frames[path.name], path.name).sha256
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long, which reading it then reports
        return False


def edit_flags(saved: HistoryRecord | None, history: History) -> tuple[str, ...]:
    """`history` is what the plan was opened with: `saved` itself, or built again from the data."""
    if saved is None:
        return ()
    now = history.record
    same_origin = (saved.fingerprint, saved.files) == (now.fingerprint, now.files)
    if not seal_is_broken(saved) and (not same_origin or saved.fitted_score or agrees(saved, now)):
        return ()
    if history.rows is not None and not seal_is_broken(saved):
        before, after = (
            f"{fit.n:,} patients with a mean outcome of {number(fit.outcome_mean, 4)}"
            for fit in (saved.summary, now.summary)
        )
        cause = "saved by a version that read its data differently"
        cause = cause if saved.seal else f"edited by hand, or {cause}"
        return (
            Message(
                f"The plan was {cause}. Its summary has {before}, and the data now give {after}. "
                "Results come from the data.",
                "Check their warnings, and save the plan again.",
            ),
        )
    start = "The plan's saved summary of its history was edited by hand. "
    if history.rows is None and not history.is_published:
        return (
            Message(
                f"{start}Every result uses the edited values, and may be wrong.",
                "Open the plan with its data, or go back to an unedited copy.",
            ),
        )
    return (
        Message(
            f"{start}The edits are ignored, and results come from the data.", "Save the plan again."
        ),
    )


def read_uploaded_plan(content: bytes, name: str) -> tuple[PlanSettings, History | None]:
    """The settings, and the saved history if it will serve. No path in the plan is ever opened."""
    settings, saved = _check(_parse(content, name))
    if settings.history.summaries:
        return settings, build_history((), settings.history)
    history = None if saved is None else _without_rows(settings, saved)
    return (
        settings,
        None if history and history.cannot_learn and settings.needs_learning else history,
    )


def refused_data_flag(error: InputError) -> str:
    """Word the warning for files that an earlier version read without a question."""
    return Message.joined(
        "Results use the plan's saved summary, which may be wrong, as its data are now refused.",
        error.message,
    )


def checksum_flag(name: str) -> str:
    return (
        f'The checksum of "{name}" differs from the one saved in the plan, so it is not the file '
        "that the plan was made from. Results use the plan's saved summary, and not this file."
    )


def _without_rows(settings: PlanSettings, saved: HistoryRecord) -> History:
    if not saved.describes(settings.history):
        raise InputError(
            'The plan\'s "history" block was changed after its summary was saved, and the data '
            "are not at hand to make a new one.",
            "Undo the change, or supply the data.",
        )
    return History(saved)


def _parse(content: bytes, name: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in pairs:
            if key in values:
                raise InputError(f'The key "{key}" stands twice in "{name}".', "Delete one.")
            values[key] = value
        return values

    if not content.strip() or len(content) > _LARGEST_PLAN:
        size = "too large for a plan" if content.strip() else "empty"
        raise InputError(f'"{name}" is {size}.', "Choose a plan file, which is short JSON text.")
    try:
        return json.loads(content, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        text = error.doc.strip()
        if text.startswith("{") and text.count("{") > text.count("}"):
            cure = "It seems to be cut off: save or copy it again."
        else:
            cure = "Correct it there, or choose a plan file."
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f'"{name}" is not valid JSON at {place} ({error.msg}).', cure) from None
    except (ValueError, RecursionError):
        raise InputError(
            f'"{name}" cannot be read as JSON text.', "Choose a plan file, saved as UTF-8."
        ) from None


def _check(document: Any) -> tuple[PlanSettings, HistoryRecord | None]:
    if not isinstance(document, Mapping):
        raise InputError('A plan is a JSON object with the keys "history" and "design".')
    version = document.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"The plan has format {version}, which is newer than this release's format {FORMAT}.",
            "Upgrade the planner to open it.",
        )
    settings = plan_settings({k: v for k, v in document.items() if k != SAVED_HISTORY})
    saved = document.get(SAVED_HISTORY)
    return settings, None if saved is None else saved_record(kind_of(settings.history), saved)
