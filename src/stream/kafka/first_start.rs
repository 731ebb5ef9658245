//! Keeps a new `application_id` or a new region from matching old trips again.
//!
//! Neither remembers any ride, and intake reads a partition from its start if its group has no offset there.

use rdkafka::TopicPartitionList;

use super::client::CALL_TIMEOUT;
use super::inspector::{Inspector, offset_number};
use crate::stream::log::{Fault, Topic};
use crate::stream::settings::KafkaSettings;
use crate::wire::OutputKind;

const ASSIGNMENTS: Topic = Topic::Output(OutputKind::Assignment);

/// An operator may have chosen where to start, but must then have done so for every partition.
pub(in crate::stream) fn check_new_deployment(settings: &KafkaSettings) -> Result<(), Fault> {
    if intake_offsets(settings)?.iter().all(|input| input.has_offset || !input.has_records) {
        return Ok(());
    }
    Err(Fault::Fatal(format!(
        "application_id {} is new, but its input topics hold trips and {} holds rides, so trips could be \
         matched twice; go back to the earlier application_id, or give this deployment input and output \
         topics of its own",
        settings.topics.application_id,
        settings.topics.name(ASSIGNMENTS),
    )))
}

/// One partition rightly has no offset if its first record came while no instance ran, so only the loss of
/// all offsets counts.
pub(in crate::stream) fn check_changed_regions(settings: &KafkaSettings) -> Result<(), Fault> {
    let inputs = intake_offsets(settings)?;
    if inputs.iter().any(|input| input.has_offset) || inputs.iter().all(|input| !input.has_records) {
        return Ok(());
    }
    let group = settings.topics.intake_group();
    let topics = settings.topics.inputs().map(|topic| format!("--topic {topic}")).join(" ");
    Err(Fault::Fatal(format!(
        "a region is new or was started afresh, and the offsets of the group {group} are gone, so old trips \
         could be matched twice; stop all instances and run: kafka-consumer-groups --reset-offsets --group \
         {group} {topics} --to-latest --execute; that skips all input so far, so have the app send again, for \
         every region, whatever it has sent since the instances last ran"
    )))
}

struct InputPartition {
    has_records: bool,
    /// In intake's group.
    has_offset: bool,
}

/// One for each input partition. There are none unless some ride has been published, which could be doubled.
fn intake_offsets(settings: &KafkaSettings) -> Result<Vec<InputPartition>, Fault> {
    let mut inputs = Vec::new();
    if settings.is_embedded {
        return Ok(inputs);
    }
    let inspector = Inspector::of_group(settings, settings.topics.intake_group())?;
    if !has_records(&inspector, &settings.topics.name(ASSIGNMENTS))? {
        return Ok(inputs);
    }
    let mut partitions = TopicPartitionList::new();
    for topic in settings.topics.inputs() {
        for partition in inspector.partitions(topic)? {
            partitions.add_partition(topic, partition);
        }
    }
    for element in inspector.committed(partitions, CALL_TIMEOUT)?.elements() {
        inputs.push(InputPartition {
            has_records: !inspector.offsets(element.topic(), element.partition())?.is_empty(),
            has_offset: offset_number(element.offset()).is_some(),
        });
    }
    Ok(inputs)
}

fn has_records(inspector: &Inspector, topic: &str) -> Result<bool, Fault> {
    for partition in inspector.partitions(topic)? {
        if !inspector.offsets(topic, partition)?.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}
