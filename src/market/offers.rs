//! What a driver's records do: a new offer, a changed one, and a cancellation.

use std::sync::Arc;

use super::Market;
use super::admission::{cancellation, check_not_past, ride_has_begun};
use super::apply::{Effect, EventTime, RoutedCar};
use super::itinerary::Itinerary;
use super::lifecycle::{OfferState, RequestState};
use super::trips::OfferEntry;
use super::versions::{RETENTION, Verdict, Version, Versions};
use crate::matching::Car;
use crate::model::{Id, Offer, Rejection, RemovalReason, WithdrawalCause};

impl Market {
    pub(super) fn accept_offer(
        &mut self,
        offer: Arc<Offer>,
        car: RoutedCar,
        event_time: EventTime,
    ) -> Result<Effect, Rejection> {
        let sent = event_time.stamp.sent;
        let version_of = |offer: Arc<Offer>| Version {
            keep_until: offer.latest_arrival + RETENTION,
            trip: Some(offer),
            stamp: event_time.stamp,
        };
        let Some(entry) = self.trips.offers.get(&offer.id) else {
            check_not_past(offer.last_departure_field(), sent)?;
            self.check_dates(offer.arrival_field(), sent)?;
            self.check_room()?;
            let id = offer.id.clone();
            let entry = OfferEntry::new(Versions::new(version_of(offer)), OfferState::Open);
            self.trips.add_offer(id, entry, Some(car?));
            return Ok(Effect::Other);
        };

        let mut version = version_of(offer.clone());
        let verdict = entry.versions.judge(&version);
        if verdict != Verdict::Latest {
            // A version that could never be admitted is no reason to remember the id any longer.
            if self.check_dates(offer.arrival_field(), sent).is_err() {
                version.keep_until = entry.versions.keep_until;
            }
            let versions = &mut self.trips.offers.edit(&offer.id).versions;
            return versions.pass_over(&version, verdict).map(|()| Effect::Other);
        }
        match entry.state() {
            OfferState::Left(_) => return Err(ride_has_begun("offer_id")),
            OfferState::Sharing(itinerary) | OfferState::Closed(itinerary, _) => {
                let itinerary = Itinerary::clone(itinerary);
                self.change_offer_with_riders(offer, version, car, &itinerary, event_time)?;
            }
            state @ (OfferState::Unheard | OfferState::Open | OfferState::Removed(_)) => {
                check_not_past(offer.last_departure_field(), sent)?;
                self.check_dates(offer.arrival_field(), sent)?;
                if *state != OfferState::Open {
                    self.check_room()?;
                }
                let car = car?;
                self.trips.offers.edit(&offer.id).versions.replace(version);
                self.move_offer_and_notify(&offer.id, OfferState::Open, Some(car));
            }
        }
        Ok(Effect::ReplacedTrip)
    }

    /// Keeps the riders who still fit, and withdraws the others.
    fn change_offer_with_riders(
        &mut self,
        offer: Arc<Offer>,
        version: Version<Offer>,
        car: RoutedCar,
        before: &Itinerary,
        event_time: EventTime,
    ) -> Result<(), Rejection> {
        let as_of = event_time.as_of();
        if before.is_done(as_of) {
            return Err(ride_has_begun("offer_id"));
        }
        // A past departure is refused only if the driver moved it earlier. A delay may be reported afterwards.
        if offer.last_departure() < before.departure {
            check_not_past(offer.last_departure_field(), event_time.stamp.sent)?;
        }
        self.check_dates(offer.arrival_field(), event_time.stamp.sent)?;
        let previous = self.trips.offer(&offer.id).offer().clone();
        let after = self.refit(before, event_time).with_changed_offer(before, &previous, &*car?);
        if before.first_pickup() <= as_of && after != *before {
            return Err(ride_has_begun("offer_id"));
        }

        self.trips.offers.edit(&offer.id).versions.replace(version);
        for request_id in before.riders().filter(|id| after.booking(id).is_none()) {
            let told = before.assignment(request_id, &previous);
            self.outbox.withdrawn(told, WithdrawalCause::DriverChanged, after.stops.clone());
            self.return_rider(request_id, before.pickup(request_id).time, event_time.now);
        }
        self.tell_updates(&offer, before, &after, as_of);
        // The car counts as gone once its promised departure has passed, unless the new offer leaves later than now.
        let has_left = before.departure <= event_time.now && offer.departure <= event_time.now;
        self.settle_offer(&offer, after, has_left, event_time.now);
        Ok(())
    }

    pub(super) fn cancel_offer(&mut self, id: Id, event_time: EventTime) -> Result<Effect, Rejection> {
        let version = cancellation(event_time);
        let Some(entry) = self.trips.offers.get(&id) else {
            self.make_room_for_unheard();
            self.trips.add_offer(id, OfferEntry::new(Versions::new(version), OfferState::Unheard), None);
            return Ok(Effect::UnknownCancellation);
        };
        let is_unheard = *entry.state() == OfferState::Unheard;
        let effect = if is_unheard { Effect::UnknownCancellation } else { Effect::KnownCancellation };
        let verdict = entry.versions.judge(&version);
        if verdict != Verdict::Latest {
            let versions = &mut self.trips.offers.edit(&id).versions;
            return versions.pass_over(&version, verdict).map(|()| effect);
        }

        match entry.state().clone() {
            // Notifiers know that this driver is gone, and no rider is affected.
            OfferState::Unheard | OfferState::Left(_) | OfferState::Removed(RemovalReason::Departed) => {}
            OfferState::Open | OfferState::Removed(_) => {
                self.move_offer_and_notify(&id, OfferState::Removed(RemovalReason::Cancelled), None);
            }
            OfferState::Sharing(itinerary) | OfferState::Closed(itinerary, _) => {
                self.cancel_offer_with_riders(&id, &itinerary, event_time);
            }
        }
        self.trips.offers.edit(&id).versions.replace(version);
        Ok(effect)
    }

    /// Withdraws the riders whose ride is not done. Apps also cancel finished trips, just to tidy up.
    fn cancel_offer_with_riders(&mut self, id: &Id, itinerary: &Itinerary, event_time: EventTime) {
        let entry = self.trips.offer(id);
        let offer = entry.offer().clone();
        let next = if itinerary.is_done(event_time.as_of()) {
            OfferState::Left(entry.state().removal().unwrap_or(RemovalReason::Departed))
        } else if itinerary.departure <= event_time.now {
            OfferState::Left(RemovalReason::Cancelled)
        } else {
            OfferState::Removed(RemovalReason::Cancelled)
        };
        for request_id in itinerary.riders() {
            if itinerary.dropoff(request_id).time <= event_time.as_of() {
                self.trips.move_request(request_id, RequestState::PastPickup, None);
            } else {
                let told = itinerary.assignment(request_id, &offer);
                self.outbox.withdrawn(told, WithdrawalCause::DriverCancelled, Vec::new());
                self.return_rider(request_id, itinerary.pickup(request_id).time, event_time.now);
            }
        }
        self.move_offer_and_notify(id, next, None);
    }

    /// Changes an offer's state, and tells notifiers if that removes the driver or frees them.
    pub(super) fn move_offer_and_notify(&mut self, id: &Id, next: OfferState, car: Option<Arc<Car>>) {
        let removal = next.removal();
        let previous = self.trips.move_offer(id, next, car);
        self.outbox.removal_changed(id, previous.removal(), removal);
    }
}
