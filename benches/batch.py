"""Measures `uroad match` and `uroad prepare`, as ratios within one run where a yardstick exists.

reference  the three New York workloads, beside the NumPy, RoutingKit and SciPy solver, which also checks
           each answer; this needs `pip install numpy scipy routingkit-cch`
maps       preparing and opening New York and Porto, and the time for each feasible pair on both
scale      up to a million drivers on New York, and a generated network of 2.5 million nodes

The data and that solver are in $UROAD_SHARED (default ../shared). Run `cargo build --release` first.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
UROAD = Path(os.environ.get("UROAD_BIN", ROOT / "target/release/uroad"))
SHARED = Path(os.environ.get("UROAD_SHARED", ROOT.parent / "shared"))
NEW_YORK = SHARED / "data/new-york/roads.gr.gz"
PORTO = SHARED / "data/osm/porto.osm.pbf"
SOLVING = ("candidates", "assignment")
WITH_INTAKE = ("intake", *SOLVING)

Summary = dict[str, Any]
Trips = tuple[Path, Path]


@dataclass
class Bench:
    """Runs uroad with a cache of its own, so that preparing starts from nothing."""

    folder: Path
    runs: int

    @property
    def assignments(self) -> Path:
        return self.folder / "assignments.jsonl"

    def uroad(self, *arguments: object) -> tuple[float, float]:
        """The wall seconds and the peak memory in GB."""
        command = [str(part) for part in (UROAD, *arguments, "--cache-dir", self.folder / "cache")]
        with self.assignments.open("w") as out, tempfile.TemporaryFile("w+") as log:
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=out, stderr=log).pid, 0)
            if status != 0:
                log.seek(0)
                sys.exit(f"{' '.join(command)} failed:\n{log.read()[-2000:]}")
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9

    def match(self, network: Path, drivers: Path, riders: Path) -> Summary:
        file = self.folder / "summary.json"
        _, peak = self.uroad(
            "match", "--network", network, "--drivers", drivers, "--riders", riders, "--summary", file
        )
        summary: Summary = json.loads(file.read_text())
        return summary | {"peak_gb": peak}

    def simulate(self, drivers: int, riders: int, *options: object) -> Trips:
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        self.uroad("simulate", "--out", folder, "--drivers", drivers, "--riders", riders, *options)
        return folder / "drivers.csv", folder / "riders.csv"

    def prepare(self, name: str, network: Path) -> None:
        seconds, peak = self.uroad("prepare", network)
        index = self.assignments.read_text().rpartition(" s: ")[2].strip()
        print(f"{name} prepares in {seconds:.1f} s and {peak:.2f} GB: {index}")

    def report(self, cases: dict[str, tuple[Path, Trips]]) -> dict[str, list[float]]:
        """Prints the medians of several runs, and returns the microseconds for each feasible pair, without
        intake and with. The cases take turns, so that a change in the machine's pace hits all alike."""
        turns = [[self.match(network, *trips) for network, trips in cases.values()] for _ in range(self.runs)]
        per_pair = {}
        for at, name in enumerate(cases):
            runs = [turn[at] for turn in turns]
            pairs, seconds = runs[0]["feasible_pairs"], [median(runs, SOLVING), median(runs, WITH_INTAKE)]
            alone, whole = per_pair[name] = [part / pairs * 1e6 for part in seconds]
            print(
                f"{name}: opens in {median(runs, ('network',)):.2f} s, matches {runs[0]['matched']:,} riders "
                f"from {pairs:,} pairs in {seconds[0]:.3f} s, or {seconds[1]:.3f} s with intake, and "
                f"{runs[0]['peak_gb']:.2f} GB; a pair takes {alone:.2f} or {whole:.2f} us"
            )
        return per_pair


def median(runs: list[Summary], stages: tuple[str, ...]) -> float:
    return float(statistics.median(sum(run["seconds"][stage] for stage in stages) for run in runs))


def workload(name: str) -> Trips:
    folder = NEW_YORK.parent / name
    return folder / "drivers.csv.gz", folder / "riders.csv.gz"


def reference(bench: Bench) -> None:
    bench.uroad("prepare", NEW_YORK)
    for name in ("paper", "rush", "morning", "generated"):
        generated = ("--network", NEW_YORK, "--on-nodes", "--span", "30m", "--price-limit", 1.4)
        trips = bench.simulate(20_000, 3000, *generated) if name == "generated" else workload(name)
        ours, theirs = [], []
        for _ in range(bench.runs):
            ours += [bench.match(NEW_YORK, *trips) for _ in range(3)]
            solver = [
                sys.executable,
                SHARED / "tools/reference.py",
                NEW_YORK,
                *trips,
                "--check",
                bench.assignments,
            ]
            theirs.append(json.loads(subprocess.check_output([str(part) for part in solver])))
        for label, stages in (("candidates and assignment", SOLVING), ("with intake", WITH_INTAKE)):
            fast, slow = median(ours, stages), median(theirs, stages)
            print(f"{name}, {label}: {fast * 1000:.0f} ms against {slow:.2f} s, {slow / fast:.0f} times")
        print(f"{name}: no fault, {ours[0]['feasible_pairs']:,} pairs, {ours[0]['peak_gb']:.2f} GB")


def maps(bench: Bench) -> None:
    bench.prepare("New York", NEW_YORK)
    bench.prepare("Porto", PORTO)
    cases = {
        "New York, on junctions": (NEW_YORK, workload("paper")),
        "Porto, on junctions": (PORTO, bench.simulate(100_000, 1000, "--network", PORTO, "--on-nodes")),
        "New York, along roads": (NEW_YORK, bench.simulate(100_000, 1000, "--network", NEW_YORK)),
        "Porto, along roads": (PORTO, bench.simulate(100_000, 1000, "--network", PORTO)),
    }
    per_pair = bench.report(cases)
    for ends in ("on junctions", "along roads"):
        new_york, porto = per_pair[f"New York, {ends}"], per_pair[f"Porto, {ends}"]
        print(
            f"With trips that end {ends}, a pair takes {porto[0] / new_york[0]:.2f} times as long on Porto, "
            f"or {porto[1] / new_york[1]:.2f} times with intake"
        )


def scale(bench: Bench) -> None:
    sizes = {f"New York, {count:,} drivers": count for count in (100_000, 300_000, 1_000_000)}
    bench.report(
        {name: (NEW_YORK, bench.simulate(n, n // 100, "--network", NEW_YORK)) for name, n in sizes.items()}
    )
    large = bench.folder / "city"
    seconds, peak = bench.uroad("simulate", "--out", bench.folder, "--junctions", 2_500_000)
    print(f"Generating and preparing 2.5 million nodes takes {seconds:.0f} s and {peak:.2f} GB")
    bench.prepare("From its cache, it", large)
    bench.report({"2.5 million nodes": (large, bench.simulate(100_000, 1000, "--network", large))})


def main() -> None:
    parts = {part.__name__: part for part in (reference, maps, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=3, help="runs behind each median (default: %(default)s)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[options.part](Bench(Path(folder), options.runs))


if __name__ == "__main__":
    main()
