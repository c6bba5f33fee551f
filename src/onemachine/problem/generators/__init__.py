"""Random instances: two classic families of 1|r_j|sum w_jC_j, and order books."""

from random import Random

from onemachine.problem.checks import checked_flag
from onemachine.problem.errors import InputError, unknown_name
from onemachine.problem.generators.order_books import order_book
from onemachine.problem.instance import Instance

FAMILIES = ("uniform", "hariri-potts", "order-book")


def generate(
    family: str,
    size: int,
    *,
    seed: int = 0,
    spread: float = 0.6,
    longest: int = 100,
    shifts: bool = True,
    whole_jobs: bool = False,
    changeovers: bool = True,
) -> Instance:
    """Draw `size` jobs of a family. The same arguments always give the same instance.

    Parameters
    ----------
    family
        "uniform": releases in 0..size - 1, weights and durations in 1..size - 1.
        "hariri-potts": durations in 1..`longest`, weights in 1..10, and releases between 0 and `spread` times the
        expected total duration. The literature calls `spread` R; it is hardest near 0.6.
        "order-book": a slightly overloaded line with daily releases and due dates, in minutes from Monday 00:00.
    shifts, whole_jobs, changeovers
        For an order book: two shifts on five days; jobs that may not pause; families with times between them.
    """
    if family not in FAMILIES:
        raise InputError(unknown_name("family", family, FAMILIES))
    if not (1 <= size <= 10**7 and 1 <= longest <= 10**12):
        raise InputError(f"size must be from 1 to 10^7 and longest from 1 to 10^12, not {size} and {longest}")
    if not 0 <= spread <= 1e6:
        raise InputError(f"spread must be from 0 to a million, not {spread}")
    random = Random(seed)
    machine = {"shifts": shifts, "whole_jobs": whole_jobs, "changeovers": changeovers}
    machine = {name: checked_flag(name, value) for name, value in machine.items()}
    if family == "order-book":
        if whole_jobs and not shifts:
            raise InputError("whole jobs need shifts: without them, no job ever pauses")
        return order_book(size, random, **machine)
    if whole_jobs:
        raise InputError(f"whole jobs apply only to order-book: {family} has no shifts")

    def draw(low: int, high: int) -> list[int]:
        return [random.randint(low, max(low, high)) for _ in range(size)]

    if family == "uniform":
        release, weight, duration = sorted(draw(0, size - 1)), draw(1, size - 1), draw(1, size - 1)
    else:
        duration, weight, release = draw(1, longest), draw(1, 10), draw(0, int((longest + 1) / 2 * size * spread))
    return Instance.from_arrays(duration, release, weight)
