//! Intake's clients.

use std::collections::BTreeMap;
use std::ffi::CStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerGroupMetadata};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::client::CALL_TIMEOUT;
use super::cluster::Cluster;
use super::context::Context;
use super::faults::{Right, fault, is_bad_batch, is_transient};
use super::header::{has_headers, last_header};
use super::inspector::{Inspector, group_offsets, offset_number, one_partition};
use super::probe::Probe;
use super::producer::{GroupMember, TransactionalSender};
use super::region_names::RegionNames;
use crate::model::{Atlas, Timestamp};
use crate::stream::log::{Fault, Incoming, InputBatch, IntakeLog, Position, Skipped, Topic};
use crate::wire::{InputKind, SchemaHeaders};

/// A batch ends at the first of these limits.
const BATCH_RECORDS: usize = 25_000;
const BATCH_BYTES: usize = 16 << 20;
const BATCH_TIME: Duration = Duration::from_millis(25);
/// A record may be copied to every region. With more regions than this, batches shrink in proportion, so
/// that a transaction still ends before it times out.
const REGIONS_AT_FULL_BATCH: usize = 10;
const IDLE_WAIT: Duration = Duration::from_millis(100);

type Partition = (InputKind, i32);

/// How far a partition has been handed out in batches.
#[derive(Clone, Copy)]
enum HandedOut {
    UpTo(i64),
    /// Until a record comes again, the consumer's own position is still the one from before the rewind.
    Rewound,
}

pub(in crate::stream) struct KafkaIntakeLog<'c> {
    cluster: &'c Cluster,
    producer: TransactionalSender,
    consumer: Arc<BaseConsumer<Context>>,
    region_names: RegionNames,
    /// The number of rebalances when `handed_out` was last cleared.
    rebalances: u64,
    handed_out: BTreeMap<Partition, HandedOut>,
    /// The end of the last batch skipped in each partition. The consumer's own position stays before it
    /// until the next record.
    skipped_to: BTreeMap<Partition, i64>,
    has_met_bad_batch: bool,
}

impl<'c> KafkaIntakeLog<'c> {
    pub fn new(cluster: &'c Cluster, transactional_id: &str) -> Result<Self, Fault> {
        let settings = &cluster.settings;
        let group = settings.topics.intake_group();
        // An eager strategy takes all partitions at a rebalance, so a batch is wholly ours or wholly not.
        let own = [
            ("group.id", &*group),
            ("partition.assignment.strategy", "roundrobin"),
            ("statistics.interval.ms", "1000"),
        ];
        let consumer: Arc<BaseConsumer<Context>> = settings.client(&own, Context::reporting_lag(""))?;
        consumer.subscribe(&settings.topics.inputs())?;
        Ok(Self {
            cluster,
            producer: TransactionalSender::new(settings, transactional_id.into(), group)?,
            consumer,
            region_names: RegionNames::new(cluster)?,
            rebalances: 0,
            handed_out: BTreeMap::new(),
            skipped_to: BTreeMap::new(),
            has_met_bad_batch: false,
        })
    }

    pub fn has_joined(&self) -> bool {
        self.rebalances > 0
    }

    fn kind_of(&self, topic: &str) -> Option<InputKind> {
        InputKind::ALL.into_iter().find(|&kind| self.cluster.settings.topics.input(kind) == topic)
    }

    fn incoming(&self, message: &BorrowedMessage) -> Option<Incoming> {
        let millis = message.timestamp().to_millis().filter(|&millis| millis > 0);
        let has_headers = has_headers(message);
        let header = |name: &CStr| if has_headers { last_header(message, name) } else { None };
        let region = header(c"uroad.region").map(String::from_utf8_lossy);
        Some(Incoming {
            kind: self.kind_of(message.topic())?,
            partition: message.partition(),
            offset: message.offset(),
            timestamp: millis.map(Timestamp::from_millis),
            key: message.key().map(<[u8]>::to_vec),
            value: message.payload().map(<[u8]>::to_vec),
            region: region.map(|name| name.as_ref().into()),
            schemas: SchemaHeaders::read(header),
        })
    }

