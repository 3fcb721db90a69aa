import numpy as np
import pytest

from procova_core.core.errors import InputError
from procova_core.files import ReadOptions, read_table
from tests.files.grids import NAMES, as_csv, patients, read, told
from tests.files.writers import assert_is_frame

CLEAN = """ID,ARM,VISIT,CHG
001,None,24,0
002,NA,24,-1.25
003,Dosé,12,
004,None,24,1234.5
005,NA,12,0.1
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_are_detected(encoding):
    table = read_table(CLEAN.encode(encoding), "a.csv")
    assert_is_frame(table)
    assert_is_frame(read_table(CLEAN.encode(encoding), "a.csv", table.options))
    assert any("Windows-1252" in note for note in table.notes) == (encoding == "cp1252")


def test_a_word_in_two_encodings_is_one_category():
    table = read_table("arm,y\nDosé,1\n".encode() + "Dosé,2\n".encode("cp1252"), "a.csv")
    assert list(table.categories("arm")) == ["Dosé", "Dosé"]
    assert "mixture" in table.notes[0]


def test_an_encoding_can_be_set():
    content = "群,y\n対照,1\n".encode("shift_jis")
    assert read_table(content, "a.csv", ReadOptions(encoding="Shift-JIS")).columns == ("群", "y")
    with pytest.raises(InputError, match=r"history\.read\.encoding"):
        read_table(content, "a.csv", ReadOptions(encoding="utf-8"))


SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "decimal commas": EUROPEAN,
    "grouped by points": EUROPEAN.replace("1234", "1.234"),
    "grouped by spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "grouped by commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "grouped by apostrophes": CLEAN.replace("1234", "1'234"),
    "exponent": EUROPEAN.replace("1234,5", "1,2345E+03"),
    "true minus": CLEAN.replace("-", "−"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles": "Study 12, exported 2024\nN,5\n\n" + CLEAN,
    "padded titles": "Study 12, week 24;;;\n;;;\n" + EUROPEAN,
    "comments": "# simulated\n# by a test\n" + CLEAN,
    "empty rows": CLEAN.replace("\n003", "\n\n,,,\n  \n003") + ",,,\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spare delimiters": CLEAN.replace("-1.25", "-1.25,,"),
    "short row": CLEAN.replace("12,\n", "12\n"),
    "padding": CLEAN.replace(",", " ,\xa0"),
    "padded quotes": CLEAN.replace(",None", ', "None"'),
    "total": CLEAN + "Total,,,1233.35\n",
    "statistics": CLEAN + "N,,5,4\nMean,,19.2,308.3\nSD,,6.6,617.4\n",
    "footnote": CLEAN + "\nSource: simulated",
    **{word: CLEAN.replace("12,\n", f"12,{word}\n") for word in ("NA", ".", ".A", "#N/A", "NaN")},
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(way):
    table = read(SAVED[way])
    assert_is_frame(table)
    again = read_table(SAVED[way].encode(), "a.csv", table.options)
    assert_is_frame(again)
    assert again.options == table.options


def test_what_was_detected_and_skipped_is_reported():
    table = read('sep=;\nTitle\nx;y\n"two\nlines";1.234,5\n\nb;2\nc\nd;1\ne;2\nMean;7\n')
    assert table.options == ReadOptions(
        header_row=3, encoding="utf-8", delimiter=";", decimal=",", thousands="."
    )
    assert list(table.row_numbers) == [4, 6, 7, 8, 9]
    np.testing.assert_array_equal(table.numbers("y"), [1234.5, 2, np.nan, 1, 2])
    notes = " ".join(table.notes)
    for phrase in ("Skipped row 2 above", "empty row 5", "Skipped row 10", "header's 2 in row 7"):
        assert phrase in notes
    assert read(CLEAN).notes == ()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 cells, but the header has 2"),
        ("id,y\n1,2,5\n2,3,5\n", "Row 2 has 3 cells"),
        ("a,b,c\n1,2,3\n4,5", "cut off: its last row, 3"),
        ('a,b\n1,x\n2,"y\n3,z\n', "quotation mark in row 3"),
        ('a,b\n1,"x\n2,y\n3,"z\n4,w\n', "quotation mark in row 2"),
        ('a,"b\n1,2\n3,4\n', "quotation mark|no rows"),
    ],
)
def test_rows_are_never_lost_or_shifted_silently(text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


def test_a_quotation_mark_inside_a_cell_is_text():
    table = read('a,b\n5" nail,1\n"say, ""no"", ""yes""",2\n')
    assert list(table.categories("a")) == ['5" nail', 'say, "no", "yes"']


