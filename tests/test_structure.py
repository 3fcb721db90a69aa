import ast
import re
from collections import Counter

import pytest

from procova_core.endpoints.kinds import KINDS
from tests.samples import ROOT

LAYERS = ["core", "descriptions", "files", "history", "settings", "simulation", "engines"]
LAYERS += ["endpoints", "plan", "design", "analysis", "validation", "reporting", "api", "cli", "ui"]
# These are keys of one kind, but also mean other things: a font has a baseline.
ORDINARY_WORDS = {
    "baseline",
    "coding",
    "count",
    "curves",
    "event",
    "exposure",
    "status",
    "visit",
    "visits",
}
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
    # A kind's checks run whole plans, so they stand as high as the validation that calls them.
    layer = "validation" if own[2:3] and own[2] in KINDS and own[3:4] == ["checks"] else layer
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for name in imports(module, source):
        top, second, third, *_ = [*name, "", ""]
        if top == "streamlit" and layer != "ui" and name[:3] != ["streamlit", "web", "cli"]:
            yield name
        if top != "procova_core":
            continue
        # The package's own names are those of the API, which stands above nearly all.
        if second not in allowed:
            yield name
        if second == "endpoints" and third in KINDS and not may_know(module, third):
            yield name
        if second == "endpoints" and third in ("glm", "shared") and own[1] != "endpoints":
            yield name


def may_know(module, kind):
    """The paper's study is of the paper's own model, and so of one kind."""
    ours = (f"endpoints.{kind}.", "endpoints.kinds", "validation.paper_study")
    return module.removeprefix("procova_core.").startswith(ours)


def own_keys(kind):
    """The keys of a plan that only this kind of outcome has."""

    def keys(each):
        return {*each.source.model_fields, *each.prior.model_fields, *each.record.model_fields}

    others = (keys(other) for other in KINDS.values() if other is not kind)
    return keys(kind).difference(*others, ORDINARY_WORDS)


def kinds_named(module, source):
    """Each attribute, keyword or string that is a kind's name or key, or has its name as a word."""
    tree = ast.parse(source)
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    comparisons = (node for node in ast.walk(tree) if isinstance(node, ast.Compare))
    compared = {x for node in comparisons for x in node.comparators if isinstance(x, ast.Constant)}
    # One kind's messages may point to another.
    others = [] if any(may_know(module, name) for name in KINDS) else KINDS.values()
    # A file can be binary too, and the examples credit an R package called survival.
    is_apart = module.startswith(("procova_core.files.", "procova_core.plan.examples"))
    others = [] if is_apart else others
    for node in ast.walk(tree):
        text = getattr(node, "attr", None) or getattr(node, "arg", None)
        if (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and node not in docstrings
        ):
            text = node.value
        for kind in others if text else ():
            # A released argument of the API keeps its name.
            is_key = text in own_keys(kind) and (module, text) != (
                "procova_core.api.analysis",
                "missing_as",
            )
            is_word = re.search(rf"(?<![a-z]){kind.name}(?![a-z])", text.lower())
            if is_key or (node in compared and is_word if kind.name in ORDINARY_WORDS else is_word):
                yield text


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_imports_run_one_way_and_only_the_registry_knows_a_kind_of_outcome():
    found = {module: list(forbidden_imports(module, text)) for module, text in SOURCES.items()}
    assert {module: names for module, names in found.items() if names} == {}


def test_no_attribute_or_string_outside_a_kind_names_it():
    found = {module: list(kinds_named(module, text)) for module, text in SOURCES.items()}
    assert {module: names for module, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    [
        "plan.kind.name == 'binary'",
        "plan.kind.name == 'count'",
        "plan.is_continuous",
        "source.missing_as",
        "f(variance_df=3)",
    ],
)
def test_a_planted_name_is_caught(line):
    assert list(kinds_named("procova_core.design.tuning", line))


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
