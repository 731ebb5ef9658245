//! Turns a point into a place on a road, and two points into a journey.

mod grid;
mod journey;
mod layout;
mod place;
mod segment;

pub(super) use grid::{NODE_DECIMETERS, SnapGrid};
pub(crate) use journey::Journey;
pub(super) use layout::Layout;
pub(super) use place::{Connector, Spot};
pub(crate) use place::{Place, RouteEnd};
pub(super) use segment::Segment;
