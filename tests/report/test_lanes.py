"""The lanes: where work lands in them, and the pictures that show them."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import combinations, pairwise
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from onemachine import Calendar, Changeovers, Instance, Job, OutputError, generate, plot, solve, write
from onemachine.report.colours import family_colours
from onemachine.report.lanes import Layout
from onemachine.report.schedule import Schedule
from reference import changeover, random_machine
from report.dated import dated

BERLIN = ZoneInfo("Europe/Berlin")


def weekdays(*shifts):
    return Calendar([(24 * day + start, 24 * day + end) for day in range(5) for start, end in shifts], 168)


def lanes_of(result):
    """Return each lane's pieces as text, or why it has none."""
    layout = Layout(Schedule(result))

    def words(piece):
        start, end = layout.clock_times(piece)
        return f"{'~' if piece.is_changeover else layout.label(piece)} {start:%H:%M}-{end:%H:%M}"

    return {lane.name: ", ".join(map(words, lane.pieces)) or lane.emptiness for lane in layout.lanes}


def order_book(size):
    book = generate("order-book", size)
    jobs = [replace(job, name=f"PL-{job.name}") for job in sorted(book, key=lambda job: job.release)]
    return dated(jobs, unit="minutes", changeovers=book.changeovers, calendar=book.calendar)


def test_work_is_cut_at_breaks_and_the_weekend_takes_no_lane():
    jobs = [Job("A", 7.5, release=96), Job("B", 9)]
    result = dated(
        [replace(job, release=96) for job in jobs],
        changeovers=Changeovers(default=1),
        calendar=weekdays((6, 14), (14.5, 22)),
    )
    assert lanes_of(result) == {
        "Fri 19 Mar": "A 06:00-13:30, ~ 13:30-14:00, ~ 14:30-15:00, B » 15:00-22:00",
        "Sat 20 Mar to Sun 21 Mar": "closed",
        "Mon 22 Mar": "» B 06:00-08:00",
    }


@pytest.mark.parametrize(
    ("calendar", "lanes"),
    [
        (weekdays((22, 30)), {"Mon 15 Mar": "A » 22:00-06:00", "Tue 16 Mar": "» A 22:00-00:00"}),
        (weekdays((6, 30)), {"Mon 15 Mar": "A 20:00-06:00"}),
        (weekdays((16, 24)), {"Mon 15 Mar": "A » 20:00-00:00", "Tue 16 Mar": "» A 16:00-22:00"}),
        (Calendar(breaks=[(8, 13)]), {"Mon 15 Mar": "A » 20:00-00:00", "Tue 16 Mar": "» A 00:00-06:00"}),
    ],
)
def test_a_night_shift_stays_in_one_lane(calendar, lanes):
    assert lanes_of(dated([Job("A", 10, release=20)], calendar=calendar)) == lanes


@pytest.mark.parametrize(
    ("day", "pieces"),
    [
        (datetime(2027, 3, 28), "A 00:00-03:45, B 03:45-04:15, C 04:15-06:15"),
        (datetime(2027, 10, 31), "A 00:00-02:45, B 02:45-02:15, C 02:15-04:15"),
    ],
)
def test_lanes_follow_the_local_clock_when_it_changes(day, pieces):
    result = dated([Job("A", 2.75), Job("B", 0.5), Job("C", 2)], day.replace(tzinfo=BERLIN))
    assert list(lanes_of(result).values()) == [pieces]
    layout = Layout(Schedule(result))
    assert all(piece.left < piece.right for piece in layout.lanes[0].pieces)
    assert layout.ruler.lane_note(0) == "clocks change"


def test_a_delayed_job_is_drawn_at_its_own_times():
    result = dated([Job("A", 1), Job("B", 2)], changeovers=Changeovers(default=1))
    assert lanes_of(replace(result, start_times=(0, 77), end_times=(1, 79))) == {
        "Mon 15 Mar": "A 00:00-01:00, ~ 01:00-02:00",
        "Tue 16 Mar to Wed 17 Mar": "no work",
        "Thu 18 Mar": "B 05:00-07:00",
    }


def test_a_picture_splits_a_crowded_day_so_that_names_fit():
    result = dated([Job(f"J{number}", 1) for number in range(90)], unit="minutes")
    texts = {text.get_text() for text in plot(result, Figure(figsize=(13, 3)).add_subplot(), chart="auto").texts}
    assert texts >= {*result.instance.names, "Mon 15 Mar\n00:00", "Mon 15 Mar\n00:30", "Mon 15 Mar\n01:00"}


