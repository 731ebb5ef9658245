//! Holds back the matches that are not due, and serves those that cannot wait.
//!
//! Neither a hold nor the limit on pairs may cost a ride that is due.

use foldhash::{HashMap, HashSet};

use super::Planner;
use crate::matching::pooling::{self, Demand};
use crate::matching::round::Contender;
use crate::matching::selection::Selection;
use crate::matching::{Car, CarSlot, Seat};
use crate::model::{Millis, Timestamp};

/// Which matches a window may publish, and which it must.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Urgency {
    /// With a hold, a match is due once its departure or earliest pickup is no later than this.
    pub publish_until: Option<Timestamp>,
    /// The next window could not tell a driver to leave before this, so such a match is due in any case.
    pub next_earliest_departure: Timestamp,
}

impl Urgency {
    /// Whether a group is, whose riders' first earliest pickup is `earliest_pickup`.
    fn is_due(self, departure: Timestamp, earliest_pickup: Timestamp) -> bool {
        let is_near = self.publish_until.is_none_or(|until| departure.min(earliest_pickup) <= until);
        is_near || departure < self.next_earliest_departure
    }

    /// A pair that needs its car to leave before this is not left for a later window.
    pub(in crate::matching) fn pressing_before(self) -> Timestamp {
        let by_hold = self.publish_until.map_or(Timestamp::MIN, |until| until + Millis(1));
        by_hold.max(self.next_earliest_departure)
    }
}

impl<'p> Planner<'p> {
    /// Drops each group none of whose riders is due. A car's riders are published together, because the
    /// times and prices of one depend on the others.
    ///
    /// Returns the riders who are left without a seat, and have a pressing pair with a car that is still free.
    pub(super) fn hold_back(&mut self, included: &[Contender<'p>]) -> Vec<Contender<'p>> {
        let mut losers = self.unmatched(included);
        if self.urgency.publish_until.is_some() {
            let earliest_pickups: HashMap<_, _> = included
                .iter()
                .map(|contender| (contender.slot, contender.rider.request.earliest_pickup))
                .collect();
            self.groups.retain(|group| {
                // A car that has riders closes at its promised departure, even if this group would postpone that.
                let departure = group.timetable.departure.min(self.context.cars[group.car_slot].closes_at);
                let is_due = |seat: &Seat| self.urgency.is_due(departure, earliest_pickups[&seat.rider]);
                group.seats.iter().any(is_due)
            });
        }
        let booked = self.booked_cars();
        let pressing_before = self.urgency.pressing_before();
        losers.retain(|loser| {
            loser.pairs.iter().any(|pair| pair.leave_by < pressing_before && !booked.contains(&pair.car))
        });
        losers
    }

    /// Matches `riders` by their pressing pairs alone, in as many passes as the limit on pairs requires. The
    /// cars that this books may close at once, so their other seats are offered to the `included` riders too.
    pub(super) fn serve_pressing_pairs(
        &mut self,
        mut riders: Vec<Contender<'p>>,
        included: &[Contender<'p>],
    ) {
        let pressing_before = self.urgency.pressing_before();
        loop {
            riders = without_repeats(self.unmatched(&riders));
            if riders.is_empty() {
                return;
            }
            let cars = self.cars_that_may_leave_before(pressing_before);
            if cars.is_empty() {
                return;
            }
            let round = self.add_round(&riders, cars, pressing_before);
            let untried = riders.split_off(round.riders_tried);
            riders.extend(included);
            self.fill_further_seats(&without_repeats(riders), round.cars_with_seats);
            riders = std::mem::take(&mut self.deferred);
            riders.extend(untried);
        }
    }

    /// Some riders can afford a car only together. Deferred riders took no part in pooling, so they are pooled
    /// now with the cars that would otherwise leave without new riders.
    pub(super) fn pool_closing_cars(&mut self, included: &[Contender<'p>], deferred: &[Contender<'p>]) {
        if deferred.is_empty() || !self.fleet.can_pool() {
            return;
        }
        let booked = self.booked_cars();
        let is_open = |slot: &CarSlot| self.context.cars[*slot].free_seats > 1 && !booked.contains(slot);
        let selection = Selection::of_slots(self.context, self.closing_cars().filter(is_open));
        let riders = self.unmatched(&[included, deferred].concat());
        let demand = Demand {
            riders: &riders,
            horizon: selection.times_on_the_road().last().map_or(Timestamp::MIN, |span| span.latest),
            due_until: Timestamp::MIN,
            deferred_riders: 0,
        };
        let pooled =
            pooling::improve(selection.context(self.context), selection.indexes(), &demand, Vec::new());
        for mut group in pooled.groups {
            group.car_slot = selection.pool_slot(group.car_slot);
            self.groups.push(group);
        }
    }

    /// Those with a free seat, as the plan so far leaves them.
    fn cars_that_may_leave_before(&self, time: Timestamp) -> Vec<(CarSlot, Car)> {
        let planned: HashMap<_, _> = self.groups.iter().map(|group| (group.car_slot, &group.car)).collect();
        let mut cars = Vec::new();
        for slot in self.fleet.leaving_before(time) {
            let car = planned.get(&slot).copied().unwrap_or(&self.context.cars[slot]);
            if car.free_seats > 0 {
                cars.push((slot, car.clone()));
            }
        }
        cars
    }
}

fn without_repeats(mut riders: Vec<Contender>) -> Vec<Contender> {
    let mut seen = HashSet::default();
    riders.retain(|rider| seen.insert(rider.slot));
    riders
}
