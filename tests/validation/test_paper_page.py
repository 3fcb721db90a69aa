"""Each figure on docs/paper.md is the one measured, in its own row and its own order."""

import re

import pytest

from procova_core.validation.paper_study import NARROW, WIDE, paper_study
from tests.samples import ROOT

PAGE = (ROOT / "docs" / "paper.md").read_text("utf-8")
# A result is a percentage, or has two or three decimals. A setting, such as N = 25, has neither.
RESULT = re.compile(r"[−-]?\d+(?:\.\d+)?%|[−-]?\d+\.\d{2,}")
FULL, ROOT_N, BOTH = ["1 / n"], ["1 / √n"], ["1 / n", "1 / √n"]


@pytest.fixture(scope="module")
def cells():
    return paper_study()


def mean(cells, figure, **settings):
    """Over the cells that fit. Unless given, K₀,H and the flat component are the page's usual."""
    for name, values in ({"k0": FULL, "flat": NARROW} | settings).items():
        cells = cells[cells[name].isin(values if isinstance(values, list) else [values])]
    return cells[figure].mean()


def percent(rate):
    return f"{rate:.1%}".replace("-", "−")


def measured_claims(cells):
    """For each row of the table: a word of its claim, and its results in their order."""

    def bias(**settings):
        return f"{mean(cells, 'absolute_bias', bias_shift=1, **settings):.3f}"

    def reduction(**settings):
        return percent(mean(cells, "variance_reduction", **settings))

    mild, large = {"bias_shift": 1}, {"bias_shift": 3}
    unshifted = {"scenario": [1, 4], "k0": BOTH}
    by_correlation = [
        bias(n=25, correlation=correlation, k0=BOTH, flat=[NARROW, WIDE])
        for correlation in cells.correlation.unique()
    ]
    return [
        ("bias", [f"{cells[cells.bias_shift == 0].absolute_bias.max():.3f}"]),
        ("mild", [bias(n=25), bias(n=250)]),
        ("√n", [bias(n=25, k0=ROOT_N), bias(n=100, k0=ROOT_N), bias(n=100)]),
        ("correlation", [min(by_correlation), max(by_correlation)]),
        ("wide", [reduction(scenario=3, flat=WIDE), reduction(scenario=1)]),
        ("weight", [percent(mean(cells, "informative_weight", scenario=1))]),
        ("ess", [f"{mean(cells, 'ess_ratio', scenario=1, n=n):.2f}" for n in (25, 250)]),
        ("√n", [reduction(scenario=1, k0=ROOT_N), reduction(scenario=1)]),
        ("correlation", [reduction(correlation=rho, **unshifted) for rho in (0, 0.5)]),
        ("history", [reduction(correlation_shift=by, **unshifted) for by in (-0.2, 0.2, 0)]),
        ("inflate", [reduction(n=50, **mild)]),
        (
            "√n",
            [reduction(n=n, k0=k0, **mild) for n, k0 in [(50, ROOT_N), (250, ROOT_N), (250, FULL)]],
        ),
        ("procova", [reduction(n=250, **large), reduction(n=25, **large)]),
        ("wide", [reduction(n=25, flat=WIDE, **large)]),
    ]


def test_the_page_gives_the_size_of_the_grid(cells):
    assert len(cells) == 4 * 3 * 6 * 2 * 17
    assert f"{len(cells):,} cells" in " ".join(PAGE.partition("\n|")[0].split())


def test_each_claim_has_the_figures_measured_for_it(cells):
    _, _, *rows = [line.split("|")[1:-1] for line in PAGE.splitlines() if line.startswith("|")]
    for (claim, measured, _), (word, figures) in zip(rows, measured_claims(cells), strict=True):
        assert word in claim.lower()
        assert RESULT.findall(measured) == figures, claim


def test_the_type1_errors_under_the_table_are_those_measured(cells):
    errors = [
        percent(mean(cells, "type1_error", bias_shift=1, **settings))
        for settings in ({"n": 25}, {"n": 100, "flat": WIDE})
    ]
    assert RESULT.findall(PAGE.rpartition("|\n")[2]) == ["2.5%", *errors]
