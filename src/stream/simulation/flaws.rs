//! Mistakes that a service could make, planted from outside to show that the auditor would notice.
//!
//! The workers stay as they are. A flaw changes how the client talks to Kafka, a worker's rules, or
//! what a worker sees or sends, while the auditor is shown the true rules and the records that apps sent.

use std::time::Duration;

use serde_json::{Value as Json, json};

use super::auditor::Rule;
use super::cluster::{Cluster, Found, Partition};
use super::scenario::INPUT_PARTITIONS;
use crate::market::Rules;
use crate::model::{Millis, Objective};
use crate::stream::bundle;
use crate::stream::log::{Incoming, Outgoing, Topic};
use crate::wire::{InputKind, OutputKind};

/// Records that a flaw makes up claim to come from this partition.
pub const PHANTOM_PARTITION: i32 = 99;
const CHECKPOINT_KEY: &[u8] = b"bookmark";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    NoFencing,
    RestoresAbortedState,
    RestoreEndsAtFollowersEnd,
    OffsetsOutsideTransactions,
    OutputsOutsideTransactions,
    IntakeSkipsAfterAbort,
    TombstoneUndoesFinishedRide,
    DepartedDriverIsBookedAgain,
    RaisedLimitLosesSeat,
    LateDriverLosesRider,
    OddKeysAreIgnored,
    TombstoneLosesToFastClock,
    LosingChangeVanishes,
    RequirementsAreIgnored,
    DetourLimitIsIgnored,
    FewerSeatsAreIgnored,
    PriceLimitIsIgnored,
    ConditionsNeverEnd,
    ConditionsAreIgnored,
    CauseIsFalse,
    TakenDriversAreDenied,
    TakenDriversAreInvented,
    MissedPricesAreDenied,
    FirstRiderSharesNoDetour,
    RideLimitIsIgnored,
    StopsTakeNoTime,
    ProfileIsIgnored,
    RateIsRounded,
    PostedFareHasNoCap,
    DetourShareIsIgnored,
    ObjectiveIsIgnored,
    HoldIsIgnored,
    LastChanceIsMissed,
    HoldCostsDueRide,
    PairLimitCostsDueRide,
    RidersCannotAvoidAnyone,
    WalkLimitIsIgnored,
}

impl Flaw {
    /// Each flaw, with the rule that the auditor must find broken.
    pub const ALL: [(Self, Rule); 37] = [
        (Self::NoFencing, Rule::Sequence),
        (Self::RestoresAbortedState, Rule::Sequence),
        (Self::RestoreEndsAtFollowersEnd, Rule::Seats),
        (Self::OffsetsOutsideTransactions, Rule::Delivery),
        (Self::OutputsOutsideTransactions, Rule::Delivery),
        (Self::IntakeSkipsAfterAbort, Rule::Delivery),
        (Self::TombstoneUndoesFinishedRide, Rule::Finality),
        (Self::DepartedDriverIsBookedAgain, Rule::Departure),
        (Self::RaisedLimitLosesSeat, Rule::KeptMatch),
        (Self::LateDriverLosesRider, Rule::LateDriver),
        (Self::OddKeysAreIgnored, Rule::Cancellation),
        (Self::TombstoneLosesToFastClock, Rule::Cancellation),
        (Self::LosingChangeVanishes, Rule::DeadLetter),
        (Self::RequirementsAreIgnored, Rule::Tags),
        (Self::DetourLimitIsIgnored, Rule::DetourLimit),
        (Self::FewerSeatsAreIgnored, Rule::Seats),
        (Self::PriceLimitIsIgnored, Rule::Fare),
        (Self::ConditionsNeverEnd, Rule::Timetable),
        (Self::ConditionsAreIgnored, Rule::Retiming),
        (Self::CauseIsFalse, Rule::Cause),
        (Self::TakenDriversAreDenied, Rule::Reason),
        (Self::TakenDriversAreInvented, Rule::Reason),
        (Self::MissedPricesAreDenied, Rule::Reason),
        (Self::FirstRiderSharesNoDetour, Rule::FairShare),
        (Self::RideLimitIsIgnored, Rule::RideTime),
        (Self::StopsTakeNoTime, Rule::Timetable),
        (Self::ProfileIsIgnored, Rule::Timetable),
        (Self::RateIsRounded, Rule::Fare),
        (Self::PostedFareHasNoCap, Rule::Fare),
        (Self::DetourShareIsIgnored, Rule::DetourLimit),
        (Self::ObjectiveIsIgnored, Rule::Objective),
        (Self::HoldIsIgnored, Rule::Notice),
        (Self::HoldCostsDueRide, Rule::MissedRide),
        (Self::PairLimitCostsDueRide, Rule::MissedRide),
        (Self::LastChanceIsMissed, Rule::MissedRide),
        (Self::RidersCannotAvoidAnyone, Rule::Avoids),
        (Self::WalkLimitIsIgnored, Rule::Walk),
    ];

