import pickle
import re

import numpy as np
import pandas as pd
import pytest

from procova_core import evaluate, report, verdict
from procova_core.core.messages import Message, finding_of
from procova_core.descriptions.chart import Axis, Chart, Line
from procova_core.descriptions.document import Headline, Headlines, Number
from procova_core.design.verdict import judge
from procova_core.history.saved import DataWarning
from procova_core.plan.examples import example
from procova_core.reporting.content.changes import headline_changes, with_earlier_curve
from procova_core.reporting.content.verdict import verdict_blocks
from procova_core.reporting.formats.terminal import to_text
from procova_core.reporting.planning.sample_size import protocol_paragraph
from procova_core.reporting.planning.statements import STATEMENTS
from procova_core.reporting.planning.summary import findings_blocks
from procova_core.reporting.planning_report import planning_document
from tests.endpoints.binary.oracle import counted_plan
from tests.reporting.exports import text_of
from tests.reporting.render.samples import AWKWARD
from tests.samples import LEARNT, plan_on, reference_plan


def test_a_message_keeps_its_finding_whatever_its_first_word():
    keys = {"event": "Event", "history.read.": "How the file is read"}
    finding = 'Group "event" has 3 patients. Set B has 4.'
    message = Message(finding, 'Say which ("event"), or skip it (history.read.skip_rows).', keys)
    assert finding_of(finding) == finding_of(message) == finding
    assert message.on_page == (
        f'{finding} Say which under "Event", or skip it under "How the file is read".'
    )
    both = pickle.loads(pickle.dumps(Message.joined("In a.csv:", message, Message("B.", "Do."))))
    assert (both, both.finding) == (f"In a.csv: {message} B. Do.", f"In a.csv: {finding} B.")
    saved = DataWarning.from_dict(DataWarning(code="some", message=message).to_dict()).message
    assert (saved, saved.finding, saved.on_page) == (message, finding, message.on_page)


def test_a_report_states_each_warning_and_gives_no_order(tmp_path):
    plan = example("opt")[0].replace(report={"sections": ["summary", "history"]})
    report(plan, tmp_path / "r.html")
    text = text_of((tmp_path / "r.html").read_bytes(), ".html")
    assert len(plan.data_warnings) == 2
    for warning in plan.data_warnings:
        assert warning.message.partition(". ")[0] in text
    assert not re.search(r"\. (Set|Look|Treat|Turn|Use) ", text.replace(verdict(plan).message, ""))


