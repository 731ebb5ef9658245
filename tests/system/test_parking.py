"""A region that cannot go on is parked while the others work, and each remedy that it names is safe."""

import json
import re
import subprocess

import pytest

from harness.events import ASSIGNMENTS, DEAD_LETTERS, OUTCOMES, offer, pick, request
from harness.paths import UROAD, clean_environment
from harness.town import TOWN, Town

TOWNS = {f"town-{number}": Town(south=41 + number) for number in range(4)}
EVENTS = "region-events"
STATE = "region-state"
EVENT_OF_A_LATER_KIND = b"\x02\x12\x03\xc2\x3e\x00"


def rides(deployment):
    deployment.settle()
    return pick(deployment.outputs(ASSIGNMENTS), "request_id", "offer_id")


def assert_no_sequence_repeats(deployment):
    numbers = [
        number for topic in OUTCOMES for number in pick(deployment.outputs(topic), "region", "sequence")
    ]
    assert len(numbers) == len(set(numbers))


def stop_all(deployment):
    for service in deployment.running():
        assert service.terminate() == 0


def run_and_stop(deployment, *events):
    deployment.start()
    deployment.send(*events)
    deployment.settle()
    stop_all(deployment)


def parked_cause(deployment, region="default"):
    deployment.launch()
    return deployment.wait_until_parked(region)


def reset_offset_as_told(deployment, cause):
    command = r"--reset-offsets --group (\S+) --topic (\S+):(\d+) --to-(?:offset (\d+)|earliest) --execute"
    group, topic, partition, offset = re.search(command, cause).groups()
    stop_all(deployment)
    offset = offset or deployment.cluster.first_offset(topic, int(partition))
    deployment.cluster.set_offset(group, topic, int(partition), int(offset))


def start_afresh_as_told(deployment, cause):
    assert "start the region afresh, with a new name and an unused partition" in cause
    stop_all(deployment)
    deployment.send_bytes("region-names", "default", None)
    deployment.settings["regions"] = [{"name": "second", "partition": 1}]
    deployment.start()


def copy_of_state(deployment):
    return deployment.cluster.latest_values(deployment.topic(STATE))


def put_back(deployment, copy):
    for key in copy_of_state(deployment).keys() | copy.keys():
        deployment.send_bytes(STATE, key, copy.get(key), partition=0)


