import dataclasses
import doctest
import inspect
import re
import shlex
import shutil

import pytest

import procova_core as procova
from procova_core.cli.main import main
from procova_core.core.checked import CheckedModel
from procova_core.design.verdict import _MESSAGES
from procova_core.endpoints.kinds import KINDS
from procova_core.settings.blocks import PlanSettings
from scripts.reference.json_keys import keys_of
from scripts.reference.pages import DOCS, METHODS, PAGES, results
from tests.samples import ROOT

CANNOT_REFUSE = {"validate", "paper_study"}


def documented(value, title):
    """The names under a heading of its docstring."""
    section = re.search(rf"^{title}:\n(.*?)(\n\n|\Z)", inspect.getdoc(value), re.M | re.S)
    return set(re.findall(r"^    \**(\w+): \S", section[1], re.M)) if section else set()


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


@pytest.mark.parametrize("name", procova.__all__)
def test_a_public_name_documents_its_arguments_fields_and_errors(name):
    value = getattr(procova, name)
    if inspect.isfunction(value):
        assert documented(value, "Args") == arguments(value)
        assert "Returns:" in value.__doc__
        assert documented(value, "Raises") == (set() if name in CANNOT_REFUSE else {"InputError"})
        return
    own = {"Plan": {"design", "prior", "targets", "simulation"}, "InputError": {"message"}}
    fields = own.get(name) or {f.name for f in dataclasses.fields(value) if f.name[0] != "_"}
    assert documented(value, "Attributes") == fields
    for method in filter(None, (getattr(value, each, None) for each in (*METHODS, "plot"))):
        assert documented(method, "Args") == arguments(method)


@pytest.mark.usefixtures("one_check_only")
def test_each_public_name_has_an_example_that_runs(tmp_path, monkeypatch):
    """In one test, as the examples share their results through the cache."""
    monkeypatch.chdir(tmp_path)
    for name in procova.__all__:
        text = getattr(procova, name).__doc__
        example = doctest.DocTestParser().get_doctest(text, {"procova": procova}, name, None, 0)
        assert any(each.want for each in example.examples), name
        assert doctest.DocTestRunner().run(example).failed == 0, name


@pytest.mark.parametrize("page", PAGES)
def test_the_generated_pages_are_current(page):
    assert (DOCS / page).read_text("utf-8") == PAGES[page](), "run python -m scripts.reference"


def test_every_promised_json_key_is_in_the_reference():
    lines = (ROOT / "tests" / "released.txt").read_text().splitlines()
    roots = results()
    for command, *path in (line[4:].split(".") for line in lines if line.startswith("key ")):
        records = [roots[command]]
        for name in path[:1] if path[0] == "versions" else path:
            keys = {key.name: key.parts for record in records for key in keys_of(record)}
            assert name in keys, (command, path)
            records = keys[name]


def test_every_key_of_the_plan_is_in_the_manual():
    manual = " ".join(p.read_text("utf-8") for p in DOCS.glob("*.md") if p.name not in PAGES)
    blocks = [f.annotation for kind in KINDS.values() for f in kind.settings.model_fields.values()]
    blocks = [b for b in blocks if isinstance(b, type) and issubclass(b, CheckedModel)]
    keys = {key for block in (PlanSettings, *blocks) for key in block.model_fields}
    keys -= {"stated"}  # private: it holds an effect in another form until the history is known
    assert {key for key in keys if not re.search(rf'[`".]{key}[`"]', manual)} == set()


@pytest.mark.parametrize("page", ["tutorial.md", "reference.md", "library.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    names, blocks = {}, re.findall(r"```(\w+)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)
    assert blocks
    for language, code in blocks:
        if language == "json":
            (tmp_path / "plan.json").write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                assert main(shlex.split(line)[1:]) == 0
            printed = " ".join(capsys.readouterr().out.split())
        else:
            assert " ".join(code.split()) in printed


def test_the_verdicts_table_has_every_reason_that_counts_against_a_design():
    page = (ROOT / "docs" / "choosing-a-prior.md").read_text("utf-8")
    cells = re.findall(r"^\| (?:Doubtful|Fails) \| (.*?) \|", page, re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(cells))) == set(_MESSAGES)
