//! The riders beyond a rolling horizon, who are not searched against all drivers.
//!
//! Each is tried with each car when the car comes due, or when it is booked or withdrawn before that.
//! So a driver who sets out far from a rider still finds them, and the rider's reason is true.

use std::sync::Arc;

use foldhash::HashSet;

use super::Pool;
use crate::matching::prices::may_miss_a_price;
use crate::matching::selection::Selection;
use crate::matching::{Car, CarSlot, Group, RiderSlot, Terms, Urgency};
use crate::model::Timestamp;

/// No more withdrawn cars than this are kept for the next window, however long that is in coming.
const MAX_WITHDRAWN_CARS: usize = 100_000;

/// What has changed since the last window.
pub(super) struct Changes {
    /// That window's horizon.
    horizon: Timestamp,
    /// That window tried the later riders with every car that may leave before this.
    due_before: Timestamp,
    new_riders: HashSet<RiderSlot>,
    new_cars: HashSet<CarSlot>,
    /// The cars that have left the pool before they came due, and that the window did not book.
    withdrawn_cars: Vec<(CarSlot, Arc<Car>)>,
    /// The cars that the window booked, and that have yet to leave the pool.
    booked_cars: HashSet<CarSlot>,
}

impl Changes {
    fn after_window(horizon: Timestamp, due_before: Timestamp) -> Self {
        Self {
            horizon,
            due_before,
            new_riders: HashSet::default(),
            new_cars: HashSet::default(),
            withdrawn_cars: Vec::new(),
            booked_cars: HashSet::default(),
        }
    }

    pub fn note_new_rider(&mut self, slot: RiderSlot) {
        self.new_riders.insert(slot);
    }

    pub fn note_new_car(&mut self, slot: CarSlot) {
        self.new_cars.insert(slot);
    }

    pub fn note_removed_car(&mut self, slot: CarSlot, car: &Arc<Car>) {
        let was_booked = self.booked_cars.remove(&slot);
        let was_seen = !self.new_cars.remove(&slot);
        if was_seen && !was_booked && !self.was_due(car) && self.withdrawn_cars.len() < MAX_WITHDRAWN_CARS {
            self.withdrawn_cars.push((slot, car.clone()));
        }
    }

    fn was_due(&self, car: &Car) -> bool {
        car.departure.earliest < self.due_before
    }

    /// Whether the last window's verdict on a due car still holds for every later rider whom it did not fit.
    fn has_settled(&self, slot: CarSlot, car: &Car, terms: &Terms) -> bool {
        // In traffic, how long a shared ride takes depends on its departure, which moves with the window.
        let is_moving =
            terms.pace.varies() && car.is_shared() && car.departure.earliest < terms.earliest_departure;
        self.was_due(car) && !self.new_cars.contains(&slot) && !is_moving
    }
}

impl Pool {
    /// The riders beyond the `horizon` who fit a car that is due.
    pub(super) fn later_riders_to_plan(
        &mut self,
        horizon: Timestamp,
        terms: &Terms,
        urgency: Urgency,
    ) -> HashSet<RiderSlot> {
        let changes = self.changes.take();
        let due_before = urgency.pressing_before();
        let due_cars: Vec<_> = self.fleet.leaving_before(due_before).collect();
        let mut planned_before = self.planned.clone();
        planned_before.retain(|&slot| self.rider(slot).request.earliest_pickup > horizon);

        let mut planned = HashSet::default();
        let mut newly_due = due_cars.clone();
        if let Some(changes) = changes {
            newly_due.retain(|&slot| !changes.has_settled(slot, &self.fleet.cars[slot], terms));
            let mut untried = changes.new_riders;
            for &slot in &planned_before {
                let mut cars = self.riders[slot].pairs.iter().map(|pair| &self.fleet.cars[pair.car]);
                if cars.any(|car| car.departure.earliest < due_before) {
                    planned.insert(slot);
                } else {
                    // Their pairs may be incomplete.
                    untried.insert(slot);
                }
            }
            planned.extend(self.untried_riders_of(&due_cars, untried, horizon, terms));
        }

        let newly_due = Selection::of_slots(self.context(terms), newly_due);
        let riders = self.later_riders_within_reach(&newly_due, horizon);
        planned.extend(self.try_with(&riders, &newly_due, |_| true, terms));

        // The others miss this window's new cars, so their pairs would no longer be complete.
        for &slot in planned_before.iter().filter(|slot| !planned.contains(slot)) {
            self.riders[slot].start_over();
        }
        self.changes = Some(Changes::after_window(horizon, due_before));
        planned
    }

    /// Those of the `riders` who wait beyond the `horizon`, and fit one of the `cars`.
    fn untried_riders_of(
        &mut self,
        cars: &[CarSlot],
        riders: HashSet<RiderSlot>,
        horizon: Timestamp,
        terms: &Terms,
    ) -> Vec<RiderSlot> {
        let arrivals = cars.iter().map(|&slot| self.fleet.cars[slot].latest_arrival);
        let latest_arrival = arrivals.max().unwrap_or(Timestamp::MIN);
        let is_within_reach = |&slot: &RiderSlot| {
            let pickup = self.rider(slot).request.earliest_pickup;
            horizon < pickup && pickup <= latest_arrival
        };
        let waiting = riders.into_iter().filter(|&slot| self.riders.contains(slot));
        let riders: Vec<_> = waiting.filter(is_within_reach).collect();
        if riders.is_empty() {
            return Vec::new();
        }
        let cars = Selection::of_slots(self.context(terms), cars.iter().copied());
        self.try_with(&riders, &cars, |_| true, terms)
    }

    pub(super) fn note_prices_of_withdrawn_cars(&mut self, terms: &Terms) {
        let (Some(changes), Some(pace)) = (&self.changes, &self.pace) else { return };
        // These cars were there under the last window's traffic, and perhaps not under the present one.
        let terms = &Terms { pace: pace.clone(), ..terms.clone() };
        let cars = Selection::new(self.context(terms), changes.withdrawn_cars.iter().cloned());
        let mut riders = self.later_riders_within_reach(&cars, changes.horizon);
        riders.retain(|&slot| {
            !changes.new_riders.contains(&slot) && may_miss_a_price(self.rider(slot), terms.tariff)
        });
        self.try_with(&riders, &cars, |_| false, terms);
    }

    /// Tries the riders who were not planned with the cars that this window books before they are due.
    pub(super) fn explain_later_riders(&mut self, groups: &[Group], horizon: Timestamp, terms: &Terms) {
        let Some(changes) = &mut self.changes else { return };
        changes.booked_cars = groups.iter().map(|group| group.car_slot).collect();
        let mut early: Vec<_> = changes.booked_cars.iter().copied().collect();
        early.retain(|&slot| !changes.was_due(&self.fleet.cars[slot]));

        let cars = Selection::of_slots(self.context(terms), early);
        let mut riders = self.later_riders_within_reach(&cars, horizon);
        riders.retain(|&slot| !self.rider(slot).evidence.outbid);
        if !riders.is_empty() {
            let planned: HashSet<_> = self.planned.iter().collect();
            riders.retain(|slot| !planned.contains(slot));
        }
        for slot in self.try_with(&riders, &cars, |_| true, terms) {
            self.edit_evidence(slot).outbid = true;
        }
    }

    /// The riders beyond the `horizon` who could be picked up while one of the cars is on the road.
    fn later_riders_within_reach(&self, cars: &Selection, horizon: Timestamp) -> Vec<RiderSlot> {
        self.horizon.later_riders_during(horizon, &cars.times_on_the_road()).collect()
    }
}
