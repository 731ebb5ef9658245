//! What a rider's records do: a new request, a changed one, a cancellation and a decline.

use std::sync::Arc;

use super::Market;
use super::admission::{cancellation, check_not_past, ride_has_begun};
use super::apply::{Effect, EventTime, Routed};
use super::lifecycle::RequestState;
use super::trips::RequestEntry;
use super::versions::{RETENTION, Verdict, Version, Versions};
use crate::matching::{Evidence, MeetingPoints};
use crate::model::{Cents, Distance, Id, Rejection, Request, Timestamp, UnmatchedReason, WithdrawalCause};
use crate::roads::Journey;

impl Market {
    pub(super) fn accept_request(
        &mut self,
        request: Arc<Request>,
        route: Routed,
        event_time: EventTime,
    ) -> Result<Effect, Rejection> {
        let sent = event_time.stamp.sent;
        let deadline = request.latest_pickup_field();
        let mut version = Version {
            trip: Some(request.clone()),
            stamp: event_time.stamp,
            keep_until: deadline.time + RETENTION,
        };
        let Some(entry) = self.trips.requests.get(&request.id) else {
            check_not_past(deadline, sent)?;
            self.check_dates(deadline, sent)?;
            self.check_room()?;
            let journey = route?;
            let entry = RequestEntry::new(Versions::new(version), RequestState::Waiting);
            self.trips.add_request(request.id.clone(), entry, None);
            self.open_request(&request, journey);
            return Ok(Effect::Other);
        };

        let verdict = entry.versions.judge(&version);
        if verdict != Verdict::Latest {
            // A version that could never be admitted is no reason to remember the id any longer.
            if self.check_dates(deadline, sent).is_err() {
                version.keep_until = entry.versions.keep_until;
            }
            let versions = &mut self.trips.requests.edit(&request.id).versions;
            return versions.pass_over(&version, verdict).map(|()| Effect::Other);
        }
        match entry.state() {
            RequestState::PastPickup => return Err(ride_has_begun("request_id")),
            RequestState::Booked(_) => self.change_booked_request(&request, version, route, event_time)?,
            state @ (RequestState::Unheard | RequestState::Waiting | RequestState::Unmatched) => {
                check_not_past(deadline, sent)?;
                self.check_dates(deadline, sent)?;
                if *state != RequestState::Waiting {
                    self.check_room()?;
                }
                let journey = route?;
                self.replace_request(&request.id, version);
                self.open_request(&request, journey);
            }
        }
        Ok(Effect::ReplacedTrip)
    }

    /// Puts a changed request in force. What windows showed of the old version may be false of this one.
    fn replace_request(&mut self, id: &Id, version: Version<Request>) {
        let entry = self.trips.requests.edit(id);
        entry.versions.replace(version);
        entry.evidence = Evidence::default();
    }

    /// Lets a new or changed request wait, unless its limit is under the fare of the ride alone.
    fn open_request(&mut self, request: &Request, journey: Journey) {
        let fare = self.least_fare(request, &journey);
        if !request.allows_price(fare) {
            self.trips.move_request(&request.id, RequestState::Unmatched, None);
            self.outbox.unmatched(&request.id, UnmatchedReason::PriceTooLow, Some(fare));
        } else {
            self.trips.move_request(&request.id, RequestState::Waiting, Some(journey));
        }
    }

    /// The price of a ride with no detour. Only if that is too much is it worth finding what a walk saves.
    fn least_fare(&self, request: &Request, journey: &Journey) -> Cents {
        let tariff = self.rules.tariff();
        let direct = journey.cost.distance();
        let max_walk = request.walk_limit(self.rules.max_walk);
        if max_walk == Distance::ZERO || request.allows_price(tariff.price(direct)) {
            return tariff.price(direct);
        }
        let shortest_ride = MeetingPoints::new(&self.network, request, journey, max_walk).shortest_ride();
        tariff.fare(direct, shortest_ride, Distance::ZERO)
    }

