//! The last stage, which routes the legs that are only bounded so far and applies every rule exactly.

use bytemuck::Zeroable;

use super::bound_check::WeightLimits;
use super::context::{RiderSearch, SearchContext};
use super::filter_buffer::FilterBuffer;
use super::leg::{Leg, PerLeg};
use crate::cpu::prefetch;
use crate::matching::index::floats::min;
use crate::matching::index::{DriverIndex, Ends};
use crate::matching::insertion::Inserter;
use crate::matching::schedule::TimedLeg;
use crate::matching::{Car, CarSlot, Rider, TimeWindow};
use crate::model::{Distance, Millis, Timestamp};
use crate::roads::{Cost, CostBounds, Network, Place, Router, Targets};

/// A car is fetched into the cache this many candidates before its pair is checked.
const LOOK_AHEAD: usize = 8;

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
}

pub(super) struct ExactStage<'n> {
    inserter: Inserter<'n>,
    /// The numbers of the candidates that the current step looks at.
    selected: FilterBuffer<u32>,
}

impl<'n> ExactStage<'n> {
    pub fn new(network: &'n Network) -> Self {
        Self { inserter: Inserter::new(network), selected: FilterBuffer::default() }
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
        self.route(search, Leg::ToPickup, &index.ends, candidates);
        self.route(search, Leg::FromDropoff, &index.ends, candidates);

        self.select(candidates, |_| true);
        pairs.reserve(self.selected.len());
        let slot_of = |number: u32| index.slots[candidates[number as usize].position as usize];
        for (at, &number) in self.selected.iter().enumerate() {
            if let Some(&ahead) = self.selected.get(at + LOOK_AHEAD) {
                prefetch::<Car>(&search.context.cars[slot_of(ahead)]);
            }
            if let Some(pair) = feasible_pair(search, slot_of(number), &candidates[number as usize]) {
                pairs.push(pair);
            }
        }
    }

    /// Routes one leg of each candidate for whom it is not exact yet, and rules out those whom it does not fit.
    #[inline(always)]
    fn route(&mut self, search: &RiderSearch, leg: Leg, ends: &[Ends], candidates: &mut [Candidate]) {
        self.select(candidates, |candidate| !candidate.legs[leg].is_exact());
        let router: &mut Router = match leg {
            Leg::ToPickup => &mut self.inserter.to_pickup,
            Leg::FromDropoff => &mut self.inserter.from_dropoff,
        };
        let mut drivers = DriverEnds { ends, leg, candidates, selected: &self.selected };
        router.one_to_many(leg.direction(), search.rider_end(leg), &mut drivers);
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

/// The drivers' ends of one leg, as the targets of a one-to-many query from the rider's end.
struct DriverEnds<'d> {
    ends: &'d [Ends],
    leg: Leg,
    candidates: &'d mut [Candidate],
    /// The number of each target's candidate.
    selected: &'d [u32],
}

impl DriverEnds<'_> {
    #[inline(always)]
    fn candidate(&self, target: usize) -> &Candidate {
        &self.candidates[self.selected[target] as usize]
    }
}

impl Targets for DriverEnds<'_> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.selected.len()
    }

    #[inline(always)]
    fn prefetch(&self, target: usize) {
        prefetch(self.place(target));
    }

    #[inline(always)]
    fn place(&self, target: usize) -> &Place {
        let ends = &self.ends[self.candidate(target).position as usize];
        match self.leg {
            Leg::ToPickup => &ends.origin,
            Leg::FromDropoff => &ends.destination,
        }
    }

    #[inline(always)]
    fn bounds(&self, target: usize) -> CostBounds {
        self.candidate(target).legs[self.leg]
    }

    /// This leg's budget is that of both legs, less the other's lower bound.
    #[inline(always)]
    fn max_weight(&self, target: usize) -> u32 {
        let Candidate { limits, legs, .. } = self.candidate(target);
        let mut budget = limits.max_of_both - legs[self.leg.other()].lower.weight as f32;
        if self.leg == Leg::ToPickup {
            budget = min(budget, limits.max_to_pickup);
        }
        (budget as u32).min(Cost::MAX_WEIGHT - 1)
    }

    #[inline(always)]
    fn set_cost(&mut self, target: usize, cost: Cost, is_over_limit: bool) {
        let candidate = &mut self.candidates[self.selected[target] as usize];
        let is_early = self.leg == Leg::ToPickup && (cost.weight as f32) < candidate.limits.min_to_pickup;
        candidate.legs[self.leg].lower = cost;
        candidate.is_ruled_out = is_early | is_over_limit;
    }
}

/// Applies every rule to a candidate whose legs are both exact.
#[inline(always)]
fn feasible_pair(search: &RiderSearch, slot: CarSlot, candidate: &Candidate) -> Option<Pair> {
    let journey = &search.rider.journey;
    let car = &search.context.cars[slot];
    let to_pickup = candidate.legs.to_pickup.lower;
    let from_dropoff = candidate.legs.from_dropoff.lower;

    let length = (to_pickup + journey.cost + from_dropoff).distance();
    let detour = length.beyond(car.journey.cost.distance());
    if length > car.max_length || detour > search.max_detour || !search.rider.suits(car) {
        return None;
    }
    let legs = PerLeg { to_pickup, from_dropoff };
    let leave_by = if !search.context.terms.pace.varies() {
        last_departure_at_one_speed(search, car, legs)?
    } else if is_clearly_on_time(search, car, legs) {
        car.departure.latest
    } else {
        last_departure_in_traffic(search, car, legs)?
    };
    Some(Pair::new(slot, detour, leave_by))
}

/// The last departure with which an empty car is on time, if there is one. Without traffic, sums suffice.
#[inline(always)]
fn last_departure_at_one_speed(search: &RiderSearch, car: &Car, legs: PerLeg<Cost>) -> Option<Timestamp> {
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
fn is_clearly_on_time(search: &RiderSearch, car: &Car, legs: PerLeg<Cost>) -> bool {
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
