//! The last stage, which routes the legs that are only bounded so far and applies every rule exactly.

use bytemuck::Zeroable;

use super::bound_check::WeightLimits;
use super::context::{RiderSearch, SearchContext};
use super::filter_buffer::FilterBuffer;
use super::leg::{Leg, PerLeg};
use super::neighbours::Neighbours;
use crate::cpu::prefetch;
use crate::matching::index::floats::min;
use crate::matching::index::{CarRules, DriverIndex};
use crate::matching::insertion::Inserter;
use crate::matching::schedule::TimedLeg;
use crate::matching::{Car, CarSlot, Rider, TimeWindow};
use crate::model::{Distance, Millis, Timestamp};
use crate::roads::{Cost, CostBounds, Router, Target};

/// A driver who could take the rider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::matching) struct Pair {
    pub car: CarSlot,
    /// By the measure of the search's goal. For a rider who does not walk, it is the detour.
    pub score_dm: u32,
    /// The pair holds as long as the car can still be told to leave by this time.
    pub leave_by: Timestamp,
}

impl Pair {
    pub(super) fn new(car: CarSlot, score: Distance, leave_by: Timestamp) -> Self {
        Self { car, score_dm: score.decimeters() as u32, leave_by }
    }

    pub fn score(&self) -> Distance {
        Distance::from_decimeters(self.score_dm.into())
    }
}

/// A driver whom no bound has ruled out.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct Candidate {
    /// In the index.
    position: u32,
    is_ruled_out: bool,
    limits: WeightLimits,
    /// Once a leg is routed, its lower bound is its exact cost.
    legs: PerLeg<CostBounds>,
}

impl Candidate {
    #[inline(always)]
    pub fn new(position: u32, legs: PerLeg<CostBounds>, limits: WeightLimits) -> Self {
        Self { position, is_ruled_out: false, limits, legs }
    }

    /// One leg's budget is that of both legs, less the other's lower bound.
    #[inline(always)]
    fn max_weight(&self, leg: Leg) -> u32 {
        let mut budget = self.limits.max_of_both - self.legs[leg.other()].lower.weight as f32;
        if leg == Leg::ToPickup {
            budget = min(budget, self.limits.max_to_pickup);
        }
        (budget as u32).min(Cost::MAX_WEIGHT - 1)
    }

    /// Takes the answer of a query for one leg.
    #[inline(always)]
    fn set_leg(&mut self, leg: Leg, &Target { cost, max_weight, .. }: &Target) {
        let is_early = leg == Leg::ToPickup && (cost.weight as f32) < self.limits.min_to_pickup;
        self.legs[leg].lower = cost;
        self.is_ruled_out = is_early | (cost.weight > max_weight);
    }
}

pub(super) struct ExactStage<'n> {
    inserter: Inserter<'n>,
    pub neighbours: Neighbours<'n>,
    /// The numbers of the candidates that the current step looks at.
    selected: FilterBuffer<u32>,
    /// The drivers' ends of the leg that is being routed, one for each selected candidate.
    targets: Vec<Target>,
}

impl<'n> ExactStage<'n> {
    pub fn new(context: SearchContext<'n>) -> Self {
        Self {
            inserter: Inserter::new(context.network),
            neighbours: Neighbours::new(context),
            selected: FilterBuffer::default(),
            targets: Vec::new(),
        }
    }

    /// Adds a pair for each candidate that has a place for the rider among its stops.
    pub fn pair_shared_cars(
        &mut self,
        search: &RiderSearch,
        index: &DriverIndex,
        candidates: &[Candidate],
        pairs: &mut Vec<Pair>,
    ) {
        for candidate in candidates {
            pairs.extend(self.pair_by_insertion(search, index.slots[candidate.position as usize]));
        }
    }

    pub fn pair_by_insertion(&mut self, search: &RiderSearch, slot: CarSlot) -> Option<Pair> {
        let SearchContext { cars, terms, .. } = search.context;
        if !search.rider.suits(&cars[slot]) {
            return None;
        }
        let best = self.inserter.best_insertion(&cars[slot], search.rider, search.goal, terms)?;
        Some(Pair::new(slot, best.score, best.leave_by.min(cars[slot].closes_at)))
    }

    /// Adds a pair for each candidate that can take the rider as its only one.
    pub fn pair_empty_cars(
        &mut self,
        search: &RiderSearch,
        index: &DriverIndex,
        candidates: &mut [Candidate],
        pairs: &mut Vec<Pair>,
    ) {
        for candidate in candidates.iter() {
            prefetch(&index.ends[candidate.position as usize]);
        }
        self.route(search, Leg::ToPickup, index, candidates);
        self.route(search, Leg::FromDropoff, index, candidates);

        self.select(candidates, |_| true);
        pairs.reserve(self.selected.len());
        for &number in self.selected.iter() {
            let candidate = &candidates[number as usize];
            let car = &index.rules[candidate.position as usize];
            let suits = search
                .rider
                .suits_by(car.free_seats, car.has_requirements, || &search.context.cars[car.slot]);
            if suits && let Some(pair) = feasible_pair(search, car, candidate) {
                pairs.push(pair);
            }
        }
    }