def test_doubtful_ends_are_kept_with_a_note():
    assert "no line end" in read("a,b\n1,2\n3,4").notes[0]
    table = read("a,b\nx,2\ny,4\n\n,3\n")
    assert table.n_rows == 3
    assert "Kept row 5" in table.notes[-1]


def test_total_is_a_category_where_it_occurs_among_the_data():
    assert read("scale,y\nTotal,1\nSleep,2\nTotal,3\n").n_rows == 3


@pytest.mark.parametrize(
    ("text", "columns", "n_rows"),
    [
        (" y ,y,y (2),,y\n1,2,3,4,5\n", ("y", "y (3)", "y (2)", "Column 4", "y (4)"), 1),
        (",arm\n0,a\n1,b\n", ("Column 1", "arm"), 2),
        ('"y" "m"\n"1" 2.5 3\n"2" 4 5\n', ("Column 1", "y", "m"), 2),
        ("id,0,12\nA,1,2\nB,3,4\n", ("id", "0", "12"), 2),
        ("1.5,2\n3,4\n", ("Column 1", "Column 2"), 2),
        ("Study,ABC\n\ny,m\n1,2\n3,4\n5,6\n", ("y", "m"), 3),
        ("y,m\nND,ND\n1,2\n3,4\n5,6\n", ("y", "m"), 4),
        ("Weight, kg;Height, cm\n70,5;180,5\n", ("Weight, kg", "Height, cm"), 1),
        ("sites,y\na;b,1\nc;d,2\n", ("sites", "y"), 2),
        ("y\n1\n2\n", ("y",), 2),
    ],
)
def test_the_header_is_found(text, columns, n_rows):
    table = read(text)
    assert (table.columns, table.n_rows) == (columns, n_rows)


def test_the_layout_can_be_set():
    assert read("a,b\nc,d\n1,2\n", header_row=2).columns == ("c", "d")
    assert read("a,1\nb,2\n", header_row=0).n_rows == 2
    assert read("a;b,c\n1;2,3\n", delimiter=",").columns == ("a;b", "c")
    with pytest.raises(InputError, match="only 2 rows"):
        read("a,b\n1,2\n", header_row=9)


ROWS = patients()
Y = [row[3] for row in ROWS]
NAMED = [[at, *row] for at, row in enumerate(ROWS, start=1)]


def lines(template, rows):
    return "".join(template.format(*row) + "\n" for row in rows)


def with_line(text, at, line):
    split = text.splitlines()
    return "\n".join([*split[:at], line, *split[at:]]) + "\n"


