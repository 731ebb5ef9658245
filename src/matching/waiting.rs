//! A rider in the pool, with what earlier windows have found out about them.

use super::search::Pair;
use super::slots::Cars;
use super::{Car, MeetingPoints, Rider, Terms};
use crate::model::{Distance, Timestamp};
use crate::roads::Network;

pub(super) struct WaitingRider {
    pub rider: Rider,
    pub pairs: Vec<Pair>,
    /// Whether `pairs` is complete, but for the drivers who have arrived since the last window.
    pub has_pairs: bool,
    /// Whether the rider's lowest price is, with the same exception.
    pub has_lowest_price: bool,
}

impl WaitingRider {
    pub fn new(rider: Rider) -> Self {
        Self { rider, pairs: Vec::new(), has_pairs: false, has_lowest_price: false }
    }

    /// Makes the next search look at every driver again.
    pub fn start_over(&mut self) {
        self.drop_all_pairs();
        self.has_lowest_price = false;
    }

    pub fn drop_all_pairs(&mut self) {
        self.pairs = Vec::new();
        self.has_pairs = false;
    }

    /// Whether only a new trip could give the rider a seat.
    pub fn is_settled(&self) -> bool {
        self.has_pairs && self.pairs.is_empty()
    }

    /// Drops the pairs whose car is gone, or can no longer be told to leave in time.
    pub fn drop_lapsed_pairs(&mut self, cars: &Cars, earliest_departure: Timestamp) {
        self.pairs.retain(|pair| cars.contains(pair.car));
        let has_lapsed = |pair: &Pair| pair.leave_by < earliest_departure;
        // Another place among the car's stops, or another meeting point, may allow a later departure.
        let walks = self.rider.meeting_points.is_some();
        let has_other_ways =
            |car: &Car| (walks || car.is_shared()) && car.departure.latest >= earliest_departure;
        if self.pairs.iter().any(|pair| has_lapsed(pair) && has_other_ways(&cars[pair.car])) {
            self.start_over();
        }
        self.pairs.retain(|pair| !has_lapsed(pair));
        // The limit on pairs bounds memory only if what has lapsed is given back.
        self.pairs.shrink_to(2 * self.pairs.len());
    }

    /// Whether the rider may walk and has no meeting points yet, or has those of other rules.
    pub fn needs_meeting_points(&self, terms: &Terms) -> bool {
        let found_for = self.rider.meeting_points.as_ref().map_or(Distance::ZERO, |points| points.max_walk);
        self.max_walk(terms) != found_for
    }

    pub fn find_meeting_points(&self, network: &Network, terms: &Terms) -> Option<Box<MeetingPoints>> {
        let Rider { request, journey, .. } = &self.rider;
        let max_walk = self.max_walk(terms);
        (max_walk > Distance::ZERO).then(|| Box::new(MeetingPoints::new(network, request, journey, max_walk)))
    }

    fn max_walk(&self, terms: &Terms) -> Distance {
        self.rider.request.walk_limit(terms.max_walk)
    }
}
