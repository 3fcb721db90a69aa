import json
import pickle
import re

import numpy as np
import pytest

from procova_core.data.files import AmbiguousValues, ReadOptions, read_table
from procova_core.errors import InputError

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
    assert told in asked.question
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