def test_three_instances_go_on_with_two_regions_while_two_others_are_parked(deployment):
    regions = {name: deployment.add_region(name, town) for name, town in TOWNS.items()}
    index = deployment.folder / "town-1.uroad"
    prepare = [
        UROAD,
        "prepare",
        regions["town-1"]["network"],
        "--out",
        index,
        "--cache-dir",
        deployment.folder,
    ]
    subprocess.run(prepare, env=clean_environment(), check=True, capture_output=True)
    whole = index.read_bytes()
    index.write_bytes(whole[: len(whole) // 2])
    regions["town-1"]["network"] = index
    instances = [deployment.launch() for _ in range(3)]
    deployment.wait_for("three regions", lambda: sum(len(one.regions()) for one in instances) == 3)
    deployment.send_bytes(EVENTS, None, b"\x03of a later format", partition=2)

    assert "town-1.uroad" in deployment.wait_until_parked("town-1")
    assert "format 3" in deployment.wait_until_parked("town-2")
    for name, town in TOWNS.items():
        deployment.send(offer(f"{name}-driver", town=town), request(f"{name}-rider", town=town))
    assert pick(deployment.wait_for_outputs(ASSIGNMENTS, 2), "region") == [("town-0",), ("town-3",)]

    def shows_everywhere(instance):
        problems = " ".join(json.loads(instance.get("/api/status").text)["problems"])
        return "town-1.uroad" in problems and instance.metrics().total("uroad_region_parked", region="town-1")

    deployment.wait_for("the page and the metric", lambda: any(map(shows_everywhere, instances)))
    assert [instance.get("/healthz").status for instance in instances] == [200, 200, 200]

    index.write_bytes(whole)
    assert ("town-1",) in pick(deployment.wait_for_outputs(ASSIGNMENTS, 3), "region")
    assert sum(one.metrics().total("uroad_region_parked", region="town-1") for one in instances) == 0


def test_a_missing_map_parks_its_region_and_stops_the_start_only_if_no_region_has_one(deployment):
    south = deployment.add_region("south", TOWN)
    deployment.add_region("north", Town(south=42), network=deployment.folder / "absent.osm.pbf")
    assert "absent.osm.pbf" in parked_cause(deployment, "north")
    deployment.wait_for("the other region", deployment.services[0].regions)

    south["network"] = deployment.folder / "gone.osm.pbf"
    assert "gone.osm.pbf" in deployment.refusal()


def test_an_unreadable_event_is_passed_only_when_an_operator_deletes_it(deployment):
    service = deployment.start()
    deployment.send(offer("bob"))
    deployment.settle()
    # The region then finds an event and the unreadable one together.
    [event] = deployment.records(EVENTS)
    service.terminate()
    deployment.send_bytes(EVENTS, None, event.value.replace(b"bob", b"dan"), partition=0)
    deployment.send_bytes(EVENTS, None, EVENT_OF_A_LATER_KIND, partition=0)
    deployment.send(request("ann"), request("cat"))

    cause = parked_cause(deployment)
    deployment.wait_for("a third attempt", lambda: deployment.services[-1].log.count("is parked") >= 3)
    assert deployment.records(ASSIGNMENTS) == deployment.records(DEAD_LETTERS) == []

    before = int(re.search(r"records before offset (\d+)", cause)[1])
    deployment.cluster.delete_records(deployment.topic(EVENTS), 0, before)
    deployment.wait_for("the next advice", lambda: "--to-earliest" in deployment.wait_until_parked())
    reset_offset_as_told(deployment, deployment.wait_until_parked())
    deployment.start()
    riders, drivers = zip(*rides(deployment), strict=True)
    assert (sorted(riders), sorted(drivers)) == (["ann", "cat"], ["bob", "dan"])


@pytest.mark.parametrize("key", ["bookmark", "offer/bob"])
def test_a_damaged_record_of_state_parks_the_region_until_it_is_mended(deployment, key):
    run_and_stop(deployment, offer("bob"))
    sound = copy_of_state(deployment)
    deployment.send_bytes(STATE, key, b"\x02\xff", partition=0)
    assert f'"{key}" is damaged' in parked_cause(deployment)

    put_back(deployment, sound)
    deployment.send(request("ann"))
    deployment.wait_for_regions()
    assert rides(deployment) == [("ann", "bob")]


@pytest.fixture
def earlier_state(deployment):
    """A copy from when "ann" and "bob" both waited. They have been matched since, with no new event."""
    deployment.matching["hold_until"] = "1m"
    run_and_stop(deployment, request("ann"), offer("bob"))
    copy = copy_of_state(deployment)
    offsets = deployment.cluster.committed_offsets(deployment.topic("regions"))
    del deployment.matching["hold_until"]
    deployment.start()
    assert rides(deployment) == [("ann", "bob")]
    stop_all(deployment)
    assert deployment.cluster.committed_offsets(deployment.topic("regions")) == offsets
    return copy


@pytest.mark.parametrize("age", ["same offset", "earlier offset"])
def test_an_earlier_copy_of_the_state_is_refused_until_the_latest_is_back(deployment, earlier_state, age):
    if age == "earlier offset":
        run_and_stop(deployment, offer("spare", requires=["wings"]))
    latest = copy_of_state(deployment)
    put_back(deployment, earlier_state)
    cause = parked_cause(deployment)
    assert "put the latest state back" in cause
    assert "--reset-offsets" not in cause

    put_back(deployment, latest)
    deployment.wait_for_regions()
    deployment.send(offer("dan"), request("cat"))
    assert rides(deployment) == [("ann", "bob"), ("cat", "dan")]
    assert_no_sequence_repeats(deployment)


@pytest.mark.parametrize("loss", ["state is earlier", "state is gone", "events are gone"])
def test_starting_a_region_afresh_matches_no_old_trip_again(deployment, earlier_state, loss):
    if loss == "events are gone":
        topic = deployment.topic(EVENTS)
        deployment.cluster.admin.delete_topics([topic])[topic].result()
        deployment.wait_for("the deletion", lambda: topic not in deployment.cluster.partition_counts())
    else:
        put_back(deployment, earlier_state if loss == "state is earlier" else {})
    start_afresh_as_told(deployment, parked_cause(deployment))

    deployment.send(offer("dan"), offer("spare", (0, 1), (5, 1)), request("cat"))
    assert deployment.wait_for_outputs(ASSIGNMENTS, 2)
    deployment.wait_for(
        "more windows", lambda: deployment.services[-1].metrics().total("uroad_windows_total") > 6
    )
    assert pick(deployment.outputs(ASSIGNMENTS), "request_id", "offer_id") == [("ann", "bob"), ("cat", "dan")]
    assert_no_sequence_repeats(deployment)


@pytest.mark.parametrize("lost", ["before", "afterwards"])
def test_starting_afresh_without_intakes_offsets_is_refused_until_they_are_set_as_told(deployment, lost):
    run_and_stop(deployment, offer("bob"), request("ann"))
    deployment.send_bytes("region-names", "default", None)
    deployment.settings["regions"] = [{"name": "second", "partition": 1}]
    if lost == "afterwards":
        run_and_stop(deployment)
    intake = deployment.topic("intake")
    deployment.cluster.admin.delete_consumer_groups([intake])[intake].result()

    command = r"--reset-offsets --group (\S+) (.+) --to-latest --execute"
    group, topics = re.search(command, deployment.refusal()).groups()
    for (topic, partition), end in deployment.cluster.end_offsets(topics.split()[1::2]).items():
        deployment.cluster.set_offset(group, topic, partition, end)
    deployment.start()
    deployment.send(offer("dan"), request("cat"))
    assert deployment.wait_for_outputs(ASSIGNMENTS, 2)
    assert pick(deployment.outputs(ASSIGNMENTS), "request_id", "offer_id") == [("ann", "bob"), ("cat", "dan")]


@pytest.mark.parametrize("loss", ["rewound", "both groups deleted"])
def test_a_lost_offset_is_set_as_the_message_says(deployment, loss):
    run_and_stop(deployment, offer("bob"), request("ann"), offer("spare", (0, 1), (5, 1)))
    groups = [deployment.topic("regions")]
    if loss == "rewound":
        deployment.cluster.set_offset(groups[0], deployment.topic(EVENTS), 0, 0)
    else:
        groups.append(deployment.topic("intake"))
        for deletion in deployment.cluster.admin.delete_consumer_groups(groups).values():
            deletion.result()

    reset_offset_as_told(deployment, parked_cause(deployment))
    deployment.start()
    deployment.send(request("cat"))
    assert rides(deployment) == [("ann", "bob"), ("cat", "spare")]
    assert_no_sequence_repeats(deployment)


def test_a_new_application_id_over_old_topics_is_refused(deployment):
    run_and_stop(deployment, offer("bob"), request("ann"))
    deployment.kafka["application_id"] = deployment.topic("second")
    for _ in range(2):
        assert "matched twice" in deployment.refusal()

    deployment.kafka["application_id"] = deployment.application_id
    deployment.start()
    assert rides(deployment) == [("ann", "bob")]


def test_a_new_application_id_starts_from_offsets_that_an_operator_has_set(deployment):
    run_and_stop(deployment, offer("bob"), request("ann"))
    deployment.kafka["application_id"] = deployment.topic("second")
    deployment.settings["regions"] = [{"name": "second", "partition": 0}]
    inputs = [deployment.topic("driver-registrations"), deployment.topic("rider-requests")]
    for (topic, partition), end in deployment.cluster.end_offsets(inputs).items():
        deployment.cluster.set_offset(deployment.topic("second-intake"), topic, partition, end)

    deployment.start()
    deployment.send(offer("dan"), request("cat"))
    assignments = deployment.wait_for_outputs(ASSIGNMENTS, 2)
    assert pick(assignments, "request_id", "offer_id") == [("ann", "bob"), ("cat", "dan")]
    assert_no_sequence_repeats(deployment)


def test_a_foreign_record_among_the_region_names_stops_the_start_until_its_tombstone(deployment):
    run_and_stop(deployment, offer("bob"))
    deployment.send_bytes("region-names", "stray", b"\x02\xff")
    assert '"stray" is damaged' in deployment.refusal()

    deployment.send_bytes("region-names", "stray", None)
    deployment.start()
    deployment.send(request("ann"))
    assert rides(deployment) == [("ann", "bob")]
