//! A market as keyed records, for a compacted log.
//!
//! Keys are `counters`, `offer/ID` and `request/ID`, and values are [`stored`] records. Places on the map
//! are not among them, so a new map keeps the trips.

use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::ledger::Ledger;
use super::records::{Availability, OfferRecord, Progress, RequestRecord};
use super::{Market, Rules};
use crate::matching::Car;
use crate::model::{Id, quoted, stored};
use crate::roads::Network;

const VERSION: u8 = 1;
const COUNTERS: &str = "counters";
const OFFER: &str = "offer";
const REQUEST: &str = "request";

/// A key with its new value, or with none if it is deleted.
type Change = (String, Option<Vec<u8>>);

fn encode(record: &impl Serialize) -> Vec<u8> {
    stored::encode(VERSION, record)
}

fn decode<T: DeserializeOwned>(key: &str, value: &[u8]) -> Result<T, String> {
    stored::decode(VERSION, value).ok_or_else(|| match value {
        [VERSION, ..] => format!("the record {} is damaged", quoted(key)),
        _ => format!(
            "the record {} is not in format {VERSION}; a newer uroad may have written it",
            quoted(key)
        ),
    })
}

impl Market {
    /// The market that these records describe. It tracks its changes from here on.
    pub(crate) fn restore<'r>(
        network: Arc<Network>,
        rules: Rules,
        records: impl IntoIterator<Item = (&'r str, &'r [u8])>,
    ) -> Result<Self, String> {
        let mut market = Self::new(network, rules).map_err(|error| error.to_string())?;
        let (mut offers, mut requests) = (Vec::<(Id, OfferRecord)>::new(), Vec::<(Id, RequestRecord)>::new());
        for (key, value) in records {
            match key.split_once('/') {
                Some((OFFER, id)) => offers.push((id.into(), decode(key, value)?)),
                Some((REQUEST, id)) => requests.push((id.into(), decode(key, value)?)),
                None if key == COUNTERS => market.counters = decode(key, value)?,
                _ => {
                    return Err(format!(
                        "the key {} is unknown; a newer uroad may have written it",
                        quoted(key)
                    ));
                }
            }
        }
        let stranded = market.place_offers(&mut offers) + market.place_requests(&mut requests);
        if stranded > 0 {
            tracing::warn!("{stranded} waiting trips have no route on this map; they stay until they expire");
        }
        let bookings =
            offers.iter().filter_map(|(_, record)| record.itinerary.as_ref()).flat_map(|car| &car.bookings);
        market.standing = bookings.map(|booking| (booking.id.clone(), booking.request.id.clone())).collect();
        market.offers = Ledger::restored(HashMap::from_iter(offers));
        market.requests = Ledger::restored(HashMap::from_iter(requests));
        Ok(market)
    }

    /// Puts the open offers in the pool, and returns how many have no route.
    fn place_offers(&mut self, offers: &mut [(Id, OfferRecord)]) -> usize {
        let open =
            offers.iter_mut().filter(|(_, record)| matches!(record.availability, Availability::OpenUntil(_)));
        let open: Vec<_> =
            open.filter_map(|(_, record)| Some((record.latest.trip.clone()?, record))).collect();
        let journeys =
            self.network.journeys(&open.iter().map(|(o, _)| [o.origin, o.destination]).collect::<Vec<_>>());
        let mut stranded = 0;
        for ((offer, record), journey) in open.into_iter().zip(journeys) {
            let car = journey.ok().map(|journey| Car::new(offer, journey)).and_then(|car| {
                match &record.itinerary {
                    Some(itinerary) => itinerary.load(&car, &self.network),
                    None => Some(car),
                }
            });
            stranded += usize::from(car.is_none());
            record.slot = car.map(|car| self.pool.add_car(car));
        }
        stranded
    }

    fn place_requests(&mut self, requests: &mut [(Id, RequestRecord)]) -> usize {
        let waiting =
            requests.iter_mut().filter(|(_, record)| matches!(record.progress, Progress::WaitingUntil(_)));
        let ends =
            |record: &RequestRecord| record.latest.trip.as_ref().map(|trip| [trip.origin, trip.destination]);
        let (ends, waiting): (Vec<_>, Vec<_>) =
            waiting.filter_map(|(_, record)| Some((ends(record)?, record))).unzip();
        let journeys = self.network.journeys(&ends);
        let stranded = journeys.iter().filter(|journey| journey.is_err()).count();
        waiting
            .into_iter()
            .zip(journeys)
            .for_each(|(record, journey)| self.start_waiting(record, journey.ok()));
        stranded
    }

    /// What has changed since the last call. Empty if no trip has, and no event was `applied`.
    pub(crate) fn take_changes(&mut self, applied: bool) -> Vec<Change> {
        let offers =
            self.offers.take_changes().map(|(id, record)| (format!("{OFFER}/{id}"), record.map(encode)));
        let requests =
            self.requests.take_changes().map(|(id, record)| (format!("{REQUEST}/{id}"), record.map(encode)));
        let mut changes: Vec<_> = offers.chain(requests).collect();
        if applied || !changes.is_empty() {
            changes.push((COUNTERS.to_owned(), Some(encode(&self.counters))));
        }
        changes
    }
}
