//! What the exact stage of the search needs to know of an empty car.

use crate::matching::{Car, CarSlot, TimeWindow};
use crate::model::{Distance, Timestamp};

/// A copy of the rules that a car has while it is empty. The index keeps these side by side, which spares
/// fetching the car for each pair.
#[derive(Clone, Copy)]
pub(in crate::matching) struct CarRules {
    pub slot: CarSlot,
    pub departure: TimeWindow,
    pub latest_arrival: Timestamp,
    /// The length of the driver's own trip, and of the longest route that they accept, in decimetres.
    own_length: u32,
    max_length: u32,
    pub free_seats: u8,
    pub has_requirements: bool,
}

impl CarRules {
    pub(super) fn of(slot: CarSlot, car: &Car) -> Self {
        Self {
            slot,
            departure: car.departure,
            latest_arrival: car.latest_arrival,
            own_length: car.journey.cost.length,
            max_length: car.max_length.decimeters().try_into().unwrap_or(u32::MAX),
            free_seats: car.free_seats,
            has_requirements: car.has_requirements,
        }
    }

    #[inline(always)]
    pub fn own_length(&self) -> Distance {
        Distance::from_decimeters(self.own_length.into())
    }

    #[inline(always)]
    pub fn max_length(&self) -> Distance {
        Distance::from_decimeters(self.max_length.into())
    }
}
