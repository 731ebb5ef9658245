//! Exact costs between one place and many others, by whichever index the network has.

use super::hub_table::HubTable;
use super::sweep::Sweep;
use super::targets::Target;
use crate::cpu::{least, prefetch};
use crate::roads::index::LabelSet;
use crate::roads::map::Direction;
use crate::roads::snapping::{Place, RouteEnd};
use crate::roads::transit::AccessNode;
use crate::roads::{Cost, Network};
use crate::sync::lock;

/// In a one-to-many query, a label is fetched into the cache this many targets before it is read.
const LOOK_AHEAD: usize = 8;

/// A router's working memory. It is as large as the graph, so the network keeps it for the next router.
pub(in crate::roads) struct Scratch(Method);

enum Method {
    Labels(HubTable),
    Hierarchy(Sweep),
}

impl Scratch {
    fn borrowed_from(network: &Network) -> Self {
        let spare = lock(&network.spare_scratch).pop();
        spare.unwrap_or_else(|| match &network.labels {
            Some(labels) => Self(Method::Labels(HubTable::new(labels))),
            None => {
                let sweep = Sweep::with_top_labels(&network.hierarchy, network.top_labels.clone());
                Self(Method::Hierarchy(sweep))
            }
        })
    }
}

/// Answers queries on one thread. It remembers its last source, so further queries with that source are quick.
pub(crate) struct Router<'n> {
    network: &'n Network,
    direction: Direction,
    source: Option<Place>,
    /// It is borrowed from the network when the first source is set.
    scratch: Option<Scratch>,
    /// Working memory for routes via transit nodes.
    access_nodes: Vec<AccessNode>,
}

