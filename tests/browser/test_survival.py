import pytest

from procova_core import analyze, load_plan
from procova_core.endpoints.survival.checks.against_rows import weibull_patients
from tests.browser.figures import assert_shows


def test_a_time_to_an_event_goes_from_upload_to_analysis(dashboard, tmp_path):
    weibull_patients(300, 1).drop(columns="arm").to_csv(tmp_path / "history.csv", index=False)
    trial = weibull_patients(120, 2, -0.6).replace({"arm": {0: "placebo", 1: "active"}})
    trial.to_csv(tmp_path / "trial.csv", index=False)
    user = dashboard.open("data").upload("Historical controls", tmp_path / "history.csv")
    user.choose("Outcome", "months").click("It is a time to an event").choose("Event", "1 (")
    user.choose("Score", "score").click("Bad").type("Hazard ratio", 0.65).type(
        "Accrual (months)", 12
    )
    plan = load_plan(user.go("Prior").download("Save plan", tmp_path))
    assert (plan.design.accrual_time, plan.history.summary.events) == (
        12,
        weibull_patients(300, 1).died.sum(),
    )
    assert plan.scale.own_figures["effect_in_hazards"].hazard_ratio == pytest.approx(0.65)
    assert_shows(user, plan)
    user.go("Analysis").upload("The trial's data", tmp_path / "trial.csv")
    found = analyze(plan, tmp_path / "trial.csv", arm="arm", treated="active")
    assert user.metric("Hazard ratio") == f"{found.in_times.hazard_ratio.estimate:.3f}"
