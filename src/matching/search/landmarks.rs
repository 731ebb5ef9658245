//! The stage that keeps the drivers who would fit if both legs were as short as the landmarks allow.

use super::bound_check::BoundCheck;
use super::context::RiderSearch;
use super::exact::Candidate;
use super::filter_buffer::FilterBuffer;
use super::leg::{Leg, PerLeg};
use crate::cpu::prefetch;
use crate::matching::index::{DriverIndex, LandmarkEnds};
use crate::roads::CostBounds;

/// A driver's landmark distances are fetched into the cache this many drivers before they are read.
const LOOK_AHEAD: usize = 12;

/// Fills `candidates` with those of the drivers at `positions` who pass.
#[inline(always)]
pub(super) fn filter(
    search: &RiderSearch,
    check: &BoundCheck,
    index: &DriverIndex,
    drivers: &[LandmarkEnds],
    positions: &[u32],
    candidates: &mut FilterBuffer<Candidate>,
) {
    let network = search.context.network;
    let pickup = network.landmark_distances(search.rider_end(Leg::ToPickup));
    let dropoff = network.landmark_distances(search.rider_end(Leg::FromDropoff));
    let mut candidates = candidates.refill(positions.len());
    for (at, &position) in positions.iter().enumerate() {
        if let Some(&ahead) = positions.get(at + LOOK_AHEAD) {
            prefetch(&drivers[ahead as usize]);
        }
        let driver = &drivers[position as usize];
        // The bound is symmetric, so the direction of a leg does not matter.
        let to_pickup = network.lower_bound(&driver.origin, &pickup);
        let from_dropoff = network.lower_bound(&driver.destination, &dropoff);
        let limits = index.limits(position);
        let passes = check.passes(limits, PerLeg { to_pickup, from_dropoff });
        let legs = PerLeg {
            to_pickup: CostBounds::at_least(to_pickup),
            from_dropoff: CostBounds::at_least(from_dropoff),
        };
        candidates.keep_if(passes, Candidate::new(position, legs, check.weight_limits(limits)));
    }
}
