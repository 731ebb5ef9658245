//! A restored region: it applies events, closes windows, and commits the results.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::checkpoint::{self, Checkpoint};
use super::outputs::OutputWriter;
use super::pair_budget::PairBudget;
use super::schedule::Schedule;
use super::setup::RegionSetup;
use crate::market::Market;
use crate::model::{Millis, Timestamp};
use crate::observe::{RegionFacts, RegionReport, WindowReport};
use crate::storage::{self, FormatError};
use crate::stream::bundle;
use crate::stream::envelope::Envelope;
use crate::stream::log::{Fault, Outgoing, Position, RegionLog, Topic};
use crate::stream::transaction::Transaction;

const LONGEST_POLL: Duration = Duration::from_millis(100);
/// Even an idle region commits this often. Kafka starts a new segment only when it is written to, and
/// does not compact the latest, so finished trips would otherwise stay in the state topic.
const LONGEST_SILENCE: Millis = Millis::HOUR;

pub(in crate::stream) struct Running {
    market: Market,
    /// The offset of the first event that the market has not been given.
    next_offset: i64,
    /// As of the latest transaction.
    checkpoint: Checkpoint,
    last_commit: Timestamp,
    schedule: Schedule,
    pair_budget: PairBudget,
    pending: Option<Pending>,
    /// Set at a record that cannot be read. The region is parked once all before it has committed.
    unreadable_event: Option<Fault>,
}

/// A transaction under way, and what to report once it has committed.
struct Pending {
    transaction: Transaction,
    report: RegionReport,
}

impl Running {
    pub(super) fn restore(
        mut state: HashMap<String, Vec<u8>>,
        log: &mut impl RegionLog,
        setup: &RegionSetup,
    ) -> Result<Self, Fault> {
        let checkpoint = checkpoint::resume(state.remove(checkpoint::KEY).as_deref(), log, setup)?;
        log.seek(checkpoint.offset)?;
        let records = state.iter().map(|(key, value)| (key.as_str(), value.as_slice()));
        let market = Market::restore(setup.facts.network.clone(), setup.facts.rules.clone(), records)
            .map_err(|cause| checkpoint::unreadable_state(&cause.to_string(), setup))?;
        Ok(Self {
            market,
            next_offset: checkpoint.offset,
            checkpoint,
            last_commit: Timestamp::MIN,
            schedule: Schedule::Behind,
            pair_budget: PairBudget::UNLIMITED,
            pending: None,
            unreadable_event: None,
        })
    }

    pub(super) fn is_mid_transaction(&self) -> bool {
        self.pending.is_some()
    }

