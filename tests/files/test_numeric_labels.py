import numpy as np
import pandas as pd
import pyreadstat
import pytest

from procova_core.files import AmbiguousValues, ReadOptions, read_table
from tests.files.writers import through_file

pytestmark = pytest.mark.usefixtures("in_process")
NAN = np.nan


def labelled(codes, labels, write=pyreadstat.write_sav):
    frame = pd.DataFrame({"x": 1.0, "y": codes})
    return read_table(through_file(write, frame, variable_value_labels={"y": labels}), "a")


def rows(table, value):
    return list(np.flatnonzero(table.matches("y", [value])))


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_dta])
@pytest.mark.parametrize("mark", [".", ","])
def test_labels_that_are_all_numbers_are_the_values(write, mark):
    labels = {1: f"12{mark}5", 2: f"2{mark}0", 3: "NA", 4: "never used"}
    table = labelled([1, 2, 3, NAN, 2], labels, write)
    np.testing.assert_array_equal(table.numbers("y"), [12.5, 2, NAN, NAN, 2])
    assert list(table.categories("y").categories) == ["2", "12.5"]
    assert (rows(table, 2), rows(table, 1), rows(table, "")) == ([1, 4], [], [2, 3])
    assert "labels" in table.cautions(["y"])[0].text

    coded = table.with_options(ReadOptions().with_column("y", numbers_from="codes", missing=[3]))
    np.testing.assert_array_equal(coded.numbers("y"), [1, 2, NAN, NAN, 2])
    assert (coded.categories("y")[0], rows(coded, 1), rows(coded, 12.5)) == ("1", [0], [])
    assert "are its codes" in coded.cautions(["y"])[0].text


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({1: "2", 2: "4", 3: "lost"}, [2, 4, NAN]),
        ({1: "10 mg", 2: "20 mg", 3: "40 mg"}, [10, 20, 40]),
        ({1: "0.5"}, [0.5, 2, 3]),
    ],
)
def test_doubtful_labels_are_asked_about(labels, expected):
    table = labelled([1, 2, 3], labels)
    with pytest.raises(AmbiguousValues, match="value labels") as raised:
        table.numbers("y")
    by_label, by_code = (table.with_options(options) for _, options in raised.value.choices)
    assert list(by_code.numbers("y")) == [1, 2, 3]
    try:
        values = by_label.numbers("y")
    except AmbiguousValues as further:
        values = table.with_options(further.choices[0][1]).numbers("y")
    np.testing.assert_array_equal(values, expected)


def test_an_encoded_word_for_missing_is_not_taken_for_the_next_number():
    with pytest.raises(AmbiguousValues, match="3 in row 3"):
        labelled([1, 2, 3], {1: "1", 2: "2", 3: "NA"}).numbers("y")


def test_a_filter_never_matches_both_a_code_and_a_label():
    table = labelled([1, 2, 3, 4], {1: "2", 2: "4", 3: "Follow-up"})
    assert [rows(table, value) for value in (1, 2, "2.0", 3, 4)] == [[], [0], [0], [2], [1]]
    assert "filter" in table.cautions(["y"])[0].text


@pytest.mark.parametrize(
    "labels", [{1: "1 Mild", 2: "2", 3: "3+"}, {1: "18-64", 2: "<18"}, {1: "No", 9: "7"}]
)
def test_labels_that_give_no_other_number_change_nothing(labels):
    table = labelled([1, 2, 3], labels)
    assert list(table.numbers("y")) == [1, 2, 3]
    assert not table.cautions(["y"])


@pytest.mark.parametrize(
    ("labels", "coded"),
    [
        (["Low", "Middle", "High"], True),
        (["10 mg", "20 mg", "40 mg"], True),
        (["1", "2", "3+"], True),
        (["001", "002", "007"], True),
        (["Low", "Middle"], False),
        (["2", "4", "8"], False),
        (["2.5", "4", "not done"], False),
    ],
)
def test_codes_stand_for_categories_where_labels_name_them(labels, coded):
    assert labelled([1, 2, 3, NAN], dict(enumerate(labels, 1)))._column("y").is_coded is coded
