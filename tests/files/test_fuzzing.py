"""Random input for what this package parses itself."""

import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procova_core.core.errors import InputError
from procova_core.files import AmbiguousValues, ReadOptions, read_table
from procova_core.files.readers import dataset_json
from procova_core.files.readers.isolation import ReaderFault
from tests.files.fuzzing import PARSERS, crashes
from tests.files.writers import sample

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)
PIECES = [
    *(
        piece.encode()
        for piece in [*',,;;\t\n\n\n\r"" .-<01279ae\0é−\ufeff', "sep=", "NA", "Total"]
    ),
    *(b"1,234", b"-99", b"inf", b"\xff\xfe", b"\x81", b"\xe9", b"a,b\n", b"1,2\n", b"1;2,5\n"),
]


def use_fully(content, name, options=None):
    """Only `InputError` may come of reading, and the options must repeat the table."""
    try:
        table = read_table(content, name, options or ReadOptions())
    except InputError as error:
        # Readers turn any failure into a refusal, which would hide a slip in our own text parser.
        assert not isinstance(error.__context__, ReaderFault)
        assert not (name == "a.csv" and error.__context__ and error.__context__.__cause__)
        return
    again = read_table(content, name, table.options)
    assert (again.options, again.columns) == (table.options, table.columns)
    assert again.preview().equals(table.preview())
    for column in table.columns:
        assert list(table.categories(column).isna()) == list(table.matches(column, [""]))
        with contextlib.suppress(InputError):
            try:
                assert len(table.numbers(column)) == table.n_rows
            except AmbiguousValues as asked:
                assert all(options != table.options for _, options in asked.choices)


@quick
@given(st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_any_text_is_read_or_refused(content):
    use_fully(content, "a.csv")


@quick
@given(
    st.lists(st.tuples(st.text('a,;\t" \n\r', max_size=6), st.integers(100, 700)), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_standard_library_writes_comes_back(rows, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("note", "y"), *rows])
    table = read_table(text.getvalue().encode(), "a.csv")
    assert list(table.numbers("y")) == [number for _, number in rows]
    notes = table.categories("note").add_categories("").fillna("")
    assert list(notes) == [note.strip() for note, _ in rows]


@quick
@given(
    st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
)
def test_a_number_is_read_rightly_or_asked_about(values, digits, marks):
    written = [f"{v:,.{digits}f}".translate({46: marks[0], 44: marks[1]}) for v in values]
    table = read_table("".join(f"a;{cell}\n" for cell in ["y", *written]).encode(), "a.csv")
    try:
        readings = [table.numbers("y")]
    except AmbiguousValues as asked:
        readings = [table.with_options(options).numbers("y") for _, options in asked.choices]
    assert [float(f"{v:.{digits}f}") for v in values] in [list(found) for found in readings]


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    "name", ["a.csv", "a.json", "a.ndjson", "old.json", "a.csv.gz", "a.csv.zip", "plain.rds"]
)
def test_damaged_bytes_are_read_or_refused(name):
    rng = np.random.default_rng(0)
    for _ in range(25):
        content = bytearray(sample(name))
        content[rng.integers(len(content))] = rng.choice(list(b'\0\n",.1[]{}e\xff'))
        use_fully(bytes(content), name)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("parser", PARSERS)
def test_our_own_parsers_refuse_damage_and_never_crash(parser):
    assert crashes(parser, 600) == {}


@pytest.mark.usefixtures("in_process")
def test_a_crash_in_our_own_parser_does_not_pass_for_damage(monkeypatch):
    monkeypatch.setattr(dataset_json, "_NOT_BLANK", None)
    with pytest.raises(InputError, match="unexpected AttributeError") as refused:
        read_table(sample("a.json"), "a.json")
    assert isinstance(refused.value.__context__, ReaderFault)
