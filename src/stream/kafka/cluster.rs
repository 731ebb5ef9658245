//! What all of an instance's workers share about Kafka.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::model::Region;
use crate::stream::log::Fault;
use crate::stream::settings::KafkaSettings;

pub(in crate::stream) struct Cluster {
    pub settings: KafkaSettings,
    /// The regions in this instance's configuration.
    pub regions: Vec<Region>,
    is_reachable: AtomicBool,
}

impl Cluster {
    pub fn new(settings: KafkaSettings, regions: Vec<Region>) -> Self {
        Self { settings, regions, is_reachable: AtomicBool::new(true) }
    }

    pub fn is_reachable(&self) -> bool {
        self.is_reachable.load(Ordering::SeqCst)
    }

    pub fn set_reachable(&self, is_reachable: bool) {
        self.is_reachable.store(is_reachable, Ordering::SeqCst);
    }

    /// A consumer that has lost its brokers is merely silent, which must not be taken for a lack of input.
    pub(super) fn require_broker(&self) -> Result<(), Fault> {
        if self.is_reachable() { Ok(()) } else { Err(Fault::Retriable("no broker answers".into())) }
    }
}
