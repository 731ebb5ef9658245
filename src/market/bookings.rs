//! Puts riders into cars and takes them out again, and tells everyone concerned.

use std::sync::Arc;

use rayon::prelude::*;

use super::Market;
use super::apply::EventTime;
use super::itinerary::{Booking, Itinerary, assignment_id};
use super::lifecycle::{OfferState, RequestState};
use crate::matching::{Car, Group, Plan, Seat};
use crate::model::{Assignment, Id, Offer, RemovalReason, Timestamp, WithdrawalCause};

/// A car and its first rider are fetched into the cache this many groups before they are booked.
const LOOK_AHEAD: usize = 4;

/// All that booking a group comes to. It is worked out before anything changes, so all cores can share the work.
struct Draft {
    offer_id: Id,
    new_riders: Vec<Id>,
    /// For the new riders, and anyone whose times move.
    #[expect(clippy::vec_box, reason = "outcomes are boxed, and here all cores can do the boxing")]
    assignments: Vec<Box<Assignment>>,
    state: OfferState,
    /// None if it is full.
    car: Option<Arc<Car>>,
}

impl Market {
    /// Books every match of a plan.
    pub(super) fn commit(&mut self, plan: Plan, now: Timestamp) {
        for (request_id, evidence) in plan.evidence {
            self.trips.requests.edit(&request_id).evidence = evidence;
        }

        let mut first_numbers = Vec::with_capacity(plan.groups.len());
        for group in &plan.groups {
            first_numbers.push(self.matches_made + 1);
            self.matches_made += group.seats.len() as u64;
        }
        let slots: Vec<_> = plan.groups.iter().map(|group| (group.car_slot, group.seats[0].rider)).collect();
        let numbered = plan.groups.into_par_iter().zip(first_numbers).with_min_len(128);
        let drafts: Vec<_> =
            numbered.map(|(group, first_number)| self.draft(group, first_number, now)).collect();
        self.trips.reserve_bookings(drafts.len());
        for (at, draft) in drafts.into_iter().enumerate() {
            if let Some(&(car, rider)) = slots.get(at + LOOK_AHEAD) {
                self.trips.pool.prefetch(car, rider);
            }
            self.book(draft);
        }
    }

    /// The group's matches are numbered from `first_number` on.
    fn draft(&self, group: Group, first_number: u64, now: Timestamp) -> Draft {
        let offer = &group.car.offer;
        let no_riders = Itinerary::default();
        let before = self.trips.offer(&offer.id).state().itinerary().unwrap_or(&no_riders);
        let seats = group.seats.iter().zip(first_number..);
        let bookings: Vec<_> = seats.map(|(seat, number)| self.new_booking(seat, number, offer)).collect();
        let new_riders = bookings.iter().map(|booking| booking.request.id.clone()).collect();
        let mut after = Box::new(before.clone());
        after.add(&group, bookings);
        let assignments = updates(offer, before, &after, now).map(Box::new).collect();
        let offer_id = offer.id.clone();
        let (state, car) = match group.car.free_seats {
            0 => (OfferState::Closed(after, RemovalReason::Matched), None),
            _ => (OfferState::Sharing(after), Some(Arc::new(group.car))),
        };
        Draft { offer_id, new_riders, assignments, state, car }
    }

    fn book(&mut self, Draft { offer_id, new_riders, assignments, state, car }: Draft) {
        for request_id in &new_riders {
            self.trips.move_request(request_id, RequestState::Booked(offer_id.clone()), None);
        }
        for assignment in assignments {
            self.outbox.assigned(assignment);
        }
        self.move_offer_and_notify(&offer_id, state, car);
    }

    fn new_booking(&self, seat: &Seat, number: u64, offer: &Offer) -> Booking {
        let request = self.trips.pool.rider(seat.rider).request.clone();
        Booking {
            id: assignment_id(&self.rules.region, number, &request, offer),
            request,
            ride: seat.ride,
            detour: seat.detour,
            price: self.rules.tariff().fare(seat.direct, seat.ride, seat.detour),
        }
    }

