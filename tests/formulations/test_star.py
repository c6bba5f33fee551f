"""The three propositions behind Form*, and its theorem, on the model that is really built."""

import pyomo.core as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import milp

from onemachine import Instance, build_model
from onemachine.formulations.ordering import x
from onemachine.formulations.star import R
from onemachine.mip.matrix import extract
from reference import score


@st.composite
def fixed_orders(draw):
    """A model with x fixed to an order, the order, and its earliest starts. Releases tie often, and start at 0."""
    size = draw(st.integers(2, 7))
    duration = draw(st.lists(st.integers(1, 4), min_size=size, max_size=size))
    release = draw(st.lists(st.sampled_from([0, 0, 1, 4, 4, 9, 15]), min_size=size, max_size=size))
    instance = Instance.from_arrays(duration, [date - min(release) for date in release])
    order = draw(st.permutations(range(size)))
    model = build_model(instance, form="star")
    for i, j in model.x:
        model.x[i, j].fix(int(order.index(i) < order.index(j)))
    return model, order, score(instance, order)[1]


@given(fixed_orders())
def test_the_row_of_the_job_that_opens_a_run_gives_the_earliest_start(case):
    m, order, starts = case
    opener = order[0]
    for j in order:
        if starts[j] == m.r[j]:
            opener = j
        else:
            assert pyo.value(R(m, opener, j)) == starts[j]


@given(fixed_orders())
def test_the_own_row_of_a_job_that_starts_at_its_release_gives_that_release(case):
    m, order, starts = case
    for j in (j for j in order if starts[j] == m.r[j]):
        assert pyo.value(R(m, j, j)) == m.r[j]


@given(fixed_orders())
def test_no_row_asks_for_more_than_the_earliest_start(case):
    m, order, starts = case
    assert all(pyo.value(R(m, i, j)) <= starts[j] for i in order for j in order)


@given(fixed_orders())
def test_the_regrouped_rows_are_the_published_ones(case):
    m, order, _ = case
    for i in order:
        for j in order:
            others = [k for k in order if k != j]
            earlier = sum(m.p[k] * (x(m, i, k) + x(m, k, j) - 1) for k in others if m.number[k] < m.number[i])
            later = sum(m.p[k] * x(m, k, j) for k in others if m.number[k] >= m.number[i])
            assert pyo.value(R(m, i, j)) == pyo.value(m.r[i] * x(m, i, j) + earlier + later)


@given(fixed_orders())
def test_with_x_fixed_the_lp_gives_the_earliest_schedule(case):
    model, order, starts = case
    matrix, variables = extract(model)
    rows = (matrix.rows, matrix.row_lower, matrix.row_upper)
    answer = milp(matrix.cost, bounds=(matrix.lower, matrix.upper), constraints=rows)
    assert [variable.name for variable in variables] == [f"t[{j}]" for j in range(len(order))]
    assert list(answer.x) == pytest.approx(starts)
    assert model.order() == tuple(order)
