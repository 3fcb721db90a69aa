"""Files written by SAS, SPSS, Stata, R and Excel themselves, with known answers."""

import numpy as np
import pytest

from procova_core.files import read_bytes, read_table

pytestmark = pytest.mark.usefixtures("in_process")
WEEK_24 = {"AVISITN": 24, "EFFFL": "Y", "ANL01FL": "Y", "TRTP": "Placebo"}


@pytest.fixture
def read(shared_data):
    return lambda name: read_table(read_bytes(shared_data / name), name)


@pytest.mark.parametrize(
    ("name", "where", "outcome", "expected"),
    [
        ("cdisc/adadas.json", WEEK_24 | {"PARAMCD": "ACTOT"}, "CHG", (79, 2.5447, 5.8039)),
        ("cdisc/adadas.dsjc", WEEK_24 | {"PARAMCD": "ACTOT"}, "CHG", (79, 2.5447, 5.8039)),
        ("cdisc/adqscibc.xpt", WEEK_24, "AVAL", (79, 4.2911, 0.7705)),
        ("formats/opt.rda", {"Group": "C"}, "V5.PD.avg", (339, 2.8315, 0.5385)),
    ],
)
def test_outcomes(read, name, where, outcome, expected):
    table = read(name)
    rows = np.all([table.matches(column, [value]) for column, value in where.items()], axis=0)
    values = table.numbers(outcome, rows)
    values = values[~np.isnan(values)]
    assert (len(values), values.mean(), values.std(ddof=1)) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("name", ["cdisc/adsl.xpt", "cdisc/adsl.ndjson"])
def test_zero_is_zero(read, name):
    table = read(name)
    assert table.matches("TRT01PN", [0]).sum() == 86
    assert table.variable_labels["USUBJID"] == "Unique Subject Identifier"


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("dates_xpt_v8.xpt", (19, 9)),
        ("hebrews.sav", (99, 1)),
        ("sample_bincompressed.sas7bdat", (5, 7)),
        ("indo_rct_pep.dta", (602, 25)),
        ("redcap_longitudinal.csv", (18, 125)),
    ],
)
def test_shapes(read, name, shape):
    assert read(f"formats/{name}").preview(1000).shape == shape


def test_missing_values(read):
    assert not np.isin(read("formats/sample_missing.sav").numbers("mynum"), [-1, 2500]).any()
    for name in ("missing_test.sas7bdat", "missing_test.dta"):
        table = read(f"formats/{name}")
        values = [table.numbers(column)[0] for column in table.columns]
        np.testing.assert_array_equal(values, [np.nan] * 8 + [1])


def test_untidy_workbooks(read):
    pressure, colitis = read("formats/messy_bp.xlsx"), read("formats/messy_uc.xlsx")
    assert pressure.options.header_row == 4
    assert pressure.columns[-4:] == ("BP (2)", "HR (2)", "BP (3)", "HR (3)")
    assert (colitis.options.sheet, colitis.options.header_row) == (colitis.sheets[2], 7)
