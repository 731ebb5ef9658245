//! Writes the auditor's transcript of a run.

use std::collections::BTreeMap;

use super::auditor::transcript::{self, Address, Moment, Record, Step};
use super::cluster::{Cluster, Ending};
use super::flaws::PHANTOM_PARTITION;
use super::tally::Tally;
use super::town::REGIONS;
use crate::model::Timestamp;
use crate::stream::bundle;
use crate::stream::envelope::Envelope;
use crate::stream::log::Topic;
use crate::wire::{InputKind, OutputKind};

/// What a region's worker did in one transaction, or in a close that needed none.
pub struct Work {
    pub region: i32,
    pub clock: Timestamp,
    pub inputs: Vec<Address>,
    pub closes_window: bool,
    pub transaction: Option<usize>,
}

impl Work {
    pub fn new(region: i32) -> Self {
        Self { region, clock: Timestamp::MIN, inputs: Vec::new(), closes_window: false, transaction: None }
    }

    pub fn note_poll(&mut self, now: Timestamp, events: &[(i64, Vec<u8>)]) {
        self.clock = now;
        for Envelope { original, .. } in events.iter().flat_map(|(_, bytes)| bundle::unpack(bytes).unwrap()) {
            if original.partition != PHANTOM_PARTITION {
                let topic = public_topic(Topic::Input(original.kind)).unwrap();
                self.inputs.push(Address { topic, partition: original.partition, offset: original.offset });
            }
        }
    }
}

/// What a `read_committed` reader of the public topics sees, and the work that produced it.
pub fn records_and_steps(cluster: &Cluster, journal: Vec<Work>) -> (Vec<Record>, Vec<Step>) {
    let mut records = Vec::new();
    let mut outputs_by_transaction = BTreeMap::<usize, Vec<Address>>::new();
    for (topic, partition) in cluster.partitions() {
        let Some(public) = public_topic(topic) else { continue };
        for found in cluster.read_all((topic, partition)) {
            let address = Address { topic: public, partition, offset: found.offset };
            if let (Topic::Output(_), Some(id)) = (topic, found.transaction) {
                outputs_by_transaction.entry(id).or_default().push(address);
            }
            let headers = found.record.headers.iter().map(|(name, value)| (name.to_string(), value.clone()));
            records.push(Record {
                address,
                timestamp: found.timestamp.millis(),
                key: found.record.key.clone(),
                value: found.record.value.as_ref().map(|value| String::from_utf8_lossy(value).into_owned()),
                headers: headers.collect(),
            });
        }
    }

    let mut steps = Vec::new();
    for work in journal {
        if work.transaction.is_none_or(|id| cluster.transactions[id].ending == Some(Ending::Committed)) {
            steps.push(Step {
                region: REGIONS[work.region as usize].to_owned(),
                clock: Moment { earliest: work.clock.millis(), latest: work.clock.millis() },
                inputs: work.inputs,
                outputs: work
                    .transaction
                    .and_then(|id| outputs_by_transaction.remove(&id))
                    .unwrap_or_default(),
                closes_window: work.closes_window,
            });
        }
    }
    (records, steps)
}

fn public_topic(topic: Topic) -> Option<transcript::Topic> {
    Some(match topic {
        Topic::Input(InputKind::Offer) => transcript::Topic::DriverRegistrations,
        Topic::Input(InputKind::Request) => transcript::Topic::RiderRequests,
        Topic::Input(InputKind::Decline) => transcript::Topic::AssignmentDeclines,
        Topic::Input(InputKind::RoadCondition) => transcript::Topic::RoadConditions,
        Topic::Output(OutputKind::Assignment) => transcript::Topic::Assignments,
        Topic::Output(OutputKind::DriverRemoval) => transcript::Topic::DriverRemovals,
        Topic::Output(OutputKind::UnmatchedRider) => transcript::Topic::UnmatchedRiders,
        Topic::DeadLetters => transcript::Topic::DeadLetters,
        _ => return None,
    })
}

/// Values of `status`, `cause`, `reason` and `uroad.code` that the runs must all produce.
pub const OUTCOMES: [&str; 16] = [
    "assigned",
    "withdrawn",
    "declined",
    "rider_cancelled",
    "driver_cancelled",
    "rider_changed",
    "driver_changed",
    "matched",
    "departed",
    "cancelled",
    "price_too_low",
    "drivers_taken",
    "no_driver",
    "superseded",
    "past",
    "unreadable",
];

pub fn count_outcomes(records: &[Record], tally: &mut Tally) {
    for record in records {
        let text = record.value.as_deref().unwrap_or_default();
        match record.address.topic {
            transcript::Topic::DeadLetters => count_if_outcome(&record.headers["uroad.code"], tally),
            transcript::Topic::DriverRemovals | transcript::Topic::UnmatchedRiders => {
                count_if_outcome(field(text, "\"reason\":"), tally);
            }
            transcript::Topic::Assignments => {
                count_if_outcome(field(text, "\"status\":"), tally);
                count_if_outcome(field(text, "\"cause\":"), tally);
                if text.matches("\"kind\":").count() > 2 {
                    tally.count("shared car");
                }
                let is_positive = |label| field(text, label).parse::<f64>().is_ok_and(|number| number > 0.0);
                if is_positive("\"late_s\":") {
                    tally.count("late ride");
                }
                if is_positive("\"pickup_walk_m\":") {
                    tally.count("walk");
                }
            }
            _ => {}
        }
    }
}

fn count_if_outcome(name: &str, tally: &mut Tally) {
    if let Some(outcome) = OUTCOMES.into_iter().find(|&outcome| outcome == name) {
        tally.count(outcome);
    }
}

/// The plain value after `label` in compact JSON. To parse each record once more would slow a long run.
fn field<'t>(text: &'t str, label: &str) -> &'t str {
    let rest = text.split_once(label).map_or("", |(_, rest)| rest);
    rest.split([',', '}']).next().unwrap_or_default().trim_matches('"')
}
