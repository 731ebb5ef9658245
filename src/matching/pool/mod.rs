//! The waiting drivers and riders, with the indexes and pairs that last from window to window.
//!
//! A window searches only new riders against all drivers, and waiting riders against new drivers.

mod evidence;
mod later_riders;

use std::sync::Arc;

use evidence::LeftOver;
use later_riders::Changes;
use rayon::prelude::*;

use super::candidates::{SearchTask, find_pairs};
use super::fleet::Fleet;
use super::horizon::Horizon;
use super::index::{DriverIndex, Occupancy};
use super::plan::Planner;
use super::round::Contender;
use super::search::SearchContext;
use super::slots::{CarSlot, RiderSlot, Slots};
use super::stats::Stopwatch;
use super::waiting::WaitingRider;
use super::{Car, Evidence, Group, Rider, Stats, Terms, Urgency};
use crate::cpu::{Vectors, prefetch};
use crate::model::{Id, Timestamp};
use crate::roads::{Network, Pace};

pub(crate) struct Pool {
    network: Arc<Network>,
    pub(super) vectors: Vectors,
    /// The pace for which the indexes and the pairs hold.
    pace: Option<Pace>,
    fleet: Fleet,
    riders: Slots<RiderSlot, WaitingRider>,
    pub(super) horizon: Horizon,
    /// The riders whom the latest window has planned, some of whom may have gone. No other rider has pairs.
    planned: Vec<RiderSlot>,
    /// None unless the last window had a hold and left riders beyond its horizon.
    changes: Option<Changes>,
    /// The riders whose evidence the present window has changed.
    with_new_evidence: Vec<RiderSlot>,
}

/// What a window should do. The trips stay in the pool until the market commits it.
pub(crate) struct Plan {
    /// One for each car that gets riders.
    pub groups: Vec<Group>,
    /// The requests whose evidence has changed.
    pub evidence: Vec<(Id, Evidence)>,
}

impl Pool {
    pub fn new(network: Arc<Network>) -> Self {
        Self {
            network,
            vectors: Vectors::best(),
            pace: None,
            fleet: Fleet::default(),
            riders: Slots::default(),
            horizon: Horizon::default(),
            planned: Vec::new(),
            changes: None,
            with_new_evidence: Vec::new(),
        }
    }

    pub fn drivers(&self) -> usize {
        self.fleet.cars.len()
    }

    pub fn riders(&self) -> usize {
        self.riders.len()
    }

    pub fn reserve_cars(&mut self, additional: usize) {
        self.fleet.cars.reserve(additional);
    }

    pub fn add_car(&mut self, car: Arc<Car>) -> CarSlot {
        let slot = self.fleet.add(car);
        if let Some(changes) = &mut self.changes {
            changes.note_new_car(slot);
        }
        slot
    }

    pub fn remove_car(&mut self, slot: CarSlot) {
        if let Some(changes) = &mut self.changes {
            changes.note_removed_car(slot, &self.fleet.cars[slot]);
        }
        self.fleet.remove(slot);
    }

    pub fn car(&self, slot: CarSlot) -> &Arc<Car> {
        &self.fleet.cars[slot]
    }

    /// Starts loading what removing this car and this rider will read.
    pub fn prefetch(&self, car: CarSlot, rider: RiderSlot) {
        prefetch::<Car>(&self.fleet.cars[car]);
        prefetch(&self.riders[rider]);
    }

    pub fn add_rider(&mut self, rider: Rider) -> RiderSlot {
        let slot = self.riders.insert(WaitingRider::new(rider));
        self.horizon.add(slot, &self.riders[slot].rider.request);
        if let Some(changes) = &mut self.changes {
            changes.note_new_rider(slot);
        }
        slot
    }

    pub fn remove_rider(&mut self, slot: RiderSlot) {
        self.horizon.remove(slot, &self.riders[slot].rider.request);
        self.riders.remove(slot);
        self.riders.release(slot);
    }

