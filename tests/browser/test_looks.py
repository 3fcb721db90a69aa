import pandas as pd

from procova_core import analyze, evaluate, load_plan
from tests.samples import REFERENCE, reference_plan


def test_looks_and_terms_are_added_and_reach_the_story_and_the_analysis(dashboard, tmp_path):
    reference_plan(design={"n_treated": 120, "n_control": 60}).save(tmp_path / "start.json")
    user = (
        dashboard.open("data")
        .click("Open a saved plan")
        .upload("Plan file", tmp_path / "start.json")
    )
    user.press("Escape").go("Prior").page.get_by_role("button", name="More", exact=True).click()
    user.settle().click("Interim looks").page.get_by_role("radio", name="1", exact=True).click()
    assert "not below the success threshold" in user.settle().type("Look 1: futility (%)", 99).text
    user.type("Look 1: futility (%)", 30).click("Extra terms")
    user.choose("Also adjust for", "region", in_popover=True)
    plan = load_plan(user.press("Escape").download("Save plan", tmp_path))
    assert (plan.design.interims[0].futility, plan.design.adjust_for) == (0.3, ("region",))
    stopping = evaluate(plan).looks.stopping
    assert "The extra terms are left out" in user.text
    user.click("Details").choose("Detail", "Looks")
    assert f"analyse {stopping.expected_size:.0f} of its 180" in user.text
    assert f"{stopping.futility_null[0]:.1%}" in user.go("Design").click("Looks").text
    user.click("Assurance").page.get_by_role("button", name="More", exact=True).click()
    user.settle().page.get_by_role("radio", name="PROCOVA", exact=True).click()
    tab = user.settle().press("Escape").page.get_by_role("tab", name="Assurance")
    assert "Heat map" not in user.text and tab.get_attribute("aria-selected") == "true"
    user.click("Undo")
    assert "after 90 patients" in user.go("Present").click("Stopping early").text

    trial = pd.read_csv(REFERENCE / "trial_strata.csv").assign(outcome=lambda f: f.outcome[4:])
    trial.to_csv(tmp_path / "trial.csv", index=False)
    user.go("Analysis").upload("The trial's data", tmp_path / "trial.csv").choose("Look", "Look 1")
    found = analyze(plan, trial, arm="arm", treated="active", look=1)
    assert user.metric("Chance of success at the end") == f"{found.predictive_probability:.1%}"
    assert "It spends by the fraction reached" in user.text
    assert "The decision would" in user.click("Missing outcomes").text
