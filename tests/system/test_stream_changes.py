"""Resends, replacements, cancellations and declines."""

import pytest

from harness import wire
from harness.audit import events_in
from harness.events import (
    ASSIGNMENTS,
    DEAD_LETTERS,
    DRIVERS,
    OUTPUTS,
    REMOVALS,
    RIDERS,
    UNMATCHED,
    now_ms,
    offer,
    pick,
    request,
)


def history(deployment):
    deployment.settle()
    return pick(deployment.outputs(ASSIGNMENTS), "status", "request_id", "offer_id")


@pytest.fixture
def match(deployment):
    """The assignment of the rider "ann" to the driver "bob", in a running deployment."""
    deployment.start()
    deployment.send(offer("bob"), request("ann"))
    [assignment] = deployment.wait_for_outputs(ASSIGNMENTS)
    return assignment


def test_a_request_sent_twice_and_again_after_its_match_and_a_restart_is_assigned_once(deployment):
    service = deployment.start()
    deployment.send(request("ann"), request("ann"), offer("bob"), offer("spare", (0, 1), (5, 1)))
    [assignment] = deployment.wait_for_outputs(ASSIGNMENTS)
    deployment.send(request("ann"))
    deployment.settle()

    service.kill()
    deployment.start()
    deployment.send(request("ann"), offer("bob"))
    deployment.settle()
    assert deployment.outputs(ASSIGNMENTS) == [assignment]
    assert len(deployment.outputs(REMOVALS)) == 1


def test_a_changed_record_replaces_a_waiting_trip(deployment):
    deployment.start()
    deployment.send(request("ann"))
    deployment.settle()
    deployment.send(request("ann", (1, 0), (3, 0)))
    deployment.settle()
    deployment.send(offer("bob"), offer("spare"))
    deployment.settle()
    assert pick(deployment.outputs(ASSIGNMENTS), "request_id", "ride_m") == [("ann", 2000)]


def test_the_later_timestamp_wins_whatever_the_order_of_arrival(deployment):
    deployment.start()
    now = now_ms()
    deployment.send_bytes(RIDERS, "ann", wire.to_json(request("ann", (1, 0), (3, 0))), timestamp=now)
    deployment.send_bytes(RIDERS, "ann", wire.to_json(request("ann")), timestamp=now - 1000)
    deployment.settle()
    deployment.send(offer("bob"))
    assert pick(deployment.wait_for_outputs(ASSIGNMENTS), "ride_m") == [(2000,)]


def test_a_changed_request_keeps_its_match_unless_the_price_would_rise(deployment, match):
    deployment.send(request("ann", (1, 0), (3, 0)))
    deployment.settle()
    deployment.send(request("ann", (1, 0), (5, 0)))
    deployment.settle()
    _, shortened, withdrawal, rematch = deployment.outputs(ASSIGNMENTS)
    assert (shortened["assignment_id"], shortened["price_cents"]) == (match["assignment_id"], 200)
    assert withdrawal["cause"] == "rider_changed"
    assert (withdrawal["status"], withdrawal["assignment_id"]) == ("withdrawn", match["assignment_id"])
    assert (rematch["status"], rematch["ride_m"]) == ("assigned", 4000)
    assert rematch["assignment_id"] != match["assignment_id"]
    assert pick(deployment.outputs(REMOVALS), "removed") == [(True,), (False,), (True,)]


def test_a_tombstone_cancels_a_waiting_trip(deployment):
    deployment.start()
    deployment.send(request("ann", requires=["wings"]), offer("bob"))
    deployment.settle()
    deployment.cancel(RIDERS, "ann")
    deployment.cancel(DRIVERS, "bob")
    deployment.settle()
    assert pick(deployment.outputs(UNMATCHED), "request_id", "reason") == [("ann", "cancelled")]
    assert pick(deployment.outputs(REMOVALS), "offer_id", "reason") == [("bob", "cancelled")]

    deployment.send(request("cat"), offer("pilot", (0, 1), (5, 1), tags=["wings"], seats=2))
    assert history(deployment) == [("assigned", "cat", "pilot")]


@pytest.mark.parametrize("age_ms", [0, 60_000], ids=["tie", "older"])
def test_a_tombstone_for_an_unknown_id_is_silent_and_cancels_the_offer_it_overtook(deployment, age_ms):
    deployment.start()
    now = now_ms()
    deployment.cancel(DRIVERS, "bob", partition=0, timestamp=now)
    deployment.settle()
    assert [deployment.records(topic) for topic in OUTPUTS] == [[], [], [], []]

    deployment.send_bytes(DRIVERS, "bob", wire.to_json(offer("bob")), partition=1, timestamp=now - age_ms)
    deployment.send(request("ann"))
    assert history(deployment) == []

    deployment.send(offer("dan", (0, 1), (5, 1)))
    assert history(deployment) == [("assigned", "ann", "dan")]


