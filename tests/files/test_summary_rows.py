import numpy as np
import pandas as pd
import pytest

from tests.files.grids import NAMES, as_csv, patients, read, told

STATISTICS = {
    "Total": np.sum,
    "Mean": np.mean,
    "SD": lambda values: np.std(values, ddof=1),
    "SE": lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
    "Median": np.median,
    "n": len,
    "Min": min,
    "Max": max,
}
LABELS = {"named": "{}", "foreign": "Yhteenveto", "none": ""}
ROWS = patients()


def summary(rows, statistic, label="", digits=12):
    columns = list(zip(*rows, strict=True))[-2:]
    return [
        label.format(statistic),
        "",
        *(round(STATISTICS[statistic](c), digits) for c in columns),
    ]


def assert_only_patients(lines, rows, names=NAMES):
    table = read(as_csv([names, *lines]))
    assert list(table.numbers("y")) == [row[-1] for row in rows]
    assert "summaries" in told(table, grave=False)
    assert not told(table, grave=True)


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("digits", [2, 12])
@pytest.mark.parametrize("wanted", [["Total"], ["Mean", "SE"], list(STATISTICS)[::-1]])
def test_summaries_are_skipped_wherever_they_stand(wanted, digits, label):
    rows = patients(60, seed=digits)

    def of(block):
        return [summary(block, statistic, LABELS[label], digits) for statistic in wanted]

    a, b = rows[:25], rows[25:]
    for lines in (rows + of(rows), [*rows, [], *of(rows)], of(rows) + rows, a + of(a) + b + of(b)):
        assert_only_patients(lines, rows)


def test_summaries_of_groups_whose_rows_are_mixed():
    rows = [[row[0], "AB"[row[0] % 2], *row[2:]] for row in ROWS]
    means = [summary(rows[start::2], "Mean", "Keskiarvo", 2) for start in (0, 1)]
    assert_only_patients(rows + means, rows)


def test_a_description_by_pandas():
    frame = pd.DataFrame(ROWS, columns=NAMES)
    assert read(pd.concat([frame, frame.describe()]).to_csv()).n_rows == 24


def test_totals_among_bare_numbers():
    a, b = [row[2:] for row in ROWS[:12]], [row[2:] for row in ROWS[12:]]
    lines = [*a, summary(a, "Total")[2:], *b, summary(b, "Total")[2:]]
    assert_only_patients(lines, a + b, NAMES[2:])


def test_a_total_below_a_long_table():
    rows = patients(21_000)
    assert_only_patients([*rows, summary(rows, "Total", digits=1)], rows)


def test_a_total_with_decimal_commas():
    text = as_csv([NAMES, *ROWS, summary(ROWS, "Total", digits=1)], ";").replace(".", ",")
    assert read(text).n_rows == 24


@pytest.mark.parametrize("at", [0, 12, 24])
def test_a_patient_at_the_mean_is_kept_without_a_word(at):
    typical = [125, "Placebo", *summary(ROWS, "Mean", digits=1)[2:]]
    table = read(as_csv([NAMES, *ROWS[:at], typical, *ROWS[at:]]))
    assert (table.n_rows, table.notes) == (25, ())


@pytest.mark.parametrize(
    ("row", "at"),
    [
        (["", "Placebo", *summary(ROWS, "Mean", digits=1)[2:]], 24),
        (["Total", "", 1, 2], 10),
        ([125, "All", *summary(ROWS, "Total")[2:]], 24),
    ],
)
def test_a_row_in_doubt_is_kept_and_named_until_it_is_settled(row, at):
    table = read(as_csv([NAMES, *ROWS[:at], row, *ROWS[at:]]))
    assert table.n_rows == 25
    assert f"row {at + 2}" in told(table, grave=True)
    for key, n_rows in (("skip_rows", 24), ("keep_rows", 25)):
        settled = table.with_options(table.options.replace(**{key: [at + 2]}))
        assert (settled.n_rows, told(settled, grave=True)) == (n_rows, "")


def test_a_skipped_row_can_be_kept():
    assert read(as_csv([NAMES, *ROWS, summary(ROWS, "Mean", "{}")]), keep_rows=[26]).n_rows == 25


@pytest.mark.parametrize(("statistic", "prefix"), [("Total", "P"), ("Total", ""), ("Mean", "")])
def test_each_patients_own_total_is_data(statistic, prefix):
    rows = []
    for patient, items in enumerate(np.random.default_rng(0).integers(0, 9, (20, 3)).tolist()):
        values = zip(
            ["A", "B", "C", statistic], [*items, STATISTICS[statistic](items)], strict=True
        )
        rows += [[f"{prefix}{patient + 1}", *pair] for pair in values]
    table = read(as_csv([["id", "item", "y"], *rows]))
    assert (table.n_rows, table.notes) == (80, ())


@pytest.mark.parametrize("name", ["Max", "SD", "N", "Total hip", "Total", "Average"])
def test_a_patient_whose_text_is_like_a_label_is_kept(name):
    rows = [*ROWS[:-1], [124, name, 15.2, 19.9]]
    assert read(as_csv([NAMES, *rows])).notes == ()
    assert_only_patients([*rows, summary(rows, "Mean", "{}")], rows)


def test_clean_tables_lose_no_row_and_raise_no_caution():
    rng = np.random.default_rng(0)
    for _ in range(100):
        n, width = rng.choice([3, 6, 15, 60]), rng.integers(1, 5)
        values = rng.normal(size=(n, 1)) + rng.normal(size=(n, width))
        values = [values.round(2), np.clip(values + 3, 1, 5).round(), np.exp(values).round(1)][
            rng.integers(3)
        ]
        keys = slice(rng.integers(3), 2)
        rows = [[at + 1, rng.choice(["A", "B"])][keys] + list(row) for at, row in enumerate(values)]
        table = read(as_csv([["id", "arm"][keys] + list("wxyz")[:width], *rows]))
        assert (table.n_rows, table.notes) == (n, ())
