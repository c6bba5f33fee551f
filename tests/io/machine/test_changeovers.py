"""Changeover tables, and how they meet the jobs' families."""

import io
from itertools import permutations

import pandas as pd
import polars as pl
import pytest

from onemachine import Changeovers, InputError, OneMachineWarning, read, solve

ORDERS = "Order,Customer,Colour,Duration (min)\nA,Acme,Oak,30\nB,Acme,Ash,45\nC,Best,Elm,20\nD,Best,OAK,10\n"
TIMES = {("Oak", "Ash"): 6, ("Oak", "Elm"): 30, ("Ash", "Oak"): 45, ("Ash", "Elm"): 15}
TIMES |= {("Elm", "Oak"): 90, ("Elm", "Ash"): 60}
BODY = "Oak,,6,30\nAsh,45,,15\nElm,90,60,\n"
GRID = "From / to (min),Oak,Ash,Elm\n" + BODY


def pairs(line):
    return "".join(line.format(*pair, time, time / 60) + "\n" for pair, time in TIMES.items())


def parse(changeovers, orders=ORDERS, **keywords):
    source = io.StringIO(changeovers) if isinstance(changeovers, str) else changeovers
    return read(io.StringIO(orders), changeovers=source, **keywords)


def times_of(jobs):
    return {pair: jobs.changeovers.times[pair] for pair in permutations(dict.fromkeys(jobs.family), 2)}


@pytest.mark.parametrize(
    "table",
    [
        GRID,
        GRID.lower(),
        "min,Oak,Ash,Elm\n" + GRID,
        "Cleaning in minutes\n\n,Oak,Ash,Elm\n\n" + BODY,
        "Minutes,,To,,\n,,Oak,Ash,Elm\n,,W1,W2,W3\nFrom,Oak,0,6,30\n,Ash,45,0,15\n,Elm,90,60,0\n",
        "min,,1,2,3\n,,Oak,Ash,Elm\n1,Oak,x,6,30\n2,Ash,45,x,15\n3,Elm,90,60,x\n",
        "Wood,Code,W1,W2,W3\n,,min,min,min\nOak,W1,-,6,30\nAsh,W2,45,-,15\nElm,W3,90,60,-\n",
        "From,To (min),,\n,Oak,Ash,Elm\n" + BODY,
        "From,To,,\nmin,Oak,Ash,Elm\n" + BODY,
        "To \\ from (min),Oak,Ash,Elm\nOak,,45,90\nAsh,6,,60\nElm,30,15,\n",
        "To → / From ↓ (min),Oak,Ash,Elm\n" + BODY,
        "min,Elm,Oak,Yew,Ash,Mean\nOak,30,,?,6,18\nAsh,15,45,,,30\nElm,,90,,60,75\nYew,tbd,,,,\nTotal,45,135,,66,\n",
        "Rüstzeit (Std.);Oak;Ash;Elm\nOak;0;0,1;0,5\nAsh;0,75;0;0,25\nElm;1,5;1;0\n",
        ",Oak,Ash,Elm\nOak,,6 min,0:30\nAsh,0:45,,15min\nElm,1h30,1 h,\n",
        "Oak,Ash,Elm\nOak,0,6 min,30 min\nAsh,45 min,0,15 min\nElm,90 min,60 min,0\n",
        "Oak,Ash,Elm\n0,0:06,0:30\n0:45,0,0:15\n1:30,1:00,0\n",
        "min,to Oak,to Ash,to Elm\nfrom Oak,,6,30\nfrom Ash,45,,15\nfrom Elm,90,60,\n",
        "Setup to,Setup from,Setup time (min)\n" + pairs("{1},{0},{2}"),
        "From,To,Minutes\n" + pairs("{0},{1},{2}"),
        "From,To,Time\n,,min\n" + pairs("{0},{1},{2}"),
        "Line 4\nsetup_cost,toProduct,fromProduct,setup_hours\n" + pairs("7,{1},{0},{3}"),
        "Previous,Next,Time,Unit\n" + pairs("{0},{1},{3},h"),
        "From,To,Time to change (min)\n" + pairs("{0},{1},{2}"),
        "Von\tNach\tRüstzeit [min]\n" + pairs("{0}\t{1}\t{2}"),
        "切替前,切替後,段取時間(分)\n" + pairs("{0},{1},{2}"),
        "Wood 1,Wood 2,min\n" + pairs("{0},{1},{2}"),
        pairs("{0},{1},{2} min"),
        "From,To,min\nOak,Ash,6\n,Elm,30\nAsh,Oak,45\n,Elm,15\nElm,Oak,90\n,Ash,60\n",
        "From,To,min\nOak,Ash,6\nAsh,Oak,45\nAsh,Elm,15\nElm,any,60\n*,Oak,90\n*,*,30\n",
        pd.DataFrame([(*pair, time) for pair, time in TIMES.items()], columns=["from", "to", "minutes"]),
        pd.read_csv(io.StringIO(GRID), index_col=0),
        pl.read_csv(io.StringIO(GRID)),
        TIMES,
        Changeovers(TIMES),
    ],
    ids=lambda table: table[:30] if isinstance(table, str) else type(table).__name__,
)
def test_layouts(table):
    jobs = parse(table)
    assert jobs.family == ("Oak", "Ash", "Elm", "Oak")
    assert times_of(jobs) == TIMES


