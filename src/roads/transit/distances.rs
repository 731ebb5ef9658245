//! One place's costs to the transit nodes. With them, its route to any other place is one look-up for each of
//! that place's access nodes.

use super::access::{AccessLine, AccessNode};
use super::districts::{DISTRICT_SIZE, Districts};
use super::packed::{MAX_NODES, PackedCost};
use super::tables::Transit;
use crate::cpu::{least, least_of, prefetch};
use crate::roads::map::Direction;
use crate::roads::snapping::Place;

/// The costs are computed district by district, as they are needed. Reading the table is what takes the time,
/// and a rider's drivers come from only a part of the map.
pub(super) struct TransitDistances {
    source: Option<(Direction, Place)>,
    /// The source's access nodes.
    access_nodes: Vec<AccessNode>,
    /// The districts in which `costs` is right for the source.
    computed: Districts,
    /// The cost between the source and each transit node.
    costs: Box<[PackedCost; MAX_NODES]>,
}

impl TransitDistances {
    pub fn new() -> Self {
        let costs = Box::new([PackedCost::NO_ROUTE; MAX_NODES]);
        Self { source: None, access_nodes: Vec::new(), computed: Districts::NONE, costs }
    }

    /// Computes the costs from, or to, `source` for the transit nodes of the `wanted` districts. What earlier
    /// calls computed for the same source is kept.
    #[inline(always)]
    pub fn compute(&mut self, transit: &Transit, direction: Direction, source: &Place, wanted: Districts) {
        if wanted == Districts::NONE {
            return;
        }
        if self.source != Some((direction, *source)) {
            self.source = Some((direction, *source));
            self.computed = Districts::NONE;
            self.access_nodes.clear();
            self.access_nodes.extend(transit.access_nodes(direction, &source.end(direction)));
        }
        let missing = wanted.without(self.computed);
        self.computed = self.computed | wanted;

        // The part of an access node's row for the district that starts at the node `first`.
        let row_part = |access: &AccessNode, first: usize| {
            let rest = &transit.row(direction, access.node())[first..];
            &rest[..rest.len().min(DISTRICT_SIZE)]
        };
        for access in &self.access_nodes {
            for first in (access.serves & missing).first_nodes() {
                prefetch(row_part(access, first));
            }
        }
        for first in missing.first_nodes() {
            self.costs[first..][..DISTRICT_SIZE].fill(PackedCost::NO_ROUTE);
        }
        for access in &self.access_nodes {
            for first in (access.serves & missing).first_nodes() {
                for (cost, &onward) in self.costs[first..].iter_mut().zip(row_part(access, first)) {
                    *cost = (*cost).min(access.cost.without_node() + onward);
                }
            }
        }
    }

    /// The best route via transit nodes between the source and the place that has these access nodes. Their
    /// districts must have been computed.
    #[inline(always)]
    pub fn cost(&self, lines: &[AccessLine]) -> PackedCost {
        let via = |access: PackedCost| access + self.costs[access.node()];
        let mut best = PackedCost::NO_ROUTE;
        for &AccessLine([a, b, c, d, e, f, g, h]) in lines {
            best = least(best, least_of([via(a), via(b), via(c), via(d), via(e), via(f), via(g), via(h)]));
        }
        best
    }
}
