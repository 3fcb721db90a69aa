import re

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.stats.power import TTestIndPower

import procova_core as procova
from procova_core.endpoints.kinds import published_forms
from procova_core.history.published.table import PublishedTable
from tests import oracle
from tests.reporting.exports import text_of
from tests.samples import REFERENCE, STUDIES

DESIGN = {"n_treated": 14, "n_control": 8, "effect": 9, "direction": "higher"}
TABLE = (
    STUDIES.groupby("study")
    .outcome.agg(n="size", outcome_mean="mean", outcome_sd="std")
    .reset_index()
)
Y = STUDIES.outcome.to_numpy()


def unscored(history=None, **blocks):
    history = history or {"file": STUDIES, "study": "study"}
    document = {
        "history": history | {"outcome": "outcome"},
        "design": DESIGN,
        "prior": {"shift_sd": 1},
    }
    return procova.load_plan(document).replace(**blocks)


def prob_positive(outcome, treated):
    """By the paper's matrices, for a model with two coefficients. Trials run along the rows."""
    x, n, variance = np.column_stack([np.ones_like(treated), treated]), len(treated), Y.var(ddof=1)
    parts, centred = [], outcome - Y.mean()
    for k, df in (([1 / len(Y) + 1 / variance, 100], len(Y) - 1), ([100, 100], 1)):
        spread = np.eye(n) + x @ np.diag(k) @ x.T
        v = np.linalg.inv(np.diag(1 / np.array(k)) + x.T @ x)
        squares = df * variance + np.sum(centred @ np.linalg.inv(spread) * centred, axis=-1)
        t = (centred @ x @ v)[..., 1] / np.sqrt(v[1, 1] * squares / (df + n))
        parts.append(
            (
                stats.multivariate_t(shape=variance * spread, df=df).logpdf(centred),
                stats.t.cdf(t, df + n),
            )
        )
    weight = special.expit(parts[0][0] - parts[1][0])
    return weight * parts[0][1] + (1 - weight) * parts[1][1]


@pytest.mark.parametrize("shift", [0, 5])
def test_the_curve_is_that_of_patient_rows(shift):
    found = procova.evaluate(unscored(simulation={"shifts": [shift]}))
    treated, rng = np.repeat([1.0, 0.0], [14, 8]), np.random.default_rng(shift)
    null = rng.normal(Y.mean() + shift, Y.std(ddof=1), (60_000, 22))
    (point,) = found.curve
    oracle.assert_agrees(
        point.type1_error, prob_positive(null, treated) > 0.975, point.type1_error_se
    )
    oracle.assert_agrees(
        point.power, prob_positive(null + 9 * treated, treated) > 0.975, point.power_se
    )
    exact = TTestIndPower().power(9 / Y.std(ddof=1), 14, 0.025, ratio=8 / 14, alternative="larger")
    assert found.comparators.procova.power == pytest.approx(exact)


def test_a_look_that_cannot_stop_the_trial_changes_nothing():
    looks = {"interims": [{"fraction": 0.5}], "spending": "none"}
    one, two = (procova.evaluate(unscored(design=each)) for each in ({}, looks))
    assert two.no_shift.power == pytest.approx(one.no_shift.power, abs=0.004)
    assert two.comparators.procova.power == pytest.approx(one.comparators.procova.power, abs=0.002)


def test_a_table_of_means_gives_what_its_rows_give_and_survives_saving(tmp_path):
    pasted = (
        PublishedTable(
            table=TABLE.set_axis(["study", "n", "mean", "SD"], axis=1).to_csv(index=False)
        )
        .read(published_forms())
        .studies
    )
    learnt = {"prior": {"basis": "studies", "shift_sd": None}}
    unscored({"summaries": pasted}, **learnt).save(tmp_path / "plan.json")
    table, rows = map(
        procova.evaluate, (procova.load_plan(tmp_path / "plan.json"), unscored(**learnt))
    )
    assert table.new_study.to_dict() == pytest.approx(rows.new_study.to_dict(), abs=1e-7)
    assert "score_sd" not in (tmp_path / "plan.json").read_text()
    half = [TABLE.iloc[0].to_dict() | {"score_mean": 3}]
    with pytest.raises(procova.InputError, match="all three figures"):
        unscored({"summaries": half})


def test_a_score_whose_mean_is_zero_is_still_saved():
    study = {"study": "A", "n": 50, "outcome_mean": 1, "outcome_sd": 2}
    plan = unscored(
        {"summaries": [study | {"score_mean": 0, "score_sd": 1, "correlation": 0}], "score": "m"}
    )
    assert procova.load_plan(plan.to_dict()).has_score


def test_the_analysis_matches_the_matrices_and_no_text_speaks_of_a_score(tmp_path):
    trial = pd.read_csv(REFERENCE / "trial_between.csv").drop(columns="score")
    plan, treated = unscored(), trial.arm == "active"
    found = procova.analyze(plan, trial, arm="arm", treated="active")
    assert found.prob_positive == pytest.approx(
        prob_positive(trial.outcome.to_numpy(), 1.0 * treated.to_numpy())
    )
    arms = trial.outcome[treated], trial.outcome[~treated]
    assert found.procova.sd == pytest.approx(np.sqrt(sum(y.var() / (len(y) - 1) for y in arms)))
    procova.report(plan, tmp_path / "plan.html")
    text = text_of((tmp_path / "plan.html").read_bytes(), ".html").partition(
        "Assumptions and limits The"
    )[0]
    text = f"{text} {found} {procova.evaluate(plan)} {procova.stress(plan)}"
    assert (
        re.findall(
            r".{40}(?:PROCOVA|(?<!no )(?<!Missing )\bscores?\b|[Ss]lope).{20}",
            " ".join(text.split()),
        )
        == []
    )