    pub fn rider(&self, slot: RiderSlot) -> &Rider {
        &self.riders[slot].rider
    }

    /// Drops all kept pairs, as a change of the rules requires.
    pub fn forget_pairs(&mut self) {
        self.changes = None;
        for (_, waiting) in self.riders.iter_mut() {
            waiting.start_over();
            self.horizon.unsettle(&waiting.rider.request);
        }
    }

    /// Plans a window. It is exact over the most urgent riders, as many as `max_pairs` allows.
    pub fn plan(&mut self, terms: &Terms, urgency: Urgency, max_pairs: usize, stats: &mut Stats) -> Plan {
        let mut watch = Stopwatch::start();
        self.planned.retain(|&slot| self.riders.contains(slot));
        self.note_prices_of_withdrawn_cars(terms);
        self.adopt_pace(terms);
        for &slot in &self.planned {
            self.riders[slot].drop_lapsed_pairs(&self.fleet.cars, terms.earliest_departure);
        }
        let new_cars = self.fleet.update_indexes(&self.network, &terms.pace);
        let horizon = self.horizon.advance(urgency, &self.fleet, new_cars);
        stats.times.index += watch.lap();
        let mut included = self.riders_to_plan(horizon, terms, urgency);
        self.planned.clone_from(&included);
        stats.times.road += watch.lap();

        let deferred = self.complete_pairs(&mut included, new_cars.first_index, terms, max_pairs, stats);
        stats.deferred_riders = deferred.len();
        for waiting in self.planned.iter().map(|&slot| &self.riders[slot]) {
            if !waiting.is_settled() {
                self.horizon.unsettle(&waiting.rider.request);
            }
        }

        let mut groups = Vec::new();
        if self.may_be_due(urgency) {
            let planner = Planner::new(self.context(terms), &self.fleet, urgency, max_pairs, stats);
            let evidence;
            (groups, evidence) = planner.plan(&self.contenders(&included), &self.contenders(&deferred));
            for (slot, changed) in evidence {
                *self.edit_evidence(slot) = changed;
            }
        }

        let mut watch = Stopwatch::start();
        let left_over = LeftOver::after(&groups, included, deferred);
        self.explain(left_over, &groups, new_cars.first_index, terms, urgency);
        self.explain_later_riders(&groups, horizon, terms);
        stats.times.explain += watch.lap();
        Plan { groups, evidence: self.take_new_evidence() }
    }

    /// The riders up to the `horizon`, and those beyond it who fit a car that is due, in order of urgency.
    fn riders_to_plan(&mut self, horizon: Timestamp, terms: &Terms, urgency: Urgency) -> Vec<RiderSlot> {
        let mut slots: Vec<_> = self.horizon.riders_until(horizon).collect();
        self.find_meeting_points(&slots, terms);
        if urgency.publish_until.is_some() && horizon < Timestamp::MAX {
            slots.extend(self.later_riders_to_plan(horizon, terms, urgency));
        } else {
            self.changes = None;
        }
        slots.par_sort_unstable_by_key(|&slot| {
            let request = &self.rider(slot).request;
            (request.latest_pickup, &request.id)
        });
        slots
    }

    /// If no match could be published, none needs to be planned.
    fn may_be_due(&self, urgency: Urgency) -> bool {
        let Some(publish_until) = urgency.publish_until else { return true };
        self.horizon.riders_until(publish_until).next().is_some()
            || self.fleet.leaving_before(urgency.pressing_before()).next().is_some()
    }

    fn context<'s>(&'s self, terms: &'s Terms) -> SearchContext<'s> {
        SearchContext { network: &self.network, cars: &self.fleet.cars, terms, vectors: self.vectors }
    }

