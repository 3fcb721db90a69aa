"""A slider's preview gives the results of the plan that its release would make."""

import json
import re
from concurrent.futures import CancelledError
from urllib.parse import urlencode

import pytest
from starlette.requests import Request

from procova_core import evaluate
from procova_core.design import characteristics
from procova_core.plan.examples import example
from procova_core.ui.preview_route import PREVIEW_ROUTE
from procova_core.ui.prior import preview as previews
from procova_core.ui.prior.results import charts, summary_html
from procova_core.ui.session import expiry
from procova_core.ui.session.session import Session


def opened(name="simulated", **blocks):
    plan, tables = example(name)
    work = Session(plan.replace(**blocks), tables)
    shown(work, "type1")
    return work


def shown(work, view):
    plan = work.plan.with_analysis("bayesian")
    last = work.last_shown = work.last_shown.after(plan)
    summary = summary_html(plan, last, is_primary=work.plan.borrows)
    return {"summary": summary, "charts": charts(plan, last, view)}


@pytest.fixture
def ask(monkeypatch):
    work = opened()
    claim = expiry.Claim(work, "")
    monkeypatch.setattr(expiry, "_claims", {claim.token: claim})

    def answer(token=claim.token, **query):
        scope = {"type": "http", "query_string": urlencode({"view": "type1"} | query).encode()}
        request = Request(scope | {"headers": [(b"procova-token", token.encode())]})
        return PREVIEW_ROUTE.endpoint(request)

    return answer


@pytest.mark.parametrize("name", ["simulated", "spondylitis", "indo", "breast", "rhdnase"])
def test_a_preview_is_what_the_page_then_shows_and_has_the_figures_of_the_api(name):
    work = opened(name)
    plan, last = work.plan, work.last_shown
    previews.preview(work, "gamma", "2", "type1")
    seen = previews.preview(work, "gamma", "8", "type1")
    assert work.plan is plan and work.last_shown is last and not work.undo
    work.plan = plan.replace(prior={"gamma": 8})
    assert seen == shown(work, "type1")
    result = evaluate(work.plan)
    *_, worst = re.findall('class="value">(.*?)<', seen["summary"])
    assert worst == f"{result.worst_case_enough_events.type1_error:.1%}"
    traces = json.loads(seen["charts"]["fill-prior"]["figure"])["data"]
    curve = next(trace["y"] for trace in traces if trace["name"].startswith("Bayesian"))
    assert sorted(curve) == pytest.approx(sorted(point.type1_error for point in result.curve))


@pytest.mark.parametrize(
    "key, label, blocks, status",
    [
        ("gamma", "1", {"design": {"n_treated": 90}}, "meets"),
        ("gamma", "600", {}, "fails"),
        ("alpha1", "30", {"targets": {"max_type1_error": 0.05}}, "fails"),
        ("gamma", "600", {"design": {"analysis": "procova"}}, "note"),
    ],
)
def test_the_line_on_the_targets_follows_the_thumb(key, label, blocks, status):
    summary = previews.preview(opened(**blocks), key, label, "tables")["summary"]
    assert f'class="status {status}"' in summary


def test_a_preview_has_the_charts_of_its_view():
    counts = {"type1": 1, "power": 2, "bias": 2, "tables": 0, "verdict": 0}
    work = opened()
    assert {v: len(previews.preview(work, "gamma", "4", v)["charts"]) for v in counts} == counts


def test_a_preview_stops_for_another_change_but_not_for_its_own_release(monkeypatch):
    def preview_while_gamma_becomes(gamma):
        work = opened()

        def key_figures(plan, *, progress):
            work.plan = work.plan.replace(prior={"gamma": gamma})
            progress(0.5, "")

        monkeypatch.setattr(previews, "key_figures", key_figures)
        return previews.preview(work, "gamma", "4", "type1")

    assert preview_while_gamma_becomes(4)["summary"]
    with pytest.raises(CancelledError):
        preview_while_gamma_becomes(5)


def test_the_nearest_stops_are_computed_ahead_unless_others_use_the_server(monkeypatch):
    work, computed = opened(prior={"gamma": 4}), []

    def key_figures(plan, *, progress):
        computed.append(plan.prior.gamma)
        return characteristics.key_figures(plan)

    monkeypatch.setattr(previews, "key_figures", key_figures)
    for rank in range(1, 5):
        previews.compute_ahead(work, "gamma", rank, "type1")
    monkeypatch.setattr(previews, "is_crowded", lambda: True)
    with pytest.raises(CancelledError):
        previews.compute_ahead(work, "gamma", 5, "type1")
    assert computed == [3.5, 5, 3, 6]


def test_only_the_tab_that_holds_the_token_is_answered(ask):
    assert "Prior ESS" in json.loads(ask(key="gamma", label="4").body)["summary"]
    for token in ("", "another"):
        refused = ask(token, key="gamma", label="4")
        assert (refused.status_code, refused.body) == (403, b"")


@pytest.mark.parametrize(
    "query",
    [
        {"key": "gamma", "label": "4.123"},
        {"key": "basis", "label": "4"},
        {"key": "gamma", "rank": 999},
        {"key": "gamma", "rank": "-1"},
        {},
    ],
)
def test_a_request_for_no_stop_of_a_slider_gets_an_empty_answer(ask, query):
    assert ask(**query).status_code == 204