impl<'n> Router<'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { network, direction: Direction::From, source: None, scratch: None, access_nodes: Vec::new() }
    }

    /// The cost of the best route, or None if no road leads there.
    pub fn route(&mut self, from: &Place, to: &Place) -> Option<Cost> {
        self.between(Direction::From, from, to)
    }

    /// The cost of the best route from, or to, `source`. None if no road joins the two places that way.
    #[inline]
    pub fn between(&mut self, direction: Direction, source: &Place, target: &Place) -> Option<Cost> {
        self.between_within(direction, source, target, u32::MAX)
    }

    /// The same, but None too if the route has more than `max_weight`. The lower that is, the quicker the query.
    // This and `one_to_many` are not inlined, so that they are never compiled with wide vectors. The compiler
    // would then use gather instructions, which measure no faster here than plain loads.
    #[inline(never)]
    pub fn between_within(
        &mut self,
        direction: Direction,
        source: &Place,
        target: &Place,
        max_weight: u32,
    ) -> Option<Cost> {
        let max_weight = max_weight.min(Cost::MAX_WEIGHT - 1);
        let mut best = match &self.network.transit {
            Some(transit) => transit.cost(direction, source, target, &mut self.access_nodes),
            None => Cost::FAR,
        };
        if self.network.may_be_local(direction, source, target) {
            self.set_source(direction, source);
            best = self.cost_within(&target.end(direction.opposite()), best, max_weight);
        }
        (best.weight <= max_weight).then_some(best)
    }

    /// Finds the best route from, or to, `source` for each target, as far as it is within that target's limit.
    #[inline(never)]
    pub fn one_to_many(&mut self, direction: Direction, source: &Place, targets: &mut [Target]) {
        if targets.is_empty() {
            return;
        }
        let labels = self.network.labels.as_ref().map(|labels| labels.set(direction.opposite()));
        if let Some(labels) = labels {
            for target in targets.iter() {
                prefetch_label_addresses(labels, &target.end);
            }
        }
        self.set_source(direction, source);
        let (Some(Scratch(Method::Labels(table))), Some(labels)) = (&self.scratch, labels) else {
            for target in targets {
                target.cost = self.cost_within(&target.end, target.cost, target.max_weight);
            }
            return;
        };

        let limits: u64 = targets.iter().map(|target| u64::from(target.max_weight)).sum();
        let usual_weight = (limits / targets.len() as u64) as u32;
        let (usual_blocks, all_blocks) = self.blocks_read_for(usual_weight);
        // Routes that read over two thirds of a label are long, so their targets share little in the cache.
        let are_far = 3 * usual_blocks > 2 * all_blocks;
        let blocks = if are_far { usize::MAX } else { usual_blocks };
        for target in targets.iter().take(LOOK_AHEAD) {
            prefetch_labels(labels, &target.end, blocks);
        }
        for at in 0..targets.len() {
            if let Some(ahead) = targets.get(at + LOOK_AHEAD) {
                prefetch_labels(labels, &ahead.end, blocks);
            }
            if are_far && let Some(ahead) = targets.get(at + LOOK_AHEAD / 2) {
                table.prefetch_entries(labels, &ahead.end);
            }
            let Target { end, max_weight, cost } = &mut targets[at];
            let known = least(*cost, source.along_one_road(direction, end));
            *cost = least(table.cost(labels, end, least(*max_weight, known.weight)), known);
        }
    }

    /// Prepares [`Self::cost_within`] for routes from, or to, `source`.
    fn set_source(&mut self, direction: Direction, source: &Place) {
        if self.direction == direction && self.source.as_ref() == Some(source) {
            return;
        }
        self.direction = direction;
        self.source = Some(*source);
        let Scratch(method) = self.scratch.get_or_insert_with(|| Scratch::borrowed_from(self.network));
        match (method, &self.network.labels) {
            (Method::Labels(table), Some(labels)) => {
                table.set_source(labels.set(direction), direction, source)
            }
            (Method::Labels(_), None) => unreachable!("only a network with labels makes a hub table"),
            (Method::Hierarchy(sweep), _) => sweep.set_source(&self.network.hierarchy, direction, source),
        }
    }

    /// The best route between the source and `target` if it has at most `max_weight`, and otherwise some cost
    /// with more weight. Both methods leave out the transit nodes, so the best route via those must be given.
    #[inline(always)]
    fn cost_within(&mut self, target: &RouteEnd, via_transit: Cost, max_weight: u32) -> Cost {
        let source = self.source.as_ref().expect("the source is set before any cost is asked for");
        // No index knows of a route that passes no vertex.
        let known = via_transit.min(source.along_one_road(self.direction, target));
        let found = match (&mut self.scratch, &self.network.labels) {
            (Some(Scratch(Method::Labels(table))), Some(labels)) => {
                table.cost(labels.set(self.direction.opposite()), target, max_weight.min(known.weight))
            }
            (Some(Scratch(Method::Hierarchy(sweep))), _) => {
                let mut best = Cost::FAR;
                for connector in target.connectors() {
                    best = best.min(sweep.cost(&self.network.hierarchy, connector.vertex) + connector.cost);
                }
                best
            }
            _ => unreachable!("setting the source borrows the scratch"),
        };
        least(found, known)
    }

    /// How many blocks of a label a route of `weight` reads, and how many the label has. The source's own label
    /// stands in for those of the targets.
    fn blocks_read_for(&self, weight: u32) -> (usize, usize) {
        let (Some(source), Some(labels)) = (&self.source, &self.network.labels) else { return (0, 0) };
        let counts = source.connectors(self.direction).map(|connector| {
            let blocks = labels.set(self.direction).blocks.of(connector.vertex);
            (blocks.partition_point(|block| block.weights[0] <= weight), blocks.len())
        });
        counts.max().unwrap_or_default()
    }

    /// Starts loading the addresses of what [`Self::route`] will read for these two ends.
    #[inline(always)]
    pub(in crate::roads) fn prefetch_route_addresses(&self, [from, to]: &[Place; 2]) {
        if let Some(transit) = &self.network.transit {
            transit.prefetch_addresses(Direction::From, &from.end(Direction::From));
            transit.prefetch_addresses(Direction::To, &to.end(Direction::To));
            transit.prefetch_locality_filter(Direction::From, from);
        } else if let Some(labels) = &self.network.labels {
            prefetch_label_addresses(labels.set(Direction::From), &from.end(Direction::From));
            prefetch_label_addresses(labels.set(Direction::To), &to.end(Direction::To));
        }
    }

    /// Starts loading what lies at those addresses.
    #[inline(always)]
    pub(in crate::roads) fn prefetch_route(&self, [from, to]: &[Place; 2]) {
        if let Some(transit) = &self.network.transit {
            transit.prefetch_access_nodes(Direction::From, &from.end(Direction::From));
            transit.prefetch_access_nodes(Direction::To, &to.end(Direction::To));
        } else if let Some(labels) = &self.network.labels {
            prefetch_labels(labels.set(Direction::From), &from.end(Direction::From), usize::MAX);
            prefetch_labels(labels.set(Direction::To), &to.end(Direction::To), usize::MAX);
        }
    }
}

#[inline(always)]
fn prefetch_label_addresses(labels: &LabelSet, end: &RouteEnd) {
    for connector in end.connectors() {
        labels.blocks.prefetch_range(connector.vertex);
    }
}

/// Starts loading up to `max_blocks` of each of an end's labels. Their addresses should be in the cache.
#[inline(always)]
fn prefetch_labels(labels: &LabelSet, end: &RouteEnd, max_blocks: usize) {
    for connector in end.connectors() {
        let blocks = labels.blocks.of(connector.vertex);
        prefetch(&blocks[..blocks.len().min(max_blocks)]);
    }
}

impl Drop for Router<'_> {
    fn drop(&mut self) {
        if let Some(scratch) = self.scratch.take() {
            lock(&self.network.spare_scratch).push(scratch);
        }
    }
}
