import json

import pandas as pd
import pytest

from procova_core import load_plan, size, tune
from procova_core.endpoints.count.checks import count_patients
from procova_core.plan.examples import example
from tests.browser.driver import Dashboard
from tests.browser.figures import GAMMA, WORST, assert_shows
from tests.samples import HISTORY, REFERENCE, ROOT

AWKWARD = "=1+1 <b>#x*</b> & $y$ :smile:"


def upload_history(user, path):
    user.upload("Historical controls", path).click("Use these suggestions")
    return user


def test_the_whole_job_then_the_plan_in_a_new_browser(dashboard, browser, tmp_path):
    HISTORY.set_axis(["y1", "m1"], axis=1).to_csv(tmp_path / "mine.csv", index=False)
    dashboard.open("data").upload("Historical controls", tmp_path / "mine.csv")
    dashboard.choose("Outcome", "y1").choose("Score", "m1")
    assert dashboard.metric("Used") == "300"
    before = dashboard.go("Prior").metric("Prior ESS")
    dashboard.slider(GAMMA).press("End")
    assert dashboard.settle().metric("Prior ESS") != before
    assert "Unsaved changes" in dashboard.text
    saved = dashboard.download("Save plan", tmp_path)
    assert "Unsaved changes" not in dashboard.text
    assert load_plan(saved).prior.gamma == 3000
    assert_shows(dashboard, load_plan(saved))

    other = Dashboard(browser, dashboard.url).open("data").click("Open a saved plan")
    assert "upload mine.csv" in other.upload("Plan file", saved).text
    other.page.keyboard.press("Escape")
    other.go("Prior").page.get_by_role("button", name="More", exact=True).click()
    other.settle().click("Resampled")
    assert "needs the historical patients' rows" in other.text
    other.click("Normal").press("Escape").go("Data")
    assert "checksum" in other.upload("Historical controls", REFERENCE / "history.csv").text
    assert "checksum" not in other.upload("Historical controls", tmp_path / "mine.csv").text
    assert_shows(other.go("Prior"), load_plan(saved))
    other.assert_healthy()
    other.context.close()


def test_settings_survive_pages_bad_values_and_bad_uploads(dashboard, tmp_path):
    plan = example("simulated")[0]
    dashboard.open("prior").type("Treated", 66).type("Control-mean variance K₀,H, exact value", 0.5)
    assert "set by hand" in dashboard.text
    assert '"Threshold (%)" must be at least 50.' in dashboard.type("Threshold (%)", 9).text
    assert '"Control" must be at least 3.' in dashboard.type("Control", 1).text
    assert "must be at least" in dashboard.click("Details").text
    assert "discards" in dashboard.go("Design").click("Tune the prior").text
    assert "must be at least" not in dashboard.text
    assert [dashboard.box(label).input_value() for label in ("Treated", "Control")] == ["66", "75"]
    (tmp_path / "cut.xlsx").write_bytes(b"PK\x03\x04 cut off")
    assert (
        "cut.xlsx" in dashboard.go("Data").upload("Historical controls", tmp_path / "cut.xlsx").text
    )
    dashboard.go("Prior").click("Link again")
    assert_shows(dashboard, plan.replace(design={"n_treated": 66}))
    dashboard.click("Presets").click("Full borrowing")
    assert_shows(dashboard, plan.replace(design={"n_treated": 66}, prior={"k0": 1 / 600}))


def test_tuning_applies_and_undoes_and_scenarios_reach_the_story_and_the_report(
    dashboard, tmp_path
):
    plan = example("simulated")[0].replace(targets={"max_type1_error": 0.04})
    dashboard.open("design").type("Type I error cap (%)", 4).click("Tune the prior")
    dashboard.click("Apply the tuned prior")
    dashboard.click("Scenarios").type("Name for the present design", AWKWARD)
    assert AWKWARD in dashboard.text
    assert_shows(dashboard.go("Prior"), tune(plan).plan)
    assert_shows(dashboard.click("Undo").click("Undo"), plan)
    assert "over our limit" in dashboard.go("Present").click("Recommendation").text
    dashboard.go("Report").click("PowerPoint").click("Make the report")
    assert dashboard.download("Download report.pptx", tmp_path).read_bytes()[:2] == b"PK"
    assert "Download report" not in dashboard.type("Author", AWKWARD).text


def test_several_studies_lead_to_one_size_and_one_verdict_on_every_page(dashboard, tmp_path):
    upload_history(dashboard.open("data"), REFERENCE / "studies.csv")
    dashboard.page.get_by_role("tab", name="Studies").click()
    dashboard.click("Higher").type("Effect", 3)
    assert "What the studies say of the next one" in dashboard.text
    across = load_plan(dashboard.click("All of them together").download("Save plan", tmp_path))
    assert across.prior.new_trial == "all_studies"
    dashboard.click("One of these")
    assert "as the shift SD" not in dashboard.text
    plan = load_plan(dashboard.choose("Studies differ", "Large").download("Save plan", tmp_path))
    assert (plan.prior.basis, plan.prior.heterogeneity) == ("studies", 0.5)
    assert plan.targets.power_in == "new_study"
    assert_shows(dashboard.go("Prior"), plan)
    assert "It leaves out that studies differ" in dashboard.click("The paper's").text
    assert_shows(dashboard, plan.replace(prior={"basis": "pooled"}))

    dashboard.click("Learnt").go("Design").click("Sample size").click("Apply this size")
    shown = dashboard.metric("Saved by borrowing"), dashboard.text
    (tmp_path / "studies.csv").write_bytes((REFERENCE / "studies.csv").read_bytes())
    found = size(load_plan(tmp_path / "plan.json"))
    assert shown[0] == str(found.savings.borrowing_same_ratio).replace("-", "−")
    assert found.verdict.message in shown[1]
    assert found.verdict.message in dashboard.go("Stress test").click("Verdict").text
    assert dashboard.metric("Saved by borrowing") == shown[0]
    assert found.verdict.message in dashboard.go("Present").click("Recommendation").text
    needs = f"equal arms needs {found.savings.baseline} patients"
    assert needs in dashboard.click("Patients saved").click("Notes").text
    assert found.verdict.message in dashboard.press("Escape").go("Report").text
    assert dashboard.metric("Saved by borrowing") == shown[0]


