//! Searches that book nothing: which cars fit one rider, and what keeps the rider from the others.
//!
//! They run on a copy of the waiting cars with indexes of its own, so that they share nothing with a window.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::fleet::Fleet;
use super::index::Occupancy;
use super::insertion::Inserter;
use super::rider::{Goal, Measure};
use super::search::{Pair, SearchContext};
use super::{Car, CarSlot, MeetingPoints, Rider, Terms};
use crate::cpu::Vectors;
use crate::model::{Allowance, Cents, Distance, Id, Timestamp};
use crate::roads::{Network, Pace};

/// Indexes are updated for a search, and otherwise only so that removed cars do not pile up. That is once more
/// cars have been removed than this, and than are left.
const MAX_REMOVED_CARS: usize = 4096;

/// A car that takes riders.
#[derive(Clone, Debug)]
pub(crate) struct FreeCar {
    pub car: Arc<Car>,
    /// For a car with riders, this is the departure that its driver has been told.
    pub last_departure: Timestamp,
}

/// How one car would take the rider.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RideOption {
    pub departure: Timestamp,
    pub pickup: Timestamp,
    pub dropoff: Timestamp,
    pub price: Cents,
    pub pickup_walk: Distance,
    pub dropoff_walk: Distance,
}

pub(crate) struct Fits {
    pub drivers: usize,
    /// Those with the least detour and walking, best first.
    pub best: Vec<RideOption>,
}

/// A rule, other than one of time, that keeps a rider out of a car.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obstacle {
    Price,
    /// The detour is over `max_detour_share`.
    Detour,
    Tags,
    Seats,
    Declined,
    Avoids,
    SameUser,
}

/// The drivers who would fit but for the same obstacles.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct NearMiss {
    pub obstacles: Vec<Obstacle>,
    pub drivers: usize,
    /// Only if price is among the obstacles.
    pub lowest_price: Option<Cents>,
    /// The tags that the rider requires and some of these drivers lack.
    pub drivers_lack: BTreeSet<Id>,
    /// The tags that some of these drivers require and the rider lacks.
    pub rider_lacks: BTreeSet<Id>,
}

pub(crate) struct FleetCopy {
    network: Arc<Network>,
    pace: Pace,
    fleet: Fleet,
    /// An `IndexMap` keeps only positions in its hash table, which is therefore cheap to grow.
    by_offer: IndexMap<Id, CopiedCar, RandomState>,
    has_unindexed_changes: bool,
    /// Since the indexes were last updated.
    removed_cars: usize,
}

struct CopiedCar {
    slot: CarSlot,
    last_departure: Timestamp,
}

impl FleetCopy {
    pub fn new(network: Arc<Network>, pace: Pace) -> Self {
        Self {
            network,
            pace,
            fleet: Fleet::default(),
            by_offer: IndexMap::default(),
            has_unindexed_changes: false,
            removed_cars: 0,
        }
    }

    pub fn drivers(&self) -> usize {
        self.by_offer.len()
    }

    pub fn pace(&self) -> &Pace {
        &self.pace
    }

    /// Each offer comes with its car as it is now, or with none if it takes no riders.
    pub fn update(&mut self, pace: &Pace, changes: &[(Id, Option<FreeCar>)]) {
        if self.pace != *pace {
            self.pace = pace.clone();
            self.fleet.drop_indexes(Occupancy::Empty);
            self.fleet.drop_indexes(Occupancy::Shared);
            self.has_unindexed_changes = true;
        }
        for (offer_id, free) in changes {
            let replaced = match free.clone() {
                Some(FreeCar { car, last_departure }) => {
                    let slot = self.fleet.add(car);
                    self.by_offer.insert(offer_id.clone(), CopiedCar { slot, last_departure })
                }
                None => self.by_offer.swap_remove(offer_id),
            };
            if let Some(old) = replaced {
                self.fleet.remove(old.slot);
                self.removed_cars += 1;
            }
        }
        self.has_unindexed_changes |= !changes.is_empty();
        if self.removed_cars > MAX_REMOVED_CARS.max(self.drivers()) {
            self.update_indexes();
        }
    }

