//! Queries on the index: the exact costs of routes, and their lines on the map.
//!
//! A query has one *source* and any number of *targets*. Its [`Direction`](super::Direction) says whether the
//! routes run from the source or to it. The [`Router`] answers from transit nodes where the network has them. For
//! all other routes it reads the hub labels (`hub_table`) or, if there are none, searches the hierarchy (`sweep`).
//!
//! Under the distance model, two kinds of query have quicker ways through the labels: many single routes
//! (`folded_table`), and many sources with much the same targets (`many_to_many`).

#[cfg(feature = "experiments")]
mod dijkstra;
mod folded_table;
mod geometry;
mod hub_table;
mod many_to_many;
mod router;
mod sweep;
mod targets;

#[cfg(feature = "experiments")]
pub(crate) use dijkstra::Dijkstra;
pub(super) use folded_table::FoldedTable;
pub(crate) use geometry::Tracer;
pub(crate) use many_to_many::{MAX_SOURCES, ManyToMany};
pub(crate) use router::Router;
pub(super) use router::Scratch;
pub(crate) use targets::{CostBounds, Target};
