//! The cost of one route from hub labels, by a table that stays in the processor's nearest caches.
//!
//! A `HubTable` has an entry for every hub. That suits one source with many targets. But when each source
//! has a single target, as with trips' own routes, most of the time goes into cache misses on the entries of
//! minor hubs, which hardly any two labels share.
//!
//! Here only the major hubs have entries of their own. The minor ones are folded onto as many entries again,
//! so a sum via one of those may join two different hubs, and may be too low. It is never too high. So if the
//! least of all sums is via a major hub, it is exact. If not, the caller must ask a `HubTable`.

use crate::cpu::{Vectors, least};
use crate::roads::index::{BLOCK_SIZE, Labels};
use crate::roads::map::Direction;
use crate::roads::snapping::Place;
use crate::roads::{Cost, Network};

/// The table answers only for routes of less weight than this, which is 1,677 km.
const REACH: u32 = 1 << 24;
/// What entries hold at first. The weight of a label's padding can be added to it without overflow.
const EMPTY: u32 = 1 << 31;

/// `ENTRIES` is a power of two. The hubs with numbers under half of it are the major ones.
pub(in crate::roads) struct FoldedTable<'n, const ENTRIES: usize = 16_384> {
    labels: &'n Labels,
    vectors: Vectors,
    /// The weight from the origin to each hub, counted from `base`.
    weights: Box<[u32; ENTRIES]>,
    /// It falls by [`REACH`] with each query. What earlier queries wrote is then too high to matter, and
    /// need not be cleared.
    base: u32,
}

impl<'n, const ENTRIES: usize> FoldedTable<'n, ENTRIES> {
    const MAJOR_HUBS: u32 = ENTRIES as u32 / 2;

    /// None unless the labels hold all hubs, and a route's weight is also its length.
    pub fn new(network: &'n Network, vectors: Vectors) -> Option<Self> {
        let labels = network.labels_of_lengths()?;
        Some(Self { labels, vectors, weights: Box::new([EMPTY; ENTRIES]), base: EMPTY })
    }

    /// The cost of the best route. None if this table cannot tell, or if there is no route.
    pub fn route(&mut self, from: &Place, to: &Place) -> Option<Cost> {
        if self.base == 0 {
            self.weights.fill(EMPTY);
            self.base = EMPTY;
        }
        self.base -= REACH;
        let weight = self.vectors.run(
            #[inline(always)]
            || {
                self.write_origin(from);
                self.weight_to(to)
            },
        )?;
        Some(Cost { length: weight, weight }.min(from.directly_to(to)))
    }

    #[inline(always)]
    fn write_origin(&mut self, origin: &Place) {
        let weights = &mut *self.weights;
        for connector in origin.connectors(Direction::From) {
            let at_vertex = self.base + connector.cost.weight;
            for block in self.labels.set(Direction::From).blocks.of(connector.vertex) {
                for lane in 0..BLOCK_SIZE {
                    let entry = &mut weights[Self::entry(block.hubs[lane])];
                    *entry = least(*entry, at_vertex + block.weights[lane]);
                }
            }
        }
    }

    #[inline(always)]
    fn weight_to(&self, destination: &Place) -> Option<u32> {
        let mut via_any = [u32::MAX; BLOCK_SIZE];
        let mut via_major = [u32::MAX; BLOCK_SIZE];
        for connector in destination.connectors(Direction::To) {
            for block in self.labels.set(Direction::To).blocks.of(connector.vertex) {
                for lane in 0..BLOCK_SIZE {
                    let hub = block.hubs[lane];
                    let sum = self.weights[Self::entry(hub)] + block.weights[lane] + connector.cost.weight;
                    via_any[lane] = via_any[lane].min(sum);
                    via_major[lane] =
                        via_major[lane].min(if hub < Self::MAJOR_HUBS { sum } else { u32::MAX });
                }
            }
        }
        let best = via_any.into_iter().min()?;
        let weight = best - self.base;
        (via_major.into_iter().min() == Some(best) && weight < REACH).then_some(weight)
    }

    /// A minor hub's folded entry is at most its number, so `min` picks the right one without a branch.
    #[inline(always)]
    fn entry(hub: u32) -> usize {
        hub.min(hub % Self::MAJOR_HUBS + Self::MAJOR_HUBS) as usize % ENTRIES
    }
}
