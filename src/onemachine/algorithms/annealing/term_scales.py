"""How the terms of a mixed cost compare in the annealing.

A term's *scale* is what a small move costs under it. The scales of a ranking lie far apart: at a temperature that suits
the first entry, the second is noise. So an order is also polished at the temperature of each lesser term.
"""

from __future__ import annotations

from onemachine.problem.normalised.problem import Problem, Term
from onemachine.problem.objectives import Cost

WIDEST_SPAN, WIDEST_STEP = 1e11, 1e6  # from the largest scale to the smallest, and to the next
APART = 8  # a term that is so much smaller than the last one gets a temperature of its own


def rescaled_terms(problem: Problem) -> list[Term]:
    """Return the terms by falling scale, with the scales drawn together so far that a float can add them all up."""
    terms = sorted(problem.summands, key=lambda term: -_scale(problem, term))
    widest_step = min(WIDEST_STEP, WIDEST_SPAN ** (1 / max(1, len(terms) - 1)))
    for index in reversed(range(len(terms) - 1)):
        excess = _scale(problem, terms[index]) / _scale(problem, terms[index + 1]) / widest_step
        if excess > 1:
            terms[index] = terms[index]._replace(factor=max(1, round(terms[index].factor / excess)))
    least = max(1, min(term.factor for term in terms) >> 10)
    return [term._replace(factor=term.factor // least) for term in terms]


def polishing_temperatures(problem: Problem) -> list[float]:
    first, *lesser = (_scale(problem, term) for term in rescaled_terms(problem))
    temperatures = [first]
    for scale in lesser:
        if APART * scale < temperatures[-1]:
            temperatures.append(scale)
    return temperatures[1:]


def _scale(problem: Problem, term: Term) -> float:
    changeover = float(problem.machine.changeover.mean())
    length = float(problem.duration.mean()) + changeover
    weight = float(term.weight.mean())
    usual = {Cost.CHANGEOVERS: changeover, Cost.LATENESS: length, Cost.LATE_JOBS: weight}.get(
        term.cost, weight * length
    )
    return term.factor * max(1.0, usual) / 4
