//! Costs from hub labels, between one source and many targets.
//!
//! The best route between two places is the least sum of their costs to a hub that both labels hold. The
//! source's label is written into a table with an entry for every hub. Each target's label is then read once
//! against that table, which needs no merging of two lists and no branch within a block.

use crate::cpu::{least, least_of, prefetch_lines};
use crate::roads::Cost;
use crate::roads::index::{BLOCK_SIZE, LabelBlock, LabelSet, Labels};
use crate::roads::map::Direction;
use crate::roads::snapping::{Connector, Place, RouteEnd};

pub(super) struct HubTable {
    /// The weight between the source and each hub. It is that of [`Cost::FAR`] for a hub not in its label.
    weights: Vec<u32>,
    /// The labels of the source's connectors, with each connector's own weight added.
    source_blocks: Vec<LabelBlock>,
    /// The lengths that go with `source_blocks`. It is empty under the distance model.
    source_lengths: Vec<[u32; BLOCK_SIZE]>,
}

impl HubTable {
    pub fn new(labels: &Labels) -> Self {
        let weights = vec![Cost::FAR.weight; labels.hubs];
        Self { weights, source_blocks: Vec::new(), source_lengths: Vec::new() }
    }

    /// Replaces the table's entries by those of `source`. `labels` are those for `direction`.
    pub fn set_source(&mut self, labels: &LabelSet, direction: Direction, source: &Place) {
        let Self { weights, source_blocks, source_lengths } = self;
        for block in source_blocks.iter() {
            for &hub in &block.hubs {
                weights[hub as usize] = Cost::FAR.weight;
            }
        }
        source_blocks.clear();
        source_lengths.clear();

        for &Connector { vertex, cost } in source.connectors(direction) {
            let from_source =
                |block: &LabelBlock| LabelBlock { weights: plus(block.weights, cost.weight), ..*block };
            source_blocks.extend(labels.blocks.of(vertex).iter().map(from_source));
            source_lengths
                .extend(labels.lengths_of(vertex).iter().map(|&lengths| plus(lengths, cost.length)));
        }
        for block in source_blocks {
            for (hub, weight) in block.hubs.into_iter().zip(block.weights) {
                weights[hub as usize] = least(weights[hub as usize], weight);
            }
        }
    }

    /// Starts loading the entries of a target's nearest hubs. Few labels have those, so they are seldom in the
    /// cache. The label itself should be.
    #[inline(always)]
    pub fn prefetch_entries(&self, labels: &LabelSet, target: &RouteEnd) {
        for connector in target.connectors() {
            let Some(first) = labels.blocks.of(connector.vertex).first() else { continue };
            for hub in first.hubs {
                prefetch_lines(&self.weights, hub as usize, 1);
            }
        }
    }

    /// The best route via a hub if it has at most `max_weight`, and otherwise some cost with more weight.
    /// `labels` are those of the target's direction, which is the opposite of the source's.
    #[inline(always)]
    pub fn cost(&self, labels: &LabelSet, target: &RouteEnd, max_weight: u32) -> Cost {
        let weight = self.weight(labels, target, max_weight);
        // Lengths are stored apart from weights, so that they are never read for a route that takes too long.
        let needs_length = !self.source_lengths.is_empty() && weight <= max_weight;
        let length = if needs_length { self.length(labels, target, weight) } else { weight };
        Cost { length, weight }
    }

    /// The best route's weight, or `max_weight + 1` if that is less.
    #[inline(always)]
    fn weight(&self, labels: &LabelSet, target: &RouteEnd, max_weight: u32) -> u32 {
        let mut best = max_weight + 1;
        for connector in target.connectors() {
            let too_much = best.saturating_sub(connector.cost.weight);
            let mut at_vertex = Cost::FAR.weight;
            for block in labels.blocks.of(connector.vertex) {
                at_vertex = least(at_vertex, self.least_via(block));
                // A label is in order of weight, so no later block can be better.
                if block.weights[BLOCK_SIZE - 1] >= too_much {
                    break;
                }
            }
            best = least(best, at_vertex + connector.cost.weight);
        }
        best
    }

    /// The length of the shortest route via a hub that has exactly this weight.
    #[inline(never)]
    fn length(&self, labels: &LabelSet, target: &RouteEnd, weight: u32) -> u32 {
        let mut shortest = Cost::FAR.length;
        for connector in target.connectors() {
            let Some(at_vertex) = weight.checked_sub(connector.cost.weight) else { continue };
            let blocks = labels.blocks.of(connector.vertex).iter().zip(labels.lengths_of(connector.vertex));
            for (block, lengths) in blocks.take_while(|(block, _)| block.weights[0] <= at_vertex) {
                for entry in (0..BLOCK_SIZE).filter(|&entry| self.weight_via(block, entry) == at_vertex) {
                    let length =
                        self.length_to_hub(block.hubs[entry]) + lengths[entry] + connector.cost.length;
                    shortest = shortest.min(length);
                }
            }
        }
        shortest
    }

    /// The length of the best route between the source and one of its hubs.
    fn length_to_hub(&self, hub: u32) -> u32 {
        let weight = self.weights[hub as usize];
        let mut shortest = Cost::FAR.length;
        for (block, lengths) in self.source_blocks.iter().zip(&self.source_lengths) {
            for (entry, &length) in lengths.iter().enumerate() {
                let is_best = (block.hubs[entry] == hub) & (block.weights[entry] == weight);
                shortest = shortest.min(if is_best { length } else { Cost::FAR.length });
            }
        }
        shortest
    }

    /// The least weight via any of a block's hubs.
    #[inline(always)]
    fn least_via(&self, block: &LabelBlock) -> u32 {
        least_of(std::array::from_fn(|entry| self.weight_via(block, entry)))
    }

    /// The weight between the source and the block's vertex via one of its hubs.
    #[inline(always)]
    fn weight_via(&self, block: &LabelBlock, entry: usize) -> u32 {
        self.weights[block.hubs[entry] as usize] + block.weights[entry]
    }
}

#[inline(always)]
fn plus(mut values: [u32; BLOCK_SIZE], more: u32) -> [u32; BLOCK_SIZE] {
    for value in &mut values {
        *value += more;
    }
    values
}
