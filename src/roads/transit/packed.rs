//! A cost and a transit node in one word, so that a sum or a comparison is one instruction.

use std::ops::Add;

use bytemuck::{Pod, Zeroable};

use crate::roads::Cost;

const NODE_BITS: u32 = 11;
const PART_BITS: u32 = 26;
pub(super) const MAX_NODES: usize = 1 << NODE_BITS;

/// From the top: effort, length and node. Of two that are added, one at most names a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Packed(u64);

impl Packed {
    /// More than any route of a table entry and two gates with their ports, and leaves room to add those.
    pub(super) const NO_ROUTE: Self = Self(1 << 63);

    /// Whether a table entry, or a gate with its port, may cost this much: 1,677 km and 4.6 hours.
    pub(super) fn holds(cost: Cost) -> bool {
        cost.effort.max(cost.length) < 1 << (PART_BITS - 3)
    }

    #[inline(always)]
    pub(super) fn new(cost: Cost, node: u32) -> Self {
        Self((u64::from(cost.effort) << PART_BITS | u64::from(cost.length)) << NODE_BITS | u64::from(node))
    }

    #[inline(always)]
    pub(super) fn node(self) -> usize {
        self.0 as usize % MAX_NODES
    }

    #[inline(always)]
    pub(super) fn without_node(self) -> Self {
        Self(self.0 >> NODE_BITS << NODE_BITS)
    }

    /// Means nothing if there is no route, but then has more effort than any that there is.
    #[inline(always)]
    pub fn parts(self) -> Cost {
        let both = self.0 >> NODE_BITS;
        Cost { effort: (both >> PART_BITS) as u32, length: both as u32 % (1 << PART_BITS) }
    }

    #[inline(always)]
    pub fn cost(self) -> Option<Cost> {
        (self < Self::NO_ROUTE).then(|| self.parts())
    }
}

impl Add for Packed {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}
