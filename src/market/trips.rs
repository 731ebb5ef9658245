//! Every trip that a market remembers, in its state.
//!
//! A state changes only through this module. It asserts that the transition is allowed, and it updates
//! the two things that follow from the states: the pool, which holds the trips that can be matched, and
//! the index of assignment ids.

use std::sync::Arc;

use foldhash::HashMap;

use super::apply::empty_cars;
use super::itinerary::Itinerary;
use super::ledger::Ledger;
use super::lifecycle::{OfferState, RequestState};
use super::versions::Versions;
use crate::matching::{Car, CarSlot, Evidence, FreeCar, Pool, Rider, RiderSlot};
use crate::model::{Id, Offer, Request, Timestamp};
use crate::roads::{Journey, Network};

/// A request that has declined this many offers is offered no more. This bounds the size of its record.
pub(super) const MAX_DECLINES: usize = 100;

pub(super) struct OfferEntry {
    pub versions: Versions<Offer>,
    state: OfferState,
    /// An offer that takes riders is in the pool, unless a new map has no route for it.
    slot: Option<CarSlot>,
}

impl OfferEntry {
    pub fn new(versions: Versions<Offer>, state: OfferState) -> Self {
        Self { versions, state, slot: None }
    }

    pub fn state(&self) -> &OfferState {
        &self.state
    }

    /// The version in force, which must not be a cancellation.
    pub fn offer(&self) -> &Arc<Offer> {
        self.versions.current.as_ref().expect("a cancelled offer has no riders and takes none")
    }

    /// If it takes riders, the last time at which its driver could be told to leave.
    pub fn last_departure(&self) -> Option<Timestamp> {
        match &self.state {
            OfferState::Open => Some(self.offer().last_departure()),
            OfferState::Sharing(itinerary) => Some(itinerary.departure),
            _ => None,
        }
    }

    /// A copy of the offer's car, if it is in the pool.
    pub fn free_car(&self, pool: &Pool) -> Option<FreeCar> {
        Some(FreeCar { car: pool.car(self.slot?).clone(), last_departure: self.last_departure()? })
    }
}

pub(super) struct RequestEntry {
    pub versions: Versions<Request>,
    /// Offers that are not to be paired with this request again.
    pub declined: Vec<Id>,
    pub evidence: Evidence,
    state: RequestState,
    /// A waiting request is in the pool, unless a new map has no route for it or it has declined too
    /// often. It then only waits to expire, so that it ends with a reason like any other.
    slot: Option<RiderSlot>,
}

impl RequestEntry {
    pub fn new(versions: Versions<Request>, state: RequestState) -> Self {
        Self { versions, declined: Vec::new(), evidence: Evidence::default(), state, slot: None }
    }

    pub fn state(&self) -> &RequestState {
        &self.state
    }

    /// The version in force, which must not be a cancellation.
    pub fn request(&self) -> &Arc<Request> {
        self.versions.current.as_ref().expect("a cancelled request does not wait")
    }

    fn enter_pool(&mut self, pool: &mut Pool, journey: Option<Journey>) {
        let Some(journey) = journey else { return };
        assert_eq!(self.state, RequestState::Waiting, "only a waiting request is matched");
        if self.declined.len() < MAX_DECLINES {
            let mut rider = Rider::new(self.request().clone(), journey);
            rider.declined = self.declined.clone();
            rider.evidence = self.evidence;
            self.slot = Some(pool.add_rider(rider));
        }
    }
}

pub(super) struct Trips {
    pub offers: Ledger<OfferEntry>,
    pub requests: Ledger<RequestEntry>,
    pub pool: Pool,
    request_of_assignment: HashMap<Id, Id>,
    /// How many entries of both ledgers are unheard.
    unheard: usize,
}

impl Trips {
    pub fn new(network: Arc<Network>) -> Self {
        Self {
            offers: Ledger::default(),
            requests: Ledger::default(),
            pool: Pool::new(network),
            request_of_assignment: HashMap::default(),
            unheard: 0,
        }
    }

    /// How many trips are remembered. Cancellations whose trips have not arrived do not count.
    pub fn remembered(&self) -> usize {
        self.offers.len() + self.requests.len() - self.unheard
    }

    pub fn unheard(&self) -> usize {
        self.unheard
    }

    /// The offer must be known.
    pub fn offer(&self, id: &Id) -> &OfferEntry {
        self.offers.get(id).expect("the offer is known")
    }

    /// The request must be known.
    pub fn request(&self, id: &Id) -> &RequestEntry {
        self.requests.get(id).expect("the request is known")
    }

    pub fn request_of_assignment(&self, assignment_id: &Id) -> Option<&Id> {
        self.request_of_assignment.get(assignment_id)
    }

    /// The offer and the itinerary in which a request is booked. The request must be.
    pub fn car_of(&self, request_id: &Id) -> (&Arc<Offer>, &Itinerary) {
        let RequestState::Booked(offer_id) = self.request(request_id).state() else {
            panic!("the request is booked");
        };
        let entry = self.offer(offer_id);
        (entry.offer(), entry.state.itinerary().expect("a booked request is in its offer's itinerary"))
    }

    /// Makes room for so many more bookings.
    pub fn reserve_bookings(&mut self, additional: usize) {
        self.request_of_assignment.reserve(additional);
    }

