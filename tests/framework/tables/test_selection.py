"""Which rows and cells are read: filters, stacked tables, ranges, two-row headers, and rows that are no records."""

import datetime

import pytest

from framework.errors import StudyError
from tests.framework.tables.reading import read, workbook

TIME = {"time": "hours"}
ORDERS = (
    "hours;Site;celsius;Text;day\n"
    "1;North;170;Broken TOOTH;2024-01-31 16:00\n2; north ;220,0;teeth worn;2024-02-01\n"
    "3;South;220,5;leak;2024-02-02\nn/a;East;warm;;never\n"
)
RECORDS = "serial,hours\n" + "".join(f"P{i},{h}\n" for i, h in enumerate([420, 610, 780, 905, 1130, 1300, 2300]))


def hours(folder, content, **keys):
    records, warnings = read(folder, content, TIME, **keys)
    return records.numbers("time").tolist(), warnings


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"site": "NORTH"}, [1, 2]),
        ({"Site": ["South", "north"], "celsius": {"low": 170, "high": 220}}, [1, 2]),
        ({"Text": {"contains": ["tooth", "leak"]}}, [1, 3]),
        ({"Site": {"not": ["East", "South"]}}, [1, 2]),
        ({"celsius": 220.5}, [3]),
        ({"Site": {"not": "East"}, "day": {"high": datetime.date(2024, 1, 31)}}, [1]),
    ],
)
def test_where_keeps_rows_before_any_other_cell_is_read(tmp_path, where, kept):
    assert hours(tmp_path, ORDERS, where=where) == (kept, [])


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"Cite": "North"}, "data.where.Cite: .*did you mean 'Site'"),
        ({"Site": "Nort"}, "leaves none of the 4 rows(.|\n)*did you mean 'North'"),
        ({"celsius": {"low": 0}}, "row 5, column 'celsius': must be a number"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(tmp_path, where, cause):
    with pytest.raises(StudyError, match=cause):
        hours(tmp_path, ORDERS, where=where)


def test_a_value_that_no_row_has_is_pointed_out(tmp_path):
    assert "did you mean 'South'" in hours(tmp_path, ORDERS, where={"Site": ["North", "Suoth"]})[1][0]


def test_sheets_and_files_stack_each_in_its_own_spelling(tmp_path):
    (tmp_path / "old.csv").write_text("Std;x\n7,5;a\n-1;b\n")
    book = workbook([["hours"], [1.5]], Fans=[["tag", "Hours"], ["F", 2]])
    keys = {"sheet": ["Pumps", "fans"], "also": [{"file": "old.csv", "columns": {"hours": "Std"}}]}
    records, _ = read(tmp_path, book, TIME | {"by": "From"}, source_column="From", **keys)
    assert records.numbers("time").tolist() == [1.5, 2, 7.5, -1]
    assert records.texts("by") == ["Pumps", "Fans", "old", "old"]
    with pytest.raises(StudyError, match=r"^old.csv, row 3, column 'Std'"):
        records.refuse(records.numbers("time") < 0, "time", "must be 0 or more")
    with pytest.raises(StudyError, match="twice"):
        read(tmp_path, book, TIME, sheet=["Pumps", "pumps"])


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_range_leaves_out_what_is_round_it(tmp_path, as_workbook):
    rows = [["hours", "", "x"], [9, "tag", "hours"], [9, "A", 5], [9, "B", 6], [9, "Total", 11]]
    content = workbook(rows) if as_workbook else "\n".join(",".join(map(str, row)) for row in rows)
    for cells in ("B2:C4", "$C$2:$C$4"):
        records, _ = read(tmp_path, content, TIME, cells=cells)
        assert (records.numbers("time").tolist(), records.row_numbers.tolist()) == ([5, 6], [3, 4])


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_header_may_take_two_rows(tmp_path, as_workbook):
    rows = [["Tag", "Fitted", None, "Removed", None], [None, "day", "hours", "day", "hours"], ["A", 1, 2, 3, 4]]

    def merge(sheet):
        for block in ("A1:A2", "B1:C1", "D1:E1"):
            sheet.merge_cells(block)

    content = workbook(rows, merge) if as_workbook else "\n".join(",".join(str(c or "") for c in row) for row in rows)
    records, _ = read(tmp_path, content, {"unit": "Tag", "time": "Removed hours"})
    assert (records.texts("unit"), records.numbers("time").tolist()) == (["A"], [4])
    if as_workbook:
        assert read(tmp_path, content, {"unit": "Tag"})[0].texts("unit") == ["A"]


@pytest.mark.parametrize(
    "closing",
    [
        *("Min,420", "\nMax,2300", "Count,7", "Std dev,621.1", "MTBF,1064", "Average hours,1063.57", ",1063.6"),
        *("\nkeskiarvo,1063.6", "Kleinster Wert,420", "\nP99,7445"),
    ],
)
def test_a_statistic_below_the_records_is_refused_by_row(tmp_path, closing):
    with pytest.raises(StudyError, match=f"row {9 + closing.count(chr(10))}: "):
        hours(tmp_path, RECORDS + closing)


@pytest.mark.parametrize("closing", ["MTBF,1489", "\nB-ten life,450", "\nP8,2300"])
def test_a_doubtful_closing_row_is_pointed_out(tmp_path, closing):
    values, warnings = hours(tmp_path, RECORDS + closing)
    assert len(values) == 8
    assert "read as a record" in warnings[0]


@pytest.mark.parametrize(
    "closing",
    ["Total air temperature probe,610", "EGT average,420", "P7,2300", "\nP8,75\nP9,90", "P7,2300\nspare,2300"],
)
def test_a_full_row_whose_numbers_are_no_totals_is_a_record(tmp_path, closing):
    values, warnings = hours(tmp_path, RECORDS + closing)
    assert (values[-1], warnings) == (float(closing.rsplit(",")[-1]), [])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("łożysko", "cp1250"),
        ("čerpadlo", "cp1250"),
        ("ポンプ", "shift-jis"),
        ("Prüfung", "mac-roman"),
        ("clé", "mac-roman"),
    ],
)
def test_names_in_another_code_page_are_pointed_out(tmp_path, name, encoding):
    records, warnings = read(tmp_path, f"hours,part\n5,{name}\n".encode(encoding), {"name": "part"})
    records.texts("name")
    assert "looks garbled" in warnings[0]


