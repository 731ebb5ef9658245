//! One place's costs to the transit nodes, which make another place's route a look-up for each gate.

use super::{GateLine, MAX_NODES, Packed, Transit};
use crate::cpu::prefetch;
use crate::roads::{Direction, Place};

/// A bit for each run of [`DISTRICT`] transit nodes. Those lie together on the map.
pub(crate) type Districts = u64;
pub(super) const DISTRICT: usize = MAX_NODES / Districts::BITS as usize;

pub(crate) struct Horizon {
    aim: Option<(Direction, Place)>,
    gates: Vec<Packed>,
    /// Where `costs` holds for the place.
    surveyed: Districts,
    costs: Box<[Packed; MAX_NODES]>,
}

impl Default for Horizon {
    fn default() -> Self {
        Self { aim: None, gates: Vec::new(), surveyed: 0, costs: Box::new([Packed::NO_ROUTE; MAX_NODES]) }
    }
}

impl Horizon {
    /// Makes it answer for routes from, or to, `place` by gates in the `wanted` districts. Reading the
    /// table is what takes the time, and a rider's drivers seldom come from more than half the map.
    #[inline(always)]
    pub fn survey(&mut self, transit: &Transit, direction: Direction, place: &Place, wanted: Districts) {
        if wanted == 0 {
            return;
        }
        if self.aim != Some((direction, *place)) {
            (self.aim, self.surveyed) = (Some((direction, *place)), 0);
            self.gates.clear();
            self.gates.extend(transit.gates(direction, place));
        }
        let mut missing = wanted & !self.surveyed;
        self.surveyed |= wanted;
        while missing != 0 {
            let first = missing.trailing_zeros() as usize * DISTRICT;
            missing &= missing - 1;
            let (next, mut costs) =
                (missing.trailing_zeros() as usize * DISTRICT, [Packed::NO_ROUTE; DISTRICT]);
            for &gate in &self.gates {
                let row = transit.row(direction, gate);
                // After the last district, `next` is past the row.
                row.get(next..next + DISTRICT).into_iter().for_each(prefetch);
                for (cost, &onward) in costs.iter_mut().zip(&row[first..]) {
                    *cost = (*cost).min(gate.without_node() + onward);
                }
            }
            self.costs[first..][..DISTRICT].copy_from_slice(&costs);
        }
    }

    /// The best route by way of a transit node, for the place that has these gates.
    #[inline(always)]
    pub fn by_way_of(&self, lines: &[GateLine]) -> Packed {
        GateLine::best_route(lines, &self.costs[..])
    }
}
