import json
import pickle
import re

import numpy as np
import pytest

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues, ColumnOptions, ReadOptions, read_table

NAN = np.nan


def column(cells, delimiter=",", beside="a", **options):
    lines = [f"x{delimiter}y", *(f'"{beside}"{delimiter}"{cell}"' for cell in cells), ""]
    return read_table("\n".join(lines).encode(), "a.csv", ReadOptions(**options))


def question(table):
    with pytest.raises(AmbiguousValues) as raised:
        table.numbers("y")
    return raised.value


@pytest.mark.parametrize(
    ("cells", "delimiter", "told", "readings"),
    [
        (["1,234", "5"], ",", '"1,234" in row 2', [[1234, 5], [1.234, 5]]),
        (["987", "1,234"], ",", '"1,234" in row 3', [[987, 1234], [987, 1.234]]),
        (["1.234", "5"], ";", '"1.234" in row 2', [[1.234, 5], [1234, 5]]),
        (["1.5", "1,234"], ",", '"1,234" in row 3', [[1.5, 1234], [1.5, 1.234]]),
        (["1.5", "2,5"], ";", '"2,5" in row 3', [[1.5, 2.5]]),
        (["1.5", "<0.5"], ",", '"<0.5" in row 3', [[1.5, NAN], [1.5, 0.5], [1.5, 0.25]]),
        (["≤ 1", ">9", "2"], ",", "rows 2 and 3", [[NAN, NAN, 2], [1, 9, 2], [0.5, 9, 2]]),
        ([1, 2, 3, -99], ",", "-99 in row 5", [[1, 2, 3, NAN], [1, 2, 3, -99]]),
        ([1, "999.0", 2, 3], ",", "999 in row 3", [[1, NAN, 2, 3], [1, 999, 2, 3]]),
        ([4, 4, 999, 999], ",", "999 in rows 4 and 5", [[4, 4, NAN, NAN], [4, 4, 999, 999]]),
        ([1, 2, "not done"], ",", '"not done" in row 4', [[1, 2, NAN]]),
    ],
)
def test_ambiguous_values_are_asked_about_and_each_answer_settles_them(
    cells, delimiter, told, readings
):
    table = column(cells, delimiter)
    asked = question(table)
    assert asked.column == "y"
    assert told in asked.message.finding
    printed = re.findall(r'\{"y": \{.*?\}\}', str(asked))
    for (_, options), setting, expected in zip(asked.choices, printed, readings, strict=True):
        np.testing.assert_array_equal(table.with_options(options).numbers("y"), expected)
        typed = column(cells, delimiter, columns=json.loads(setting))
        np.testing.assert_array_equal(typed.numbers("y"), expected)
        assert ReadOptions.from_dict(json.loads(json.dumps(options.to_dict()))) == options


@pytest.mark.parametrize(
    ("cells", "beside", "options", "expected"),
    [
        (["1,234", "2,5"], "a", {}, [1.234, 2.5]),
        (["1,234", "0,125"], "a", {}, [1.234, 0.125]),
        (["1,234", "1,234,567"], "a", {}, [1234, 1234567]),
        (["1,234", "5"], "2,5", {}, [1.234, 5]),
        (["1,234", "987"], "2.5", {}, [1234, 987]),
        (["1,5", "2"], "2.5", {}, [1.5, 2]),
        (["1 234,567"], "a", {}, [1234.567]),
        (["1,234E+03"], "a", {}, [1234]),
        (["1,234"], "a", {"thousands": ","}, [1234]),
        (["1,234"], "a", {"thousands": ""}, [1.234]),
        (["1.234"], "a", {"decimal": "."}, [1.234]),
        (["+1", ".5", "5.", "1e-2"], "a", {}, [1, 0.5, 5, 0.01]),
    ],
)
def test_marks_follow_the_evidence(cells, beside, options, expected):
    assert list(column(cells, ";", beside, **options).numbers("y")) == expected


@pytest.mark.parametrize("rare", ["1,234.5", "1234,5"])
def test_one_telling_value_is_found_anywhere(rare):
    cells = [str(number) for number in range(1000, 4000)]
    cells[1717] = rare
    assert column(cells, ";").numbers("y")[1717] == 1234.5


def test_answers_add_up_and_are_noted():
    table = column([1, 2, 3, 4, 5, "<1", "ND", -99])
    for _ in range(3):
        table = table.with_options(question(table).choices[0][1])
    np.testing.assert_array_equal(table.numbers("y"), [1, 2, 3, 4, 5, NAN, NAN, NAN])
    assert 'Counted as missing in "y": "ND" and "-99".' in table.notes


