//! The ways between a place and the transit nodes.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::{MAX_NODES, Packed};
use crate::cpu::least;

/// A bit for each run of [`DISTRICT`] transit nodes. Those lie together on the map.
pub(crate) type Districts = u64;
pub(super) const DISTRICT: usize = MAX_NODES / Districts::BITS as usize;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(in crate::roads) struct Gate {
    /// The transit node, and the cost between it and the vertex or place.
    pub(super) way: Packed,
    /// Where best routes lead by this gate. For the other districts, the table need not be read.
    pub(super) serves: Districts,
}

impl Gate {
    /// Whether a best route can pass both.
    #[inline(always)]
    pub(super) fn goes_with(&self, other: &Self) -> bool {
        (self.serves & other.way.district() != 0) & (other.serves & self.way.district() != 0)
    }
}

/// A place's gates, from those of its two ports with the cost of each. Of two for one node, the better counts.
#[inline(always)]
pub(super) fn merge<'g>(
    (mut first, to_first): (&'g [Gate], Packed),
    (mut second, to_second): (&'g [Gate], Packed),
) -> impl Iterator<Item = Gate> {
    let node = |gates: &[Gate]| gates.first().map_or(MAX_NODES, |gate| gate.way.node());
    let take = |gates: &mut &[Gate], port: Packed| {
        gates.split_off_first().map(|&gate| Gate { way: gate.way + port, ..gate })
    };
    std::iter::from_fn(move || match node(first).cmp(&node(second)) {
        Ordering::Less => take(&mut first, to_first),
        Ordering::Greater => take(&mut second, to_second),
        Ordering::Equal => {
            let (one, other) = (take(&mut first, to_first)?, take(&mut second, to_second)?);
            Some(Gate { way: least(one.way, other.way), serves: one.serves | other.serves })
        }
    })
}

/// One cache line of a place's ways. Spare entries repeat one.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct GateLine(pub(super) [Packed; 8]);

impl GateLine {
    /// Where these gates are.
    pub fn districts(lines: &[Self]) -> Districts {
        lines.iter().flat_map(|Self(line)| line).fold(0, |districts, way| districts | way.district())
    }
}
