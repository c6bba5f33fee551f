"""The benchmark that switches parts off must keep up with their names."""

import math
import re
from pathlib import Path
from unittest.mock import patch

import pytest
from scipy.optimize import linear_sum_assignment as assign


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")


def test_every_switch_has_its_target():
    from switches import SWITCHES

    for switch in SWITCHES:
        for target, replacement in switch.patches.items():
            with patch(f"onemachine.algorithms.{target}", replacement) as patched:
                assert patched is replacement
        assert re.compile(switch.cases)


def test_a_part_that_is_switched_off_does_not_run(monkeypatch):
    import ablation
    from switches import SWITCHES

    calls = []
    monkeypatch.setattr("scipy.optimize.linear_sum_assignment", lambda costs: calls.append(1) or assign(costs))
    switch = next(switch for switch in SWITCHES if switch.name == "Assignment")._replace(cases="^equally_long-100$")
    row = dict(zip(ablation.HEADER, ablation.Bench(None, math.inf).row_of(switch), strict=True))
    assert [row[name] for name in ("Cases", "Proved, on", "Proved, off", "Cost")] == [1, 1, 1, "+0.00%"]
    assert 1 <= len(calls) <= 2  # the run with it on, and perhaps the one before that loads the kernels
