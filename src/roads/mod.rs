//! Road networks: import, snapping, lower bounds and exact routing.
//!
//! | Folder | Role |
//! | --- | --- |
//! | `import` | Reads each format of network into a map |
//! | `map` | Roads, their shapes, and the graph that a car can follow |
//! | `snapping` | Turns a point into a place on a road |
//! | `index` | The contraction hierarchy, hub labels and landmarks |
//! | `transit` | Transit nodes, which route between places that are far apart |
//! | `routing` | Queries on the index and the transit nodes |
//! | `walking` | Walks to the junctions where a car could meet a rider |
//! | `storage` | The prepared index on disk, and its cache |
//!
//! A [`Network`] holds them together.
//!
//! # What the search for drivers may ask
//!
//! The search knows nothing of how the index is laid out. It has these queries, from the cheapest to the dearest.
//!
//! | Query | Items |
//! | --- | --- |
//! | A lower bound from the straight line | [`Network::position`], [`LineScale`] |
//! | A lower bound from landmarks | [`Network::landmark_distances`], [`Network::lower_bound`] |
//! | The routes via transit nodes between one place and many | [`TransitTargets`], [`TransitQuery`] |
//! | Whether such a route may not be the best | [`LocalityFilter`] |
//! | The best routes between one place and many, each up to a limit | [`Router::one_to_many`], [`Target`] |
//! | The best route between two places | [`Router::route`], [`Router::between`], [`Router::between_within`] |

mod cost;
mod import;
mod index;
mod map;
mod network;
mod options;
mod pace;
mod routing;
mod snapping;
mod storage;
mod transit;
mod walking;

#[cfg(test)]
pub(crate) mod oracle;
#[cfg(test)]
mod tests;

pub(crate) use cost::Cost;
pub(crate) use import::{PlainNetwork, Profile};
pub(crate) use index::{LandmarkDistances, LandmarkRanges, LineScale};
pub(crate) use map::{Direction, RoadClass};
pub use network::Network;
pub(crate) use network::ReportProgress;
pub use options::{CostModel, NetworkError, NetworkOptions};
pub(crate) use pace::{DrivingTime, Pace};
#[cfg(feature = "experiments")]
pub(crate) use routing::Dijkstra;
pub(crate) use routing::{CostBounds, MAX_SOURCES, ManyToMany, Router, Target, Tracer};
pub(crate) use snapping::{Journey, Place, RouteEnd};
pub(crate) use transit::{LocalityFilter, TransitQuery, TransitTargets};
