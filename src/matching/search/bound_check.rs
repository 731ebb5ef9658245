//! The check that lower bounds on a driver's two legs must pass.
//!
//! It uses the units of the drivers' index: `f32` decimetres, and `f32` driving seconds from the index's epoch. It has
//! no branches, so that the compiler can run it for sixteen drivers at once.

use bytemuck::Zeroable;

use super::context::RiderSearch;
use super::leg::PerLeg;
use crate::matching::index::blocks::{Limits, Xy};
use crate::matching::index::floats::{at_least, at_most, max, min};
use crate::matching::index::{DriverIndex, Occupancy};
use crate::model::MAX_SEATS;
use crate::roads::{Cost, CostModel, LineScale};

/// The units of weight and of length by which one leg may undercut its bound. A unit may be lost in rounding the
/// cost to the next junction at each of its two ends, and one in rounding its time. The fourth is spare.
pub(super) const SLACK_PER_LEG: u32 = 4;

/// The rider's side of the check. The driver's side is their [`Limits`].
#[derive(Clone, Copy, Debug)]
pub(super) struct BoundCheck {
    pub pickup: Xy<f32>,
    pub dropoff: Xy<f32>,
    earliest_pickup: f32,
    latest_pickup: f32,
    /// The least time from reaching the pickup to leaving the drop-off.
    pub ride_seconds: f32,
    /// The least length from the pickup to the drop-off.
    ride_length: f32,
    max_detour: f32,
    seconds_per_weight: f32,
    /// The pace, rounded down.
    min_weight_per_second: f32,
    /// The pace, rounded up.
    pub max_weight_per_second: f32,
    /// The length that a car covers in each second on its way to the pickup, or zero if that varies.
    length_per_second: f32,
    /// This is so under the distance model.
    is_weight_length: bool,
    line_scale: LineScale,
    /// The least time for each decimetre of a straight line.
    seconds_per_decimeter: f32,
}

/// A lower bound on a leg.
#[derive(Clone, Copy)]
pub(super) struct LegBound {
    pub length: f32,
    pub seconds: f32,
}

/// What an empty car's legs must keep to. Legs outside these limits cannot fit, so routing may give up on them.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct WeightLimits {
    /// With less, the car reaches the pickup too early.
    pub min_to_pickup: f32,
    pub max_to_pickup: f32,
    pub max_of_both: f32,
}

impl BoundCheck {
    pub fn new(search: &RiderSearch, index: &DriverIndex) -> Self {
        let network = search.context.network;
        let terms = search.context.terms;
        let journey = &search.rider.journey;

        let points = search.rider.meeting_points.as_deref();
        let are_legs_direct = index.occupancy == Occupancy::Empty && !search.is_for_groups;
        // A ride that passes other stops may be slower but shorter than the rider's best route.
        let ride = match points {
            _ if are_legs_direct => search.rider.least_ride(),
            Some(points) => points.least_indirect_ride,
            None => network.lower_bound(
                &network.landmark_distances(&journey.origin),
                &network.landmark_distances(&journey.destination),
            ),
        };
        let max_riders = if are_legs_direct { 1 } else { u32::from(MAX_SEATS) };
        let max_legs = 2 * max_riders + 1;
        let seconds_per_weight = terms.pace.millis_per_weight() / 1e3;
        let slack = f64::from(max_legs * SLACK_PER_LEG);
        let slack_seconds =
            slack * (seconds_per_weight + 1e-3) + f64::from(max_legs) * search.rounding.seconds();

        let ride_seconds = (terms.pace.time(ride) + search.time_at_stops).seconds();
        // A bound on a leg leaves out the time that each leg takes besides its weight. By its weight alone, a
        // car may therefore seem early by that much.
        let earliest_pickup = search.earliest_pickup.since(index.epoch) - terms.pace.leg_overhead();
        let latest_pickup = search.latest_pickup.since(index.epoch);
        let min_weight_per_second = at_most(1.0 / seconds_per_weight);
        // Under the distance model weight is length, and an empty car does not stop on the way.
        let has_one_speed = are_legs_direct && network.model() == CostModel::Distance;
        let mut line_scale = network.line_scale();
        // A meeting point may be nearer to a driver than the rider's own point, but only by this much.
        line_scale.slack += points.map_or(0.0, |points| points.pickups.radius.max(points.dropoffs.radius));
        Self {
            pickup: network.position(&journey.origin).into(),
            dropoff: network.position(&journey.destination).into(),
            earliest_pickup: at_most(earliest_pickup.seconds() - slack_seconds),
            latest_pickup: at_least(latest_pickup.seconds() + slack_seconds),
            ride_seconds: at_most(ride_seconds - slack_seconds),
            ride_length: at_most(f64::from(ride.length) - slack),
            max_detour: at_least(search.max_detour.decimeters() as f64),
            seconds_per_weight: at_most(seconds_per_weight),
            min_weight_per_second,
            max_weight_per_second: at_least(1.0 / seconds_per_weight),
            length_per_second: if has_one_speed { min_weight_per_second } else { 0.0 },
            is_weight_length: network.model() == CostModel::Distance,
            line_scale,
            seconds_per_decimeter: at_most(f64::from(line_scale.weight_per_decimeter) * seconds_per_weight),
        }
    }

