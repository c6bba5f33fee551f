"""Order lists as plants keep them: durations in parts, several machines, units and days."""

import io
import warnings
from datetime import datetime, time
from fractions import Fraction

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from onemachine import InputError, OneMachineWarning, read, solve, write


def table(*rows, **keywords):
    return read(io.StringIO("\n".join(rows)), **keywords)


def workbook(sheets, **keywords):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    return read(io.BytesIO(file.getvalue()), **keywords)


@pytest.mark.parametrize(
    ("header", "cells", "unit", "duration"),
    [
        ("Qty;Cycle time (s)", "40;1,5", "seconds", 60),
        ("Order quantity;Minutes per piece", "3;0.1", "minutes", 0.3),
        ("Quantity (pcs);Processing time (min/pc)", "3;2", "minutes", 6),
        ("Pieces;sec/unit", "3;2", "seconds", 6),
        ("Qty;Time per unit (h)", "3;2", "hours", 6),
        ("Qty;Cycle time", "3;0:00:20", "hours", 1 / 60),
        ("Qty;Cycle time", "3;2", None, 6),
        ("Units;Units per hour", "100;300", "hours", 1 / 3),
        ("Sheets;Sheets per hour", "10;5", "hours", 2),
        ("Quantity to produce;Capacity per hour", "10;5", "hours", 2),
        ("Qty;UPH", "100;50", "hours", 2),
        ("Qty;Speed (bottles/min)", "100;50", "minutes", 2),
        ("Qty;Rate (cans/min)", "100;50", "minutes", 2),
        ("Quantity (kg);Throughput (kg/h)", "100;50", "hours", 2),
        ("Length (m);Speed (m/min)", "100;50", "minutes", 2),
        ("Qty;Length (mm);Cycle time (s)", "2;800;5", "seconds", 10),
        ("Menge;Zeit (min/100 Stk)", "250;4", "minutes", 10),
        ("Stückzahl;Stück pro Stunde;Rüstzeit (min)", "90;60;30", "hours", 2),
        ("Quantité;Cadence (pièces/h)", "90;60", "hours", 1.5),
        ("Cantidad;Piezas por hora", "90;60", "hours", 1.5),
        ("Quantidade;Tempo de ciclo (seg)", "9;6", "seconds", 54),
        ("Ilość;Wydajność (szt./godz.)", "90;60", "hours", 1.5),
        ("Množství;Čas cyklu (s)", "9;6", "seconds", 54),
        ("Количество, шт;Производительность, шт/ч", "90;60", "hours", 1.5),
        ("Miktar;Çevrim Süresi (sn)", "9;6", "seconds", 54),
        ("数量;产能(件/小时)", "90;60", "hours", 1.5),
        ("数量;单件工时(分钟)", "9;6", "minutes", 54),
        ("수량;사이클타임(초)", "9;6", "seconds", 54),
        ("Duration;Setup", "5;2", None, 7),
        ("Duration;Set-up time;Teardown", "5;;1", None, 6),
        ("Run time (h);Changeover (min)", "1;20", "hours", 4 / 3),
        ("Duration (min);setup_time", "0.1;12 s", "minutes", 0.3),
        ("Dauer;Rüstzeit", "1:00;0:30", "hours", 1.5),
        ("Duration;Qty;Cycle time", "5;2;3", None, 5),
        ("Duration;Setup", "5;Tool 4", None, 5),
    ],
)
def test_durations_in_parts(header, cells, unit, duration):
    jobs = table(f"Order;{header}", f"A;{cells}")
    assert (jobs.clock.unit, jobs.duration.tolist()) == (unit, [duration])


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 5000), st.integers(1, 999), st.integers(0, 90)), min_size=1, max_size=4))
def test_parts_are_rounded_once(rows):
    jobs = table("qty,rate (pcs/h),setup (min)", *(f"{count},{rate / 10},{setup}" for count, rate, setup in rows))
    assert jobs.duration.tolist() == [float(Fraction(10 * n, rate) + Fraction(setup, 60)) for n, rate, setup in rows]


