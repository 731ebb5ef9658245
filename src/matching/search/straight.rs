//! The straight-line stage: tests the boxes, and then the drivers in those that pass.

use super::query::Query;
use super::sieve::Sieve;
use crate::cpu::{non_negative_bits, prefetch};
use crate::matching::index::DriverIndex;
use crate::matching::index::blocks::{Block, Boxes, LANES, Lanes, Limits, max};

/// How many blocks ahead they are fetched.
const LOOK_AHEAD: usize = 4;

/// One thread's working memory.
#[derive(Default)]
pub(super) struct StraightLines {
    blocks: Sieve<u32>,
    /// In the index, of the drivers who are left. Ascending.
    pub positions: Sieve<u32>,
}

impl StraightLines {
    /// Finds the blocks under `boxes` that may hold a driver.
    #[inline(always)]
    pub fn sift_blocks(&mut self, boxes: &[Boxes], query: Query) {
        let mut blocks = self.blocks.refill(boxes.len() * LANES);
        for (first, Boxes { low, high, limits }) in (0..).step_by(LANES).zip(boxes) {
            let gap = |axis: usize, lane: usize| {
                max(max(low[axis][lane] - query.ends[axis], query.ends[axis] - high[axis][lane]), 0.0)
            };
            blocks.keep_bits(passing(&query, limits, gap), first);
        }
    }

    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    /// Finds the drivers in those blocks. `on_block` is shown each block, and whether any of it is left.
    #[inline(always)]
    pub fn sift_drivers(
        &mut self,
        index: &DriverIndex,
        query: Query,
        mut on_block: impl FnMut(&Block, bool),
    ) {
        let (numbers, mut positions) = (&*self.blocks, self.positions.refill(self.blocks.len() * LANES));
        for (at, &number) in numbers.iter().enumerate() {
            if let Some(&ahead) = numbers.get(at + LOOK_AHEAD) {
                prefetch(&index.blocks[ahead as usize]);
            }
            let (block, present) = (&index.blocks[number as usize], index.present[number as usize]);
            let gap = |axis: usize, lane: usize| block.ends[axis][lane] - query.ends[axis];
            let bits = passing(&query, &block.limits, gap) & present;
            on_block(block, bits != 0);
            positions.keep_bits(bits, number * LANES as u32);
        }
    }
}

/// A bit for each lane that fits, if its ends are `gap` from the rider's along each axis.
#[inline(always)]
fn passing(query: &Query, limits: &Limits<Lanes>, gap: impl Fn(usize, usize) -> f32) -> u16 {
    let mut margins = [0.0; LANES];
    for (lane, margin) in margins.iter_mut().enumerate() {
        let legs = [query.straight(gap(0, lane), gap(1, lane)), query.straight(gap(2, lane), gap(3, lane))];
        *margin = query.margin(limits.lane(lane), legs);
    }
    non_negative_bits(margins)
}
