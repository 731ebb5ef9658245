mod cases;
mod changes;
mod fares;
mod inquiries;
mod life;
mod order;
mod properties;
mod sharing;
mod storage;
mod traffic;
mod urgency;
mod walking;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::lifecycle::RequestState;
use super::*;
use crate::model::{Assignment, Cents, Event, Id, LogPosition, Offer, Outcome, Request, Stamp, Traveller};
use crate::testing::{at, minute, straight_road};

const NOTHING: [&str; 0] = [];

/// One-minute windows and no notice.
fn rules() -> Rules {
    Rules { window: Duration::from_secs(60), notice: Duration::ZERO, ..Rules::default() }
}

/// On the straight road, where a kilometre takes a minute and costs 100 cents.
fn offer(id: &str, [from_km, to_km]: [f64; 2], [leaves, arrives]: [f64; 2]) -> Offer {
    Offer::new(id, at(from_km * 1e3, 0.0), at(to_km * 1e3, 0.0), minute(leaves), minute(arrives))
}

fn request(id: &str, [from_km, to_km]: [f64; 2], [earliest, latest]: [f64; 2], cents: u32) -> Request {
    let (origin, destination) = (at(from_km * 1e3, 0.0), at(to_km * 1e3, 0.0));
    Request::new(id, origin, destination, minute(earliest), minute(latest), Cents(cents))
}

/// Leaves at minute 10, and would pick [`rider`] up at 12 and drop them off at 16.
fn driver() -> Offer {
    offer("d", [0.0, 6.0], [10.0, 40.0])
}

fn rider() -> Request {
    request("r", [2.0, 6.0], [5.0, 20.0], 900)
}

fn cancel_offer(id: &str) -> Event {
    Event::CancelOffer(id.into())
}

fn cancel_request(id: &str) -> Event {
    Event::CancelRequest(id.into())
}

fn with_tags(tags: &[&str], requires: &[&str]) -> Traveller {
    let ids = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
    Traveller { user_id: None, tags: ids(tags), requires: ids(requires), avoids: Vec::new() }
}

fn in_words(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Assignment(seat) => {
            let Assignment { request_id, offer_id, price, .. } = &**seat;
            if let Some(cause) = seat.cause {
                return format!("{request_id} loses {offer_id}: {}", cause.name());
            }
            let verb = if seat.moved { "moves in" } else { "with" };
            let pickup = seat.pickup.time.since(minute(0.0)).seconds() / 60.0;
            let late =
                if seat.late.is_zero() { String::new() } else { format!(", {} s late", seat.late.as_secs()) };
            format!("{request_id} {verb} {offer_id} at {pickup} for {}{late}", price.0)
        }
        Outcome::DriverRemoval(removal) => {
            format!("{} {}", removal.offer_id, if removal.removed { removal.reason.name() } else { "free" })
        }
        Outcome::UnmatchedRider(rider) => {
            let price = rider.lowest_price.map_or(String::new(), |price| format!(" {}", price.0));
            format!("{} {}{price}", rider.request_id, rider.reason.name())
        }
    }
}

/// A market with its stored state, whose outcomes are told in words.
struct Town {
    market: Market,
    state: BTreeMap<String, Vec<u8>>,
    told: Vec<Outcome>,
    next_offset: i64,
    availability: Option<Availability>,
}

impl Town {
    fn new(rules: Rules) -> Self {
        Self::on(straight_road(20), rules)
    }

    fn on(network: Arc<Network>, rules: Rules) -> Self {
        let market = Market::restore(network, rules, []).unwrap();
        let mut availability = None;
        Availability::follow(&mut availability, &market.all_drivers());
        Self { market, state: BTreeMap::new(), told: Vec::new(), next_offset: 0, availability }
    }

    /// [`rider`] in the only seat of [`driver`].
    fn matched(rules: Rules) -> Self {
        let mut town = Self::new(rules);
        town.send(0.0, rider());
        town.send(0.0, driver());
        assert_eq!(town.close(1.0), ["r with d at 12 for 400", "d matched"]);
        town
    }

    fn restart_on(&mut self, network: Arc<Network>, rules: Rules) {
        let records = self.state.iter().map(|(key, value)| (&**key, &**value));
        self.market = Market::restore(network, rules, records).unwrap();
        Availability::follow(&mut self.availability, &self.market.all_drivers());
    }

    fn restart(&mut self) {
        self.restart_on(self.market.network.clone(), self.market.rules.clone());
    }

    /// Returns the rejection, if there is one, and then the outcomes.
    fn send(&mut self, minutes: f64, event: impl Into<Event>) -> Vec<String> {
        self.deliver(minutes, minute(minutes).into(), event.into())
    }

    /// As from Kafka: stamped at one time, and handled at another.
    fn send_on(&mut self, partition: i32, [sent, now]: [f64; 2], event: impl Into<Event>) -> Vec<String> {
        self.next_offset += 1;
        let position = Some(LogPosition { partition, offset: self.next_offset });
        self.deliver(now, Stamp { sent: minute(sent), position }, event.into())
    }

    fn deliver(&mut self, minutes: f64, stamp: Stamp, event: Event) -> Vec<String> {
        let applied = self.market.apply_stamped(minute(minutes), [(stamp, event)].into_iter());
        let rejections = applied.rejections.iter();
        let rejections = rejections.map(|(_, rejection)| format!("{}: {rejection}", rejection.code.name()));
        rejections.chain(self.commit(applied.outcomes)).collect()
    }

    fn close(&mut self, minutes: f64) -> Vec<String> {
        let window = self.market.close(minute(minutes));
        self.commit(window.outcomes)
    }

    fn commit(&mut self, outcomes: Vec<Outcome>) -> Vec<String> {
        let changes = self.market.take_changes(true);
        Availability::follow(&mut self.availability, &changes.drivers);
        for (key, value) in changes.records {
            match value {
                Some(value) => self.state.insert(key, value),
                None => self.state.remove(&key),
            };
        }
        self.told.extend(outcomes.clone());
        outcomes.iter().map(in_words).collect()
    }

    fn assignment_id(&self, request_id: &str) -> Option<Id> {
        let id = Id::from(request_id);
        let is_booked = matches!(self.market.trips.requests.get(&id)?.state(), RequestState::Booked(_));
        is_booked.then(|| self.market.trips.car_of(&id).1.booking(&id).unwrap().id.clone())
    }

    fn decline(&self, request_id: &str) -> Event {
        Event::Decline(self.assignment_id(request_id).unwrap())
    }

    fn last_assignment(&self) -> &Assignment {
        self.told.iter().rev().find_map(as_assignment).unwrap()
    }
}

fn as_assignment(outcome: &Outcome) -> Option<&Assignment> {
    match outcome {
        Outcome::Assignment(assignment) => Some(assignment),
        _ => None,
    }
}

#[track_caller]
fn assert_refused(told: Vec<String>, code: &str) {
    assert!(told.len() == 1 && told[0].starts_with(&format!("{code}: ")), "{told:?}");
}
