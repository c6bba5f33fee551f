"""Shifts, closed time, holidays and the local clock."""

import io
import warnings
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import InputError, OneMachineWarning, read, solve, write
from onemachine.problem.calendar import ExactCalendar

MONDAY = "job,duration (h),release\nA,1,2027-06-07 00:00\n"
BERLIN = ZoneInfo("Europe/Berlin")
TWO_DAYS = [(6, 12), (12.5, 14), (30, 36), (36.5, 38)]
NIGHT = [(22, 26), (26.5, 30)]


def parse(orders=MONDAY, **keywords):
    """Text with a line break stands for a file."""
    files = {key: io.StringIO(it) for key, it in keywords.items() if isinstance(it, str) and "\n" in it}
    return read(io.StringIO(orders) if isinstance(orders, str) else orders, **keywords | files)


def closed_hours(jobs, until=168):
    hours = ExactCalendar.of(jobs.calendar)
    closed = hours.closed(0, until * hours.denominator)
    return [(start / hours.denominator, end / hours.denominator) for start, end in closed]


def open_hours(jobs, until=168):
    edges = [0, *(edge for pair in closed_hours(jobs, until) for edge in pair), until]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ("Mon-Tue 06:00-12:00, 12:30-14:00", TWO_DAYS),
        ("monday to tuesday 6am - 2pm, lunch 12:00\u201312:30", TWO_DAYS),
        ("Mo, Di 6-12 und 12.30-14.00 Uhr", TWO_DAYS),
        ("du lundi au mardi de 6h à 12h et de 12h30 à 14h", TWO_DAYS),
        ("月~火 6:00~12:00、12:30~14:00", TWO_DAYS),
        ("daily 0600-1200; 1230-1400; Wed-Sun off", TWO_DAYS),
        ("06:00-14:00 Mon, 08:00-10:00 Tue", [(6, 14), (32, 34)]),
        ("Mon 6-14 Tue 8-10", [(6, 14), (32, 34)]),
        ("Mon 22:00-06:00 break 02:00-02:30", NIGHT),
        ("Sun-Mon 22:00-06:00", [(0, 6), (22, 30), (166, 168)]),
        ("Mon 06:00 - Sat 06:00", [(6, 126)]),
        ("Mon 06:00 - Sat 06:00; Wed break 12:00-13:00", [(6, 60), (61, 126)]),
        ("Mon-Fri 06:00-14:00, 14:00-22:00, 22:00-06:00", [(6, 126)]),
        ("Mon 6-14 (break 9-10, 12-13), 14-22 (break 18-19)", [(6, 9), (10, 12), (13, 18), (19, 22)]),
        ("Start day,Start,End day,End\nMon,06:00,Sat,06:00\n", [(6, 126)]),
        ("Start,End,Working days,Maintenance from,Maintenance to\n6:00,14:00,Mon-Tue,12:00,12:30\n", TWO_DAYS),
        ("24/5", [(0, 120)]),
        ("24/7", [(0, 168)]),
        ("weekends 00:00-23:59", [(120, 168)]),
        ("Mon-Tue 6-14; 2027-06-08 6-10; 2027-06-12 8-12", [(6, 14), (30, 34), (128, 132)]),
        ("Mon-Tue 06:00-12:00, 12:30-14:00\nSat closed\n", TWO_DAYS),
        ("Mon,06:00,12:00,12:30,14:00\nTue,06:00,12:00,12:30,14:00\n", TWO_DAYS),
        ("Day,Start,End\nMonday,6:00,12:00\n,12:30,14:00\nTuesday,6:00,12:00\n,12:30,14:00\nSunday,,\n", TWO_DAYS),
        ("Line 2\n\nTag;Beginn;Ende;Pause von;Pause bis\nMo-Di;6:00;14:00;12:00;12:30\nMi;frei;;;\n", TWO_DAYS),
        ("Days,Start 1,End 1,Start 2,End 2\nMon & Tue,6,12,12.5,14\n", TWO_DAYS),
        ("Days,Hours,Break\nMon-Tue,06:00-14:00,12:00-12:30\nWed,closed,\n", TWO_DAYS),
        ("Day,Start,Hours,Break start,Break (min)\nMon-Tue,6:00 AM,8,12:00 PM,30\nTotal,,16,,\n", TWO_DAYS),
        ("Day,Type,From,To\nMon-Tue,Early,06:00,14:00\nMon-Tue,Lunch break,12:00,12:30\n", TWO_DAYS),
        ("Weekday,Early,Late\nMon,06:00-12:00,12:30-14:00\nTue,06:00-12:00,12:30-14:00\nWed,-,off\n", TWO_DAYS),
        ("Shift,Mon,Tue,Wed\nEarly,6-12,6-12,off\nLate,12:30-14:00,12:30-14:00,\n", TWO_DAYS),
        ("Shift,Start,End,Mon,Tue,Wed\nA,06:00,12:00,x,x,\nB,12:30,14:00,1,1,0\n", TWO_DAYS),
        (",Mon,Tue\nStart,06:00,06:00\nEnd,14:00,14:00\nBreak,12:00-12:30,12:00-12:30\n", TWO_DAYS),
        ("Day,Open,Close\nMon,06:00,14:00\nTue,Closed,Closed\n", [(6, 14)]),
        ("Date,Start,End,Open\n46545,6:00,14:00,1.0\n46546,6:00,14:00,0.0\n", [(6, 14)]),
        ("date,start,end,break_start,break_end\n2027-06-07,22:00,06:00,02:00,02:30\n", NIGHT),
        ("Start,End\n2027-06-07 22:00,2027-06-08 02:00\n2027-06-08 02:30,2027-06-08 06:00\n", NIGHT),
        ("Start date,Start time,End date,End time\n2027-06-07,22:00,2027-06-08,06:00\n", [(22, 30)]),
        ("Valid from,Valid to,Days,Start,End\n2027-06-01,2027-06-30,Mon,06:00,14:00\n", [(6, 14)]),
        ("Date,Day,Start,End,Holiday\n07.06.2027,Mo,6:00,14:00,Fair\n08.06.2027,Di,6:00,14:00,\n", [(30, 38)]),
        ("Date,Start,End,Working\n06/07/2027,6:00,14:00,yes\n06/13/2027,6:00,14:00,no\n", [(6, 14)]),
        ("Day,Start,End\nMon-Wed,06:00,14:00\n2027-06-08,,\n", [(6, 14), (54, 62)]),
        (pd.DataFrame({"day": ["Mon"], "start": ["06:00"], "end": ["14:00"]}), [(6, 14)]),
        (pd.DataFrame({"start": [datetime(2027, 6, 7)], "end": [datetime(2027, 6, 9)]}), [(0, 48)]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_shifts(shifts, expected):
    assert open_hours(parse(shifts=shifts)) == expected


@pytest.mark.parametrize(
    ("closed", "expected"),
    [
        ("2027-06-08", [(24, 48)]),
        ("2027-06-08..2027-06-09", [(24, 72)]),
        ("2027-06-08 14:00..2027-06-09 00:00", [(38, 48)]),
        ("08.06.2027 14:00..09.06.2027", [(38, 72)]),
        ("2027-06-08 22:00..02:00", [(46, 50)]),
        ("2027-06-08 08:00-10:00", [(32, 34)]),
        ([date(2027, 6, 7), (datetime(2027, 6, 9, 8), datetime(2027, 6, 10))], [(0, 24), (56, 72)]),
        (pd.date_range("2027-06-08", periods=2), [(24, 72)]),
        ("2027-06-08\n2027-06-10..2027-06-11\n", [(24, 48), (72, 120)]),
        ("Holiday,Name\n8 June 2027,Fair\n", [(24, 48)]),
        ("From,To,Why\n2027-06-07,2027-06-08,Fair\n2027-06-10 08:00,2027-06-10 10:00,\n", [(0, 48), (80, 82)]),
        ("Date,Start,End\n2027-06-07,,\n2027-06-09,22:00,02:00\n", [(0, 24), (70, 74)]),
        ("Date,Days\n2027-06-08,3\n", [(24, 96)]),
        ("Date,Time\n2027-06-08,08:00-10:00\n", [(32, 34)]),
        ("2027-06-08,08:00,10:00\n", [(32, 34)]),
        ("Task,Start,Duration (min)\nOil,2027-06-08 08:00,90\n", [(32, 33.5)]),
        (pd.DataFrame({"from": [date(2027, 6, 8)], "to": [date(2027, 6, 8)]}), [(24, 48)]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_closed_time(closed, expected):
    assert closed_hours(parse(closed=closed)) == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shifts": "Mon-Fri 9-5"}, "two ways"),
        ({"shifts": "Mon-Fri 2-10pm"}, "two ways"),
        ({"shifts": "Mon-Fry 06:00-14:00"}, "--shifts: 'fry' is not a day"),
        ({"shifts": "Day,Start,End,Working\nMon,6,14,1\nTue,6,14,2\n"}, "row 3, column D .*yes or no"),
        ({"shifts": "Mon-Fri"}, "no hours"),
        ({"shifts": "Mon 06:00"}, "needs an end"),
        ({"shifts": "Mon 06:00-25:00"}, "'25:00' is not a time of day"),
        ({"shifts": "shifts.csv"}, "no file called 'shifts.csv'"),
        ({"shifts": "Crew,Size\nA,4\n"}, "expected columns"),
        ({"shifts": "Day,Start,End\nMon,6:00,14:00\nTue,06:00,\n"}, r"row 3, column C \(End\): a start needs an end"),
        ({"shifts": "Day,Start,End\nMon,6:00,14:00\nMoon,6:00,14:00\n"}, "row 3, column A .*'moon'"),
        ({"shifts": "Date,Start,End\n06/07/2027,6:00,14:00\n"}, "--dates dmy"),
        ({"shifts": "Date,Start,End\n2026-06-07,6:00,14:00\n"}, "before the plan starts"),
        ({"shifts": "Mon 6-14", "orders": "job,p (h)\nA,1\n"}, "--start"),
        ({"shifts": "Mon 06:00-06:30", "whole_jobs": True}, "'A'"),
        ({"closed": "2027-06-09..2027-06-07"}, "--closed: the end.*is not after"),
        ({"closed": "2027-06-09 08:00"}, "no end"),
        ({"closed": "2027-02-30"}, "--closed: expected a day"),
        ({"closed": "06/07/2027"}, "--dates"),
        ({"closed": "Date,Why\n2027-06-08,Fair\n2027-06-31,Fair\n"}, "row 3, column A"),
        ({"closed": "From,To\n2027-06-08,2027-06-09\n,2027-06-10\n"}, "row 3, column A"),
        ({"closed": ("2027-06-07", "2027-06-09")}, "two days"),
        ({"holidays": "Germany"}, "ISO code"),
        ({"holidays": "MAY"}, "unknown country 'MAY'"),
        ({"holidays": "DE-XX"}, "DE has BB, BE"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        parse(**keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shifts": "Mon-Fri 6-22; Fri 6-14"}, "Fri 06:00-14:00 lies within another shift"),
        ({"shifts": "Day,Start,End,Break (min)\nMon,6:00,14:00,30\n"}, "does not say when the break is"),
        ({"shifts": "Line,Day,Start,End\nL1,Mon,6:00,14:00\nL2,Tue,6:00,14:00\n"}, "several machines"),
        ({"shifts": "Day,Start,End\n1,6:00,14:00\n"}, "Monday as 1"),
        ({"shifts": "Mon 6-14", "unit": "days"}, "24 working hours"),
        ({"shifts": "Shift,Start,End\nEarly,6:00,14:00\n"}, "all seven"),
        ({"shifts": "Week,Day,Start,End\n1,Mon,6:00,14:00\n2,Mon,14:00,22:00\n"}, "hold every week"),
        ({"shifts": "Day,Start,End,Note\nMon,6:00,14:00,closed\n"}, "'Note' is ignored"),
        ({"whole_jobs": True}, "never closes"),
    ],
)
def test_doubts(keywords, message):
    with pytest.warns(OneMachineWarning, match=message):
        parse(**keywords)


def test_open_files_beside_dates_with_an_offset():
    orders = "duration (h),release\n1,2027-06-07T00:00+02:00\n"
    jobs = parse(orders, shifts="Day,Start,End\nMon-Tue,6:00,14:00\n", closed="Date\n2027-06-08\n")
    assert open_hours(jobs) == [(6, 14)]


def test_holidays_of_a_region():
    orders = "job,duration (h),release\nA,1,2027-01-04 00:00\n"
    assert closed_hours(parse(orders, holidays="de-by")) == [(48, 72)]  # Epiphany
    assert closed_hours(parse(orders, holidays="DE")) == []


def test_holidays_reach_as_far_as_the_work():
    """New Year's Day is a Friday in 2027, and then not again until 2038. So is Christmas Day in 2026 and 2037."""
    jobs = parse("job,duration (h),release\nA,700,2026-12-21\n", shifts="Fri 06:00-07:00", holidays="DE")
    closed = [date(2026, 12, 21) + timedelta(hours=start) for start, _ in jobs.calendar.breaks]
    assert date(2038, 1, 1) in closed


def orders_from(day):
    return f"job,duration (h),release\nA,1,{day} 00:00\n"


@pytest.mark.parametrize("place", ["US-NY", "US-New York", "us_new_york", "USA New-York"])
def test_a_region_by_its_name(place):
    assert closed_hours(parse(orders_from("2027-02-08"), holidays=place)) == [(96, 120)]  # Lincoln's Birthday


def test_a_sunday_is_no_holiday():
    assert closed_hours(parse(orders_from("2027-09-06"), holidays="SE")) == []


@pytest.mark.parametrize(
    ("place", "start", "message", "settled"),
    [
        ("GB", "2027-03-22", "most regions.*2027-03-29.*GB-ENG", {"holidays": "GB-ENG"}),
        ("GB", "2027-03-22", "most regions.*2027-03-29", {"shifts": "Tue-Fri 6-22"}),
        ("CH", "2027-03-22", "most regions.*2027-03-26", {"closed": "2027-03-26..2027-03-29"}),
        ("TR", "2027-10-25", "half days.*2027-10-28", {"closed": "2027-10-28 13:00..24:00"}),
    ],
)
def test_a_likely_day_off_that_the_library_lists_apart(place, start, message, settled):
    with pytest.warns(OneMachineWarning, match=message):
        parse(orders_from(start), holidays=place)
    parse(orders_from(start), **{"holidays": place} | settled)  # a warning would be an error


def test_the_holiday_of_a_few_regions_gets_a_note():
    assert "single regions are working days: 2027-01-06" in " ".join(
        parse(orders_from("2027-01-04"), holidays="DE").notes
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_partial", [False, True])
def test_the_end_of_a_country_s_data(is_partial, monkeypatch):
    """The library lists nothing for Sri Lanka after some year, and for India lists a part and warns."""

    def populate(self, year):
        if year < 2028 or is_partial:
            self.update({date(year, 5, 1): "May Day"})
        if year >= 2028 and is_partial:
            warnings.warn("Requested Holidays are available only to 2027.", stacklevel=1)

    monkeypatch.setattr("holidays.countries.Belgium._populate", populate)
    parse(holidays="BE")
    with pytest.warns(OneMachineWarning, match="lacks some or all days of 2028"):
        parse(orders_from("2027-12-31"), holidays="BE")


def test_holidays_reach_past_many_closures():
    days = pd.date_range("2027-06-07", "2037-06-07")
    jobs = parse(closed=pd.DataFrame({"date": days, "start": "12:00", "end": "12:30"}), holidays="BE")
    christmas = jobs.clock.time_of(datetime(2037, 12, 25))
    assert (christmas, christmas + 24) in jobs.calendar.breaks


def ends(jobs):
    return [jobs.clock.date_of(end) for end in solve(jobs, objective="makespan").end_times]


@pytest.mark.parametrize(
    ("orders", "keywords"),
    [
        (pd.DataFrame({"duration (h)": [10], "release": [pd.Timestamp("2027-03-26 06:00", tz="Europe/Berlin")]}), {}),
        ("duration (h),release\n10,2027-03-26 06:00\n", {"timezone": "Europe/Berlin"}),
        ("duration (h),release\n10,2027-03-26T05:00Z\n", {"timezone": BERLIN}),
        ("duration (h),release,due\n10,2027-03-26T06:00+01:00,2027-03-29T12:00+02:00\n", {}),
    ],
)
def test_shifts_follow_the_local_clock(orders, keywords):
    (end,) = ends(parse(orders, shifts="Mon-Fri 06:00-14:00", **keywords))
    assert end.isoformat() == "2027-03-29T08:00:00+02:00"


@pytest.mark.parametrize(("saturday", "hours"), [("2027-03-27", 7), ("2027-10-30", 9)])
def test_the_night_of_the_change_has_its_real_length(saturday, hours):
    jobs = parse(f"duration (h),release\n1,{saturday}\n", shifts="Sat 22:00-06:00", timezone="Europe/Berlin")
    assert open_hours(jobs, 100) == [(22, 22 + hours)]


def test_a_stored_instance_keeps_its_zone(tmp_path):
    jobs = parse("duration (h),release\n10,2027-03-26 06:00\n", shifts="Mon-Fri 6-14", timezone=BERLIN)
    write(jobs, tmp_path / "line.json")
    assert ends(read(tmp_path / "line.json"))[0].isoformat() == "2027-03-29T08:00:00+02:00"


def test_one_offset_does_not_show_the_change():
    with pytest.warns(OneMachineWarning, match=r"stay at UTC\+01:00.*--timezone"):
        parse("duration (h),release\n10,2027-03-26T06:00+01:00\n", shifts="Mon-Fri 6-14")


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    shifts=st.lists(st.tuples(st.integers(0, 6), st.integers(4, 23), st.integers(5, 20)), min_size=1, max_size=4),
    release=st.integers(0, 400),
    duration=st.integers(1, 300),
    zone=st.sampled_from([None, BERLIN, ZoneInfo("America/New_York")]),
)
@pytest.mark.filterwarnings("ignore:.*lies within another shift")
def test_a_job_ends_where_counting_hours_on_the_wall_clock_says(shifts, release, duration, zone):
    names = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    text = "; ".join(f"{names[day]} {start:02}:00-{(start + length) % 24:02}:00" for day, start, length in shifts)
    working = {(24 * day + start + hour) % 168 for day, start, length in shifts for hour in range(length)}
    moment = datetime(2027, 3, 1, tzinfo=UTC) + timedelta(hours=release)
    ready = moment.astimezone(zone) if zone else moment.replace(tzinfo=None)
    jobs = parse(pd.DataFrame({"duration (h)": [duration], "release": [ready]}), shifts=text, closed="2027-03-29")
    while duration:
        wall = moment.astimezone(zone or UTC)
        duration -= 24 * wall.weekday() + wall.hour in working and wall.date() != date(2027, 3, 29)
        moment += timedelta(hours=1)
    (end,) = ends(jobs)
    assert (end.astimezone(UTC) if zone else end.replace(tzinfo=UTC)) == moment
