import ast
from collections import Counter

import pytest

from tests.samples import ROOT

LAYERS = ["files", "history", "settings", "simulation", "endpoints", "plan", "design", "analysis"]
LAYERS += ["validation", "reporting", "api", "cli", "ui"]
PACKAGE = ROOT / "procova_core"
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in [*PACKAGE.rglob("*.py"), *(ROOT / "pages").glob("*.py")]
    if path not in (PACKAGE / "__init__.py", PACKAGE / "__main__.py")
}


def imports(module, source):
    """Each imported name in full, with relative ones resolved."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            start = module.split(".")[: -node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            yield from ([*start, alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def forbidden_imports(module, source):
    own = module.split(".")
    layer = "ui" if own[0] == "pages" else own[1]
    allowed = LAYERS[: LAYERS.index(layer) + 1] if layer in LAYERS else []
    for name in imports(module, source):
        top, second, third, *_ = [*name, "", ""]
        if top == "streamlit" and layer != "ui" and name[:3] != ["streamlit", "web", "cli"]:
            yield name
        if top != "procova_core":
            continue
        # The package's own names are those of the API, which stands above nearly all.
        if second not in allowed and not (PACKAGE / f"{second}.py").is_file():
            yield name
        is_a_kind = second == "endpoints" and third not in ("interface", "kinds")
        may_know = (
            own[1:3] in (["endpoints", third], ["endpoints", "kinds"]) or layer == "validation"
        )
        if is_a_kind and not may_know and not (third == "shared" and layer == "endpoints"):
            yield name


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_imports_run_one_way_and_only_the_registry_knows_a_kind_of_outcome():
    found = {module: list(forbidden_imports(module, text)) for module, text in SOURCES.items()}
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "module, line",
    [
        ("procova_core.endpoints.continuous.prior", "from procova_core import reporting, ui"),
        ("procova_core.endpoints.continuous.prior", "from ...design import tuning"),
        ("procova_core.history.rows", "def f():\n    import procova_core.plan.plan"),
        ("procova_core.plan.plan", "from procova_core import evaluate"),
        ("procova_core.plan.plan", "import procova_core"),
        ("procova_core.core.cache", "from procova_core.files import limits"),
        ("procova_core.design.tuning", "from procova_core.endpoints import continuous"),
        ("procova_core.endpoints.interface.fit", "from ..continuous.prior import Component"),
        ("pages.prior", "from procova_core.endpoints.continuous.ess import prior_ess"),
        ("procova_core.descriptions.chart", "import streamlit as st"),
    ],
)
def test_a_planted_import_is_caught(module, line):
    assert list(forbidden_imports(module, line))


def test_no_two_types_share_a_name():
    def names(source):
        for node in ast.parse(source).body:
            if isinstance(node, ast.ClassDef):
                yield node.name
            elif isinstance(node, ast.Assign):
                yield from (t.id for t in node.targets if isinstance(t, ast.Name))

    counts = Counter(name for source in SOURCES.values() for name in names(source))
    assert [
        n for n, count in counts.items() if count > 1 and n[0].isupper() and not n.isupper()
    ] == []
