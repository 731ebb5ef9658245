//! The kernel of every exact cost.
//!
//! One place's label is spread into a table indexed by hub. Each other place's label is then read once
//! against that table, with no merging and no branch within a block.

use super::labels::{BLOCK, Block, LabelSet, Labels};
use super::{Cost, Direction, Place};
use crate::cpu::{least, least_of};

/// One place's cost to each hub.
pub(super) struct HubTable {
    efforts: Vec<u32>,
    /// Empty under the distance model.
    lengths: Vec<u32>,
    /// The hubs that have an entry.
    hubs: Vec<[u32; BLOCK]>,
}

impl HubTable {
    pub fn new(labels: &Labels) -> Self {
        let set = labels.set(Direction::From);
        let lengths = vec![0; if set.lengths.is_empty() { 0 } else { set.blocks.count() }];
        Self { efforts: vec![Cost::FAR.effort; set.blocks.count()], lengths, hubs: Vec::new() }
    }

    /// Replaces the table's entries by those of `place`.
    pub fn spread(&mut self, set: &LabelSet, direction: Direction, place: &Place) {
        let (efforts, lengths) = (&mut self.efforts[..], &mut self.lengths[..]);
        self.hubs.as_flattened().iter().for_each(|&hub| efforts[hub as usize] = Cost::FAR.effort);
        self.hubs.clear();
        for port in place.ports(direction) {
            for (block, at) in set.blocks.of(port.vertex).iter().zip(set.blocks.range(port.vertex)) {
                self.hubs.push(block.hubs);
                let own_lengths = set.lengths.get(at);
                for lane in 0..BLOCK {
                    let (hub, effort) = (block.hubs[lane] as usize, block.efforts[lane] + port.cost.effort);
                    if let Some(own) = own_lengths {
                        let held = Cost { length: lengths[hub], effort: efforts[hub] };
                        lengths[hub] = held.min(Cost { length: own[lane] + port.cost.length, effort }).length;
                    }
                    efforts[hub] = efforts[hub].min(effort);
                }
            }
        }
    }

    /// The best route by a hub if it has at most `most_effort`, and otherwise one with more.
    #[inline(always)]
    pub fn cost(&self, set: &LabelSet, side: Direction, other: &Place, most_effort: u32) -> Cost {
        let effort = self.effort(set, side, other, most_effort);
        // Lengths lie apart from efforts, so that a route which takes too long never has them read.
        match !self.lengths.is_empty() && effort <= most_effort {
            true => self.with_length(set, side, other, effort),
            false => Cost { length: effort, effort },
        }
    }

    /// Exact if it is at most `most`, and otherwise only more than that too.
    // Kept out of the vector paths: there the compiler would use gathers, which measure no faster than loads.
    #[inline(never)]
    fn effort(&self, set: &LabelSet, side: Direction, other: &Place, most: u32) -> u32 {
        let mut best = most + 1;
        for port in other.ports(side) {
            let room = best.saturating_sub(port.cost.effort);
            let blocks = set.blocks.of(port.vertex).iter().take_while(|block| block.efforts[0] < room);
            let by_port = blocks.map(|block| self.least_through(block)).fold(Cost::FAR.effort, least);
            best = least(best, by_port + port.cost.effort);
        }
        best
    }

    /// The shortest of the routes by a hub that have this effort, or [`Cost::FAR`].
    #[inline(never)]
    fn with_length(&self, set: &LabelSet, side: Direction, other: &Place, effort: u32) -> Cost {
        let mut best = Cost::FAR;
        for port in other.ports(side) {
            let Some(wanted) = effort.checked_sub(port.cost.effort) else { continue };
            let blocks = set.blocks.of(port.vertex).iter().zip(&set.lengths[set.blocks.range(port.vertex)]);
            for (block, lengths) in blocks.take_while(|(block, _)| block.efforts[0] <= wanted) {
                for lane in (0..BLOCK).filter(|&lane| self.through(block, lane) == wanted) {
                    let length = self.lengths[block.hubs[lane] as usize] + lengths[lane] + port.cost.length;
                    best = best.min(Cost { length, effort });
                }
            }
        }
        best
    }

    #[inline(always)]
    fn least_through(&self, block: &Block) -> u32 {
        least_of(std::array::from_fn(|lane| self.through(block, lane)))
    }

    /// The effort by way of one of the block's hubs.
    #[inline(always)]
    fn through(&self, block: &Block, lane: usize) -> u32 {
        self.efforts[block.hubs[lane] as usize] + block.efforts[lane]
    }
}
