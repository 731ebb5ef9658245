//! Routes the legs of riders with like ends together, where demand is so dense that they share their drivers.

use super::context::SearchContext;
use super::leg::{Leg, PerLeg};
use crate::matching::Rider;
use crate::matching::index::DriverIndex;
use crate::roads::{MAX_SOURCES, ManyToMany};

/// The most riders who are routed together.
pub(in crate::matching) const MAX_NEIGHBOURS: usize = MAX_SOURCES;
/// Fewer riders cannot make up for reading each label whole.
const MIN_NEIGHBOURS: usize = 8;
/// Fewer candidates cannot make up for reading all the neighbours' own labels.
const MIN_CANDIDATES: usize = 32;
/// Neighbours share enough drivers if each driver is a candidate for this many riders of their batch.
const MIN_RIDERS_PER_DRIVER: usize = 8;

/// The riders who are searched next.
pub(super) struct Neighbours<'n> {
    /// None if the network cannot route for many at once.
    tables: PerLeg<Option<ManyToMany<'n>>>,
    /// How many riders they were chosen from. It is zero if they are too few to route together.
    batch_size: usize,
}

impl<'n> Neighbours<'n> {
    pub fn new(context: SearchContext<'n>) -> Self {
        let table = |leg: Leg| ManyToMany::new(context.network, leg.direction(), context.vectors);
        let tables = PerLeg { to_pickup: table(Leg::ToPickup), from_dropoff: table(Leg::FromDropoff) };
        Self { tables, batch_size: 0 }
    }

    pub fn set<'r>(&mut self, riders: impl Iterator<Item = &'r Rider> + Clone, batch_size: usize) {
        self.batch_size = if riders.clone().count() >= MIN_NEIGHBOURS { batch_size } else { 0 };
        for leg in [Leg::ToPickup, Leg::FromDropoff] {
            if let Some(table) = &mut self.tables[leg] {
                table.set_sources(riders.clone().map(|rider| *leg.end_of(&rider.journey)));
            }
        }
    }

    /// The table for a leg of one of these riders, who has so many candidates. None if it is not likely to pay.
    pub fn table(&mut self, leg: Leg, candidates: usize, index: &DriverIndex) -> Option<&mut ManyToMany<'n>> {
        let is_dense = candidates * self.batch_size > MIN_RIDERS_PER_DRIVER * index.waiting();
        self.tables[leg].as_mut().filter(|_| is_dense && candidates >= MIN_CANDIDATES)
    }
}
