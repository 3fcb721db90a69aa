"""The three generated pages."""

import argparse
import inspect
import re
import typing
from collections.abc import Iterable, Iterator
from typing import Any

import procova_core as procova
from procova_core.cli.main import COMMANDS, command_module
from scripts.reference.json_keys import keys_of
from scripts.reference.sources import ROOT, listed, one_line, sections, source_of

DOCS = ROOT / "docs"
METHODS = ("replace", "save", "report", "gibbs_draws", "to_frame")
_MADE = "<!-- Made from the code by `python -m scripts.reference`. Do not edit it by hand. -->"


def _page(title: str, introduction: str, parts: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", _MADE, introduction, *parts]) + "\n"


def _table(columns: tuple[str, str], rows: Iterable[tuple[str, str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in [columns, *rows]]
    lines.insert(1, "--- | ---")
    return "\n".join(f"| {line} |" for line in lines)


def _signature(name: str, function: Any) -> str:
    own = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in own])
    return name + re.sub(r"<function (\w+) at \w+>", r"\1", str(bare))


def _docstring(source: Any) -> Iterator[str]:
    for section in sections(source):
        match section.kind.value:
            case "text":
                yield section.value
            case "parameters" | "attributes" as kind:
                title = "Argument" if kind == "parameters" else "Field"
                rows = [(f"`{name}`", words) for name, words in listed(source, kind).items()]
                yield _table((title, "Meaning"), rows)
            case "returns":
                yield f"**Returns.** {one_line(' '.join(r.description for r in section.value))}"
            case "raises":
                yield from (
                    f"**Raises `{each.annotation}`.** {one_line(each.description)}"
                    for each in section.value
                )
            case "examples":
                yield from (f"```pycon\n{text}\n```" for _, text in section.value)


def _method(owner: type, name: str) -> Iterator[str]:
    method = getattr(owner, name)
    yield f"**`{_signature(name, method)}`**"
    yield from _docstring(source_of(method))


def _public_name(name: str) -> Iterator[str]:
    value = getattr(procova, name)
    yield f"### `{name}`"
    if inspect.isfunction(value):
        returned = typing.get_type_hints(value)["return"].__name__
        yield f"`{_signature(name, value)} -> {returned}`"
    yield from _docstring(source_of(value))
    for method in filter(lambda method: hasattr(value, method), METHODS):
        yield from _method(value, method)


def api() -> str:
    functions = [name for name in procova.__all__ if name.islower()]
    parts = ["## Functions", *(part for name in functions for part in _public_name(name))]
    parts += [
        "## Classes",
        "Every result has `to_dict()`, which gives its command's [JSON](json.md), and so does a "
        "`Plan`. A result whose class names charts has this method too:",
        *_method(procova.Evaluation, "plot"),
        *(part for name in procova.__all__ if not name.islower() for part in _public_name(name)),
    ]
    introduction = (
        "These are all the public names. The examples follow `import procova_core as procova`, and "
        "the tests run them. [The library](library.md) is a shorter introduction."
    )
    return _page("Python API", introduction, parts)


def _command(name: str) -> Iterator[str]:
    parser = argparse.ArgumentParser(add_help=False)
    command_module(name).add_arguments(parser)
    rows = []
    for action in parser._actions:
        value = "{" + ",".join(action.choices) + "}" if action.choices else action.metavar
        value = " ".join(value) if isinstance(value, tuple) else value or action.dest.upper()
        words = [", ".join(action.option_strings), "" if action.nargs == 0 else value]
        purpose = (action.help or "") % vars(action)
        required = " (required)" * bool(action.required and action.option_strings)
        rows.append((f"`{' '.join(words).strip()}`", f"{purpose}{required}"))
    yield f"## `procova {name}`"
    yield f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}. [Its JSON](json.md#{name})."
    yield from [_table(("Argument", "Meaning"), rows)] if rows else []


def commands() -> str:
    introduction = (
        "Each command prints tables, or with `--json` one object. The [reference](reference.md#"
        "commands) gives the exit codes, and what all commands share."
    )
    return _page("Commands", introduction, (p for name in COMMANDS for p in _command(name)))


def results() -> dict[str, type]:
    """Each command's result."""
    return {name: typing.get_type_hints(command_module(name).run)["return"] for name in COMMANDS}


def json_keys() -> str:
    titles = {result: name for name, result in results().items()}
    waiting, parts = list(titles), []

    def link(record: type) -> str:
        if record not in titles:
            words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", record.__name__.lstrip("_"))
            titles[record] = f"{words.capitalize()} object"
            waiting.append(record)
        title = titles[record].lower()
        return f"{'the ' * title.endswith(' object')}[{title}](#{title.replace(' ', '-')})"

    while waiting:
        record, rows = waiting.pop(0), []
        for key in keys_of(record):
            held = " and ".join(map(link, key.parts))
            held = (
                f" {'Each item has' if key.is_list else 'It has'} the keys of {held}."
                if held
                else ""
            )
            rows.append((f"`{key.name}`", key.words + held))
        parts += [f"## {titles[record]}", _table(("Key", "Meaning"), rows)]
    introduction = (
        "These are the keys that each command prints with `--json`, and then those of the objects "
        "inside. They are also the fields of the [Python results](api.md). Rates are fractions, "
        "and effects and shifts are in the outcome's unit. None is written as `null`. A `plan` is "
        "in the [plan file's format](reference.md#the-plan)."
    )
    return _page("JSON keys", introduction, parts)


PAGES = {"api.md": api, "commands.md": commands, "json.md": json_keys}