    /// Keeps the booking if it still fits, and otherwise withdraws it.
    fn change_booked_request(
        &mut self,
        request: &Arc<Request>,
        version: Version<Request>,
        route: Routed,
        event_time: EventTime,
    ) -> Result<(), Rejection> {
        let id = &request.id;
        let as_of = event_time.as_of();
        let (offer, before) = self.trips.car_of(id);
        let offer = offer.clone();
        let before = before.clone();
        if before.dropoff(id).time <= as_of {
            return Err(ride_has_begun("request_id"));
        }
        self.check_dates(request.latest_pickup_field(), event_time.stamp.sent)?;
        let journey = route?;
        let after = self.refit(&before, event_time).with_changed_request(&before, &offer, request, &journey);
        let pickup_time = before.pickup(id).time;
        let is_ride_the_same = after.as_ref().is_some_and(|after| after.promise(id) == before.promise(id));
        if pickup_time <= as_of && !is_ride_the_same {
            return Err(ride_has_begun("request_id"));
        }

        if let Some(after) = after {
            self.replace_request(id, version);
            self.tell_updates(&offer, &before, &after, as_of);
            self.settle_offer(&offer, after, before.departure <= event_time.now, event_time.now);
            return Ok(());
        }
        check_not_past(request.latest_pickup_field(), event_time.stamp.sent)?;
        self.replace_request(id, version);
        self.withdraw(id, WithdrawalCause::RiderChanged, event_time);
        if pickup_time <= event_time.now {
            self.end_request(id, RequestState::PastPickup);
        } else {
            self.open_request(request, journey);
        }
        Ok(())
    }

    pub(super) fn cancel_request(&mut self, id: Id, event_time: EventTime) -> Result<Effect, Rejection> {
        let version = cancellation(event_time);
        let Some(entry) = self.trips.requests.get(&id) else {
            self.make_room_for_unheard();
            self.trips.add_request(
                id,
                RequestEntry::new(Versions::new(version), RequestState::Unheard),
                None,
            );
            return Ok(Effect::UnknownCancellation);
        };
        let state = entry.state().clone();
        let effect = if state == RequestState::Unheard {
            Effect::UnknownCancellation
        } else {
            Effect::KnownCancellation
        };
        let verdict = entry.versions.judge(&version);
        let versions = &mut self.trips.requests.edit(&id).versions;
        if verdict != Verdict::Latest {
            return versions.pass_over(&version, verdict).map(|()| effect);
        }

        versions.replace(version);
        match state {
            RequestState::Waiting => self.end_request(&id, RequestState::Unmatched),
            RequestState::Booked(_) => self.cancel_booked_request(&id, event_time),
            RequestState::Unheard | RequestState::Unmatched | RequestState::PastPickup => {}
        }
        Ok(effect)
    }

    fn cancel_booked_request(&mut self, id: &Id, event_time: EventTime) {
        let (_, itinerary) = self.trips.car_of(id);
        // Apps also cancel finished trips, just to tidy up.
        if itinerary.dropoff(id).time <= event_time.as_of() {
            return;
        }
        let has_begun = itinerary.pickup(id).time <= event_time.now;
        self.withdraw(id, WithdrawalCause::RiderCancelled, event_time);
        self.end_request(id, if has_begun { RequestState::PastPickup } else { RequestState::Unmatched });
    }

    pub(super) fn decline(&mut self, assignment_id: &Id, event_time: EventTime) -> Effect {
        let Some(id) = self.trips.request_of_assignment(assignment_id).cloned() else {
            return Effect::UnknownDecline;
        };
        let (offer, itinerary) = self.trips.car_of(&id);
        if itinerary.dropoff(&id).time <= event_time.as_of() {
            return Effect::UnknownDecline;
        }
        let offer_id = offer.id.clone();
        let pickup_time = itinerary.pickup(&id).time;
        self.withdraw(&id, WithdrawalCause::Declined, event_time);
        self.trips.requests.edit(&id).declined.push(offer_id);
        self.return_rider(&id, pickup_time, event_time.now);
        Effect::Other
    }

    /// Lets a rider who has lost their seat wait again. Once their pickup time has passed they may have
    /// been carried, so the request ends instead.
    pub(super) fn return_rider(&mut self, id: &Id, pickup_time: Timestamp, now: Timestamp) {
        match &self.trips.request(id).versions.current {
            Some(request) if now < pickup_time => {
                let journey = self.network.journey(request.origin, request.destination).ok();
                self.trips.move_request(id, RequestState::Waiting, journey);
            }
            _ => self.end_request(id, RequestState::PastPickup),
        }
    }

    /// Moves a request to a state without a ride, and tells its rider why there is none.
    pub(super) fn end_request(&mut self, id: &Id, next: RequestState) {
        self.trips.move_request(id, next, None);
        let entry = self.trips.request(id);
        if entry.versions.current.is_none() {
            self.outbox.unmatched(id, UnmatchedReason::Cancelled, None);
        } else if entry.evidence.outbid {
            self.outbox.unmatched(id, UnmatchedReason::DriversTaken, None);
        } else if let Some(price) = entry.evidence.lowest_price {
            self.outbox.unmatched(id, UnmatchedReason::PriceTooLow, Some(price));
        } else {
            self.outbox.unmatched(id, UnmatchedReason::NoDriver, None);
        }
    }
}
