"""How `files/` was written, with release 0.1.0 (commit 47f808d) installed. No later release may write them again.

cd tests && python -m release.write_files
"""

import json
import os
from pathlib import Path

import onemachine
from release.released_plugins import Exhaustive
from release.released_surface import command, described, flags_of, public_names

FILES = Path(__file__).parent / "files" / "47f808d"
COMMANDS = ("", "solve", "check", "generate", "export", "compare", "backends")


def make_runs(results):
    """Run an experiment file, the defaults and a backend object, and return the last comparison."""
    onemachine.compare(config=FILES / "experiment.toml", results=results, jobs=1)
    onemachine.solve_many([FILES / "instance.json"], results=results, jobs=1)
    return onemachine.compare(FILES / "orders.csv", backends=Exhaustive(), results=results, jobs=1)


def names_with(comparison):
    """Return the public names, and those of the classes that only `compare` and `read` hand out."""
    clock = onemachine.read(FILES / "orders.csv").clock
    returned = described("compare()", type(comparison)) | described("compare().runs[0]", type(comparison.runs[0]))
    for path in ("compare()", "compare().runs[0]"):
        del returned[path]["parameters"]
    return (
        public_names()
        | returned
        | {"read().clock": {"fields": [name for name in ("unit", "start") if hasattr(clock, name)]}}
    )


if __name__ == "__main__":
    os.chdir(FILES)
    onemachine.write(onemachine.read("orders.csv"), "instance.json")
    command("solve", "orders.csv", "-o", "result.json", "-o", "plan.csv", "-o", "plan.xlsx")
    Path("verdict.json").write_text(command("check", "orders.csv", "plan.csv", "--json")[1])
    late = onemachine.Instance.from_arrays([2, 2, 1], deadline=[3, 3, None])
    onemachine.write(onemachine.solve(late), "infeasible.json")
    names = names_with(make_runs("runs.jsonl"))
    command("compare", "--results", "runs.jsonl", "-o", "runs.csv")
    for file, table in (("names.json", names), ("flags.json", {name: flags_of(name) for name in COMMANDS})):
        lines = (f"{json.dumps(name)}: {json.dumps(about)}" for name, about in table.items())
        Path(file).write_text("{\n" + ",\n".join(lines) + "\n}\n")
