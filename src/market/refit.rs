//! Decides whether bookings survive a change to one of their trips, and with which times and prices.
//!
//! A booking survives if it still meets the rules, with its stops in the same order and at a price no
//! higher. Only what the change touched is tested again. So a ride that traffic has made late is not lost
//! because someone adds a tag.

use std::sync::Arc;

use super::Market;
use super::apply::EventTime;
use super::itinerary::{Booking, Itinerary, new_stop, point_asked_for, walk_that_counts};
use crate::matching::{Car, Claim, Terms, TimeWindow, Timetable, is_worth_driving, share_detour};
use crate::model::{Distance, Offer, Request, Stop, StopKind, Timestamp};
use crate::roads::Journey;

pub(super) struct Refit<'m> {
    market: &'m Market,
    terms: Terms,
    /// When the change was sent.
    as_of: Timestamp,
}

impl Market {
    pub(super) fn refit(&self, itinerary: &Itinerary, event_time: EventTime) -> Refit<'_> {
        let now = event_time.now;
        let terms =
            if itinerary.departure < now { self.terms_with_past_traffic(now) } else { self.terms(now) };
        Refit { market: self, terms, as_of: event_time.as_of() }
    }
}

impl Refit<'_> {
    /// The itinerary of the riders who still fit, once the `previous` offer has become that of the `empty`
    /// car. If not all do, those who booked first are kept first.
    pub fn with_changed_offer(&self, before: &Itinerary, previous: &Offer, empty: &Car) -> Itinerary {
        if let Some(everyone) = self.fit_to_offer(before.clone(), previous, empty) {
            return everyone;
        }
        let mut candidates: Vec<_> = before.riders().collect();
        // A late driver's riders go by their pickups, so that none is lost to save another's window.
        let has_seats_for_all = before.seats_taken() <= empty.offer.seats;
        if has_seats_for_all && empty.offer.departure > before.departure {
            candidates.sort_by_key(|&id| before.pickup(id).time);
        }
        let mut kept = Itinerary::default();
        for candidate in candidates {
            let mut trial = before.clone();
            for other in before.riders().filter(|&id| id != candidate && kept.booking(id).is_none()) {
                trial.remove(other);
            }
            if let Some(fitted) = self.fit_to_offer(trial, previous, empty) {
                kept = fitted;
            }
        }
        kept
    }

    fn fit_to_offer(&self, mut itinerary: Itinerary, previous: &Offer, empty: &Car) -> Option<Itinerary> {
        let offer = &*empty.offer;
        let mut travellers = itinerary.bookings.iter().map(|booking| &booking.request.traveller);
        if itinerary.seats_taken() > offer.seats
            || !travellers.all(|rider| rider.may_travel_with(&offer.traveller))
        {
            return None;
        }
        let has_same_ends = offer.ends() == previous.ends();
        let allows_departure = TimeWindow::of_departure(offer).contains(itinerary.departure);
        let allows_arrival =
            is_met_or_no_tighter(offer.latest_arrival, previous.latest_arrival, itinerary.arrival);
        let keeps_times = has_same_ends && allows_departure && allows_arrival;
        if keeps_times && offer.max_detour == previous.max_detour {
            return Some(itinerary);
        }

        let car = itinerary.route(empty, &self.market.network)?;
        if !car.is_within_detour_limit() {
            return None;
        }
        if !has_same_ends {
            self.share_out_detour(&mut itinerary, car.detour())?;
        }
        if !keeps_times {
            let is_running_late = has_same_ends && offer.departure > itinerary.departure;
            let mut timetable = self.timetable_for_driver(&car, itinerary.departure);
            if timetable.is_none() && is_running_late {
                timetable = self.late_timetable(&car, previous);
            }
            itinerary.set_times(&timetable?);
        }
        Some(itinerary)
    }

    /// Shares the car's new `detour` among its riders. None if some price would have to rise.
    fn share_out_detour(&self, itinerary: &mut Itinerary, detour: Distance) -> Option<()> {
        let tariff = self.terms.tariff;
        let claim = |booking: &Booking| {
            let request = &booking.request;
            let direct =
                self.market.network.journey(request.origin, request.destination).ok()?.cost.distance();
            // The detour may grow as far as the rules allow at the price that was told. A posted fare does
            // not depend on it at all.
            let allowance =
                tariff.allowance_at(request, direct, tariff.posted.is_none().then_some(booking.price));
            let at_same_price = allowance.detour_after(booking.ride).unwrap_or_default();
            Some(Claim { trip: direct, limit: booking.detour.max(at_same_price) })
        };
        let claims: Vec<_> = itinerary.bookings.iter().map(claim).collect::<Option<_>>()?;
        let shares = share_detour(detour, &claims)?;
        for (booking, share) in itinerary.bookings.iter_mut().zip(shares) {
            booking.detour = share;
            if tariff.posted.is_none() {
                booking.price = booking.price.min(tariff.price(booking.ride + share));
            }
        }
        Some(())
    }

    /// A timetable that keeps every limit, for a driver who has changed their own trip and so needs no notice.
    fn timetable_for_driver(&self, car: &Car, told_departure: Timestamp) -> Option<Timetable> {
        let offered = TimeWindow::of_departure(&car.offer);
        let allowed = if told_departure <= self.as_of && offered.contains(told_departure) {
            // The car has left, and the driver does not say otherwise.
            TimeWindow::at(told_departure)
        } else {
            TimeWindow::starting(self.as_of.min(offered.latest))
        };
        car.timetable_nearest(told_departure, allowed, &self.terms)
    }

    /// The timetable of a driver who leaves late, if it meets every rider's latest pickup. Being late is
    /// the driver's own choice, so their latest arrival counts only if they have just made it earlier.
    fn late_timetable(&self, car: &Car, previous: &Offer) -> Option<Timetable> {
        let offer = &car.offer;
        let departure = self.as_of.clamp(offer.departure, offer.last_departure());
        let timetable = car.drive(departure, &self.terms);
        let allows_arrival =
            is_met_or_no_tighter(offer.latest_arrival, previous.latest_arrival, timetable.arrival);
        (allows_arrival && car.meets_pickup_windows(&timetable)).then_some(timetable)
    }

    /// The itinerary with a rider's changed request, if their booking still fits.
    pub fn with_changed_request(
        &self,
        before: &Itinerary,
        offer: &Arc<Offer>,
        request: &Arc<Request>,
        journey: &Journey,
    ) -> Option<Itinerary> {
        let mut after = before.clone();
        let position =
            before.riders().position(|id| *id == request.id).expect("the rider is booked in this car");
        let previous = std::mem::replace(&mut after.bookings[position].request, request.clone());
        let mut fellow_riders = before.bookings.iter().filter(|booking| booking.request.id != request.id);
        if after.seats_taken() > offer.seats
            || !request.traveller.may_travel_with(&offer.traveller)
            || !fellow_riders.all(|booking| request.traveller.may_share_with(&booking.request.traveller))
        {
            return None;
        }
        let pickup = before.pickup(&request.id);
        let longest_walk = walk_that_counts(pickup).max(walk_that_counts(before.dropoff(&request.id)));
        let max_walk = request.walk_limit(self.terms.max_walk);
        if request.max_walk != previous.max_walk && longest_walk > max_walk {
            return None;
        }
        let has_same_ends = request.ends() == previous.ends();
        let window = TimeWindow::of_pickup(request, walk_that_counts(pickup));
        let allows_pickup = window.earliest <= pickup.time
            && is_met_or_no_tighter(window.latest, previous.latest_pickup, pickup.time);

        if !(has_same_ends && allows_pickup) {
            // Once the car is on its way, nobody knows where it is. Only a drop-off can still be moved then, and
            // only until the car's first pickup.
            let has_left = before.departure <= self.as_of;
            if has_left && (request.origin != previous.origin || before.first_pickup() <= self.as_of) {
                return None;
            }
            if !has_same_ends {
                self.move_stops(before, &mut after, position, offer, journey)?;
            }
            let car = self.market.route_car(offer, &after).filter(Car::is_within_detour_limit)?;
            let can_be_told = !has_left && self.terms.earliest_departure <= before.departure;
            let allowed = if can_be_told {
                TimeWindow::starting(self.terms.earliest_departure)
            } else {
                TimeWindow::at(before.departure)
            };
            after.set_times(&car.timetable_nearest(before.departure, allowed, &self.terms)?);
        }
        request.allows_price(after.bookings[position].price).then_some(after)
    }

    /// Moves each stop of the booking at `position` whose end has moved, and prices the booking again. None if
    /// the price would rise, or the detour is more than the rider allows.
    fn move_stops(
        &self,
        before: &Itinerary,
        itinerary: &mut Itinerary,
        position: usize,
        offer: &Arc<Offer>,
        journey: &Journey,
    ) -> Option<()> {
        let previous = &before.bookings[position];
        let request = itinerary.bookings[position].request.clone();
        let mut walks = Distance::ZERO;
        for stop in itinerary.stops.iter_mut().filter(|stop| stop.request_id == request.id) {
            if point_asked_for(stop.kind, &request) != point_asked_for(stop.kind, &previous.request) {
                *stop = self.moved_stop(stop, &request, journey);
            }
            walks = walks + walk_that_counts(stop);
        }
        // The others keep their shares of the detour, so this rider's share takes up the whole change.
        let car = self.market.route_car(offer, itinerary)?;
        let detour = (previous.detour + car.detour()).beyond(self.market.route_car(offer, before)?.detour());
        // A share that was told before another rider dropped out can be more than the car's whole detour.
        let detour = detour.min(car.detour());
        let ride = car.ride_of(&request.id).direct.distance();

        let tariff = self.terms.tariff;
        let direct = journey.cost.distance();
        let price = tariff.fare(direct, ride, detour);
        let booking = &mut itinerary.bookings[position];
        if !is_worth_driving(ride, walks)
            || price > booking.price
            || detour > tariff.allowance(&request, direct).max_detour
        {
            return None;
        }
        *booking = Booking { ride, detour, price, ..booking.clone() };
        Some(())
    }

    /// A meeting point stays if the rider can still walk to it. Any other stop moves to their new point.
    fn moved_stop(&self, stop: &Stop, request: &Request, journey: &Journey) -> Stop {
        if stop.is_meeting_point {
            let max_walk = request.walk_limit(self.terms.max_walk);
            let junctions =
                self.market.network.junctions_within_walk(point_asked_for(stop.kind, request), max_walk);
            if let Some((place, walk)) = junctions.iter().find(|(place, _)| place.point() == stop.point) {
                return new_stop(stop.kind, request, place, Some(*walk));
            }
        }
        let own_place = match stop.kind {
            StopKind::Pickup => &journey.origin,
            StopKind::Dropoff => &journey.destination,
        };
        new_stop(stop.kind, request, own_place, None)
    }
}

/// Whether a changed time `limit` allows `time`. Lateness that was there already is not held against a change.
fn is_met_or_no_tighter(limit: Timestamp, previous_limit: Timestamp, time: Timestamp) -> bool {
    time <= limit || previous_limit <= limit
}
