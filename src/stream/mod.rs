//! The service on Kafka.
//!
//! ```text
//! input topics -> intake -> region events, one partition a region -> region worker -> outputs
//!                   |                                                     |
//!              dead letters                                    region state, compacted
//! ```
//!
//! `intake` and `region` hold the logic. They see Kafka only through the traits of `log`, which `kafka`
//! implements for real and the fault simulation in memory. `service` runs them on threads.
//!
//! Outputs, state and offsets commit in one transaction. Every failure is handled in one way: the worker
//! is dropped, and a new one starts from what Kafka holds.

mod bundle;
mod control;
mod dead_letter;
mod desk;
mod envelope;
mod intake;
mod kafka;
mod log;
mod misspellings;
mod oauth;
mod region;
mod region_name;
mod service;
mod set_token;
mod settings;
mod topics;
mod transaction;

#[cfg(test)]
mod format_tests;
#[cfg(test)]
mod simulation;

pub(crate) use control::Control;
pub(crate) use desk::{Tail, look_up};
pub(crate) use kafka::{EmbeddedBroker, Publisher};
pub(crate) use oauth::OAuthLogin;
pub(crate) use service::{OpenNetwork, Regions, Reread, Service};
pub(crate) use settings::{KafkaSettings, RegionSettings};
pub(crate) use topics::Topics;