def test_an_offer_hashed_with_murmur2_is_cancelled_by_a_tombstone_hashed_with_crc32(deployment):
    deployment.kafka["partitions"] = 6
    deployment.start()
    ids = [f"driver-{number}" for number in range(6)]
    deployment.send(*map(offer, ids))
    deployment.settle()

    crc32_producer = deployment.cluster.producer({"partitioner": "consistent"})
    for offer_id in ids:
        crc32_producer.produce(deployment.topic(DRIVERS), None, offer_id)
    crc32_producer.flush()
    places = {(record.key, record.partition) for record in deployment.records(DRIVERS)}
    assert len(places) > len(ids), "the two hashes must disagree on some id"
    deployment.settle()

    removals = pick(deployment.outputs(REMOVALS), "offer_id", "reason")
    assert sorted(removals) == [(offer_id, "cancelled") for offer_id in ids]
    deployment.send(request("ann"))
    assert history(deployment) == []


def test_a_rider_who_cancels_after_a_match_frees_the_driver(deployment, match):
    deployment.cancel(RIDERS, "ann")
    deployment.settle()
    _, withdrawal = deployment.outputs(ASSIGNMENTS)
    [cancellation] = deployment.outputs(UNMATCHED)
    assert (withdrawal["status"], withdrawal["assignment_id"]) == ("withdrawn", match["assignment_id"])
    assert cancellation["reason"] == "cancelled"
    assert withdrawal["sequence"] < cancellation["sequence"]
    assert pick(deployment.outputs(REMOVALS), "offer_id", "removed") == [("bob", True), ("bob", False)]

    deployment.send(request("cat"))
    assert history(deployment)[2:] == [("assigned", "cat", "bob")]


@pytest.mark.usefixtures("match")
def test_a_rider_whose_driver_cancels_waits_for_another(deployment):
    deployment.cancel(DRIVERS, "bob")
    assert history(deployment)[1:] == [("withdrawn", "ann", "bob")]
    assert pick(deployment.outputs(REMOVALS), "reason", "removed")[-1] == ("cancelled", True)

    deployment.send(offer("dan"))
    assert history(deployment)[2:] == [("assigned", "ann", "dan")]
    assert deployment.outputs(UNMATCHED) == []


def test_a_declined_pair_is_not_offered_again_even_after_a_restart(deployment, match):
    decline = {"assignment_id": match["assignment_id"]}
    deployment.send(decline)
    deployment.settle()
    deployment.services[0].kill()
    deployment.start()
    assert history(deployment)[1:] == [("withdrawn", "ann", "bob")]

    deployment.send(offer("dan", (0, 1), (5, 1)))
    deployment.settle()
    deployment.send(decline, request("cat"))
    assert history(deployment)[2:] == [("assigned", "ann", "dan"), ("assigned", "cat", "bob")]


def test_a_cancellation_deep_in_the_backlog_is_seen_before_matching(deployment):
    deployment.matching["window"] = "100ms"
    service = deployment.start()
    deployment.send(offer("bob"))
    deployment.settle()
    service.terminate()

    deployment.send(request("ann"))
    # One partition, so that the tombstone is behind far more records than a batch holds.
    padding = wire.to_json(offer("padding", requires=["wings"]))
    for _ in range(50_000):
        deployment.publisher.enqueue_bytes(DRIVERS, None, padding, partition=0, timestamp=now_ms())
    deployment.cancel(DRIVERS, "bob", partition=0)
    deployment.start()
    assert history(deployment) == []
    assert pick(deployment.outputs(REMOVALS), "offer_id", "reason") == [("bob", "cancelled")]


def test_a_backlog_is_bundled_and_each_record_in_it_keeps_its_own_fate(deployment):
    deployment.start().terminate()
    padding = wire.to_json(offer("padding", requires=["wings"]))
    off_the_map = wire.to_json(offer("lost") | {"destination_lat": 0.5, "destination_lon": 0.5})
    values = [padding] * 3000 + [off_the_map, wire.to_json(offer("bob"))] + [padding] * 3000
    for value in values:
        deployment.publisher.enqueue_bytes(DRIVERS, None, value, partition=0, timestamp=now_ms())
    deployment.send(request("ann"))
    deployment.start()

    assert history(deployment) == [("assigned", "ann", "bob")]
    [dead_letter] = deployment.records(DEAD_LETTERS)
    assert (dead_letter.value, dict(dead_letter.headers)["uroad.offset"]) == (off_the_map, "3000")
    records = deployment.records("region-events")
    assert sum(len(events_in(record)) for record in records) == len(values) + 1
    assert len(records) < len(values)
