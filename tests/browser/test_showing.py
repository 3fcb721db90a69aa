"""What a move did, the projector, and one set of numbers wherever they are shown."""

import json

import pytest
from playwright.sync_api import expect

from procova_core import design_priors, evaluate, report, verdict
from procova_core.core.text import in_1000
from procova_core.plan.examples import example
from tests.browser.driver import Dashboard
from tests.browser.figures import GAMMA, WORST, assert_shows
from tests.reporting.exports import text_of


@pytest.mark.charts
def test_a_move_shows_its_change_in_place_beside_the_last_curve(dashboard):
    page = dashboard.open().page
    before = float(dashboard.metric(WORST)[:-1])
    assert "Before" not in dashboard.text and page.locator(".change").count() == 0
    plot = page.locator(".live-chart .main-svg").first.element_handle()
    dashboard.slider(GAMMA).press("End")
    fall = before - float(dashboard.settle().metric(WORST)[:-1])
    assert f"▼{fall:.1f}" in dashboard.text and "Before" in dashboard.text
    assert plot.evaluate("plot => plot.isConnected")  # it was not built anew, so it did not blink
    assert f"▼{fall:.1f}" in dashboard.click("Details").text
    assert f"▲{fall:.1f}" in dashboard.click("Undo").text


@pytest.mark.charts
def test_the_results_follow_a_held_thumb_and_only_its_release_changes_the_plan(dashboard):
    page, plan = dashboard.open().click("Power").page, example("simulated")[0]

    def curves():
        return page.locator(".live-chart").evaluate_all("all => all.map(x => x.data.map(t => t.y))")

    def hold_at(share):
        page.mouse.move(*dashboard.on_track(0, share))
        page.wait_for_function(f"document.querySelectorAll('.summary').length == {1 + bool(share)}")
        dashboard.settle()

    first = curves()
    page.mouse.move(*dashboard.on_track(0, 0.02))
    page.mouse.down()
    hold_at(0.5)
    gamma = float(dashboard.slider(GAMMA).get_attribute("aria-valuetext"))
    assert_shows(dashboard, moved := plan.replace(prior={"gamma": gamma}))
    held = curves()
    assert held != first and "Targets missed" in dashboard.text and "Undo" not in dashboard.text
    hold_at(0)
    assert_shows(dashboard, plan)
    assert curves() == first
    hold_at(0.5)
    page.mouse.up()
    assert_shows(dashboard.settle(), moved)
    assert curves() == held and page.locator(".summary").count() == 1
    assert_shows(dashboard.click("Undo"), plan)


@pytest.mark.parametrize("answer", [lambda route: route.fulfill(status=502), lambda route: None])
def test_results_fade_under_a_thumb_whose_preview_fails_or_is_late(dashboard, answer):
    page = dashboard.page
    page.route("**/slider-preview*", answer)
    page.mouse.move(*dashboard.open().on_track(0, 0.5))
    page.mouse.down()
    expect(page.locator(".summary")).to_have_css("opacity", "0.4")
    gamma = float(dashboard.slider(GAMMA).get_attribute("aria-valuetext"))
    page.mouse.up()
    assert_shows(dashboard.settle(), example("simulated")[0].replace(prior={"gamma": gamma}))
    expect(page.locator(".summary")).to_have_css("opacity", "1")


@pytest.mark.charts
@pytest.mark.slow
def test_the_story_fills_a_projector_and_follows_the_arrow_keys(browser, server):
    user = Dashboard(browser, server.url, size=(1920, 1080)).open("present").click("Full screen")
    messages = []
    for _ in range(6):
        parts = user.page.locator(".slide-words, .live-chart .main-svg:first-child")
        boxes = [part.bounding_box() for part in parts.all()]
        assert 0.8 * 1080 < max(box["y"] + box["height"] for box in boxes) <= 1080
        assert user.page.locator("button, nav a, input").locator("visible=true").count() == 0
        messages.append(user.page.locator("h2").inner_text())
        user.press("ArrowRight")
    assert len(set(messages)) == 6 and "drug" not in " ".join(messages)
    user.press("ArrowLeft").press("ArrowLeft")
    assert "points better than earlier ones" in user.press("ArrowUp").text
    assert "Save plan" in user.press("Escape").text
    user.assert_healthy()
    user.context.close()


@pytest.mark.charts
def test_pages_slides_reports_and_json_give_the_same_numbers(dashboard, tmp_path):
    plan = example("simulated")[0]
    fine, judged = plan.at_fine_precision(), verdict(plan).to_dict()
    found, (planned, pessimistic, _) = (
        evaluate(fine).to_dict(),
        design_priors(plan).to_dict()["priors"],
    )
    power, error, worst, lowest, anywhere = (
        f"{value:.1%}"
        for value in (
            found["new_study"]["power"],
            found["new_study"]["type1_error"],
            found["worst_case"]["type1_error"],
            found["worst_power"]["power"],
            found["worst_case_any_shift"]["type1_error"],
        )
    )
    said = [power, error, anywhere, judged["message"], f"fall to {lowest}"]
    told = [*said, f"reaches {worst}"]
    dots = [in_1000(found["new_study"]["power"]), judged["message"]]
    dots.append(in_1000(found["worst_case_any_shift"]["type1_error"]))
    needs = f"needs {judged['savings']['baseline']} patients"
    averaged = [f"{x['assurance']:.1%}" for x in (planned, pessimistic)] + [
        f"{planned['mean_ess']:.1f}"
    ]
    assert planned["assurance"] == found["assurance"]["assurance"]

    places = {"verdict": (json.dumps(judged), told)}
    for ending, phrases in ((".pptx", [*told, *dots, needs]), (".html", [*told, needs, *averaged])):
        report(plan, tmp_path / f"r{ending}")
        places[ending] = (text_of((tmp_path / f"r{ending}").read_bytes(), ending), phrases)
    places["Present"] = (dashboard.open("present").click("Recommendation").text, dots)
    places["Report"] = (dashboard.go("Report").text, said)
    places["protocol"] = (
        dashboard.click("For the protocol").text,
        [power, worst, lowest, anywhere],
    )
    dashboard.go("Prior").page.get_by_role("button", name="More", exact=True).click()
    places["Prior"] = (
        dashboard.settle().click("Fine").press("Escape").click("Power").text,
        [power, error, lowest, anywhere],
    )
    places["Design"] = (dashboard.go("Design").click("Assurance").text, averaged)
    missing = {
        name: [p for p in phrases if p not in text] for name, (text, phrases) in places.items()
    }
    assert missing == {name: [] for name in places}
