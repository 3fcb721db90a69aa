"""Running a reader in a process of its own.

Native readers can abort, hang or claim all memory on damaged bytes. Apart, the worst that they
can do is end their own process. The file goes down one pipe and its cells come back up another,
so nothing touches the disk.
"""

import contextlib
import importlib
import json
import subprocess
import sys
import time
import traceback
import warnings
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pyarrow as pa

from procova_core.core import child_process
from procova_core.core.base import Progress, no_progress
from procova_core.core.errors import InputError
from procova_core.core.messages import Message
from procova_core.files import limits
from procova_core.files.options import ReadOptions
from procova_core.files.parsed import Parsed
from procova_core.files.readers.formats import FORMATS, FileFormat

_ARGUMENTS = ("-m", "procova_core.files.readers.isolation")
_PROGRESS_SECONDS = 0.25
_OWN_PARSERS = ("r_stream", "r_data", "sheet_xml", "transport", "dataset_json")


class ReaderFault(InputError):
    """A crash in one of our own parsers, which should refuse damaged bytes on purpose."""


def read_here(
    found: FileFormat, content: bytes, options: ReadOptions, progress: Progress = no_progress
) -> Parsed:
    progress(0, "")
    module, function = found.reader.split(".")
    reader = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    listener = [progress] if found.tells_progress else []
    try:
        parsed: Parsed = reader(content, options, *listener)
    except (InputError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise _out_of_reach(found) from None
    except BaseException as error:  # libraries raise anything on bad bytes, Rust panics included
        files = [Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__)]
        ours = [file.stem for file in files if file.is_relative_to(Path(__file__).parents[1])]
        if ours[-1] in _OWN_PARSERS and not isinstance(error, zipfile.BadZipFile | zlib.error):
            raise ReaderFault(
                Message(
                    f"Its reader stopped with an unexpected {type(error).__name__}. The file may "
                    "be damaged, but the reader is at fault too: please report that.",
                    "Save the data as CSV.",
                )
            ) from error
        raise limits.damaged(found.kind) from error
    return parsed


def read_apart(
    found: FileFormat, content: bytes, options: ReadOptions, progress: Progress = no_progress
) -> Parsed:
    progress(0, "")
    request = {"reader": found.reader, "options": options.to_dict()}
    try:
        process = child_process.start(_ARGUMENTS, quiet=True)
    except OSError as error:
        raise InputError(
            f"Its reader could not start ({error.strerror}).", "Try again, or save it as CSV."
        ) from None
    output = _await_answer(process, json.dumps(request).encode() + b"\n" + content, progress)
    if process.returncode:
        raise _out_of_reach(found)
    table = pa.ipc.open_stream(output).read_all()
    answer = json.loads(table.schema.metadata[b"answer"])
    if "refusal" in answer:
        raise InputError(*answer["refusal"])
    answer["cautions"] = [(Message(*text), *rest) for text, *rest in answer["cautions"]]
    *cells, row_numbers = table.columns
    return Parsed(cells=cells, row_numbers=row_numbers.to_numpy(), **answer)


def _await_answer(process: subprocess.Popen[bytes], request: bytes, progress: Progress) -> bytes:
    """The reader sends the shares done, one on each line, then an empty line and its answer."""
    done = 0.0

    def converse() -> bytes:
        nonlocal done
        assert process.stdin and process.stdout
        # If the reader has died, its exit code says so.
        with contextlib.suppress(OSError), process.stdin:
            process.stdin.write(request)
        while share := process.stdout.readline().strip():
            done = float(share)
        output = process.stdout.read()
        process.wait()
        return output

    deadline = time.monotonic() + limits.MAX_READER_SECONDS
    with process, ThreadPoolExecutor(1) as pool:
        try:
            answer = pool.submit(converse)
            while not wait([answer], _PROGRESS_SECONDS).done:
                if time.monotonic() > deadline:
                    raise InputError(
                        "It is damaged, or takes more than the limit of "
                        f"{limits.MAX_READER_SECONDS} seconds to read.",
                        "Save the data as CSV or Parquet, which are quick.",
                    )
                progress(done, "")  # a listener cancels the work by raising
            return answer.result()
        finally:
            process.kill()


def _out_of_reach(found: FileFormat) -> InputError:
    return InputError(
        f"It is damaged, or is {found.kind} that needs more than {limits.MAX_READER_MB:,} MB of "
        "memory.",
        "Export it again with only the rows and columns that you need, or save it as CSV.",
    )


def _limit_this_process() -> None:
    if sys.platform != "win32":
        import resource

        for kind, limit in (
            (resource.RLIMIT_DATA, limits.MAX_READER_MB * limits.MB),
            (resource.RLIMIT_CPU, limits.MAX_READER_SECONDS),  # should the parent go first
        ):
            with contextlib.suppress(ValueError, OSError):  # already lower, or not offered
                resource.setrlimit(kind, (limit, limit))


class _WithoutPandas:
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)


def _in_parts(text: str) -> list[object]:
    message = Message.of(text)
    return [message.finding, message.remedy, message.keys]


def _serve() -> None:
    _limit_this_process()
    warnings.simplefilter("ignore")
    pipe = child_process.pipe_to_parent()
    request = json.loads(sys.stdin.buffer.readline())
    found = next(known for known in FORMATS if known.reader == request["reader"])
    # Arrow loads pandas wherever it can, which doubles the wait.
    sys.meta_path.insert(0, _WithoutPandas())
    sys.setrecursionlimit(10_000)  # in R, a formula nests as deep as it has terms

    def tell(share: float, _: str) -> None:
        pipe.write(b"%f\n" % share)
        pipe.flush()

    try:
        options = ReadOptions.from_dict(request["options"])
        answer = vars(read_here(found, sys.stdin.buffer.read(), options, tell))
        answer["cautions"] = [(_in_parts(text), *rest) for text, *rest in answer["cautions"]]
        cells, row_numbers = answer.pop("cells"), answer.pop("row_numbers")
        if row_numbers is None:
            row_numbers = np.arange(1, len(cells[0]) + 1 if cells else 1)
        cells = [*cells, row_numbers]
    except InputError as error:
        answer, cells = {"refusal": _in_parts(error.message)}, []
    except ImportError as error:
        answer, cells = {"refusal": [f"{error}.", "Install the package again."]}, []
    names = [str(position) for position in range(len(cells))]
    table = pa.table(cells, names=names, metadata={"answer": json.dumps(answer)})
    pipe.write(b"\n")
    with pipe, pa.ipc.new_stream(pipe, table.schema) as stream:
        stream.write_table(table)


if __name__ == "__main__":
    _serve()
