//! Routes the legs of riders with like ends together, where demand is so dense that they share their drivers.

use super::context::SearchContext;
use super::leg::{Leg, PerLeg};
use crate::matching::Rider;
use crate::matching::index::DriverIndex;
use crate::roads::{MAX_SOURCES, ManyToMany};

/// The most riders who are routed together.
pub(in crate::matching) const MAX_NEIGHBOURS: usize = MAX_SOURCES;
/// Neighbours share enough drivers if each driver is a candidate for this many of all the riders.
const MIN_RIDERS_PER_DRIVER: usize = 64;

/// The riders who are searched next.
pub(super) struct Neighbours<'n> {
    /// None if the network cannot route for many at once.
    tables: PerLeg<Option<ManyToMany<'n>>>,
    /// How many riders are being searched in all. It is zero if they do not come in groups.
    all_riders: usize,
}

impl<'n> Neighbours<'n> {
    pub fn new(context: SearchContext<'n>) -> Self {
        let table = |leg: Leg| ManyToMany::new(context.network, leg.direction(), context.vectors);
        let tables = PerLeg { to_pickup: table(Leg::ToPickup), from_dropoff: table(Leg::FromDropoff) };
        Self { tables, all_riders: 0 }
    }

    pub fn set<'r>(&mut self, riders: impl Iterator<Item = &'r Rider> + Clone, all_riders: usize) {
        self.all_riders = all_riders;
        for leg in [Leg::ToPickup, Leg::FromDropoff] {
            if let Some(table) = &mut self.tables[leg] {
                table.set_sources(riders.clone().map(|rider| *leg.end_of(&rider.journey)));
            }
        }
    }

    /// The table for a leg of one of these riders, who has so many candidates. None if it is not likely to pay.
    pub fn table(&mut self, leg: Leg, candidates: usize, index: &DriverIndex) -> Option<&mut ManyToMany<'n>> {
        let is_dense = candidates * self.all_riders > MIN_RIDERS_PER_DRIVER * index.waiting();
        self.tables[leg].as_mut().filter(|_| is_dense)
    }
}
