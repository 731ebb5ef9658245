//! Decides how far ahead a window plans, so that its cost does not grow with the trips booked for later.
//!
//! Without a hold, a window leaves out only riders who had no pair, and who could share a car with
//! no new driver or rider. It would find no seat for them.
//!
//! With a hold and many riders waiting, the horizon rolls. A window plans the riders who are due soon, and
//! those later ones who fit a car that is due. The others come in as their time nears.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};

use super::fleet::{Fleet, NewCars};
use super::slots::{RiderSlot, Slot};
use super::{TimeWindow, Urgency};
use crate::model::{Millis, Request, Timestamp};

/// Riders are planned together with those whose pickup is up to this much earlier.
pub(super) const LOOK_AHEAD: Millis = Millis(20 * Millis::MINUTE.0);
/// If no more riders than this are beyond the look-ahead, they are cheap enough to plan too.
const FEW_RIDERS: usize = 5000;

pub(super) struct Horizon {
    /// Each rider's latest pickup.
    by_earliest_pickup: BTreeMap<(Timestamp, RiderSlot), Timestamp>,
    /// Each rider who is new or has pairs must be picked up by this time.
    unsettled_until: Timestamp,
    pub(super) few_riders: usize,
}

impl Default for Horizon {
    fn default() -> Self {
        Self { by_earliest_pickup: BTreeMap::new(), unsettled_until: Timestamp::MIN, few_riders: FEW_RIDERS }
    }
}

impl Horizon {
    pub fn add(&mut self, slot: RiderSlot, request: &Request) {
        self.by_earliest_pickup.insert((request.earliest_pickup, slot), request.latest_pickup);
        self.unsettle(request);
    }

    pub fn remove(&mut self, slot: RiderSlot, request: &Request) {
        self.by_earliest_pickup.remove(&(request.earliest_pickup, slot));
    }

    /// Makes the next window plan this rider, whether or not a new car can reach them.
    pub fn unsettle(&mut self, request: &Request) {
        self.unsettled_until = self.unsettled_until.max(request.latest_pickup);
    }

    /// Starts a window, and returns the last earliest pickup up to which it plans every rider.
    pub fn advance(&mut self, urgency: Urgency, fleet: &Fleet, new_cars: NewCars) -> Timestamp {
        let unsettled_until = std::mem::replace(&mut self.unsettled_until, Timestamp::MIN);
        if urgency.publish_until.is_none() {
            // A rider who has no pair may still share a car with one who is new.
            let by_pooling = fleet.latest_pooled_arrival(unsettled_until + Millis(1), |_| true);
            return new_cars.latest_arrival.max(unsettled_until).max(by_pooling);
        }
        let horizon = urgency.pressing_before() + LOOK_AHEAD;
        let are_many_beyond =
            self.later_riders_during(horizon, &[TimeWindow::ANY]).nth(self.few_riders).is_some();
        if are_many_beyond { horizon } else { Timestamp::MAX }
    }

    /// Those whose earliest pickup is no later than `time`.
    pub fn riders_until(&self, time: Timestamp) -> impl Iterator<Item = RiderSlot> {
        self.by_earliest_pickup.range((Unbounded, Included(last_key_at(time)))).map(|(&(_, slot), _)| slot)
    }

    /// Those whose earliest pickup is after `horizon`, and who may be picked up during one of the `spans`. The
    /// spans must be in order, and must not overlap.
    pub fn later_riders_during(
        &self,
        horizon: Timestamp,
        spans: &[TimeWindow],
    ) -> impl Iterator<Item = RiderSlot> {
        let mut spans = spans.iter().peekable();
        let later = self.by_earliest_pickup.range((Excluded(last_key_at(horizon)), Unbounded));
        let verdicts = later.map_while(move |(&(earliest, slot), &latest)| {
            while spans.next_if(|span| span.latest < earliest).is_some() {}
            let next_span = spans.peek()?;
            Some((next_span.earliest <= latest).then_some(slot))
        });
        verdicts.flatten()
    }
}

fn last_key_at(time: Timestamp) -> (Timestamp, RiderSlot) {
    (time, RiderSlot::from_index(u32::MAX as usize))
}
