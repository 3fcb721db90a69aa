import dataclasses

import pytest

from procova_core import validate
from procova_core.endpoints.continuous import ess, frequentist, gibbs, posterior
from procova_core.validation import checks, study_checks
from procova_core.validation.paper_study import FLATS, paper_study
from tests.samples import ROOT


def test_every_check_passes():
    result = validate()
    assert [check.name for check in result.checks if not check.passed] == []
    assert result.passed
    assert "scipy" in result.to_dict()["versions"]


def scaled(name, factor):
    return lambda value: dataclasses.replace(value, **{name: getattr(value, name) * factor})


FAULTS = [
    (posterior.ComponentUpdate, "of", scaled("log_constant", 1.0001)),
    (gibbs.Conjugate, "log_prior", lambda value: 0 * value),
    (posterior.ComponentUpdate, "of", scaled("effect_variance", 0.9)),
    (
        checks,
        "normal_trials",
        lambda t: dataclasses.replace(t, statistics=scaled("rss", 0.9)(t.statistics)),
    ),
    (study_checks, "learnt_basis", scaled("slope_sd", 1.001)),
    (
        study_checks,
        "NewStudies",
        lambda s: dataclasses.replace(s, next_study=s.next_study.widened(1.3)),
    ),
    (ess, "mixture_information", lambda value: value * 1.001),
    (frequentist, "t_critical", lambda value: value * 0.99),
]


@pytest.mark.parametrize("name, fault", list(zip(checks.CHECKS, FAULTS, strict=True)))
def test_each_check_fails_when_a_fault_is_put_in(name, fault, monkeypatch):
    owner, attribute, spoil = fault
    sound = getattr(owner, attribute)
    monkeypatch.setattr(owner, attribute, lambda *arguments: spoil(sound(*arguments)))
    assert not checks.run_check(name).passed


def test_the_figures_in_the_papers_page_are_those_measured():
    cells, page = paper_study(), (ROOT / "docs" / "paper.md").read_text("utf-8")
    narrow, wide = FLATS
    assert len(cells) == 4 * 3 * 6 * 2 * 17

    def mean(figure, query):
        return cells.query(query, local_dict={"narrow": narrow, "wide": wide})[figure].mean()

    full, mild = "k0 == '1 / n'", "bias_shift == 1 and flat == @narrow"
    for figure, query in [
        ("variance_reduction", f"scenario == 1 and {full}"),
        ("variance_reduction", f"scenario == 3 and {full}"),
        ("variance_reduction", f"scenario == 1 and not {full}"),
        ("informative_weight", "scenario == 1"),
        ("variance_reduction", "scenario == 4 and correlation_shift == -0.2"),
        ("variance_reduction", "scenario == 4 and correlation_shift == 0.2"),
        ("variance_reduction", f"{mild} and {full} and n == 50"),
        ("variance_reduction", f"bias_shift == 3 and flat == @narrow and {full} and n == 25"),
        ("variance_reduction", f"bias_shift == 3 and flat == @wide and {full} and n == 25"),
        ("type1_error", f"{mild} and {full} and n == 25"),
        ("type1_error", f"bias_shift == 1 and flat == @wide and {full} and n == 100"),
    ]:
        assert f"{mean(figure, query):.1%}".replace("-", "−") in page, query
    for n in (25, 250):
        assert f"{mean('absolute_bias', f'{mild} and {full} and n == {n}'):.3f}" in page
        assert f"{mean('ess_ratio', f'scenario == 1 and {full} and n == {n}'):.2f}" in page
