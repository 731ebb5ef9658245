//! Shares the regions among instances through a consumer group.
//!
//! The group's consumer only holds the partitions; each region reads its own through another. So it
//! keeps polling however long a window or a network takes, and one region never holds up another.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata, Rebalance};
use rdkafka::error::KafkaError;

use super::client::{Context, mends_itself};
use crate::observe::Board;
use crate::stream::log::Topic;
use crate::stream::{Service, supervisor};
use crate::sync::lock;

type Revoked = Arc<AtomicBool>;

/// One holding of one region, from assignment to revocation.
pub(in crate::stream) struct Tenure {
    consumer: Arc<BaseConsumer<Holdings>>,
    revoked: Revoked,
}

impl Tenure {
    pub fn is_revoked(&self) -> bool {
        self.revoked.load(Ordering::SeqCst)
    }

    /// The generation is taken first: one that no longer includes the region comes after the revocation.
    pub(super) fn membership(&self) -> Option<ConsumerGroupMetadata> {
        self.consumer.group_metadata().filter(|_| !self.is_revoked())
    }
}

#[derive(Default)]
struct Holdings {
    log: Context,
    /// By partition: the flag that revokes it.
    held: Mutex<BTreeMap<i32, Revoked>>,
    /// Partitions that have no worker yet; none if there has been no assignment since the last look.
    assigned: Mutex<Option<Vec<(i32, Revoked)>>>,
}

impl ClientContext for Holdings {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.log.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.log.error(error, reason);
    }
}

impl ConsumerContext for Holdings {
    fn pre_rebalance(&self, _: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        lock(&self.held).retain(|&partition, revoked| {
            let is_kept = match rebalance {
                Rebalance::Assign(_) => true,
                Rebalance::Revoke(list) => {
                    list.elements().iter().all(|element| element.partition() != partition)
                }
                Rebalance::Error(_) => false,
            };
            revoked.store(!is_kept, Ordering::SeqCst);
            is_kept
        });
    }

    fn post_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        let Rebalance::Assign(list) = rebalance else { return };
        // If this fails, the records that come are only dropped.
        _ = consumer.pause(list);
        let new: Vec<_> =
            list.elements().iter().map(|element| (element.partition(), Arc::default())).collect();
        lock(&self.held).extend(new.clone());
        lock(&self.assigned).get_or_insert_default().extend(new);
    }
}

pub(in crate::stream) fn run_membership(service: &Arc<Service>) -> Result<(), String> {
    let (Service { kafka, board, control, .. }, group) = (&**service, service.kafka.topics.regions_group());
    let own = [("group.id", &*group), ("partition.assignment.strategy", "cooperative-sticky")];
    let consumer: Arc<BaseConsumer<Holdings>> =
        Arc::new(kafka.client(&own, Holdings::default()).map_err(|f| f.to_string())?);
    consumer.subscribe(&[&kafka.topics.name(Topic::RegionEvents)]).map_err(|error| error.to_string())?;
    board.set_problem(Board::SERVICE, Some("waiting to be given regions"));

    let mut workers = HashMap::<i32, JoinHandle<()>>::new();
    while !(control.is_stopping() && workers.values().all(JoinHandle::is_finished)) {
        match consumer.poll(Duration::from_millis(50)) {
            Some(Err(error @ KafkaError::MessageConsumptionFatal(_))) => {
                control.fail(format!("the group {group}: {error}"))
            }
            Some(Err(error)) if !mends_itself(&error) => tracing::warn!("the group {group}: {error}"),
            _ => {}
        }
        let assigned = lock(&consumer.context().assigned).take();
        let Some(assigned) = assigned.filter(|_| !control.is_stopping()) else { continue };
        for (partition, revoked) in assigned {
            let Some(settings) =
                service.regions.iter().find(|settings| settings.region.partition == partition).cloned()
            else {
                tracing::info!("partition {partition} has no region in this instance's configuration");
                continue;
            };
            board.set_region_problem(&settings.region.name, Some("starting"));
            let (tenure, previous) =
                (Tenure { consumer: consumer.clone(), revoked }, workers.remove(&partition));
            let worker = service.spawn(&format!("region {}", settings.region.name), move |service| {
                // The last tenure's worker may still be in a window, and has yet to clear its gauges.
                _ = previous.map(JoinHandle::join);
                supervisor::run_region(service, &settings, &tenure)
            });
            workers.insert(partition, worker);
        }
        board.set_problem(Board::SERVICE, None);
    }
    Ok(())
}
