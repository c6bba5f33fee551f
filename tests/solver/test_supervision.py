"""Time limits, real signals, crashes and lies. The clocks here are generous: they catch a hang, not a slow run."""

import ctypes
import logging
import math
import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import psutil
import pytest

from onemachine import Instance, OneMachineWarning, Solver, StopReason, generate, solve
from onemachine.plugin import Machine
from onemachine.problem.normalised.normalise import normalise
from onemachine.problem.objectives import Objective
from onemachine.solver.first_orders import first_orders
from onemachine.solver.process import retire_all
from reference import assert_verified

SMALL, HARD = generate("uniform", 5), generate("hariri-potts", 30)


class Scripted(Solver):
    """Offers the optimum of `HARD`, and then misbehaves as told."""

    name = "scripted"

    def __init__(self, misbehave):
        self.misbehave, self.order = misbehave, solve(HARD).order

    def version(self):
        return "1"

    def run(self, problem, run):
        run.offer(self.order)
        self.misbehave(run)
        return StopReason.FINISHED


@pytest.fixture(autouse=True)
def _send_this_module_by_value(monkeypatch):
    """As happens to a class from a script or a notebook."""
    monkeypatch.setitem(sys.modules, __name__, sys.modules[__name__])
    cloudpickle.register_pickle_by_value(sys.modules[__name__])


def hoard(run):
    kept = []
    while len(kept) < 100:
        kept.append(b"x" * 20_000_000)
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("misbehave", "reason", "cause"),
    [
        (lambda run: ctypes.string_at(0), "error", "SIGSEGV"),
        (lambda run: os.kill(os.getpid(), signal.SIGKILL), "error", "SIGKILL"),
        (lambda run: os._exit(3), "error", "code 3"),
        (lambda run: 1 / 0, "error", "ZeroDivisionError"),
        (lambda run: run.offer([0] * 30), "error", "exactly once"),
        (lambda run: bytearray(1 << 60), "memory_limit", "ran out of memory"),
        (hoard, "memory_limit", "memory limit of 0.7 GB"),
        (lambda run: run.prove(math.inf), "error", "claimed infeasibility"),
        (lambda run: run.prove(run.cost + 1), "error", "claimed a bound"),
    ],
)
def test_a_failing_solver_leaves_its_best_schedule_and_no_claim(misbehave, reason, cause):
    solver = Scripted(misbehave)
    with pytest.warns(OneMachineWarning, match=cause):
        result = solver.solve(HARD, memory_limit=0.7)
    assert (result.status, result.stop_reason, result.order) == ("feasible", reason, solver.order)
    assert result.bound < result.objective
    assert result.stats.schedule_from == "scripted"


def test_a_solver_that_ignores_the_time_limit_is_stopped():
    solver = Scripted(lambda run: time.sleep(600))
    result = solver.solve(HARD, time_limit=1)
    assert (result.status, result.stop_reason, result.order) == ("feasible", "time_limit", solver.order)


def hard_for(backend):
    """Return an instance and options that keep the backend busy for minutes."""
    if backend in ("dp", "search"):
        return generate("hariri-potts", 20_000), {"backend": backend}
    return generate("uniform", 120), {"backend": backend, "presolve": False}


@pytest.mark.parametrize("limit", [0, 1.5])
def test_the_time_limit_covers_model_building(backend, limit):
    instance, options = hard_for(backend)
    result = solve(instance, time_limit=limit, **options)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.stats.seconds - result.stats.phases["compile"] < limit + 5
    assert_verified(instance, result)


def test_progress_improves_steadily_and_can_stop_the_run(backend):
    instance, options = hard_for(backend)
    seen = []
    result = solve(instance, on_progress=lambda progress: seen.append(progress) or len(seen) > 3, **options)
    assert (result.stop_reason, len(seen)) == ("interrupted", 4)
    assert [p.objective for p in seen] == sorted((p.objective for p in seen), reverse=True)
    assert [p.bound for p in seen] == sorted(p.bound for p in seen)
    assert (seen[-1].objective, seen[-1].bound) == (result.objective, result.bound)


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(HARD, on_progress=lambda progress: progress.elapsed / 0)


def test_the_engines_stop_at_the_gap():
    result = solve(generate("hariri-potts", 200), gap=0.02)
    assert (result.status, result.stop_reason) == ("feasible", "gap")
    assert 0 < result.gap <= 0.02


def test_the_exact_engine_keeps_its_memory_limit():
    with pytest.warns(OneMachineWarning, match="memory"):
        result = solve(generate("hariri-potts", 200), memory_limit=0.05)
    assert (result.status, result.stop_reason) == ("feasible", "memory_limit")


def test_solvers_are_silent_unless_logging_listens(backend, capfd, caplog):
    options = {"backend": backend} | ({} if backend in ("dp", "search") else {"presolve": False})
    solve(SMALL, **options)
    assert capfd.readouterr() == ("", "")
    with caplog.at_level(logging.INFO, "onemachine.solver"):
        solve(SMALL, **options)
    assert caplog.records


