//! Sending records, in transactions or without.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::message::Header;
use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rdkafka::{Offset, TopicPartitionList};

use super::client::CALL_TIMEOUT;
use super::context::Context;
use super::deadline;
use super::faults::{Right, fault, write_fault};
use super::flush::flush;
use super::rounds::rounds;
use crate::stream::log::{Fault, Outgoing, Position, Topic, Transactions};
use crate::stream::settings::KafkaSettings;

const POLL: Duration = Duration::from_millis(1);
/// A flush looks for failed records this often.
const FLUSH_STEP: Duration = Duration::from_millis(10);
/// Each round of a transaction ends in a flush, so lingering delays nothing. It keeps a batch in one request.
const LINGER_MS: &str = "50";
const ABORT_TIMEOUT: Duration = Duration::from_secs(2);
/// Every call has a timeout of its own that is shorter than this.
const HUNG_AFTER: Duration = CALL_TIMEOUT.saturating_add(Duration::from_secs(2));

/// A producer that knows topics by their role.
pub(in crate::stream) struct Sender {
    producer: Arc<BaseProducer<Context>>,
    names: HashMap<Topic, String>,
}

impl Sender {
    pub fn new(settings: &KafkaSettings, own: &[(&str, &str)]) -> Result<Self, Fault> {
        // Only failures are acted on, so a report for every record would be wasted work.
        let own = [own, &[("delivery.report.only.error", "true")]].concat();
        let producer = settings.client(&own, Context::default())?;
        Ok(Self { producer, names: Topic::all().map(|topic| (topic, settings.topics.name(topic))).collect() })
    }

    /// Waits while the queue is full.
    pub fn send(&self, outgoing: &Outgoing) -> Result<(), Fault> {
        let topic = &self.names[&outgoing.topic];
        let mut record = BaseRecord::<[u8], [u8]>::to(topic);
        record.partition = outgoing.partition;
        record.key = outgoing.key.as_deref();
        record.payload = outgoing.value.as_deref();
        for (key, value) in &outgoing.headers {
            let headers = record.headers.take().unwrap_or_default();
            record.headers = Some(headers.insert(Header { key, value: Some(value) }));
        }
        loop {
            match self.producer.send(record) {
                Ok(()) => return Ok(()),
                Err((KafkaError::MessageProduction(RDKafkaErrorCode::QueueFull), returned)) => {
                    record = returned;
                }
                Err((error, _)) => {
                    // An earlier record's failure is the cause, if there is one.
                    self.flush()?;
                    return Err(write_fault(&error, topic));
                }
            }
            // A queue that is too small for a batch would otherwise stay full for as long as records linger.
            flush(&*self.producer, POLL);
            self.producer.poll(POLL);
            self.producer.context().check_writes()?;
        }
    }

    /// Waits until the brokers have taken all that was sent.
    pub fn flush(&self) -> Result<(), Fault> {
        let mut fewest_in_flight = i32::MAX;
        let mut last_progress = Instant::now();
        while !flush(&*self.producer, FLUSH_STEP) {
            self.producer.poll(POLL);
            self.producer.context().check_writes()?;
            let in_flight = self.producer.in_flight_count();
            if in_flight < fewest_in_flight {
                fewest_in_flight = in_flight;
                last_progress = Instant::now();
            } else if last_progress.elapsed() > CALL_TIMEOUT {
                return Err(Fault::Retriable("no broker has taken the records".into()));
            }
        }
        // With no record left, this counts the client's queued logs and errors. Each poll serves one.
        for _ in 0..self.producer.in_flight_count() {
            self.producer.poll(Duration::ZERO);
        }
        self.producer.context().check_writes()
    }

    pub fn partition_list(&self, positions: &[Position]) -> Result<TopicPartitionList, Fault> {
        let mut list = TopicPartitionList::new();
        for &Position { topic, partition, offset } in positions {
            list.add_partition_offset(&self.names[&topic], partition, Offset::Offset(offset))?;
        }
        Ok(list)
    }
}

/// A transactional producer, and the group to which it commits offsets.
pub(super) struct TransactionalSender {
    pub sender: Sender,
    transactional_id: String,
    group: String,
}

impl TransactionalSender {
    pub fn new(settings: &KafkaSettings, transactional_id: String, group: String) -> Result<Self, Fault> {
        // After librdkafka has bootstrapped anew, sending offsets can wait for ever on a broker handle
        // that it has retired. A worker that loses the cluster gets a new producer anyway.
        let mut own = vec![("transactional.id", &*transactional_id), ("metadata.recovery.strategy", "none")];
        if !["linger.ms", "queue.buffering.max.ms"].iter().any(|&name| settings.properties.contains_key(name))
        {
            own.push(("linger.ms", LINGER_MS));
        }
        Ok(Self { sender: Sender::new(settings, &own)?, transactional_id, group })
    }

    fn call(
        &self,
        call: impl FnOnce(&BaseProducer<Context>) -> Result<(), KafkaError> + Send + 'static,
    ) -> Result<(), Fault> {
        let needed = [Right::WriteTransactionalId(&self.transactional_id), Right::ReadGroup(&self.group)];
        let producer = self.sender.producer.clone();
        deadline::within(HUNG_AFTER, move || call(&producer))?.map_err(|error| fault(&error, &needed))
    }
}

/// A member of a consumer group, which commits its offsets in the transactions of its producer.
pub(super) trait GroupMember {
    fn producer(&self) -> &TransactionalSender;
    /// Proof of membership, if the partitions are still this worker's.
    fn membership(&self) -> Option<ConsumerGroupMetadata>;
}

impl<M: GroupMember> Transactions for M {
    fn fence(&mut self) -> Result<(), Fault> {
        self.producer().call(|producer| producer.init_transactions(CALL_TIMEOUT))
    }

    fn begin(&mut self) -> Result<(), Fault> {
        self.producer().call(|producer| producer.begin_transaction())
    }

    fn send(&mut self, records: &[Outgoing]) -> Result<(), Fault> {
        let sender = &self.producer().sender;
        for round in rounds(records) {
            for record in round {
                sender.send(record)?;
            }
            sender.flush()?;
        }
        Ok(())
    }

    fn send_offsets(&mut self, positions: &[Position], serial: Option<u64>) -> Result<(), Fault> {
        let offsets = self.producer().sender.partition_list(positions)?;
        if let Some(serial) = serial {
            for mut element in offsets.elements() {
                element.set_metadata(serial.to_string());
            }
        }
        let sent = match self.membership() {
            Some(member) => self
                .producer()
                .call(move |producer| producer.send_offsets_to_transaction(&offsets, &member, CALL_TIMEOUT)),
            None => Err(Fault::Retriable("the group has moved its partitions".into())),
        };
        if sent.is_err() {
            // This only spares readers the wait. If it fails, the next owner or the timeout aborts it.
            _ = self.producer().call(|producer| producer.abort_transaction(ABORT_TIMEOUT));
        }
        sent
    }

    fn commit(&mut self) -> Result<(), Fault> {
        self.producer().call(|producer| producer.commit_transaction(CALL_TIMEOUT))
    }
}
