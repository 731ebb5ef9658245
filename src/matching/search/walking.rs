//! The exact stage for a rider who may walk, with cars that are empty.
//!
//! Each car could use any of the rider's pickups with any of their drop-offs. To route every leg would be
//! too slow, so each leg starts as its landmark bound, and is struck out once no combination with it could
//! keep the car's limits. The stage strikes out, routes the legs to the pickups that remain, strikes out
//! again, routes the legs from the drop-offs, and then applies every rule to what is left.

use super::context::{RiderSearch, SearchContext};
use super::exact::Pair;
use super::leg::{Leg, PerLeg};
use crate::matching::meeting_points::least_of_each;
use crate::matching::schedule::TimedLeg;
use crate::matching::{Car, CarSlot, TimeWindow};
use crate::model::{Distance, Millis};
use crate::roads::{Cost, CostModel, Network, Router};

/// The cost of a leg or ride that cannot be used. It is beyond every budget, and four of it fit in a `u32`.
const STRUCK_OUT: Cost = Cost { length: Cost::MAX_WEIGHT, weight: Cost::MAX_WEIGHT };
/// The margin of a combination that breaks a limit.
const NO_MARGIN: i32 = -1;
/// Drop-offs are tested this many at a time, by vector instructions.
const LANES: usize = 16;

/// Some costs with their lengths and their weights apart, as vector instructions need them.
#[derive(Clone, Copy)]
struct CostLanes {
    lengths: [u32; LANES],
    weights: [u32; LANES],
}

impl CostLanes {
    /// Lanes beyond the last of `costs` are struck out.
    #[inline(always)]
    fn of(costs: impl Iterator<Item = Cost>) -> Self {
        let mut lanes = Self { lengths: [STRUCK_OUT.length; LANES], weights: [STRUCK_OUT.weight; LANES] };
        for (lane, cost) in costs.enumerate().take(LANES) {
            lanes.lengths[lane] = cost.length;
            lanes.weights[lane] = cost.weight;
        }
        lanes
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> Cost {
        Cost { length: self.lengths[lane], weight: self.weights[lane] }
    }
}

/// What one car's route with the rider may cost at the most, in the units of [`Cost`].
#[derive(Clone, Copy)]
struct Budget {
    length: u32,
    /// The rider's price allows ride + detour ≤ limit. The detour is the route less the driver's own trip, so
    /// route + ride ≤ own trip + limit, which is this.
    length_with_ride_again: u32,
    weight: u32,
    min_pickup_weight: u32,
    max_pickup_weight: u32,
}

impl Budget {
    #[inline(always)]
    fn new(search: &RiderSearch, car: &Car) -> Self {
        let pace = &search.context.terms.pace;
        let allowance = search.goal.allowance;
        let own_trip = car.journey.cost.distance();
        let units = |length: Distance| length.decimeters().min(u64::from(STRUCK_OUT.length) - 1) as u32;
        let earliest_departure = pace.driving_time(car.departure.earliest);
        let latest_departure = pace.driving_time(car.departure.latest);
        // The budget is for the sum of three legs' weights, whereas the rules round each leg to a millisecond.
        let rounding = (search.rounding + Millis(1)) * 3;
        let driving = pace.driving_time(car.latest_arrival).since(earliest_departure) - search.time_at_stops;
        Self {
            length: units(car.max_length.min(own_trip + allowance.max_detour)),
            length_with_ride_again: units(own_trip + allowance.max_ride_and_detour),
            weight: pace.max_weight(driving + rounding).min(STRUCK_OUT.weight - 1),
            min_pickup_weight: pace.min_weight(search.earliest_pickup.since(latest_departure) - rounding),
            max_pickup_weight: pace.max_weight(search.latest_pickup.since(earliest_departure) + rounding),
        }
    }

    /// What is left of the tightest limit on a whole route. It is negative if the route breaks one.
    #[inline(always)]
    fn margin(&self, route: Cost, ride_length: u32) -> i32 {
        // Four costs together are at most 2^31, so each difference fits.
        let left = |limit: u32, used: u32| limit.wrapping_sub(used) as i32;
        let by_length = left(self.length, route.length);
        let by_price = left(self.length_with_ride_again, route.length + ride_length);
        by_length.min(by_price).min(left(self.weight, route.weight))
    }

    /// The most that one leg may weigh, if the ride and the other leg cost at least this much.
    fn max_weight_of(&self, leg: Leg, ride: Cost, other_leg: Cost, model: CostModel) -> u32 {
        let rest = ride + other_leg;
        let left = match model {
            CostModel::Distance => self.margin(rest, ride.length).max(0) as u32,
            CostModel::Time => self.weight.saturating_sub(rest.weight),
        };
        if leg == Leg::ToPickup { left.min(self.max_pickup_weight) } else { left }
    }
}

struct Candidate {
    car: CarSlot,
    budget: Budget,
}

pub(super) struct WalkingStage<'n> {
    router: Router<'n>,
    /// The rider's rides: for each run of drop-offs, an entry for each pickup.
    rides: Vec<CostLanes>,
    candidates: Vec<Candidate>,
    /// For each candidate, the leg with each of the rider's meeting points.
    legs: PerLeg<Vec<Cost>>,
    /// Working memory: the greatest margin of each pickup's combinations.
    pickup_margins: Vec<i32>,
}