DESIGNS = {
    "gains": (
        {
            "design": {"n_treated": 80, "n_control": 40, "dropout": 0.1},
            "prior": {"gamma": 8},
            "targets": {"power": 0.7, "shift_range": 1},
        },
        [
            "randomise 134 patients",
            "ratio of 2:1",
            "dropout of 10%",
            "80 treated and 40 control",
            "the treatment raises the outcome",
            "minus control, of 3.",
            "or 6.48 after adjustment",
            "no interim look",
        ],
    ),
    "is too small": (
        {"design": {"n_treated": 21, "n_control": 20, "margin": 1, "effect": 0}},
        [
            "ratio of about 1.1:1",
            "no allowance for dropout",
            "non-inferior",
            "margin is 1.",
            "against the design",
            "below the target of 80%",
        ],
    ),
    "breaks its cap": (
        {
            "targets": {"shift_range": 4},
            "design": {"interims": [{"fraction": 0.5, "futility": 0.3}]},
        },
        [
            "up to 100 patients",
            "an interim look after 50 outcomes",
            "O'Brien-Fleming",
            "may stop for futility",
            "against the design",
            "over the 10% cap",
        ],
    ),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_protocols_paragraph_has_the_designs_own_figures(name):
    blocks, phrases = DESIGNS[name]
    plan = reference_plan(**blocks)
    text, found = protocol_paragraph(plan), evaluate(plan.at_fine_precision())
    phrases = [
        *phrases,
        f"power is {found.no_shift.power:.1%} and the one-sided Type I error "
        f"{found.no_shift.type1_error:.1%}",
        f"they are {found.new_study.power:.1%} and {found.new_study.type1_error:.1%}",
        f"at least {found.worst_power.power:.1%} and Type I error at most "
        f"{found.worst_case.type1_error:.1%}",
        f"Type I error is at most {found.worst_case_any_shift.type1_error:.1%}",
    ]
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert all(reason.message in text for reason in judge(plan).objections)


def test_the_protocols_paragraph_speaks_of_a_binary_outcome_in_rates():
    design = {"n_treated": 60, "n_control": 30, "effect": {"treated_rate": 0.6}}
    text = protocol_paragraph(counted_plan([(200, 60)], design, placeholders=["direction"]))
    assert "treated rate of 60.0% against history's 30.0%" in text
    assert "At control rates of" in text and "SD" not in text
    assert text.endswith("The direction is a placeholder.")


def test_the_authors_reasons_stand_as_typed_and_the_empty_ones_are_marked(tmp_path):
    sections = ["history", "model", "analysis_plan", "guidance"]
    plan = reference_plan(report={"why_history": AWKWARD, "estimand": " ", "sections": sections})
    report(plan, tmp_path / "r.html")
    text = text_of((tmp_path / "r.html").read_bytes(), ".html")
    assert f"Why this history is relevant. {AWKWARD}" in text
    _, listed = text.split("Not yet written by the author. ")
    named = [
        key for key, term in STATEMENTS.items() if term.name.lower() in listed.split(".")[0].lower()
    ]
    assert named == list(STATEMENTS)[1:]
    note, table = planning_document(plan).sections[-1].blocks
    assert "no claim" in note.text
    places = {row[1].split()[1]: row[2:] for row in table.rows}
    assert places["sources"] == ["1, 2, B, C", "Sources that were left out"]
    assert places["analyses"] == ["A", "–"]
    assert places["reliability"][0] == "Not in this copy"


def test_a_change_is_the_difference_of_the_figures_as_shown():
    def shown(power, error, ess):
        rates = {"Power": power, "Error": error}
        items = [Headline(name, Number(x, 1, percent=True)) for name, x in rates.items()]
        return Headlines([*items, Headline("ESS", Number(ess, 1))])

    changes = headline_changes(shown(0.8006, 0.0254, 3), shown(0.8004, 0.0246, 1203.5))
    assert changes == {"Power": "▲0.1", "ESS": "▼1,200.5"}


def test_the_earlier_curve_is_drawn_only_where_both_reach():
    def chart(x, y):
        return Chart("", Axis("Shift"), layers=[Line("Bayesian PROCOVA", x, y)])

    now, wider = chart([-1, 1], [0, 0]), chart([-2, 0, 2], [0, 2, 0])
    faint, own = with_earlier_curve(now, wider).layers
    assert (list(faint.x), list(faint.y), own) == ([-1, 0, 1], [1, 2, 1], now.layers[0])
    assert list(with_earlier_curve(wider, now).layers[0].x) == [-1, 1]
    assert with_earlier_curve(now, now) == now


def test_the_summary_says_what_a_sceptic_would_find(tmp_path):
    """One small, noisy site sets the forecast, and the score is worse than its own baseline."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame(
        {"site": np.r_[[0] * 12, 1 + np.arange(88) // 8], "base": rng.normal(0, 9, 100)}
    )
    frame["outcome"] = frame.base + rng.normal(0, np.where(frame.site == 0, 12, 3))
    frame["score"] = frame.base + rng.normal(0, 4, 100)
    plan = plan_on(frame, tmp_path, {"study": "site", "baseline": "base"}, **LEARNT)
    text, judged = " ".join(to_text(verdict_blocks(plan, judge(plan))).split()), judge(plan)
    assert "rests on 12 of the 100 earlier patients" in text
    assert "The lowest power in the range is above the power in a new study" in text
    assert f"would need only {judged.savings.same_ratio.ancova.total}." in text
    assert "Group the small studies" not in to_text(findings_blocks(plan))