    fn read_records(&mut self) -> Result<Vec<Incoming>, Fault> {
        let shrink = self.region_names.count().div_ceil(REGIONS_AT_FULL_BATCH).max(1);
        let mut records = Vec::new();
        let mut bytes = 0;
        let mut deadline = Instant::now() + IDLE_WAIT;
        while records.len() < BATCH_RECORDS / shrink && bytes < BATCH_BYTES / shrink {
            let Some(wait) = deadline.checked_duration_since(Instant::now()) else { break };
            let polled = self.consumer.poll(wait);
            let rebalances = self.consumer.context().rebalances();
            if rebalances != self.rebalances {
                self.rebalances = rebalances;
                self.handed_out.clear();
                self.skipped_to.clear();
                records.clear();
            }
            match polled {
                Some(Ok(message)) => {
                    if records.is_empty() {
                        deadline = Instant::now() + BATCH_TIME;
                    }
                    bytes += message.key_len() + message.payload_len();
                    records.extend(self.incoming(&message));
                }
                Some(Err(error)) if is_bad_batch(&error) => self.has_met_bad_batch = true,
                Some(Err(error)) if !is_transient(&error) => return Err(self.read_fault(&error)),
                _ => {}
            }
        }
        Ok(records)
    }

    fn read_fault(&self, error: &KafkaError) -> Fault {
        let settings = &self.cluster.settings;
        if error.rdkafka_error_code() == Some(RDKafkaErrorCode::TopicAuthorizationFailed) {
            let check = |probe: Probe| {
                settings.topics.inputs().iter().try_for_each(|topic| probe.check_readable(topic))
            };
            if let Err(named @ Fault::Fatal(_)) = Probe::new(settings).and_then(check) {
                return named;
            }
        }
        fault(error, &[Right::ReadGroup(&settings.topics.intake_group())])
    }

    /// The positions that have moved since the last batch, of which `records` is the next.
    fn moved_positions(&mut self, records: &[Incoming]) -> Result<Vec<Position>, Fault> {
        let mut moved = BTreeMap::new();
        for record in records {
            moved.insert((record.kind, record.partition), record.offset + 1);
        }
        // The consumer also passes transaction markers. Regions wait for that, so it is committed too.
        for element in self.consumer.position()?.elements() {
            let Some(kind) = self.kind_of(element.topic()) else { continue };
            let Some(offset) = offset_number(element.offset()) else { continue };
            let partition = (kind, element.partition());
            let is_news = match self.handed_out.get(&partition) {
                Some(&HandedOut::UpTo(last)) => offset > last,
                Some(HandedOut::Rewound) => false,
                None => self.skipped_to.get(&partition).is_none_or(|&end| offset >= end),
            };
            if is_news || moved.contains_key(&partition) {
                moved.insert(partition, offset);
            }
        }

        let mut starts = moved.clone();
        for record in records.iter().rev() {
            starts.insert((record.kind, record.partition), record.offset);
        }
        starts.retain(|partition, &mut start| !self.continues(partition, start));
        self.check_starts(&starts)?;
        Ok(self.hand_out(moved))
    }

    /// Whether a batch that starts at this offset follows on from one before it.
    fn continues(&self, partition: &Partition, start: i64) -> bool {
        match self.handed_out.get(partition) {
            Some(&HandedOut::UpTo(last)) => start >= last,
            Some(HandedOut::Rewound) => true,
            None => false,
        }
    }

