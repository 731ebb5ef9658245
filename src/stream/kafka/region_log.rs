//! One region's clients.

use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerGroupMetadata};
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset};

use super::client::CALL_TIMEOUT;
use super::cluster::Cluster;
use super::compacted::read_compacted;
use super::context::Context;
use super::faults::{is_transient, read_fault};
use super::inspector::{Inspector, group_offsets, offset_number, one_partition, position};
use super::producer::{GroupMember, TransactionalSender};
use super::region_group::Ownership;
use crate::model::Region;
use crate::stream::bundle;
use crate::stream::log::{Fault, Fetched, GroupOffset, Position, RegionLog, Topic};
use crate::wire::InputKind;

/// A batch ends at the first of these limits, or when no more has been fetched.
const BATCH_EVENTS: usize = 30_000;
const BATCH_BYTES: usize = 16 << 20;
/// A poll that may not wait gives up at the client's statistics, which queue before any record. A region whose
/// close is overdue would then match without the events that it has fetched.
const LEAST_FIRST_WAIT: Duration = Duration::from_millis(1);

pub(in crate::stream) struct KafkaRegionLog<'c> {
    cluster: &'c Cluster,
    ownership: &'c Ownership,
    partition: i32,
    events_topic: String,
    producer: TransactionalSender,
    consumer: Arc<BaseConsumer<Context>>,
    high_watermarks: Inspector,
    /// Only while catching up.
    intake_group: Option<Inspector>,
    next_offset: i64,
}

impl<'c> KafkaRegionLog<'c> {
    pub fn new(cluster: &'c Cluster, region: &Region, ownership: &'c Ownership) -> Result<Self, Fault> {
        let settings = &cluster.settings;
        let group = settings.topics.regions_group();
        let own = [("group.id", &*group), ("auto.offset.reset", "error"), ("statistics.interval.ms", "1000")];
        let consumer = settings.client(&own, Context::reporting_lag(&region.name))?;
        let transactional_id = settings.topics.region_transactional_id(&region.name);
        Ok(Self {
            cluster,
            ownership,
            partition: region.partition,
            events_topic: settings.topics.name(Topic::RegionEvents),
            producer: TransactionalSender::new(settings, transactional_id, group)?,
            consumer,
            high_watermarks: Inspector::of_high_watermarks(settings)?,
            intake_group: None,
            next_offset: 0,
        })
    }

    fn read_fault(&self, error: &KafkaError) -> Fault {
        read_fault(error, &self.events_topic, &self.cluster.settings.topics.regions_group())
    }

    fn has_committed(&self, intake_group: &Inspector, ends: &[Position]) -> Result<bool, Fault> {
        let partitions = self.producer.sender.partition_list(ends)?;
        let committed = match intake_group.committed(partitions, Duration::from_secs(1)) {
            // The call fails while a transaction has offsets pending, which only means "not yet".
            Err(Fault::Retriable(_)) => return Ok(false),
            committed => committed?,
        };
        for end in ends {
            let topic = self.cluster.settings.topics.name(end.topic);
            let element = committed.find_partition(&topic, end.partition);
            let offset = element.and_then(|element| offset_number(element.offset()));
            // Retention may have emptied the partition meanwhile.
            if offset < Some(end.offset) && intake_group.offsets(&topic, end.partition)?.start < end.offset {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl GroupMember for KafkaRegionLog<'_> {
    fn producer(&self) -> &TransactionalSender {
        &self.producer
    }

    fn membership(&self) -> Option<ConsumerGroupMetadata> {
        self.ownership.membership()
    }
}

impl RegionLog for KafkaRegionLog<'_> {
    fn read_state(&mut self) -> Result<HashMap<String, Vec<u8>>, Fault> {
        let settings = &self.cluster.settings;
        let topic = settings.topics.name(Topic::RegionState);
        let end = self.high_watermarks.offsets(&topic, self.partition)?.end;
        read_compacted(settings, &topic, self.partition, end)
    }

    fn committed_offset(&mut self) -> Result<Option<GroupOffset>, Fault> {
        let partition = one_partition(&self.events_topic, self.partition, Offset::Invalid)?;
        let committed = group_offsets(&self.consumer, partition, CALL_TIMEOUT);
        let committed = committed.map_err(|error| self.read_fault(&error))?;
        let Some(element) = committed.find_partition(&self.events_topic, self.partition) else {
            return Err(Fault::Retriable("the group's answer leaves out the region's partition".into()));
        };
        let serial = element.metadata().parse().ok();
        Ok(offset_number(element.offset()).map(|offset| GroupOffset { offset, serial }))
    }

    fn event_offsets(&mut self) -> Result<(i64, i64), Fault> {
        let offsets = self.high_watermarks.offsets(&self.events_topic, self.partition)?;
        Ok((offsets.start, offsets.end))
    }

    fn seek(&mut self, offset: i64) -> Result<(), Fault> {
        self.next_offset = offset;
        let partition = one_partition(&self.events_topic, self.partition, Offset::Offset(offset))?;
        Ok(self.consumer.assign(&partition)?)
    }

    fn poll(&mut self, wait: Duration) -> Result<Fetched, Fault> {
        self.cluster.require_broker()?;
        let mut wait = wait.max(LEAST_FIRST_WAIT);
        let mut records = Vec::new();
        let mut events = 0;
        let mut bytes = 0;
        while events < BATCH_EVENTS && bytes < BATCH_BYTES {
            match self.consumer.poll(wait) {
                Some(Ok(message)) => {
                    let record = message.payload().unwrap_or_default();
                    events += bundle::count(record);
                    bytes += record.len();
                    self.next_offset = message.offset() + 1;
                    records.push((message.offset(), record.to_vec()));
                }
                Some(Err(error)) if !is_transient(&error) => return Err(self.read_fault(&error)),
                _ => break,
            }
            wait = Duration::ZERO;
        }
        if !records.is_empty() {
            self.consumer.context().set_events_per_record(events as f64 / records.len() as f64);
        }
        // The consumer's position also passes transaction markers.
        self.next_offset = self.next_offset.max(position(&self.consumer)?.unwrap_or(0));
        Ok((records, self.next_offset))
    }

    fn input_ends(&mut self) -> Result<Vec<Position>, Fault> {
        let settings = &self.cluster.settings;
        let mut ends = Vec::new();
        if settings.is_embedded {
            return Ok(ends);
        }
        let inspector = Inspector::of_group(settings, settings.topics.intake_group())?;
        for kind in InputKind::ALL {
            let topic = settings.topics.input(kind);
            for partition in inspector.partitions(topic)? {
                let offsets = inspector.offsets(topic, partition)?;
                if !offsets.is_empty() {
                    ends.push(Position { topic: Topic::Input(kind), partition, offset: offsets.end });
                }
            }
        }
        self.intake_group = Some(inspector);
        Ok(ends)
    }

    fn intake_has_passed(&mut self, ends: &[Position]) -> Result<bool, Fault> {
        if let Some(inspector) = &self.intake_group
            && !ends.is_empty()
            && !self.has_committed(inspector, ends)?
        {
            return Ok(false);
        }
        self.intake_group = None;
        Ok(true)
    }
}
