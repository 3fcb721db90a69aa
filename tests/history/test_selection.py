import numpy as np
import pandas as pd
import pytest

from procova_core.core.errors import InputError
from procova_core.files import read_table
from procova_core.history.checks.patients import RepeatedPatients, check_one_row_per_patient
from procova_core.history.controls import build_history
from procova_core.history.prepare.columns import AmbiguousInFile
from procova_core.history.prepare.steps import Steps
from procova_core.history.prepare.table import PreparedTable
from procova_core.history.suggestions import suggest, value_counts
from tests.history.histories import history_of, patients, pooled, source_of, table_of, warnings_of

ADAS = {"PARAMCD": "ACTOT", "EFFFL": "Y", "ANL01FL": "Y", "TRTP": "Placebo"}


def visits(id_column="USUBJID", visit_column="AVISITN"):
    return patients(60).assign(
        **{id_column: np.repeat(np.arange(30), 2), visit_column: [8, 24] * 30}
    )


def test_every_row_is_accounted_for():
    frame = patients().assign(arm=["Placebo", "Sham", "Drug", None] * 25)
    frame.loc[[0, 2], "y"] = np.nan
    frame.loc[1, "m"] = np.nan
    history = history_of(frame, where={"ARM": ["placebo", "Sham"]})
    counts = {"read": 100, "filtered_out": 50, "lacking_value": 2, "used": 48}
    assert history.record.counts.to_dict() == counts
    expected = frame[frame.arm.isin(["Placebo", "Sham"])].dropna()
    assert history.rows.outcome == pytest.approx(expected.y.to_numpy())
    assert value_counts(table_of(frame), "arm") == {"Drug": 25, "Placebo": 25, "Sham": 25, "": 25}


def test_filters_that_keep_nothing_are_explained():
    frame = patients().assign(arm=["Placebo", "Drug"] * 50, dose=[0, 5] * 50)
    with pytest.raises(InputError, match='Did you mean "Placebo"'):
        history_of(frame, where={"arm": "Plcebo"})
    with pytest.raises(InputError, match="passes the other filters"):
        history_of(frame, where={"arm": "Placebo", "dose": 5})
    assert (
        "Shm" in warnings_of(history_of(frame, where={"dose": [0, "Shm"]}))["filter_value_unused"]
    )


@pytest.mark.parametrize(
    ("id_column", "visit_column", "settings"),
    [("USUBJID", "AVISITN", {}), ("Patient ID", "when", {}), ("who", "when", {"id": "who"})],
)
def test_several_rows_for_a_patient_are_caught(id_column, visit_column, settings):
    frame = visits(id_column, visit_column)
    with pytest.raises(RepeatedPatients, match="30 patients have") as raised:
        history_of(frame, **settings)
    assert (raised.value.id_column, raised.value.columns[0]) == (id_column, visit_column)
    assert history_of(frame, where={visit_column: 24}, **settings).summary.n == 30
    assert "repeated_ids" in warnings_of(history_of(frame, allow_repeated_ids=True, **settings))


def test_a_trial_is_checked_without_the_history_filters():
    table, steps = PreparedTable.of(table_of(visits())), Steps(id="gone", study="gone")
    with pytest.raises(RepeatedPatients):
        check_one_row_per_patient(table, steps, np.ones(60, dtype=bool), "y", ["m"])
    assert (
        check_one_row_per_patient(table, steps, table.matches("AVISITN", [8]), "y", ["m"]) is None
    )


def test_only_usubjid_must_be_unique_across_studies():
    assert "shared_ids" in warnings_of(history_of(visits("SUBJID", "s"), study="s"))
    with pytest.raises(RepeatedPatients):
        history_of(visits("USUBJID", "s"), study="s")
    tables = [table_of(patients(20, i).assign(USUBJID=range(20)), f"{i}.csv") for i in (0, 1)]
    with pytest.raises(RepeatedPatients, match="more than one study or file"):
        pooled(tables)


def test_files_that_differ_in_form_are_pooled_as_studies():
    first, second = patients(30), patients(40, seed=1)
    tables = [table_of(first), table_of(second.rename(columns=str.upper), sep=";", decimal=",")]
    history = pooled(tables)
    assert history.summary == history_of(pd.concat([first, second])).summary
    studies = {study.name: study.n for study in history.record.studies.each}
    assert studies == {"controls.csv": 30, "controls.csv (2)": 40}
    filled = history.record.fill_in_read_options(source_of(file=["a", "b"]))
    assert [options.delimiter for options in filled.reads] == [",", ";"]
    assert build_history(tables, filled, previous=history.record) == history