    /// Takes one rider out of their car, and frees the seat if there is still time to fill it. The caller
    /// gives the request its next state.
    pub(super) fn withdraw(&mut self, request_id: &Id, cause: WithdrawalCause, event_time: EventTime) {
        let (offer, before) = self.trips.car_of(request_id);
        let offer = offer.clone();
        let before = before.clone();
        let mut after = before.clone();
        after.remove(request_id);
        self.shorten(&mut after, &offer, event_time.now);
        self.outbox.withdrawn(before.assignment(request_id, &offer), cause, after.stops.clone());
        self.tell_updates(&offer, &before, &after, event_time.as_of());
        self.settle_offer(&offer, after, before.departure <= event_time.now, event_time.now);
    }

    /// Gives the riders who remain after a withdrawal the times of the shorter route. Their times stay as
    /// promised if it is too late to tell them, or if the car would reach one of them too early.
    fn shorten(&self, itinerary: &mut Itinerary, offer: &Arc<Offer>, now: Timestamp) {
        let terms = self.terms(now);
        let can_be_told = now < itinerary.departure && terms.earliest_departure <= itinerary.departure;
        if itinerary.bookings.is_empty() || !can_be_told {
            return;
        }
        let Some(car) = self.route_car(offer, itinerary) else { return };
        if let Some(timetable) = car.earliest_timetable(&terms) {
            itinerary.set_times(&timetable);
        } else if itinerary.is_late(offer) {
            // No departure keeps every promise, but the shorter route is at least less late.
            itinerary.set_times(&car.drive(itinerary.departure, &terms));
        }
    }

    /// Sends the [`updates`] that a change of itinerary calls for.
    pub(super) fn tell_updates(
        &mut self,
        offer: &Offer,
        before: &Itinerary,
        after: &Itinerary,
        now: Timestamp,
    ) {
        for assignment in updates(offer, before, after, now) {
            self.outbox.assigned(Box::new(assignment));
        }
    }

    /// Gives an offer that had riders the state that suits its new itinerary, which may be empty.
    pub(super) fn settle_offer(
        &mut self,
        offer: &Arc<Offer>,
        itinerary: Itinerary,
        has_left: bool,
        now: Timestamp,
    ) {
        let state = self.trips.offer(&offer.id).state();
        let told_departure = state.itinerary().expect("the offer had riders").departure;
        let is_empty = itinerary.bookings.is_empty();
        let is_full = itinerary.free_seats(offer) == 0;
        // A driver who is alone again may leave as late as they offered to.
        let last_departure = if is_empty { offer.last_departure() } else { itinerary.departure };
        let can_be_told = last_departure >= self.earliest_departure(now);

        // A removed driver stays removed if they have left, are full, or cannot be given notice. One who was
        // removed for lack of notice returns only if they may now leave later than they were told. An available
        // driver is removed once they are full or have left.
        let removal = match state.removal() {
            Some(reason) if has_left || is_full || !can_be_told => Some(reason),
            Some(RemovalReason::Departed) if last_departure <= told_departure => {
                Some(RemovalReason::Departed)
            }
            None if is_full => Some(RemovalReason::Matched),
            None if has_left => Some(RemovalReason::Departed),
            _ => None,
        };
        let car = if removal.is_none() { self.route_car(offer, &itinerary) } else { None };
        let next = match removal {
            None if is_empty => OfferState::Open,
            None => OfferState::Sharing(Box::new(itinerary)),
            Some(reason) if is_empty && has_left => OfferState::Left(reason),
            Some(reason) if is_empty => OfferState::Removed(reason),
            Some(reason) => OfferState::Closed(Box::new(itinerary), reason),
        };
        self.move_offer_and_notify(&offer.id, next, car.map(Arc::new));
    }

    /// The offer's car with the itinerary's stops. None if a new map has no route for it.
    pub(super) fn route_car(&self, offer: &Arc<Offer>, itinerary: &Itinerary) -> Option<Car> {
        let journey = self.network.journey(offer.origin, offer.destination).ok()?;
        itinerary.route(&Car::new(offer.clone(), journey), &self.network)
    }
}

/// An assignment for each rider who is new in `after` or whose promise has moved, unless their ride was done
/// by `now`.
fn updates(
    offer: &Offer,
    before: &Itinerary,
    after: &Itinerary,
    now: Timestamp,
) -> impl Iterator<Item = Assignment> {
    after.riders().filter_map(move |request_id| {
        let was_booked = before.booking(request_id).is_some();
        if was_booked {
            let is_done = before.dropoff(request_id).time <= now;
            if is_done || before.promise(request_id) == after.promise(request_id) {
                return None;
            }
        }
        Some(Assignment { moved: was_booked, ..after.assignment(request_id, offer) })
    })
}
