import pandas as pd

from procova_core import analyze, load_plan
from procova_core.core.text import number
from tests.browser.figures import assert_shows
from tests.endpoints.continuous.test_visits import long, patients, trial


def test_a_table_with_a_row_for_each_visit_goes_from_upload_to_analysis(dashboard, tmp_path):
    for name, rows in (("history", patients()), ("trial", trial())):
        table = long(rows).replace({"arm": {0: "placebo", 1: "active"}})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    user = dashboard.open("data").upload("Historical controls", tmp_path / "history.csv")
    user.click("Use these suggestions").click("Use all 3 visits, up to week12")
    assert (user.metric("Patients"), user.metric("Used")) == ("200", "200")
    assert "reached the last visit" in user.click("Higher").type("Effect", 2.5).click("Visits").text
    user.go("Prior").page.get_by_role("button", name="More", exact=True).click()
    user.settle().type("Retention (%)", "90, 80, 60").press("Escape")
    plan = load_plan(user.download("Save plan", tmp_path))
    assert plan.design.retention == (0.9, 0.8, 0.6)
    assert_shows(user, plan)
    user.go("Analysis").upload("The trial's data", tmp_path / "trial.csv")
    found = analyze(plan, tmp_path / "trial.csv", arm="arm", treated="active")
    assert user.metric("Effect") == number(found.effect_mean)
    assert "The mixed model at each visit" in user.click("By visit").text


def test_a_thin_last_visit_and_a_second_reading_are_both_explained(dashboard, tmp_path):
    history = patients(visits=4, retention=(1, 0.9, 0.8, 0.03))
    long(history).to_csv(tmp_path / "history.csv", index=False)
    rows = long(trial()).replace({"arm": {0: "placebo", 1: "active"}}).assign(reading=1)
    twice = pd.concat([rows, rows.head(1).assign(y=3.0, reading=2)])
    twice.to_csv(tmp_path / "trial.csv", index=False)
    user = dashboard.open("data").upload("Historical controls", tmp_path / "history.csv")
    user.click("Use these suggestions").click("Use 3 visits, with week12 as primary")
    assert 'The primary visit is "week12"' in user.text
    user.click("Higher").type("Effect", 2.5).go("Analysis")
    user.upload("The trial's data", tmp_path / "trial.csv").click("Filter by reading")
    assert "Which rows should be kept?" in user.text
