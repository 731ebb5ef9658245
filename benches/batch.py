"""Measures `uroad match`, `replay` and `prepare`. Run `cargo build --release` first.

These parts run on the generated city, or on any network given with --network:

baseline   the paper's full size, beside the paper's own search by Dijkstra's algorithm
maps       preparing, opening and matching, on generated cities of several sizes and on each network
held       trips that are booked hours ahead and held, as they wait and as they come due
crowd      thousands of riders from one site to one station, with as many drivers

These need the New York data and the independent solver in $UROAD_SHARED (default ../shared):

reference  beside that solver, which also checks each answer (pip install numpy scipy routingkit-cch)
traffic    the same workloads with a weekly speed profile and without
options    what seats, walks, holds, fares and the objective gain and cost on one morning
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import workloads
from runner import ROOT, WINDOW, WITH_INTAKE, Runner, Summary, Workload, median, save

SHARED = Path(os.environ.get("UROAD_SHARED", ROOT.parent / "shared"))
NEW_YORK = SHARED / "data/new-york/roads.gr.gz"


def baseline(runner: Runner, networks: list[Path]) -> None:
    for network in networks or [runner.generated_city()]:
        experiment = [
            "cargo",
            "run",
            "--quiet",
            "--release",
            "--features",
            "experiments",
            "--example",
            "paper",
        ]
        printed = subprocess.check_output([*experiment, "--", "--full-size", "--network", network], cwd=ROOT)
        dijkstra_s = json.loads(printed)["search_seconds"]["time_line_road"]
        runs = runner.match_in_turns({"full size": runner.simulate(network, 100_000, 1000)})["full size"]
        print(f"{network.name}: Dijkstra's search after both prunings takes {dijkstra_s:.1f} s")
        for label, stages in (("the window", WINDOW), ("with intake", WITH_INTAKE)):
            seconds = median(runs, stages)
            print(f"  uroad, {label}: {seconds * 1000:.0f} ms, {dijkstra_s / seconds:.0f} times as fast")


def maps(runner: Runner, networks: list[Path]) -> None:
    named = {str(network): network for network in networks}
    for junctions in (10_000, 50_000, 250_000):
        named[f"generated, {junctions:,}"] = runner.generated_city("--junctions", junctions)
    # With an empty cache, each network is prepared from nothing.
    runner = replace(runner, cache=runner.new_folder())
    rows: dict[str, Summary] = {}
    for name, network in named.items():
        usage = runner.uroad("prepare", network)
        junctions = int(runner.output.read_text().split(" junctions")[0].split()[-1].replace(",", ""))
        rows[name] = {"name": name, "junctions": junctions}
        print(
            f"{name}: {junctions:,} junctions, prepared in {usage.seconds:.0f} s and {usage.peak_gb:.2f} GB"
        )
    cases = {name: runner.simulate(network, 100_000, 1000) for name, network in named.items()}
    for name, runs in runner.match_in_turns(cases).items():
        rows[name] |= {"window_s": median(runs, WINDOW), "with_intake_s": median(runs, WITH_INTAKE)}
        print(
            f"{name}: opens in {median(runs, ('network',)):.2f} s; {runs[0]['feasible_pairs']:,} pairs in "
            f"{median(runs, WINDOW):.3f} s, {median(runs, WITH_INTAKE):.3f} s with intake, "
            f"and {runs[0]['peak_gb']:.2f} GB"
        )
    save("maps", list(rows.values()))


def held(runner: Runner, networks: list[Path]) -> None:
    """Most windows fall before the morning, so the median is that of a window with nothing to do."""
    network = networks[0] if networks else runner.generated_city()
    rows = []
    for trips in (25_000, 50_000, 100_000, 200_000):
        workload = workloads.booked_ahead(runner, network, trips)
        summary = runner.summary("replay", workload, "--window", "5s", "--hold-until", "10m")
        seconds = summary["window_seconds"]
        rows.append({"trips": trips, **seconds})
        print(
            f"{trips:,} trips: a window takes {seconds['median'] * 1000:.3f} ms while they wait, and at most "
            f"{seconds['slowest']:.2f} s as they come due; {summary['matched']:,} riders are seated, and "
            f"{summary['hindsight']['matched']:,} with hindsight"
        )
    save("held", rows)


def crowd(runner: Runner, networks: list[Path]) -> None:
    network = networks[0] if networks else runner.generated_city()
    cases = {f"{size:,}": workloads.crowd(runner, network, size) for size in (1000, 2000, 3000, 4000)}
    for size, runs in runner.match_in_turns(cases).items():
        candidates = median(runs, ("candidates",))
        assignment = median(runs, ("assignment",))
        print(
            f"{size} a side, {runs[0]['feasible_pairs']:,} pairs: candidates {candidates:.2f} s, "
            f"assignment {assignment:.2f} s, {assignment / candidates:.1f} times as long"
        )


def new_york(name: str) -> Workload:
    folder = NEW_YORK.parent / name
    return Workload(NEW_YORK, folder / "drivers.csv.gz", folder / "riders.csv.gz")


def reference(runner: Runner, _: list[Path]) -> None:
    for name in ("paper", "rush", "morning"):
        workload = new_york(name)
        solver = [sys.executable, SHARED / "tools/reference.py", NEW_YORK, workload.drivers, workload.riders]
        ours: list[Summary] = []
        theirs: list[Summary] = []
        cold: list[Summary] = []
        for _turn in range(runner.runs):
            # A virtual machine may have given its free memory back to the host while the solver ran.
            cold.append(runner.summary("match", workload))
            ours += [runner.summary("match", workload) for _run in range(3)]
            checking = [str(part) for part in (*solver, "--check", runner.output)]
            theirs.append(json.loads(subprocess.check_output(checking)))
        for label, stages in (("the window", WINDOW), ("with intake", WITH_INTAKE)):
            fast = median(ours, stages)
            slow = median(theirs, stages)
            print(f"{name}, {label}: {fast * 1000:.0f} ms against {slow:.2f} s, {slow / fast:.0f} times")
        print(f"{name}, the first run of each turn: {median(cold, WITH_INTAKE) * 1000:.0f} ms with intake")
        print(f"{name}: no fault, {ours[0]['feasible_pairs']:,} pairs, {ours[0]['peak_gb']:.2f} GB")


def traffic(runner: Runner, _: list[Path]) -> None:
    """The speed changes each quarter of an hour, but little, so that about as many pairs fit."""
    quarters = [
        f'"{quarter // 4:02}:{quarter % 4 * 15:02}" = {0.99 + quarter % 3 / 100}' for quarter in range(96)
    ]
    profile = runner.folder / "traffic.toml"
    profile.write_text("\n".join(['timezone = "America/New_York"', "[factors]", *quarters]))
    for name in ("paper", "rush"):
        plain: list[Summary] = []
        profiled: list[Summary] = []
        for _turn in range(runner.runs):
            plain.append(runner.summary("match", new_york(name)))
            profiled.append(runner.summary("match", new_york(name), "--traffic", profile))
        for label, stages in (("the window", WINDOW), ("with intake", WITH_INTAKE)):
            print(f"{name}, {label}: {median(profiled, stages) / median(plain, stages):.2f} times as long")
        print(f"{name}: {profiled[0]['feasible_pairs']:,} pairs against {plain[0]['feasible_pairs']:,}")


def options(runner: Runner, _: list[Path]) -> None:
    morning = new_york("morning")
    three_seats = workloads.with_seats(runner, morning, 3)
    settings: dict[str, tuple[Workload, list[str]]] = {
        "One seat, door to door": (morning, []),
        "`most_saved`": (morning, ["--objective", "most_saved"]),
        "`posted` at 117.5 cents": (morning, ["--fare", "posted", "--rate-cents-per-km", "117.5"]),
        "Walking 300 m": (morning, ["--max-walk-m", "300"]),
        "Walking 500 m": (morning, ["--max-walk-m", "500"]),
        "Three seats": (three_seats, []),
    }
    print("| Setting | Riders | At once | Held | Detour | Walk | Fare | Saved | Time |")
    for name, (workload, flags) in settings.items():
        runs = [runner.summary("match", workload, *flags) for _run in range(runner.runs)]
        rides = [json.loads(line) for line in runner.output.read_text().splitlines()]
        walk_m = sum(ride["pickup_walk_m"] + ride["dropoff_walk_m"] for ride in rides) / len(rides)
        fare = sum(ride["price_cents"] for ride in rides) / len(rides)
        at_once = runner.summary("replay", workload, *flags)["matched"]
        with_hold = runner.summary("replay", workload, *flags, "--hold-until", "10m")["matched"]
        batch = runs[0]
        print(
            f"| {name} | {batch['matched']:,} | {at_once:,} | {with_hold:,} | {batch['mean_detour_m']:.0f} m "
            f"| {walk_m:.0f} m | {fare:.0f} | {batch['vehicle_km_saved']:,.0f} km "
            f"| {median(runs, WITH_INTAKE):.2f} s |",
            flush=True,
        )


def main() -> None:
    parts = {part.__name__: part for part in (baseline, maps, held, crowd, reference, traffic, options)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "--network", type=Path, action="append", default=[], help="may be given several times"
    )
    parser.add_argument("--runs", type=int, default=3, help="runs behind each median (default: %(default)s)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(Path(folder), ROOT / "target/benchmarks/cache", arguments.runs)
        parts[arguments.part](runner, [network.resolve() for network in arguments.network])


if __name__ == "__main__":
    main()
