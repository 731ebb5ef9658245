"""Draws time against map size and against waiting trips, from the last runs of `batch.py`."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from runner import RESULTS, Summary


def load(name: str) -> list[Summary]:
    rows: list[Summary] = json.loads((RESULTS / f"{name}.json").read_text())
    return rows


def draw_maps(axes: Axes, rows: list[Summary]) -> None:
    generated = [row for row in rows if row["name"].startswith("generated")]
    real = [row for row in rows if row not in generated]
    for key, label, colour in (("with_intake_s", "with intake", "C0"), ("window_s", "the window", "C1")):
        sizes = [row["junctions"] for row in generated]
        axes.plot(sizes, [row[key] for row in generated], "o-", color=colour, label=f"generated, {label}")
        axes.scatter([row["junctions"] for row in real], [row[key] for row in real], marker="s", color=colour)
    for row in real:
        name = Path(row["name"]).name.split(".")[0]
        axes.annotate(
            name,
            (row["junctions"], row["with_intake_s"]),
            xytext=(-5, 4),
            textcoords="offset points",
            ha="right",
        )
    slowest = max(row["with_intake_s"] for row in rows)
    axes.set(xscale="log", yscale="log", ylim=(0.01, max(1, 1.5 * slowest)))
    axes.set(title="100,000 drivers and 1,000 riders", xlabel="junctions", ylabel="seconds")


def draw_held(axes: Axes, rows: list[Summary]) -> None:
    trips = [row["trips"] for row in rows]
    axes.plot(trips, [row["slowest"] for row in rows], "o-", label="slowest, as they come due")
    axes.plot(trips, [row["median"] for row in rows], "o-", label="while they wait")
    axes.set(xscale="log", yscale="log", xticks=trips)
    axes.set(title="One window, with a hold of 10 minutes", xlabel="waiting trips", ylabel="seconds")


def main() -> None:
    # Text stays text, which keeps the file small.
    plt.rcParams["svg.fonttype"] = "none"
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    draw_maps(left, load("maps"))
    draw_held(right, load("held"))
    for axes in (left, right):
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(RESULTS / "scaling.svg", metadata={"Date": None})
    print(RESULTS / "scaling.svg")


if __name__ == "__main__":
    main()
