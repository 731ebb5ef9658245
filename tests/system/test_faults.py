"""Faults that strike at a chosen moment: between produce and commit, and during a long window."""

import random
from contextlib import closing

import pytest
from confluent_kafka import Consumer, TopicPartition

from harness import wire
from harness.events import ASSIGNMENTS, DEPARTURE, MINUTE, OUTCOMES, REMOVALS, RIDERS, offer, pick, request
from harness.town import Town
from harness.waiting import wait_for

CROWD = 600


def assert_each_rides_once(deployment, count):
    assignments = deployment.outputs(ASSIGNMENTS)
    assert len(assignments) == count
    assert len(set(pick(assignments, "request_id"))) == len(set(pick(assignments, "offer_id"))) == count
    assert sorted(pick(deployment.outputs(REMOVALS), "offer_id")) == sorted(pick(assignments, "offer_id"))
    sequences = sorted(event["sequence"] for topic in OUTCOMES for event in deployment.outputs(topic))
    assert sequences == list(range(1, 2 * count + 1))


@pytest.fixture
def owner_before_commit(deployment):
    """An instance stopped by SIGSTOP when it has produced assignments and not committed them."""
    deployment.send(*(offer(f"driver-{number}") for number in range(CROWD)))
    deployment.send(*(request(f"rider-{number}") for number in range(CROWD)))
    # One record a request draws the transaction out.
    usual = dict(deployment.properties)
    slow = {"batch.num.messages": "1", "transaction.timeout.ms": "60000"}
    deployment.kafka["properties"] = usual | slow
    owner = deployment.launch()
    deployment.kafka["properties"] = usual

    def has_produced():
        owner.check_alive()
        return any(deployment.cluster.end_offsets([deployment.topic(ASSIGNMENTS)]).values())

    wait_for("the first uncommitted assignment", has_produced, poll_s=0.02)
    owner.pause()
    assert deployment.cluster.has_open_transaction(deployment.topic(ASSIGNMENTS)), "the pause came too late"
    return owner


def test_a_second_instance_joins_between_produce_and_commit(deployment, owner_before_commit):
    group = f"{deployment.application_id}-regions"
    newcomer = deployment.launch()

    def has_joined():
        members = deployment.cluster.admin.describe_consumer_groups([group])[group].result().members
        return len(members) == 2 or newcomer.regions()

    deployment.wait_for("the second instance to join", has_joined)
    owner_before_commit.resume()
    deployment.wait_for_records(ASSIGNMENTS, CROWD)
    deployment.settle()
    assert_each_rides_once(deployment, CROWD)


def test_an_owner_that_wakes_after_its_successor_has_matched_commits_nothing(deployment, owner_before_commit):
    successor = deployment.start()
    deployment.wait_for_records(ASSIGNMENTS, CROWD)
    owner_before_commit.resume()
    deployment.wait_for_regions()
    successor.terminate()

    deployment.send(offer("last-driver"), request("last-rider"))
    deployment.settle()
    assert_each_rides_once(deployment, CROWD + 1)
    counted = owner_before_commit.metrics().total("uroad_assignments_total", status="assigned")
    assert counted == 1, "an aborted assignment must not be counted"


def test_an_owner_is_killed_between_produce_and_commit(deployment, owner_before_commit):
    owner_before_commit.kill()
    deployment.start()
    deployment.settle()
    assert_each_rides_once(deployment, CROWD)


def test_a_window_that_computes_for_longer_than_the_poll_interval(deployment):
    poll_interval_s = 1.5
    town = Town(corners_per_side=60, block_m=100)
    deployment.matching["network"] = town.write(deployment.folder / "large-town")
    interval_ms = str(int(poll_interval_s * 1000))
    deployment.properties.update(
        {
            "max.poll.interval.ms": interval_ms,
            "session.timeout.ms": interval_ms,
            "heartbeat.interval.ms": "200",
        }
    )
    chance = random.Random(1)
    corners = [(east, north) for east in range(60) for north in range(60)]
    generous = {"latest_pickup_time": DEPARTURE + 60 * MINUTE, "max_price_cents": 100_000}

    # Every driver fits every rider. The crowd grows until this machine is kept busy for long enough.
    total = 0
    for crowd in (1500, 3000, 4400):
        numbers = range(total, total + crowd)
        total += crowd
        deployment.send(*(offer(f"d{n}", *chance.sample(corners, 2), town=town) for n in numbers))
        deployment.send(
            *(request(f"r{n}", *chance.sample(corners, 2), town=town, **generous) for n in numbers)
        )
        service = deployment.start(environment={"RAYON_NUM_THREADS": "1"})
        deployment.settle()
        assert_each_rides_once(deployment, total)
        stages = ("departure_time", "straight_line", "road", "split", "km")
        metrics = service.metrics()
        if sum(metrics.total("uroad_stage_seconds_sum", stage=stage) for stage in stages) > poll_interval_s:
            return
        service.terminate()
    pytest.skip("this machine solves the largest window within the poll interval")


@pytest.mark.parametrize(("group_offset", "riders"), [(2, ["second"]), (1000, ["first", "second"])])
def test_intake_reads_nothing_from_before_its_groups_offset_unless_that_is_past_the_end(
    deployment, group_offset, riders
):
    deployment.start()
    deployment.send(offer("one"), offer("another"))
    deployment.settle()
    # The record and the offset appear together, which is what a consumer sees that has been put back too far.
    topic = deployment.topic(RIDERS)
    producer = deployment.cluster.producer({"transactional.id": deployment.topic("earlier-owner")})
    producer.init_transactions()
    producer.begin_transaction()
    producer.produce(topic, wire.to_json(request("first")), "first", partition=0)
    with closing(Consumer({"group.id": deployment.topic("intake")})) as outsider:
        offsets = [TopicPartition(topic, 0, group_offset)]
        producer.send_offsets_to_transaction(offsets, outsider.consumer_group_metadata())
    producer.commit_transaction()

    deployment.send_bytes(RIDERS, "second", wire.to_json(request("second")), partition=0)
    deployment.wait_for_outputs(ASSIGNMENTS, len(riders))
    deployment.settle()
    assert sorted(event["request_id"] for event in deployment.outputs(ASSIGNMENTS)) == riders
