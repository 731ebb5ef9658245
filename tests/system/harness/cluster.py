"""A test's own Kafka clients: topics, offsets, and reading as a read_committed consumer."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient, ConfigResource, OffsetSpec, ResourceType  # type: ignore[attr-defined]
from confluent_kafka.cimpl import NewTopic

from harness.waiting import PATIENCE_S, wait_for

Partition = tuple[str, int]


@dataclass(frozen=True)
class Record:
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: dict[str, str]

    @staticmethod
    def of(message: Any) -> "Record":
        headers = {name: (value or b"").decode(errors="replace") for name, value in message.headers() or []}
        place = (message.partition(), message.offset(), message.timestamp()[1])
        return Record(*place, message.key(), message.value(), headers)


class Cluster:
    def __init__(self, address: str) -> None:
        self.address = address
        self._settings: dict[str, Any] = {
            "bootstrap.servers": address,
            "allow.auto.create.topics": False,
            "reconnect.backoff.max.ms": 500,
            # After bootstrapping again, librdkafka 2.16 waits for ever on a coordinator it had cached.
            "metadata.recovery.strategy": "none",
            "logger": logging.getLogger("librdkafka"),
        }
        self.admin = AdminClient(self._settings)
        self._consumer: Consumer | None = None
        self._records: dict[str, list[Record]] = {}
        self._positions: dict[Partition, int] = {}

    def close(self) -> None:
        if self._consumer is not None:
            self._consumer.close()

    def producer(self, settings: dict[str, Any] | None = None) -> Producer:
        defaults = {"enable.idempotence": True, "partitioner": "murmur2_random"}
        return Producer(self._settings | defaults | (settings or {}))

    def consumer(self) -> Consumer:
        """For partitions assigned by hand. The end of each arrives as an error."""
        reading = {
            "group.id": "never-joined",
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "isolation.level": "read_committed",
            "fetch.wait.max.ms": 200,
        }
        return Consumer(self._settings | reading)

    def partition_counts(self) -> dict[str, int]:
        """Of every topic. Asking about one topic by name could create it."""
        topics = self.admin.list_topics(timeout=PATIENCE_S).topics
        return {name: len(topic.partitions) for name, topic in topics.items()}

    def create_topic(self, name: str, partitions: int, config: dict[str, str] | None = None) -> None:
        """Does nothing if the topic exists."""
        try:
            self.admin.create_topics([NewTopic(name, partitions, config=config or {})])[name].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise
        wait_for(f"topic {name}", lambda: self.partition_counts().get(name))

    def topic_settings(self, name: str) -> dict[str, str]:
        resource = ConfigResource(ResourceType.TOPIC, name)
        entries = self.admin.describe_configs([resource])[resource].result()
        return {key: entry.value for key, entry in entries.items()}

    def set_offset(self, group: str, topic: str, partition: int, offset: int) -> None:
        """As `kafka-consumer-groups --reset-offsets` does. It waits for the group to be empty."""
        request = ConsumerGroupTopicPartitions(group, [TopicPartition(topic, partition, offset)])

        def is_set() -> bool:
            answer = self.admin.alter_consumer_group_offsets([request])[group]
            return not answer.exception() and not answer.result().topic_partitions[0].error

        wait_for(f"the offset of {group} to be set", is_set)

    def first_offset(self, topic: str, partition: int) -> int:
        place = TopicPartition(topic, partition)
        answers = self.admin.list_offsets({place: OffsetSpec.earliest()})  # type: ignore[no-untyped-call]
        return int(answers[place].result().offset)

    def delete_records(self, topic: str, partition: int, before: int) -> None:
        for deletion in self.admin.delete_records([TopicPartition(topic, partition, before)]).values():
            deletion.result()

    def end_offsets(
        self, topics: Iterable[str], isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED
    ) -> dict[Partition, int]:
        """Of those topics that exist; by default the high watermarks."""
        counts = self.partition_counts()
        wanted = {
            TopicPartition(topic, number): OffsetSpec.latest()  # type: ignore[no-untyped-call]
            for topic in topics
            for number in range(counts.get(topic, 0))
        }
        ends: dict[Partition, int] = {}

        def fetch() -> bool:
            answers = self.admin.list_offsets(wanted, isolation_level=isolation)
            # A partition has no leader for a moment after its creation or a broker's restart.
            if any(answer.exception() for answer in answers.values()):
                # The client would otherwise go on asking the leader that it has cached.
                self.partition_counts()
                return False
            ends.update({(at.topic, at.partition): answer.result().offset for at, answer in answers.items()})
            return True

        if wanted:
            wait_for("end offsets", fetch)
        return ends

    def has_open_transaction(self, topic: str) -> bool:
        high_watermarks = self.end_offsets([topic])
        stable = self.end_offsets([topic], IsolationLevel.READ_COMMITTED)
        return any(stable[partition] < end for partition, end in high_watermarks.items())

    def committed_offsets(self, group: str) -> dict[Partition, int]:
        """Empty while the group's coordinator cannot answer."""
        answer = self.admin.list_consumer_group_offsets([ConsumerGroupTopicPartitions(group)])[group]
        if answer.exception():
            return {}
        return {(at.topic, at.partition): at.offset for at in answer.result().topic_partitions}

    def read(self, topic: str) -> list[Record]:
        """Every committed record so far. Transactions that are open now are waited for."""
        ends = {partition: end for partition, end in self.end_offsets([topic]).items() if end > 0}
        for partition in ends.keys() - self._positions.keys():
            self._reader().incremental_assign([TopicPartition(*partition, OFFSET_BEGINNING)])
            self._positions[partition] = 0

        def reached_ends() -> bool:
            while any(self._positions[partition] < end for partition, end in ends.items()):
                message = self._reader().poll(1)
                if message is None:
                    return False
                self._take(message)
            return True

        wait_for(f"the end of {topic}", reached_ends)
        return list(self._records.get(topic, []))

    def latest_values(self, topic: str) -> dict[bytes, bytes]:
        """What compaction would leave of a topic."""
        latest = {record.key: record.value for record in self.read(topic)}
        return {key: value for key, value in latest.items() if key is not None and value is not None}

    def _reader(self) -> Consumer:
        if self._consumer is None:
            self._consumer = self.consumer()
        return self._consumer

    def _take(self, message: Message) -> None:
        topic, partition, offset = message.topic(), message.partition(), message.offset()
        error = message.error()
        if topic is None or partition is None or offset is None:
            return
        if error is None:
            self._records.setdefault(topic, []).append(Record.of(message))
            self._positions[topic, partition] = offset + 1
        elif error.code() == KafkaError._PARTITION_EOF:
            # Transaction markers and aborted records take offsets too, and are never delivered.
            self._positions[topic, partition] = offset
