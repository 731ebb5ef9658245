//! Takes in a batch of events: routes their trips on all cores, and acts on each event in order.

use std::sync::Arc;
use std::vec;

use super::Market;
use crate::matching::Car;
use crate::model::{Event, Offer, Outcome, Rejection, RoadCondition, Stamp, Timestamp};
use crate::roads::{Journey, Network};

/// This many events are routed at a time: enough to share among cores, and few enough to stay in the cache.
const CHUNK: usize = 4096;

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
    /// Cancellations of trips that this market has seen.
    pub(crate) known_cancellations: usize,
    /// Cancellations of ids under which it has seen no trip.
    pub(crate) unknown_cancellations: usize,
    /// Declines of assignments that do not stand, or whose ride is done.
    pub(crate) unknown_declines: usize,
}

/// A trip's own route, or why it has none.
pub(super) type Routed = Result<Journey, Rejection>;
/// An offer's empty car on its own route, or why it has no route.
pub(super) type RoutedCar = Result<Arc<Car>, Rejection>;

/// When an event was sent, and when it is handled. The two differ after a backlog.
///
/// [`Self::as_of`] decides whether a change or a cancellation came too late. `now` decides whether a seat or a
/// rider can still be matched again.
#[derive(Clone, Copy)]
pub(super) struct EventTime {
    pub stamp: Stamp,
    pub now: Timestamp,
}

impl EventTime {
    /// When the event was sent, unless its sender's clock is fast.
    pub fn as_of(self) -> Timestamp {
        self.stamp.sent.min(self.now)
    }
}

/// What an accepted event did, as far as [`Applied`] counts it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    ReplacedTrip,
    KnownCancellation,
    UnknownCancellation,
    UnknownDecline,
    Other,
}

/// Some consecutive events of a batch.
#[derive(Default)]
struct Chunk {
    first_position: usize,
    /// An event that is unsound is replaced by the reason.
    events: Vec<(Stamp, Result<Event, Rejection>)>,
    routes: Routes,
}

/// What routing has made of the sound trips among some events, in their order.
#[derive(Default)]
struct Routes {
    of_offers: vec::IntoIter<RoutedCar>,
    of_requests: vec::IntoIter<Routed>,
}

impl Chunk {
    fn routed(
        network: &Network,
        first_position: usize,
        events: impl Iterator<Item = (Stamp, Event)>,
    ) -> Self {
        let checked: Vec<_> = events.map(|(stamp, event)| (stamp, event.check().map(|()| event))).collect();
        let mut offers = Vec::new();
        let mut requests = Vec::new();
        for (_, event) in &checked {
            match event {
                Ok(Event::Offer(offer)) => offers.push(offer),
                Ok(Event::Request(request)) => requests.push(request),
                _ => {}
            }
        }
        let cars = empty_cars(network, &offers);
        let journeys = network.map_journeys(&requests, |request| request.ends(), |_, journey| journey);
        let routes = Routes { of_offers: cars.into_iter(), of_requests: journeys.into_iter() };
        Self { first_position, events: checked, routes }
    }
}

/// Routes the offers and makes their cars, on all cores.
pub(super) fn empty_cars(network: &Network, offers: &[&Arc<Offer>]) -> Vec<RoutedCar> {
    let car = |&offer: &&Arc<Offer>, journey| Arc::new(Car::new(offer.clone(), journey));
    network.map_journeys(offers, |offer| offer.ends(), car)
}

impl Market {
    /// Takes in events, each with the time at which it was sent. That time settles which of two
    /// records of one id wins, and whether a trip is past or too far ahead.
    pub fn apply(&mut self, now: Timestamp, events: impl IntoIterator<Item = (Timestamp, Event)>) -> Applied {
        let events: Vec<_> = events.into_iter().map(|(sent, event)| (sent.into(), event)).collect();
        self.apply_stamped(now, events.into_iter())
    }

    /// The same for events whose places in their Kafka partitions are known.
    pub(crate) fn apply_stamped(
        &mut self,
        now: Timestamp,
        events: impl Iterator<Item = (Stamp, Event)> + Send,
    ) -> Applied {
        // Acting on a chunk takes one core, so the others route the next chunk meanwhile.
        let network = self.network.clone();
        let mut applied = Applied::default();
        let mut events = events.peekable();
        let mut chunk = Chunk::default();
        while !chunk.events.is_empty() || events.peek().is_some() {
            let next_position = chunk.first_position + chunk.events.len();
            ((), chunk) = rayon::join(
                || self.apply_chunk(chunk, now, &mut applied),
                || Chunk::routed(&network, next_position, events.by_ref().take(CHUNK)),
            );
        }
        applied.outcomes = self.outbox.take();
        applied
    }

    fn apply_chunk(&mut self, chunk: Chunk, now: Timestamp, applied: &mut Applied) {
        let Chunk { first_position, events, mut routes } = chunk;
        for (position, (stamp, event)) in (first_position..).zip(events) {
            match event.and_then(|event| self.apply_event(event, &mut routes, EventTime { stamp, now })) {
                Ok(Effect::ReplacedTrip) => applied.replacements.push(position),
                Ok(Effect::KnownCancellation) => applied.known_cancellations += 1,
                Ok(Effect::UnknownCancellation) => applied.unknown_cancellations += 1,
                Ok(Effect::UnknownDecline) => applied.unknown_declines += 1,
                Ok(Effect::Other) => {}
                Err(rejection) => applied.rejections.push((position, rejection)),
            }
        }
    }

    /// If the event is a trip, it takes the next of its kind from `routes`.
    fn apply_event(
        &mut self,
        event: Event,
        routes: &mut Routes,
        event_time: EventTime,
    ) -> Result<Effect, Rejection> {
        const WAS_ROUTED: &str = "each trip was routed";
        match event {
            Event::Offer(offer) => {
                self.accept_offer(offer, routes.of_offers.next().expect(WAS_ROUTED), event_time)
            }
            Event::Request(request) => {
                self.accept_request(request, routes.of_requests.next().expect(WAS_ROUTED), event_time)
            }
            Event::CancelOffer(id) => self.cancel_offer(id, event_time),
            Event::CancelRequest(id) => self.cancel_request(id, event_time),
            Event::Decline(assignment_id) => Ok(self.decline(&assignment_id, event_time)),
            Event::SpeedFactor(factor) => self.accept_condition(RoadCondition::new(factor), event_time),
            Event::RoadCondition(condition) => self.accept_condition(condition, event_time),
        }
    }

    fn accept_condition(
        &mut self,
        condition: RoadCondition,
        event_time: EventTime,
    ) -> Result<Effect, Rejection> {
        let has_changed = self.conditions.accept(condition, event_time)?;
        self.is_retiming_due |= has_changed;
        Ok(Effect::Other)
    }
}
