"""What a replanned instance keeps of the earlier plan, in the stored formats."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from onemachine.io.job_table import JobTable
from onemachine.problem.changeovers import checked_family
from onemachine.problem.checks import checked_number
from onemachine.problem.errors import InputError
from onemachine.problem.instance import Instance, past_of, with_past
from onemachine.problem.past import KeptJob, Past, WaitingJob
from onemachine.problem.set_times.remainder import table_after_past

PAST_KEY = "earlier_plan"


def past_document(instance: Instance) -> dict[str, Any]:
    if (past := past_of(instance)) is None:
        return {}
    jobs = {key: [job._asdict() for job in getattr(past, key)] for key in ("kept", "waiting")}
    return {PAST_KEY: {"until": past.until, **jobs, "gone": list(past.gone), "mounted": past.mounted}}


def with_stored_past(instance: JobTable, document: Mapping[str, Any]) -> JobTable:
    if (stored := document.get(PAST_KEY)) is None:
        return instance

    def time(record: Any, key: str) -> float:
        return checked_number(f"{PAST_KEY}: {key}", record[key])

    past = Past(
        time(stored, "until"),
        tuple(KeptJob(job["name"], time(job, "start"), time(job, "end")) for job in stored["kept"]),
        tuple(WaitingJob(job["name"], time(job, "start")) for job in stored["waiting"]),
        tuple(map(str, stored["gone"])),
        checked_family(f"{PAST_KEY}: mounted", stored["mounted"]),
    )
    if strays := Counter(job[0] for job in (*past.kept, *past.waiting)) - Counter(instance.names):
        raise InputError(f"{PAST_KEY}: {next(iter(strays))!r} is not one of the jobs, or is listed twice")
    instance = with_past(instance, past)
    table_after_past(instance)  # refuses a family without times
    return instance
