"""Changeovers for FormM. z_ij = 1 when j runs straight after i; the first job follows i = -1.

    sum over i of z_ij = 1,  sum over j of z_ij <= 1,  z_ij <= x_ij
    s_j = sum over i of (the changeover from i to j) z_ij
    v_j >= sum over i of (the earliest start of j straight after i) z_ij
    sum over i outside F, and j in F, of z_ij >= 1      for each family F

Every z points forward in the linear order x, so there is no cycle, not even one of length 0. The first job can only
follow -1, the second then only the first, and so on: z is the order's neighbours. The third row holds a changeover that
must wait for its job's release. The last only tightens the relaxation: the machine changes to each family at some time.
"""

import numpy as np
import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted
from onemachine.formulations.ordering import x
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.ticks.timing import NOTHING_MOUNTED


def declare(m: Model) -> None:
    m.leaders = pyo.Param(m.jobs, within=pyo.Any, doc="what may run just before j")
    m.links = pyo.Set(dimen=2, initialize=lambda m: [(i, j) for j in m.jobs for i in m.leaders[j]])
    m.link_changeover = pyo.Param(m.links)
    m.link_start = pyo.Param(m.links)
    m.z = pyo.Var(m.links, within=pyo.Binary, initialize=hinted(lambda m, i, j: int(m.previous_hint[j] == i)))
    m.one_before = pyo.Constraint(m.jobs, rule=lambda m, j: sum(m.z[i, j] for i in m.leaders[j]) == 1)
    m.leading = pyo.Set(initialize=lambda m: sorted({i for i, _ in m.links}))
    m.one_after = pyo.Constraint(m.leading, rule=lambda m, i: sum(m.z[i, j] for j in m.jobs if (i, j) in m.links) <= 1)
    m.forward = pyo.Constraint(
        m.links, rule=lambda m, i, j: m.z[i, j] <= x(m, i, j) if i in m.rivals[j] else pyo.Constraint.Skip
    )
    m.changing = pyo.Constraint(m.jobs, rule=lambda m, j: m.changeover[j] == by_leader(m, m.link_changeover, j))
    m.after_leader = pyo.Constraint(m.jobs, rule=lambda m, j: m.v[j] >= by_leader(m, m.link_start, j))
    m.families = pyo.Set(initialize=lambda m: sorted(set(m.family.values())))
    m.entered = pyo.Constraint(m.families, rule=entered)


def by_leader(m: Model, quantity: pyo.Param, j: int) -> Expression:
    return sum(quantity[i, j] * m.z[i, j] for i in m.leaders[j])


def entered(m: Model, family: int) -> Expression:
    members = {j for j in m.jobs if m.family[j] == family}
    return sum(m.z[i, j] for j in sorted(members) for i in m.leaders[j] if i not in members) >= 1


def data(scope: Scope, units: Units) -> Data:
    problem, machine = scope.problem, scope.problem.machine
    links = [(i, j) for j, leaders in enumerate(scope.leaders) for i in leaders]
    earlier, later = np.array(links).T
    changeover = machine.changeover[np.append(problem.family, NOTHING_MOUNTED)[earlier], problem.family[later]]
    free = np.append(scope.working_release + problem.duration, 0)[earlier]
    start = np.maximum(np.maximum(free, scope.changeover_release[later]) + changeover, scope.working_release[later])
    return {
        "leaders": by_job(scope.leaders),
        "link_changeover": dict(zip(links, units.times(changeover), strict=True)),
        "link_start": dict(zip(links, units.times(start), strict=True)),
    }
