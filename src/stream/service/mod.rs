//! Starts the service's threads, watches the broker, and stops them again.

mod inquiry_thread;
mod instance;
mod intake_thread;
mod membership;
mod parking;
mod region_thread;
mod regions;
mod reload;
mod schemas;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use instance::{Instance, OnReport};
pub(crate) use regions::{OpenNetwork, Regions};
use reload::ReadAgain;
pub(crate) use reload::Reread;

use super::control::Control;
use super::kafka::{self, Cluster, RegionNames};
use super::log::Fault;
use super::settings::KafkaSettings;
use crate::observe::Board;
use crate::wire::Registry;

/// How long workers get to finish their transactions. What they leave open is safe: Kafka aborts it.
const STOPPING_TIME: Duration = Duration::from_secs(12);
const BROKER_CHECK_INTERVAL: Duration = Duration::from_millis(500);

pub(crate) struct Service {
    pub kafka: KafkaSettings,
    pub regions: Regions,
    pub registry: Option<Arc<Registry>>,
    pub board: Arc<Board>,
    pub control: Arc<Control>,
    /// Called when a reload is requested.
    pub read_again: Option<ReadAgain>,
    /// Called after each of a region's commits and windows.
    pub on_report: OnReport,
}

impl Service {
    /// Runs until it is stopped, or meets a fault that only an operator can mend.
    pub fn run(self) -> Result<(), String> {
        let Self { kafka, regions, registry, board, control, read_again, on_report } = self;
        let cluster = Cluster::new(kafka, regions.slots().iter().map(|slot| slot.region.clone()).collect());
        let instance = Arc::new(Instance { cluster, regions, registry, board, control, on_report });

        let mut workers = Vec::new();
        match prepare(&instance) {
            Ok(region_names) => {
                workers.push(instance.spawn("intake", intake_thread::run));
                workers.push(instance.spawn("membership", membership::run));
                instance.spawn("inquiries", inquiry_thread::run);
                instance.spawn("registration", schemas::register_inputs);
                if let Some(read_again) = read_again {
                    instance.spawn("reload", move |instance| reload::run(instance, &read_again));
                }
                watch_broker(&instance, &region_names);
            }
            Err(_) if instance.control.is_stopping() => {}
            Err(fault) => instance.control.fail(fault.to_string()),
        }
        await_workers(&instance, &workers);
        instance.control.failure().map_or(Ok(()), |cause| Err(cause.to_owned()))
    }
}

/// Makes sure of the topics, and that the regions agree with those of other instances.
fn prepare(instance: &Instance) -> Result<RegionNames, Fault> {
    let Instance { cluster, board, control, .. } = instance;
    kafka::await_broker(&cluster.settings, control)?;
    board.set_broker(true);
    let deadline = Instant::now() + cluster.settings.startup_timeout;
    loop {
        match try_to_prepare(cluster) {
            // New topics take a moment to reach every broker.
            Err(Fault::Retriable(_)) if Instant::now() < deadline && !control.is_stopping() => {
                control.rest(Duration::from_millis(200));
            }
            prepared => return prepared,
        }
    }
}

fn try_to_prepare(cluster: &Cluster) -> Result<RegionNames, Fault> {
    kafka::prepare_topics(&cluster.settings, &cluster.regions)?;
    let mut region_names = RegionNames::new(cluster)?;
    if region_names.is_unused()? {
        kafka::check_new_deployment(&cluster.settings)?;
    } else if region_names.has_new_or_retired_region(&cluster.settings)? {
        kafka::check_changed_regions(&cluster.settings)?;
    }
    region_names.announce(&cluster.settings)?;
    Ok(region_names)
}

/// Returns when the service stops.
fn watch_broker(instance: &Instance, region_names: &RegionNames) {
    let Instance { cluster, board, control, .. } = instance;
    while !control.is_stopping() {
        // One miss may be no more than a busy moment.
        let is_reachable = (0..2).any(|_| region_names.broker_answers());
        if is_reachable != cluster.is_reachable() {
            cluster.set_reachable(is_reachable);
            board.set_broker(is_reachable);
            if is_reachable {
                tracing::info!("a broker answers again");
            } else {
                tracing::warn!("no broker answers at {}; waiting", cluster.settings.brokers);
            }
        }
        control.rest(BROKER_CHECK_INTERVAL);
    }
}

fn await_workers(instance: &Instance, workers: &[JoinHandle<()>]) {
    instance.board.set_problem(Board::SERVICE, Some("stopping"));
    let deadline = Instant::now() + STOPPING_TIME;
    while !workers.iter().all(JoinHandle::is_finished) {
        if Instant::now() > deadline {
            let brokers = &instance.cluster.settings.brokers;
            tracing::warn!("stopping without an answer from {brokers}; Kafka will abort what is left open");
            return;
        }
        thread::sleep(Duration::from_millis(10));
    }
}
