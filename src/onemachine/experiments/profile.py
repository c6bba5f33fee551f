"""The performance profile of Dolan and Moré: the share of instances proved within a factor of the fastest time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from onemachine.experiments.entries import Entry, Setting
from onemachine.report.wording import counted, shortened

FIGURE_SIZE = (9.5, 4.8)
SHORTEST_SECONDS = 1e-3  # shorter times are noise, and would give wild ratios
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222")  # apart for colour-blind eyes
DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (7, 2, 1, 2)))


def draw_profile(entries: Sequence[Entry], ax: Axes | None = None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=FIGURE_SIZE, layout="constrained").add_subplot()
    runs = _on_shared_instances(entries)
    ratios = _ratios(runs)
    widest = 1.5 * max([2.0, *(ratio for row in ratios.values() for ratio in row)])
    backends = list(dict.fromkeys(setting.backend for setting in runs))
    variants = list(dict.fromkeys(setting[1:] for setting in runs))
    for setting, row in runs.items():
        shares = [count / len(row) for count in range(len(ratios[setting]) + 1)]
        closed = sum(entry.by_presolve for entry in row)
        ax.step(
            [1, *ratios[setting], widest],
            [*shares, shares[-1]],
            where="post",
            color=COLOURS[backends.index(setting.backend) % len(COLOURS)],
            linestyle=DASHES[variants.index(setting[1:]) % len(DASHES)],
            label=shortened(str(setting), 60) + f" ({closed} closed by presolve)" * bool(closed),
        )
    size = max(map(len, runs.values()), default=0)
    title = f"Performance profile on the {counted(size, 'instance')} that every setting ran"
    ax.set_title(title if size else "No instance was run by every setting", loc="left", fontsize=11)
    ax.set_xscale("log", base=2)
    ax.set(xlim=(1, widest), ylim=(-0.02, 1.02), xlabel="time, as a multiple of the fastest", ylabel="instances proved")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#eceff2")
    if runs:
        legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, handlelength=3)
        for text in legend.get_texts():
            text.set(parse_math=False, usetex=False)
    return ax


def save_profile(entries: Sequence[Entry], path: Path) -> None:
    figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
    lines = len(draw_profile(entries, figure.add_subplot()).lines)
    figure.set_figheight(max(FIGURE_SIZE[1], 1 + 0.22 * lines))  # room for the legend
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, dpi=140)


def _on_shared_instances(entries: Sequence[Entry]) -> dict[Setting, list[Entry]]:
    """Return each setting's runs on the same instances in the same order: shares of different sets do not compare."""
    runs: dict[Setting, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        runs[entry.setting][entry.record.fingerprint] = entry
    shared = set.intersection(*map(set, runs.values())) if runs else set()
    return {setting: [row[instance] for instance in shared] for setting, row in runs.items() if shared}


def _ratios(runs: dict[Setting, list[Entry]]) -> dict[Setting, list[float]]:
    """Return, in rising order, each proof's time over the fastest proof of its instance."""
    times = {
        setting: [max(run.record.seconds, SHORTEST_SECONDS) if run.record.proved else math.inf for run in row]
        for setting, row in runs.items()
    }
    fastest = [min(column) for column in zip(*times.values(), strict=True)]
    return {
        setting: sorted(time / least for time, least in zip(row, fastest, strict=True) if time < math.inf)
        for setting, row in times.items()
    }
