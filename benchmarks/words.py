"""The words on each page's first screen, for an example of each kind of outcome."""

import re

from benchmarks.measure import show
from procova_core.plan.examples import EXAMPLES
from tests.browser.driver import Dashboard, chromium, serve

_PAGES = ("Data", "Prior", "Design", "Stress test", "Present", "Report", "Analysis")
# All text in view below the navigation, with the labels of controls and without that of charts.
_IN_VIEW = """() => {
    const main = document.querySelector('[data-testid=stMain]');
    const texts = document.createTreeWalker(main, NodeFilter.SHOW_TEXT), seen = [];
    while (texts.nextNode()) {
        const { currentNode: text } = texts, range = document.createRange();
        range.selectNodeContents(text);
        const { width, top } = range.getBoundingClientRect(), parent = text.parentElement;
        const shown = parent.checkVisibility({ opacityProperty: true, visibilityProperty: true });
        const drawn = parent.closest('[role=img], [data-testid=stIconMaterial]');
        if (shown && !drawn && width > 1 && top < innerHeight) seen.push(text.data);
    }
    return seen.join(' ');
}"""


def _words(user: Dashboard, page: str) -> int:
    user.go(page).page.mouse.move(2, 760)
    text = user.settle().page.evaluate(_IN_VIEW)
    return sum(bool(re.search(r"[A-Za-z]{2}|^[aAI]$", each)) for each in text.split())


def words() -> None:
    with chromium() as running, serve() as server:
        for name in ("simulated", "opt_visits", "indo", "breast", "rhdnase"):
            user = Dashboard(running, server.url).open("data")
            user.click("Use an example").click(EXAMPLES[name])
            counts = {page: _words(user, page) for page in _PAGES}
            each = ", ".join(f"{page} {count}" for page, count in counts.items())
            show(f"Words in view, {name}", f"{max(counts.values())} at most", f"{each}; aim 120")
            user.context.close()
