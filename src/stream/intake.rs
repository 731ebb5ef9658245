//! Decodes input records and sends each to its region.
//!
//! It keeps no state. It exists because producers may key and partition as they like, and a driver and
//! a rider must meet however they were keyed.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::bundle;
use super::dead_letter::Original;
use super::envelope::Envelope;
use super::log::{Fault, Incoming, InputBatch, IntakeLog, Outgoing, Position, Skipped, Topic};
use super::misspellings::Misspellings;
use super::topics::Topics;
use super::transaction::Transaction;
use crate::market::region_of_assignment;
use crate::model::{Atlas, Event, Millis, Region, Rejection, RejectionCode, Timestamp};
use crate::observe::IntakeReport;
use crate::wire::{DecodeError, Decoder, Input, SchemaHeaders};

/// A record stamped further ahead than this would win against every later record of its id.
const MAX_CLOCK_SKEW: Millis = Millis(24 * Millis::HOUR.0);

/// A batch with more events than this for one region is a backlog, and they are bundled.
const MAX_RECORDS_PER_REGION: usize = 500;

pub(super) struct Intake {
    max_records_per_region: usize,
    has_fenced: bool,
    pending: Option<Pending>,
    misspellings: Box<Misspellings>,
}

/// A transaction under way, and what to report once it has committed.
struct Pending {
    transaction: Transaction,
    report: IntakeReport,
}

pub(super) enum IntakeStep {
    Working,
    Idle,
    Committed(IntakeReport),
    /// The records will be read again, since the schema registry gave this error.
    Waiting(String),
}

impl Default for Intake {
    fn default() -> Self {
        Self::bundling_past(MAX_RECORDS_PER_REGION)
    }
}

impl Intake {
    pub fn bundling_past(max_records_per_region: usize) -> Self {
        Self { max_records_per_region, has_fenced: false, pending: None, misspellings: Box::default() }
    }

    pub fn is_mid_transaction(&self) -> bool {
        self.pending.is_some()
    }

    /// Does the next small piece of work. After a fault the worker must be dropped.
    pub fn step(
        &mut self,
        log: &mut impl IntakeLog,
        decoder: &Decoder,
        topics: &Topics,
        now: Timestamp,
    ) -> Result<IntakeStep, Fault> {
        if !self.has_fenced {
            log.fence()?;
            self.has_fenced = true;
            return Ok(IntakeStep::Working);
        }
        if let Some(mut pending) = self.pending.take() {
            if pending.transaction.advance(log)?.is_some() {
                return Ok(IntakeStep::Committed(pending.report));
            }
            self.pending = Some(pending);
            return Ok(IntakeStep::Working);
        }

        let batch = log.poll()?;
        if batch.positions.is_empty() {
            return Ok(IntakeStep::Idle);
        }
        let starts = first_positions(&batch);
        let mut dispatch = Dispatch::new(log.atlas()?, decoder, topics, now);
        let start = Instant::now();
        for skipped in &batch.skipped {
            dispatch.add_skipped(skipped);
        }
        for record in batch.records {
            if let Err(RegistryUnavailable(cause)) = dispatch.add(record, &mut self.misspellings) {
                // These records will be read again, and counted then.
                self.misspellings.take(decoder, topics, now);
                log.rewind(&starts)?;
                return Ok(IntakeStep::Waiting(cause));
            }
        }
        let (outgoing, mut report) = dispatch.finish(self.max_records_per_region);
        report.near_misses = self.misspellings.take(decoder, topics, now);
        report.decode_time = start.elapsed();
        self.pending =
            Some(Pending { transaction: Transaction::new(outgoing, batch.positions, None), report });
        Ok(IntakeStep::Working)
    }
}

/// Where the batch starts in each of its partitions.
fn first_positions(batch: &InputBatch) -> Vec<Position> {
    let skipped =
        batch.skipped.iter().map(|skipped| (skipped.kind, skipped.partition, skipped.offsets.start));
    let records = batch.records.iter().map(|record| (record.kind, record.partition, record.offset));
    let mut firsts = foldhash::HashMap::default();
    for (kind, partition, offset) in skipped.chain(records) {
        firsts.entry((kind, partition)).or_insert(Position { topic: Topic::Input(kind), partition, offset });
    }
    firsts.into_values().collect()
}

struct RegistryUnavailable(String);

/// Turns one batch into region events and dead letters.
struct Dispatch<'a> {
    atlas: &'a Atlas,
    decoder: &'a Decoder,
    topics: &'a Topics,
    now: Timestamp,
    /// The encoded envelopes for each region's partition.
    events: BTreeMap<i32, Vec<Vec<u8>>>,
    dead_letters: Vec<Outgoing>,
    report: IntakeReport,
}

