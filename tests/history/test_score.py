import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from procova_core.core.errors import InputError
from procova_core.endpoints.continuous.source import LinearRecord
from procova_core.history.controls import build_history
from procova_core.history.names import sounds_after_baseline
from procova_core.history.score import fit, learners
from procova_core.history.score.applying import score_patients, scoring_notes
from procova_core.history.score.frozen import FittedScore, TreeModel
from tests.history.histories import history_of, patients, source_of, table_of, warnings_of

COVARIATES = ["m", "sex", "race"]


def baseline(n=55, seed=0):
    frame = patients(n, seed).assign(sex=np.resize(["F", "M"], n), race="White")
    frame["y"] += 6 * (frame.sex == "M")
    frame.loc[:9, "race"] = "Black"
    frame.loc[10, "race"] = "Unusual"
    frame.loc[20:25, "m"] = np.nan
    return frame


def noise(seed, n=80, width=20):
    values = np.random.default_rng(seed).normal(size=(n, width + 1))
    return pd.DataFrame(values, columns=["y", *(f"x{i}" for i in range(width))])


@pytest.fixture
def linear_only(monkeypatch):
    monkeypatch.setattr(fit, "_MIN_ROWS_FOR_TREES", np.inf)


@pytest.fixture(scope="module")
def fitted():
    return history_of(baseline(), covariates=COVARIATES)


def test_frozen_models_reproduce_scikit_learn():
    rng = np.random.default_rng(0)
    # Training on even numbers puts the thresholds on, or a rounding away from, the odd ones.
    train, new = 2 * rng.integers(0, 8, (150, 4)), rng.integers(-1, 17, (2_000, 4))
    train, new = ((values / 7).astype(np.float32) for values in (train, new))
    target = np.sin(3 * train[:, 0]) * train[:, 1] + rng.normal(0, 0.3, 150)
    unit = learners.Unit(mean=50, sd=7)
    ridge, boosting = (
        learners.fit_ridge(train, target),
        learners.fit_boosting(train, target, 100, 1),
    )
    saved = learners.freeze_boosting(boosting, unit).model_dump_json()
    assert len(saved) < 25_000
    frozen_trees = TreeModel.from_dict(json.loads(saved))
    assert frozen_trees.predict(new) == pytest.approx(50 + 7 * boosting.predict(new), abs=1e-6)
    frozen_ridge = learners.freeze_ridge(ridge, unit)
    assert frozen_ridge.predict(new) == pytest.approx(50 + 7 * ridge.predict(new.astype(float)))
    assert min(stage[0].tree_.n_node_samples.min() for stage in boosting.estimators_) >= 5


def test_trees_are_chosen_for_a_curve_and_history_is_not_flattered():
    def curved(seed, n):
        frame = noise(seed, n, width=3)
        return frame.assign(y=frame.y + 3 * frame.x0.abs())

    source, steps = source_of(covariates=["x0", "x1", "x2"]), []
    history = build_history([table_of(curved(0, 250))], source, lambda s, _: steps.append(s))
    assert history.record.fitted_score.model.kind == "trees"
    assert steps == sorted(steps) and steps[-1] == 1
    new = curved(1, 4_000)
    new_error = np.var(new.y - score_patients(table_of(new), source, history.record))
    assert history.summary.residual_variance == pytest.approx(new_error, rel=0.2)


def test_a_row_never_informs_its_own_score():
    frame = baseline()
    changed = frame.assign(y=frame.y.mask(frame.index == 3, 45))
    before, after = (history_of(f, covariates=COVARIATES).rows.score for f in (frame, changed))
    assert after[3] == pytest.approx(before[3], rel=1e-9)
    assert np.abs(after - before).max() > 0.1


def test_with_enough_studies_none_informs_its_own_scores():
    frame = baseline().assign(s=np.arange(55) % 5)
    shifted = frame.assign(y=frame.y + 3 * (frame.s == 2))
    before, after = (history_of(f, covariates=COVARIATES, study="s") for f in (frame, shifted))
    assert before.record.fitted_score.folds_by_study
    own = (frame.s == 2).to_numpy()
    assert after.rows.score[own] == pytest.approx(before.rows.score[own], rel=1e-9)


def test_noise_seldom_passes_for_signal(linear_only):
    def has_signal(frame):
        columns = {name: frame[name].to_numpy() for name in frame.columns[1:]}
        return fit.fit_score(columns, frame.y.to_numpy(), None, 1)[0].has_signal

    assert sum(has_signal(noise(seed)) for seed in range(100)) <= 3


@pytest.mark.parametrize(
    ("seed", "n", "width"), [(0, 80, 20), (1, 80, 20), (2, 10, 1), (3, 20, 40)]
)
def test_no_signal_claims_no_gain_even_when_recalibrated(seed, n, width):
    frame = noise(seed, n, width)
    settings = {"covariates": list(frame.columns[1:]), "recalibrate": True}
    history = history_of(frame, **settings)
    summary = history.summary
    assert "no_signal" in warnings_of(history)
    assert (summary.correlation, summary.beta0, history.record.recalibration) == (0, 0, None)
    assert summary.outcome_sd == pytest.approx(frame.y.std())
    assert summary.residual_variance >= frame.y.var()
    assert np.corrcoef(history.rows.score, frame.y)[0, 1] == pytest.approx(0, abs=1e-9)
    trial = score_patients(table_of(noise(99, 500, width)), source_of(**settings), history.record)
    assert 0.3 < trial.std() / summary.score_sd < 3


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_changes_nothing(fitted, unit):
    frame = baseline()
    scaled = history_of(frame.assign(y=frame.y * unit, m=frame.m * unit), covariates=COVARIATES)
    assert scaled.rows.score / unit == pytest.approx(fitted.rows.score)


