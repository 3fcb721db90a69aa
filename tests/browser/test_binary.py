import pandas as pd
import pytest

from procova_core import analyze, load_plan
from tests.browser.figures import assert_shows
from tests.samples import REFERENCE


@pytest.mark.charts
def test_a_yes_or_no_outcome_goes_from_upload_to_analysis(dashboard, tmp_path):
    for name in ("history", "agrees"):
        frame = pd.read_csv(REFERENCE / f"binary_{name}.csv")
        frame.replace({"outcome": {0: "No", 1: "Yes"}}).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
    user = dashboard.open("data").upload("Historical controls", tmp_path / "history.csv")
    assert (
        "Choose which is the event"
        in user.click("Use these suggestions").choose("Outcome", "outcome").text
    )
    user.choose("Event", "Yes").click("Good").type("Treated rate (%)", 50)
    assert "AUC" in user.text and float(user.box("Odds ratio").input_value()) > 1
    plan = load_plan(user.go("Prior").download("Save plan", tmp_path))
    assert_shows(user, plan)
    assert "ν₀" not in user.text and "Control rate in the new trial" in user.text
    user.go("Analysis").upload("The trial's data", tmp_path / "agrees.csv")
    found = analyze(plan, tmp_path / "agrees.csv", arm="arm", treated="active")
    assert user.metric("Risk difference (points)") == f"{100 * found.risks.difference.estimate:.1f}"
