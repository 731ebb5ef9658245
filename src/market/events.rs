//! How a market takes in events, and which trips it admits.

use std::sync::Arc;

use super::Market;
use super::records::{Availability, Latest, MEMORY, OfferRecord, Progress, RequestRecord};
use crate::cpu::prefetch;
use crate::matching::{Car, Evidence, Rider};
use crate::model::{
    Event, Millis, Offer, Outcome, Rejection, RejectionCode, Request, Timestamp, UnmatchedReason,
};
use crate::roads::{Journey, Network};

/// What came of a batch of events.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// What could be decided without waiting for a window.
    pub outcomes: Vec<Outcome>,
    /// The events that changed nothing because of a fault, by their position in the batch.
    pub rejections: Vec<(usize, Rejection)>,
    /// The positions of the events that replaced an earlier version of their trip.
    pub(crate) replacements: Vec<usize>,
}

/// A trip's own route, or why it has none.
type Routed = Result<Journey, Rejection>;

/// So many events are routed at a time: enough to share among cores, few enough to stay in the cache.
const PIECE: usize = 4096;
/// How many events ahead their trips are fetched.
const LOOK_AHEAD: usize = 8;

/// Finished trips take memory too, until they are forgotten.
const RECORDS_PER_WAITING_TRIP: usize = 4;

/// One entry for each event that is a trip.
fn route(network: &Network, events: &[(Timestamp, Event)]) -> Vec<Routed> {
    network.journeys(&events.iter().filter_map(|(_, event)| event.ends()).collect::<Vec<_>>())
}

impl Market {
    /// Takes in events, each with the time at which it was sent. That time settles which of two
    /// records of one id wins, and whether a trip is past or too far ahead.
    pub fn apply(&mut self, now: Timestamp, events: impl IntoIterator<Item = (Timestamp, Event)>) -> Applied {
        let events: Vec<_> = events.into_iter().collect();
        let offers = events.iter().filter(|(_, event)| matches!(event, Event::Offer(_))).count();
        self.offers.reserve(offers);
        self.pool.reserve_cars(offers);
        let mut events = events.into_iter();

        // Entering a piece takes one core, so the others route the next piece meanwhile.
        let (network, mut applied) = (self.network.clone(), Applied::default());
        let (mut piece, mut routed, mut first) = (Vec::new(), Vec::new(), 0);
        while !piece.is_empty() || events.len() > 0 {
            let (next_piece, count): (Vec<_>, _) = (events.by_ref().take(PIECE).collect(), piece.len());
            let enter = || self.take_all(piece, routed, first, now, &mut applied);
            routed = rayon::join(enter, || route(&network, &next_piece)).1;
            (piece, first) = (next_piece, first + count);
        }
        applied.outcomes = std::mem::take(&mut self.outcomes);
        applied
    }

    fn take_all(
        &mut self,
        events: Vec<(Timestamp, Event)>,
        routed: Vec<Routed>,
        first: usize,
        now: Timestamp,
        applied: &mut Applied,
    ) {
        let (mut events, mut routed) = (events.into_iter(), routed.into_iter());
        for position in first..first + events.len() {
            match events.as_slice().get(LOOK_AHEAD) {
                Some((_, Event::Offer(ahead))) => prefetch(&**ahead),
                Some((_, Event::Request(ahead))) => prefetch(&**ahead),
                _ => {}
            }
            let Some((sent, event)) = events.next() else { break };
            let journey = event.ends().and_then(|_| routed.next());
            let journey = || journey.expect("each trip was routed");
            let replaced = event.check().and_then(|()| match event {
                Event::Offer(offer) => self.take_offer(&offer, journey(), sent),
                Event::Request(request) => self.take_request(&request, journey(), sent, now),
                other => {
                    self.take_other(other, sent, now);
                    Ok(false)
                }
            });
            match replaced {
                Ok(replaced) => applied.replacements.extend(replaced.then_some(position)),
                Err(rejection) => applied.rejections.push((position, rejection)),
            }
        }
    }

    /// Returns whether it replaced an earlier version.
    fn take_offer(
        &mut self,
        offer: &Arc<Offer>,
        journey: Routed,
        sent: Timestamp,
    ) -> Result<bool, Rejection> {
        let (id, deadline) = (&offer.id, offer.last_departure());
        let mut latest =
            Latest { trip: Some(offer.clone()), sent, keep_until: offer.latest_arrival + MEMORY };
        let held = self.offers.get(id);
        if held.is_some_and(|held| !held.latest.is_changed_by(&latest)) {
            self.offers.edit(id).into_iter().for_each(|held| held.latest.absorb(latest.clone()));
            return Ok(false);
        }
        let (is_known, is_waiting) = (held.is_some(), held.is_some_and(|held| held.slot.is_some()));
        let field = if offer.latest_departure.is_some() { "latest_departure_time" } else { "departure_time" };
        self.admit(&latest, (field, deadline), ("latest_arrival_time", offer.latest_arrival), is_waiting)?;
        let journey = journey?;

        if let Some(mut held) = is_known.then(|| self.retract_offer(id)).flatten() {
            if let Availability::Removed(reason) = held.availability {
                self.tell_removal(id.clone(), reason, false);
            }
            held.latest.absorb(latest);
            latest = held.latest;
        }
        let slot = Some(self.pool.add_car(Car::new(offer.clone(), journey)));
        self.offers.insert(
            id.clone(),
            OfferRecord { latest, availability: Availability::OpenUntil(deadline), itinerary: None, slot },
        );
        Ok(is_known)
    }

