//! The landmark stage for a rider who may walk, or who may share the car: it keeps the drivers who would fit
//! if each leg led to whichever of the rider's meeting points the landmarks put nearest.

use super::bound_check::{BoundCheck, SLACK_PER_LEG};
use super::context::RiderSearch;
use super::leg::PerLeg;
use crate::matching::CarSlot;
use crate::matching::index::{DriverIndex, LandmarkEnds, RouteData};
use crate::matching::meeting_points::least_of_each;
use crate::roads::{Cost, LandmarkDistances, LandmarkRanges, Network};

#[derive(Default)]
pub(super) struct NearestPointStage {
    /// For the driver at hand, a lower bound on the leg with each meeting point.
    bounds: PerLeg<Vec<Cost>>,
}

impl NearestPointStage {
    /// Calls `keep` with each of the drivers at `positions` who passes, and the bounds on their legs.
    #[inline(always)]
    pub fn filter(
        &mut self,
        search: &RiderSearch,
        check: &BoundCheck,
        index: &DriverIndex,
        positions: &[u32],
        mut keep: impl FnMut(CarSlot, &PerLeg<Vec<Cost>>),
    ) {
        let network = search.context.network;
        let journey = &search.rider.journey;
        let own_pickup = [network.landmark_distances(&journey.origin)];
        let own_dropoff = [network.landmark_distances(&journey.destination)];
        let points = search.rider.meeting_points.as_deref();
        let pickups = points.map_or(&own_pickup[..], |points| &points.pickups.landmark_distances);
        let dropoffs = points.map_or(&own_dropoff[..], |points| &points.dropoffs.landmark_distances);
        self.bounds.to_pickup.resize(pickups.len(), Cost::ZERO);
        self.bounds.from_dropoff.resize(dropoffs.len(), Cost::ZERO);
        let pickup_ranges = LandmarkRanges::of(pickups);
        let dropoff_ranges = LandmarkRanges::of(dropoffs);

        for &position in positions {
            let slot = index.slots[position as usize];
            let driver = match &index.route_data {
                RouteData::Landmarks(ends) => ends[position as usize],
                RouteData::Transit(_) => {
                    let ends = &index.ends[position as usize];
                    LandmarkEnds {
                        origin: network.landmark_distances_at(&ends.origin),
                        destination: network.landmark_distances_at(&ends.destination),
                    }
                }
            };
            // One bound for all the points of each end rules out most drivers, at a fraction of the cost.
            let to_any_point = PerLeg {
                to_pickup: network.lower_bound(&driver.origin, &pickup_ranges.nearest_to(&driver.origin)),
                from_dropoff: network
                    .lower_bound(&driver.destination, &dropoff_ranges.nearest_to(&driver.destination)),
            };
            if !check.passes(index.limits(position), to_any_point) {
                continue;
            }
            let to_pickup = bound_each(network, &driver.origin, pickups, &mut self.bounds.to_pickup);
            let from_dropoff =
                bound_each(network, &driver.destination, dropoffs, &mut self.bounds.from_dropoff);
            if check.passes(index.limits(position), PerLeg { to_pickup, from_dropoff }) {
                keep(slot, &self.bounds);
            }
        }
    }
}

/// Fills `bounds` with a lower bound between the driver's end and each point, in either direction, and returns
/// the least.
#[inline(always)]
fn bound_each(
    network: &Network,
    driver_end: &LandmarkDistances,
    points: &[LandmarkDistances],
    bounds: &mut [Cost],
) -> Cost {
    let mut least = Cost::FAR;
    for (bound, point) in bounds.iter_mut().zip(points) {
        let Cost { length, weight } = network.lower_bound(driver_end, point);
        *bound = Cost {
            length: length.saturating_sub(SLACK_PER_LEG),
            weight: weight.saturating_sub(SLACK_PER_LEG),
        };
        least = least_of_each(least, *bound);
    }
    least
}
