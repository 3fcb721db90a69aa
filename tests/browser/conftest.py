import os

import pytest

from tests.browser.driver import Dashboard, chromium, find_chromium, serve


def pytest_itemcollected(item):
    """Give a browser test a second try, since a stalled machine can upset its timing."""
    item.add_marker(pytest.mark.flaky(reruns=1))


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
    print(user.text)  # pytest shows it whole if the test failed
    user.assert_healthy()
    user.context.close()
