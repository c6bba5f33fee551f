"""The parts of the engines that `ablation.py` switches off, each with the cases that it is there for.

A case is named as in `shops.py`, or as `set/name` if it comes from a folder. A patch's target is under
`onemachine.algorithms`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from onemachine.algorithms.annealing.annealer import Annealer
from onemachine.algorithms.methods import Method
from onemachine.algorithms.plain_sums.classical.catalogue import CATALOGUE
from onemachine.algorithms.plain_sums.relaxation.first_prices import guesses
from onemachine.algorithms.tours.search import Outcome, TourSearch
from onemachine.problem.normalised.features import Feature

Patches = dict[str, Any]


class Switch(NamedTuple):
    name: str
    cases: str  # a regular expression
    patches: Patches


def method(name: str) -> Patches:
    return {f"methods.{name}": Method((), Feature.NONE)}


def classical(name: str) -> Patches:
    return {"plain_sums.classical.catalogue.CATALOGUE": [row for row in CATALOGUE if row[1].__name__ != name]}


def returning(target: str, value: Any = None) -> Patches:
    return {target: lambda *_, **__: value}


def annealer_with(**settings: float) -> Patches:
    def start(self: Annealer, *given: Any, usual: Callable[..., None] = Annealer.__init__) -> None:
        usual(self, *given)
        for name, value in settings.items():
            self._state[name] = value

    return {"annealing.annealer.Annealer.__init__": start}


def forwards_only(search: TourSearch, deadline: Any, target: Callable[[], Any], width: int) -> list[Outcome]:
    return [search.forwards.search(search._problem.release, deadline, target(), width)]


CORE = r"^core-1[05]0-|structured/flow-(types|daily|unweighted)-n100"
TARDINESS = r"^with_due_dates-weighted_tardiness-100-|wt100-(11|36|41|66|91|116)$|structured/tardiness-.*-n[12]00"
PRECEDENCES = r"^with_arcs|structured/flow-(chains|tree)-n100"
LATE_JOBS = r"late_jobs-(100|500)-0|structured/late-(unweighted|w-near-p)-n200"
WINDOWS = r"^book-(makespan|max_lateness)-(40|60)-|gendreau-n[68]0|rbg04|rc_20[35]"
HARD_TO_ANNEAL = r"wt_sds_(1|4|7|10|13|19)$|order-books/changeovers-n200"
PLAIN = "plain_sums.relaxation.plain"

SWITCHES = [
    Switch("Proportional weights", "^weighed_by_duration", classical("with_proportional_weights")),
    Switch("Ratio rule", "^all_released", method("RATIO_RULE")),
    Switch("Horn", "^in_chains-.*-0$", classical("horn")),
    Switch("Lawler", "^in_layers", classical("lawler")),
    Switch("Moore and Hodgson", "^unweighted_late_jobs", classical("moore_hodgson")),
    Switch("Lawler and Moore", "structured/late-(no-releases|common)", classical("lawler_moore")),
    Switch("Assignment", "^equally_long", classical("with_equal_durations")),
    Switch("Online Moore", "late_jobs-(500|20000)-0.6", method("ONLINE_MOORE")),
    Switch("Apparent cost", "tardiness-(500|20000)", method("APPARENT_COST")),
    Switch("Overdue work", "tardiness-20000|late_jobs-20000-0.6-0.2", method("OVERDUE_WORK_BOUND")),
    Switch("Choice of late jobs", LATE_JOBS, method("SELECTION")),
    Switch("Knapsack", LATE_JOBS, returning("plain_sums.late_jobs.master_sequence.Knapsack.least_lost", 0)),
    Switch("Late jobs in blocks", "late_jobs-20000-2", returning("plain_sums.driver._falls_into_blocks", False)),
    Switch(
        "Implied releases",
        "^in_chains-300|^with_arcs-.*-1-",
        {"plain_sums.assembly._with_implied_releases": lambda problem, order: problem},
    ),
    Switch("Giants", "giant", method("GIANTS_LAST")),
    Switch("Segments", "^core-3000-(0.8|1)", method("SEGMENTS")),
    Switch("Loss beam", CORE, method("LOSS_BEAM")),
    Switch("Local search", f"{CORE}|{TARDINESS}", returning(f"{PLAIN}.polish") | returning("plain_sums.exact.polish")),
    Switch("Orders from paths", f"{TARDINESS}|{PRECEDENCES}", returning(f"{PLAIN}.PlainRelaxation.learn_from_paths")),
    Switch("Dominant pairs", f"{CORE}|{TARDINESS}", method("DOMINANT_PAIRS")),
    Switch("Emmons' rules", TARDINESS, method("EMMONS_RULES")),
    Switch("Prices from time", TARDINESS, {f"{PLAIN}.guesses": lambda *given: [next(guesses(*given))]}),
    Switch("First prices on precedences", PRECEDENCES, {"plain_sums.relaxation.first_prices.MOST_ARCS": 0}),
    Switch("Repricing", f"{CORE}|{TARDINESS}", returning(f"{PLAIN}.PlainRelaxation.repricing")),
    Switch(
        "Tuning on the network",
        f"{TARDINESS}|order-books/.*n60-s0",
        returning("lagrangian.driver.LagrangianSearch._tune_on_network"),
    ),
    Switch("Quick ascent", "structured/flow-deadlines", returning(f"{PLAIN}.PlainRelaxation.quick_ascent")),
    Switch("Without releases", TARDINESS, method("WITHOUT_RELEASES")),
    Switch("Paired grid", "order-books/(changeovers|both).*n60", returning("order_books.relaxation.can_pair", False)),
    Switch("Conflicts among few jobs", "^with_a_clash", {"deadlines.feasibility.JOBS_IN_A_PART": ()}),
    Switch("Slots for whole jobs", "^a_job_a_day", {"quick_bounds.overload.MOST_SLOT_LENGTHS": 0}),
    Switch("Searching backwards", WINDOWS, {"tours.search.TourSearch.outcomes": forwards_only}),
    Switch(
        "Merging twin families",
        "atsp-(br17|p43)|sop-(br17|p43.[14]|rbg)",
        {"tours.search.with_fewest_families": lambda problem: problem},
    ),
    Switch("Branch and cut", "atsp-(ftv[457]|ft53)", {"tours.branching.MOST_OPEN_NODES": 0}),
    Switch("Kicks", HARD_TO_ANNEAL, {"annealing.annealer.Annealer.kick": lambda *_: iter([False])}),
    Switch("Pool", HARD_TO_ANNEAL, {"annealing.rounds.FIRST_POOL": 1, "annealing.rounds.LARGEST_POOL": 1}),
    Switch("Glance", HARD_TO_ANNEAL, annealer_with(glances=0)),
    Switch("Sieve", HARD_TO_ANNEAL, annealer_with(sieve_rise=0, sieve_fall=0, most_added=1e9)),
    Switch("Estimates", "order-books/(shifts|whole|both|both-whole)-n(200|1000)-s0", annealer_with(estimates=0)),
    Switch("Rejecting late jobs", "^book-weighted_late_jobs", {"annealing.cost_evaluator.SHARE_REJECTING": 0}),
    Switch("Polishing", "^book-.*=", returning("annealing.annealer.polishing_temperatures", [])),
]