def test_pooling_names_the_file_at_fault():
    good, coded = table_of(patients(), "a.csv"), patients(seed=1)
    coded.loc[:4, "y"] = -99
    with pytest.raises(AmbiguousInFile, match=r'In "b\.csv"') as raised:
        pooled([good, table_of(coded, "b.csv")])
    assert raised.value.file_index == 1
    with pytest.raises(InputError, match="count twice"):
        pooled([good, table_of(patients(), "copy.csv")])


def test_blank_and_respelt_studies_lose_no_row():
    history = history_of(patients().assign(s=["A", "a", "B", None] * 25), study="s")
    assert {s.name: s.n for s in history.record.studies.each} == {"A": 50, "B": 25, "(blank)": 25}


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("several_arms", lambda f: f.assign(TRT01P=["A", "B"] * 100)),
        ("several_arms", lambda f: f.assign(given=["Placebo", "Drug"] * 100)),
        ("several_measurements", lambda f: f.assign(visit=[1, 2] * 100)),
        ("many_missing", lambda f: f.assign(y=f.y.mask(f.index < 40))),
        ("non_normal_residuals", lambda f: f.assign(y=f.m + np.exp((f.y - f.m) / 3))),
        ("few_outcome_values", lambda f: f.assign(y=(f.y / 8).round())),
        ("weak_score", lambda f: f.assign(y=f.y - f.m)),
        ("after_baseline", lambda f: f.assign(m=f.y + f.m / 20)),
    ],
)
def test_warnings(code, change):
    assert not warnings_of(history_of(patients(200)))
    assert code in warnings_of(history_of(change(patients(200))))


def test_arms_in_separate_files_are_noticed():
    tables = [table_of(patients(seed=i).assign(arm=arm), f"{i}.csv") for i, arm in enumerate("CT")]
    assert "several_arms" in warnings_of(pooled(tables))


def test_sound_data_seldom_raise_an_alarm():
    assert sum(bool(warnings_of(history_of(patients(150, seed)))) for seed in range(40)) <= 1


@pytest.fixture(scope="module")
def adas(shared_data):
    return read_table((shared_data / "cdisc" / "adadas.dsjc").read_bytes(), "adadas.dsjc")


def test_cdisc_rows(adas):
    source = source_of(outcome="CHG", score="BASE", where=ADAS)
    with pytest.raises(RepeatedPatients) as raised:
        build_history([adas], source)
    assert raised.value.columns == ("AVISIT",)
    summary = build_history([adas], source.replace(where=ADAS | {"AVISITN": 24})).summary
    assert (summary.n, summary.outcome_mean, summary.outcome_sd) == pytest.approx(
        (79, 2.5447, 5.8039), abs=5e-5
    )


@pytest.mark.parametrize(("outcome", "codes"), [("AVAL", []), ("CHG", ["no_signal"])])
def test_cdisc_fitted_score(adas, outcome, codes):
    where = ADAS | {"AVISITN": 24}
    source = source_of(outcome=outcome, covariates=["BASE", "AGE", "SEX"], where=where)
    history = build_history([adas], source)
    assert list(warnings_of(history)) == ["imputed_rows", *codes]
    assert "14 of the 79 rows used were carried forward" in warnings_of(history)["imputed_rows"]
    assert history.summary.correlation == 0 if codes else history.summary.correlation > 0.85


def test_cdisc_suggestions(adas):
    found = suggest(PreparedTable.of(adas))
    assert (found.outcome[0], found.score[0], found.id[0]) == ("CHG", "BASE", "USUBJID")
    assert found.study[0] == "SITEID"
    assert {one.column: one.values for one in found.filters} == {
        "PARAMCD": (),
        "AVISIT": (),
        "TRTP": ("Placebo",),
        "ANL01FL": ("Y",),
        "EFFFL": ("Y",),
    }


def test_cdisc_transport_file(shared_data):
    table = read_table((shared_data / "cdisc" / "adqscibc.xpt").read_bytes(), "adqscibc.xpt")
    where = {"AVISITN": 24, "EFFFL": "Y", "ANL01FL": "Y", "TRTP": "Placebo"}
    history = build_history([table], source_of(outcome="AVAL", score="AGE", where=where))
    summary = history.summary
    assert (summary.n, summary.outcome_mean, summary.outcome_sd) == pytest.approx(
        (79, 4.2911, 0.7705), abs=5e-5
    )
    assert "few_outcome_values" in warnings_of(history)
