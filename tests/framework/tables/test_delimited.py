"""A text file gives the same records as a clean one, or a message that names the cause."""

import pytest

from framework.context import Context
from framework.errors import StudyError
from framework.tables import DataFile, limits, read_table
from framework.validation import validate
from tests.framework.tables.reading import COLUMNS, lives, read

CLEAN = [1250.5, 340.0, 12000.0], [1, 0, 1]


@pytest.mark.parametrize(
    "text",
    [
        "hours,status\n1250.5,1\n340,0\n12000,1",
        "hours;status\r\n1250,5;F\r\n340;S\r\n12000;f\r\n",
        "hours\tstatus\r1.250,5\tyes\r340\tNo\r12.000\tTRUE\r",
        "hours|status\n1 250,5|1,0\n340|0,0\n12\u00a0000|1,0\n",
        "hours;status\n1'250.5;1\n340;0\n12'000;1\n\x1a",
        '"hours", "status"\n"1,250.5", "Failed"\n"340", "Censored"\n"12,000", "Failure"\n',
        'hours,status\n"1250,5",1\n340,0\n"1,2E+04",1\n',
        "sep=;\nhours;status\n1250,5;1\n340;0\n12000;1\n",
        "sep=~\nhours~status\n1250.5~1\n340~0\n12000~1\n",
        'Pumps, south; 12" line\n"Exported" today\n\n,,\n'
        ", HOURS\u00a0,Status\u200b\n,1250.5,1\n,,\n\n,340,0\n,12000,1\n,,\n",
        "Year:,2024\nunit,hours,status\nA,1250.5,1\nB,340,0\nC,12000,1\n",
        'note,hours,status\n"a, b\nand c",1250.5,1\n12" pipe,340,0\n"say ""x""",12000,1\n',
        "hours;status;\n+1250,5;1;\n340;0;;\n12000;1\n",
        "note,note,hours,status\na,b,1250.5,1\na,b,340,0\na,b,12000,1\n",
    ],
)
def test_forms_of_one_table_agree_without_warnings(tmp_path, text):
    records, warnings = read(tmp_path, text)
    assert (records.numbers("time").tolist(), records.statuses("failed").tolist()) == CLEAN
    assert not warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "windows-1252"])
def test_encodings_are_found(tmp_path, encoding):
    records, warnings = read(tmp_path, "Größe;Ort\n1,5;Süd\n".encode(encoding), {"time": "GRÖßE", "path": "ort"})
    assert (records.numbers("time").tolist(), records.texts("path"), warnings) == ([1.5], ["Süd"], [])


def test_another_code_page_needs_naming(tmp_path):
    content, columns = "часы;site\n5;Москва\n".encode("cp1251"), {"time": "часы"}
    with pytest.raises(StudyError, match="encoding"):
        read(tmp_path, content, columns)
    assert read(tmp_path, content, columns, encoding="cp1251")[0].numbers("time") == [5]
    records, warnings = read(tmp_path, content, {"path": "site"})
    records.texts("path")
    assert "garbled" in warnings[0]


def test_a_file_in_two_encodings_is_pointed_out(tmp_path):
    records, warnings = read(tmp_path, "site\nSüd\n".encode() + "Süd\n".encode("cp1252"), {"path": "site"})
    records.texts("path")
    assert "row 2" in warnings[0]


def test_rows_are_numbered_as_in_the_file(tmp_path):
    records, _ = read(tmp_path, 'Title\n\nhours,status,note\n1,1,"two\nlines"\n\n7,0,\n')
    assert records.row_numbers.tolist() == [4, 7]
    with pytest.raises(StudyError, match=r"^records.csv, row 7, column 'hours': must be below 5, got '7'$"):
        records.refuse(records.numbers("time") > 5, "time", "must be below 5")


def test_a_title_that_reads_like_the_header_is_passed_over(tmp_path):
    assert read(tmp_path, "Hours\n\nunit;hours\nA;5\n", {"time": "hours"})[0].numbers("time") == [5]


def test_optional_columns_may_be_absent(tmp_path):
    records, _ = read(tmp_path, "Hours,n\n5,2\n", {"time": "hours"}, optional={"count": "n", "entry": "from"})
    assert ("count" in records, "entry" in records, len(records)) == (True, False, 1)
    assert records.headers == {"time": "Hours", "count": "n"}