def test_notes_say_how_the_table_was_read():
    jobs = parse(GRID, mounted="elm")
    assert "'Colour' as family" in jobs.notes[0]
    assert "from each row to each column, in minutes, matched to 'Colour'; 'Elm' is mounted" in jobs.notes[-1]
    assert solve(jobs, objective="changeover_time").objective == 90 + 6


def test_times_are_converted_to_the_jobs_unit():
    jobs = parse(GRID, unit="hours")
    assert times_of(jobs) == {pair: time / 60 for pair, time in TIMES.items()}


def test_a_start_row_gives_the_first_changeover():
    assert parse(GRID + "Start,5,7,9\n").changeovers.first == {"Oak": 5, "Ash": 7, "Elm": 9}


def test_one_time_for_each_family():
    setups = {"Oak": 5, "Ash": 6, "Elm": 7}
    assert times_of(parse("Wood,Setup (min)\nOak,5\nAsh,6\nElm,7\n")) == {pair: setups[pair[1]] for pair in TIMES}


def test_numbered_families_in_any_order():
    orders = "job,p,priority,family\nA,1,1,2\nB,1,2,1\nC,1,3,3\n"
    frame = pd.DataFrame([[3, 2, 0], [0, 2, 3], [1, 0, 3]], index=[3, 1, 2], columns=[1, 2, 3])
    jobs = parse(frame, orders, columns={"weight": None})
    assert jobs.family == ("2", "1", "3")
    assert [times_of(jobs)[pair] for pair in (("3", "1"), ("1", "2"), ("2", "1"))] == [3, 2, 1]


def test_times_from_job_to_job():
    jobs = parse(",A,B\nA,0,4\nB,1,0\n", "job,p\nA,1\nB,2\n")
    assert solve(jobs, objective="makespan").objective == 4


def test_one_letter_families_without_a_header():
    jobs = parse("A,B,1\nA,C,2\nB,A,3\nB,C,4\nC,A,5\nC,B,6\n", "job,p\nA,1\nB,1\nC,1\n")
    assert list(times_of(jobs).values()) == [1, 2, 3, 4, 5, 6]


def test_repeated_products_are_families_and_not_names():
    jobs = parse(GRID, "Product,Duration (min)\nOak,1\nAsh,2\nOak,3\n")
    assert (jobs.names, jobs.family) == (("1", "2", "3"), ("Oak", "Ash", "Oak"))


def test_times_without_a_unit():
    bare = ",Oak,Ash,Elm\n" + BODY
    with pytest.warns(OneMachineWarning, match="read in minutes.*--unit changeovers=UNIT"):
        assert times_of(parse(bare)) == TIMES
    assert times_of(parse(bare, units={"changeovers": "h"}))["Oak", "Ash"] == 360


def test_the_user_settles_which_column():
    orders = "job,Duration (min),Core,Veneer\nA,1,Oak,Ash\nB,1,Elm,Oak\n"
    with pytest.raises(InputError, match="--column family=Core or --column family=Veneer"):
        parse(GRID, orders)
    assert parse(GRID, orders, columns={"family": "Veneer"}).family == ("Ash", "Oak")
    table = "from,to,planned (min),actual (min)\n" + pairs("{0},{1},{2},1")
    with pytest.raises(InputError, match="--column changeovers=HEADER"):
        parse(table)
    assert times_of(parse(table, columns={"changeovers": "planned (min)"})) == TIMES


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (GRID.replace("45", ""), {}, "no time from 'Ash' to 'Oak'"),
        (GRID.replace("45", "soon"), {}, "row 3, column B: 'soon' is not a number"),
        (GRID.replace("45", "-45"), {}, "row 3, column B: '-45' must be zero or more"),
        (GRID.replace("45", "0:45"), {}, "may be h:mm or m:ss"),
        (GRID.replace("Elm", "Elms"), {}, "unknown family 'Elm'; did you mean 'Elms'"),
        (GRID, {"mounted": "Yew"}, "--mounted: unknown family 'Yew'"),
        (GRID, {"orders": "job,p,family\nA,1,Oak\n"}, "durations have none; give theirs with --unit"),
        (GRID, {"orders": "job,p (min)\nA,1\n"}, "--column family=HEADER"),
        (GRID, {"orders": ORDERS + "E,Best,,5\n"}, r"row 6, column C \(Colour\): the job has no family"),
        ("from,to,min\n" + pairs("{0},{1},{2}") + "oak,ash,7\n", {}, "row 8, column C: a second, different time"),
        ("some,words\n", {}, "expected a grid"),
        ("from,to,min\n", {}, "expected a grid"),
        (None, {"mounted": "Oak"}, "--mounted needs"),
    ],
)
def test_refusals(table, keywords, message):
    with pytest.raises(InputError, match=message):
        parse(table, **keywords)


def test_unused_columns_get_a_note():
    jobs = parse(None, "job,p,Product family,Changeover\nA,1,Oak,yes\n")
    assert jobs.family == (None,)
    assert [note.split(" is not used")[0] for note in jobs.notes if "--changeovers" in note] == [
        "'Product family'",
        "'Changeover'",
    ]
