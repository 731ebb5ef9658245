//! A market as keyed records, for a compacted log, and as one saved snapshot of those records.
//!
//! The keys are `counters`, `offer/ID` and `request/ID`. A key of another kind comes from a newer uroad,
//! and is left alone. Routes are not stored, so a new map keeps the trips.

mod counters;
mod entries;
mod excerpt;
mod itinerary;
mod snapshot;
mod v1;

use std::sync::Arc;

use counters::StoredCounters;
use entries::{StoredOfferEntry, StoredRequestEntry};
pub(crate) use excerpt::Excerpt;
pub use snapshot::LoadError;

use super::lifecycle::RequestState;
use super::trips::{OfferEntry, RequestEntry};
use super::{DriverUpdate, Market, Rules};
use crate::model::{Id, quoted};
use crate::roads::Network;
use crate::storage::{self, FormatError};

const COUNTERS: &str = "counters";
const OFFER: &str = "offer";
const REQUEST: &str = "request";

pub(crate) struct StateUpdate {
    /// Each key with its new value, or with none if it is deleted.
    pub records: Vec<(String, Option<Vec<u8>>)>,
    pub drivers: DriverUpdate,
}

impl Market {
    /// The market that these records describe, which must be only the last value of each key that is not
    /// deleted. It tracks its changes from here on.
    pub(crate) fn restore<'r>(
        network: Arc<Network>,
        rules: Rules,
        records: impl IntoIterator<Item = (&'r str, &'r [u8])>,
    ) -> Result<Self, String> {
        let mut market = Self::from_records(network, rules, records)?;
        market.trips.offers.track_changes();
        market.trips.requests.track_changes();
        Ok(market)
    }

    fn from_records<'r>(
        network: Arc<Network>,
        rules: Rules,
        records: impl IntoIterator<Item = (&'r str, &'r [u8])>,
    ) -> Result<Self, String> {
        let mut market = Self::new(network.clone(), rules).map_err(|error| error.to_string())?;
        for (key, value) in records {
            market.read_record(key, value).map_err(|error| format!("the record {} {error}", quoted(key)))?;
        }
        market.check_bookings()?;
        market.trips.place_on(network);
        // The map or the traffic profile may differ from those that timed the itineraries.
        market.is_retiming_due = true;
        Ok(market)
    }

    fn read_record(&mut self, key: &str, value: &[u8]) -> Result<(), FormatError> {
        match key.split_once('/') {
            Some((OFFER, id)) => {
                let stored: StoredOfferEntry = storage::decode::<v1::OfferRecord, _>(value)?;
                self.trips.add_offer(id.into(), stored.into_entry(id)?, None);
            }
            Some((REQUEST, id)) => {
                let stored: StoredRequestEntry = storage::decode::<v1::RequestRecord, _>(value)?;
                self.trips.add_request(id.into(), stored.into_entry(id)?, None);
            }
            None if key == COUNTERS => {
                let stored: StoredCounters = storage::decode::<v1::Counters, _>(value)?;
                stored.restore_into(self)?;
            }
            _ => tracing::debug!("the record {} is of a newer uroad, and is skipped", quoted(key)),
        }
        Ok(())
    }

    /// Checks that offers and requests agree on who rides with whom. The rest of the market asserts it.
    fn check_bookings(&self) -> Result<(), String> {
        let disagreement = |request_id: &Id, offer_id: &Id| {
            let (request_id, offer_id) = (quoted(request_id), quoted(offer_id));
            format!("the records of request {request_id} and offer {offer_id} disagree about their booking")
        };
        for (offer_id, entry) in self.trips.offers.iter() {
            let Some(itinerary) = entry.state().itinerary() else { continue };
            for request_id in itinerary.riders() {
                let state = self.trips.requests.get(request_id).map(RequestEntry::state);
                if state != Some(&RequestState::Booked(offer_id.clone())) {
                    return Err(disagreement(request_id, offer_id));
                }
            }
        }
        for (request_id, entry) in self.trips.requests.iter() {
            let RequestState::Booked(offer_id) = entry.state() else { continue };
            let itinerary = self.trips.offers.get(offer_id).and_then(|offer| offer.state().itinerary());
            if itinerary.is_none_or(|itinerary| itinerary.booking(request_id).is_none()) {
                return Err(disagreement(request_id, offer_id));
            }
        }
        Ok(())
    }

    /// What has changed since the last call. There are no records if no trip has, unless the caller says
    /// that it `has_applied` events, which may have changed the counters alone.
    pub(crate) fn take_changes(&mut self, has_applied: bool) -> StateUpdate {
        let mut records = Vec::new();
        let mut cars = Vec::new();
        for (id, entry) in self.trips.offers.take_changes() {
            records.push((offer_key(&id), entry.map(encode_offer)));
            cars.push((id, entry.and_then(|entry| entry.free_car(&self.trips.pool))));
        }
        for (id, entry) in self.trips.requests.take_changes() {
            records.push((request_key(&id), entry.map(encode_request)));
        }
        if has_applied || !records.is_empty() {
            records.push((COUNTERS.to_owned(), Some(self.encode_counters())));
        }
        StateUpdate { records, drivers: self.update_of(cars) }
    }

    /// Every record, in the order of their keys.
    fn all_records(&self) -> Vec<(String, Vec<u8>)> {
        let mut records = vec![(COUNTERS.to_owned(), self.encode_counters())];
        records.extend(self.trips.offers.iter().map(|(id, entry)| (offer_key(id), encode_offer(entry))));
        records
            .extend(self.trips.requests.iter().map(|(id, entry)| (request_key(id), encode_request(entry))));
        records.sort_unstable();
        records
    }

    fn encode_counters(&self) -> Vec<u8> {
        storage::encode(&StoredCounters::of(self))
    }
}

fn offer_key(id: &Id) -> String {
    [OFFER, "/", id].concat()
}

fn request_key(id: &Id) -> String {
    [REQUEST, "/", id].concat()
}

fn encode_offer(entry: &OfferEntry) -> Vec<u8> {
    storage::encode(&StoredOfferEntry::of(entry))
}

fn encode_request(entry: &RequestEntry) -> Vec<u8> {
    storage::encode(&StoredRequestEntry::of(entry))
}
