"""Remake the README's screenshot: python -m scripts.screenshot"""

from tests.browser.driver import Dashboard, chromium, serve

if __name__ == "__main__":
    with serve() as server, chromium() as browser:
        user = Dashboard(browser, server.url).open()
        user.page.screenshot(path="docs/screenshot.png")