def test_a_solver_may_print_letters_that_the_code_page_lacks(monkeypatch, caplog):
    solver = Scripted(lambda run: print("Gehäuse 軸"))
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    retire_all()
    with caplog.at_level(logging.INFO, "onemachine.solver"):
        solver.solve(HARD)
    retire_all()
    assert "Gehäuse 軸" in caplog.messages


def test_a_worker_is_in_the_callers_folder_only_while_it_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Scripted(lambda run: Path("pid").write_text(str(os.getpid()))).solve(HARD)
    assert not tmp_path.samefile(psutil.Process(int(Path("pid").read_text())).cwd())


def started(script):
    return subprocess.Popen([sys.executable, "-c", textwrap.dedent(script)], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_to_the_caller_ends_the_worker_too(backend, blow):
    instance, options = hard_for(backend)
    family, size = "hariri-potts", len(instance)
    if "presolve" in options:  # quick to build, so that the signal finds the solver itself at work
        family, size, options = "uniform", 35, options | {"form": "m"}
    with started(f"""
        import signal, onemachine as om
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def report(progress):
            if progress.elapsed > 2:
                print("busy", flush=True)
        try:
            om.solve(om.generate({family!r}, {size}), on_progress=report, **{options})
        except KeyboardInterrupt as interrupt:
            print(interrupt.result.stop_reason, len(interrupt.result.order))
    """) as caller:
        assert caller.stdout.readline() == "busy\n"
        workers = psutil.Process(caller.pid).children(recursive=True)
        caller.send_signal(blow)
        output = caller.communicate(timeout=10)[0]
    assert output.endswith(f"interrupted {size}\n") == (blow == signal.SIGINT)
    assert workers
    survivors = psutil.wait_procs(workers, timeout=3)[1]
    assert all(survivor.status() == psutil.STATUS_ZOMBIE for survivor in survivors)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_it_runs_unguarded_and_inside_a_daemonic_pool_worker(method):
    with started(f"""
        import functools, multiprocessing, onemachine as om
        work, jobs = functools.partial(om.solve, presolve=False), om.generate("uniform", 5)
        first = work(jobs)
        with multiprocessing.get_context({method!r}).Pool(1) as pool:
            print(pool.apply(work, (jobs,)).status, first.status, work(jobs).status)
    """) as caller:
        assert caller.communicate(timeout=120)[0] == "optimal optimal optimal\n"


def test_threads_get_their_own_answers(mip_backend):
    jobs = [generate("uniform", 6, seed=seed) for seed in range(9)]
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda instance: solve(instance, backend=mip_backend, presolve=False), jobs))
    assert [result.objective for result in results] == [solve(instance).objective for instance in jobs]


def test_many_calls_and_kills_leak_nothing():
    me, quick = psutil.Process(), Scripted(lambda run: None)

    def use(calls):
        for call in range(calls):
            quick.solve(HARD, on_progress=lambda progress, call=call: call % 250 == 1 and progress.objective < first)
        time.sleep(0.3)
        return me.num_fds(), me.num_threads(), len(me.children()), me.memory_info().rss

    first = solve(HARD, time_limit=0).objective
    *counts, memory = use(50)
    *later_counts, later_memory = use(1000)
    assert all(later <= count for later, count in zip(later_counts, counts, strict=True))
    assert later_memory - memory < 10e6


def test_compilation_is_announced_and_not_charged(caplog):
    def compile_slowly(run):
        with run.compiling():
            time.sleep(3)
        run.prove(run.cost if run.seconds_left() else 0)

    result = Scripted(compile_slowly).solve(HARD, time_limit=2)
    assert result.status == "optimal"
    assert result.stats.phases["compile"] >= 3
    assert "compiling" in caplog.text


def test_a_long_order_book_with_no_time_gets_one_hasty_order_that_keeps_the_precedences(monkeypatch):
    book, arcs = generate("order-book", 12_000, whole_jobs=True), [(job + 1, job) for job in range(0, 11_000, 7)]
    machine = {"family": book.family, "changeovers": book.changeovers, "calendar": book.calendar}
    jobs = Instance.from_arrays(book.duration, book.release, book.weight, book.due, book.due + 10**9, arcs, **machine)
    problem = normalise(jobs, Objective.WEIGHTED_TARDINESS).problem
    steps, step = [], Machine.step
    monkeypatch.setattr(Machine, "step", lambda self, *job: steps.append(self.is_plain) or step(self, *job))
    [order] = first_orders(problem, began=time.monotonic() - 10, time_limit=1, has_order=lambda: False)
    assert steps.count(False) < len(jobs)
    assert problem.is_order(order)
    assert problem.keeps_precedences(order)
