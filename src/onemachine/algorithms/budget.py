"""What a proof may use."""

from __future__ import annotations

import math
from dataclasses import dataclass

from onemachine.algorithms.kernels.team import Team

BYTES_OF_INTERPRETER = 250e6  # with NumPy and Numba loaded


@dataclass(frozen=True)
class Budget:
    memory: float  # bytes
    team: Team
    widest: float  # the widest beam to try
    most_nodes: float = math.inf  # of a branch and bound

    @classmethod
    def within(cls, memory_limit: float, team: Team, widest: float, most_nodes: float = math.inf) -> Budget:
        return cls(min(1e12, max(memory_limit - BYTES_OF_INTERPRETER, memory_limit / 10)), team, widest, most_nodes)

    def widest_beam(self, size: int) -> int:
        bytes_a_label = 8 * size + 40 * (48 + size // 8)  # its trail, and room for its children
        return int(min(self.widest, max(1, self.memory / 2 / bytes_a_label)))
