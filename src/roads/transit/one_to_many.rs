//! Routes via transit nodes between one place, the source, and many targets that are known beforehand.

use std::sync::Arc;

use super::access::AccessLine;
use super::distances::TransitDistances;
use super::districts::Districts;
use super::locality::LocalityFilter;
use super::tables::Transit;
use crate::cpu::{Vectors, prefetch_lines};
use crate::roads::map::{AdjacencyArray, Direction};
use crate::roads::snapping::{Place, RouteEnd};
use crate::roads::{Cost, Network};

/// A place's access nodes seldom take more cache lines than this.
const USUAL_LINES: usize = 2;
/// The districts of this many consecutive targets are kept as one set.
const TARGETS_PER_GROUP: usize = 16;
/// A target's access nodes are fetched into the cache this many targets before they are read.
const LOOK_AHEAD: usize = 12;

/// Places that many queries will have as targets. They are numbered from zero in the order of their adding,
/// and queries are quickest if neighbours in that order are neighbours on the map.
pub(crate) struct TransitTargets {
    transit: Arc<Transit>,
    /// Whether routes run from a query's source, or to it.
    direction: Direction,
    /// A copy of each target's access nodes, so that a query reads memory from front to back.
    lines: AdjacencyArray<AccessLine>,
    /// For each group of targets, the districts that their access nodes are in.
    districts: Vec<Districts>,
}

impl TransitTargets {
    /// Makes room for about `capacity` targets of routes from, or to, a source. None if the network has no
    /// transit nodes.
    pub fn new(network: &Network, direction: Direction, capacity: usize) -> Option<Self> {
        let transit = network.transit.clone()?;
        let lines = AdjacencyArray { starts: vec![0], items: Vec::with_capacity(capacity * USUAL_LINES) };
        Some(Self { transit, direction, lines, districts: Vec::new() })
    }

    /// Adds targets. About sixteen at a time is quickest, since their data is fetched into the cache together.
    pub fn extend<'p>(&mut self, ends: impl Iterator<Item = &'p RouteEnd> + Clone) {
        let direction = self.direction.opposite();
        for end in ends.clone() {
            self.transit.prefetch_addresses(direction, end);
        }
        for end in ends.clone() {
            self.transit.prefetch_access_nodes(direction, end);
        }
        for end in ends {
            let group = self.lines.count() / TARGETS_PER_GROUP;
            let first_line = self.lines.items.len();
            AccessLine::append(&mut self.lines.items, self.transit.access_nodes(direction, end));
            self.lines.starts.push(self.lines.items.len() as u32);

            let districts = AccessLine::districts(&self.lines.items[first_line..]);
            match self.districts.get_mut(group) {
                Some(of_group) => *of_group = *of_group | districts,
                None => self.districts.push(districts),
            }
        }
    }

    /// Tells by a target's position whether it may have a better route with `source` than via transit nodes.
    pub fn locality_filter(&self, source: &Place) -> LocalityFilter {
        self.transit.locality_filter(self.direction, source)
    }

    /// How many more cache lines the access nodes take than one for each target.
    #[cfg(test)]
    pub fn lines_beyond_the_first(&self) -> usize {
        (0..self.lines.count() as u32).map(|target| self.lines.of(target).len().saturating_sub(1)).sum()
    }

    /// A set of districts that holds all access nodes of these targets.
    #[inline(always)]
    fn districts(&self, targets: impl Iterator<Item = u32>) -> Districts {
        targets.fold(Districts::NONE, |all, target| all | self.districts[target as usize / TARGETS_PER_GROUP])
    }

    #[inline(always)]
    fn prefetch(&self, target: u32) {
        prefetch_lines(&self.lines.items, self.lines.starts[target as usize] as usize, USUAL_LINES);
    }
}

/// One thread's working memory for queries on one network. It saves work while the source stays the same.
pub(crate) struct TransitQuery {
    vectors: Vectors,
    distances: TransitDistances,
}

impl TransitQuery {
    pub fn new(vectors: Vectors) -> Self {
        Self { vectors, distances: TransitDistances::new() }
    }

    /// Gives `visit` each of `items` in turn, with the best route via transit nodes between `source` and the
    /// item's target. That is [`Cost::FAR`] if there is no such route.
    #[inline(always)]
    pub fn for_each_cost<T>(
        &mut self,
        source: &Place,
        targets: &TransitTargets,
        items: &[T],
        target_of: impl Fn(&T) -> u32,
        mut visit: impl FnMut(&T, Cost),
    ) {
        self.compute_distances(source, targets, targets.districts(items.iter().map(&target_of)));
        let distances = &self.distances;
        for (at, item) in items.iter().enumerate() {
            let ahead = &items[(at + LOOK_AHEAD).min(items.len() - 1)];
            targets.prefetch(target_of(ahead));
            let cost = distances.cost(targets.lines.of(target_of(item)));
            visit(item, cost.unpack());
        }
    }

    #[inline(never)]
    fn compute_distances(&mut self, source: &Place, targets: &TransitTargets, wanted: Districts) {
        self.vectors.run(
            #[inline(always)]
            || self.distances.compute(&targets.transit, targets.direction, source, wanted),
        );
    }
}