    fn contenders(&self, slots: &[RiderSlot]) -> Vec<Contender<'_>> {
        let contender = |&slot: &RiderSlot| {
            let waiting = &self.riders[slot];
            Contender { slot, rider: &waiting.rider, pairs: &waiting.pairs }
        };
        slots.iter().map(contender).collect()
    }

    /// Indexes hold driving times and pairs hold departures, so neither outlasts a change of pace.
    fn adopt_pace(&mut self, terms: &Terms) {
        let pace = &terms.pace;
        if self.pace.as_ref() != Some(pace) {
            self.pace = Some(pace.clone());
            self.forget_pairs();
            self.fleet.drop_indexes(Occupancy::Empty);
            self.fleet.drop_indexes(Occupancy::Shared);
        } else if pace.varies() && self.has_shared_car_leaving_before(terms.earliest_departure) {
            // How long a shared ride takes then depends on its departure, which has begun to move with the window.
            let cars = &self.fleet.cars;
            for &slot in &self.planned {
                self.riders[slot].pairs.retain(|pair| cars.contains(pair.car) && !cars[pair.car].is_shared());
            }
            self.fleet.drop_indexes(Occupancy::Shared);
        }
    }

    fn has_shared_car_leaving_before(&self, time: Timestamp) -> bool {
        self.fleet.leaving_before(time).any(|slot| self.fleet.cars[slot].is_shared())
    }

    fn find_meeting_points(&mut self, slots: &[RiderSlot], terms: &Terms) {
        let outdated: Vec<_> =
            slots.iter().filter(|&&slot| self.riders[slot].needs_meeting_points(terms)).collect();
        let found: Vec<_> = outdated
            .par_iter()
            .map(|&&slot| self.riders[slot].find_meeting_points(&self.network, terms))
            .collect();
        for (&slot, meeting_points) in outdated.into_iter().zip(found) {
            self.riders[slot].rider.meeting_points = meeting_points;
        }
    }

    /// All indexes, or only the new ones if the rider `has_seen_the_others`.
    fn indexes(&self, first_new_index: usize, has_seen_the_others: bool) -> &[DriverIndex] {
        &self.fleet.indexes[if has_seen_the_others { first_new_index } else { 0 }..]
    }

    /// Completes the pairs of the first `riders`, as far as `max_pairs` allows. The others are split off
    /// and returned.
    fn complete_pairs(
        &mut self,
        riders: &mut Vec<RiderSlot>,
        first_new_index: usize,
        terms: &Terms,
        max_pairs: usize,
        stats: &mut Stats,
    ) -> Vec<RiderSlot> {
        let search = |&slot: &RiderSlot| {
            let waiting = &self.riders[slot];
            let indexes = self.indexes(first_new_index, waiting.has_pairs);
            SearchTask { rider: &waiting.rider, indexes, kept_pairs: waiting.pairs.len() }
        };
        let searches: Vec<_> = riders.iter().map(search).collect();
        let new_pairs = find_pairs(self.context(terms), &searches, max_pairs, |_| true, stats);

        let deferred = riders.split_off(new_pairs.len());
        for (&slot, mut pairs) in riders.iter().zip(new_pairs) {
            let waiting = &mut self.riders[slot];
            pairs.append(&mut waiting.pairs);
            waiting.pairs = pairs;
            waiting.has_pairs = true;
        }
        for &slot in &deferred {
            self.riders[slot].drop_all_pairs();
        }
        deferred
    }

    /// The request, the offer and the score of each pair, as of the last plan.
    #[cfg(any(test, feature = "experiments"))]
    pub fn pairs(&self) -> Vec<(Id, Id, crate::model::Distance)> {
        let mut pairs = Vec::new();
        for (_, waiting) in self.riders.iter() {
            for pair in &waiting.pairs {
                let offer_id = self.fleet.cars[pair.car].offer.id.clone();
                pairs.push((waiting.rider.request.id.clone(), offer_id, pair.score()));
            }
        }
        pairs.sort();
        pairs
    }
}