PLAIN = as_csv([NAMES, *ROWS])
ALIGNED = lines("{:>5}  {:<9}{:>7}{:>7}", [NAMES, *ROWS])
ORDINARY = {
    "aligned": ALIGNED,
    "aligned, with a rule": with_line(ALIGNED, 1, "-" * 30),
    "aligned, with a title": "Listing 1: all the patients of one arm\n\n" + ALIGNED,
    "aligned, with spaces in cells": ALIGNED.replace("Placebo ", "Low dose", 5),
    "aligned, with empty cells": ALIGNED.replace("Placebo", " " * 7, 3),
    "aligned, with decimal commas": ALIGNED.replace(".", ","),
    "padded with tabs": lines("{}\t{}\t{}\t{}", [NAMES])
    + lines("{}\t{}\t\t{}\t{}", ROWS[:9])
    + lines("{}\t{}\t{}\t{}", ROWS[9:]),
    "dashes for units": with_line(PLAIN, 1, ",,-,-"),
    "comment on top": "# Four words, no more\n" + PLAIN.replace(",", " "),
    "comment in the middle": with_line(PLAIN, 9, '# a, b, c, d, e, and a 5" nail'),
    "comment with a row's width": with_line(PLAIN, 9, "// site B, added later, by Jo, checked"),
    "comment at the foot": ALIGNED + "# 24 rows\n",
    "header as a comment": "# Simulated\n# " + PLAIN.replace(",", " "),
    "numbered with #": as_csv([NAMES]) + lines("#{},{},{},{}", ROWS),
    "row names and spaces": as_csv([NAMES, *NAMED], " "),
    "row names and commas": as_csv([NAMES, *NAMED]),
    "row names, last column empty": as_csv([[*NAMES, "x"], *([*r, ""] for r in NAMED)], "\t"),
    "row names under an empty name": as_csv([["", *NAMES, "x"], *([*r, ""] for r in NAMED)], " "),
    "escaped quotes": '"id" "arm" "score" "y"\n' + lines('"{}" {} "a \\"{}\\" b" {} {}', NAMED),
    "a backslash before a quote": as_csv([NAMES]) + lines('{},"C:\\{}\\",{},{}', ROWS),
    "a delimiter after each row": as_csv([NAMES, *([*row, ""] for row in ROWS)]),
    "empty remarks left out": as_csv([[*NAMES, "remark"], [*ROWS[0], "late"], *ROWS[1:]]),
}


@pytest.mark.parametrize("way", ORDINARY)
def test_ordinary_files_are_read_without_a_grave_caution(way):
    table = read(ORDINARY[way])
    assert list(table.numbers("y")) == Y
    assert not told(table, grave=True)
    again = read_table(ORDINARY[way].encode(), "a.csv", table.options)
    assert again.preview(30).equals(table.preview(30))
    assert again.notes == table.notes


def test_aligned_columns_need_no_header():
    assert list(read(ALIGNED.split("\n", 1)[1]).numbers("Column 4")) == Y


def test_a_line_within_a_cell_is_no_comment():
    assert read('a,y\n"x\n# z",1\nb,2\nc,4\n').categories("a")[0] == "x\n# z"


@pytest.mark.parametrize(
    ("names", "row"),
    [
        (NAMES, "106,Placebo,16.3"),
        ([*NAMES, "remark"], "106,Placebo,16.3,"),
        ([*NAMES, "remark"], "106,Leeds, UK,16.0,16.3,"),
        ([*NAMES, "remark"], "106,Placebo,16,0,16.3,"),
        (NAMES, "#106,Placebo,16.0,16.3"),
    ],
)
def test_a_row_out_of_line_is_a_grave_caution_until_it_is_settled(names, row):
    padding = [""] * (len(names) - len(NAMES))
    table = read(with_line(as_csv([names, *(each + padding for each in ROWS)]), 6, row))
    assert "row 7" in told(table, grave=True)
    for key, n_rows in (("skip_rows", 24), ("keep_rows", 25)):
        settled = table.with_options(table.options.replace(**{key: [7]}))
        assert (settled.n_rows, told(settled, grave=True)) == (n_rows, "")


def test_a_row_that_stops_the_reading_can_be_skipped():
    assert list(read("a,b\n1,2\n3,4,5\n6,7\n", skip_rows=[3]).numbers("b")) == [2, 7]