    /// Changes the rules that the workers are given.
    pub fn distort_rules(self, rules: &mut Rules) {
        match self {
            Self::RideLimitIsIgnored => rules.max_ride_factor = 1000.0,
            Self::StopsTakeNoTime => rules.stop_time = Duration::ZERO,
            Self::ProfileIsIgnored => rules.traffic = None,
            Self::RateIsRounded => {
                rules.fractional_rate_cents_per_km = rules.fractional_rate_cents_per_km.map(f64::round);
            }
            Self::PostedFareHasNoCap => rules.max_fare_cents = None,
            Self::DetourShareIsIgnored => rules.max_detour_share = 100.0,
            Self::ObjectiveIsIgnored => rules.objective = Objective::LeastDetour,
            Self::HoldIsIgnored => rules.hold_until = None,
            Self::LastChanceIsMissed => rules.notice += rules.window,
            Self::HoldCostsDueRide if rules.hold_until.is_some() => rules.notice += rules.window,
            Self::PairLimitCostsDueRide
                if rules.max_candidate_pairs < Rules::default().max_candidate_pairs =>
            {
                rules.notice += rules.window;
            }
            _ => {}
        }
    }

    /// What intake reads in place of `record`.
    pub fn distort_input(self, mut record: Incoming, cluster: &Cluster) -> Vec<Incoming> {
        let Some(bytes) = &record.value else {
            if self.ignores_tombstone(&record, cluster) {
                record.key = Some(b"nobody".to_vec());
            }
            return vec![record];
        };
        let Ok(mut value @ Json::Object(_)) = serde_json::from_slice(bytes) else { return vec![record] };
        let grows = |field: &str| {
            previous_version(&record, cluster)
                .is_some_and(|previous| is_greater(&value[field], &previous[field]))
        };
        match (self, record.kind) {
            (Self::RaisedLimitLosesSeat, InputKind::Request) if grows("max_price_cents") => {
                return vec![version_that_fits_nobody(&record, value), record];
            }
            (Self::LateDriverLosesRider, InputKind::Offer) if grows("departure_time") => {
                return vec![version_that_fits_nobody(&record, value), record];
            }
            (Self::RequirementsAreIgnored, InputKind::Request) => value["requires"] = json!([]),
            (Self::RidersCannotAvoidAnyone, InputKind::Request) => value["avoids"] = json!([]),
            (Self::WalkLimitIsIgnored, InputKind::Request) => value["max_walk_m"] = json!(500),
            (Self::DetourLimitIsIgnored, InputKind::Offer) => value["max_detour_m"] = Json::Null,
            (Self::FewerSeatsAreIgnored, InputKind::Offer) => {
                if let Some(previous) = previous_version(&record, cluster)
                    && is_greater(&previous["seats"], &value["seats"])
                {
                    value["seats"] = previous["seats"].clone();
                }
            }
            (Self::PriceLimitIsIgnored, InputKind::Request) => value["max_price_cents"] = json!(10_000),
            (Self::ConditionsNeverEnd, InputKind::RoadCondition) => value["valid_until"] = Json::Null,
            (Self::ConditionsAreIgnored, InputKind::RoadCondition) => value["speed_factor"] = json!(1),
            _ => {}
        }
        vec![Incoming { value: Some(value.to_string().into_bytes()), ..record }]
    }

    fn ignores_tombstone(self, tombstone: &Incoming, cluster: &Cluster) -> bool {
        match self {
            Self::OddKeysAreIgnored => {
                tombstone.key.as_ref().is_some_and(|key| matches!(key.first(), Some(b'"' | b'{' | 0)))
            }
            Self::TombstoneLosesToFastClock => {
                let partition = cluster.read_all((Topic::Input(tombstone.kind), tombstone.partition));
                partition.iter().any(|earlier| {
                    earlier.offset < tombstone.offset
                        && earlier.record.key == tombstone.key
                        && Some(earlier.timestamp) > tombstone.timestamp
                })
            }
            _ => false,
        }
    }