    pub(super) fn problem(&self) -> Option<&'static str> {
        self.schedule.problem()
    }

    /// A report of no work, which only describes the market.
    pub(super) fn market_report(&self) -> RegionReport {
        let drivers = Some(Arc::new(self.market.all_drivers()));
        let mut report = RegionReport { drivers, ..RegionReport::default() };
        self.describe_market(&mut report);
        report
    }

    fn describe_market(&self, report: &mut RegionReport) {
        report.waiting_drivers = self.market.waiting_drivers();
        report.waiting_riders = self.market.waiting_riders();
        report.speed_factor = self.market.speed_factor();
        report.pace = Some(self.market.pace());
    }

    pub(super) fn reconfigure(&mut self, setup: &RegionSetup, last_close: Timestamp) -> Result<(), Fault> {
        let RegionFacts { network, rules, .. } = &*setup.facts;
        self.market
            .reconfigure(network.clone(), rules.clone())
            .map_err(|error| Fault::Region(error.to_string()))?;
        // The window may have another length now.
        self.schedule = Schedule::NextClose(self.market.next_close(last_close));
        Ok(())
    }

    /// Returns a report once its work has committed, or needs no commit.
    pub(super) fn step(
        &mut self,
        log: &mut impl RegionLog,
        setup: &RegionSetup,
        now: impl Fn() -> Timestamp,
    ) -> Result<Option<RegionReport>, Fault> {
        if let Some(mut pending) = self.pending.take() {
            pending.report.commit_time = pending.transaction.advance(log)?;
            if pending.report.commit_time.is_some() {
                return Ok(Some(pending.report));
            }
            self.pending = Some(pending);
            return Ok(None);
        }
        if let Some(fault) = self.unreadable_event.take() {
            return Err(fault);
        }

        let envelopes = self.poll(log, setup, now())?;
        let mut report = RegionReport::default();
        let dead_letters = self.apply(&envelopes, setup, now(), &mut report);
        if self.is_time_to_close(log, setup, now())? {
            let start = now();
            let pairs = self.close_window(start, setup, &mut report);
            self.adjust_pair_budget(pairs, now().since(start), setup);
        } else if let Some(outcomes) = self.market.tidy(setup.max_endings) {
            report.outcomes.extend(outcomes);
        } else if envelopes.is_empty() && !self.has_been_silent(now()) {
            return Ok(None);
        }
        self.describe_market(&mut report);

        let has_read = self.next_offset != self.checkpoint.offset;
        let changes = self.market.take_changes(has_read);
        report.drivers = Some(Arc::new(changes.drivers));
        if changes.records.is_empty() && !self.has_been_silent(now()) {
            return Ok(Some(report));
        }
        let mut records = dead_letters;
        let mut writer = OutputWriter::new(setup);
        records.extend(report.outcomes.iter().map(|outcome| writer.record(outcome)));
        records.extend(changes.records.into_iter().map(|(key, value)| state_record(&key, value, setup)));
        self.pending = Some(Pending { transaction: self.transaction(records, setup), report });
        self.last_commit = now();
        Ok(None)
    }

    fn has_been_silent(&self, now: Timestamp) -> bool {
        self.schedule.next_close().is_some() && now > self.last_commit + LONGEST_SILENCE
    }

    /// Waits for events, but not past the next close.
    fn poll(
        &mut self,
        log: &mut impl RegionLog,
        setup: &RegionSetup,
        now: Timestamp,
    ) -> Result<Vec<Envelope>, Fault> {
        let until_close = self.schedule.next_close().map(|close| close.since(now).duration());
        let (records, next_offset) = log.poll(until_close.unwrap_or(LONGEST_POLL).min(LONGEST_POLL))?;
        self.next_offset = next_offset;
        let mut envelopes = Vec::with_capacity(records.len());
        for (offset, bytes) in records {
            match bundle::unpack(&bytes) {
                Ok(unpacked) => envelopes.extend(unpacked),
                Err(error) => {
                    self.next_offset = offset;
                    self.unreadable_event = Some(unreadable_event(offset, error, setup));
                    break;
                }
            }
        }
        Ok(envelopes)
    }

    /// Returns the dead letters of the events that the market refuses.
    fn apply(
        &mut self,
        envelopes: &[Envelope],
        setup: &RegionSetup,
        now: Timestamp,
        report: &mut RegionReport,
    ) -> Vec<Outgoing> {
        let start = Instant::now();
        let events = envelopes.iter().map(|envelope| (envelope.stamp(), envelope.event.clone()));
        let applied = self.market.apply_stamped(now, events);
        report.snap_time = start.elapsed();
        report.events = envelopes.len();
        report.known_cancellations = applied.known_cancellations;
        report.unknown_cancellations = applied.unknown_cancellations;
        report.unknown_declines = applied.unknown_declines;
        report.outcomes = applied.outcomes;

        let mut dead_letters = Vec::new();
        for (position, rejection) in &applied.rejections {
            dead_letters.push(envelopes[*position].original.dead_letter(rejection, &setup.topics));
            report.refusals.push(rejection.code);
        }
        dead_letters
    }

    fn is_time_to_close(
        &mut self,
        log: &mut impl RegionLog,
        setup: &RegionSetup,
        now: Timestamp,
    ) -> Result<bool, Fault> {
        // The event that cannot be read may be a cancellation.
        if self.unreadable_event.is_some() {
            return Ok(false);
        }
        self.schedule.advance(log, &self.market, setup.facts.rules.window.into(), self.next_offset, now)?;
        Ok(self.schedule.next_close().is_some_and(|close| now >= close))
    }

    /// Returns how many pairs the window chose from.
    fn close_window(&mut self, now: Timestamp, setup: &RegionSetup, report: &mut RegionReport) -> usize {
        let drivers = self.market.waiting_drivers();
        let riders = self.market.waiting_riders();
        let window = self.market.close_within(now, setup.max_endings, self.pair_budget.max_pairs);
        self.schedule = Schedule::NextClose(self.market.next_close(now));
        report.window =
            Some(WindowReport { closed_at: window.closed_at, drivers, riders, stats: window.stats });
        report.outcomes.extend(window.outcomes);
        window.stats.feasible_pairs
    }

    fn adjust_pair_budget(&mut self, pairs: usize, took: Millis, setup: &RegionSetup) {
        let rules = &setup.facts.rules;
        let next = self.pair_budget.after(pairs, took, rules.window.into());
        if next.max_pairs < self.pair_budget.max_pairs {
            tracing::warn!(
                "region {}: a window took {:.1} s, which is longer than it lasts; until windows are quick again, \
                 each serves the most urgent riders within {} pairs",
                rules.region,
                took.seconds(),
                next.max_pairs,
            );
        }
        self.pair_budget = next;
    }

    /// The transaction that commits these records with the next checkpoint.
    fn transaction(&mut self, mut records: Vec<Outgoing>, setup: &RegionSetup) -> Transaction {
        self.checkpoint.offset = self.next_offset;
        self.checkpoint.serial += 1;
        records.push(state_record(checkpoint::KEY, Some(storage::encode(&self.checkpoint)), setup));
        let position =
            Position { topic: Topic::RegionEvents, partition: setup.partition, offset: self.next_offset };
        Transaction::new(records, vec![position], Some(self.checkpoint.serial))
    }
}

fn state_record(key: &str, value: Option<Vec<u8>>, setup: &RegionSetup) -> Outgoing {
    Outgoing::keyed(Topic::RegionState, key, value).in_partition(setup.partition)
}

fn unreadable_event(offset: i64, error: FormatError, setup: &RegionSetup) -> Fault {
    let topic = setup.topics.name(Topic::RegionEvents);
    Fault::Region(format!(
        "the event at offset {offset} of {topic} partition {} {error}; upgrade this instance or, if no uroad \
         wrote it, delete that partition's records before offset {} with kafka-delete-records",
        setup.partition,
        offset + 1
    ))
}