    /// `car` goes into the pool.
    pub fn add_offer(&mut self, id: Id, mut entry: OfferEntry, car: Option<Arc<Car>>) {
        self.unheard += usize::from(entry.state == OfferState::Unheard);
        index_bookings(&mut self.request_of_assignment, &entry.state);
        entry.slot = car.map(|car| self.pool.add_car(car));
        self.offers.insert(id, entry);
    }

    /// With a journey, the request goes into the pool.
    pub fn add_request(&mut self, id: Id, mut entry: RequestEntry, journey: Option<Journey>) {
        self.unheard += usize::from(entry.state == RequestState::Unheard);
        entry.enter_pool(&mut self.pool, journey);
        self.requests.insert(id, entry);
    }

    /// Changes an offer's state, and returns the previous one. `car` replaces what the pool had of it.
    pub fn move_offer(&mut self, id: &Id, next: OfferState, car: Option<Arc<Car>>) -> OfferState {
        let entry = self.offers.edit(id);
        assert!(entry.state.may_become(&next), "an offer makes only the transitions of its lifecycle");
        assert!(car.is_none() || next.takes_riders(), "only an offer that takes riders is matched");
        if let Some(slot) = entry.slot {
            self.pool.remove_car(slot);
        }
        entry.slot = car.map(|car| self.pool.add_car(car));
        self.unheard -= usize::from(entry.state == OfferState::Unheard);
        unindex_bookings(&mut self.request_of_assignment, &entry.state);
        index_bookings(&mut self.request_of_assignment, &next);
        std::mem::replace(&mut entry.state, next)
    }

    /// Changes a request's state. With a journey, it goes into the pool anew.
    pub fn move_request(&mut self, id: &Id, next: RequestState, journey: Option<Journey>) {
        let entry = self.requests.edit(id);
        assert!(entry.state.may_become(&next), "a request makes only the transitions of its lifecycle");
        if let Some(slot) = entry.slot.take() {
            self.pool.remove_rider(slot);
        }
        self.unheard -= usize::from(entry.state == RequestState::Unheard);
        entry.state = next;
        entry.enter_pool(&mut self.pool, journey);
    }

    /// Drops an offer that takes no riders. The requests that it carried become final.
    pub fn forget_offer(&mut self, id: &Id) {
        let entry = self.offers.remove(id);
        assert!(!entry.state.takes_riders(), "an offer ends before it is forgotten");
        self.unheard -= usize::from(entry.state == OfferState::Unheard);
        unindex_bookings(&mut self.request_of_assignment, &entry.state);
        if let Some(itinerary) = entry.state.itinerary() {
            for request_id in itinerary.riders() {
                self.move_request(request_id, RequestState::PastPickup, None);
            }
        }
    }

    /// Drops a request that neither waits nor has a booking.
    pub fn forget_request(&mut self, id: &Id) {
        let entry = self.requests.remove(id);
        assert!(entry.state.is_over(), "a request ends before it is forgotten");
        self.unheard -= usize::from(entry.state == RequestState::Unheard);
    }

    /// Builds the pool anew, with every trip that can be matched routed on `network`.
    pub fn place_on(&mut self, network: Arc<Network>) {
        self.pool = Pool::new(network.clone());
        let unrouted = self.place_offers(&network) + self.place_requests(&network);
        if unrouted > 0 {
            tracing::warn!("{unrouted} waiting trips have no route on this map; they stay until they expire");
        }
    }

    /// Returns how many have no route.
    fn place_offers(&mut self, network: &Network) -> usize {
        let open: Vec<_> =
            self.offers.values_mut_untracked().filter(|entry| entry.state.takes_riders()).collect();
        let offers: Vec<_> = open.iter().map(|entry| entry.offer()).collect();
        let cars = empty_cars(network, &offers);
        let mut unrouted = 0;
        for (entry, empty) in open.into_iter().zip(cars) {
            let mut car = empty.ok();
            if let Some(itinerary) = entry.state.itinerary() {
                car = car.and_then(|empty| itinerary.route(&empty, network)).map(Arc::new);
            }
            unrouted += usize::from(car.is_none());
            entry.slot = car.map(|car| self.pool.add_car(car));
        }
        unrouted
    }

    /// Returns how many have no route.
    fn place_requests(&mut self, network: &Network) -> usize {
        let waiting: Vec<_> = self
            .requests
            .values_mut_untracked()
            .filter(|entry| entry.state == RequestState::Waiting)
            .collect();
        let ends: Vec<_> = waiting.iter().map(|entry| entry.request().ends()).collect();
        let mut unrouted = 0;
        for (entry, journey) in waiting.into_iter().zip(network.journeys(&ends)) {
            unrouted += usize::from(journey.is_err());
            entry.slot = None;
            entry.enter_pool(&mut self.pool, journey.ok());
        }
        unrouted
    }
}

fn index_bookings(request_of_assignment: &mut HashMap<Id, Id>, state: &OfferState) {
    let Some(itinerary) = state.itinerary() else { return };
    for booking in &itinerary.bookings {
        request_of_assignment.insert(booking.id.clone(), booking.request.id.clone());
    }
}

fn unindex_bookings(request_of_assignment: &mut HashMap<Id, Id>, state: &OfferState) {
    let Some(itinerary) = state.itinerary() else { return };
    for booking in &itinerary.bookings {
        request_of_assignment.remove(&booking.id);
    }
}
