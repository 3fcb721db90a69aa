import io

import pptx
import pytest

from procova_core import InputError, analyze, evaluate, load_plan, report, tune, verdict
from procova_core.reporting.formats import FORMATS, render
from procova_core.reporting.planning_report import planning_document
from tests.reporting.exports import text_of
from tests.samples import HISTORY, REFERENCE, plan_on, reference_plan

SMALL = {"n_treated": 20, "n_control": 20}
ARMS = "seem to hold several arms"
ALL_CONTROLS = "had the control treatment"
TRIAL = REFERENCE / "trial_agrees.csv"


def exported(plan, ending):
    return text_of(render(planning_document(plan, ending), ending).content, ending)


@pytest.fixture
def both_arms(tmp_path):
    frame = HISTORY.assign(arm=["active", "placebo"] * 150)
    return plan_on(frame, tmp_path, design=SMALL, report={"sections": ["ess"]})


def test_a_grave_warning_and_the_fingerprint_reach_every_export_and_result(both_arms, tmp_path):
    trial, evaluation = analyze(both_arms, TRIAL, arm="arm", treated="active"), evaluate(both_arms)
    code = evaluation.fingerprint
    assert trial.fingerprint == code
    for ending in FORMATS:
        trial.report(path := tmp_path / f"analysis{ending}")
        report(both_arms, planning := tmp_path / f"planning{ending}")
        analysis = text_of(path.read_bytes(), ending)
        for text in (text_of(planning.read_bytes(), ending), analysis):
            assert ARMS in text and code in text.replace("- ", "-"), ending
        assert "trial_agrees.csv" in analysis and "is the treated arm" in analysis, ending
    assert ARMS in tune(both_arms).notes[0] and ARMS in trial.warnings[0]
    assert ARMS in " ".join(evaluation.warnings)
    deck = (tmp_path / "planning.pptx").read_bytes()
    assert ALL_CONTROLS not in text_of(deck, ".pptx")
    for slide in pptx.Presentation(io.BytesIO(deck)).slides:
        assert "may include treated ones" in slide.shapes[-1].text_frame.text


def test_a_dismissed_warning_is_recorded_in_the_report(both_arms):
    settled = both_arms.replace(
        dismissed_warnings=["several_arms"], report={"sections": ["history"]}
    )
    assert ARMS not in " ".join(evaluate(load_plan(settled.to_dict())).warnings)
    assert "judged that this warning does not apply: The rows used seem" in exported(
        settled, ".docx"
    )


def test_placeholders_are_never_called_planned_and_end_once_they_are_given():
    plan = reference_plan(
        design=SMALL, placeholders=["direction", "effect"], report={"sections": ["summary"]}
    )
    plan = load_plan(plan.to_dict())
    summary, slides = exported(plan, ".docx"), exported(plan, ".pptx")
    assert "placeholder, it has an effect of 3" in summary and "plans for" not in summary
    assert "better than control (a placeholder)" in slides and ALL_CONTROLS in slides
    judged = verdict(plan)
    assert (judged.level, judged.message[:21]) == ("doubtful", "No recommendation yet")
    assert tune(plan).plan.settings.placeholders == ("direction", "effect")
    with pytest.raises(InputError, match="direction is a placeholder"):
        analyze(plan, TRIAL, arm="arm", treated="active")
    given = plan.replace(design={"effect": 3}).replace(design={"direction": "higher"})
    summary = exported(given, ".docx")
    assert "plans for an effect" in summary
    assert "placeholder" not in summary + given.to_json()