    /// Routes one leg of each candidate for whom it is not exact yet, and rules out those whom it does not fit.
    #[inline(always)]
    fn route(&mut self, search: &RiderSearch, leg: Leg, index: &DriverIndex, candidates: &mut [Candidate]) {
        self.select(candidates, |candidate| !candidate.legs[leg].is_exact());
        let target = |&number: &u32| {
            let candidate = &candidates[number as usize];
            let ends = &index.ends[candidate.position as usize];
            let end = match leg {
                Leg::ToPickup => ends.origin,
                Leg::FromDropoff => {
                    // Most who come as far as the second leg will be checked against their rules.
                    prefetch(&index.rules[candidate.position as usize]);
                    ends.destination
                }
            };
            Target { end, max_weight: candidate.max_weight(leg), cost: candidate.legs[leg].via_transit }
        };
        self.targets.clear();
        self.targets.extend(self.selected.iter().map(target));

        let router: &mut Router = match leg {
            Leg::ToPickup => &mut self.inserter.to_pickup,
            Leg::FromDropoff => &mut self.inserter.from_dropoff,
        };
        match self.neighbours.table(leg, self.targets.len(), index) {
            Some(table) => table.one_to_many(search.rider_end(leg), &mut self.targets),
            None => router.one_to_many(leg.direction(), search.rider_end(leg), &mut self.targets),
        }
        for (&number, target) in self.selected.iter().zip(&self.targets) {
            candidates[number as usize].set_leg(leg, target);
        }
    }

    /// Selects the candidates who are not ruled out and are `wanted`.
    #[inline(always)]
    fn select(&mut self, candidates: &[Candidate], wanted: impl Fn(&Candidate) -> bool) {
        let mut selected = self.selected.refill(candidates.len());
        for (number, candidate) in (0..).zip(candidates) {
            selected.keep_if(!candidate.is_ruled_out & wanted(candidate), number);
        }
    }
}

/// Applies the rules on length and time to a candidate whose legs are both exact.
#[inline(always)]
fn feasible_pair(search: &RiderSearch, car: &CarRules, candidate: &Candidate) -> Option<Pair> {
    let journey = &search.rider.journey;
    let to_pickup = candidate.legs.to_pickup.lower;
    let from_dropoff = candidate.legs.from_dropoff.lower;

    let length = (to_pickup + journey.cost + from_dropoff).distance();
    let detour = length.beyond(car.own_length());
    if length > car.max_length() || detour > search.max_detour {
        return None;
    }
    let legs = PerLeg { to_pickup, from_dropoff };
    let leave_by = if !search.context.terms.pace.varies() {
        last_departure_at_one_speed(search, car, legs)?
    } else if is_clearly_on_time(search, car, legs) {
        car.departure.latest
    } else {
        last_departure_in_traffic(search, &search.context.cars[car.slot], legs)?
    };
    Some(Pair::new(car.slot, detour, leave_by))
}

/// The last departure with which an empty car is on time, if there is one. Without traffic, sums suffice.
#[inline(always)]
fn last_departure_at_one_speed(
    search: &RiderSearch,
    car: &CarRules,
    legs: PerLeg<Cost>,
) -> Option<Timestamp> {
    let Rider { request, journey, .. } = search.rider;
    let terms = search.context.terms;
    let to_pickup = terms.pace.time(legs.to_pickup);
    let to_arrival =
        to_pickup + terms.pace.time(journey.cost) + terms.pace.time(legs.from_dropoff) + terms.stop_time * 2;
    let first = car.departure.earliest.max(terms.earliest_departure).max(request.earliest_pickup - to_pickup);
    let last =
        car.departure.latest.min(request.latest_pickup - to_pickup).min(car.latest_arrival - to_arrival);
    (first <= last).then_some(last)
}

/// Whether a car that leaves as late as it may is on time by more than rounding could change. That settles
/// most pairs on the driving clock, and spares the slow conversions back to real time.
#[inline(always)]
fn is_clearly_on_time(search: &RiderSearch, car: &CarRules, legs: PerLeg<Cost>) -> bool {
    let terms = search.context.terms;
    let pace = &terms.pace;
    let margin = search.rounding * 3 + Millis(1);
    let departure = pace.driving_time(car.departure.latest);
    let to_pickup = pace.time(legs.to_pickup);
    let driving = to_pickup + pace.time(search.rider.journey.cost) + pace.time(legs.from_dropoff);
    car.departure.latest >= terms.earliest_departure
        && to_pickup - margin > search.earliest_pickup.since(departure)
        && to_pickup + margin < search.latest_pickup.since(departure)
        && driving + search.most_time_at_stops + margin
            < pace.driving_time(car.latest_arrival).since(departure)
}

#[inline(never)]
fn last_departure_in_traffic(search: &RiderSearch, car: &Car, legs: PerLeg<Cost>) -> Option<Timestamp> {
    let Rider { request, journey, .. } = search.rider;
    let terms = search.context.terms;
    let to_stops = [
        TimedLeg { cost: legs.to_pickup, window: TimeWindow::of_pickup(request, Distance::ZERO) },
        TimedLeg { cost: journey.cost, window: TimeWindow::ANY },
    ];
    let allowed = TimeWindow::starting(terms.earliest_departure);
    Some(car.departures(to_stops.into_iter(), legs.from_dropoff, allowed, terms)?.latest)
}