def test_parts_can_be_named_or_left_out():
    rows = "job,a,b,c,setup", "K,6,2,30,9"
    columns = {"quantity": "a", "rate": "b", "setup": "c"}
    assert table(*rows, columns=columns, units={"rate": "h", "setup": "min"}).duration.tolist() == [3.5]
    assert table(*rows, columns={"duration": "a", "setup": None}).duration.tolist() == [6]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["job,qty,pcs/h", "A,5,0"], r"row 2, column C.*rate \('0'\) must be more than zero"),
        (["job,qty,cycle time", "A,,2"], "quantity is missing"),
        (["job,p,setup", "A,5,-1", "B,1,1"], "must be zero or more"),
        (["job,p,setup (min)", "A,5,1"], "--unit duration=UNIT"),
        (["job,qty", "A,5"], "cycle_time=HEADER or rate=HEADER"),
        (["job,qty (t),rate (kg/h)", "A,5,2"], "same measure"),
        (["job,qty,Cost per hour", "A,5,2"], "no duration column"),
    ],
)
def test_bad_parts(rows, message):
    with pytest.raises(InputError, match=message):
        table(*rows)


ORDERS = [["Order", "SKU", "Qty"], ["A", 101, 4], ["B", 102, 5], ["C", 101, 1]]
TIMES = [["Standards"], ["Item", "Note", "Cycle time (min)", "Setup (min)"], [102, "", 3, 10], [101, "", 2, 0]]


@pytest.mark.parametrize("keywords", [{}, {"sheet": "Week 9"}])
def test_times_are_looked_up_by_product_and_go_into_the_plan(keywords, tmp_path):
    jobs = workbook({"Routing": TIMES, "Week 9": ORDERS}, **keywords)
    assert (jobs.names, jobs.duration.tolist()) == (("A", "B", "C"), [8, 25, 2])
    write(solve(jobs), tmp_path / "plan.csv")
    assert set(read(tmp_path / "plan.csv")) == set(jobs)


def test_products_may_have_a_batch_size():
    assert workbook({"T": [["SKU", "Batch size", "pcs/h"], [101, 50, 2], [102, 9, 5]], "O": ORDERS}).duration[0] == 2


def test_a_setup_is_not_counted_twice():
    with pytest.warns(OneMachineWarning, match="--column setup=Setup"):
        assert table("job,Setup,Run time,Duration", "A,3,4,7", "B,1,1,2").duration.tolist() == [7, 2]


def test_a_product_needs_one_time():
    with pytest.raises(InputError, match=r"row 3, column B.*'102' is not on the sheet 'T'"):
        workbook({"O": ORDERS, "T": [TIMES[1], TIMES[3]]})
    with pytest.raises(InputError, match="different times on the sheet 'T', in row 3 and row 5"):
        workbook({"O": ORDERS, "T": [*TIMES, [102, "", 4, 10]]})


def test_a_sheet_of_products_that_passes_for_jobs_points_to_the_orders():
    sheets = {"O": ORDERS, "T": [["Item", "Processing time"], [101, 2], [102, 3]]}
    with pytest.warns(OneMachineWarning, match="--sheet O"):
        workbook(sheets)
    assert workbook(sheets, sheet="O").duration.tolist() == [8, 15, 2]


def test_the_changeovers_in_our_own_plan_are_no_setups(tmp_path):
    changeovers = {("Oak", "Ash"): 5, ("Ash", "Oak"): 5}
    jobs = table("job,p (min),due,family", "A,1,0,Oak", "B,2,0,Ash", changeovers=changeovers)
    write(solve(jobs), tmp_path / "plan.csv")
    again = read(tmp_path / "plan.csv", changeovers=changeovers)
    assert set(again) == set(jobs)
    assert not [note for note in again.notes if "not used" in note or "added" in note]


@pytest.mark.parametrize(
    ("header", "cells", "flag"),
    [
        *((it, "4 9", "--column weight=") for it in ("Penalty", "Order value (EUR)", "Cost/day", "Strafkosten")),
        *((it, "4 9", "--column weight=") for it in ("Multa", "Kara", "Штраф", "Ceza", "延期罚金", "비용")),
        ("Revenue", "$4 $9", "--column weight=Revenue"),
        *((it, "M1 M2", "--only .*=M1") for it in ("Machine", "line_id", "Work Center", "Maschinen-Nr.", "Máquina")),
        *(
            (it, "1 2", "--only .*=1")
            for it in ("Production line", "Linha de produção", "Станок", "设备编号", "설비", "Makine")
        ),
        ("Setup before the run", "4 9", "--column setup="),
        ("Due (shifts)", "4 9", "--unit due=UNIT"),
        ("Release (AT)", "4 9", "--unit release=UNIT"),
        ("Waga", "4 9", "--column weight=Waga"),
        ("Ship date", "4 9", "--column due='Ship date'"),
    ],
)
def test_what_could_change_the_schedule_gets_a_warning_with_its_flag(header, cells, flag):
    first, second = cells.split()
    with pytest.warns(OneMachineWarning, match=flag):
        jobs = table(f"job,duration,{header}", f"A,1,{first}", f"B,2,{second}")
    assert (jobs.duration.tolist(), jobs.weight.tolist()) == ([1, 2], [1, 1])


