//! The kernel that reads labels.
//!
//! One place's label is spread into a table indexed by hub. Each other place's label is then read once
//! against that table, with no merging and no branch within a block.

use super::labels::{BLOCK, Block, LabelSet, Labels};
use super::place::Port;
use super::{Cost, Direction, Place};
use crate::cpu::{least, least_of};

/// One place's effort to each hub.
pub(super) struct HubTable {
    efforts: Vec<u32>,
    /// The place's entries, with the efforts of its ports added.
    spread: Vec<Block>,
    /// Beside those, their lengths. Empty under the distance model.
    lengths: Vec<[u32; BLOCK]>,
}

impl HubTable {
    pub fn new(labels: &Labels) -> Self {
        Self { efforts: vec![Cost::FAR.effort; labels.hubs], spread: Vec::new(), lengths: Vec::new() }
    }

    /// Replaces the table's entries by those of `place`.
    pub fn spread(&mut self, set: &LabelSet, direction: Direction, place: &Place) {
        let Self { efforts, spread, lengths } = self;
        spread
            .drain(..)
            .for_each(|block| block.hubs.iter().for_each(|&hub| efforts[hub as usize] = Cost::FAR.effort));
        lengths.clear();
        for &Port { vertex, cost } in place.ports(direction) {
            let from_place = |block: &Block| Block { efforts: plus(block.efforts, cost.effort), ..*block };
            spread.extend(set.blocks.of(vertex).iter().map(from_place));
            lengths.extend(set.lengths_of(vertex).iter().map(|&own| plus(own, cost.length)));
        }
        for block in spread {
            for (hub, effort) in block.hubs.into_iter().zip(block.efforts) {
                efforts[hub as usize] = least(efforts[hub as usize], effort);
            }
        }
    }

    /// The best route by a hub if it has at most `most_effort`, and otherwise one with more.
    #[inline(always)]
    pub fn cost(&self, set: &LabelSet, side: Direction, other: &Place, most_effort: u32) -> Cost {
        let effort = self.effort(set, side, other, most_effort);
        // Lengths lie apart from efforts, so that a route which takes too long never has them read.
        match !self.lengths.is_empty() && effort <= most_effort {
            true => Cost { length: self.length(set, side, other, effort), effort },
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

    /// Of the shortest route by a hub that has this effort.
    #[inline(never)]
    fn length(&self, set: &LabelSet, side: Direction, other: &Place, effort: u32) -> u32 {
        let mut shortest = Cost::FAR.length;
        for port in other.ports(side) {
            let Some(wanted) = effort.checked_sub(port.cost.effort) else { continue };
            let blocks = set.blocks.of(port.vertex).iter().zip(set.lengths_of(port.vertex));
            for (block, lengths) in blocks.take_while(|(block, _)| block.efforts[0] <= wanted) {
                for lane in (0..BLOCK).filter(|&lane| self.through(block, lane) == wanted) {
                    shortest =
                        shortest.min(self.length_to(block.hubs[lane]) + lengths[lane] + port.cost.length);
                }
            }
        }
        shortest
    }

    /// Of the best route between the place and one of its hubs.
    fn length_to(&self, hub: u32) -> u32 {
        let (effort, mut shortest) = (self.efforts[hub as usize], Cost::FAR.length);
        for (block, lengths) in self.spread.iter().zip(&self.lengths) {
            for (lane, &length) in lengths.iter().enumerate() {
                let is_best = (block.hubs[lane] == hub) & (block.efforts[lane] == effort);
                shortest = shortest.min(if is_best { length } else { Cost::FAR.length });
            }
        }
        shortest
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

#[inline(always)]
fn plus(mut parts: [u32; BLOCK], more: u32) -> [u32; BLOCK] {
    parts.iter_mut().for_each(|part| *part += more);
    parts
}
