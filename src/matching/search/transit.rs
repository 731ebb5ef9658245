//! The stage that keeps the drivers who fit when their legs are routed via transit nodes.
//!
//! For most legs the route via transit nodes is the best route, so its cost is exact. The exception is a leg
//! that the locality filter calls possibly local, which may have a better route that passes no transit node.
//! Such a leg is never dropped here for being too long by that cost. Its lower bound stays the straight line,
//! and the exact stage routes it.
//!
//! The stage takes three steps, each for the drivers whom the one before has kept:
//!
//! 1. It routes the leg to the pickup, and checks that against the driver's [`LegLimits`].
//! 2. It routes the leg from the drop-off, and checks the length of both legs together.
//! 3. It puts both legs through the whole [`BoundCheck`].

use bytemuck::Zeroable;

use super::bound_check::BoundCheck;
use super::context::RiderSearch;
use super::exact::Candidate;
use super::filter_buffer::FilterBuffer;
use super::leg::{Leg, PerLeg};
use super::straight_line::StraightLineStage;
use crate::cpu::Vectors;
use crate::matching::index::blocks::{Block, LANES, Lanes, Xy};
use crate::matching::index::floats::min;
use crate::matching::index::{DriverIndex, TransitEnds};
use crate::roads::{Cost, CostBounds, LocalityFilter, TransitQuery, TransitTargets};

pub(super) struct TransitStage {
    /// Tells by the driver's end of a leg whether the leg may be local.
    locality: PerLeg<LocalityFilter>,
    queries: PerLeg<TransitQuery>,
    /// One entry for each block in which a driver passed the straight-line stage, in the blocks' order.
    leg_limits: FilterBuffer<LegLimits>,
    /// The drivers who are left after the first step.
    after_pickup: FilterBuffer<RoutedDriver>,
    /// The drivers who are left after the second step.
    after_dropoff: FilterBuffer<RoutedDriver>,
}

/// What the routes via transit nodes must keep to, for each driver of a block. An upper limit is infinite if
/// it concerns a leg that may be local.
#[derive(Clone, Copy, Zeroable)]
#[repr(align(64))]
struct LegLimits {
    /// With less weight the car reaches the pickup too early. This holds for a local leg too, whose best route
    /// would be earlier still.
    min_pickup_weight: Lanes,
    /// With more weight the car is late for the pickup, or for its own arrival even if it drives on straight.
    max_pickup_weight: Lanes,
    /// With more length the detour is too long, even if the leg from the drop-off is straight.
    max_pickup_length: Lanes,
    max_length_of_legs: Lanes,
}

/// A driver with the routes via transit nodes that are known so far.
#[derive(Clone, Copy, Zeroable)]
struct RoutedDriver {
    position: u32,
    max_length_of_legs: f32,
    via_transit: PerLeg<Cost>,
}

impl TransitStage {
    pub fn new(vectors: Vectors) -> Self {
        Self {
            locality: PerLeg::default(),
            queries: PerLeg {
                to_pickup: TransitQuery::new(vectors),
                from_dropoff: TransitQuery::new(vectors),
            },
            leg_limits: FilterBuffer::default(),
            after_pickup: FilterBuffer::default(),
            after_dropoff: FilterBuffer::default(),
        }
    }

    /// Has the straight-line stage test its drivers, and computes each block's [`LegLimits`] in the same pass,
    /// while the block is in the cache.
    #[inline(always)]
    pub fn filter_by_straight_lines(
        &mut self,
        search: &RiderSearch,
        check: BoundCheck,
        index: &DriverIndex,
        drivers: &TransitEnds,
        straight_line: &mut StraightLineStage,
    ) {
        let locality = PerLeg {
            to_pickup: drivers.origins.locality_filter(search.rider_end(Leg::ToPickup)),
            from_dropoff: drivers.destinations.locality_filter(search.rider_end(Leg::FromDropoff)),
        };
        self.locality = locality;
        let mut leg_limits = self.leg_limits.refill(straight_line.block_count());
        straight_line.filter_drivers(
            index,
            check,
            #[inline(always)]
            |block, has_drivers| leg_limits.keep_if(has_drivers, LegLimits::new(block, &check, locality)),
        );
    }

