"""A few good and different orders, and their offspring."""

from __future__ import annotations

import numpy as np

from onemachine.algorithms.annealing.best_order import Candidate
from onemachine.problem.arrays import Ints

ALIKE = 0.1  # two orders are alike if at most this share of the jobs have different followers


class Pool:
    def __init__(self, capacity: int, random: np.random.Generator) -> None:
        self._capacity, self._random = capacity, random
        self._members: list[Candidate] = []  # the best first
        self._following: list[Ints] = []  # by member and job: the next job

    def admit(self, newcomer: Candidate) -> bool:
        """Let `newcomer` replace its like or the worst member, if it is no worse. Return whether it is the best yet."""
        members, following = self._members, np.empty_like(newcomer.order)
        following[newcomer.order] = np.append(newcomer.order[1:], -1)
        is_best = not members or newcomer.rank < members[0].rank
        if members:
            distances = (np.array(self._following) != following).sum(axis=1)
            distances[[member.rank == newcomer.rank for member in members]] = 0
            is_alike = distances.min() <= ALIKE * len(following)
            if is_alike or len(members) == self._capacity:
                rival = int(distances.argmin()) if is_alike else -1
                if members[rival].rank < newcomer.rank:
                    return False
                del members[rival], self._following[rival]
        place = sum(member.rank < newcomer.rank for member in members)
        members.insert(place, newcomer)
        self._following.insert(place, following)
        return is_best

    def offspring(self) -> Ints:
        """Return one member with a part of its jobs put in the order of another. That keeps the precedences."""
        random, members = self._random, self._members
        parents = random.permutation(len(members))
        child: Ints = members[parents[0]].order.copy()
        other = members[parents[1 % len(members)]].order
        size = len(child)
        length = int(size * random.uniform(0.25, 0.75))
        first = min(max(int(random.integers(-length // 2, size - length // 2 + 1)), 0), size - length)
        is_chosen = np.zeros(size, bool)
        is_chosen[child[first : first + length]] = True
        child[first : first + length] = other[is_chosen[other]]
        return child
