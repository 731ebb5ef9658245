//! Plans a window: seats one rider a car by the exact assignment, fills further seats in further rounds,
//! improves on those by pooling, holds back what is not due, and serves those who cannot wait.
//!
//! Nothing here changes the pool. Each further round searches afresh, on copies of the cars concerned.

mod evidence;
mod urgency;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
pub(crate) use urgency::Urgency;

use super::candidates::{SearchTask, find_pairs};
use super::fleet::Fleet;
use super::horizon::LOOK_AHEAD;
use super::pooling::{self, Demand};
use super::round::{Contender, Match, best_matches};
use super::search::{Pair, SearchContext};
use super::selection::Selection;
use super::slots::{CarSlot, RiderSlot};
use super::stats::Stopwatch;
use super::{Car, Evidence, Group, Stats};
use crate::model::Timestamp;

struct FurtherRound {
    /// How many of the riders the limit on pairs let it try.
    riders_tried: usize,
    /// The cars that it gave a rider, and that still have a seat.
    cars_with_seats: Vec<(CarSlot, Car)>,
}

pub(super) struct Planner<'p> {
    /// Its cars are the pool's.
    context: SearchContext<'p>,
    fleet: &'p Fleet,
    urgency: Urgency,
    max_pairs: usize,
    stats: &'p mut Stats,
    groups: Vec<Group>,
    /// The riders who are beyond the limit on pairs, and have yet to be tried with the pressing cars.
    deferred: Vec<Contender<'p>>,
    /// The pool's cars that a rider fitted only in a further round.
    later_fits: HashMap<RiderSlot, Vec<CarSlot>>,
    /// The evidence that has changed.
    evidence: HashMap<RiderSlot, Evidence>,
}

impl<'p> Planner<'p> {
    pub fn new(
        context: SearchContext<'p>,
        fleet: &'p Fleet,
        urgency: Urgency,
        max_pairs: usize,
        stats: &'p mut Stats,
    ) -> Self {
        Self {
            context,
            fleet,
            urgency,
            max_pairs,
            stats,
            groups: Vec::new(),
            deferred: Vec::new(),
            later_fits: HashMap::default(),
            evidence: HashMap::default(),
        }
    }

