import re

import pytest

from procova_core import analyze, load_plan
from tests.browser.driver import Dashboard
from tests.history.histories import long_study, patients


def write_study(folder, seed):
    long, people, wide = long_study(seed)
    paths = folder / f"advs{seed}.csv", folder / f"adsl{seed}.csv"
    for frame, path in zip((long, people), paths, strict=True):
        frame.to_csv(path, index=False)
    return paths, wide.dropna(subset=["AVAL", "BASE"])


@pytest.mark.slow
def test_long_files_become_a_history_and_the_trial_follows_the_plan(dashboard, browser, tmp_path):
    (measured, people), wide = write_study(tmp_path, 0)
    user = dashboard.open("data").upload("Historical controls", measured)
    user.click("Join a table, or").page.get_by_text("Join", exact=True).click()
    user.settle().upload("A table with one row a patient", people).click("Use these suggestions")
    assert user.page.get_by_test_id("stAlertContentError").count() == 0
    user.choose("Which parameter", "SBP").choose("At which visit", "Week 12")
    user.click("From another row").choose("Take the value of", "AVAL")
    user.choose("From the row with", "VISIT").choose("That row's", "Baseline")
    user.type("Name of the new column", "BASE").click("Add the column")
    user.click("Derive").choose(re.compile("^Value"), "AVAL").choose("Its baseline", "BASE")
    user.click("Add the column").choose("Outcome", "AVAL change").choose("Score", "BASE")
    user.choose("Filter rows by", "AGE").type("AGE ≥", 60)
    assert "Swap the bounds" in user.type("AGE ≤", 50).text
    kept = wide[(wide.ARM == "Placebo") & (wide.AGE >= 60)]
    assert user.metric("Used") == str(len(kept))
    assert "AGE ≥ 60" in user.click("Steps").text
    saved = user.click("Lower").type("Effect", -3).download("Save plan", tmp_path)
    plan = load_plan(saved)
    assert plan.history.summary.outcome_mean == pytest.approx((kept.AVAL - kept.BASE).mean())

    other = Dashboard(browser, user.url).open("data").click("Open a saved plan")
    other.upload("Plan file", saved).press("Escape").upload("Historical controls", people, measured)
    assert other.box("AGE ≥").input_value() == "60"
    (trial, its_people), _ = write_study(tmp_path, 1)
    other.go("Analysis").upload("The trial's data", its_people, trial).choose("Treated arm", "High")
    found = analyze(plan, trial, join=[its_people], arm="ARM", treated="High", control="Placebo")
    shown = float(other.metric("Effect").replace("−", "-"))
    assert shown == pytest.approx(found.effect_mean, rel=0.005)
    assert "Not applied to the trial: the history's AGE ≥ 60" in other.text
    other.assert_healthy()
    other.context.close()


def test_pooled_files_are_asked_for_their_names_and_a_weak_score_can_be_fitted(dashboard, tmp_path):
    frames = [patients(60, seed).assign(age=lambda f: f.m, m=range(60)) for seed in (0, 1)]
    frames[0].to_csv(tmp_path / "a.csv", index=False)
    frames[1].rename(columns={"y": "result"}).to_csv(tmp_path / "b.csv", index=False)
    user = dashboard.open("data").upload("Historical controls", *sorted(tmp_path.iterdir()))
    user.click("Use these suggestions").choose("Which column of b.csv", "result")
    assert user.metric("Used") == "120"
    assert "could be chance" not in user.click("Fit a score instead").click("Fit the score").text


def test_a_published_table_is_pasted_checked_and_kept(dashboard, tmp_path):
    user = dashboard.open("data").click("Use a published table")
    user.box("Paste the table").fill(
        "\t\tDrug\tPlacebo\tPlacebo\tPlacebo\n"
        "Study\tN\tMean (SD)\tMean (SD)\tBaseline mean (SD)\tr\n"
        "A\t120\t20 (9)\t24·1 (9·8)\t22 (8·9)\t0·7\nB\t80\t21 (9)\t25 (10·4)\t23·5 (9·1)\t0·74\n"
        "Total\t200\t20 (9)\t24·5 (10)\t23 (9)\t0·7"
    )
    assert 'each fit the role "Outcome mean"' in user.click("Read the table").text
    user.choose("Placebo Mean (SD)", "Outcome mean (SD)")
    assert "2 studies and 200 patients, with a mean outcome of 24.5" in user.text
    assert user.click("Use these studies").metric("Patients") == "200"
    assert 'not used: 3 ("Total")' in user.text
    plan = load_plan(user.click("Lower").type("Effect", -3).download("Save plan", tmp_path))
    assert [study.outcome_sd for study in plan.settings.history.summaries] == [9.8, 10.4]
    assert "drawn as normal" in user.reload().go("Stress test").click("Back-test").text
    assert "upload them" not in user.text


def test_rows_are_skipped_and_kept_by_their_numbers(dashboard, tmp_path):
    frame = patients(40, 0).rename(str).rename_axis("patient").reset_index()
    frame.loc[40] = ["Mean", frame.m.mean(), frame.y.mean()]
    frame.to_csv(tmp_path / "a.csv", index=False)
    user = dashboard.open("data").upload("Historical controls", tmp_path / "a.csv")
    user.choose("Outcome", "y").choose("Score", "m")
    assert user.metric("Used") == "40"
    assert user.click("How the file is read").type("Rows to keep", 42).metric("Used") == "41"
    assert 'Correct "x"' in user.type("Rows to skip", "2, x").text
    assert user.type("Rows to skip", "2, 5-7").metric("Used") == "37"
