"""A table of study summaries gives what its rows give."""

import json

import numpy as np
import pytest

import procova_core as procova
from procova_core import InputError, load_plan
from procova_core.cli.main import main
from procova_core.endpoints.kinds import published_forms
from procova_core.history.published.table import PublishedTable
from procova_core.plan.fingerprint import fingerprint
from tests.samples import LEARNT, REFERENCE, STUDIES, plan_document, plan_on, studies_plan


def summaries_of(frame):
    return [
        {"study": name, "n": len(rows), "correlation": rows.outcome.corr(rows.score)}
        | {f"{c}_{word}": rows[c].agg(how) for c in ("outcome", "score") for word, how in KINDS}
        for name, rows in frame.groupby("study")
    ]


KINDS = [("mean", "mean"), ("sd", "std")]
SUMMARIES = summaries_of(STUDIES)


def published(summaries=SUMMARIES, recalibrate=False, **blocks):
    history = {"summaries": summaries, "outcome": "outcome", "score": "score"}
    history["recalibrate"] = recalibrate
    return load_plan(plan_document(**LEARNT) | {"history": history}).replace(**blocks)


def numbers_in(value):
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [number for item in items for number in numbers_in(item)]
    return [value] if isinstance(value, int | float) else []


@pytest.mark.parametrize("basis", ["studies", "pooled"])
@pytest.mark.parametrize(("recalibrate", "scale"), [(False, 1), (True, 3), (True, -0.5)])
def test_every_result_equals_that_from_the_rows(basis, recalibrate, scale, tmp_path):
    frame, prior = STUDIES.assign(score=scale * STUDIES.score), {"basis": basis}
    rows = plan_on(frame, tmp_path, {"study": "study", "recalibrate": recalibrate}, **LEARNT)
    plans = [rows.replace(prior=prior), published(summaries_of(frame), recalibrate, prior=prior)]
    expected, found = (numbers_in(procova.evaluate(plan).to_dict()) for plan in plans)
    assert len(found) > 500
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert fingerprint(plans[0]) == fingerprint(plans[1])


def test_the_size_and_the_analysis_equal_those_from_the_rows():
    plans = studies_plan(), published()
    trial = REFERENCE / "trial_between.csv"
    expected, found = (procova.analyze(p, trial, arm="arm", treated="active") for p in plans)
    assert found.effect_mean == pytest.approx(expected.effect_mean, rel=1e-9)
    assert procova.size(plans[1]).plan.design == procova.size(plans[0]).plan.design


def test_the_backtest_draws_normal_trials_from_the_study_left_out():
    plan = published(prior={"basis": "pooled", "shift_sd": 0.5})
    found = procova.backtest(plan).studies[0]
    rows = procova.backtest(studies_plan(prior={"basis": "pooled", "shift_sd": 0.5})).studies[0]
    for key in ("n", "shift", "residual_sd_ratio", "slope_difference"):
        assert found[key] == pytest.approx(rows[key])
    for key in ("type1_error", "power"):
        assert found[key] == pytest.approx(rows[key], abs=0.02)
    with pytest.raises(InputError, match="Add a row"):
        procova.backtest(published(SUMMARIES[:1]))
    with pytest.raises(InputError, match="table of study summaries"):
        procova.evaluate(published(simulation={"source": "resample"}))


def test_a_saved_plan_follows_its_table(tmp_path):
    published().save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert load_plan(tmp_path / "plan.json").to_dict() == document
    document["history"]["summaries"][0]["n"] += 100
    edited = load_plan(document)
    assert (edited.flags, edited.history.summary.n) == ((), len(STUDIES) + 100)


def test_an_assumed_correlation_is_marked_and_its_weight_is_shown():
    assert procova.evaluate(published()).other_correlations == ()
    one = [SUMMARIES[0] | {"correlation": 0.7, "correlation_assumed": True}]
    plan = published(one, targets={"power_in": "no_shift"})
    result = procova.evaluate(plan)
    assert any("correlation is assumed" in warning for warning in result.warnings)
    assert "0.70 (as assumed)" in str(result)
    weakest, _, planned, _ = result.other_correlations
    assert (weakest.correlation, planned.power) == pytest.approx((0.4, result.no_shift.power))
    truth = published([one[0] | {"correlation": 0.4}], targets={"power_in": "no_shift"})
    exact = procova.evaluate(truth).comparators.procova.power
    assert weakest.procova_power == pytest.approx(exact) and weakest.power < planned.power - 0.1
    ratio = weakest.procova_size / planned.procova_size
    assert ratio == pytest.approx((1 - 0.4**2) / (1 - 0.7**2), rel=0.03)


def as_errors(row, roles):
    return row | {f"{role}_sd": row[f"{role}_sd"] / np.sqrt(row["n"]) for role in roles}


@pytest.mark.parametrize("roles", [["outcome"], ["score"], ["outcome", "score"]])
def test_a_standard_error_typed_as_an_sd_is_caught(roles):
    def doubted(summaries):
        return "standard_error_as_sd" in [w.code for w in published(summaries).data_warnings]

    pressure = {"study": "A", "n": 90, "outcome_mean": 146, "outcome_sd": 15, "correlation": 0.6}
    pressure |= {"score_mean": 155, "score_sd": 12}
    assert not (doubted(SUMMARIES) or doubted(SUMMARIES[:1]) or doubted([pressure]))
    assert doubted([as_errors(SUMMARIES[0], roles), *SUMMARIES[1:]])
    assert doubted([as_errors(row, roles) for row in SUMMARIES])
    assert doubted([as_errors(pressure, roles)])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"file": "a.csv"}, "not both"),
        ({"where": {"arm": "C"}}, "needs patients' rows"),
        ({"summaries": SUMMARIES[:1] * 2}, "Two studies are called"),
        ({"summaries": [SUMMARIES[0] | {"correlation": 1}]}, "less than 1"),
        ({"summaries": [SUMMARIES[0] | {"n": 6}]}, "at least 10"),
    ],
)
def test_bad_tables_are_explained(change, words):
    with pytest.raises(InputError, match=words):
        procova.inspect(**{"summaries": SUMMARIES, "outcome": "y", "score": "m"} | change)


def test_a_pasted_table_and_the_command(tmp_path, capsys):
    def pasted(text):
        return PublishedTable(table=text).read(published_forms()).studies

    head = "Trial;N;Mean;SE;Baseline mean;Baseline SD;r;Assumed\n"
    (first, second) = pasted(f"{head}A;100;24,1;0,98;22,0;8,9;0,78;yes\nB;64;25;1,25;23;9;0,7;\n")
    assert (first.outcome_sd, second.outcome_sd) == pytest.approx((9.8, 10))
    assert (first.correlation_assumed, second.correlation_assumed) == (True, False)
    assert pasted("A\t100\t24.1\t9.8\t22\t8.9\t0.78\n")[0].score_sd == 8.9
    with pytest.raises(InputError, match=r'"A" has no value for "correlation".*assume one'):
        pasted(f"{head}A;100;24,1;0,98;22,0;8,9;;yes\n")
    assert len(pasted("A,10,4,2,3,1,0.5\nB,30,4,2,3,1,0.5\nTotal,40,4,2,3,1,0.5\n")) == 2
    lines = [",".join(SUMMARIES[0]), *(",".join(map(str, row.values())) for row in SUMMARIES)]
    (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
    flags = ["--summaries", "--outcome=y", "--score=m", "--json"]
    assert main(["inspect", str(tmp_path / "t.csv"), *flags]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["correlation"] == pytest.approx(STUDIES.outcome.corr(STUDIES.score))