@pytest.mark.parametrize(
    "column", ["Machine M1 m1", "Machine hours 1 2", "Cost centre North South", "Quantity 4 9", "Due (dj) 4 9"]
)
def test_other_columns_get_none(column):
    header, first, second = column.rsplit(" ", 2)
    with warnings.catch_warnings(action="error"):
        assert len(table(f"job,duration,{header}", f"A,1,{first}", f"B,2,{second}")) == 2


def test_only_some_rows():
    rows = "job,Line,p", "A,L1,1", "A,L2,bad", "B,l1,3", "C,L3,4"
    assert table(*rows, only={"line": "L1"}).duration.tolist() == [1, 3]
    assert table(*rows, only={"#2": ["L1", "L3"]}).names == ("A", "B", "C")
    with pytest.raises(InputError, match="row 3, column C"):
        table(*rows, only={"Line": "L2"})
    with pytest.raises(InputError, match="unknown value 'X'; choose from"):
        table(*rows, only={"Line": "X"})


def test_the_unit_of_one_field():
    jobs = table("p (Ud),r,due (h)", "3,30,2", units={"duration": "h", "release": "min", "due date": "days"})
    assert (jobs.clock.unit, jobs.release.tolist(), jobs.due.tolist()) == ("hours", [0.5], [48])
    with pytest.raises(InputError, match="no column is read as due"):
        table("p", "3", units={"due": "days"})


@pytest.mark.parametrize(("due_at", "hour"), [("17:00", 17), ("24:00", 24), ("5 pm", 17), (time(6, 30), 6.5), (0, 0)])
def test_the_hour_of_a_due_date(due_at, hour):
    rows = "p (h),due,deadline", "1,2027-03-15,16.03.2027", "1,2027-03-15 00:00,2027-03-15 09:00"
    jobs = table(*rows, start="2027-03-15", due_at=due_at)
    assert (jobs.due.tolist(), jobs.deadline.tolist()) == ([hour, 0], [24 + hour, 9])


def test_a_due_date_without_an_hour_means_midnight_aloud():
    with pytest.warns(OneMachineWarning, match="--due-at"):
        assert table("p (h),due", "1,2027-03-16", start="2027-03-15").due.tolist() == [24]
    with pytest.raises(InputError, match="--due-at must be a time of day"):
        table("p", "1", due_at="25:00")


def test_day_numbers_under_a_dates_header():
    jobs = table("p (min),Release date,Due date", "5,46461.25,46462", due_at="12:00")
    assert (jobs.clock.start, jobs.due.tolist()) == (datetime(2027, 3, 15, 6), [30 * 60])
    assert table("p (s),due (s)", "5,46461").due.tolist() == [46461]


def test_many_errors_of_one_kind_are_one_line():
    with pytest.raises(InputError) as caught:
        table("job,p,w", *(f"J{job},tbd {job},1" for job in range(300)), "K,1,-1")
    first, second = (line for line in str(caught.value).splitlines() if line.startswith("  "))
    assert "row 2, column B" in first
    assert "299 more" in first
    assert "row 302, column C" in second


def test_an_objective_without_due_dates_names_the_column_that_could_serve():
    with pytest.raises(InputError, match=r"--column due=Frist$"):
        solve(table("p,Frist", "2,5"), objective="weighted_tardiness")
    assert table("p,Frist", "2,5", columns={"due": "Frist"}).due.tolist() == [5]


def test_a_whole_job_never_runs_on_a_holiday_however_late():
    keywords = {"start": "2027-01-02", "holidays": "DE", "whole_jobs": True}
    with pytest.raises(InputError, match=r"'A' \(200\) is longer than every stretch"):
        table("job,p (d)", "A,200", **keywords)
    result = solve(jobs := table("job,p (d)", *(f"{name},110" for name in "ABCD"), **keywords))
    starts = sorted(map(jobs.clock.date_of, result.start_times))  # only the summer is long enough
    assert [(start.year, start.month in (5, 6)) for start in starts] == [(year, True) for year in range(2027, 2031)]