def test_a_code_is_suspect_only_where_it_stands_out():
    rng = np.random.default_rng(0)
    pressures = rng.normal(95, 10, 500).round()
    assert (pressures == 99).sum() > 5
    np.testing.assert_array_equal(column(pressures).numbers("y"), pressures)
    assert "999" in str(question(column([*rng.normal(1000, 300, 200).round(1), *[999] * 8])))
    assert "-9 " in str(question(column([*range(70), -9])))


def test_only_the_rows_asked_for_are_judged():
    table = column([1, "high", 2, "inf", 3, -999])
    assert list(table.numbers("y", np.arange(6) % 2 == 0)) == [1, 2, 3]
    assert len(table.numbers("y", np.zeros(6, dtype=bool))) == 0
    with pytest.raises(InputError, match=r'"y" has an infinite value in row 5'):
        table.numbers("y", np.arange(6) != 1)


@pytest.mark.parametrize("cell", ["12%", "1.2.3", "12,34,5", "0x10", "1_000", "5 mg", "1e999", "٣"])
def test_near_numbers_are_refused(cell):
    with pytest.raises(InputError, match="row 4"):
        column([1.5, 2, cell]).numbers("y")


def test_accountants_negatives_do_not_turn_a_column_into_categories():
    table = column(["(1.5)", "2.5-", "3"])
    assert table.is_numeric("y")
    assert "rows 2 and 3" in str(question(table))


def test_a_column_of_text_is_offered_no_way_out():
    with pytest.raises(InputError, match="choose another column") as raised:
        column(["a", "b"]).numbers("y")
    assert not isinstance(raised.value, AmbiguousValues)


def test_a_question_can_be_cached():
    asked = question(column(["<1", 2]))
    copy = pickle.loads(pickle.dumps(asked))
    assert (str(copy), copy.choices) == (str(asked), asked.choices)


def cautions(table):
    found = table.cautions(["y"])
    assert not any(caution.grave for caution in found)
    return " ".join(caution.text for caution in found)


def answered(table, choice=0):
    options = question(table).choices[choice][1]
    return table.with_options(ReadOptions.from_dict(json.loads(json.dumps(options.to_saved()))))


WEIGHTS = np.random.default_rng(1).normal(75, 12, 40).round(1)


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize(
    ("form", "told"),
    [
        *((form, "per cent") for form in ("{}%", "{}\xa0%", "%{}")),
        *((f"{{}} {unit}", unit) for unit in ("kg", "kg/m2", "mm Hg", "µg/L", "°C", "лет", "(kg)")),
        *((f"{{}} {unit}", unit) for unit in ("mL/min/1.73 m2", "x10^9/L", "10^9/L", "/min")),
        ("{}kg", "kg"),
        ("${}", "$"),
    ],
)
def test_one_unit_is_left_off_with_a_caution(form, told, mark):
    table = column([*(form.format(w).replace(".", mark, 1) for w in WEIGHTS), "NA", 0], ";")
    assert table.is_numeric("y")
    np.testing.assert_array_equal(table.numbers("y"), [*WEIGHTS, NAN, 0])
    assert told in cautions(table)
    np.testing.assert_array_equal(table.matches("y", [WEIGHTS[3]])[:40], WEIGHTS[3] == WEIGHTS)


@pytest.mark.parametrize(
    ("cells", "readings"),
    [
        (["61%", "0.5", "70%"], [[0.61, 0.5, 0.7], [61, 0.5, 70], [NAN, 0.5, NAN]]),
        (["72 kg", "68", "80"], [[72, 68, 80], [NAN, 68, 80]]),
        (["1 day", "2 Days", "2 days"], [[1, 2, 2]]),
        (["7:30", "1:00:00"], [[7.5, 1], [7.5, 60], [450, 3600]]),
        (["<5%", "20%"], [[NAN, 20], [5, 20], [2.5, 20]]),
        (["61.5", "90+"], [[61.5, NAN], [61.5, 90]]),
    ],
)
def test_doubtful_units_are_asked_about(cells, readings):
    table = column(cells)
    assert len(question(table).choices) == len(readings)
    for choice, expected in enumerate(readings):
        settled = answered(table, choice)
        np.testing.assert_array_equal(settled.numbers("y"), expected)
        assert cautions(settled)


