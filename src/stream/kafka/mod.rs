//! The workers' view of Kafka, on librdkafka.

mod admin;
mod client;
mod cluster;
mod compacted;
mod context;
mod deadline;
mod embedded;
mod faults;
mod first_start;
mod flush;
mod header;
mod inspector;
mod intake_log;
mod probe;
mod producer;
mod publisher;
mod reader;
mod region_group;
mod region_log;
mod region_names;
mod rounds;
mod topic_settings;

pub(super) use admin::{await_broker, prepare_inquiries, prepare_topics};
pub(super) use cluster::Cluster;
pub(crate) use embedded::EmbeddedBroker;
pub(super) use first_start::{check_changed_regions, check_new_deployment};
pub(super) use intake_log::KafkaIntakeLog;
pub(super) use producer::Sender;
pub(crate) use publisher::Publisher;
pub(super) use reader::{ReadRecord, Start, TopicReader};
pub(super) use region_group::{Ownership, RegionGroup};
pub(super) use region_log::KafkaRegionLog;
pub(super) use region_names::RegionNames;
