"""Tables as papers print them: each is read rightly, or asked about."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procova_core import InputError, inspect, load_plan
from procova_core.cli.main import main
from procova_core.endpoints.continuous.published import MEANS
from procova_core.endpoints.kinds import published_forms
from procova_core.history.published.table import PublishedTable, table_of
from tests.samples import ROOT

FOLDER = ROOT / "tests" / "misread_tables"


def figures(text, **answers):
    studies = PublishedTable(table=text, **answers).read(published_forms()).studies
    return [[value for key, value in each.to_dict().items() if key != "study"] for each in studies]


@pytest.mark.parametrize(
    "text",
    [
        "| Trial | Responders |\n|---|--:|\n| **A** | 230/1,070 (21.5%) |\n| B† | 98/99* |\n| "
        "Total | 328/1,169 |",
        "Table 2. Placebo arms\nStudy;N;r\nA;1.070;230\nB;99;98\n\nr = responders; N = patients",
        "Author,Year,Events,Total\nA,2011,230,1070\nA,2013,98,99\nRandom effects model,,,1169",
        "Study    No. of patients    Responders, n (%)\nA 2011    1 070    230 (21)\nB 2013    "
        "99    98 (99.0)",
        "A,1070,230\nB,99,98",
    ],
)
def test_counts_are_read_in_each_form(text):
    assert figures(text) == [[1070, 230], [99, 98]]


@pytest.mark.parametrize(
    "heading, cell",
    [
        ("Change from baseline, mean ± SD", "−24.1 ± .85"),
        ("Mean (SD), kg", "-24,1 (0,85)"),
        ("Week 12 score, mean (SD)", "–24·1 [0·85]ᵃ"),
        ("Mean (SE)", "-24.1 (0.085)"),
    ],
)
def test_a_mean_and_its_spread_are_read_from_one_cell(heading, cell):
    assert figures(f"Study\tN\t{heading}\nA\t100\t{cell}") == [pytest.approx([100, -24.1, 0.85])]


@pytest.mark.parametrize(
    "text, question, answers, expected",
    [
        (
            "Study,Secukinumab,Placebo\nA,14/23,1/6",
            "each fit",
            {"roles": {"placebo": "events_of_n"}},
            [[6, 1]],
        ),
        (
            "Study,Events,Total,Events,Total\nA,9,20,4,21",
            "each fit",
            {"roles": {"Events (2)": "events", "Total (2)": "n"}},
            [[21, 4]],
        ),
        (
            "Study,N,Drug responders\nA,20,9",
            "treated arm",
            {"roles": {"Drug responders": "events"}},
            [[20, 9]],
        ),
        (
            "Study,N,Responders\nA,200,21%",
            "percentages",
            {"roles": {"Responders": "events_percent"}},
            [[200, 42]],
        ),
        (
            "Study,N,Endpoint mean,Change SD\nA,20,9,3",
            "different measurements",
            {"roles": {"Change SD": "outcome_sd"}},
            [[20, 9, 3]],
        ),
        (
            "Study,N,Pain\nA,100,9 ± 0.3",
            "No column has the role",
            {"roles": {"Pain": "outcome_mean_se"}},
            [[100, 9, 3]],
        ),
        (
            "Study;N;Female, n (%);Remission\nA;107;50 (46.7);23 (21.5)",
            "describes the patients",
            {"roles": {"Remission": "events"}},
            [[107, 23]],
        ),
        (
            "Study;N;BMI, mean (SD);HAMD\nA;20;24 (3);-8 (7)",
            "could each be",
            {"roles": {"HAMD": "outcome_mean_sd"}},
            [[20, -8, 7]],
        ),
        (
            "Study,N,r\nLee 2012 (TAU),20,4\nLee 2012 (yoga),30,9",
            "Several rows",
            {"rows": [1]},
            [[20, 4]],
        ),
        (
            "Study,N,r\nI,20,4\nII,30,9\nC,9,1\nI and II,50,13",
            "two other rows",
            {"rows": [4]},
            [[50, 13]],
        ),
        ("Study,Total,Placebo events\nA,20,4", "both arms", {"roles": {"Total": "n"}}, [[20, 4]]),
        (
            "Study,N,Response\nA,200,21\nValues are percentages",
            "may change",
            {"rows": [1], "roles": {"Response": "events_percent"}},
            [[200, 42]],
        ),
        (
            "Study;N;Response, % (n)\nA;107;21 (23)",
            "21 of 107",
            {"roles": {"Response, % (n)": "events_percent"}},
            [[107, 23]],
        ),
        (
            "trial,cpos,cneg\nA,11,128",
            "No column",
            {"roles": {"cpos": "events", "cneg": "non_events"}},
            [[139, 11]],
        ),
        (
            "Study,N,Mean (SD),Baseline mean (SD)\nA,20,9 (3),8 (2)",
            "assume one",
            {"assumed_correlation": 0.5},
            [[20, 9, 3, True, 8, 2, 0.5]],
        ),
        ("Study;N;Mean;SD\nA;20;1,070;3", "decimal", {"decimal": "."}, [[20, 1070, 3]]),
        ("Study,Regimen,N,r\nA,Drug,30,9\n,Placebo,20,4", "2 arms", {"rows": [2]}, [[20, 4]]),
        ("Study,N,r\nA drug,30,9\nA placebo,20,4", "treated arms", {"rows": [2]}, [[20, 4]]),
        (
            "Study,N,r\nA,30,9\nB,20,4\nEurope,50,13",
            "2 other rows together",
            {"rows": [1, 2]},
            [[30, 9], [20, 4]],
        ),
        ("Study,N,r\nA,30,9\nBayesian model,20,4", "summary", {"rows": [1]}, [[30, 9]]),
        (
            "Study,N,r\nDrug arms\nA,30,9\nPlacebo arms\nB,20,4",
            "different arms",
            {"rows": [4]},
            [[20, 4]],
        ),
    ],
)
def test_a_doubt_is_a_question_that_has_an_answer(text, question, answers, expected):
    with pytest.raises(InputError, match=question):
        figures(text)
    assert figures(text, **answers) == [pytest.approx(row) for row in expected]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("Study,N,Responders n (%)\nA,217,23 (21.5)", "23 of 217 is 10.6%"),
        ("Study,N,r\nA,1,070,230", "more cells"),
        ("Study N Outcome mean SD\nAlder 2011 120 24.1 9.8", "looks like years"),
        ("Study,Events/patient-years\nA,23/107", "may not be events out of patients"),
        ("Study,N,r\nA,30,2.5", "does not suit"),
        ("Study,N,r\nA,30,NR", 'no value for "events"'),
    ],
)
def test_what_cannot_be_right_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        figures(text)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from(
            [*",,\t\n\n;| ()/%±.-", "Study", "N", "r", "Mean", "SD", "12", "7", "1,070"]
        )
    )
)
def test_any_text_is_read_or_refused_and_what_is_read_can_be_written_back(pieces):
    try:
        reading = PublishedTable(table="".join(pieces)).read(published_forms())
        studies = reading.studies
    except InputError as error:
        assert error.message.endswith(".")
    else:
        assert reading.as_table().read(published_forms()).studies == studies


@pytest.mark.parametrize("mean", [1.125, -1070.0, 1e-7])
def test_saved_studies_come_back_from_the_editors_table(mean):
    studies = [{"study": "Total", "n": 1070, "outcome_mean": mean, "outcome_sd": 2.375}]
    assert [
        each.to_dict() for each in table_of(studies, MEANS).read(published_forms()).studies
    ] == studies


def test_the_plan_the_library_and_the_command_take_the_same_answers(capsys, tmp_path):
    text = (FOLDER / "two_arms_two_header_rows.tsv").read_text("utf-8")
    roles = {"Placebo N": "n", "Placebo Responders": "events"}
    table = {"table": text, "roles": roles, "rows": [1, 3]}
    design = {"n_treated": 40, "n_control": 40, "effect": 1, "direction": "higher"}
    plan = load_plan({"history": {"summaries": table, "outcome": "y"}, "design": design})
    again = load_plan(plan.to_dict())
    assert again.history.summary.n == 258 and "Birch 2013" in again.data_warnings[0].message
    cells = [line.split("\t") for line in text.splitlines()]
    pd.DataFrame(cells).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    flags = ["--summaries", "--outcome=y", "--json", "--rows=1,3"]
    flags += [f"--roles={heading}={role}" for heading, role in roles.items()]
    for file in (FOLDER / "two_arms_two_header_rows.tsv", tmp_path / "t.xlsx"):
        assert main(["inspect", str(file), *flags]) == 0
        assert json.loads(capsys.readouterr().out)["events"] == 62
    assert inspect(summaries=table, outcome="y").events == 62
    arms = ["inspect", str(FOLDER / "table_with_arm_column.csv"), *flags[:3], "--where=arm=placebo"]
    assert main(arms) == 0 and json.loads(capsys.readouterr().out)["n"] == 151


def test_headings_need_no_spaces():
    text = "STUDYID,N,YMEAN,SDOFY,basemean,baseSEM,rho\nA,100,9,3,8,0.2,0.5"
    assert figures(text) == [[100, 9, 3, 8, 2, 0.5]]