    /// Fills `candidates` with those of the drivers at `positions` who pass. The positions must be those that
    /// [`Self::filter_by_straight_lines`] has just left.
    pub fn filter(
        &mut self,
        search: &RiderSearch,
        check: &BoundCheck,
        index: &DriverIndex,
        drivers: &TransitEnds,
        positions: &[u32],
        candidates: &mut FilterBuffer<Candidate>,
    ) {
        self.route_to_pickup(search, &drivers.origins, positions);
        self.route_from_dropoff(search, &drivers.destinations);

        let locality = self.locality;
        let mut candidates = candidates.refill(self.after_dropoff.len());
        for &RoutedDriver { position, via_transit, .. } in self.after_dropoff.iter() {
            let bounds = |leg: Leg, driver_end: Xy<f32>, rider_end: Xy<f32>| {
                let lower = if locality[leg].may_be_local(driver_end.into()) {
                    check.straight_cost(driver_end - rider_end)
                } else {
                    via_transit[leg]
                };
                CostBounds { lower, via_transit: via_transit[leg] }
            };
            let to_pickup = bounds(Leg::ToPickup, index.origin(position), check.pickup);
            let from_dropoff = bounds(Leg::FromDropoff, index.destination(position), check.dropoff);
            let lower = PerLeg { to_pickup: to_pickup.lower, from_dropoff: from_dropoff.lower };
            let limits = index.limits(position);
            let candidate =
                Candidate::new(position, PerLeg { to_pickup, from_dropoff }, check.weight_limits(limits));
            candidates.keep_if(check.passes(limits, lower), candidate);
        }
    }

    // This step and the next are not inlined, so that they are never compiled with wide vectors. The compiler
    // would then use gather instructions, which measure slower here than plain loads.
    #[inline(never)]
    fn route_to_pickup(&mut self, search: &RiderSearch, origins: &TransitTargets, positions: &[u32]) {
        let leg_limits = &*self.leg_limits;
        let mut kept = self.after_pickup.refill(positions.len());
        let mut blocks_seen = 0;
        let mut last_block = usize::MAX;
        self.queries.to_pickup.for_each_cost(
            search.rider_end(Leg::ToPickup),
            origins,
            positions,
            |&position| position,
            #[inline(always)]
            |&position, to_pickup| {
                let block = position as usize / LANES;
                let lane = position as usize % LANES;
                // Positions rise, so each new block among them has the next entry of `leg_limits`.
                blocks_seen += usize::from(block != last_block);
                last_block = block;
                let limits = &leg_limits[blocks_seen - 1];
                let driver = RoutedDriver {
                    position,
                    max_length_of_legs: limits.max_length_of_legs[lane],
                    via_transit: PerLeg { to_pickup, from_dropoff: Cost::FAR },
                };
                kept.keep_if(limits.allow_pickup(lane, to_pickup), driver);
            },
        );
    }

    #[inline(never)]
    fn route_from_dropoff(&mut self, search: &RiderSearch, destinations: &TransitTargets) {
        let mut kept = self.after_dropoff.refill(self.after_pickup.len());
        self.queries.from_dropoff.for_each_cost(
            search.rider_end(Leg::FromDropoff),
            destinations,
            &self.after_pickup,
            |driver| driver.position,
            #[inline(always)]
            |&driver, from_dropoff| {
                let via_transit = PerLeg { from_dropoff, ..driver.via_transit };
                let length = via_transit.to_pickup.length + from_dropoff.length;
                kept.keep_if(
                    length as f32 <= driver.max_length_of_legs,
                    RoutedDriver { via_transit, ..driver },
                );
            },
        );
    }
}

impl LegLimits {
    #[inline(always)]
    fn new(block: &Block, check: &BoundCheck, locality: PerLeg<LocalityFilter>) -> Self {
        let unless_local = |may_be_local: bool, limit: f32| if may_be_local { f32::INFINITY } else { limit };
        let mut limits = Self::zeroed();
        for lane in 0..LANES {
            let driver = block.limits.lane(lane);
            let destination = block.destinations.lane(lane);
            let pickup_is_local = locality.to_pickup.may_be_local(block.origins.lane(lane).into());
            let either_is_local = pickup_is_local | locality.from_dropoff.may_be_local(destination.into());
            let from_dropoff = check.straight_bound(destination - check.dropoff);

            let latest_for_arrival = driver.latest_arrival - check.ride_seconds - from_dropoff.seconds;
            let by_arrival = (latest_for_arrival - driver.earliest_departure) * check.max_weight_per_second;
            let own_limits = check.weight_limits(driver);
            let max_length = check.max_length_of_legs(driver);

            limits.min_pickup_weight[lane] = own_limits.min_to_pickup;
            limits.max_pickup_weight[lane] =
                unless_local(pickup_is_local, min(own_limits.max_to_pickup, by_arrival));
            limits.max_pickup_length[lane] = unless_local(pickup_is_local, max_length - from_dropoff.length);
            limits.max_length_of_legs[lane] = unless_local(either_is_local, max_length);
        }
        limits
    }

    #[inline(always)]
    fn allow_pickup(&self, lane: usize, to_pickup: Cost) -> bool {
        let weight = to_pickup.weight as f32;
        let length = to_pickup.length as f32;
        (self.min_pickup_weight[lane] <= weight)
            & (weight <= self.max_pickup_weight[lane])
            & (length <= self.max_pickup_length[lane])
    }
}