    fn take_request(
        &mut self,
        request: &Arc<Request>,
        journey: Routed,
        sent: Timestamp,
        now: Timestamp,
    ) -> Result<bool, Rejection> {
        let (id, deadline) = (&request.id, ("latest_pickup_time", request.latest_pickup));
        let mut latest =
            Latest { trip: Some(request.clone()), sent, keep_until: request.latest_pickup + MEMORY };
        let held = self.requests.get(id);
        if held.is_some_and(|held| !held.latest.is_changed_by(&latest)) {
            self.requests.edit(id).into_iter().for_each(|held| held.latest.absorb(latest.clone()));
            return Ok(false);
        }
        let (is_known, is_waiting) = (held.is_some(), held.is_some_and(|held| held.slot.is_some()));
        self.admit(&latest, deadline, deadline, is_waiting)?;
        let journey = journey?;

        let mut declined = Vec::new();
        if let Some(mut held) = is_known.then(|| self.retract_request(id, now)).flatten() {
            held.latest.absorb(latest);
            (latest, declined) = (held.latest, held.declined);
        }
        let (evidence, fare) = (Evidence::default(), self.rules.tariff().price(journey.cost.distance()));
        let mut record =
            RequestRecord { latest, progress: Progress::Finished, declined, evidence, slot: None };
        if fare > request.max_price {
            self.tell_unmatched(id.clone(), UnmatchedReason::PriceTooLow, Some(fare));
        } else {
            self.start_waiting(&mut record, Some(journey));
        }
        self.requests.insert(id.clone(), record);
        Ok(is_known)
    }

    /// Checks a new or changed trip's `deadline` for matching, and its `last` time, against the clock.
    fn admit<T>(
        &self,
        word: &Latest<T>,
        deadline: (&str, Timestamp),
        last: (&str, Timestamp),
        is_waiting: bool,
    ) -> Result<(), Rejection> {
        let (sent, horizon) = (word.sent, Millis::from(self.rules.booking_horizon));
        let (code, message) = if deadline.1 < sent {
            (RejectionCode::Past, format!("{} {} was already past at {sent}", deadline.0, deadline.1))
        } else if word.keep_until < self.counters.forgotten_before {
            (
                RejectionCode::Past,
                format!("{} {} is too long ago to tell whether the trip is new", last.0, last.1),
            )
        } else if last.1.since(sent) > horizon && sent != Timestamp::MIN {
            let days = horizon.seconds() / 86_400.0;
            (
                RejectionCode::TooFarAhead,
                format!("{} {} is more than {days} days after {sent}", last.0, last.1),
            )
        } else if !is_waiting && self.pool.drivers() + self.pool.riders() >= self.rules.max_waiting_trips {
            (
                RejectionCode::RegionFull,
                format!("{} trips wait already, which is max_waiting_trips", self.rules.max_waiting_trips),
            )
        } else if !is_waiting
            && (self.offers.len() + self.requests.len()) / RECORDS_PER_WAITING_TRIP
                >= self.rules.max_waiting_trips
        {
            (
                RejectionCode::RegionFull,
                format!("the region remembers {RECORDS_PER_WAITING_TRIP} times max_waiting_trips already"),
            )
        } else {
            return Ok(());
        };
        Err(code.because(message))
    }

    fn take_other(&mut self, event: Event, sent: Timestamp, now: Timestamp) {
        let keep_until = sent.max(now) + MEMORY;
        match event {
            Event::CancelOffer(id) => self.cancel_offer(id, Latest { trip: None, sent, keep_until }),
            Event::CancelRequest(id) => self.cancel_request(id, Latest { trip: None, sent, keep_until }, now),
            Event::Decline(assignment_id) => self.decline(&assignment_id, now),
            Event::SpeedFactor(factor) if sent >= self.counters.speed_factor_sent => {
                self.counters.speed_factor_sent = sent;
                if std::mem::replace(&mut self.counters.speed_factor, factor) != factor {
                    self.pool.forget_pairs();
                }
            }
            _ => {}
        }
    }

    /// Without a journey the request still waits, so that it ends with a reason like any other.
    pub(super) fn start_waiting(&mut self, record: &mut RequestRecord, journey: Option<Journey>) {
        // Bounds the size of a request's record.
        const MAX_DECLINES: usize = 100;
        let Some(request) = record.latest.trip.clone() else { return };
        record.progress = Progress::WaitingUntil(request.latest_pickup);
        record.slot = journey.filter(|_| record.declined.len() < MAX_DECLINES).map(|journey| {
            self.pool.add_rider(Rider {
                request,
                journey,
                declined: record.declined.clone(),
                evidence: record.evidence,
            })
        });
    }
}
