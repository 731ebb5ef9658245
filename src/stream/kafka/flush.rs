//! Has a producer send what it holds at once.
//!
//! The `rdkafka` crate ends librdkafka's flush as soon as it has begun, so records still wait out `linger.ms`.
//! It then polls in steps of 100 ms. Both would be added to every window.
#![allow(unsafe_code)]

use std::time::Duration;

use rdkafka::bindings::rd_kafka_flush;
use rdkafka::types::RDKafkaRespErr;

use crate::stream::set_token::NativeClient;

/// Waits until the brokers have taken every record, and returns whether that happened within `patience`. A record
/// that has failed counts as waiting until the producer is polled.
pub(super) fn flush(producer: &impl NativeClient, patience: Duration) -> bool {
    let millis = patience.as_millis().try_into().unwrap_or(i32::MAX);
    // SAFETY: the borrow keeps the client alive, and any thread may flush it.
    let code = unsafe { rd_kafka_flush(producer.handle(), millis) };
    code == RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR
}

#[cfg(test)]
mod tests {
    use rdkafka::ClientConfig;
    use rdkafka::mocking::MockCluster;
    use rdkafka::producer::{BaseProducer, BaseRecord};

    use super::*;

    #[test]
    fn a_record_does_not_linger() {
        let cluster = MockCluster::new(1).unwrap();
        let producer: BaseProducer = ClientConfig::new()
            .set("bootstrap.servers", cluster.bootstrap_servers())
            .set("delivery.report.only.error", "true")
            .set("linger.ms", "200000")
            .create()
            .unwrap();
        producer.send(BaseRecord::<str, str>::to("topic").payload("value")).unwrap();
        assert!(flush(&producer, Duration::from_secs(60)));
    }
}
