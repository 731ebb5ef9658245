//! Asks brokers about topics and offsets.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::{Offset, TopicPartitionList};

use super::client::CALL_TIMEOUT;
use super::context::Context;
use super::faults::{Right, fault};
use crate::stream::log::Fault;
use crate::stream::settings::KafkaSettings;

/// A consumer that joins no group and fetches nothing, so that its calls never queue behind a fetch.
pub(super) struct Inspector {
    consumer: Arc<BaseConsumer<Context>>,
    group: String,
}

impl Inspector {
    /// Sees where partitions end, open transactions included.
    pub fn of_high_watermarks(settings: &KafkaSettings) -> Result<Self, Fault> {
        let consumer = settings.client(&[("isolation.level", "read_uncommitted")], Context::default())?;
        Ok(Self { consumer, group: String::new() })
    }

    /// Sees a group's offsets once no transaction has them pending, and partitions up to the first open
    /// transaction.
    pub fn of_group(settings: &KafkaSettings, group: String) -> Result<Self, Fault> {
        Ok(Self { consumer: settings.client(&[("group.id", &group)], Context::default())?, group })
    }

    /// Whether a broker answers in time. To name a topic keeps the answer small.
    pub fn broker_answers(&self, topic: Option<&str>, timeout: Duration) -> bool {
        self.discard_events();
        self.consumer.fetch_metadata(topic, timeout).is_ok()
    }

    /// The last that went wrong with a connection, in librdkafka's words.
    pub fn last_error(&self) -> Option<String> {
        for _ in 0..16 {
            self.discard_events();
        }
        self.consumer.context().last_error()
    }

    pub fn partitions(&self, topic: &str) -> Result<Vec<i32>, Fault> {
        let read_fault = |error| fault(&error, &[Right::ReadTopic(topic)]);
        let metadata = self.consumer.fetch_metadata(Some(topic), CALL_TIMEOUT).map_err(read_fault)?;
        let mut partitions = Vec::new();
        for found in metadata.topics() {
            if let Some(code) = found.error() {
                return Err(read_fault(KafkaError::MetadataFetch(code.into())));
            }
            partitions.extend(found.partitions().iter().map(|partition| partition.id()));
        }
        Ok(partitions)
    }

    /// The offsets that the partition's leader holds.
    pub fn offsets(&self, topic: &str, partition: i32) -> Result<Range<i64>, Fault> {
        self.discard_events();
        let watermarks = self.consumer.fetch_watermarks(topic, partition, CALL_TIMEOUT);
        let (first, end) = watermarks.map_err(|error| fault(&error, &[Right::ReadTopic(topic)]))?;
        Ok(first..end)
    }

    /// The group's offsets in these partitions.
    pub fn committed(
        &self,
        partitions: TopicPartitionList,
        timeout: Duration,
    ) -> Result<TopicPartitionList, Fault> {
        self.discard_events();
        group_offsets(&self.consumer, partitions, timeout)
            .map_err(|error| fault(&error, &[Right::ReadGroup(&self.group)]))
    }

    /// Logs and errors queue up in a consumer that is never polled.
    fn discard_events(&self) {
        for _ in 0..8 {
            _ = self.consumer.poll(Duration::ZERO);
        }
    }
}

/// The offsets of a consumer's group. An error for any of the partitions fails the call.
pub(super) fn group_offsets(
    consumer: &BaseConsumer<Context>,
    partitions: TopicPartitionList,
    timeout: Duration,
) -> Result<TopicPartitionList, KafkaError> {
    let committed = consumer.committed_offsets(partitions, timeout)?;
    for element in committed.elements() {
        element.error()?;
    }
    Ok(committed)
}

pub(super) fn one_partition(
    topic: &str,
    partition: i32,
    offset: Offset,
) -> Result<TopicPartitionList, Fault> {
    let mut list = TopicPartitionList::new();
    list.add_partition_offset(topic, partition, offset)?;
    Ok(list)
}

/// The offset after the last record, or transaction marker, that a consumer of one partition has passed.
pub(super) fn position(consumer: &BaseConsumer<Context>) -> Result<Option<i64>, Fault> {
    Ok(consumer.position()?.elements().first().and_then(|element| offset_number(element.offset())))
}

pub(super) fn offset_number(offset: Offset) -> Option<i64> {
    if let Offset::Offset(number) = offset { Some(number) } else { None }
}
