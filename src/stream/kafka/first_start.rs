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
    if offsets_beside_rides(settings)?.iter().all(Option::is_some) {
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
pub(in crate::stream) fn check_new_region(settings: &KafkaSettings, name: &str) -> Result<(), Fault> {
    let offsets = offsets_beside_rides(settings)?;
    if offsets.is_empty() || offsets.iter().any(Option::is_some) {
        return Ok(());
    }
    let group = settings.topics.intake_group();
    let topics = settings.topics.inputs().map(|topic| format!("--topic {topic}")).join(" ");
    Err(Fault::Fatal(format!(
        "region {name} is new, and the offsets of the group {group} are gone, so old trips could be matched \
         twice; to skip all input so far, stop all instances and run: kafka-consumer-groups --reset-offsets \
         --group {group} {topics} --to-latest --execute"
    )))
}

/// Intake's offset in each input partition that holds records. It is empty unless some ride has been published.
fn offsets_beside_rides(settings: &KafkaSettings) -> Result<Vec<Option<i64>>, Fault> {
    if settings.is_embedded {
        return Ok(Vec::new());
    }
    let inspector = Inspector::of_group(settings, settings.topics.intake_group())?;
    if partitions_with_records(&inspector, &[&settings.topics.name(ASSIGNMENTS)])?.count() == 0 {
        return Ok(Vec::new());
    }
    let inputs = partitions_with_records(&inspector, &settings.topics.inputs())?;
    if inputs.count() == 0 {
        return Ok(Vec::new());
    }
    let committed = inspector.committed(inputs, CALL_TIMEOUT)?;
    Ok(committed.elements().iter().map(|element| offset_number(element.offset())).collect())
}

fn partitions_with_records(inspector: &Inspector, topics: &[&str]) -> Result<TopicPartitionList, Fault> {
    let mut list = TopicPartitionList::new();
    for topic in topics {
        for partition in inspector.partitions(topic)? {
            if !inspector.offsets(topic, partition)?.is_empty() {
                list.add_partition(topic, partition);
            }
        }
    }
    Ok(list)
}
