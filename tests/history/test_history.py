import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from procova_core.api.history import inspect_fields
from procova_core.core.errors import InputError
from procova_core.endpoints.continuous.diagnostics import diagnose
from procova_core.endpoints.continuous.source import LinearRecord
from procova_core.files import AmbiguousValues
from procova_core.history.controls import History, build_history, load_history
from tests.history.histories import ROOT, history_of, patients, source_of, table_of, warnings_of

REFERENCE = ROOT / "tests" / "reference"


@pytest.mark.parametrize(
    "case", json.loads((REFERENCE / "expected.json").read_text())["evaluations"]
)
def test_matches_the_reference(case):
    source = source_of(**case["plan"]["history"])
    fields = inspect_fields(source, load_history(source, REFERENCE).record)
    expected = case["expected"]["history"]
    assert {key: fields[key] for key in expected} == pytest.approx(expected, rel=1e-10)


def test_opt_example_has_the_published_summary():
    source = source_of(file="opt_controls.csv", outcome="V5.PD.avg", score="BL.PD.avg")
    fields = inspect_fields(source, load_history(source, ROOT / "assets").record)
    assert (fields["n"], fields["n_excluded"]) == (339, 71)
    assert (fields["outcome_mean"], fields["outcome_sd"]) == pytest.approx(
        (2.8315, 0.5385), abs=5e-5
    )
    assert json.loads(json.dumps(fields, allow_nan=False)) == fields


def test_simulated_example_is_what_its_script_makes():
    from assets.make_simulated_studies import simulate

    saved = pd.read_csv(ROOT / "assets" / "simulated_studies.csv")
    pd.testing.assert_frame_equal(saved, simulate())


@pytest.mark.parametrize("n", [10, 200])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_summary_matches_scipy_in_any_unit(n, unit):
    frame = patients(n)
    history, line = history_of(frame * unit), stats.linregress(frame.m, frame.y)
    assert history.summary.beta2 == pytest.approx(line.slope)
    assert history.summary.correlation == pytest.approx(line.rvalue)
    assert history.summary.beta0 / unit == pytest.approx((frame.y - frame.m).mean())
    assert warnings_of(history).keys() == warnings_of(history_of(frame)).keys()


@pytest.mark.parametrize("slope", [0.4, -2])
def test_recalibration_puts_the_score_on_its_line(slope):
    frame = patients(slope=slope)
    plain, recalibrated = history_of(frame), history_of(frame, recalibrate=True)
    line = np.polyval(np.polyfit(frame.m, frame.y, 1), frame.m)
    assert recalibrated.rows.score == pytest.approx(line)
    summary = recalibrated.summary
    assert (summary.beta0, summary.beta2) == (0, 1)
    assert summary.score_sd == pytest.approx(line.std(ddof=1))
    assert summary.residual_variance == plain.summary.residual_variance
    assert "recalibrate" in warnings_of(plain)["slope_far_from_one"]
    assert not warnings_of(recalibrated)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(m=0.1), 'score "m" is constant'),
        (lambda f: f.assign(y=3), 'outcome "y" is constant'),
        (lambda f: f.assign(m=f.y), "equals the outcome"),
        (lambda f: f.assign(m=(2 * f.y + 1).round(3)), "equals the outcome"),
        (lambda f: f[:9], "at least 10 patients, and has 9"),
        (lambda f: f.assign(y=np.nan, x=1), "none of the 100"),
        (lambda f: f.assign(y=(f.y > 20) * 1), "Set .endpoint. to .binary."),
        (lambda f: f.assign(y=np.where(f.y > 20, "Yes", "No")), "Set .endpoint. to .binary."),
        (lambda f: f.assign(y=f.y * 1e200), "too large or too small"),
        (lambda f: f.assign(y=f.y.mask(f.index == 3, np.inf)), "infinite"),
        (lambda f: f.rename(columns={"m": "mm"}), 'no column "m"'),
    ],
)
def test_bad_data_is_refused_with_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        history_of(change(patients()))


def test_ambiguous_values_can_be_settled_in_the_source():
    frame = patients()
    frame.loc[:4, "y"] = -99
    with pytest.raises(AmbiguousValues) as raised:
        history_of(frame)
    source = source_of(read=raised.value.choices[0][1])
    assert build_history([table_of(frame)], source).record.counts.lacking_value == 5


