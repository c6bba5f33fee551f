"""The releases that later ones must hold to. Each has a folder in `files/`, with the same kinds of file."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from release.released_plugins import AnyMachine, Exhaustive

FILES = Path(__file__).parent / "files"


@dataclass(frozen=True)
class Release:
    commit: str
    plans: tuple[str, ...]  # what it wrote for orders.csv
    plug_in: type
    objective: str = "weighted_completion"
    machine: tuple[str | Path, ...] = ()

    def __str__(self):
        return self.commit

    def __truediv__(self, name):
        return FILES / self.commit / name

    @property
    def flags(self):
        """A page names the files that were read, so their paths are relative."""
        machine = (os.path.relpath(word) if isinstance(word, Path) else word for word in self.machine)
        return ("--objective", self.objective, *machine)

    def stored(self, name):
        return json.loads((self / name).read_text(encoding="utf-8"))


FIRST = Release("47f808d", ("result.json", "plan.csv", "plan.xlsx"), Exhaustive)
SECOND = Release(
    "66ce3d4",
    (*FIRST.plans, "plan.html"),
    AnyMachine,
    "weighted_tardiness,changeover_time,weighted_completion",
    (
        *("--changeovers", FILES / "66ce3d4" / "changeovers.csv", "--mounted", "red"),
        *("--shifts", "Mon-Fri 06:00-14:00", "--closed", "2027-03-15 10:00..10:30"),
    ),
)
RELEASES = (FIRST, SECOND)
