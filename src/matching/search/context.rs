//! What the stages of a search read and never change.

use super::leg::Leg;
use crate::cpu::Vectors;
use crate::matching::rider::Goal;
use crate::matching::slots::Cars;
use crate::matching::{Rider, Terms};
use crate::model::{Distance, Millis};
use crate::roads::{DrivingTime, Network, Place};

/// What the searches for all riders of one round share.
#[derive(Clone, Copy)]
pub(in crate::matching) struct SearchContext<'s> {
    pub network: &'s Network,
    pub cars: &'s Cars,
    pub terms: &'s Terms,
    pub vectors: Vectors,
}

/// What all stages of the search for one rider share.
pub(super) struct RiderSearch<'s> {
    pub context: SearchContext<'s>,
    pub rider: &'s Rider,
    pub goal: Goal,
    /// Whether the car may stop for other new riders too, so that the rider's legs need not be direct.
    pub is_for_groups: bool,
    /// The longest detour that the goal allows with any of the rider's rides.
    pub max_detour: Distance,
    /// The rider's pickup window on the driving clock, on which a leg takes the same time whenever it is driven.
    pub earliest_pickup: DrivingTime,
    pub latest_pickup: DrivingTime,
    /// The least driving time that passes during the rider's two stops.
    pub time_at_stops: Millis,
    /// The most that passes.
    pub most_time_at_stops: Millis,
    /// By how much rounding can make one leg's driving time differ from what its weight says.
    pub rounding: Millis,
}

impl<'s> RiderSearch<'s> {
    /// None if the goal does not even allow the ride alone.
    pub fn new(context: SearchContext<'s>, rider: &'s Rider, goal: Goal) -> Option<Self> {
        let pace = &context.terms.pace;
        Some(Self {
            context,
            rider,
            goal,
            is_for_groups: false,
            max_detour: goal.allowance.detour_after(rider.least_ride().distance())?,
            earliest_pickup: pace.driving_time(rider.request.earliest_pickup),
            latest_pickup: pace.driving_time(rider.request.latest_pickup),
            time_at_stops: pace.least_time_standing(context.terms.stop_time) * 2,
            most_time_at_stops: pace.most_time_standing(context.terms.stop_time) * 2,
            rounding: pace.rounding(),
        })
    }

    /// The rider's end of a leg: the pickup or the drop-off.
    #[inline(always)]
    pub fn rider_end(&self, leg: Leg) -> &Place {
        leg.end_of(&self.rider.journey)
    }
}
