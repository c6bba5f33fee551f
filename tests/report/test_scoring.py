import pytest
from hypothesis import given
from hypothesis import strategies as st

from onemachine.io.plans import Plan
from onemachine.problem.objectives import Objective
from onemachine.report.scoring import verify
from reference import instances, score


@pytest.mark.parametrize("objective", list(Objective))
@given(instance=instances(), data=st.data())
def test_verdicts_agree_with_the_reference(objective, instance, data):
    order = data.draw(st.permutations(range(len(instance))))
    names, expected = [instance.names[job] for job in order], score(instance, order, objective)
    if expected is None:
        assert verify(instance, Plan(names), objective).violations
        return
    starts = [float(expected[1][job]) for job in order]
    for plan in (Plan(names), Plan(names, starts)):
        assert verify(instance, plan, objective) == ([], order, pytest.approx(float(expected[0])))
