"""Dates in their many spellings."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framework.errors import StudyError
from framework.tables.date_columns import date_roles
from tests.framework.tables.reading import read, workbook

MARCH_5 = datetime.datetime(2024, 3, 5, tzinfo=datetime.UTC).timestamp()
HOUR = 3600


def moments(folder, *cells, **keys):
    records, warnings = read(folder, "tag;day\n" + "".join(f"A;{cell}\n" for cell in cells), {"date": "day"}, **keys)
    return records.moments("date")["date"].tolist(), warnings


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *((cell, 0) for cell in ("2024-03-05", "2024/3/5", "20240305", "5 Mar 2024", "05-MAR-24", "March 5, 2024")),
        *((cell, 0) for cell in ("5 Mar. 2024", "05MAR2024", "Tue, 5th March 2024", "5. März 2024", "2024-Mar-05")),
        ("2024-03-05 14:30", 14.5),
        ("2024-03-05T14:30:36", 14.51),
        ("March 5, 2024 2:30 PM", 14.5),
        ("2024-03-05 12:30 am", 0.5),
        ("2024-03-05 14:30:00+00", 14.5),
        ("2024-03-05T14:30:00.000Z", 14.5),
        ("2024-03-05T14:30-05:30", 20),
    ],
)
def test_dates_with_one_reading(tmp_path, cell, hours):
    assert moments(tmp_path, cell) == ([pytest.approx(MARCH_5 + hours * HOUR, abs=1e-3)], [])


@given(st.datetimes(datetime.datetime(1969, 1, 1), datetime.datetime(2068, 12, 31)))
def test_any_moment_reads_back_from_each_spelling(tmp_path_factory, moment):
    moment, folder = moment.replace(second=0, microsecond=0), tmp_path_factory.mktemp("dates")
    for order, spellings in {"dmy": ("%d.%m.%y %H:%M", "%d-%b-%y %H:%M"), "mdy": ("%m/%d/%Y %I:%M %p",)}.items():
        found, _ = moments(folder, *map(moment.strftime, spellings), dates=order)
        assert set(found) == {moment.replace(tzinfo=datetime.UTC).timestamp()}


def test_words_for_no_date_are_blanks(tmp_path):
    assert np.isnan(moments(tmp_path, "", "00.00.0000", "00000000", "31.12.9999", "9999-12-31 23:59")[0]).all()


def test_the_order_comes_from_the_key_the_column_or_another_column(tmp_path):
    assert moments(tmp_path, "03/05/2024", dates="mdy") == ([MARCH_5], [])
    assert moments(tmp_path, "5.3.24", "25.3.24") == ([MARCH_5, MARCH_5 + 480 * HOUR], [])
    records, warnings = read(tmp_path, "a,b\n03-05-2024,03-25-2024\n", {"a": "a", "b": "b"})
    assert records.moments("a", "b")["a"] == [MARCH_5]
    assert "month first, like the dates in 'b'" in warnings[0]


@pytest.mark.parametrize(
    ("cells", "keys", "cause"),
    [
        (["05/03/2024", "2024-03-25"], {}, 'row 2.*data.dates = "dmy" or "mdy"'),
        (["25/03/2024", "03/25/2024"], {}, "row 3.*another order than '25/03/2024'"),
        (["03/25/2024"], {"dates": "dmy"}, 'does not exist in the order "dmy"'),
        (["2023-02-29"], {}, "a day that does not exist"),
        (["2024-03-05 25:00"], {}, "must have a time"),
        (["45356"], {}, 'data.dates = "excel"'),
        (["14:30"], {}, "must be a date"),
    ],
)
def test_a_date_in_doubt_is_refused(tmp_path, cells, keys, cause):
    with pytest.raises(StudyError, match=cause):
        moments(tmp_path, *cells, **keys)


def test_serial_days_count_from_1899(tmp_path):
    assert moments(tmp_path, "45356.5", "45356,25", dates="excel")[0] == [MARCH_5 + 12 * HOUR, MARCH_5 + 6 * HOUR]


def test_a_bare_year_is_its_middle(tmp_path):
    found, warnings = moments(tmp_path, "2024")
    assert found == [datetime.datetime(2024, 7, 1, tzinfo=datetime.UTC).timestamp()]
    assert "middle" in warnings[0]


@pytest.mark.parametrize(
    ("columns", "hours"), [(["day", "at"], 14.5), (["y", "m", "d"], 0), (["y", "m", "d", "at"], 14.5)]
)
def test_a_date_may_be_split_over_columns(tmp_path, columns, hours):
    content = workbook(
        [["day", "at", "y", "m", "d"], [datetime.date(2024, 3, 5), datetime.time(14, 30), 2024, "Mar", 5]]
    )
    assert read(tmp_path, content, date_roles("date", columns))[0].moments("date")["date"] == [MARCH_5 + hours * HOUR]


def test_dates_that_a_spreadsheet_has_swapped_are_refused(tmp_path):
    def day_column(*cells):
        return read(tmp_path, workbook([["day"], *([cell] for cell in cells)]), {"date": "day"})[0].moments("date")

    with pytest.raises(StudyError, match=r"row 3.*swapped"):
        day_column(datetime.date(2024, 5, 3), "25/03/2024")
    assert day_column(datetime.date(2024, 3, 25), "25/03/2024")["date"].tolist() == [MARCH_5 + 480 * HOUR] * 2
