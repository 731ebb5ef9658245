//! Collects what a client reports through callbacks: logs, errors, deliveries and statistics.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientContext, Message};
use serde::Deserialize;

use super::faults::{Right, write_fault};
use crate::observe::record_lag;
use crate::stream::log::Fault;
use crate::sync::lock;

#[derive(Default)]
pub(super) struct Context {
    /// The `region` label of the consumer's lag, which is empty for intake. None to report no lag.
    lag_label: Option<String>,
    /// A region's lag counts events. Its unread records are taken to bundle as many as those it read last.
    events_per_record: Mutex<Option<f64>>,
    rebalances: AtomicU64,
    drained_offset: AtomicI64,
    last_error: Mutex<Option<String>>,
    failed_write: Mutex<Option<Fault>>,
}

impl Context {
    pub fn reporting_lag(region: &str) -> Self {
        Self { lag_label: Some(region.to_owned()), ..Self::default() }
    }

    pub fn set_events_per_record(&self, events: f64) {
        *lock(&self.events_per_record) = Some(events);
    }

    pub fn rebalances(&self) -> u64 {
        self.rebalances.load(Ordering::SeqCst)
    }

    /// For a consumer of one partition: by its latest statistics, it has handed out all before this offset.
    pub fn drained_offset(&self) -> i64 {
        self.drained_offset.load(Ordering::SeqCst)
    }

    /// The last that went wrong, in librdkafka's words.
    pub fn last_error(&self) -> Option<String> {
        lock(&self.last_error).clone()
    }

    /// Fails if a record has been refused since the last call.
    pub fn check_writes(&self) -> Result<(), Fault> {
        lock(&self.failed_write).take().map_or(Ok(()), Err)
    }

    /// A fault that needs an operator explains the failures around it, so it is the one to keep.
    fn note_failed_write(&self, fault: Fault) {
        let mut failed = lock(&self.failed_write);
        if failed.is_none() || matches!(fault, Fault::Fatal(_)) {
            *failed = Some(fault);
        }
    }
}

/// The part of librdkafka's statistics that is used here.
#[derive(Deserialize)]
struct Statistics {
    topics: BTreeMap<String, TopicStatistics>,
}

#[derive(Deserialize)]
struct TopicStatistics {
    partitions: BTreeMap<i32, PartitionStatistics>,
}

#[derive(Deserialize)]
struct PartitionStatistics {
    #[serde(rename = "desired")]
    is_assigned: bool,
    /// Not the stable offset, so that records behind a transaction that hangs count as lag.
    #[serde(rename = "hi_offset")]
    high_watermark: i64,
    /// Negative until a record has been handed out.
    #[serde(rename = "app_offset")]
    position: i64,
    #[serde(rename = "next_offset")]
    next_to_fetch: i64,
    #[serde(rename = "fetchq_cnt")]
    queued_records: i64,
}

impl PartitionStatistics {
    fn lag(&self) -> i64 {
        let read = if self.position >= 0 { self.position } else { self.next_to_fetch - self.queued_records };
        if self.is_assigned && read >= 0 { (self.high_watermark - read).max(0) } else { 0 }
    }
}

/// The topic in a log line like `Failed to add partition "rides" [0] to transaction: Broker: Topic
/// authorization failed`. librdkafka names it nowhere else, and its records just stay queued.
fn topic_refused_for_transaction<'m>(facility: &str, message: &'m str) -> Option<&'m str> {
    let is_refusal = facility == "ADDPARTS" && message.contains("Topic authorization failed");
    message.split('"').nth(1).filter(|_| is_refusal)
}

impl ClientContext for Context {
    /// Workers report what affects them, so the library's own log is for debugging.
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!(target: "librdkafka", "{facility}: {message}");
        if let Some(topic) = topic_refused_for_transaction(facility, message) {
            self.note_failed_write(Right::WriteTopic(topic).missing());
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!(target: "librdkafka", "{error}: {reason}");
        if error.rdkafka_error_code() != Some(RDKafkaErrorCode::AllBrokersDown) {
            *lock(&self.last_error) = Some(reason.to_owned());
        }
    }

    fn stats_raw(&self, json: &[u8]) {
        let Ok(Statistics { topics }) = serde_json::from_slice(json) else { return };
        let events_per_record = lock(&self.events_per_record).unwrap_or(1.0);
        for (topic, TopicStatistics { partitions }) in topics {
            // Partition -1 is librdkafka's own queue of records that have no partition yet.
            for (&number, partition) in partitions.range(0..) {
                if partition.is_assigned && partition.queued_records == 0 {
                    self.drained_offset.fetch_max(partition.next_to_fetch, Ordering::SeqCst);
                }
                // Intake reports zero for what it has given up. A region's other partitions are not its own.
                if let Some(region) = &self.lag_label
                    && (partition.is_assigned || region.is_empty())
                {
                    record_lag(region, &topic, number, (partition.lag() as f64 * events_per_record) as i64);
                }
            }
        }
    }
}

impl ConsumerContext for Context {
    fn pre_rebalance(&self, _: &BaseConsumer<Self>, _: &Rebalance<'_>) {
        self.rebalances.fetch_add(1, Ordering::SeqCst);
    }
}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            self.note_failed_write(write_fault(error, message.topic()));
        }
    }
}

#[cfg(test)]
mod tests {
    use metrics_exporter_prometheus::PrometheusBuilder;

    use super::*;

    #[test]
    fn a_regions_lag_counts_each_event_of_a_bundle() {
        let statistics = br#"{"topics": {"events": {"partitions": {"0": {
            "desired": true, "fetchq_cnt": 0, "next_offset": 70, "app_offset": 70, "lo_offset": 0,
            "ls_offset": 100, "hi_offset": 100, "committed_offset": 70
        }}}}}"#;
        let context = Context::reporting_lag("porto");
        let lag = || {
            let recorder = PrometheusBuilder::new().build_recorder();
            metrics::with_local_recorder(&recorder, || context.stats_raw(statistics));
            recorder.handle().render().split_whitespace().last().unwrap().parse::<f64>().unwrap()
        };
        assert_eq!(lag(), 30.0);
        context.set_events_per_record(2.5);
        assert_eq!(lag(), 75.0);
    }
}
