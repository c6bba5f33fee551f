import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from onemachine import InputError, Instance, Job, generate, solve


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        ([], ["no jobs"]),
        ([Job("A", 1), Job("B", -1)], ["'B'", "duration", "zero or more"]),
        ([Job("A", -2)], ["'A'", "duration", "-2"]),
        ([Job("A", math.nan)], ["'A'", "duration", "nan"]),
        ([Job("A", None)], ["'A'", "duration", "None"]),
        ([Job("A", "3")], ["'A'", "duration", "'3'"]),
        ([Job("A", True)], ["'A'", "duration", "True"]),
        ([Job("A", 10**30)], ["'A'", "duration", "within"]),
        ([Job("A", 1, release=math.inf)], ["'A'", "release", "finite"]),
        ([Job("A", 1, weight=-1)], ["'A'", "weight", "zero or more"]),
        ([Job("A", 1, due=math.nan)], ["'A'", "due"]),
        ([Job("A", 1), Job("A", 2)], ["'A'", "duplicate"]),
        ([Job("Shaft", 1), Job("B", 1, after=["Shatf"])], ["'B'", "'Shatf'", "did you mean 'Shaft'"]),
        ([Job("A", 1, after="A")], ["cycle", "'A' -> 'A'"]),
        (
            [Job("X", 1, after="A"), Job("A", 1, after="C"), Job("B", 1, after="A"), Job("C", 1, after="B")],
            ["'A' -> 'B' -> 'C' -> 'A'"],
        ),
        ([("A", 1)], ["jobs[0]", "Job"]),
    ],
)
def test_bad_jobs_are_named_with_the_field(jobs, words):
    with pytest.raises(InputError) as caught:
        Instance(jobs)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize(
    ("arrays", "pattern"),
    [
        ({"duration": [1, 2], "release": [0]}, "release has length 1, but duration has length 2"),
        ({"duration": np.array([1.0, np.nan])}, "job 1: duration"),
        ({"duration": np.ones((2, 2))}, "job 0: duration must be a number"),
        ({"duration": 3}, "duration must be a sequence"),
        ({"duration": [1, 2], "precedences": [(0, 2)]}, r"precedences\[0\]"),
        ({"duration": [1, 2], "precedences": [(0, -1)]}, r"precedences\[0\]"),
        ({"duration": [1, 2], "precedences": [0, 1]}, r"precedences\[0\]"),
    ],
)
def test_bad_arrays_are_named(arrays, pattern):
    with pytest.raises(InputError, match=pattern):
        Instance.from_arrays(**arrays)


def test_any_kind_of_sequence_and_number_serves():
    expected = Instance.from_arrays([0.1, 2], [0, 1], due=[None, 4])
    assert Instance.from_arrays(np.array([0.1, 2], np.float32), range(2), due=(None, np.int8(4))) == expected
    assert (
        Instance.from_arrays([Decimal("0.1"), Fraction(2)], np.arange(2, dtype=np.uint8), due=expected.due) == expected
    )


def test_an_instance_cannot_be_changed_even_through_its_source_or_a_copy():
    duration = np.array([1, 2])
    instance = Instance.from_arrays(duration, due=[3, None])
    duration[0] = 9
    for each in (instance, pickle.loads(pickle.dumps(instance))):
        assert each.jobs == (Job("0", 1, due=3), Job("1", 2))
        with pytest.raises(AttributeError):
            each.duration = duration
        for array in (each.duration, each.due):
            with pytest.raises(ValueError, match="read-only"):
                array[1] = 5


def test_an_objective_that_needs_due_dates_says_so():
    with pytest.raises(InputError, match="max_lateness needs due dates"):
        solve(Instance.from_arrays([1, 2]), objective="max_lateness")


def test_the_uniform_family_has_its_published_optimum():
    assert solve(generate("uniform", 10, seed=0)).objective == 1012


def test_the_hariri_potts_family_keeps_its_ranges():
    instance = generate("hariri-potts", 3000, spread=2)
    assert (set(instance.duration), set(instance.weight)) == (set(range(1, 101)), set(range(1, 11)))
    assert 0.99 < instance.release.max() / (50.5 * 3000 * 2) <= 1
    with pytest.raises(InputError, match="spread"):
        generate("hariri-potts", 5, spread=1e308)
