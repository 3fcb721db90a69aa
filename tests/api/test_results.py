import json
import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure

import procova_core as procova
from procova_core import InputError
from procova_core.cli.main import main
from tests import oracle
from tests.samples import FACTS, HISTORY, REFERENCE, patient_level, plan_on, reference_plan

UNIT = "<script>$x$</script>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_a_result_has_a_short_repr_and_shows_as_tables_with_text_as_text():
    result = procova.evaluate(reference_plan(report={"outcome_unit": UNIT}))
    assert len(repr(result)) < 400 and result.fingerprint in repr(result)
    page = Page(result._repr_html_())
    assert "table" in page.tags and "script" not in page.tags
    assert f"Shift ({UNIT})" in page.texts
    assert f"{result.worst_case.type1_error:.1%}" in page.texts
    assert pickle.loads(pickle.dumps(result)) == result


def test_each_chart_that_a_class_names_can_be_plotted_and_holds_the_results_numbers():
    plan = reference_plan()
    result = procova.evaluate(plan)
    (curve,) = (trace for trace in result.plot().data if trace.name == "Bayesian PROCOVA")
    assert list(curve.y) == pytest.approx([point.type1_error for point in result.curve])
    trial = procova.analyze(plan, REFERENCE / "trial_between.csv", arm="arm", treated="active")
    for each in (result, trial, procova.inspect(HISTORY, outcome="outcome", score="score")):
        names = re.findall(r'"(\w+)"', type(each).__doc__.partition("Attributes")[0])
        assert names and all(Figure(each.plot(name).to_dict()).data for name in names)
    with pytest.raises(InputError, match='Did you mean "power"'):
        result.plot("powr")


def test_the_stress_command_gives_sweeps_that_match_patient_rows(tmp_path, capsys):
    plan = reference_plan(design={"n_treated": 30, "n_control": 20})
    plan.save(tmp_path / "plan.json")
    assert (
        main(["stress", str(tmp_path / "plan.json"), "--pair", "shift,residual_sd", "--json"]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    sweep = next(each for each in found["sweeps"] if each["factor"] == "residual_sd")
    for point, ratio, shift in (
        (sweep["points"][15], sweep["points"][15]["value"], 0),
        (found["pair"][34], found["pair"][34]["y"], found["pair"][34]["x"]),
    ):
        draw = oracle.normal_rows(FACTS, variance=ratio**2 * FACTS["variance"])
        rows = patient_level(plan, draw=draw, shift=shift)
        oracle.assert_agrees(point["type1_error"], rows["success"], point["type1_error_se"])
    broken = [p["value"] for p in sweep["points"] if p["worst_type1_error"] > 0.1]
    inside = [
        p["value"] for p in sweep["points"] for a, b in sweep["over_cap"] if a <= p["value"] <= b
    ]
    assert broken == inside != []
    for pair, words in ((["shift"], "two factors"), (["shift", "slop"], 'mean "slope"')):
        with pytest.raises(InputError, match=words):
            procova.stress(plan, pair=pair)


def test_a_cell_of_the_map_and_a_point_of_the_frontier_are_what_evaluate_gives():
    plan = reference_plan(targets={"shift_range": 2})
    grid = procova.heat_map(plan, x="gamma", y="alpha2", figure="power")
    gamma, alpha2 = grid.x_values[3], grid.y_values[8]
    there = procova.evaluate(plan.replace(prior={"gamma": gamma, "alpha2": alpha2}))
    assert grid.to_frame().loc[alpha2, gamma] == pytest.approx(there.no_shift.power)
    point = procova.frontier(plan).points[5]
    there = procova.evaluate(plan.replace(prior={"gamma": point.gamma}))
    assert point.gain == pytest.approx(there.no_shift.power - there.comparators.procova.power)
    assert point.worst_type1_error == pytest.approx(there.worst_case.type1_error)
    for wrong in ({"x": "gama"}, {"figure": "pwer"}):
        with pytest.raises(InputError, match="Did you mean"):
            procova.heat_map(plan, **wrong)


def test_a_size_with_no_prior_within_the_caps_is_null_in_json():
    found = procova.power_by_size(reference_plan(targets={"max_type1_error": 0.001})).to_dict()
    assert {point["power"] for point in json.loads(json.dumps(found))["points"]} == {None}


def test_scores_go_to_the_file_alone_and_follow_the_frozen_line(tmp_path, capsys):
    plan_on(HISTORY, tmp_path, {"recalibrate": True}).save(plan := tmp_path / "plan.json")
    patients = pd.DataFrame({"USUBJID": ["=A1", "b", "c", "d"], "score": [17.25, None, 23.5, 9]})
    patients.to_csv(file := tmp_path / "new.csv", index=False)
    words = ["score", str(plan), str(file), "--where", "USUBJID!=d", "-o"]
    assert main([*words, str(tmp_path / "scores.csv"), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == {"n": 3, "n_unscored": 1, "n_filtered_out": 1, "warnings": []}
    written = pd.read_csv(tmp_path / "scores.csv")
    line = np.polyval(np.polyfit(HISTORY.score, HISTORY.outcome, 1), patients.score[:3])
    assert list(written.score) == pytest.approx(line, nan_ok=True)
    assert (list(written.row), list(written.id)) == ([2, 3, 4], ["'=A1", "b", "c"])
    for target, cause in ((file, "would destroy"), (tmp_path / "scores.xlsx", "as CSV")):
        assert main([*words, str(target)]) == 2
        assert cause in capsys.readouterr().err
