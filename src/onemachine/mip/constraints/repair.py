"""Bending a heuristic's order to the user's rows, so that even a short run has a schedule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import milp
from scipy.sparse import eye_array, hstack

from onemachine.mip.constraints.verifier import Verifier
from onemachine.problem.arrays import Ints
from onemachine.problem.normalised.dispatch import dispatch

PRICE_OF_ADVANCING = 2  # against 1 for a delay, which no release forbids


def repaired(order: Ints, verifier: Verifier, seconds: float) -> Ints | None:
    """Move the starts of `order` as little as the user's rows alone allow, and sort by them. None if nothing moves."""
    constraints, matrix, problem = verifier.constraints, verifier.constraints.matrix, verifier.scope.problem
    if not (job_in := constraints.starts | constraints.ends):
        return None
    columns, jobs = np.array(list(job_in)), np.array(list(job_in.values()))
    starts = (problem.completions(order) - problem.duration).astype(float) * float(verifier.normalised.clock.tick)
    # Each column is its target, plus one amount, less another.
    size, target, price = len(matrix.cost), np.zeros(len(matrix.cost)), np.zeros(len(matrix.cost))
    target[columns], price[columns] = starts[jobs], 1
    found, both_ways = matrix.rows @ target, hstack([eye_array(size), -eye_array(size)], format="csr")
    limits = [
        (matrix.rows @ both_ways, matrix.row_lower - found, matrix.row_upper - found),
        (both_ways, matrix.lower - target, matrix.upper - target),
    ]
    answer = milp(np.append(price, PRICE_OF_ADVANCING * price), constraints=limits, options={"time_limit": seconds})
    if not (answer.success and answer.fun > 0):
        return None
    moves = (both_ways @ answer.x)[columns]
    by_size = np.argsort(np.abs(moves), kind="stable")  # where a job has two columns, the larger move stands
    starts[jobs[by_size]] += moves[by_size]
    return dispatch(replace(problem, release=np.zeros_like(problem.release)), starts)
