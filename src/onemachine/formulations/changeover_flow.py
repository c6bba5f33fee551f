"""Changeovers for the time-indexed form: the machine is one unit of flow through (mounted family, working tick).

a_fje = 1 when j ends at tick e and follows family f; at first, f = -1. It leaves (f, W(e) - p_j - the changeover) and
arrives at (the family of j, W(e)). idle_fu is what stays at f from tick u to the next at which anything happens there.

    y_je = sum over f of a_fje
    idle_fu = the idle before it + what arrives at (f, u) - what leaves (f, u) >= 0
    s_j = sum over f and e of (the changeover from f to j) a_fje

Each changeover is put just before its job, which changes no end. With whole y, all of the flow passes through every job
in the order of their ends, so each pays the changeover from its neighbour and no triangle inequality is needed. Only
jobs of duration 0 could form a cycle apart from that path, and with them the rows of FormM are added.
"""

from collections import defaultdict

import pyomo.core as pyo

from onemachine.formulations.core import Data, Expression, Model, by_job, hinted
from onemachine.formulations.scope import Scope, Units
from onemachine.problem.ticks.timing import NOTHING_MOUNTED


def declare(m: Model) -> None:
    m.changeover_from = pyo.Param(m.jobs, within=pyo.Any, doc="by the families that may be mounted before j")
    m.moves = pyo.Set(dimen=3)
    m.states = pyo.Set(dimen=2, doc="(f, u), in rising order")
    m.leaving = pyo.Param(m.states, within=pyo.Any, doc="the (j, e) that may leave a state")
    m.arriving = pyo.Param(m.states, within=pyo.Any)
    m.a = pyo.Var(m.moves, bounds=(0, 1), initialize=hinted(hinted_move))
    m.idle_hint = pyo.Param(m.states, initialize=hinted_idle)
    m.idle = pyo.Var(m.states, bounds=(0, 1), initialize=hinted(lambda m, f, u: m.idle_hint[f, u]))
    m.moving = pyo.Constraint(
        m.nodes, rule=lambda m, j, e: m.y[j, e] == sum(m.a[f, j, e] for f in m.changeover_from[j] if (f, j, e) in m.a)
    )
    m.balance = pyo.Constraint(m.states, rule=balance)
    m.flow_changing = pyo.Constraint(m.jobs, rule=changing)


def balance(m: Model, f: int, u: int) -> Expression:
    is_first = (f, u) == m.states.first() or m.states.prev((f, u))[0] != f
    waiting = int(f == NOTHING_MOUNTED) if is_first else m.idle[m.states.prev((f, u))]
    arrived, left = sum(m.y[node] for node in m.arriving[f, u]), sum(m.a[f, j, e] for j, e in m.leaving[f, u])
    return m.idle[f, u] == waiting + arrived - left


def changing(m: Model, j: int) -> Expression:
    times = m.changeover_from[j].items()
    return m.changeover[j] == sum(time * m.a[f, j, e] for f, time in times for e in m.ends[j] if (f, j, e) in m.a)


def hinted_move(m: Model, f: int, j: int, e: int) -> int:
    previous = m.previous_hint[j]
    return int(m.y[j, e].value and f == (previous if previous == NOTHING_MOUNTED else m.family[previous]))


def hinted_idle(m: Model) -> dict[tuple[int, int], int]:
    waiting, idle = defaultdict(int, {NOTHING_MOUNTED: 1}), {}
    for f, u in m.states if len(m.hint) else ():
        waiting[f] += sum(m.y[node].value for node in m.arriving[f, u])
        waiting[f] -= sum(m.a[f, j, e].value for j, e in m.leaving[f, u])
        idle[f, u] = waiting[f]
    return idle


def data(scope: Scope, units: Units) -> Data:
    problem = scope.problem
    leaving, arriving, changeover_from = defaultdict(list), defaultdict(list), []
    for job, (duration, family) in enumerate(zip(problem.duration.tolist(), problem.family.tolist(), strict=True)):
        changeovers, ends = scope.changeovers_into(job), scope.ends(job)
        changeover_from.append({mounted: float(time * units.tick) for mounted, time in changeovers.items()})
        earliest = int(scope.changeover_release[job])
        for end, working_end in zip(ends.tolist(), problem.machine.working_time(ends).tolist(), strict=True):
            arriving[family, working_end].append((job, end))
            for mounted, time in changeovers.items():
                if (begins := working_end - duration - time) >= earliest:
                    leaving[mounted, begins].append((job, end))
    states = sorted(leaving.keys() | arriving.keys())
    return {
        "changeover_from": by_job(changeover_from),
        "moves": [(mounted, *node) for (mounted, _), nodes in leaving.items() for node in nodes],
        "states": states,
        "leaving": {state: leaving[state] for state in states},
        "arriving": {state: arriving[state] for state in states},
    }
