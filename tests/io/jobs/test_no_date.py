"""9999-12-31, which ERP systems write where there is no date."""

import io

import pytest

from onemachine import InputError, read, solve, write

SPELLINGS = ["9999-12-31", "9999-12-31 23:59:59", "31.12.9999 24:00", "9999-12-31T23:59:59-08:00"]
ZONES = [None, "America/New_York", "Asia/Tokyo"]
MACHINES = [{}, {"shifts": "daily 0-24"}, {"holidays": "BE"}, {"shifts": "Mon-Fri 6-22", "holidays": "BE"}]


def parse(text, **keywords):
    return read(io.StringIO(text), **keywords)


@pytest.mark.parametrize("timezone", ZONES)
@pytest.mark.parametrize("never", SPELLINGS)
@pytest.mark.parametrize("field", ["due", "deadline", "fixed_start"])
def test_it_is_an_empty_cell(field, never, timezone, tmp_path):
    text = f"p (h),release,{field}\n1,2027-06-07,2027-06-08 06:00\n1,2027-06-07,{never}\n"
    jobs = parse(text, due_at="24:00", timezone=timezone)
    assert getattr(jobs, field).tolist() == [30, None]
    for name in ("jobs.csv", "jobs.xlsx"):
        write(jobs, tmp_path / name)
        assert read(tmp_path / name, timezone=timezone).jobs == jobs.jobs


def test_among_day_numbers():
    assert parse("p (h),release date,due date\n1,46461,46462.5\n1,46461,2958465\n").due.tolist() == [36, None]


def test_it_does_not_hide_dates_without_separators():
    with pytest.raises(InputError, match="dates without separators"):
        parse("p (h),due\n1,20270315\n1,99991231\n")


@pytest.mark.parametrize("timezone", ZONES)
@pytest.mark.parametrize("never", SPELLINGS)
def test_it_is_no_release(never, timezone):
    with pytest.raises(InputError, match=r"row 3, column B.*stands for no date"):
        parse(f"p (h),release\n1,2027-06-07\n1,{never}\n", timezone=timezone, holidays="BE")


@pytest.mark.parametrize("timezone", ZONES[:2])
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize(("hours", "status"), [(10, "optimal"), (11, "infeasible")])
def test_work_must_end_before_a_closure_without_an_end(hours, status, machine, timezone):
    text = f"p (h),release\n{hours},2027-06-07 08:00\n"
    jobs = parse(text, closed="2027-06-07 18:00..9999-12-31", timezone=timezone, **machine)
    assert solve(jobs).status == status


@pytest.mark.parametrize("timezone", ZONES)
@pytest.mark.parametrize("never", [*SPELLINGS, "2958465"])
@pytest.mark.parametrize("rows", ["From,To\n2027-06-08,{}\n", "From,To,End time\n2027-06-08,{},24:00\n"])
def test_a_table_of_closed_time(rows, never, timezone):
    jobs = parse("p (h),release\n1,2027-06-07\n", closed=io.StringIO(rows.format(never)), timezone=timezone)
    assert jobs.calendar.shifts[-1][1] == 24


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"closed": "2027-01-01..9999-12-31"}, "closed for good from 2027-01-01"),
        ({"closed": "9999-12-31"}, "too far off"),
        ({"shifts": "9999-12-31 22:00-06:00"}, "too near the year"),
        ({"start": "9999-12-31", "holidays": "BE"}, "no plan can start"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        parse("p (h),release\n1,2027-06-07\n", **keywords)