@pytest.mark.charts
def test_the_prior_page_fits_a_laptop_and_offers_to_recalibrate_a_distant_score(
    dashboard, tmp_path
):
    page = dashboard.page
    page.set_viewport_size({"width": 1024, "height": 768})
    assert "Bayesian PROCOVA Planner sizes a trial" in dashboard.open().text
    assert "Simulated example" in dashboard.text and "✓ Targets met" in dashboard.text
    lowest = [page.get_by_text("Shift from history in"), page.get_by_role("button", name="Presets")]
    assert all((box := each.bounding_box())["y"] + box["height"] <= 768 for each in lowest)
    assert "✕ Targets missed. Power is below" in dashboard.type("Treated", 30).text
    HISTORY.assign(outcome=HISTORY.outcome + 356).to_csv(tmp_path / "far.csv", index=False)
    upload_history(dashboard.go("Data"), tmp_path / "far.csv").go("Prior")
    assert "55 residual SDs from the score" in dashboard.text
    assert "With history as one study" in dashboard.text
    before = float(dashboard.metric(WORST)[:-1])
    assert "residual SDs from the score" not in dashboard.click("Recalibrate").text
    assert float(dashboard.metric(WORST)[:-1]) < before


def test_ambiguous_values_are_settled_and_a_score_is_fitted_and_applied(dashboard, tmp_path):
    rows = (ROOT / "assets" / "simulated_studies.csv").read_text().splitlines()[:121]
    rows[1:7] = [row.rpartition(",")[0] + ",-99" for row in rows[1:7]]
    (tmp_path / "coded.csv").write_text("\n".join(rows) + "\n")
    upload_history(dashboard.open("data"), tmp_path / "coded.csv").click("missing")
    assert dashboard.metric("Lacking a value") == "6"
    dashboard.page.get_by_text("Fit a score from baseline covariates").click()
    dashboard.settle().choose("Covariates", "baseline").click("Fit the score")
    dashboard.page.get_by_role("tab", name="Score").click()
    frozen = json.loads(dashboard.settle().download("frozen score", tmp_path).read_text())
    assert frozen["fitted_score"]["covariates"][0]["name"] == "baseline"
    dashboard.upload("Score the trial's patients", tmp_path / "coded.csv")
    assert len(dashboard.download("Download the scores", tmp_path).read_text().splitlines()) == 121


def test_the_stress_tests_and_the_analysis_show_their_results(dashboard):
    assert "The forecast, and what was found" in dashboard.open("stress").click("Back-test").text
    assert "The trial succeeds" in dashboard.go("Analysis").text


def test_eight_clicks_lead_from_a_file_of_counts_to_its_report(dashboard, tmp_path):
    rows = count_patients(400, 1).drop(columns="arm").assign(prior_attacks=lambda f: f.index % 5)
    rows.to_csv(tmp_path / "attacks.csv", index=False)
    upload_history(dashboard.open("data"), tmp_path / "attacks.csv")
    dashboard.click("It is a count, over years").click("Lower").type("Rate ratio", 0.7)
    dashboard.go("Design").click("Adopt PROCOVA").click("Make the report")
    assert dashboard.download("Download report.pdf", tmp_path).read_bytes()[:4] == b"%PDF"
    history = load_plan(dashboard.download("Save plan", tmp_path)).settings.history
    assert (history.endpoint, history.outcome, history.exposure) == ("count", "attacks", "years")


def test_seven_clicks_lead_to_a_report_and_one_mends_a_verdict(dashboard, tmp_path):
    renamed = pd.read_csv(REFERENCE / "studies.csv").rename(columns={"outcome": "pain_wk12"})
    renamed.to_csv(tmp_path / "pain.csv", index=False)
    assert dashboard.open("data").page.evaluate("!window.onbeforeunload")
    upload_history(dashboard, tmp_path / "pain.csv")
    # The history is built in one run and shown in the next, and a busy server pauses between them.
    banners = dashboard.page.get_by_test_id("stAlert")
    banners.filter(has_text="The slope of outcome on score").wait_for()
    dashboard.settle()
    assert banners.count() == 1
    dashboard.click("Higher").type("Effect", 3).go("Design").click("Adopt PROCOVA")
    pdf = dashboard.click("Make the report").download("Download report.pdf", tmp_path)
    assert pdf.read_bytes()[:4] == b"%PDF"
    plan = load_plan(dashboard.download("Save plan", tmp_path))
    assert plan.design.analysis == "procova" and size(plan).plan.design == plan.design

    dashboard.go("Data").type("Treated", 30).type("Control", 30).go("Stress test").click("Verdict")
    assert "falls short" in dashboard.text
    with dashboard.page.expect_event("dialog") as asked:
        dashboard.page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()
    assert "meets our targets" in dashboard.click(f"Enrol {plan.design.size} patients").text