def test_trial_patients_get_the_frozen_score(fitted):
    source, record = source_of(covariates=COVARIATES), fitted.record
    trial = pd.DataFrame(
        {
            "M": [20, 20, 20, None, 20],
            "sex": ["F", "m", "F", "F", "F"],
            "race": ["White", "white", "Unusual", None, "Martian"],
        }
    )
    table, known = table_of(trial), np.arange(5) < 4
    score = score_patients(table, source, record, known)
    assert score[1] - score[0] == pytest.approx(6, abs=2)
    assert score[2] == score[0] and np.isfinite(score[3])
    filled, _, rare = notes = scoring_notes(table, record, known)
    assert filled == '"m" is missing for 1 patients, and was filled in for the score.'
    assert rare.startswith('In row 4, "race" is none of the categories that the score knows')
    assert "nusual" not in record.model_dump_json() + "".join(notes)
    with pytest.raises(InputError, match=r'"sex" has "Martian" in row 6, .* never saw'):
        score_patients(table_of(trial.assign(sex=[*"FFFF", "Martian"])), source, record)
    with pytest.raises(InputError, match="settings were changed"):
        score_patients(table, source.replace(recalibrate=True), record, known)


def test_a_given_score_is_recalibrated_and_may_be_missing():
    frame = patients(slope=0.5)
    record = history_of(frame, recalibrate=True).record
    trial = table_of(pd.DataFrame({"m": [10, None], "y": [1, 2]}))
    assert score_patients(trial, source_of(recalibrate=True), record) == pytest.approx(
        np.polyval(np.polyfit(frame.m, frame.y, 1), [10, np.nan]), nan_ok=True
    )


def test_a_saved_score_applies_without_scikit_learn(fitted):
    script = """
import json, sys
from procova_core import files
from procova_core.endpoints.continuous import source
from procova_core.history.score import applying
record = source.LinearRecord.from_dict(json.load(sys.stdin))
settings = source.ContinuousSource(file="a", outcome="y", covariates=("m", "sex", "race"))
table = files.read_table(b"m,sex,race\\n20,F,White\\n", "trial.csv")
print(applying.score_patients(table, settings, record)[0])
assert "sklearn" not in sys.modules
"""
    saved = fitted.record.model_dump_json()
    printed = subprocess.check_output([sys.executable, "-c", script], input=saved, text=True)
    assert float(printed) == pytest.approx(21, abs=2)


def test_the_plan_keeps_its_score(fitted, monkeypatch):
    saved = LinearRecord.from_dict(fitted.record.to_dict())
    assert history_of(baseline(), previous=saved, covariates=COVARIATES) == fitted
    monkeypatch.setattr(learners, "_PENALTIES", [10.0, 20.0])
    upgraded = history_of(baseline(), previous=saved, covariates=COVARIATES)
    assert (upgraded.record.fitted_score, upgraded.summary) == (saved.fitted_score, saved.summary)
    assert "score_not_reproduced" in warnings_of(upgraded)
    other_data = history_of(baseline(seed=1), previous=saved, covariates=COVARIATES)
    assert other_data.record.fitted_score != saved.fitted_score


def test_a_damaged_score_is_refused(fitted):
    saved = fitted.record.fitted_score.to_dict()
    saved["model"]["coefficients"].pop()
    with pytest.raises(InputError, match="damaged"):
        FittedScore.from_dict(saved)


def test_suspect_covariates_are_named():
    frame = baseline().assign(week12=lambda f: f.y + f.m, same=1, code=np.arange(55) % 3)
    frame["sparse"] = frame.m.mask(frame.index > 20)
    names = ["sex", "week12", "same", "sparse", "code"]
    history = history_of(frame, covariates=names, categorical=["code"], study="code")
    found = warnings_of(history)
    assert '"week12"' in found["after_baseline"]
    assert '"same"' in found["covariate_unused"]
    assert '"sparse"' in found["covariate_often_missing"]
    assert '"code"' in found["study_as_covariate"]
    assert history.record.fitted_score.covariates[-1].kind == "category"


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (["m", "Y"], "among the covariates"),
        (["m", "AVAL"], 'exactly.* such as "AVAL"'),
        (["same"], "No score can be fitted"),
        (["m", "note"], "250 categories"),
    ],
)
def test_unusable_covariates_are_refused(linear_only, covariates, message):
    frame = patients(250).assign(AVAL=lambda f: f.y + f.m, same=1)
    with pytest.raises(InputError, match=message):
        history_of(frame.assign(note=[f"n{i}" for i in frame.index]), covariates=covariates)


@pytest.mark.parametrize(
    ("name", "later"),
    [(name, True) for name in ("V3.PD.avg", "CHG", "hba1c_week12", "postWeight", "pain_6mo")]
    + [(name, False) for name in ("BL.PD.avg", "BASE", "AGE", "week0", "pred_chg", "V1_weight")],
)
def test_names_that_speak_of_a_later_time(name, later):
    assert sounds_after_baseline(name) is later
