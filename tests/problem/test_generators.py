import numpy as np
import pytest

from onemachine import InputError, generate, solve
from reference import assert_solved

MACHINES = [{}, {"whole_jobs": True}, {"changeovers": False}, {"shifts": False}]


@pytest.mark.parametrize(
    ("family", "columns"),
    [
        ("uniform", [[1, 4, 1, 4, 4], [0, 0, 1, 2, 4], [4, 4, 4, 4, 2]]),
        ("hariri-potts", [[18, 73, 98, 9, 33], [53, 24, 124, 7, 99], [2, 8, 8, 8, 7]]),
    ],
)
def test_the_released_families_give_what_they_gave(family, columns):
    jobs = generate(family, 5, seed=1)
    assert [jobs.duration.tolist(), jobs.release.tolist(), jobs.weight.tolist()] == columns


@pytest.mark.parametrize("machine", MACHINES)
def test_an_order_book_is_repeatable_and_has_the_machine_asked_for(machine):
    book = generate("order-book", 5, seed=2, **machine)
    assert book == generate("order-book", 5, seed=2, **machine) != generate("order-book", 5, seed=3, **machine)
    assert (book.changeovers is not None) == machine.get("changeovers", True)
    assert (book.calendar is not None) == machine.get("shifts", True)
    assert bool(book.calendar and not book.calendar.resumable) == machine.get("whole_jobs", False)
    assert_solved(book, solve(book, objective="weighted_tardiness"), "weighted_tardiness")


def test_orders_arrive_on_weekday_mornings_faster_than_the_line_works():
    book = generate("order-book", 1000, whole_jobs=True)
    days, minutes = np.divmod(book.release, 1440)
    assert (set(minutes), set(days % 7), (book.due > book.release).all()) == ({360}, set(range(5)), True)
    assert 1 < book.duration.sum() / (len(set(days)) * 930) < 1.4


@pytest.mark.parametrize(("family", "machine"), [("uniform", {}), ("order-book", {"shifts": False})])
def test_whole_jobs_need_shifts(family, machine):
    with pytest.raises(InputError, match=r"whole jobs.*shifts"):
        generate(family, 5, whole_jobs=True, **machine)
