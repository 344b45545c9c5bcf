"""xlsx workbooks."""

import datetime
import io
import zipfile

import pytest

from framework.errors import StudyError
from framework.tables import limits
from tests.framework.tables.reading import lives, read, repacked, workbook

HEADER = ["Hours", "Status"]
TABLE = [HEADER, [5, 1], [6, 0]]
FORMULA = workbook([HEADER, ["=2+3", 1]])


def test_typed_and_stored_cells_agree_whatever_the_file_is_called(tmp_path):
    rows = [["Pumps"], [], [None, *HEADER], [None, 1.234, True], [], [None, " 2,5 ", "S"], [None, 1e-7, 1.0]]
    content = workbook(rows, lambda sheet: sheet.merge_cells("A1:C1"))
    assert lives(tmp_path, content, name="records.xls") == ([1.234, 2.5, 1e-7], [1, 0, 1])
    assert read(tmp_path, content)[0].row_numbers.tolist() == [4, 6, 7]
    assert lives(tmp_path, "hours,status\n5,1\n", name="records.xlsx") == ([5], [1])


def test_decimal_applies_only_to_typed_cells(tmp_path):
    content = workbook([HEADER, [1.234, 1], ["1.234", 1]])
    assert lives(tmp_path, content, decimal=",")[0] == [1.234, 1234]
    with pytest.raises(StudyError, match=r"sheet 'Pumps', row 3.*decimal"):
        lives(tmp_path, content)


def test_the_one_sheet_with_the_columns_is_found(tmp_path):
    assert lives(tmp_path, workbook([["Read me"]], Data=TABLE))[0] == [5, 6]


def test_several_sheets_with_the_columns_need_a_choice(tmp_path):
    content = workbook(TABLE, Valves=[HEADER, [9, 1]])
    with pytest.raises(StudyError, match=r"data.sheet: .*'Pumps', 'Valves'"):
        lives(tmp_path, content)
    with pytest.raises(StudyError, match="did you mean 'Valves'"):
        lives(tmp_path, content, sheet="Valve")
    assert lives(tmp_path, content, sheet="valves ")[0] == [9]


def test_a_formula_gives_its_stored_value(tmp_path):
    assert lives(tmp_path, repacked(FORMULA, {b"<v />": b"<v>5</v>"}))[0] == [5]
    calculated = repacked(FORMULA, {b"<v />": b"<v>0</v>", b'fullCalcOnLoad="1"': b""})
    assert lives(tmp_path, calculated)[0] == [0]
    empty_text = repacked(FORMULA, {b'<c r="A2">': b'<c r="A2" t="str">'})
    assert read(tmp_path, empty_text)[0].numbers("time", blank=7) == [7]


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"])
def test_a_formula_never_calculated_is_not_a_blank_or_a_zero(tmp_path, stored):
    with pytest.raises(StudyError, match=r"row 2.*formula with no stored value"):
        read(tmp_path, repacked(FORMULA, {b"<v />": stored}))[0].numbers("time", blank=0)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.date(2024, 3, 1), "not a date, got '2024-03-01'"),
        (datetime.time(12, 30), "not a time of day"),
        (True, "must be a number"),
        ("#REF!", "must be a number"),
    ],
)
def test_other_cells_are_not_numbers(tmp_path, cell, cause):
    with pytest.raises(StudyError, match=cause):
        lives(tmp_path, workbook([*TABLE, [cell, 1]]))


def test_merged_records_are_refused(tmp_path):
    with pytest.raises(StudyError, match="B2:B3 are merged"):
        lives(tmp_path, workbook(TABLE, lambda sheet: sheet.merge_cells("B2:B3")))
    assert lives(tmp_path, workbook(TABLE, lambda sheet: sheet.merge_cells("C2:C3")))[0] == [5, 6]


def test_hidden_rows_are_read_and_pointed_out(tmp_path):
    records, warnings = read(tmp_path, workbook(TABLE, lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True)))
    assert len(records) == 2
    assert "hidden" in warnings[0]


def test_a_wrong_recorded_size_loses_no_rows(tmp_path):
    assert lives(tmp_path, repacked(workbook(TABLE), {b'ref="A1:B3"': b'ref="A1:A1"'}))[0] == [5, 6]


def test_damaged_and_foreign_archives_are_refused(tmp_path):
    with zipfile.ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    for content, cause in (
        (workbook(TABLE)[:-100], "damaged"),
        (repacked(workbook(TABLE), {b"</sheetData>": b"<"}), "damaged"),
        (other.getvalue(), "ods"),
    ):
        with pytest.raises(StudyError, match=cause):
            lives(tmp_path, content)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_ROWS", 1000)
    with pytest.raises(StudyError, match="more rows than a sheet can hold"):
        lives(tmp_path, repacked(workbook(TABLE), {b'<row r="3"': b'<row r="999999999"'}))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(StudyError, match="unpacks to 2 MB"):
        lives(tmp_path, repacked(workbook(TABLE), {b"</sheetData>": b" " * 2_000_000 + b"</sheetData>"}))


def test_a_duration_is_hours(tmp_path):
    content = workbook(
        [["hours", "status"], [datetime.timedelta(hours=1250.5), 1], [datetime.timedelta(seconds=90), 0]]
    )
    assert lives(tmp_path, content)[0] == [1250.5, 0.025]


def test_an_escaped_line_break_is_no_part_of_a_name(tmp_path):
    content = workbook([["hours_x000D_\n", "unit"], [5, "C01"], [6, "C01_x000D_\n"]])
    assert read(tmp_path, content, {"time": "hours", "unit": "unit"})[0].texts("unit") == ["C01", "C01"]


def test_the_strict_format_is_named(tmp_path):
    usual, strict = b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main"
    with pytest.raises(StudyError, match="Strict Open XML"):
        read(tmp_path, repacked(workbook(TABLE), {usual: strict}))


def test_formulas_that_are_calculated_by_hand_may_be_stale(tmp_path):
    content = repacked(FORMULA, {b"<v />": b"<v>7</v>", b"<calcPr ": b'<calcPr calcMode="manual" '})
    assert "manual calculation" in read(tmp_path, content)[1][0]
