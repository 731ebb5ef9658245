"""Measures `uroad serve` on a private Apache Kafka: throughput, restore time and window latency.

Needs the packages of tests/system/requirements.txt, and `cargo build --release --bins --examples`.
"""

import argparse
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/system"))

from harness.broker import Broker
from harness.deployment import Deployment
from harness.events import DEPARTURE, DRIVERS, Event, from_now, offer, request
from harness.metrics import Metrics
from harness.paths import ROOT, UROAD, clean_environment
from harness.service import Service
from harness.trip_files import read_trips
from harness.waiting import wait_for

COPY_LOOP = Path(os.environ.get("UROAD_COPY_LOOP", ROOT / "target/release/examples/copy_loop"))
PATIENCE_S = 900
POLL_S = 0.05
HELD_TRIPS = 200_000
HELD_WINDOWS = 20

Deploy = Callable[[], AbstractContextManager[Deployment]]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--network", type=Path, help="a road network (default: a generated city)")
    add("--only", choices=["throughput", "windows", "held"], help="one part; restore time comes with windows")
    add("--events", type=int, default=1_000_000, help="the backlog to drain (default: %(default)s)")
    add("--runs", type=int, default=3, help="backlogs behind the median (default: %(default)s)")
    add("--format", choices=["avro", "json"], default="avro", help="of backlog and outputs (default: avro)")
    add("--drivers", type=int, default=100_000, help="drivers kept waiting (default: %(default)s)")
    add("--riders", type=int, default=1000, help="new riders a window (default: %(default)s)")
    add("--windows", type=int, default=100, help="windows to time (default: %(default)s)")
    add("--window-ms", type=int, default=1000, help="a window's length (default: %(default)s)")
    return parser.parse_args()


def run(*command: object) -> str:
    arguments = [str(part) for part in command]
    return subprocess.check_output(arguments, env=clean_environment(), text=True)


def simulate(drivers: int, riders: int, *options: object) -> None:
    run(
        UROAD,
        "simulate",
        "--drivers",
        drivers,
        "--riders",
        riders,
        "--start",
        DEPARTURE.isoformat(),
        *options,
    )


@contextmanager
def deployed(broker: Broker, folder: Path, options: argparse.Namespace) -> Iterator[Deployment]:
    """With the product's own defaults, not the tests' short timeouts."""
    with closing(Deployment(broker.address, Path(tempfile.mkdtemp(dir=folder)))) as deployment:
        deployment.properties.clear()
        deployment.settings["cache_dir"] = None
        deployment.kafka.update(format=options.format, partitions=6)
        deployment.matching.update(network=options.network, window=f"{options.window_ms}ms")
        yield deployment


def scrape(service: Service, *names: str) -> Metrics:
    """Parses only these metrics, since the benchmark shares its cores with what it measures."""
    lines = service.get("/metrics").text.splitlines()
    return Metrics("\n".join(line for line in lines if line.startswith(names)))


def wait_for_events(service: Service, count: int) -> None:
    def has_applied() -> bool:
        metrics = scrape(service, "uroad_dead_letters_total", "uroad_region_events_total")
        if metrics.total("uroad_dead_letters_total"):
            raise RuntimeError("the service refused some of the simulated trips")
        return metrics.total("uroad_region_events_total") >= count

    wait_for(f"{count} events", has_applied, PATIENCE_S, POLL_S)


@dataclass(frozen=True)
class Drain:
    """The seconds that one backlog took, from each program's first record to its last commit."""

    copy_loop: float
    serve: float
    start_up: float


def drain_backlog(deployment: Deployment, options: argparse.Namespace) -> Drain:
    deployment.start(patience_s=PATIENCE_S).terminate()
    address = deployment.cluster.address
    destination = ["--brokers", address, "--config", deployment.write_config()]
    simulate(options.events, 0, "--network", options.network, "--format", options.format, *destination)
    copy_loop = run(
        COPY_LOOP, address, deployment.topic(DRIVERS), deployment.input_topic("copy"), options.events
    )

    launched = time.monotonic()
    service = deployment.launch()
    wait_for(
        "a first record", lambda: service.metrics().total("uroad_input_records_total"), PATIENCE_S, POLL_S
    )
    started = time.monotonic()
    wait_for_events(service, options.events)
    return Drain(float(copy_loop), time.monotonic() - started, started - launched)


def measure_throughput(deploy: Deploy, options: argparse.Namespace) -> None:
    drains = []
    # The first backlog only warms up the broker's JIT compiler, for both programs alike.
    for _ in range(1 + options.runs):
        with deploy() as deployment:
            drains.append(drain_backlog(deployment, options))
    copy_loop = statistics.median(drain.copy_loop for drain in drains[1:])
    serve = statistics.median(drain.serve for drain in drains[1:])
    start_up = statistics.median(drain.start_up for drain in drains[1:])

    print(f"A backlog of {options.events:,} driver registrations in {options.format}")
    for name, seconds in [
        ("bare copy loop", copy_loop),
        ("uroad serve", serve),
        ("with start-up", serve + start_up),
    ]:
        print(f"  {name:<16}{options.events / seconds:>10,.0f} events/s  {copy_loop / seconds:.0%}")


