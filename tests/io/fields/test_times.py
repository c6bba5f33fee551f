"""Numbers, lengths of time and dates."""

import io
from contextlib import suppress
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import InputError, read, solve


def table(header, *rows, **keywords):
    return read(io.StringIO("\n".join([header, *rows])), **keywords)


@pytest.mark.parametrize(
    "cell", ["1:30", "01:30:00", "90 min", "1,5", "1.5 h", "1h30", "1 h 30 min", "PT1H30M", "1時間30分", "5400s"]
)
def test_durations(cell):
    assert table("job;duration (h)", f"A;{cell}").duration.tolist() == [1.5]


@pytest.mark.parametrize(
    ("header", "cells", "keywords", "unit", "durations"),
    [
        ("p", ["0:20", "26:00"], {}, "hours", [1 / 3, 26]),
        ("p", ["90 min", "5 min"], {}, "minutes", [90, 5]),
        ("p", ["90 min", "1 d"], {}, "hours", [1.5, 24]),
        ("p", ["2 h", "5"], {"unit": "min"}, "minutes", [120, 5]),
        ("p (h)", ["2", "0.1"], {"unit": "minutes"}, "minutes", [120, 6]),
        ("p (mm:ss)", ["1:30", "0:15"], {}, "minutes", [1.5, 0.25]),
        ("p", ["2", "3"], {}, None, [2, 3]),
    ],
)
def test_the_unit(header, cells, keywords, unit, durations):
    jobs = table(header, *cells, **keywords)
    assert (jobs.clock.unit, jobs.duration.tolist()) == (unit, durations)


def test_thirds_of_an_hour_stay_exact():
    jobs = table("p,r,deadline", *["0:20,2027-03-15 08:10,2027-03-15 09:10"] * 3)
    result = solve(jobs)
    assert (result.status, result.objective) == ("optimal", 2)


@pytest.mark.parametrize(
    "cell",
    [
        *("2027-03-15T14:30", "2027/3/15 14:30", "15.03.2027 14:30", "15.3.27 14:30 Uhr", "15/03/2027 14h30"),
        *("3/15/2027 2:30 PM", "3/15/27 2:30:00 pm", "Mon, 15 Mar 2027 14:30", "March 15, 2027 2:30 p.m."),
        *("15-Mar-27 14:30", "15. März 2027, 14:30", "15 de marzo de 2027 14:30", "2027年3月15日(月) 14時30分"),
    ],
)
def test_dates(cell):
    assert table("p (h);r", f"1;{cell}").clock.start == datetime(2027, 3, 15, 14, 30)


def test_one_clear_date_or_the_keyword_settles_the_others():
    assert table("p (d),r,due", "1,03/04/2027,13/04/2027 00:00").due.tolist() == [10]
    assert table("p (d),r", "1,03/04/2027", dates="mdy").clock.start == datetime(2027, 3, 4)


def test_one_clear_number_or_the_keyword_settles_the_others():
    assert table("p;w", "1.250;2,5").duration.tolist() == [1250]
    assert table("p;w", "1.250;2.5").duration.tolist() == table("p,w", "1.250,2").duration.tolist() == [1.25]
    assert table("p;w", "1,250;2", decimal=",").duration.tolist() == [1.25]


def test_no_job_starts_before_the_start():
    jobs = table(
        "p,r,due", "1:00,2027-03-15 06:00,2027-03-15 07:00", "1:00,2027-03-15 10:00,", start="2027-03-15 08:00"
    )
    assert (jobs.release.tolist(), jobs.due.tolist()) == ([0, 2], [-1, None])


def test_zones_count_real_time():
    jobs = table("p,r", "1:00,2027-03-28 01:00+01:00", "1:00,2027-03-28 04:00+02:00")
    assert jobs.release.tolist() == [0, 2]


def test_large_whole_numbers_keep_every_digit():
    assert table("p,r", "1,1800000000000000001").release.tolist() == [1800000000000000001]


@pytest.mark.parametrize(
    ("rows", "keywords", "message"),
    [
        (["p (h),r", "1,03/04/2027"], {}, "'03/04/2027' in row 2.*--dates dmy.*--dates mdy"),
        (["p (h),r", "1,15/03/27"], {}, "--dates ymd"),
        (["p (h),r", "1,13/04/2027", "1,04/13/2027"], {}, "day first.*month first"),
        (["p (h),r", "1,04/13/2027"], {"dates": "dmy"}, "cannot be read with the day first"),
        (["p (h),r", "1,2027-02-30"], {}, "row 2, column B"),
        (["p;w", "1.250;2"], {}, "--decimal"),
        (["p;w", "1.5;2,5"], {}, "decimal point.*decimal comma"),
        (["p,r", "3,2027-03-15"], {}, "no unit, beside dates.*--unit"),
        (["p", "3", "90 min"], {}, "--unit"),
        (["p,r (h)", "3,1"], {}, "--unit"),
        (["p (min)", "1:30"], {}, "h:mm or m:ss"),
        (["p (h),due", "3,2027-03-15"], {}, "--start"),
        (["p (h),r,due", "3,2027-03-15,5"], {}, "is not a date"),
        (["p (h),r", "3,46461.25"], {}, "day numbers"),
        (["p (h),r", "3,09:00"], {"start": "2027-03-15 06:00"}, "time of day"),
        (["p (h),r", "3,2027-03-15 08:00Z", "3,2027-03-15 08:00"], {}, "no time zone"),
        (["p (weeks),r", "999999,2027-03-15"], {}, "calendar"),
        (["p", "2027-03-15"], {}, "is a date"),
        (["p", "10²"], {}, "is not a number"),
        (["p", "1e999"], {}, "too large"),
        (["p,w", "1,2 h"], {}, "plain number"),
        (["p", "1"], {"unit": "hour s"}, "did you mean 'hours'"),
        (["p (h)", "1"], {"start": "soon"}, "--start"),
    ],
)
def test_refusals(rows, keywords, message):
    with pytest.raises(InputError, match=message):
        table(*rows, **keywords)


PIECES = ["1", "0", "30", "2027", "9" * 19, *'.,:-/ eh;"', "min", "2027-03-15", "+01:00", "日", "pm", "[", "]"]


@pytest.mark.filterwarnings("ignore::onemachine.OneMachineWarning")
@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=5).map("".join), min_size=3, max_size=3))
def test_any_cells_give_a_job_or_an_input_error(cells):
    with suppress(InputError):
        assert table("job\tp (h)\tr\tafter", "\t".join(["A", *cells])).duration[0] > 0
