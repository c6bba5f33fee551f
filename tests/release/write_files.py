"""How each folder of `files/` was written, with its commit installed. No later release may write it again.

cd tests && python -m release.write_files COMMIT
"""

import json
import os
import sys
from pathlib import Path

import onemachine
from release.released_surface import command, described, flags_of, public_names
from release.releases import FIRST, RELEASES, SECOND

COMMANDS = ("", "solve", "check", "generate", "export", "compare", "backends")
ZONED = ("--timezone", "Europe/Berlin", "--whole-jobs", "--shifts", "Mon-Fri 06:00-22:00")

# docs/writing-a-backend.md says that these serve our own engines, and may change.
NOT_PROMISED = {
    "Problem": "as_term changeover_price changeover_time cost_of features keeps_precedences summands timetable",
    "Machine": "changeover_span changeovers earliest_time has_breaks has_changeovers horizon is_plain timetable until "
    "work working_time",
}


def make_runs(release, results):
    """Run an experiment file, the defaults and a backend object, and return the last comparison."""
    onemachine.compare(config=release / "experiment.toml", results=results, jobs=1)
    onemachine.solve_many([release / "instance.json"], results=results, jobs=1)
    jobs = release / ("orders.csv" if release is FIRST else "replanned.json")
    return onemachine.compare(jobs, backends=release.plug_in(), results=results, jobs=1)


def names_with(comparison):
    """Return the public names, and those of the classes that only `compare` and `read` hand out."""
    clock = onemachine.read(FIRST / "orders.csv").clock
    returned = described("compare()", type(comparison)) | described("compare().runs[0]", type(comparison.runs[0]))
    for path in ("compare()", "compare().runs[0]"):
        del returned[path]["parameters"]
    return (
        public_names()
        | returned
        | {"read().clock": {"fields": [name for name in ("unit", "start") if hasattr(clock, name)]}}
    )


def promised(names):
    """Leave out what is not promised. A `Problem` is built as in the first release, and a `Machine` never."""
    for owner, members in NOT_PROMISED.items():
        for member in members.split():
            names.pop(f"onemachine.plugin.{owner}.{member}", None)
    names.get("onemachine.plugin.Machine", {}).pop("parameters", None)
    problem = names["onemachine.plugin.Problem"]
    problem["parameters"] = problem["parameters"][: problem["parameters"].index("offset=0.0") + 1]
    return names


def replanned(plan, *more):
    """Replan while the first job is paused. One job is new, and one is gone."""
    keep = ("--keep", plan, "--until", "2027-03-15 10:15")
    return command("solve", SECOND / "later_orders.csv", *SECOND.flags, *keep, "--json", *more)


def explained():
    return command("why", SECOND / "plan.html", "Cover", "--json")


def numbered_families():
    """Return an instance with what orders.csv leaves out: a matrix, first times, and shifts that come to an end."""
    changeovers = onemachine.Changeovers([[0, 5], [1, 0]], first=[1, 2], before_release=False)
    calendar = onemachine.Calendar([(0, 8), (10, 40)], breaks=[(20, 21)], resumable=False)
    return onemachine.Instance.from_arrays([3, 2, 4], family=[0, 1, 0], changeovers=changeovers, calendar=calendar)


def constrained():
    import pyomo.environ as pyo

    def cooling(model):
        model.wait = pyo.Var(bounds=(2.5, 2.5))
        model.cooling = pyo.Constraint(expr=model.start["rim"] >= model.end["casting"] + model.wait)

    jobs = [onemachine.Job("casting", 3, family="hot"), onemachine.Job("rim", 1, family="cold")]
    changeovers = onemachine.Changeovers({("cold", "hot"): 2}, default=1, first={"hot": 0.5})
    jobs = onemachine.Instance(jobs, changeovers=changeovers)
    return onemachine.solve(jobs, objective={"makespan": 2, "changeover_time": 1}, constraints=cooling, horizon=20)


def write_version_2():
    replanned("plan.html", "-o", "replanned.json")
    Path("why.json").write_text(explained()[1])
    command("solve", "orders.csv", *ZONED, "-o", "zoned.json", "-o", "zoned.xlsx")
    onemachine.write(numbered_families(), "numbered.json")
    onemachine.write(constrained(), "constrained.json")


def write_all(release):
    os.chdir(release / ".")
    command("solve", "orders.csv", *release.flags, *(word for plan in release.plans for word in ("-o", plan)))
    onemachine.write(onemachine.read("result.json"), "instance.json")
    Path("verdict.json").write_text(command("check", "orders.csv", "plan.csv", *release.flags, "--json")[1])
    late = onemachine.Instance.from_arrays([2, 2, 1], deadline=[3, 3, None])
    onemachine.write(onemachine.solve(late), "infeasible.json")
    if release is not FIRST:
        write_version_2()
    names = promised(names_with(make_runs(release, "runs.jsonl")))
    command("compare", "--results", "runs.jsonl", "-o", "runs.csv")
    flags = {name: flags_of(name) for name in (COMMANDS if release is FIRST else (*COMMANDS, "why"))}
    for file, table in (("names.json", names), ("flags.json", flags)):
        lines = (f"{json.dumps(name)}: {json.dumps(about)}" for name, about in table.items())
        Path(file).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_all({str(release): release for release in RELEASES}[sys.argv[1]])
