import re

import pandas as pd
import pytest

import procova_core as procova
from procova_core.design.characteristics import (
    at_shift,
    comparator_powers,
    key_figures,
    success_curve,
)
from procova_core.design.verdict.targets import target_reasons
from procova_core.reporting.content import characteristics, story_words
from procova_core.reporting.formats import FORMATS
from procova_core.reporting.planning_report import planning_document
from tests.endpoints.binary.oracle import HISTORY, binary_plan, counted_plan
from tests.samples import REFERENCE

CONTINUOUS = r"σ²|[Rr]esidual|HC3|normal errors|Errors are|ν₀|less mean score|treated minus"
COUNTS = [(300, 90), (300, 96), (300, 84)]
DESIGN = {"n_treated": 80, "n_control": 40, "effect": {"treated_rate": 0.55}}
FEW_SHIFTS = {"simulation": {"shifts": [-0.5, 0, 0.5]}}


@pytest.mark.parametrize(
    "blocks, words",
    [
        (
            {
                "prior": {"basis": "studies"},
                "targets": {"power_in": "new_study", "max_type1_error": 0.2},
            },
            "meets our targets",
        ),
        ({"prior": {"shift_sd": 0}, "targets": {"shift_range": 0.8}}, "over our limit"),
        ({"prior": {"alpha2": 1e6}, "targets": {"power": 0.7}}, "Use the unadjusted test"),
    ],
)
def test_the_verdict_on_counts_speaks_of_no_score(blocks, words):
    found = procova.verdict(counted_plan(COUNTS, DESIGN, **FEW_SHIFTS, **blocks))
    assert words in found.message
    assert not re.search(rf"{CONTINUOUS}|\bscore\b|PROCOVA", str(found))


def test_the_sentences_give_the_figures_as_rates():
    plan = binary_plan(
        design={"effect": {"treated_rate": 0.5}, "margin": {"risk_difference": 0.1}}, **FEW_SHIFTS
    )
    rate, curve, text = HISTORY.outcome.mean(), success_curve(plan), plan.phrases.other_forms
    assert f"treated rate of 50.0% against history's {rate:.1%}" in text
    assert (
        "Those are marginal" in text and "−10.0 percentage points at history's control rate" in text
    )
    assert (
        story_words.effect_words(plan)
        == f"the treatment raises the share with the event (outcome = 1) from {rate:.0%} to 50%"
    )
    better = at_shift(plan, 0.5).control_rate
    assert f"from {better:.0%} to" in story_words.effect_words(plan, 0.5)
    line = next(
        layer
        for layer in characteristics.type1_chart(plan, curve).layers
        if layer.name == "Bayesian PROCOVA"
    )
    assert line.x == pytest.approx([at_shift(plan, shift).control_rate for shift in curve.shifts])
    (there,) = comparator_powers(plan, "procova", [curve.worst_power.shift])
    assert abs(there - key_figures(plan).comparators.procova.power) > 0.005
    assert f"against {there:.1%} for PROCOVA" in " ".join(r.message for r in target_reasons(plan))


def test_the_reports_speak_of_the_logistic_model_in_every_format(tmp_path):
    sections = [
        "history",
        "model",
        "ess",
        "operating_characteristics",
        "analysis_plan",
        "assumptions",
    ]
    plan = binary_plan(
        {"file": HISTORY.assign(site=HISTORY.index % 3), "study": "site"},
        report={"sections": sections},
        **FEW_SHIFTS,
    )
    document, trial = planning_document(plan), pd.read_csv(REFERENCE / "binary_agrees.csv")
    found = procova.analyze(
        plan, trial.assign(outcome=trial.outcome[5:]), arm="arm", treated="active"
    )
    assert all(found.report(tmp_path / f"a{ending}") == () for ending in FORMATS)
    planning = repr(document)
    for text in (
        planning,
        re.sub(r"<script.*?</script>", "", (tmp_path / "a.html").read_text("utf-8"), flags=re.S),
    ):
        assert "extends their method" in text
        assert not re.findall(CONTINUOUS, text)


def test_summed_figures_say_so_and_the_worst_case_says_what_it_leaves_out():
    text = " ".join(str(procova.evaluate(counted_plan(COUNTS, DESIGN, **FEW_SHIFTS))).split())
    assert "sums over every possible result" in text and "(SE " not in text
    assert "the worst case at any shift with enough events" in text


def test_a_heat_map_varies_the_kinds_own_settings_by_default():
    grid = procova.heat_map(counted_plan(COUNTS, DESIGN), figure="power")
    assert (grid.x, grid.y) == ("gamma", "alpha2")
