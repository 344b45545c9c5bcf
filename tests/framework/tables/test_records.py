"""Cells as numbers, text and statuses."""

import pytest

from framework.context import Context
from framework.errors import StudyError
from framework.tables import FAILED, FOUND_FAILED, SUSPENDED, StatusCodes, read_table
from framework.tables.spec import OptionalFile
from framework.validation import validate
from tests.framework.tables.reading import read


def column(folder, cells, separator=";", **keys):
    text = f"unit{separator}hours\n" + "".join(f'A{separator}"{cell}"\n' for cell in cells)
    return read(folder, text, {"time": "hours"}, **keys)


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1,234", "2,5"], ";", [1.234, 2.5]),
        (["1,234", "2.5"], ";", [1234, 2.5]),
        (["1.234", "1.234.567"], ";", [1234, 1234567]),
        (["1.234", "0.500"], "\t", [1.234, 0.5]),
        (["1.234", "12.500"], ",", [1.234, 12.5]),
        (["12,34,567", "−5", ".5", "5.", "1e3"], ",", [1234567, -5, 0.5, 5, 1000]),
    ],
)
def test_the_column_settles_the_decimal_mark(tmp_path, cells, separator, values):
    records, warnings = column(tmp_path, cells, separator)
    assert (records.numbers("time").tolist(), warnings) == (values, [])


@pytest.mark.parametrize(
    ("cell", "separator", "with_point", "with_comma"),
    [("1,234", ";", 1234, 1.234), ("1.234", ";", 1.234, 1234), ("1,234", "\t", 1234, 1.234), ("1.200", ",", 1.2, 1200)],
)
def test_a_number_with_two_readings_waits_for_decimal(tmp_path, cell, separator, with_point, with_comma):
    with pytest.raises(StudyError, match=r"row 3, column 'hours'.*data.decimal"):
        column(tmp_path, ["950", cell], separator)[0].numbers("time")
    for mark, value in (".", with_point), (",", with_comma):
        assert column(tmp_path, ["950", cell], separator, decimal=mark)[0].numbers("time").tolist() == [950, value]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('hours,other\n"1,234",5\n', 1234),
        ("hours;other\n1.234;5,5\n", 1234),
        ("hours;other\n1,234;5,5\n", 1.234),
        ("hours\n1.234\n", 1.234),
        ("hours\n1,5\n", 1.5),
    ],
)
def test_a_mark_taken_from_the_rest_of_the_file_is_pointed_out(tmp_path, text, value):
    records, warnings = read(tmp_path, text, {"time": "hours"}, optional={"entry": "other"})
    assert records.numbers("time") == [value]
    assert "was read as" in warnings[0]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("2,5", "another decimal mark"),
        ("", "got a blank"),
        ("2024-03-01", "not a date"),
        ("01.02.2024", "not a date"),
        ("1-Mar", "not a date"),
        ("2:30 PM", "time of day"),
        ("12:75", "plain number"),
        ("120 h", "no unit"),
        ("200+", "no unit"),
        ("12,34.5", "plain number"),
        ("1 2", "plain number"),
        ("1_000", "plain number"),
        ("１２", "plain digits"),
        ("1e999", "too large"),
        ("nan", "must be a number"),
        ("inf", "must be a number"),
        ("#DIV/0!", "must be a number"),
    ],
)
def test_a_cell_that_is_no_number_is_refused_with_its_row(tmp_path, cell, cause):
    with pytest.raises(StudyError, match=f"row 3, column 'hours'.*{cause}"):
        column(tmp_path, ["1.5", cell])[0].numbers("time")


def test_a_given_decimal_mark_is_not_overruled(tmp_path):
    with pytest.raises(StudyError, match='with "," as the decimal mark'):
        column(tmp_path, ["1.5"], decimal=",")[0].numbers("time")


def test_blanks_take_the_given_value_and_nothing_else_does(tmp_path):
    assert column(tmp_path, ["", "2"])[0].numbers("time", blank=0).tolist() == [0, 2]
    with pytest.raises(StudyError, match="n/a"):
        column(tmp_path, ["", "n/a"])[0].numbers("time", blank=0)


def test_many_faulty_rows_are_counted_not_listed(tmp_path):
    with pytest.raises(StudyError, match="and 95 more rows") as refusal:
        column(tmp_path, ["x"] * 100)[0].numbers("time")
    assert len(refusal.value.problems) == 5


def test_text_is_kept_as_text(tmp_path):
    assert column(tmp_path, ["007", " NA ", "", "a\u00a0 b"])[0].texts("time") == ["007", "NA", "", "a b"]
    with pytest.raises(StudyError, match="formula's error"):
        column(tmp_path, ["#N/A"])[0].texts("time")


def test_the_usual_statuses_need_no_codes(tmp_path):
    failed = ["1", "1.0", "TRUE", "yes", "F", "Failed", " failure "]
    suspended = ["0", "0,0", "false", "NO", "s", "C", "Suspended", "suspension", "censored", "Running"]
    statuses = column(tmp_path, failed + suspended)[0].statuses("time", None)
    assert statuses.tolist() == [FAILED] * len(failed) + [SUSPENDED] * len(suspended)


@pytest.mark.parametrize(
    ("cells", "codes", "statuses"),
    [
        (["1", "2"], {"failed": [2], "suspended": [1]}, [SUSPENDED, FAILED]),
        (["1", "2.0"], {"suspended": ["2"]}, [FAILED, SUSPENDED]),
        (["left", "RIGHT", "F"], {"found_failed": ["Left"], "suspended": ["Right"]}, [FOUND_FAILED, SUSPENDED, FAILED]),
        (["x", ""], {"failed": ["X"], "suspended": [""]}, [FAILED, SUSPENDED]),
    ],
)
def test_codes_explain_other_statuses(tmp_path, cells, codes, statuses):
    assert column(tmp_path, cells)[0].statuses("time", StatusCodes(**codes)).tolist() == statuses


@pytest.mark.parametrize(
    ("cells", "codes"),
    [(["1", "2"], {}), (["1", ""], {}), (["1", "2"], {"failed": [2]}), (["0", "1"], {"failed": [0]})],
)
def test_unexplained_statuses_never_become_all_failed(tmp_path, cells, codes):
    with pytest.raises(StudyError, match=r"data\.codes"):
        column(tmp_path, cells)[0].statuses("time", StatusCodes(**codes))


def test_a_column_called_censored_is_not_read_upside_down(tmp_path):
    records, _ = read(tmp_path, "is_censored\n1\n0\n", {"failed": "is_censored"})
    with pytest.raises(StudyError, match="header says the opposite"):
        records.statuses("failed")
    assert records.statuses("failed", StatusCodes(failed=[0], suspended=[1])).tolist() == [SUSPENDED, FAILED]


def test_a_code_has_one_meaning():
    with pytest.raises(StudyError, match="both failed and suspended"):
        validate(StatusCodes, {"failed": [1], "suspended": ["1.0"]})


def test_an_optional_file_is_read_with_its_format_and_refused_when_absent(tmp_path):
    (tmp_path / "ages.csv").write_text("unit\tage\na\t1,250\n")
    spec = OptionalFile(file="ages.csv", separator="tab", decimal=",")
    assert read_table(spec, {"age": "age"}, Context(tmp_path)).numbers("age").tolist() == [1.25]
    with pytest.raises(StudyError, match=r"fleets\.a\.file: is required"):
        read_table(OptionalFile(), {"age": "age"}, Context(tmp_path), "fleets.a")
