mod determinism;
mod horizon;
mod pooling;
mod pruning;
mod windows;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::{Just, Strategy, any, prop_compose};
use proptest::sample::{Index, select};

use super::*;
use crate::cpu::Vectors;
use crate::market::Rules;
use crate::model::{Distance, Fare, Id, Millis, Objective, Offer, Request, Timestamp};
use crate::roads::Network;
use crate::roads::oracle::Oracle;
use crate::testing::{
    BruteForce, OfferSpec, RequestSpec, Stops, TrafficSpec, any_network, any_offer, any_request,
    any_timed_grid, any_traffic, best_assignments, check, count, minute,
};

/// A pool, beside a plain record of what is in it.
struct Fixture {
    network: Arc<Network>,
    pool: Pool,
    cars: BTreeMap<Id, PlainCar>,
    riders: BTreeMap<Id, (RiderSlot, Request)>,
    /// Those of the last plan.
    stats: Stats,
}

struct PlainCar {
    slot: CarSlot,
    offer: Offer,
    stops: Stops,
}

impl Fixture {
    fn new(network: &Arc<Network>) -> Self {
        Self {
            network: network.clone(),
            pool: Pool::new(network.clone()),
            cars: BTreeMap::new(),
            riders: BTreeMap::new(),
            stats: Stats::default(),
        }
    }

    fn offer(&mut self, offer: Offer) {
        if let Ok(journey) = self.network.journey(offer.origin, offer.destination) {
            let slot = self.pool.add_car(Arc::new(Car::new(Arc::new(offer.clone()), journey)));
            self.cars.insert(offer.id.clone(), PlainCar { slot, offer, stops: Vec::new() });
        }
    }

    fn request(&mut self, request: Request) {
        if let Ok(journey) = self.network.journey(request.origin, request.destination) {
            let rider = Rider::new(Arc::new(request.clone()), journey);
            self.riders.insert(request.id.clone(), (self.pool.add_rider(rider), request));
        }
    }

    /// With no hold and no limit.
    fn plan(&mut self, terms: &Terms) -> Vec<Group> {
        let urgency = Urgency { publish_until: None, next_earliest_departure: Timestamp::MIN };
        self.stats = Stats::default();
        self.pool.plan(terms, urgency, usize::MAX, &mut self.stats).groups
    }

    fn request_of(&self, seat: &Seat) -> &Request {
        &self.pool.rider(seat.rider).request
    }

    /// The request, the offer and the score of each feasible pair.
    fn pairs_by_brute_force(&self, brute_force: &BruteForce) -> Vec<(Id, Id, Distance)> {
        let mut pairs = Vec::new();
        for (_, request) in self.riders.values() {
            for car in self.cars.values() {
                if let Some(fit) = brute_force.best_fit(&car.offer, &car.stops, request) {
                    pairs.push((request.id.clone(), car.offer.id.clone(), fit.score));
                }
            }
        }
        pairs
    }

    /// The count and the total cost of the best assignment of these pairs.
    fn optimum(&self, pairs: &[(Id, Id, Distance)], objective: Objective) -> (usize, i64) {
        /// It keeps each cost positive.
        const LONGER_THAN_ANY_TRIP: u64 = 1 << 30;
        let column = |offer: &Id| self.cars.keys().position(|id| id == offer).unwrap();
        let row = |(slot, request): &(RiderSlot, Request)| {
            let saved = if objective == Objective::MostSaved {
                self.pool.rider(*slot).direct().decimeters()
            } else {
                0
            };
            let own = pairs.iter().filter(|(id, ..)| *id == request.id);
            own.map(|(_, offer, score)| (column(offer), LONGER_THAN_ANY_TRIP + score.decimeters() - saved))
                .collect()
        };
        let (best, total) = best_assignments(&self.riders.values().map(row).collect::<Vec<_>>()).remove(0);
        (best.len(), total as i64 - (best.len() as u64 * LONGER_THAN_ANY_TRIP) as i64)
    }

    /// A group's stops as brute force takes them, having checked that each new rider may join.
    fn stops_of(&self, group: &Group) -> Stops {
        let car = &self.cars[&group.car.offer.id];
        let mut aboard = car.stops.clone();
        for seat in &group.seats {
            let rider = self.pool.rider(seat.rider);
            assert!(BruteForce::may_join(&car.offer, &aboard, &rider.request));
            let ride = group.car.ride_of(&rider.request.id);
            let mut request = Request::clone(&rider.request);
            if let Some(walk) = seat.pickup_walk {
                request.origin = group.car.place_of_stop(ride.pickup).point();
                request.earliest_pickup = request.earliest_pickup + walk.walking_time();
            }
            if seat.dropoff_walk.is_some() {
                request.destination = group.car.place_of_stop(ride.dropoff).point();
            }
            aboard.extend([request.clone(), request]);
        }
        let mut stops = aboard.clone();
        for request in aboard {
            let ride = group.car.ride_of(&request.id);
            stops[ride.pickup] = request.clone();
            stops[ride.dropoff] = request;
        }
        stops
    }

    /// Drives a group's car again by brute force, and then books it.
    fn check_and_commit(&mut self, group: Group, brute_force: &BruteForce) {
        let stops = self.stops_of(&group);
        let car = &self.cars[&group.car.offer.id];
        let departure = brute_force.earliest_departure(&car.offer, &stops).unwrap();
        let drive = brute_force.drive(&car.offer, &stops, departure).unwrap();
        let timetable = &group.timetable;
        assert_eq!(
            (timetable.departure, &timetable.stops, timetable.arrival),
            (departure, &drive.stop_times, drive.arrival)
        );
        let shares: Distance = group.seats.iter().map(|seat| seat.detour).sum();
        assert_eq!(shares, drive.length.beyond(brute_force.length(&car.offer, &car.stops).unwrap()));
        for seat in &group.seats {
            let request = self.request_of(seat).clone();
            assert!(request.allows_price(brute_force.terms.tariff.fare(seat.direct, seat.ride, seat.detour)));
            assert!(brute_force.allows_detour(&request, seat.detour));
            self.pool.remove_rider(self.riders.remove(&request.id).unwrap().0);
        }
        let car = self.cars.get_mut(&group.car.offer.id).unwrap();
        self.pool.remove_car(car.slot);
        car.slot = self.pool.add_car(Arc::new(group.car));
        car.stops = stops;
    }
}

#[derive(Clone, Debug)]
struct TermsSpec {
    rules: Rules,
    traffic: TrafficSpec,
}

impl TermsSpec {
    fn build(&self, network: &Network, now: Timestamp) -> Terms {
        self.rules.terms(self.traffic.pace(network), now)
    }
}

prop_compose! {
    fn any_terms()(
        rate in select(&[100.0, 37.5, 0.0][..]),
        fare in select(&[Fare::Detour, Fare::Detour, Fare::Posted][..]),
        objective in select(&[Objective::LeastDetour, Objective::MostSaved][..]),
        stop_seconds in select(&[0, 20, 200][..]),
        traffic in any_traffic(),
    ) -> TermsSpec {
        let rules = Rules {
            fractional_rate_cents_per_km: Some(rate),
            fare,
            objective,
            max_detour_share: 1.5,
            stop_time: std::time::Duration::from_secs(stop_seconds),
            ..Rules::default()
        };
        TermsSpec { rules, traffic }
    }
}