def test_two_units_are_refused_unless_a_filter_leaves_one():
    table = column([f"{w} {'lb' if at % 2 else 'kg'}" for at, w in enumerate(WEIGHTS)])
    assert table.is_numeric("y")
    with pytest.raises(InputError, match=r'"kg" \(rows 2, 4.*"lb" \(rows 3, 5'):
        table.numbers("y")
    np.testing.assert_array_equal(table.numbers("y", np.arange(40) % 2 == 0), WEIGHTS[::2])
    assert '"kg"' in cautions(table)


def test_times_of_three_parts_are_seconds():
    table = column(["00:20:30", "1:00:00.5", "-0:01:00", "1 day, 0:00:01", "26:00:00", ""])
    np.testing.assert_array_equal(table.numbers("y"), [1230, 3600.5, -60, 86401, 93600, NAN])
    assert "numbers of seconds" in cautions(table)
    assert '"12:30" in row 4' in str(question(column([11.5, 12.1, "12:30"])))


@pytest.mark.parametrize(("n_rows", "n_numbers"), [(24, 6), (200, 60), (20_000, 40)])
def test_a_measurement_is_numeric_however_many_cells_are_words(n_rows, n_numbers):
    rng = np.random.default_rng(n_rows)
    numbers = rng.normal(50, 9, n_numbers).round(1)
    cells = rng.choice(["not done", "nicht erhoben", "-"], n_rows).astype(object)
    cells[np.sort(rng.choice(n_rows, n_numbers, replace=False))] = numbers
    table = column(cells)
    assert table.is_numeric("y")
    values = answered(table).numbers("y")
    np.testing.assert_array_equal(values[~np.isnan(values)], numbers)


@pytest.mark.parametrize(
    "levels",
    [
        ["1", "2", "3+"],
        ["0", "1", "2", "3-5", "6 or more"],
        ["1", "2a", "3", "4"],
        ["18-64", "65-80", ">80"],
        ["0%", "1-49%", ">=50%"],
        ["Placebo", "10 mg", "20 mg"],
        ["Negative", "Trace", "1+", "2+"],
        ["INV", "NI", "UNK", "OTH"],
        *(
            [form.format(number) for number in range(10, 30)]
            for form in ("Stage {}", "01-701-10{}", "{}A", "{} Jan", "{}JAN2020", "{}th")
        ),
        [f"2020-01-{day} 08:00:00" for day in range(10, 30)],
        [f"{number} {name}" for number, name in enumerate(("no", "low", "mid", "high", "top") * 2)],
    ],
)
def test_categories_stay_categories_and_raise_no_caution(levels):
    table = column(levels * 5)
    assert not table.is_numeric("y")
    assert list(table.categories("y")) == levels * 5
    assert not cautions(table)


def test_redcap_codes_count_as_missing_and_are_all_named():
    codes = ["NI", "UNK", "NASK", "ASKU", "NAVU", "MSK", "INV", "NINF", "PINF"]
    table = column([*WEIGHTS, *codes * 9])
    np.testing.assert_array_equal(table.numbers("y"), [*WEIGHTS, *[NAN] * 81])
    assert all(word in cautions(table) for word in [*codes, "rows 42, 43", "understated"])
    with pytest.raises(InputError, match="infinite value in row 43"):
        column([*WEIGHTS, "PINF", "INF"]).numbers("y")


def test_many_words_are_all_shown_and_settled_at_once():
    words = ["lost", "died", "moved", "refused", "ill", "broken", "haemolysed"]
    table = column([*WEIGHTS, *words])
    assert all(word in question(table).message.finding for word in words)
    assert np.isnan(answered(table).numbers("y")).sum() == 7


def test_a_number_matches_however_it_is_spelt():
    spellings = ["24", "24.0", "24,0", "2.4e1", "24.000000000000004", "23.999999999999996"]
    for others in (["12", "24.001"], ["Baseline"] * 20):
        table = column(spellings + others)
        for wanted in (24, "24", "24.00", "24,0", 24.000000000000004):
            assert list(np.flatnonzero(table.matches("y", [wanted]))) == [0, 1, 2, 3, 4, 5]
    noisy = column([np.float32(0.1).item(), 0.1, 0.3, 0.1 * 3])
    assert list(noisy.categories("y")) == ["0.1", "0.1", "0.3", "0.3"]


def test_options_of_the_first_release_are_saved_as_they_were():
    saved = ColumnOptions(missing=(9,)).to_saved()
    assert saved == {"missing": [9], "real": [], "censored": None, "decimal": None}