    /// What a worker sends in place of `record`.
    pub fn distort_output(self, mut record: Outgoing) -> Option<Outgoing> {
        let has_header = |name, value: &str| record.headers.contains(&(name, value.to_owned()));
        if has_header("uroad.partition", &PHANTOM_PARTITION.to_string())
            || (self == Self::LosingChangeVanishes && has_header("uroad.code", "superseded"))
        {
            return None;
        }
        if self == Self::FirstRiderSharesNoDetour && record.topic == Topic::Output(OutputKind::Assignment) {
            let mut value: Json = serde_json::from_slice(record.value.as_ref()?).unwrap();
            if value["stops"][0]["request_id"] == value["request_id"] {
                value["detour_m"] = json!(0);
            }
            record.value = Some(value.to_string().into_bytes());
        }
        let (truth, falsehood) = match self {
            Self::CauseIsFalse => ("driver_cancelled", "driver_changed"),
            Self::TakenDriversAreDenied => ("drivers_taken", "no_driver"),
            Self::TakenDriversAreInvented => ("no_driver", "drivers_taken"),
            Self::MissedPricesAreDenied => ("price_too_low", "no_driver"),
            _ => return Some(record),
        };
        if let (Topic::Output(_), Some(bytes)) = (record.topic, &mut record.value) {
            *bytes = String::from_utf8_lossy(bytes).replace(truth, falsehood).into_bytes();
        }
        Some(record)
    }

    /// What a restore reads of a region's state.
    ///
    /// The checkpoint stays the true one. Otherwise the worker would see that it disagrees with the
    /// group's offset and refuse the state, and the auditor would have no wrong output to find.
    pub fn distort_state(self, partition: Partition, cluster: &Cluster) -> Vec<Found<'_>> {
        let is_checkpoint = |found: &Found| found.record.key.as_deref() == Some(CHECKPOINT_KEY);
        let mut committed = cluster.read_all(partition);
        match self {
            Self::RestoresAbortedState => {
                let mut records = cluster.read_uncommitted(partition);
                records.retain(|found| !is_checkpoint(found));
                records.extend(committed.into_iter().rfind(is_checkpoint));
                records
            }
            Self::RestoreEndsAtFollowersEnd => {
                let last_transaction = committed.last().and_then(|found| found.transaction);
                committed.retain(|found| found.transaction != last_transaction || is_checkpoint(found));
                committed
            }
            _ => committed,
        }
    }

    /// How far the worker's clock is set back while it applies these events. A worker that thinks a
    /// ride has yet to begin treats it as a service would that knows nothing of a ride's progress.
    pub fn clock_lag(self, events: &[(i64, Vec<u8>)]) -> Millis {
        let kind = match self {
            Self::TombstoneUndoesFinishedRide => InputKind::Offer,
            Self::DepartedDriverIsBookedAgain => InputKind::Request,
            _ => return Millis::ZERO,
        };
        let envelopes = events.iter().flat_map(|(_, bytes)| bundle::unpack(bytes).unwrap());
        let mut originals = envelopes.map(|envelope| envelope.original);
        if originals.any(|original| original.kind == kind && original.value.is_none()) {
            Millis::MINUTE * 10
        } else {
            Millis::ZERO
        }
    }
}

/// Of two numbers, or two times in the same format.
fn is_greater(one: &Json, other: &Json) -> bool {
    one.as_f64() > other.as_f64() || one.as_str() > other.as_str()
}

/// The version of the same trip with the latest timestamp before this one's.
fn previous_version(record: &Incoming, cluster: &Cluster) -> Option<Json> {
    let topic =
        (0..INPUT_PARTITIONS).flat_map(|partition| cluster.read_all((Topic::Input(record.kind), partition)));
    let earlier =
        topic.filter(|found| found.record.key == record.key && Some(found.timestamp) < record.timestamp);
    let previous = earlier.max_by_key(|found| found.timestamp)?;
    serde_json::from_slice(previous.record.value.as_ref()?).ok()
}

/// A version just before `record`, which makes the market withdraw the trip's rides.
fn version_that_fits_nobody(record: &Incoming, mut value: Json) -> Incoming {
    value["requires"] = json!(["a tag that nobody has"]);
    Incoming {
        partition: PHANTOM_PARTITION,
        timestamp: record.timestamp.map(|timestamp| timestamp - Millis(1)),
        value: Some(value.to_string().into_bytes()),
        ..record.clone()
    }
}
