import json

import pandas as pd
import pytest

from procova_core import evaluate, load_plan
from tests.browser.driver import PROCOVA, Dashboard, serve
from tests.samples import HISTORY, REFERENCE, reference_plan

LOST = 'Upload "history.csv" again'


def at_work(user):
    user.open("data").upload("Historical controls", REFERENCE / "history.csv")
    user.click("Use these suggestions").click("Higher").type("Effect", 3)
    return user.go("Prior").type("Treated", 77)


def kept(user):
    return user.page.evaluate("[...Object.values(sessionStorage), ...Object.values(localStorage)]")


def has_rows(user):
    return "No rows" not in user.text and LOST not in user.text


def test_a_reload_keeps_all_but_a_copied_address_gets_nothing(dashboard, browser):
    at_work(dashboard).reload()
    assert dashboard.box("Treated").input_value() == "77"
    assert has_rows(dashboard) and "Unsaved changes" in dashboard.text
    assert dashboard.click("Undo").box("Treated").input_value() == "100"
    stored = "".join(kept(dashboard))
    assert "history.csv" in stored
    assert not any(f" {value}," in stored for value in HISTORY.outcome)

    for context in (dashboard.context, browser.new_context()):
        stranger = context.new_page()
        stranger.goto(dashboard.page.url)
        stranger.get_by_text("Simulated example").wait_for(timeout=60_000)
        stranger.close()
    context.close()

    dashboard.click("Start afresh").click("Forget them")
    assert "history.csv" not in "".join(kept(dashboard))
    assert "Simulated example" in dashboard.reload().text


def test_a_duplicated_tab_starts_from_the_same_work_and_then_goes_its_own_way(dashboard):
    with at_work(dashboard).page.expect_popup() as opened:
        dashboard.page.evaluate("window.open(location.href)")
    first, dashboard.page = dashboard.page, opened.value
    dashboard.page.get_by_text("With history as one study").wait_for(timeout=60_000)
    assert has_rows(dashboard.settle().type("Treated", 33))
    dashboard.page = first
    assert dashboard.reload().box("Treated").input_value() == "77"
    assert has_rows(dashboard)


@pytest.mark.slow
def test_after_a_restart_the_first_click_saves_the_plan_and_the_page_asks_for_its_file(
    browser, tmp_path
):
    with serve() as first:
        user = at_work(Dashboard(browser, first.url))
    with serve(port=first.port):
        user.page.get_by_text(LOST).wait_for()
        plan = load_plan(user.settle().download("Save plan", tmp_path))
        assert (plan.design.n_treated, plan.design.effect, plan.history.summary.n) == (77, 3, 300)
        assert "No rows" in user.go("Stress test").text
        user.go("Data").upload("Historical controls", REFERENCE / "history.csv").go("Prior")
        assert has_rows(user) and user.box("Treated").input_value() == "77"
        user.assert_healthy()
    user.context.close()


@pytest.mark.slow
def test_a_disconnection_that_outlasts_streamlits_session_loses_nothing(browser, tmp_path):
    with serve([*PROCOVA, "--server.disconnectedSessionTTL=0"]) as server:
        user = Dashboard(browser, server.url)
        user.page.add_init_script(
            """window.WebSocket = class extends WebSocket {
                constructor(...given) { super(...given); (window.sockets ??= []).push(this); }
            }"""
        )
        token = json.loads(at_work(user).page.evaluate("sessionStorage.procova"))["token"]
        user.page.evaluate("sockets[0].close()")
        user.page.wait_for_function("old => !sessionStorage.procova.includes(old)", arg=token)
        assert load_plan(user.settle().download("Save plan", tmp_path)).design.n_treated == 77
        assert has_rows(user)
        user.assert_healthy()
    user.context.close()


@pytest.mark.slow
def test_an_idle_users_rows_are_released_and_their_plan_stays(browser):
    with serve(PROCOVA_IDLE_MINUTES="0.15") as server:
        user = at_work(Dashboard(browser, server.url))
        user.page.get_by_text(LOST).wait_for()
        assert user.settle().box("Treated").input_value() == "77"
        assert user.type("Control", 55).reload().box("Control").input_value() == "55"
        user.assert_healthy()
    user.context.close()


def test_placeholders_and_grave_warnings_head_every_page_until_they_are_settled(
    dashboard, tmp_path
):
    HISTORY.assign(arm=["active", "placebo"] * 150).to_csv(tmp_path / "both.csv", index=False)
    dashboard.open("data").upload("Historical controls", tmp_path / "both.csv")
    dashboard.choose("Outcome", "outcome").choose("Score", "score")
    assert dashboard.box("Effect").input_value() == ""
    assert "Give the better direction and the effect" in dashboard.go("Design").text
    for title in ("Prior", "Stress test", "Analysis", "Method", "Present"):
        assert "are placeholders" in dashboard.go(title).text
        assert "seem to hold several arms" in dashboard.text
    assert "had the control treatment" not in dashboard.text
    assert "had the control treatment" in dashboard.click("It does not apply").text
    assert "Give the effect to plan for" in dashboard.go("Data").click("Higher").text
    assert "effect (2.6) is a placeholder" in dashboard.go("Prior").text
    assert "placeholder" not in dashboard.type("Effect", 2.6).text


def test_an_uploaded_trial_needs_its_own_plan_and_its_own_columns(dashboard, tmp_path):
    reference_plan().save(tmp_path / "ours.json")
    trial = pd.read_csv(REFERENCE / "trial_between.csv")
    trial.assign(week12=trial.outcome).to_csv(tmp_path / "trial.csv", index=False)
    dashboard.open("analysis").upload("The trial's data", tmp_path / "trial.csv")
    assert "built-in example" in dashboard.text and "The trial succeeds" not in dashboard.text

    dashboard.upload("The trial's plan", tmp_path / "ours.json")
    dashboard.choose("Arm column", "arm").choose("Treated arm", "active")
    assert (dashboard.metric("Effect"), dashboard.metric("Informative weight")) == ("6.27", "81.3%")
    named = f'"ours.json" has the fingerprint {evaluate(reference_plan()).fingerprint}'
    assert dashboard.page.get_by_text("The trial conflicts with history").bounding_box()["y"] < 600
    assert named in dashboard.click("What was analysed").text
    assert "example" not in dashboard.text.replace("the example", "")

    assert "The trial succeeds" not in dashboard.choose("Outcome", "week12").text
    assert 'taken from "week12"' in dashboard.click("They measure the same thing").text
    assert dashboard.reload().metric("Effect") == "6.27"


def test_a_refused_file_can_be_read_with_other_options(dashboard, tmp_path):
    text = HISTORY.assign(site="丁").to_csv(index=False)
    (tmp_path / "sjis.csv").write_bytes(text.encode().replace("丁".encode(), b"\x81\x8f"))
    dashboard.open("data").upload("Historical controls", tmp_path / "sjis.csv")
    assert 'Name its encoding under "How the file is read"' in dashboard.text
    dashboard.choose("Encoding", "cp932").click("Use these suggestions")
    assert dashboard.metric("Used") == "300"