def measure_restore(deployment: Deployment, drivers: list[Event]) -> Service:
    """Returns the instance that restored."""
    deployment.send(*drivers)
    service = deployment.start(patience_s=PATIENCE_S)
    wait_for_events(service, len(drivers))
    service.kill()

    service = deployment.start(patience_s=PATIENCE_S)
    waiting = wait_for("the waiting drivers", lambda: service.metrics().total("uroad_waiting_trips"))
    seconds = service.metrics().total("uroad_restore_seconds")
    print(f"Restoring {waiting:,.0f} waiting drivers after kill -9: {seconds:.2f} s")
    return service


def time_windows(service: Service, count: int, send: Callable[[], None]) -> list[float]:
    """The milliseconds from each close to its commit, sorted. `send` is called before each."""

    def await_close() -> float:
        closed = service.metrics().total("uroad_window_seconds_count")

        def has_closed() -> bool:
            return service.metrics().total("uroad_window_seconds_count") > closed

        wait_for("a window", has_closed, PATIENCE_S, POLL_S)
        return service.metrics().total("uroad_window_seconds_sum")

    # The growth of the histogram's sum is exact, where its buckets are not. Should two windows pass between
    # scrapes, they count as one slow window.
    sums = [await_close()]
    for _ in range(count):
        send()
        sums.append(await_close())
    return sorted(1000 * (after - before) for before, after in pairwise(sums))


def describe(latencies_ms: list[float], service: Service) -> str:
    p99 = latencies_ms[math.ceil(0.99 * len(latencies_ms)) - 1]
    assignments = service.metrics().total("uroad_assignments_total")
    return (
        f"  median {statistics.median(latencies_ms):.0f} ms, p99 {p99:.0f} ms, "
        f"max {latencies_ms[-1]:.0f} ms; {assignments:,.0f} assignments so far"
    )


def simulated_trips(
    folder: Path, network: Path, drivers: int, riders: int
) -> tuple[list[Event], list[Event]]:
    simulate(drivers, riders, "--network", network, "--out", folder)
    return read_trips(folder / "drivers.csv"), read_trips(folder / "riders.csv")


def measure_restore_and_windows(deploy: Deploy, options: argparse.Namespace) -> None:
    """Each window gets new riders, and as many new drivers as have been taken."""
    rider_count = options.riders * options.windows
    with deploy() as deployment:
        folder = deployment.folder / "trips"
        drivers, riders = simulated_trips(folder, options.network, options.drivers + rider_count, rider_count)
        # A file in the order of departure would give each window a narrow slice of the morning.
        for side in (drivers, riders):
            random.Random(1).shuffle(side)
        service = measure_restore(deployment, drivers[: options.drivers])
        new_drivers = iter(drivers[options.drivers :])
        new_riders = iter(riders)

        def send() -> None:
            taken = options.drivers - int(service.metrics().total("uroad_waiting_trips", side="driver"))
            deployment.send(*islice(new_riders, options.riders), *islice(new_drivers, max(0, taken)))

        latencies_ms = time_windows(service, options.windows, send)
        print(f"From close to commit, {options.drivers:,} drivers, {options.riders:,} new riders a window")
        print(describe(latencies_ms, service))


def measure_held(deploy: Deploy, options: argparse.Namespace) -> None:
    with deploy() as deployment:
        deployment.matching.update(hold_until="10m")
        folder = deployment.folder / "trips"
        drivers, riders = simulated_trips(folder, options.network, HELD_TRIPS // 2, HELD_TRIPS // 2)
        deployment.send(*drivers, *riders)
        service = deployment.start(patience_s=PATIENCE_S)
        wait_for_events(service, HELD_TRIPS)
        routes = iter(drivers)

        def send_a_due_pair() -> None:
            route = next(routes)
            ends = {field: value for field, value in route.items() if field.endswith(("_lat", "_lon"))}
            name = f"due-{route['offer_id']}"
            soon = from_now(300)
            deployment.send(offer(name, at=soon, latest_arrival_time=from_now(4 * 3600)) | ends)
            deployment.send(request(name, at=soon, max_price_cents=100_000) | ends)

        print(f"From close to commit, {HELD_TRIPS:,} trips held for later, and no new input")
        print(describe(time_windows(service, HELD_WINDOWS, lambda: None), service))
        print("The same, with a pair that is due in each window")
        print(describe(time_windows(service, HELD_WINDOWS, send_a_due_pair), service))


def main() -> None:
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="uroad-bench-") as name:
        folder = Path(name)
        if options.network is None:
            simulate(1, 1, "--out", folder)
            options.network = folder / "city"
        options.network = options.network.resolve()
        broker = Broker(folder / "kafka", java_options="-Xms1g -Xmx1g -XX:+UseParallelGC")
        try:
            broker.start()
            parts = {
                "throughput": measure_throughput,
                "windows": measure_restore_and_windows,
                "held": measure_held,
            }
            for part, measure in parts.items():
                if options.only in (None, part):
                    measure(partial(deployed, broker, folder, options), options)
        finally:
            broker.stop()


if __name__ == "__main__":
    main()