    /// What is left of the tightest limit. It is negative only if no legs with these bounds can fit.
    #[inline(always)]
    pub fn margin(&self, driver: Limits<f32>, legs: PerLeg<LegBound>) -> f32 {
        let reaches_pickup = driver.earliest_departure + legs.to_pickup.seconds;
        let pickup_margin = self.latest_pickup - reaches_pickup;

        // A feasible car is not early, so its ride starts at the earliest pickup or later.
        let ride_starts = max(reaches_pickup, self.earliest_pickup);
        let arrives = ride_starts + self.ride_seconds + legs.from_dropoff.seconds;
        let arrival_margin = driver.latest_arrival - arrives;

        // For the same reason, it has been driving at least from its latest departure to the earliest pickup.
        let length_until_pickup = (self.earliest_pickup - driver.latest_departure) * self.length_per_second;
        let length_to_pickup = max(legs.to_pickup.length, length_until_pickup);
        let length_margin = self.max_length_of_legs(driver) - (length_to_pickup + legs.from_dropoff.length);

        min(min(pickup_margin, arrival_margin), length_margin)
    }

    /// The length that the two legs may have together, by the rider's price and the driver's limit on detour.
    #[inline(always)]
    pub fn max_length_of_legs(&self, driver: Limits<f32>) -> f32 {
        min(driver.length + self.max_detour, driver.max_length) - self.ride_length
    }

    #[inline(always)]
    pub fn weight_limits(&self, driver: Limits<f32>) -> WeightLimits {
        let seconds_for_legs = driver.latest_arrival - driver.earliest_departure - self.ride_seconds;
        let by_length = if self.is_weight_length { self.max_length_of_legs(driver) } else { f32::INFINITY };
        WeightLimits {
            min_to_pickup: (self.earliest_pickup - driver.latest_departure) * self.min_weight_per_second,
            max_to_pickup: (self.latest_pickup - driver.earliest_departure) * self.max_weight_per_second,
            max_of_both: min(seconds_for_legs * self.max_weight_per_second, by_length),
        }
    }

    /// Whether legs with these lower bounds could fit.
    #[inline(always)]
    pub fn passes(&self, driver: Limits<f32>, legs: PerLeg<Cost>) -> bool {
        let to_pickup = self.bound_from_cost(legs.to_pickup);
        let from_dropoff = self.bound_from_cost(legs.from_dropoff);
        self.margin(driver, PerLeg { to_pickup, from_dropoff }) >= 0.0
    }

    #[inline(always)]
    fn bound_from_cost(&self, cost: Cost) -> LegBound {
        LegBound { length: cost.length as f32, seconds: cost.weight as f32 * self.seconds_per_weight }
    }

    /// A lower bound on a leg whose ends lie `offset` apart.
    #[inline(always)]
    pub fn straight_bound(&self, offset: Xy<f32>) -> LegBound {
        let line = self.line_length(offset);
        LegBound {
            length: line * self.line_scale.length_per_decimeter,
            seconds: line * self.seconds_per_decimeter,
        }
    }

    /// The same bound in whole units, and with the slack of one leg taken off.
    #[inline(always)]
    pub fn straight_cost(&self, offset: Xy<f32>) -> Cost {
        let line = self.line_length(offset);
        let units = |per_decimeter: f32| {
            let rounded_down = (line * per_decimeter) as u32;
            rounded_down.saturating_sub(SLACK_PER_LEG).min(Cost::MAX_WEIGHT)
        };
        Cost {
            length: units(self.line_scale.length_per_decimeter),
            weight: units(self.line_scale.weight_per_decimeter),
        }
    }

    #[inline(always)]
    fn line_length(&self, Xy { x, y }: Xy<f32>) -> f32 {
        (x * x + y * y).sqrt() - self.line_scale.slack
    }
}