def test_jobs_of_many_days_get_lanes_of_weeks():
    layout = Layout(Schedule(dated([Job(name, 4) for name in "ABCDEFG"], datetime(2027, 3, 17), "days")))
    assert [lane.name for lane in layout.lanes] == ["Mon 15 Mar", "Mon 29 Mar", "Mon 12 Apr"]


@pytest.mark.parametrize("seed", range(60))
def test_the_pieces_add_up_to_each_job_and_changeover_and_never_overlap(seed):
    instance = random_machine(seed, 15, zeros=True)
    machine = {"changeovers": instance.changeovers, "calendar": instance.calendar}
    jobs = [replace(job, after=()) for job in instance]
    result = dated(jobs, **machine) if seed % 2 else solve(instance, time_limit=0)
    if result.order is None:
        assert instance.calendar.period is None  # it ends too soon
        return
    layout = Layout(Schedule(result))
    lengths = {(place, kind): 0 for place in range(15) for kind in (False, True)}
    for lane in layout.lanes:
        spans = [(piece.left, piece.right) for piece in lane.pieces if piece.left < piece.right]
        assert all(one[1] <= other[0] + 1e-9 for one, other in pairwise(sorted(spans + lane.closed)))
        for piece in lane.pieces:
            assert layout.left - 1e-9 <= piece.left <= piece.right <= layout.right + 1e-9
            lengths[piece.job, piece.is_changeover] += piece.right - piece.left
    for place, (before, job) in enumerate(pairwise([None, *result.order])):
        assert lengths[place, False] == pytest.approx(instance.duration[job])
        assert lengths[place, True] == pytest.approx(float(changeover(instance, before, job)))


def test_which_chart_is_drawn():
    def has_rows(result, chart="auto"):
        return bool(plot(result, Figure().add_subplot(), chart=chart).get_yticklabels())

    few, many = (solve(generate("uniform", size), time_limit=0) for size in (60, 61))
    with_dates = dated([Job("A", 1)])
    assert [has_rows(few), has_rows(many), has_rows(with_dates)] == [True, False, False]
    assert [has_rows(few, chart="lanes"), has_rows(with_dates, chart="gantt")] == [False, True]
    assert plot(with_dates, Figure().add_subplot()).get_yticklabels()  # programs draw on these axes by date
    with pytest.raises(OutputError, match="gantt"):
        plot(few, chart="gant")


def test_nearly_every_job_is_named_and_no_names_collide():
    result, figure = order_book(60), Figure(figsize=(14, 8))
    ax = plot(result, figure.add_subplot(), chart="auto")
    figure.draw_without_rendering()
    names = [text for text in ax.texts if "PL-" in text.get_text()]
    assert len({text.get_text().strip("» ") for text in names} & set(result.instance.names)) >= 58
    assert not any(one.overlaps(other) for one, other in combinations([it.get_window_extent() for it in names], 2))
    (late,) = (bars for bars in ax.collections if bars.get_label() == "late")
    assert (
        len(late.get_paths())
        >= sum(end > job.due for end, job in zip(result.end_times, result.instance, strict=True))
        > 0
    )


def test_names_and_families_stay_text(tmp_path):
    texts = ["$x^2$ \\oops$", "</svg><b>", "_hidden"]
    write(dated(Job(f"J{text}", 2, family=text) for text in texts), tmp_path / "plan.svg")
    found = {node.text for node in ElementTree.parse(tmp_path / "plan.svg").iterfind(".//{*}text")}
    assert found >= {*texts, *(f"J{text}" for text in texts)}


def test_a_pdf_has_as_many_pages_as_it_needs(tmp_path):
    write(dated(Job(str(day), 24) for day in range(30)), tmp_path / "plan.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "plan.pdf").read_bytes())) == 3


def test_families_have_colours_of_their_own_and_red_is_red():
    assert len(set(family_colours(range(50)).values())) == 51
    colours = family_colours(["Signal Red", "BLUE", "BLUE"])
    assert [max(range(3), key=to_rgb(colours[family]).__getitem__) for family in ("Signal Red", "BLUE")] == [0, 2]


@pytest.mark.parametrize("jobs", [[Job("A", 0)], [Job("", 1e-9, release=-5)], [Job("A", 1), Job("B", 1, release=1e12)]])
def test_odd_plans_are_drawn(jobs):
    ax = plot(solve(Instance(jobs)), Figure().add_subplot(), chart="lanes")
    assert len(ax.collections[0].get_paths()) == len(jobs)
