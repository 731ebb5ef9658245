//! The table of waiting drivers, and the upkeep of its indexes.

use std::sync::Arc;

use super::Car;
use super::index::{DriverIndex, Occupancy};
use super::slots::{CarSlot, Cars};
use crate::model::Timestamp;
use crate::roads::{Network, Pace};

#[derive(Default)]
pub(super) struct Fleet {
    pub cars: Cars,
    pub indexes: Vec<DriverIndex>,
    /// The empty cars that are in no index yet.
    new_empty: Vec<CarSlot>,
    /// The shared cars that are in no index yet.
    new_shared: Vec<CarSlot>,
    /// How many cars have two or more free seats.
    roomy_cars: usize,
    /// The last of the latest arrivals of the cars that are in no index yet.
    latest_new_arrival: Option<Timestamp>,
    /// Whether an index may still show a car that has been removed.
    has_removals: bool,
}

/// What an update has added to the indexes.
#[derive(Clone, Copy)]
pub(super) struct NewCars {
    /// The indexes from this position on hold them, and no other cars.
    pub first_index: usize,
    /// None of them is on the road after this.
    pub latest_arrival: Timestamp,
}

impl Fleet {
    pub fn add(&mut self, car: Arc<Car>) -> CarSlot {
        self.roomy_cars += usize::from(car.free_seats > 1);
        self.latest_new_arrival = self.latest_new_arrival.max(Some(car.latest_arrival));
        let new_cars = if car.is_shared() { &mut self.new_shared } else { &mut self.new_empty };
        let slot = self.cars.insert(car);
        new_cars.push(slot);
        slot
    }

    pub fn remove(&mut self, slot: CarSlot) {
        self.roomy_cars -= usize::from(self.cars[slot].free_seats > 1);
        self.cars.remove(slot);
        self.has_removals = true;
    }

    /// The cars that may leave before `time`, among those that are in an index.
    pub fn leaving_before(&self, time: Timestamp) -> impl Iterator<Item = CarSlot> {
        let indexed = self.indexes.iter().flat_map(move |index| index.leaving_before(time));
        indexed.filter(|&slot| self.cars.contains(slot))
    }

    /// The last arrival among the cars that may leave before a time, could take two more riders, and pass `test`.
    pub fn latest_pooled_arrival(&self, leaving_before: Timestamp, test: impl Fn(&Car) -> bool) -> Timestamp {
        if !self.can_pool() {
            return Timestamp::MIN;
        }
        let cars = self.leaving_before(leaving_before).map(|slot| &self.cars[slot]);
        let roomy = cars.filter(|car| car.free_seats > 1 && test(car));
        roomy.map(|car| car.latest_arrival).max().unwrap_or(Timestamp::MIN)
    }

    /// Whether some car could take two more riders.
    pub fn can_pool(&self) -> bool {
        self.roomy_cars > 0
    }

    /// Makes the cars of this occupancy new again, so that the next update indexes them afresh.
    pub fn drop_indexes(&mut self, occupancy: Occupancy) {
        let new_cars = match occupancy {
            Occupancy::Empty => &mut self.new_empty,
            Occupancy::Shared => &mut self.new_shared,
        };
        for index in self.indexes.extract_if(.., |index| index.occupancy == occupancy) {
            let waiting = index.slots.iter().filter(|&&slot| self.cars.contains(slot));
            let latest_arrival = waiting.map(|&slot| self.cars[slot].latest_arrival).max();
            self.latest_new_arrival = self.latest_new_arrival.max(latest_arrival);
            new_cars.extend(index.slots);
        }
    }

    /// Gives the new cars indexes of their own at the end of the list. The slots of removed cars may be used
    /// again after this, so no pair may still name one.
    pub fn update_indexes(&mut self, network: &Network, pace: &Pace) -> NewCars {
        if std::mem::take(&mut self.has_removals) {
            for index in &mut self.indexes {
                index.forget_removed(&self.cars);
            }
        }
        self.indexes.sort_by_key(DriverIndex::waiting);
        self.merge_small_indexes(network, pace, Occupancy::Empty);
        self.merge_small_indexes(network, pace, Occupancy::Shared);

        let first_index = self.indexes.len();
        let new_empty = std::mem::take(&mut self.new_empty);
        let new_shared = std::mem::take(&mut self.new_shared);
        self.add_index(network, pace, new_empty, Occupancy::Empty);
        self.add_index(network, pace, new_shared, Occupancy::Shared);
        NewCars { first_index, latest_arrival: self.latest_new_arrival.take().unwrap_or(Timestamp::MIN) }
    }

    /// Finds the largest index of this occupancy that is due for a rebuild, and merges it with all smaller ones.
    /// The indexes must be sorted by size.
    ///
    /// An index is due when half of its drivers are gone, or when it is at most twice as large as all smaller
    /// ones together. That keeps the number of indexes logarithmic, and also the times that a driver is moved.
    fn merge_small_indexes(&mut self, network: &Network, pace: &Pace, occupancy: Occupancy) {
        let mut drivers_in_smaller = 0;
        let mut merge_before = 0;
        for (at, index) in self.indexes.iter().enumerate().filter(|(_, index)| index.occupancy == occupancy) {
            let is_half_gone = 2 * index.waiting() <= index.slots.len();
            if is_half_gone || index.waiting() <= 2 * drivers_in_smaller {
                merge_before = at + 1;
            }
            drivers_in_smaller += index.waiting();
        }
        let merged = self.indexes.extract_if(..merge_before, |index| index.occupancy == occupancy);
        let slots = merged.flat_map(|index| index.slots).collect();
        self.add_index(network, pace, slots, occupancy);
    }

    /// Indexes those of the cars that still wait, and releases the slots of the others.
    fn add_index(&mut self, network: &Network, pace: &Pace, slots: Vec<CarSlot>, occupancy: Occupancy) {
        let (waiting, removed): (Vec<_>, Vec<_>) =
            slots.into_iter().partition(|&slot| self.cars.contains(slot));
        for slot in removed {
            self.cars.release(slot);
        }
        if !waiting.is_empty() {
            self.indexes.push(DriverIndex::new(network, pace, &self.cars, &waiting, occupancy));
        }
    }
}
