import numpy as np
import pandas as pd
import pytest

from procova_core import analyze, load_plan

DESIGN = {"n_treated": 40, "n_control": 40, "effect": 1, "direction": "higher"}


def patients(n, seed, first_id=1, digits=6):
    rng = np.random.default_rng(seed)
    score = rng.normal(20, 5, n).round(digits)
    outcome = (score + rng.normal(0, 4, n)).round(digits)
    return pd.DataFrame({"id": np.arange(n) + first_id, "score": score, "outcome": outcome})


def warned(history, controls, plan=None, **keys):
    source = {"file": history, "outcome": "outcome", "score": "score"} | keys
    plan = plan or load_plan({"history": source, "design": DESIGN, "simulation": {"shifts": [0]}})
    treated = patients(40, 3, 5000, digits=0)[controls.columns]
    if "event" in keys:
        treated["outcome"] = 1 * (treated.outcome > 20)
    trial = pd.concat([controls.assign(arm="c"), treated.assign(arm="t")])
    return [
        text
        for text in analyze(plan, trial, arm="arm", treated="t").warnings
        if "histor" in text and "controls" in text
    ]


@pytest.mark.parametrize("columns", [["id", "score", "outcome"], ["score", "outcome"]])
@pytest.mark.parametrize(
    "keys", [{}, {"recalibrate": True}, {"score": None, "covariates": ["score"]}]
)
def test_controls_who_are_in_the_history_are_counted(columns, keys):
    history = patients(200, 1)
    controls = pd.concat([history[50:62], patients(28, 2, 1000)])
    (warning,) = warned(history[columns], controls[columns], **keys)
    assert "Of the trial's 40 controls, 12 have the same" in warning


@pytest.mark.parametrize("seed", range(4))
def test_restarted_identifiers_and_rounded_values_are_no_overlap(seed):
    assert warned(patients(400, 10 + seed, digits=0), patients(40, 20 + seed, digits=0)) == []


def test_events_alone_are_told_by_identifier_or_said_to_be_unchecked():
    history = patients(200, 1).assign(outcome=lambda f: 1 * (f.outcome > 20))
    keys = {"endpoint": "binary", "event": 1, "score": None}
    assert "40 have the same identifier" in warned(history, history[:40], **keys)[0]
    assert "could not be checked" in warned(history, history[:40].drop(columns="id"), **keys)[0]


def test_without_rows_the_check_is_said_to_be_impossible():
    source = {"file": patients(200, 1), "outcome": "outcome", "score": "score"}
    saved = load_plan(load_plan({"history": source, "design": DESIGN}).to_dict())
    assert "opened without its rows" in warned(None, patients(40, 2), saved)[0]
