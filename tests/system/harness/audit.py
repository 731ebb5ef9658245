"""Hands the topics' contents to the auditor in tests/audit, which checks the service's promises.

The auditor must know in which order each region read its inputs, and which outputs shared a transaction.
The two internal topics tell that: a region's events name their input records, and the last record of
each of its transactions is a checkpoint with the offset that it had reached.
"""

import json
import subprocess
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from harness.cluster import Record
from harness.deployment import Deployment
from harness.events import INPUTS, OUTCOMES, OUTPUTS
from harness.paths import AUDIT
from harness.town import Town

Json = dict[str, Any]

CHECKPOINT_KEY = b"bookmark"
# The tags of stored fields.
CHECKPOINT_OFFSET = 2
EVENT_TOPIC = 3
EVENT_PARTITION = 4
EVENT_OFFSET = 5
BUNDLED_EVENT = 100
# At the default speed of 60 km/h.
MS_PER_METRE = 60


def transcript(deployment: Deployment, towns: Mapping[str, Town]) -> Json:
    """Of a deployment that speaks JSON, whose regions are the `towns` in the order of their partitions."""
    records = [
        _public_record(topic, record, deployment)
        for topic in INPUTS + OUTPUTS
        for record in deployment.records(topic)
    ]
    outputs: dict[str, list[Json]] = {region: [] for region in towns}
    for record in records:
        if record["address"]["topic"] in OUTCOMES:
            outputs[json.loads(record["value"])["region"]].append(record)

    steps = []
    events = deployment.records("region-events")
    checkpoints = [record for record in deployment.records("region-state") if record.key == CHECKPOINT_KEY]
    for partition, region in enumerate(towns):
        own_events = [record for record in events if record.partition == partition]
        own_checkpoints = [record for record in checkpoints if record.partition == partition]
        steps += _steps(region, own_events, own_checkpoints, outputs[region])
    return {"settings": _settings(deployment.matching, towns), "records": records, "steps": steps}


def findings_in(transcript: Json, file: Path) -> str:
    """The auditor's findings; empty if there are none. The transcript is left in `file`."""
    file.write_text(json.dumps(transcript))
    result = subprocess.run([AUDIT, file], capture_output=True, text=True, check=False)
    return "" if result.returncode == 0 else f"{file}:\n{result.stdout}{result.stderr}"


def _steps(region: str, events: list[Record], checkpoints: list[Record], outputs: list[Json]) -> list[Json]:
    """One for each transaction. All processes share one clock, so timestamps part the outputs."""
    unread = deque(events)
    unpublished = deque(sorted(outputs, key=lambda output: output["timestamp"]))
    steps = []
    previous_end = 0
    for checkpoint in checkpoints:
        next_offset = dict(_stored_fields(checkpoint.value)).get(CHECKPOINT_OFFSET, 0)
        read = []
        while unread and unread[0].offset < next_offset:
            read.append(unread.popleft())
        published = []
        while unpublished and unpublished[0]["timestamp"] <= checkpoint.timestamp:
            published.append(unpublished.popleft())
        # The worker read its clock after all that it knew had been written, and before it wrote anything.
        clock = {
            "earliest": max([previous_end, *(event.timestamp for event in read)]),
            "latest": published[0]["timestamp"] if published else checkpoint.timestamp,
        }
        steps.append(
            {
                "region": region,
                "clock": clock,
                "inputs": [_input_address(event) for record in read for event in events_in(record)],
                "outputs": [output["address"] for output in published],
                "closes_window": False,
            }
        )
        previous_end = checkpoint.timestamp
    return steps


def events_in(record: Record) -> list[bytes | None]:
    """A record of region events is one event, or a bundle of several."""
    bundled = [value for tag, value in _stored_fields(record.value) if tag == BUNDLED_EVENT]
    return bundled or [record.value]


def _input_address(event: bytes | None) -> Json:
    fields = dict(_stored_fields(event))
    return {
        "topic": INPUTS[fields.get(EVENT_TOPIC, 0)],
        "partition": fields.get(EVENT_PARTITION, 0),
        "offset": fields.get(EVENT_OFFSET, 0),
    }


def _stored_fields(value: bytes | None) -> Iterator[tuple[int, Any]]:
    """Each tag with its number or bytes, without zeros. A stored value is a version byte, then Protobuf."""
    unread = deque((value or b"")[1:])

    def varint() -> int:
        byte = unread.popleft()
        return byte if byte < 0x80 else (byte - 0x80) | varint() << 7

    while unread:
        tag, wire_type = divmod(varint(), 8)
        if wire_type == 0:
            yield tag, varint()
        else:
            assert wire_type == 2, f"field {tag} is neither a whole number nor has it a length"
            yield tag, bytes(unread.popleft() for _ in range(varint()))


def _public_record(topic: str, record: Record, deployment: Deployment) -> Json:
    headers = dict(record.headers)
    if "uroad.topic" in headers:
        headers["uroad.topic"] = headers["uroad.topic"].removeprefix(deployment.topic(""))
    return {
        "address": {"topic": topic, "partition": record.partition, "offset": record.offset},
        "timestamp": record.timestamp,
        "key": None if record.key is None else list(record.key),
        "value": None if record.value is None else record.value.decode(errors="replace"),
        "headers": headers,
    }


def _settings(matching: Mapping[str, Any], towns: Mapping[str, Town]) -> Json:
    return {
        "window_ms": _milliseconds(matching["window"]),
        "notice_ms": _milliseconds(matching["notice"]),
        "hold_ms": _milliseconds(matching["hold_until"]) if "hold_until" in matching else None,
        "stop_ms": _milliseconds(matching.get("stop_time", "0s")),
        "tariff": {"cents_per_km": matching.get("rate_cents_per_km", 100), "max_detour_share": 0.5},
        "seeks_most_saved": matching.get("objective") == "most_saved",
        "max_ride_factor": 1.5,
        "max_walk_m": 0,
        "has_pair_limit": "max_candidate_pairs" in matching,
        "grids": {region: _grid(town) for region, town in towns.items()},
    }


def _milliseconds(duration: str) -> int:
    if duration.endswith("ms"):
        return int(duration.removesuffix("ms"))
    return int(duration.removesuffix("s")) * 1000


def _grid(town: Town) -> Json:
    corners = []
    for east, north in product(range(town.corners_per_side), repeat=2):
        lat, lon = town.place((east, north))
        corners.append({"lat": lat, "lon": lon, "east": east, "north": north})
    return {"block_m": town.block_m, "block_ms": round(town.block_m * MS_PER_METRE), "corners": corners}