    /// Makes sure that these partitions are not being read from before the group's offsets.
    ///
    /// librdkafka reads a partition from its beginning if two rebalances follow each other while a transaction
    /// has that partition's offset pending.
    fn check_starts(&self, starts: &BTreeMap<Partition, i64>) -> Result<(), Fault> {
        for (&(kind, partition), &start) in starts {
            let topic = self.cluster.settings.topics.input(kind);
            let asked = one_partition(topic, partition, Offset::Invalid)?;
            let answer = group_offsets(&self.consumer, asked, CALL_TIMEOUT);
            for element in answer.map_err(|error| self.read_fault(&error))?.elements() {
                let Some(committed) = offset_number(element.offset()).filter(|&committed| start < committed)
                else {
                    continue;
                };
                // An offset past the end belongs to a topic that has been replaced, and the new one is read whole.
                let (_, end) = self.consumer.fetch_watermarks(topic, partition, CALL_TIMEOUT)?;
                if committed <= end {
                    return Err(Fault::Retriable(format!(
                        "{topic} partition {partition} was read from {start}, and the group is at {committed}"
                    )));
                }
            }
        }
        Ok(())
    }

    fn hand_out(&mut self, moved: BTreeMap<Partition, i64>) -> Vec<Position> {
        let mut positions = Vec::with_capacity(moved.len());
        for ((kind, partition), offset) in moved {
            self.handed_out.insert((kind, partition), HandedOut::UpTo(offset));
            positions.push(Position { topic: Topic::Input(kind), partition, offset });
        }
        positions
    }

    /// Moves past each batch that cannot be unpacked and is next in its partition. No transaction is
    /// under way, so the group's offsets say what is next.
    fn skip_bad_batches(&mut self) -> Result<InputBatch, Fault> {
        let settings = &self.cluster.settings;
        let inspector = Inspector::of_group(settings, settings.topics.intake_group())?;
        let probe = Probe::new(settings)?;
        let mut skipped = Vec::new();
        for element in inspector.committed(self.consumer.assignment()?, CALL_TIMEOUT)?.elements() {
            let Some(kind) = self.kind_of(element.topic()) else { continue };
            let partition = element.partition();
            let mut unread = inspector.offsets(element.topic(), partition)?;
            unread.start = unread.start.max(offset_number(element.offset()).unwrap_or(0));
            if !unread.is_empty()
                && let Some(offsets) = probe.bad_batch(element.topic(), partition, unread)?
            {
                skipped.push(Skipped { kind, partition, offsets });
            }
        }
        let ends: BTreeMap<_, _> =
            skipped.iter().map(|batch| ((batch.kind, batch.partition), batch.offsets.end)).collect();
        self.skipped_to.extend(&ends);
        let positions = self.hand_out(ends);
        self.seek(&positions)?;
        Ok(InputBatch { records: Vec::new(), skipped, positions })
    }

    fn seek(&self, positions: &[Position]) -> Result<(), Fault> {
        if positions.is_empty() {
            return Ok(());
        }
        let partitions = self.producer.sender.partition_list(positions)?;
        for element in self.consumer.seek_partitions(partitions, CALL_TIMEOUT)?.elements() {
            element.error()?;
        }
        Ok(())
    }
}

impl GroupMember for KafkaIntakeLog<'_> {
    fn producer(&self) -> &TransactionalSender {
        &self.producer
    }

    /// The consumer is not polled during a transaction, so it cannot have joined a later generation.
    fn membership(&self) -> Option<ConsumerGroupMetadata> {
        self.consumer.group_metadata()
    }
}

impl IntakeLog for KafkaIntakeLog<'_> {
    fn poll(&mut self) -> Result<InputBatch, Fault> {
        self.cluster.require_broker()?;
        if self.has_met_bad_batch {
            self.has_met_bad_batch = false;
            return self.skip_bad_batches();
        }
        let records = self.read_records()?;
        let positions = self.moved_positions(&records)?;
        Ok(InputBatch { records, skipped: Vec::new(), positions })
    }

    fn rewind(&mut self, positions: &[Position]) -> Result<(), Fault> {
        // Positions that only passed markers were not committed either, and are handed out again.
        self.handed_out.retain(|_, state| matches!(state, HandedOut::Rewound));
        for position in positions {
            if let Topic::Input(kind) = position.topic {
                self.handed_out.insert((kind, position.partition), HandedOut::Rewound);
            }
        }
        self.seek(positions)
    }

    fn atlas(&mut self) -> Result<&Atlas, Fault> {
        self.region_names.atlas(&self.cluster.settings)
    }
}
