//! Finds the feasible pairs among waiting trips, and the best assignment of them.
//!
//! ```text
//! index     departure time, then straight lines to boxes of drivers and to drivers (`lines`)
//! search    landmark bounds, then exact legs by road
//! assign    components, then Kuhn-Munkres on each
//! ```
//!
//! `car` and `insertion` hold the rules that the stages only hurry towards, and `pool` keeps drivers, indexes and
//! pairs from one window to the next.

mod assign;
mod car;
mod fleet;
mod guide;
mod index;
mod insertion;
mod last_stage;
mod lines;
mod neighbours;
mod pool;
mod rider;
mod search;
mod shortlist;
mod sieve;
mod slots;
mod stats;

#[cfg(test)]
mod tests;

#[cfg(feature = "experiments")]
pub(crate) use assign::{Entry, Table, assign, assign_unsplit};
pub(crate) use car::{Call, Car, Terms, Timetable};
pub(crate) use pool::{Pick, Pool};
pub(crate) use rider::{Evidence, Rider};
pub(crate) use slots::Slot;
pub(crate) use stats::{Funnel, Stats};