    /// The groups that are due, and the new evidence of riders who go on waiting. The `included` riders
    /// come with all their pairs, and the `deferred` with none. Both are in order of urgency.
    pub fn plan(
        mut self,
        included: &[Contender<'p>],
        deferred: &[Contender<'p>],
    ) -> (Vec<Group>, HashMap<RiderSlot, Evidence>) {
        let matches = best_matches(self.context, included.to_vec(), self.stats);
        let cars_with_seats = self.add_matches(matches);
        self.fill_further_seats(included, cars_with_seats);
        self.improve_by_pooling(included, deferred.len());
        let mut pressed = self.hold_back(included);
        pressed.append(&mut self.deferred);
        pressed.extend(deferred);
        self.serve_pressing_pairs(pressed, included);
        self.pool_closing_cars(included, deferred);

        let mut watch = Stopwatch::start();
        let unmatched = self.unmatched(&[included, deferred].concat());
        self.note_who_was_outbid(&unmatched);
        self.note_prices_of_free_seats(unmatched);
        self.stats.times.explain += watch.lap();
        (self.groups, self.evidence)
    }

    /// Adds each match to its car's group, and returns those of the cars that still have a seat.
    fn add_matches(&mut self, matches: Vec<Match>) -> Vec<(CarSlot, Car)> {
        let mut watch = Stopwatch::start();
        let positions: HashMap<_, _> = self.groups.iter().map(|group| group.car_slot).zip(0..).collect();
        let with_seats = matches.iter().filter(|planned| planned.car.free_seats > 0);
        let cars_with_seats = with_seats.map(|planned| (planned.car_slot, planned.car.clone())).collect();
        let grow_group = |Match { car_slot, car, seat }| {
            let position: Option<&usize> = positions.get(&car_slot);
            let mut seats = position.map_or(Vec::new(), |&position| self.groups[position].seats.clone());
            seats.push(seat);
            // Riders who could each pay for what they added can also pay for it all together.
            Group::of_car(self.context, car_slot, car, seats).expect("a round's match is feasible")
        };
        let grown: Vec<_> = matches.into_par_iter().with_min_len(256).map(grow_group).collect();
        for group in grown {
            match positions.get(&group.car_slot) {
                Some(&position) => self.groups[position] = group,
                None => self.groups.push(group),
            }
        }
        self.stats.times.explain += watch.lap();
        cars_with_seats
    }

    /// Gives more riders to `cars`, which have just been given one, a round at a time.
    ///
    /// A round matches as many as it can, so a rider whom it leaves fits none of the cars that it leaves.
    /// The next round therefore needs only the cars that have just been given a rider.
    fn fill_further_seats(&mut self, riders: &[Contender<'p>], mut cars: Vec<(CarSlot, Car)>) {
        while !cars.is_empty() {
            let mut riders = self.unmatched(riders);
            let deferred: HashSet<_> = self.deferred.iter().map(|rider| rider.slot).collect();
            riders.retain(|rider| !deferred.contains(&rider.slot));
            if riders.is_empty() {
                return;
            }
            let round = self.add_round(&riders, cars, Timestamp::MAX);
            self.deferred.extend(&riders[round.riders_tried..]);
            cars = round.cars_with_seats;
        }
    }

    /// The first round is exact if no car can take two more riders. Otherwise pooling may seat more.
    fn improve_by_pooling(&mut self, riders: &[Contender<'p>], deferred_riders: usize) {
        if riders.len() < 2 || !self.fleet.can_pool() {
            let seated: usize = self.groups.iter().map(|group| group.seats.len()).sum();
            // Two deferred riders may together bring a third along.
            let in_doubt = if self.fleet.can_pool() && deferred_riders > 0 { riders.len() } else { seated };
            self.stats.rider_bound = in_doubt + deferred_riders;
            return;
        }
        let mut watch = Stopwatch::start();
        let demand = Demand {
            riders,
            horizon: self.pooling_horizon(),
            due_until: self.urgency.publish_until.unwrap_or(Timestamp::MIN),
            deferred_riders,
        };
        let pooled =
            pooling::improve(self.context, &self.fleet.indexes, &demand, std::mem::take(&mut self.groups));
        self.groups = pooled.groups;
        self.stats.rider_bound = pooled.rider_bound;
        self.deferred = self.unmatched(&self.deferred);
        self.stats.times.km += watch.lap();
        self.match_free_pairs(riders);
    }

    /// Pooling is not exact, and may leave out both a rider and a car that fits them.
    fn match_free_pairs(&mut self, riders: &[Contender<'p>]) {
        let booked = self.booked_cars();
        let unmatched = self.unmatched(riders);
        let free_pairs = |rider: &Contender| -> Vec<Pair> {
            rider.pairs.iter().copied().filter(|pair| !booked.contains(&pair.car)).collect()
        };
        let pairs: Vec<_> = unmatched.iter().map(free_pairs).collect();
        if pairs.iter().all(Vec::is_empty) {
            return;
        }
        let contenders = unmatched.iter().zip(&pairs).map(|(rider, pairs)| Contender { pairs, ..*rider });
        let matches = best_matches(self.context, contenders.collect(), self.stats);
        let cars_with_seats = self.add_matches(matches);
        self.fill_further_seats(riders, cars_with_seats);
    }

    /// With a hold, it is enough to pool the riders who are due soon, and those of cars that are about to close.
    fn pooling_horizon(&self) -> Timestamp {
        if self.urgency.publish_until.is_none() {
            return Timestamp::MAX;
        }
        let next_departure = self.urgency.next_earliest_departure;
        let of_closing_cars =
            self.fleet.latest_pooled_arrival(next_departure, |car| car.closes_at < next_departure);
        of_closing_cars.max(self.urgency.pressing_before() + LOOK_AHEAD)
    }

    /// The cars for which this is the last window.
    fn closing_cars(&self) -> impl Iterator<Item = CarSlot> {
        let next_departure = self.urgency.next_earliest_departure;
        let is_closing = move |&slot: &CarSlot| self.context.cars[slot].closes_at < next_departure;
        self.fleet.leaving_before(next_departure).filter(is_closing)
    }

    fn booked_cars(&self) -> HashSet<CarSlot> {
        self.groups.iter().map(|group| group.car_slot).collect()
    }

    /// Adds a round over the pairs that need their car to leave before `leave_before`.
    fn add_round(
        &mut self,
        riders: &[Contender<'p>],
        cars: Vec<(CarSlot, Car)>,
        leave_before: Timestamp,
    ) -> FurtherRound {
        let selection = self.select(cars);
        let context = selection.context(self.context);
        let indexes = selection.indexes();
        let search = |rider: &Contender<'p>| SearchTask { rider: rider.rider, indexes, kept_pairs: 0 };
        let searches: Vec<_> = riders.iter().map(search).collect();
        let pairs =
            find_pairs(context, &searches, self.max_pairs, |pair| pair.leave_by < leave_before, self.stats);

        let mut contenders = Vec::new();
        for (rider, pairs) in riders.iter().zip(&pairs).filter(|(_, pairs)| !pairs.is_empty()) {
            contenders.push(Contender { pairs, ..*rider });
            let fits = self.later_fits.entry(rider.slot).or_default();
            fits.extend(pairs.iter().map(|pair| selection.pool_slot(pair.car)));
            fits.sort_unstable();
            fits.dedup();
        }
        let mut matches = best_matches(context, contenders, self.stats);
        for planned in &mut matches {
            planned.car_slot = selection.pool_slot(planned.car_slot);
            // A winner keeps only this car, in case pooling takes it away. That bounds the memory.
            self.later_fits.insert(planned.seat.rider, vec![planned.car_slot]);
        }
        FurtherRound { riders_tried: pairs.len(), cars_with_seats: self.add_matches(matches) }
    }

    fn select(&mut self, cars: Vec<(CarSlot, Car)>) -> Selection {
        let mut watch = Stopwatch::start();
        let selection =
            Selection::new(self.context, cars.into_iter().map(|(slot, car)| (slot, Arc::new(car))));
        self.stats.times.index += watch.lap();
        selection
    }

    fn unmatched(&self, riders: &[Contender<'p>]) -> Vec<Contender<'p>> {
        let matched = Group::riders_of(&self.groups);
        riders.iter().filter(|rider| !matched.contains(&rider.slot)).copied().collect()
    }
}