def test_row_names_that_cannot_be_told_from_a_first_column_are_settled_by_an_option():
    table = read("p,q,r\n1,5.5,7.5,\n2,6.5,9.5,\n3,2.5,1.5,\n")
    assert "row_names" in told(table, grave=True)
    for row_names, first in ((True, 7.5), (False, 5.5)):
        settled = table.with_options(ReadOptions(row_names=row_names))
        assert (settled.numbers("q")[0], settled.cautions(["q"])) == (first, [])


def test_stacked_tables_are_a_grave_caution():
    table = read(as_csv([NAMES, *ROWS[:12], [], NAMES, *ROWS[12:]]))
    assert list(table.numbers("y")) == Y
    assert "again in row 15" in told(table, grave=True)
    table = read(as_csv([NAMES, ["Site A"], *ROWS[:12], ["Site B"], *ROWS[12:]]))
    assert "heading in rows 2 and 15" in told(table, grave=True)


@pytest.mark.parametrize(
    ("top", "label"),
    [
        ("id,arm,score,y\n,,points,mmHg", "y (mmHg)"),
        ("id,arm,score,y\n-,-,[0-10],[0-10]", "y (0-10)"),
        (",,(kg),(kg)\nid,arm,score,y", "y (kg)"),
        ("Subject,Planned arm,Prior score,Last value\nid,arm,score,y", "Last value"),
        ("id,arm,score,y\nSubject,Planned arm,Prior score,Last value", "Last value"),
        ("id,arm,score,y\nSubject,Planned arm,Prior score,Last value\n,,kg,kg", "Last value (kg)"),
        (",,Baseline,Week 12\nid,arm,SBP,SBP", "Week 12 SBP"),
        ("id,arm,Baseline,Week 12\n,,SBP,SBP", "Week 12 SBP"),
        ("id,arm,Week 12,\n,,HR,SBP", "Week 12 SBP"),
        ("id,arm,Week 12,Week 12\nid,arm,HR,SBP", "Week 12 SBP"),
        ("id,arm,SBP,\n,,0,12", "SBP 12"),
    ],
)
def test_rows_beside_the_names_become_labels(top, label):
    table = read(f"{top}\n{as_csv(ROWS)}")
    assert list(table.numbers(label)) == Y
    assert table.cautions(table.columns) == []
    again = read(f"{top}\n{as_csv(ROWS)}", header_row=table.options.header_row)
    assert again.variable_labels == table.variable_labels


@pytest.mark.parametrize("first", ["P0,Active,pending,pending", "x,,not done,NA", "x,Placebo,a,b"])
def test_a_first_patient_without_numbers_is_no_row_of_labels(first):
    assert read(f"id,arm,score,y\n{first}\n" + lines("P{},{},{},{}", ROWS)).n_rows == 25


@pytest.mark.parametrize(
    ("encoding", "sites"),
    [
        ("windows-1251", "Тверь Омск"),
        ("koi8-r", "Тверь Омск"),
        ("windows-1253", "Αθήνα Πάτρα"),
        ("cp932", "東京 大阪"),
        ("gb18030", "北京 上海"),
        ("euc_kr", "서울 부산"),
        ("mac_roman", "Zürich Genève"),
        ("windows-1250", "Łódź Poznań"),
    ],
)
def test_another_encoding_is_named_with_its_cure(encoding, sites):
    content = lines("{},{}", [("site", "y"), *zip(sites.split(), Y, strict=False)]).encode(encoding)
    try:
        message = told(read_table(content, "a.csv"), grave=True)
    except InputError as error:
        message = error.message
    assert all(word in message for word in ("Windows-1252", encoding, "history.read.encoding"))
    table = read_table(content, "a.csv", ReadOptions(encoding=encoding))
    assert (list(table.categories("site")), table.notes) == (sites.split(), ())


def test_western_words_are_no_grave_matter():
    words = ["Zürich", "Größe", "São João", "µg/m²", "37 °C", "l’hôpital", "ÉTÉ", "informação"]
    for word in words:
        assert not told(read_table(f"a,y\n{word},1\n".encode("cp1252"), "a.csv"), grave=True)
