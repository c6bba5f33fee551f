"""What a proof may use."""

from __future__ import annotations

from dataclasses import dataclass

from onemachine.algorithms.kernels.team import Team

BYTES_OF_INTERPRETER = 250e6  # with NumPy and Numba loaded


@dataclass(frozen=True)
class Budget:
    memory: float  # bytes
    team: Team
    widest: float  # the widest beam to try

    @classmethod
    def within(cls, memory_limit: float, team: Team, widest: float) -> Budget:
        return cls(min(1e12, max(memory_limit - BYTES_OF_INTERPRETER, memory_limit / 10)), team, widest)