impl<'n> WalkingStage<'n> {
    pub fn new(network: &'n Network) -> Self {
        Self {
            router: Router::new(network),
            rides: Vec::new(),
            candidates: Vec::new(),
            legs: PerLeg::default(),
            pickup_margins: Vec::new(),
        }
    }

    /// Starts on a rider, with no candidates yet.
    pub fn start(&mut self, search: &RiderSearch) {
        let rider = search.rider;
        let dropoffs = rider.dropoffs().len();
        self.rides.clear();
        for first in (0..dropoffs).step_by(LANES) {
            for pickup in 0..rider.pickups().len() {
                let rides = (first..dropoffs)
                    .map(|dropoff| rider.ride(pickup, dropoff).map_or(STRUCK_OUT, or_struck_out));
                self.rides.push(CostLanes::of(rides));
            }
        }
        self.candidates.clear();
        self.legs.to_pickup.clear();
        self.legs.from_dropoff.clear();
    }

    /// Takes a car as a candidate, unless the lower `bounds` on its legs rule out every combination.
    #[inline(always)]
    pub fn consider(&mut self, search: &RiderSearch, slot: CarSlot, bounds: &PerLeg<Vec<Cost>>) {
        let car = &search.context.cars[slot];
        if !search.rider.suits(car) {
            return;
        }
        let budget = Budget::new(search, car);
        let weight_is_length = search.context.network.model() == CostModel::Distance;
        let raised = |bound: &Cost| {
            // A car that is not early has driven at least this much.
            let weight = bound.weight.max(budget.min_pickup_weight);
            let length = if weight_is_length { weight } else { bound.length };
            or_struck_out(Cost { length, weight })
        };
        self.legs.to_pickup.extend(bounds.to_pickup.iter().map(raised));
        self.legs.from_dropoff.extend(bounds.from_dropoff.iter().copied().map(or_struck_out));
        self.candidates.push(Candidate { car: slot, budget });

        let number = self.candidates.len() - 1;
        if !self.strike_out(search, number) {
            self.candidates.pop();
            self.legs.to_pickup.truncate(number * bounds.to_pickup.len());
            self.legs.from_dropoff.truncate(number * bounds.from_dropoff.len());
        }
    }

    /// Adds a pair for each candidate that can take the rider.
    pub fn finish(&mut self, search: &RiderSearch, pairs: &mut Vec<Pair>) {
        let rider = search.rider;
        self.route(search, Leg::ToPickup);
        search.context.vectors.run(
            #[inline(always)]
            || {
                for number in 0..self.candidates.len() {
                    self.strike_out(search, number);
                }
            },
        );
        self.route(search, Leg::FromDropoff);

        let to_pickups = self.legs.to_pickup.chunks(rider.pickups().len());
        let from_dropoffs = self.legs.from_dropoff.chunks(rider.dropoffs().len());
        for (candidate, (to_pickups, from_dropoffs)) in
            self.candidates.iter().zip(to_pickups.zip(from_dropoffs))
        {
            if let Some(pair) = best_pair(search, candidate, to_pickups, from_dropoffs) {
                pairs.push(pair);
            }
        }
    }

    /// Strikes out a candidate's legs that are in no combination within its budget. Returns whether any remain.
    #[inline(always)]
    fn strike_out(&mut self, search: &RiderSearch, number: usize) -> bool {
        let budget = self.candidates[number].budget;
        let pickups = search.rider.pickups().len();
        let dropoffs = search.rider.dropoffs().len();
        let to_pickups = &mut self.legs.to_pickup[number * pickups..][..pickups];
        let from_dropoffs = &mut self.legs.from_dropoff[number * dropoffs..][..dropoffs];
        self.pickup_margins.clear();
        self.pickup_margins.resize(pickups, NO_MARGIN);

        for (run, rides) in from_dropoffs.chunks_mut(LANES).zip(self.rides.chunks(pickups)) {
            let onward = CostLanes::of(run.iter().copied());
            let mut dropoff_margins = [NO_MARGIN; LANES];
            for ((&to_pickup, rides), pickup_margin) in
                to_pickups.iter().zip(rides).zip(&mut self.pickup_margins)
            {
                let is_on_time =
                    (budget.min_pickup_weight..=budget.max_pickup_weight).contains(&to_pickup.weight);
                let to_pickup = if is_on_time { to_pickup } else { STRUCK_OUT };
                let mut greatest = *pickup_margin;
                for (lane, dropoff_margin) in dropoff_margins.iter_mut().enumerate() {
                    let ride = rides.lane(lane);
                    let margin = budget.margin(to_pickup + ride + onward.lane(lane), ride.length);
                    *dropoff_margin = margin.max(*dropoff_margin);
                    greatest = margin.max(greatest);
                }
                *pickup_margin = greatest;
            }
            strike_unusable(run, &dropoff_margins);
        }
        strike_unusable(to_pickups, &self.pickup_margins);
        self.pickup_margins.iter().any(|&margin| margin >= 0)
    }