    fn update_indexes(&mut self) {
        if std::mem::take(&mut self.has_unindexed_changes) {
            self.removed_cars = 0;
            self.fleet.update_indexes(&self.network, &self.pace);
        }
    }

    /// `terms` must have this copy's pace.
    pub fn inquiry<'i>(&'i mut self, mut rider: Rider, terms: &'i Terms) -> Inquiry<'i> {
        self.update_indexes();
        let max_walk = rider.request.walk_limit(terms.max_walk);
        if max_walk > Distance::ZERO {
            let points = MeetingPoints::new(&self.network, &rider.request, &rider.journey, max_walk);
            rider.meeting_points = Some(Box::new(points));
        }
        Inquiry { copy: self, rider, terms }
    }
}

/// Questions about one rider.
pub(crate) struct Inquiry<'i> {
    copy: &'i FleetCopy,
    rider: Rider,
    terms: &'i Terms,
}

impl Inquiry<'_> {
    /// The drivers who could take the rider, with the options of up to `most` of them.
    pub fn fits(&self, most: usize) -> Fits {
        self.fits_of(&self.rider, most)
    }

    /// The same for other pickup times.
    pub fn fits_between(&self, earliest_pickup: Timestamp, latest_pickup: Timestamp, most: usize) -> Fits {
        let mut rider = self.rider.clone();
        let request = Arc::make_mut(&mut rider.request);
        request.earliest_pickup = earliest_pickup;
        request.latest_pickup = latest_pickup;
        self.fits_of(&rider, most)
    }

    fn fits_of(&self, rider: &Rider, most: usize) -> Fits {
        let mut pairs = self.pairs(rider, rider.seat_goal(self.terms));
        let drivers = pairs.len();
        let by_rank = |one: &Pair, other: &Pair| {
            one.score_dm
                .cmp(&other.score_dm)
                .then_with(|| self.car(one).offer.id.cmp(&self.car(other).offer.id))
        };
        if drivers > most {
            pairs.select_nth_unstable_by(most, by_rank);
            pairs.truncate(most);
        }
        pairs.sort_unstable_by(by_rank);
        let mut inserter = Inserter::new(&self.copy.network);
        let best = pairs.iter().map(|pair| self.option(&mut inserter, rider, self.car(pair))).collect();
        Fits { drivers, best }
    }

    fn car(&self, pair: &Pair) -> &Car {
        &self.copy.fleet.cars[pair.car]
    }

    fn pairs(&self, rider: &Rider, goal: Goal) -> Vec<Pair> {
        let FleetCopy { network, fleet, by_offer, .. } = self.copy;
        let context =
            SearchContext { network, cars: &fleet.cars, terms: self.terms, vectors: Vectors::best() };
        let mut found =
            context.search_each(&[rider], |searcher, rider| searcher.search(rider, goal, &fleet.indexes));
        let mut pairs = found.remove(0).pairs;
        // A window first removes the cars whose riders have been told of a departure that is too near.
        pairs.retain(|pair| {
            let car = self.car(pair);
            !car.is_shared() || by_offer[&car.offer.id].last_departure >= self.terms.earliest_departure
        });
        pairs
    }

    fn option(&self, inserter: &mut Inserter, rider: &Rider, before: &Car) -> RideOption {
        const WAS_FEASIBLE: &str = "the search found this pair feasible on the same terms";
        let terms = self.terms;
        let insertion =
            inserter.best_insertion(before, rider, rider.seat_goal(terms), terms).expect(WAS_FEASIBLE);
        let car = inserter.insert(before, rider, insertion);
        let timetable = car.earliest_timetable(terms).expect(WAS_FEASIBLE);
        let ride = car.passengers.last().expect("the rider has just been added").ride;
        let detour = car.length().beyond(before.length());
        RideOption {
            departure: timetable.departure,
            pickup: timetable.stops[ride.pickup],
            dropoff: timetable.stops[ride.dropoff],
            price: terms.tariff.fare(rider.direct(), ride.direct.distance(), detour),
            pickup_walk: rider.pickups()[insertion.pickup.point].walk,
            dropoff_walk: rider.dropoffs()[insertion.dropoff.point].walk,
        }
    }

    /// The drivers whose times and route suit the rider but who do not fit, those with the fewest obstacles first.
    pub fn near_misses(&self) -> Vec<NearMiss> {
        let tariff = self.terms.tariff;
        let rider = &self.rider;
        let mut anyone = rider.clone();
        anyone.suits_every_car = true;
        let within = |allowance| self.pairs(&anyone, Goal { allowance, measure: Measure::PaidLength });
        let cars_within = |allowance| within(allowance).iter().map(|pair| pair.car).collect::<HashSet<_>>();
        let within_own_limits = cars_within(rider.allowance(self.terms));
        let at_any_price = cars_within(tariff.allowance_at(&rider.request, rider.direct(), None));

        let mut misses = BTreeMap::<Vec<Obstacle>, NearMiss>::new();
        for pair in within(Allowance { max_ride_and_detour: Distance::MAX, max_detour: Distance::MAX }) {
            let car = self.car(&pair);
            let price = tariff.fare(rider.direct(), rider.least_ride().distance(), pair.score());
            let is_too_dear = !within_own_limits.contains(&pair.car) && !rider.request.allows_price(price);
            let mut obstacles = self.personal_obstacles(car);
            obstacles.extend(is_too_dear.then_some(Obstacle::Price));
            obstacles.extend((!at_any_price.contains(&pair.car)).then_some(Obstacle::Detour));
            obstacles.sort_unstable();
            if obstacles.is_empty() {
                continue;
            }
            let miss =
                misses.entry(obstacles.clone()).or_insert(NearMiss { obstacles, ..NearMiss::default() });
            miss.drivers += 1;
            if is_too_dear {
                miss.lowest_price = Some(miss.lowest_price.map_or(price, |lowest| lowest.min(price)));
            }
            let driver = &car.offer.traveller;
            miss.drivers_lack.extend(lacking(&rider.request.traveller.requires, &driver.tags).cloned());
            miss.rider_lacks.extend(lacking(&driver.requires, &rider.request.traveller.tags).cloned());
        }
        let mut misses: Vec<_> = misses.into_values().collect();
        misses.sort_by_key(|miss| miss.obstacles.len());
        misses
    }

    /// The rules that [`Rider::suits`] tests all at once.
    fn personal_obstacles(&self, car: &Car) -> Vec<Obstacle> {
        let request = &self.rider.request;
        let rider = &request.traveller;
        let driver = &car.offer.traveller;
        let mut missing_tags =
            lacking(&rider.requires, &driver.tags).chain(lacking(&driver.requires, &rider.tags));
        let mut in_the_car =
            car.passengers.iter().map(|passenger| &passenger.request.traveller).chain([driver]);
        let rules = [
            (Obstacle::Tags, missing_tags.next().is_some()),
            (Obstacle::Seats, request.seats > car.free_seats),
            (Obstacle::Declined, self.rider.declined.contains(&car.offer.id)),
            (Obstacle::Avoids, in_the_car.any(|other| !rider.may_share_with(other))),
            (Obstacle::SameUser, rider.user_id.is_some() && rider.user_id == driver.user_id),
        ];
        rules.into_iter().filter_map(|(obstacle, is_broken)| is_broken.then_some(obstacle)).collect()
    }
}

fn lacking<'t>(required: &'t [Id], tags: &'t [Id]) -> impl Iterator<Item = &'t Id> {
    required.iter().filter(|tag| !tags.contains(tag))
}
