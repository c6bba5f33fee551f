"""Random order books of a slightly overloaded line, in minutes from Monday 00:00."""

import math
from random import Random

from onemachine.problem.calendar import Calendar
from onemachine.problem.changeovers import Changeovers
from onemachine.problem.instance import Instance

HOUR, DAY, WEEK = 60, 24 * 60, 7 * 24 * 60
SHIFTS = ((6 * HOUR, 14 * HOUR), (14 * HOUR + 30, 22 * HOUR))
DISPATCH_TIMES = (10 * HOUR, 14 * HOUR, 18 * HOUR)
SHORTEST, MEDIAN, LONGEST = 10, 90, 420  # the longest still fits either shift
BACKLOG = 0.2  # the share of orders that is waiting on the first day
ARRIVAL_SPAN = 0.75  # the others arrive within this share of the days that all the work takes
USUAL_CHANGEOVER = 20
MOST_FAMILIES = 50
MOST_DAYS_TO_DELIVER = 3


def order_book(size: int, random: Random, *, shifts: bool, whole_jobs: bool, changeovers: bool) -> Instance:
    """Durations and weights are drawn first, so that one seed gives the same ones on every kind of machine."""
    duration = [min(max(round(MEDIAN * random.lognormvariate(0, 0.7)), SHORTEST), LONGEST) for _ in range(size)]
    weight = random.choices((1, 2, 5), (5, 3, 2), k=size)

    workdays, daily_minutes = (5, sum(end - start for start, end in SHIFTS)) if shifts else (7, DAY)
    work = sum(duration) + USUAL_CHANGEOVER * size * changeovers
    days = math.ceil(ARRIVAL_SPAN * work / daily_minutes)

    def midnight(workday: int) -> int:
        return workday // workdays * WEEK + workday % workdays * DAY

    arrival = [0 if random.random() < BACKLOG else random.randrange(days) for _ in range(size)]
    most_days = min(days // 3, MOST_DAYS_TO_DELIVER)
    release = [midnight(day) + SHIFTS[0][0] for day in arrival]
    due = [midnight(day + random.randint(0, most_days)) + random.choice(DISPATCH_TIMES) for day in arrival]
    week = [(midnight(day) + start, midnight(day) + end) for day in range(workdays) for start, end in SHIFTS]
    calendar = Calendar(week, WEEK, resumable=not whole_jobs) if shifts else None
    family, times = _products(size, random) if changeovers else (None, None)
    return Instance.from_arrays(duration, release, weight, due, family=family, changeovers=times, calendar=calendar)


def _products(size: int, random: Random) -> tuple[list[int], Changeovers]:
    """A few families get most of the orders. As with paint, going darker is quick, and going lighter takes a wash."""
    count = min(max(round(math.sqrt(size)), 2), MOST_FAMILIES)
    family = random.choices(range(count), [1 / (rank + 1) for rank in range(count)], k=size)
    shades = random.sample(range(count), count)

    def time(before: int, after: int) -> int:
        return 0 if before == after else random.randrange(10, 31, 5) if before < after else random.randrange(30, 91, 5)

    times = [[time(before, after) for after in shades] for before in shades]
    return family, Changeovers(times, mounted=random.randrange(count))