@pytest.mark.parametrize("seed", range(12))
def test_bins_hold_every_patient_and_never_fewer_than_five(seed):
    rng = np.random.default_rng(seed)
    frame = patients(int(rng.integers(10, 300)), seed)
    frame["m"] = frame.m.round(-(seed % 2))
    frame["y"] += rng.standard_cauchy(len(frame))
    history = history_of(frame)
    picture = history.record.picture
    assert min(one.n for one in picture.score_bins) >= 5
    assert sum(one.n for one in picture.score_bins) == len(frame)
    assert sum(b.n * b.outcome_mean for b in picture.score_bins) == pytest.approx(frame.y.sum())
    residuals = frame.y - np.polyval(np.polyfit(frame.m, frame.y, 1), frame.m)
    assert picture.skewness == pytest.approx(stats.skew(residuals))
    assert picture.excess_kurtosis == pytest.approx(stats.kurtosis(residuals))


def test_record_and_repr_hold_no_patient_value():
    frame = patients(40).assign(id=[f"P{i}x" for i in range(40)], s=["Lone"] + ["A"] * 39)
    history = history_of(frame, study="s")
    shown = history.record.model_dump_json() + repr(history) + repr(history.rows)
    assert not re.search(r"P\d+x|Lone", shown)
    assert not any(repr(value)[:8] in shown for value in [*frame.y, *frame.m])


def test_histories_compare_by_content():
    history, again = history_of(patients()), history_of(patients())
    without_rows = History(LinearRecord.from_dict(json.loads(history.record.model_dump_json())))
    assert len({history, again, without_rows, history_of(patients(seed=1))}) == 3
    assert without_rows.record == history.record
    with pytest.raises(InputError, match=r'Resampling needs .* Supply "controls\.csv"'):
        without_rows.require_rows("resampling")


def test_record_knows_when_it_is_stale():
    frame = patients().assign(arm="C", other=1)
    source = source_of(where={"arm": ["C", "D"]})
    record = build_history([table_of(frame)], source).record
    filled = record.fill_in_read_options(source)
    assert filled.read.delimiter == ","
    assert record.describes(filled)
    assert record.describes(source.replace(file="moved/new.csv", where={"arm": ["D", "C"]}))
    for change in (
        {"outcome": "other"},
        {"where": {}},
        {"recalibrate": True},
        {"study": "arm"},
        {"file": ["a.csv", "b.csv"]},
        {"read": {"header_row": 2}},
        {"read": {"columns": {"y": {"missing": [-99]}}}},
    ):
        assert not record.describes(source.replace(**change)), change
    assert build_history([table_of(frame, "new.csv")], filled, previous=record).record == record


def test_removing_an_override_makes_the_record_stale():
    record = history_of(patients(), read={"columns": {"y": {"missing": [-99]}}}).record
    assert not record.describes(source_of())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"score": None, "recalibrate": True}, 'needs a "score"'),
        ({"score": "m", "covariates": ["a"]}, "not both"),
        ({"file": []}, 'either "file"'),
        ({"where": {"arm": []}}, "has no value"),
        ({"where": {"arm": None}}, "must be a text"),
        ({"categorical": ["a"]}, "not among"),
        ({"read": [{}, {}]}, "one set for each file"),
        ({"read": {"shet": "a"}}, 'Unknown key "read.shet". Did you mean "sheet"'),
    ],
)
def test_bad_sources_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        source_of(**settings)


def test_equal_sources_hash_alike():
    assert (
        len({source_of(where={"a": 24.0, "b": ["x"]}), source_of(where={"b": "x", "a": 24})}) == 1
    )


def test_diagnostics_are_bounded_and_keep_the_extremes():
    frame = patients(3_000)
    frame.loc[7, "y"] = 80
    points = diagnose(history_of(frame), max_points=200)
    assert 150 < len(points.score) <= len(points.normal_quantiles) == 200
    assert 80 in points.outcome
    assert points.residual_quantiles[-1] == points.residual.max()
    assert points.residual_quantiles[10:-10] == pytest.approx(
        points.normal_quantiles[10:-10], abs=0.6
    )
    line = np.polyfit(frame.m, frame.y, 1)
    assert points.line_outcome == pytest.approx(np.polyval(line, points.line_score))
