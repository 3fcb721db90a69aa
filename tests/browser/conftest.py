import os

import pytest

from tests.browser.driver import Dashboard, chromium, find_chromium, serve


@pytest.fixture(scope="session")
def browser():
    if find_chromium() is None:
        reason = "no Chromium on PATH: install it, or set PROCOVA_CHROMIUM"
        (pytest.fail if os.environ.get("PROCOVA_REQUIRE_BROWSER") else pytest.skip)(reason)
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def server(browser):
    with serve() as process:
        yield process


@pytest.fixture(autouse=True)
def charts_where_marked(request, monkeypatch):
    """Drawing takes much of a browser's time, so only the tests that look at charts do it."""
    monkeypatch.setattr(Dashboard, "draws_charts", "charts" in request.keywords)


@pytest.fixture
def dashboard(browser, server):
    """A new user, who has not yet opened a page."""
    user = Dashboard(browser, server.url)
    yield user
    user.assert_healthy()
    user.context.close()