def test_western_names_are_not(tmp_path):
    names = ["Prüfung", "Ølpumpe", "boîte à clés", "válvula nº 2", "Tank 5 m³", "20 °C", "pompe d’été", "São João"]
    records, warnings = read(tmp_path, "\n".join(["part", *names]).encode("cp1252"), {"name": "part"})
    assert (records.texts("name"), warnings) == (names, [])


@pytest.mark.parametrize("error", ["#NV", "#WERT!", "#N/D", "#¡VALOR!", "#ЗНАЧ!", "#NOM?"])
def test_a_formulas_error_is_no_name_in_any_language(tmp_path, error):
    with pytest.raises(StudyError, match=r"row 3.*formula's error"):
        read(tmp_path, f"part\n#A1\n{error}\n", {"name": "part"})[0].texts("name")


def test_a_stray_nul_is_named_with_its_row(tmp_path):
    with pytest.raises(StudyError, match="row 3 holds a NUL"):
        hours(tmp_path, b"hours\n50\n60\0\n70\n")


@pytest.mark.parametrize("odd", ["P1,7,x", "", "tag,hours,note", "# a note,,", 'P1,7,"a\nb"', " ,7,x", "P1,7"])
def test_a_long_file_is_read_like_a_short_one(tmp_path, odd):
    """Most of a long file is split in bulk, which must give way wherever a row needs a closer look."""

    def around(half):
        rows = [f"P{row}, {row + 1}.5 ,x" for row in range(2 * half)]
        records, warnings = read(tmp_path, "\n".join(["tag,hours,note", *rows[:half], odd, *rows[half:]]), TIME)
        values = records.numbers("time")
        assert values[values != 7].tolist() == [row + 1.5 for row in range(2 * half)]
        return len(values) - 2 * half, records.row_numbers[-1] - 2 * half, [line.split(": ")[-1] for line in warnings]

    assert around(15_000) == around(3)


@pytest.mark.parametrize("word", ["B737 MAX", "Average", "Total"])
def test_a_word_that_many_records_share_is_no_label(tmp_path, word):
    rows = [f"{('other', word)[row % 3 == 2]},{min(400 + 173 * (row * 7 % 17), 2500)}" for row in range(30)]
    values, warnings = hours(tmp_path, "\n".join(["type,hours", *rows]))
    assert (len(values), warnings) == (30, [])


def test_the_mean_of_each_block_is_refused(tmp_path):
    with pytest.raises(StudyError, match="row 4: 'Mean'"):
        hours(tmp_path, "tag,hours\nA,10\nB,30\nMean,20\nC,50\nD,70\nMean,60\nE,5\n")
