import ast
import re
import shlex
import shutil

import pytest

import procova_core
from procova_core.cli.main import main
from tests.samples import ROOT

LAYERS = ["data", "model", "planning", "analysis", "validation", "reporting", "api", "cli", "ui"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_run_one_way():
    package = ROOT / "procova_core"
    for path in set(package.rglob("*.py")) - {package / "__init__.py", package / "__main__.py"}:
        layer = path.relative_to(package).parts[0]
        allowed = LAYERS[: LAYERS.index(layer) + 1] if layer in LAYERS else []
        for module in imports(path):
            top, second, *_ = [*module.split("."), ""]
            assert top != "procova_core" or second not in LAYERS or second in allowed, (
                path,
                module,
            )
            assert top != "streamlit" or layer == "ui" or module == "streamlit.web.cli", path


def test_the_public_names_exist_and_are_documented():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for name in procova_core.__all__:
        assert getattr(procova_core, name).__doc__
        assert f"`{name}" in reference


@pytest.mark.parametrize("page", ["tutorial.md", "reference.md"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / page).read_text("utf-8")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "json":
            (tmp_path / "plan.json").write_text(code, "utf-8")
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for line in code.splitlines():
                assert main(shlex.split(line)[1:]) == 0
            printed = " ".join(capsys.readouterr().out.split())
        else:
            assert " ".join(code.split()) in printed