    /// Makes one leg exact wherever it is not struck out. It goes point by point, so the router keeps its source.
    fn route(&mut self, search: &RiderSearch, leg: Leg) {
        let SearchContext { cars, network, .. } = search.context;
        let rider = search.rider;
        let points = PerLeg { to_pickup: rider.pickups(), from_dropoff: rider.dropoffs() };
        let other_legs = self.legs[leg.other()].chunks(points[leg.other()].len());
        let end_and_limit = |(candidate, other_legs): (&Candidate, &[Cost])| {
            let other_leg = other_legs.iter().copied().fold(STRUCK_OUT, least_of_each);
            let ride = or_struck_out(rider.least_ride());
            let max_weight = candidate.budget.max_weight_of(leg, ride, other_leg, network.model());
            (*leg.end_of(&cars[candidate.car].journey), max_weight)
        };
        let drivers: Vec<_> = self.candidates.iter().zip(other_legs).map(end_and_limit).collect();

        for (number, point) in points[leg].iter().enumerate() {
            for ((end, max_weight), legs) in drivers.iter().zip(self.legs[leg].chunks_mut(points[leg].len()))
            {
                if legs[number] != STRUCK_OUT {
                    let cost = self.router.between_within(leg.direction(), &point.place, end, *max_weight);
                    legs[number] = cost.map_or(STRUCK_OUT, or_struck_out);
                }
            }
        }
    }
}

#[inline(always)]
fn or_struck_out(cost: Cost) -> Cost {
    if cost.weight.max(cost.length) < STRUCK_OUT.weight { cost } else { STRUCK_OUT }
}

#[inline(always)]
fn strike_unusable(legs: &mut [Cost], margins: &[i32]) {
    for (leg, &margin) in legs.iter_mut().zip(margins) {
        *leg = if margin >= 0 { *leg } else { STRUCK_OUT };
    }
}

/// Applies every rule to each combination of exact legs. It settles ties as an `Inserter` does, which
/// works the chosen pair out again.
fn best_pair(
    search: &RiderSearch,
    candidate: &Candidate,
    to_pickups: &[Cost],
    from_dropoffs: &[Cost],
) -> Option<Pair> {
    let RiderSearch { context, rider, goal, .. } = *search;
    let car = &context.cars[candidate.car];
    let points = rider.meeting_points.as_deref().expect("this stage is for riders who walk");
    let allowed = TimeWindow::starting(context.terms.earliest_departure);
    let mut least = (Distance::MAX, Distance::MAX);
    let mut best = None;
    for (pickup, &to_pickup) in to_pickups.iter().enumerate().filter(|(_, leg)| **leg != STRUCK_OUT) {
        let pickup_walk = rider.pickups()[pickup].walk;
        if goal.measure.least_score(pickup_walk) > least.0 {
            break;
        }
        let dropoffs = rider.dropoffs().iter().zip(from_dropoffs).zip(points.rides_from(pickup));
        for ((dropoff, &from_dropoff), &ride) in dropoffs {
            let walks = pickup_walk + dropoff.walk;
            // The later drop-offs are further to walk, so none of them can score better either.
            if goal.measure.least_score(walks) > least.0 {
                break;
            }
            let ride = ride.map_or(STRUCK_OUT, or_struck_out);
            let route = to_pickup + ride + from_dropoff;
            let length = route.distance();
            let detour = length.beyond(car.journey.cost.distance());
            let score = rider.score(goal.measure, ride, detour, walks);
            // Nearly all combinations fail one of these two tests, so they share one branch. The budget holds the
            // driver's limit on length exactly.
            let is_hopeless = (score > least.0) | (candidate.budget.margin(route, ride.length) < 0);
            if is_hopeless
                || least <= (score, length)
                || goal.allowance.detour_after(ride.distance()).is_none_or(|most| detour > most)
            {
                continue;
            }
            let legs = [
                TimedLeg { cost: to_pickup, window: TimeWindow::of_pickup(&rider.request, pickup_walk) },
                TimedLeg { cost: ride, window: TimeWindow::ANY },
            ];
            if let Some(departures) = car.departures(legs.into_iter(), from_dropoff, allowed, context.terms) {
                least = (score, length);
                best = Some(Pair::new(candidate.car, score, departures.latest));
            }
        }
    }
    best
}
