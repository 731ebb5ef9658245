//! What is stored for transit node routing, and the query between two places.

use super::access::{self, AccessNode, ViaConnector};
use super::locality::LocalityFilter;
use super::packed::PackedCost;
use crate::cpu::{least, prefetch};
use crate::roads::Cost;
use crate::roads::map::{AdjacencyArray, Direction};
use crate::roads::snapping::{Connector, Place, RouteEnd};

#[derive(Debug)]
pub(in crate::roads) struct Transit {
    /// How many transit nodes there are. They are the hubs with the lowest numbers.
    pub nodes: usize,
    /// One entry for each [`Direction`].
    pub tables: [TransitTables; 2],
}

/// What the routes from each vertex need, or in the other direction the routes to each vertex.
#[derive(Debug)]
pub(in crate::roads) struct TransitTables {
    /// A row for each transit node, with the cost of its route to (or from) every transit node.
    pub costs: Vec<PackedCost>,
    /// Each vertex's access nodes, in the order of their numbers.
    pub access_nodes: AdjacencyArray<AccessNode>,
    /// Each vertex's locality filter.
    pub locality: Vec<LocalityFilter>,
}

impl TransitTables {
    fn bytes(&self) -> usize {
        size_of_val(&*self.costs) + size_of_val(&*self.access_nodes.items) + size_of_val(&*self.locality)
    }
}

impl Transit {
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.tables.iter().map(TransitTables::bytes).sum()
    }

    #[inline(always)]
    fn tables(&self, direction: Direction) -> &TransitTables {
        &self.tables[direction as usize]
    }

    /// The costs from, or to, one transit node for all the others.
    #[inline(always)]
    pub(super) fn row(&self, direction: Direction, node: usize) -> &[PackedCost] {
        &self.tables(direction).costs[node * self.nodes..][..self.nodes]
    }

    /// The access nodes for routes from, or to, `end`, in the order of their numbers.
    #[inline(always)]
    pub(super) fn access_nodes(
        &self,
        direction: Direction,
        end: &RouteEnd,
    ) -> impl Iterator<Item = AccessNode> + use<'_> {
        let via = |connector: Connector| {
            if connector.is_open() {
                let access_nodes = self.tables(direction).access_nodes.of(connector.vertex);
                ViaConnector { access_nodes, cost: PackedCost::new(connector.cost) }
            } else {
                ViaConnector { access_nodes: &[], cost: PackedCost::NO_ROUTE }
            }
        };
        let [first, second] = end.connectors;
        access::merge(via(first), via(second))
    }

    /// The locality filter for routes from, or to, `place`.
    pub fn locality_filter(&self, direction: Direction, place: &Place) -> LocalityFilter {
        let by_vertex = &self.tables(direction).locality;
        let filters = place.connectors(direction).map(|connector| by_vertex[connector.vertex as usize]);
        filters.fold(LocalityFilter::EMPTY, LocalityFilter::union)
    }

    /// The best route via transit nodes from, or to, `source`. It is [`Cost::FAR`] if there is none.
    /// `scratch` is working memory.
    pub fn cost(
        &self,
        direction: Direction,
        source: &Place,
        target: &Place,
        scratch: &mut Vec<AccessNode>,
    ) -> Cost {
        let of_target = scratch;
        of_target.clear();
        of_target.extend(self.access_nodes(direction.opposite(), &target.end(direction.opposite())));
        let mut best = PackedCost::NO_ROUTE;
        for near_source in self.access_nodes(direction, &source.end(direction)) {
            let row = self.row(direction, near_source.node());
            for near_target in of_target.iter().filter(|access| near_source.can_pair_with(access)) {
                let route = near_source.cost.without_node() + row[near_target.node()] + near_target.cost;
                best = least(best, route);
            }
        }
        best.unpack()
    }

    /// Starts loading the addresses of an end's access nodes.
    #[inline(always)]
    pub fn prefetch_addresses(&self, direction: Direction, end: &RouteEnd) {
        for connector in end.connectors() {
            self.tables(direction).access_nodes.prefetch_range(connector.vertex);
        }
    }

    /// Starts loading the access nodes themselves. It reads their addresses, which should be in the cache.
    #[inline(always)]
    pub fn prefetch_access_nodes(&self, direction: Direction, end: &RouteEnd) {
        for connector in end.connectors() {
            prefetch(self.tables(direction).access_nodes.of(connector.vertex));
        }
    }

    #[inline(always)]
    pub fn prefetch_locality_filter(&self, direction: Direction, place: &Place) {
        for connector in place.connectors(direction) {
            prefetch(&self.tables(direction).locality[connector.vertex as usize]);
        }
    }
}