@pytest.mark.parametrize(("separator", "text"), [(" ", "hours   status\n 5  1\n"), ("tab", "hours\tstatus\n5\t1\n")])
def test_a_given_separator_is_used(tmp_path, separator, text):
    assert lives(tmp_path, text, separator=separator) == ([5], [1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "records.csv is empty"),
        ("hours,status\n\n", "no rows below its header"),
        ("Title\nhour,status\n5,1\n", "data.time: .* no column 'hours'.*row 2.*did you mean 'hour'"),
        ("120,1\n340,0\n", "needs a header row"),
        ("hours status\n5 1\n", 'separator = " "'),
        ('"hours,status"\n"5,1"\n', "whole row is in quotation marks"),
        ("hours,status,Hours\n5,1,6\n", "columns 1 and 3"),
        ("hours,status,x;hours;status\n5,1,x;6;1\n", "data.separator"),
        ("hours,status\n5,1\n1,5,1\n", "row 3: has more cells.*decimal comma"),
        ("status,hours,note\n1,5,\n1,1,200,\n", "row 3: has more cells"),
        ('hours,status,note\n5,1,"open\n6,0,\n', "row 2: a quotation mark"),
        ('hours,status,note\n4,1,worn\n5,1,"\n6,0,"\n', "row 3: a quotation mark"),
        ("hours,status\n5,1\n" + "9" * 140_000 + ",1\n", "row 3: a cell may have"),
        ("unit,hours,status\nA,5,1\nB,6,0\nGrand Total,11,1\n", "row 4: 'Grand Total' marks a row of totals"),
        ("unit,hours,status\nA,5,1\nSubtotal 2023,5,1\nB,6,0\n", "row 3.*totals"),
        ("unit,hours,status\n" + "".join(f"A,{n},0\n" for n in range(1, 8)) + ",28,0\n", "row 9.*sum of the rows"),
        ("5,1\n6,0\nhours,status\n7,1\n", "row 1: looks like a record"),
        ("hours,status\n5,1\n\nstatus,hours\n1,6\n", "row 4"),
        ("hours,status\nh,-\n5,1\n", "row 2, column 'hours': must be a number, got 'h'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls workbook"),
        (b"\x1f\x8b\x08", "gzip"),
        ("<html><table><tr><td>hours", "HTML"),
        (bytes(range(256)), "is not text"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(StudyError, match=cause):
        lives(tmp_path, content)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("hours,status,note\n5,1,x\n6,0\n", "row 3: fewer cells"),
        ("hours,status\n5,1,\n6,0,\n", "more commas"),
        ("hours,status,\n5,1,\n6,0,x\n", "row 3: cells under no header"),
        ("hours,status\n5,1\n\ufeffhours,status\n6,0\n", "row 3: the header again"),
        ("hours,status\n5,1\n# second batch\n6,0\n", "row 3: a comment"),
    ],
)
def test_what_is_read_on_an_assumption_is_pointed_out(tmp_path, text, warning):
    records, warnings = read(tmp_path, text)
    assert records.numbers("time").tolist() == [5, 6]
    assert warning in warnings[0]


def test_a_last_row_that_may_be_a_total_is_pointed_out(tmp_path):
    records, warnings = read(tmp_path, "hours,status\n100,1\n200,0\n300,0\n600,1\n")
    assert len(records.numbers("time")) == 4
    assert "sum of the rows above" in warnings[0]


def test_rows_survive_the_joins_between_blocks(tmp_path):
    records, _ = read(tmp_path, "hours,status\n" + "".join(f"{n}.5,1\n" for n in range(150_000)))
    assert records.numbers("time").tolist() == [n + 0.5 for n in range(150_000)]
    assert records.row_numbers[-1] == 150_001


def test_limits_are_refused_before_reading(tmp_path):
    with pytest.raises(StudyError, match="the limit is 5,000,000"):
        read(tmp_path, "hours,status\n" + "1,1\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(StudyError, match="row 2: a row may have"):
        read(tmp_path, "hours,status\n" + "," * (limits.MAX_LINE_CHARACTERS + 1) + "\n")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(StudyError, match=r"fleets.a.file: .*the limit is 200 MB"):
        read_table(DataFile(file="huge.csv"), COLUMNS, Context(tmp_path), key="fleets.a")


@pytest.mark.parametrize(
    "keys", [{"file": ""}, {"separator": ";;"}, {"separator": '"'}, {"decimal": ";"}, {"encoding": "utf-7"}]
)
def test_unusable_settings_name_their_key(keys):
    with pytest.raises(StudyError, match=f"^{next(iter(keys))}: "):
        validate(DataFile, {"file": "a.csv"} | keys)
