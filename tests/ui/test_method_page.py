import re

import pytest
from streamlit.testing.v1 import AppTest

from procova_core.core import app_files
from tests.samples import ROOT

FILES = {
    "The model": "method.md",
    "Glossary and assumptions": "glossary.md",
    "Departures from the paper": "departures.md",
    "Simulation": "simulation.md",
}


def shown(tab):
    app = AppTest.from_file(ROOT / "pages" / "method.py", default_timeout=60)
    app.session_state["method-tab"] = tab
    (text,) = app.run().markdown
    return text.value


@pytest.mark.parametrize(("tab", "file"), FILES.items())
def test_a_tab_shows_its_whole_file_whatever_the_headings(tab, file, tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / file).write_text(
        "First, [a\npage](other-page.md#part).\n\n# Any\n\n$E[x](y)$\n\n## Title\n\nLast.", "utf-8"
    )
    monkeypatch.setattr(app_files, "APP_FOLDER", tmp_path)
    assert shown(tab) == "First, a\npage.\n\n### Any\n\n$E[x](y)$\n\n#### Title\n\nLast."


@pytest.mark.parametrize("tab", FILES)
def test_the_manual_leaves_no_link_in_the_dashboard(tab):
    text = shown(tab)
    assert len(text) > 1000
    assert not re.search(r"\]\(|\.md\b", text)


@pytest.mark.usefixtures("one_check_only")
def test_the_checks_run_at_a_click_and_their_result_is_offered():
    app = AppTest.from_file(ROOT / "pages" / "method.py", default_timeout=120)
    app.session_state["method-tab"] = "Validation"
    app.run().button[0].click()
    app.session_state["method-tab"] = "Validation"
    assert app.run().session_state["validation"].passed and not app.exception
    app.session_state["method-tab"] = "Validation"
    assert [each.label for each in app.run().get("download_button")] == ["Download, with versions"]
