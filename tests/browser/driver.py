"""Starts the dashboard on loopback, and drives it in Chromium."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

PROCOVA = [sys.executable, "-m", "procova_core"]
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# On a busy machine, a run can take longer to show than the pause that `settle` waits for. So can
# the gap before a rerun. A request for a run starts with the field `rerun_script` (90). Streamlit
# ends each run with a short message, whose last field is `script_finished` (48), and whose value
# is 2 if another run follows.
_WATCH_SOCKET = """{
    const send = WebSocket.prototype.send, heard = ({ data }) => {
        window.heardAt = performance.now();
        const [field, value] = data.byteLength < 100 ? new Uint8Array(data).slice(-2) : [];
        if (field == 48 && value < 4) window.runDueAt = value == 2 ? performance.now() : 0;
    }, closed = () => { window.runDueAt = 0; };
    WebSocket.prototype.send = function (message) {
        this.addEventListener('message', heard);
        this.addEventListener('close', closed);
        window.sentAt = performance.now();
        if (message[0] == 90) window.runDueAt = window.sentAt;
        return send.call(this, message);
    };
}"""
_NO_ANIMATION = """addEventListener('DOMContentLoaded', () => {
    const style = document.head.appendChild(document.createElement('style'));
    style.textContent = '*, ::before, ::after { animation: none !important }';
})"""


def find_chromium():
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return os.environ.get("PROCOVA_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_FLAGS)
        yield browser
        browser.close()


@contextlib.contextmanager
def serve(command=PROCOVA, cwd=None, log=subprocess.DEVNULL, port=None, **environment):
    """Yields the server's process, with its address as `url`."""
    if port is None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    flags = [f"--server.port={port}", "--server.headless=true"]
    process = subprocess.Popen(
        [*command, *flags], cwd=cwd, stdout=log, stderr=log, env=os.environ | environment
    )
    try:
        deadline = time.monotonic() + 60
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert process.poll() is None and time.monotonic() < deadline, "no server started"
            time.sleep(0.02)
        process.port, process.url = port, f"http://127.0.0.1:{port}"
        yield process
    finally:
        process.kill()
        process.wait()


class Dashboard:
    """One user's browser, with a session of its own. `page` is Playwright's."""

    draws_charts = True

    def __init__(self, browser, url, *, size=(1366, 768), scheme="light"):
        viewport = {"width": size[0], "height": size[1]}
        self.context = browser.new_context(viewport=viewport, color_scheme=scheme)
        self.context.add_init_script(_WATCH_SOCKET)
        if not self.draws_charts:
            self.context.add_init_script("window.Plotly = { react() {} }")
            self.context.add_init_script(_NO_ANIMATION)
        self.page, self.url, self.requests = self.context.new_page(), url, []
        self.page.set_default_timeout(60_000)
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, route=""):
        self.page.goto(f"{self.url}/{route}")
        self.page.get_by_role("heading", level=1).first.wait_for()
        return self.settle()

    def reload(self):
        self.page.reload()
        self.page.get_by_role("heading", level=1).first.wait_for()
        return self.settle()

    def settle(self):
        """Wait until no run has been under way for a moment."""
        self.page.evaluate("window.busyAt = performance.now()")
        self.page.wait_for_function(
            """() => {
                const idle = document.querySelector('[data-test-script-state=notRunning]');
                const busy = document.querySelector(
                    '[data-stale=true], [data-testid=stSkeleton], [data-testid=stProgress]');
                const { sentAt = 0, heardAt = 0, runDueAt = 0 } = window;
                const due = runDueAt && performance.now() - runDueAt < 30000;
                const unanswered = sentAt > heardAt && performance.now() - sentAt < 3000;
                window.busyAt = Math.max(window.busyAt, heardAt);
                if (!idle || busy || unanswered || due) window.busyAt = performance.now();
                return performance.now() - window.busyAt > 350;
            }""",
            polling=25,
        )
        return self

    def go(self, title):
        self.page.get_by_test_id("stTopNavLink").filter(has_text=title).click()
        self.page.get_by_role("heading", level=1, name=title).wait_for()
        return self.settle()

    def click(self, text):
        """A button, a tab, a pill or a menu item."""
        controls = self.page.locator("button, [role=tab], [role=menuitem], summary")
        controls.filter(has_text=text, visible=True).first.click()
        return self.settle()

    def box(self, label):
        return self.page.locator("input, textarea").and_(self.page.get_by_label(label, exact=True))

    def type(self, label, value):
        self.box(label).fill(str(value))
        self.box(label).press("Enter")
        return self.settle()

    def choose(self, label, option, *, in_popover=False):
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        if in_popover:  # the click outside closes it
            self.settle()
        self.page.mouse.click(4, 400)
        return self.settle()

    def slider(self, label):
        return self.page.get_by_role("slider", name=label)

    def on_track(self, slider, share):
        """The point at this share of the track of the page's first, second... slider."""
        whole = self.page.get_by_test_id("stSlider").nth(slider)
        box, thumb = whole.bounding_box(), whole.get_by_role("slider").bounding_box()
        return box["x"] + share * box["width"], thumb["y"] + thumb["height"] / 2

    def tab_to(self, name):
        """Press Tab until the control with this name has the focus."""
        named = """() => {
            const control = document.querySelector(':focus:is(a, button, input, [role=tab])');
            return control ? control.ariaLabel || control.innerText : '';
        }"""
        for _ in range(120):
            self.page.keyboard.press("Tab")
            if name in self.page.evaluate(named).splitlines():
                return self
        raise AssertionError(f"the keyboard does not reach {name}")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        return self.settle()

    def start_upload(self, label, *paths):
        uploader = self.page.get_by_test_id("stFileUploader").filter(has_text=label)
        uploader.locator("input[type=file]").set_input_files(paths)

    def upload(self, label, *paths):
        self.start_upload(label, *paths)
        self.page.wait_for_timeout(400)
        return self.settle()

    def download(self, text, folder):
        with self.page.expect_download() as started:
            self.page.locator("button", has_text=text).locator("visible=true").first.click()
        path = Path(folder) / started.value.suggested_filename
        started.value.save_as(path)
        self.settle()
        return path

    def metric(self, label):
        named = self.page.locator("dt > span:first-child").get_by_text(label, exact=True)
        cards = self.page.locator(".headline").filter(has=named, visible=True)
        return cards.first.locator(".value").inner_text()

    @property
    def text(self):
        return self.page.locator("body").inner_text().replace("\u2060", "")

    def assert_healthy(self):
        assert self.page.get_by_test_id("stException").count() == 0
        assert "fault in the planner" not in self.text
        own = (self.url, "data:", "blob:")
        assert [url for url in self.requests if not url.startswith(own)] == []
