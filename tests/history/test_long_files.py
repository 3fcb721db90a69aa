"""Visits are seen from a table's structure. Sites, strata and ages are not taken for patients."""

import numpy as np
import pandas as pd
import pytest

from procova_core.history.checks.patients import RepeatedPatients
from tests.history.histories import history_of, patients, warnings_of


def long_table(seed, n, visits):
    rng, people = np.random.default_rng(seed), patients(n, seed).round(1)
    rows = people.assign(who=rng.permutation(n) + 500).merge(
        pd.DataFrame({"zeitpunkt": range(visits)}), how="cross"
    )
    return rows.assign(y=(rows.y + rng.normal(0, 2, len(rows))).round(1))


def is_caught(frame, **settings):
    try:
        return '"who"' in warnings_of(history_of(frame, **settings)).get("several_measurements", "")
    except RepeatedPatients as error:
        return error.id_column == "who"


FORMS = {
    "by patient": lambda f: f,
    "by visit": lambda f: f.sort_values("zeitpunkt"),
    "with dropout, shuffled": lambda f: f.sample(frac=0.85, random_state=1),
    "with numbered rows": lambda f: f.assign(id=range(len(f))),
    "with no visit column": lambda f: f.drop(columns="zeitpunkt"),
    "with a score that moves": lambda f: f.assign(m=f.m + f.zeitpunkt / 10),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("n", "visits"), [(24, 2), (20, 5), (300, 3)])
def test_visits_are_caught_whatever_the_columns_are_called(form, n, visits):
    assert is_caught(FORMS[form](long_table(n, n, visits)))


def test_one_visit_is_accepted_and_repeats_can_be_allowed():
    frame = long_table(0, 30, 3)
    assert not is_caught(frame, where={"zeitpunkt": 2})
    assert "repeated_ids" in warnings_of(history_of(frame, allow_repeated_ids=True))


@pytest.mark.parametrize("n", [12, 40, 120, 600])
def test_tables_with_a_row_a_patient_raise_no_alarm(n):
    for seed in range(15):
        rng, frame = np.random.default_rng(seed), patients(n, seed).round(seed % 2)
        site = np.arange(n) // rng.integers(3, 9)
        frame = frame.assign(
            y=frame.y + rng.normal(0, 1, n)[site],
            site_id=site,
            number_in_site=pd.Series(site).groupby(site).cumcount(),
            age=rng.integers(40, 80, n),
            sex=rng.choice(["F", "M"], n),
            band=frame.m // 2,
            twice=2 * frame.m,
        )
        frame = frame.sort_values("m") if seed % 3 == 0 else frame
        assert "several_measurements" not in warnings_of(history_of(frame)), seed
