import json

import pptx
import pytest

from procova_core import load_plan
from procova_core.plan.examples import example
from tests.browser.driver import Dashboard, serve
from tests.browser.figures import GAMMA, assert_shows
from tests.samples import HISTORY

ROUTES = ["prior", "design", "present", "analysis"]


def test_rapid_moves_and_leaving_long_work_end_in_the_right_numbers(dashboard):
    dashboard.open()
    for _ in range(12):
        dashboard.slider(GAMMA).press("ArrowRight")
        dashboard.page.wait_for_timeout(110)
    gamma = float(dashboard.settle().box(f"{GAMMA}, exact value").input_value())
    assert gamma == 8
    assert "set by hand" not in dashboard.text
    dashboard.go("Design").page.get_by_role("tab", name="Heat map").click()
    dashboard.page.get_by_text("Filling the map").wait_for()
    assert_shows(dashboard.go("Prior"), example("simulated")[0].replace(prior={"gamma": gamma}))


def test_dragging_one_slider_after_another_without_a_pause_keeps_each_last_value(
    dashboard, tmp_path
):
    mouse, keys = dashboard.open().page.mouse, {0: "gamma", 1: "shift_sd", 4: "alpha2"}
    tracks = {at: [dashboard.on_track(at, share) for share in (0.2, 0.7, 0.45)] for at in keys}
    for at in [*keys, *keys]:
        for start, end in zip(tracks[at], tracks[at][1:], strict=False):
            mouse.move(*start)
            mouse.down()
            mouse.move(*end, steps=6)
            mouse.up()
    plan = load_plan(dashboard.settle().download("Save plan", tmp_path))
    thumbs = dashboard.page.get_by_test_id("stSliderThumbValue").all_text_contents()
    for at, key in keys.items():
        assert (
            getattr(plan.prior, key)
            == float(thumbs[at])
            != getattr(example("simulated")[0].prior, key)
        )
    assert plan.prior.k0 is None
    assert_shows(dashboard, plan)


@pytest.mark.slow
def test_deep_links_open_on_a_server_that_has_only_just_started(browser):
    with serve() as server:
        users = [Dashboard(browser, server.url) for _ in ROUTES]
        for user, route in zip(users, ROUTES, strict=True):
            user.page.goto(f"{server.url}/{route}", wait_until="commit")
        for user, route in zip(users, ROUTES, strict=True):
            assert user.page.get_by_role("heading", level=1).inner_text().lower().startswith(route)
            user.settle().assert_healthy()
            user.context.close()


def test_swapping_data_sets_leaves_nothing_of_the_last_behind(dashboard, tmp_path):
    (HISTORY * 1000).to_csv(tmp_path / "large.csv", index=False)
    dashboard.open("data").click("Use an example").click("spondylitis")
    assert_shows(dashboard.go("Prior"), example("spondylitis")[0])
    dashboard.go("Data").click("Use an example").click("Six studies").go("Prior")
    dashboard.type("Control-mean variance K₀,H, exact value", 0.5).go("Data")
    dashboard.upload("Historical controls", tmp_path / "large.csv").click("Use these suggestions")
    plan = load_plan(dashboard.download("Save plan", tmp_path))
    assert (plan.prior.k0, plan.prior.shift_sd, abs(plan.design.effect)) == (None, None, 2600)
    assert_shows(dashboard.go("Prior"), plan)
    assert "upload yours" not in dashboard.text
    dashboard.go("Data").click("Use an example").click("OPT trial")
    assert_shows(dashboard.go("Prior"), example("opt")[0])
    assert_shows(dashboard.click("Undo"), plan)


@pytest.mark.slow
def test_five_browsers_at_once_keep_their_own_data_settings_and_downloads(
    browser, server, tmp_path
):
    users = [Dashboard(browser, server.url).open("data") for _ in range(5)]

    def together(start):
        for index, user in enumerate(users):
            start(index, user)
        for user in users:
            user.settle()

    def upload(index, user):
        content = HISTORY[: 100 + index].to_csv(index=False).encode()
        file = {"name": "same_name.csv", "mimeType": "text/csv", "buffer": content}
        user.start_upload("Historical controls", file)

    def enter(label, value):
        def start(index, user):
            user.box(label).fill(f"{value}{index}")
            user.box(label).press("Enter")

        together(start)

    def click(role, name):
        together(lambda _, user: user.page.get_by_role(role, name=name).first.click())

    together(upload)
    click("button", "Use these suggestions")
    click("radio", "Higher")
    # An effect that is no benefit spares five verdicts their stress tests.
    enter("Effect", "-3.")
    click("link", "Next: Prior")
    enter("Treated", 6)
    for index, user in enumerate(users):
        saved = user.download("Save plan", tmp_path)
        assert json.loads(saved.read_text("utf-8"))["saved_history"]["summary"]["n"] == 100 + index
        assert_shows(user, load_plan(saved))
    # Two reports at once show as much as five would, in far less time.
    for user in users[2:]:
        user.assert_healthy()
        user.context.close()
    del users[2:]
    click("link", "Report")
    enter("Author", "Author ")
    click("radio", "PowerPoint")
    click("button", "Make the report")
    for index, user in enumerate(users):
        deck = pptx.Presentation(user.download("report.pptx", tmp_path))
        text = " ".join(s.text for slide in deck.slides for s in slide.shapes if s.has_text_frame)
        assert deck.core_properties.author == f"Author {index}"
        assert f"from {100 + index} earlier" in text
        assert f"An effect of −{3 + index / 10:g} is no benefit" in text
        user.assert_healthy()
        user.context.close()


@pytest.mark.slow
def test_the_keyboard_alone_leads_from_a_slider_to_a_report(dashboard):
    dashboard.open().tab_to(GAMMA).press("ArrowRight").press("ArrowRight")
    dashboard.tab_to("Treated").press("Control+a", "9", "0", "Enter").press("ArrowUp")
    assert_shows(
        dashboard, example("simulated")[0].replace(prior={"gamma": 1.5}, design={"n_treated": 91})
    )
    dashboard.tab_to("Next: Design").press("Enter").tab_to("Recommendation")
    dashboard.press("ArrowRight", "ArrowRight")
    assert "Patients to enrol" in dashboard.press("Enter").text
    dashboard.tab_to("Next: Stress test").press("Enter").tab_to("Next: Present").press("Enter")
    assert (
        "The trial enrols"
        in dashboard.tab_to("1 · Earlier patients").press("ArrowRight", "Space").text
    )
    dashboard.tab_to("Next: Report").press("Enter").tab_to("PDF").press(
        *["ArrowRight"] * 3, "Space"
    )
    dashboard.tab_to("Make the report").press("Enter").tab_to("Download report.pptx")
    with dashboard.page.expect_download() as started:
        dashboard.press("Enter")
    assert started.value.suggested_filename == "report.pptx"
