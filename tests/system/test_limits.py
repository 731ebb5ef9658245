"""The stated limits: each is inclusive, and going past one harms no other trip."""

import random
import re
import sys
from pathlib import Path

import pytest

from harness import wire
from harness.events import ASSIGNMENTS, DEAD_LETTERS, DEPARTURE, DRIVERS, MINUTE, RIDERS, offer, pick, request


def refusals(deployment):
    deployment.settle()
    return [
        (letter.key.decode(), letter.headers["uroad.code"]) for letter in deployment.records(DEAD_LETTERS)
    ]


def matched_riders(deployment):
    return sorted(event["request_id"] for event in deployment.outputs(ASSIGNMENTS))


def test_record_size_counts_key_and_value(deployment):
    deployment.start()
    deployment.send(offer("bob"), offer("dan"))
    deployment.send_bytes(RIDERS, "fits", wire.to_json(request("fits")).ljust(65_536 - len("fits")))
    deployment.send_bytes(RIDERS, "large", wire.to_json(request("large")).ljust(65_537 - len("large")))
    assert refusals(deployment) == [("large", "too_large")]
    assert matched_riders(deployment) == ["fits"]


def test_a_record_as_large_as_the_broker_allows_does_not_block_its_partition(deployment):
    """Its dead letter, with the headers added, is more than the broker would take whole."""
    deployment.start()
    producer = deployment.cluster.producer({"message.max.bytes": 2_000_000})
    producer.produce(deployment.topic(RIDERS), random.Random(1).randbytes(1_048_480), "huge", partition=0)
    producer.flush()
    deployment.send_bytes(RIDERS, "ann", wire.to_json(request("ann")), partition=0)
    deployment.send(offer("bob"))
    assert refusals(deployment) == [("huge", "too_large")]
    assert matched_riders(deployment) == ["ann"]


def test_compressed_batches_that_are_too_large_to_unpack_are_reported_and_passed(deployment):
    service = deployment.start()
    roomy = {"message.max.bytes": 200_000_000, "batch.size": 200_000_000, "linger.ms": 60_000}
    producer = deployment.cluster.producer(roomy | {"compression.type": "zstd"})

    def send_batch(*values):
        for value in values:
            producer.produce(deployment.topic(RIDERS), value, partition=0)
        assert producer.flush(60) == 0

    huge = bytes(110_000_000)
    send_batch(wire.to_json(request("ann")))
    send_batch(huge)
    send_batch(*[b"before"] * 20, huge, *[b"after"] * 20)
    send_batch(wire.to_json(request("cat")))
    send_batch(huge)
    deployment.send(offer("van", seats=3))
    deployment.settle()
    assert matched_riders(deployment) == ["ann", "cat"]
    assert service.metrics().total("uroad_restarts_total") == 0

    service.terminate()
    deployment.start()
    deployment.settle()
    letters = [letter.headers for letter in deployment.records(DEAD_LETTERS)]
    assert {
        (letter["uroad.topic"], letter["uroad.partition"], letter["uroad.code"]) for letter in letters
    } == {(deployment.topic(RIDERS), "0", "too_large")}
    places = [re.search(r"offsets (\d+) to (\d+)", letter["uroad.error"]).groups() for letter in letters]
    assert sorted(places) == [("1", "1"), ("2", "42"), ("44", "44")]


def test_json_nesting(deployment):
    def nested(request_id, depth):
        arrays = b"[" * (depth - 1) + b"]" * (depth - 1)
        return wire.to_json(request(request_id, extra="HERE")).replace(b'"HERE"', arrays)

    deployment.start()
    deployment.send(offer("bob"), offer("dan"))
    for request_id, depth in [("fits", 32), ("deep", 33), ("abyss", 30_000)]:
        deployment.send_bytes(RIDERS, request_id, nested(request_id, depth))
    assert sorted(key for key, _ in refusals(deployment)) == ["abyss", "deep"]
    assert matched_riders(deployment) == ["fits"]


def test_id_length_is_counted_in_bytes(deployment):
    fits = "é" * 128
    deployment.start()
    deployment.send(offer("bob"), offer("dan"), request(fits), request(fits + "x"))
    assert refusals(deployment) == [(fits + "x", "too_large")]
    assert matched_riders(deployment) == [fits]


def test_a_full_region_refuses_new_trips_until_there_is_room(deployment):
    deployment.matching["max_waiting_trips"] = 2
    deployment.start()
    deployment.send(offer("bob"), offer("dan"))
    deployment.settle()
    deployment.send(request("ann"), offer("bob", (0, 0), (6, 0)))
    assert refusals(deployment) == [("ann", "region_full")]

    deployment.cancel(DRIVERS, "dan")
    deployment.settle()
    deployment.send(request("ann"))
    assert pick(deployment.wait_for_outputs(ASSIGNMENTS), "request_id", "offer_id") == [("ann", "bob")]


def test_past_the_limit_on_pairs_the_most_urgent_riders_go_first(deployment):
    deployment.matching["max_candidate_pairs"] = 4
    by_urgency = ["d", "b", "a", "c"]
    for rank, request_id in enumerate(by_urgency):
        deployment.send(request(request_id, latest_pickup_time=DEPARTURE + (2 + rank) * MINUTE))
    deployment.send(*(offer(f"driver-{number}") for number in range(4)))
    deployment.start()

    order = [event["request_id"] for event in deployment.wait_for_outputs(ASSIGNMENTS, 4)]
    assert order[:2] == by_urgency[:2]
    assert sorted(order) == sorted(by_urgency)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_ten_thousand_identical_trips_from_a_stadium_all_ride(deployment):
    crowd = 10_000
    deployment.send(*(offer(f"driver-{number}") for number in range(crowd)))
    deployment.send(*(request(f"rider-{number}") for number in range(crowd)))
    service = deployment.start()

    # Windows shrink to what fits their length, so a busy machine needs many of them.
    deployment.wait_for("every ride", lambda: len(deployment.records(ASSIGNMENTS)) >= crowd, patience_s=240)
    assignments = deployment.outputs(ASSIGNMENTS)
    assert len(assignments) == crowd
    assert len(set(pick(assignments, "request_id"))) == len(set(pick(assignments, "offer_id"))) == crowd
    peak_kib = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{service.process.pid}/status").read_text())[1]
    assert int(peak_kib) < 2 * 1024 * 1024