impl<'a> Dispatch<'a> {
    fn new(atlas: &'a Atlas, decoder: &'a Decoder, topics: &'a Topics, now: Timestamp) -> Self {
        Self {
            atlas,
            decoder,
            topics,
            now,
            events: BTreeMap::new(),
            dead_letters: Vec::new(),
            report: IntakeReport::default(),
        }
    }

    fn add(&mut self, record: Incoming, misspellings: &mut Misspellings) -> Result<(), RegistryUnavailable> {
        let Incoming { kind, partition, offset, timestamp, key, value, region: header, schemas } = record;
        let original = Original { kind, partition, offset, key, value };
        let sent = timestamp.unwrap_or(self.now);
        match self.decode(&original, schemas).inspect(|input| misspellings.note(&input.event)) {
            Ok(input) => match self.destinations(&input, header.as_deref(), sent) {
                Ok(regions) => self.forward(Envelope { sent, event: input.event, original }, regions),
                Err(rejection) => self.refuse(&original, &rejection),
            },
            Err(DecodeError::Rejected(rejection)) => self.refuse(&original, &rejection),
            Err(DecodeError::Unavailable(cause)) => return Err(RegistryUnavailable(cause)),
        }
        self.report.records[kind as usize] += 1;
        Ok(())
    }

    /// One dead letter stands for the whole batch, whose keys and values are out of reach.
    fn add_skipped(&mut self, skipped: &Skipped) {
        let Skipped { kind, partition, ref offsets } = *skipped;
        let rejection = RejectionCode::TooLarge.because(format!(
            "the compressed batch at offsets {} to {} cannot be unpacked, so its records are skipped; it is \
             larger than receive.message.max.bytes when unpacked, or damaged",
            offsets.start,
            offsets.end - 1
        ));
        tracing::warn!("{} partition {partition}: {rejection}", self.topics.input(kind));
        self.refuse(&Original { kind, partition, offset: offsets.start, key: None, value: None }, &rejection);
        self.report.records[kind as usize] += 1;
    }

    /// A bug that one record brings out must cost only that record, or it would stop every instance in turn.
    fn decode(&self, record: &Original, schemas: SchemaHeaders) -> Result<Input, DecodeError> {
        let Original { kind, key, value, .. } = record;
        let decode = || self.decoder.decode_with_headers(*kind, key.as_deref(), value.as_deref(), schemas);
        catch_unwind(AssertUnwindSafe(decode))
            .unwrap_or_else(|_| Err(Rejection::unreadable("reading it ended in an internal error").into()))
    }

    /// The regions that get the event. One that has no place and names no region goes to them all.
    fn destinations(
        &self,
        input: &Input,
        header: Option<&str>,
        sent: Timestamp,
    ) -> Result<&'a [Region], Rejection> {
        if sent > self.now + MAX_CLOCK_SKEW {
            return Err(RejectionCode::TooFarAhead.because(format!(
                "the record's Kafka timestamp {sent} is more than a day ahead; check the producer's clock"
            )));
        }
        let atlas = self.atlas;
        let name = input.region.as_deref().or(header);
        let region = match &input.event {
            Event::Offer(offer) => Some(atlas.choose(name, offer.origin)?),
            Event::Request(request) => Some(atlas.choose(name, request.origin)?),
            Event::Decline(id) => region_of_assignment(id).and_then(|name| atlas.named(name).ok()),
            _ => name.map(|name| atlas.named(name)).transpose()?,
        };
        Ok(region.map_or(atlas.regions(), std::slice::from_ref))
    }

    fn forward(&mut self, envelope: Envelope, regions: &[Region]) {
        if matches!(envelope.event, Event::CancelOffer(_) | Event::CancelRequest(_)) {
            self.report.tombstones += 1;
        }
        let copies = std::iter::repeat_n(envelope.encode(), regions.len());
        for (region, event) in regions.iter().zip(copies) {
            self.events.entry(region.partition).or_default().push(event);
        }
    }

    fn refuse(&mut self, original: &Original, rejection: &Rejection) {
        self.dead_letters.push(original.dead_letter(rejection, self.topics));
        self.report.refusals.push(rejection.code);
    }

    fn finish(self, max_records_per_region: usize) -> (Vec<Outgoing>, IntakeReport) {
        let mut outgoing = self.dead_letters;
        for (partition, events) in self.events {
            outgoing.extend(bundle::pack(events, max_records_per_region).into_iter().map(|record| {
                Outgoing {
                    topic: Topic::RegionEvents,
                    partition: Some(partition),
                    key: None,
                    value: Some(record),
                    headers: Vec::new(),
                }
            }));
        }
        (outgoing, self.report)
    }
}
