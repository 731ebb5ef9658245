//! Finds out why riders are left without a seat, so that the reason that they hear at expiry is true.

use foldhash::HashSet;

use super::Pool;
use crate::matching::prices::{may_miss_a_price, try_past_limit};
use crate::matching::selection::Selection;
use crate::matching::{CarSlot, Evidence, Group, RiderSlot, Terms, Urgency};
use crate::model::Id;

/// Deferred riders are searched against every driver only while that makes at most this many pairs to look at.
/// More would undo what the limit on pairs saves.
const MAX_PAIRS_TO_EXPLAIN: usize = 5_000_000;

/// The riders whom a window has planned and not seated.
pub(super) struct LeftOver {
    /// They have all their pairs.
    included: Vec<RiderSlot>,
    /// They were beyond the limit on pairs.
    deferred: Vec<RiderSlot>,
}

impl LeftOver {
    pub fn after(groups: &[Group], mut included: Vec<RiderSlot>, mut deferred: Vec<RiderSlot>) -> Self {
        let seated = Group::riders_of(groups);
        included.retain(|slot| !seated.contains(slot));
        deferred.retain(|slot| !seated.contains(slot));
        Self { included, deferred }
    }
}

impl Pool {
    pub(super) fn edit_evidence(&mut self, slot: RiderSlot) -> &mut Evidence {
        self.with_new_evidence.push(slot);
        &mut self.riders[slot].rider.evidence
    }

    pub(super) fn take_new_evidence(&mut self) -> Vec<(Id, Evidence)> {
        let mut slots = std::mem::take(&mut self.with_new_evidence);
        slots.sort_unstable();
        slots.dedup();
        let riders = slots.into_iter().map(|slot| self.rider(slot));
        riders.map(|rider| (rider.request.id.clone(), rider.evidence)).collect()
    }

    /// A rider with a held match is explained too, since that driver may yet cancel.
    pub(super) fn explain(
        &mut self,
        LeftOver { mut included, mut deferred }: LeftOver,
        groups: &[Group],
        first_new_index: usize,
        terms: &Terms,
        urgency: Urgency,
    ) {
        deferred.retain(|&slot| !self.rider(slot).evidence.outbid);
        if !deferred.is_empty() {
            let booked: HashSet<_> = groups.iter().map(|group| group.car_slot).collect();
            let mut going = booked.clone();
            if deferred.len().saturating_mul(self.drivers()) <= MAX_PAIRS_TO_EXPLAIN {
                included.extend(&deferred);
            } else {
                going.extend(self.fleet.leaving_before(urgency.next_earliest_departure));
                for &slot in &deferred {
                    self.riders[slot].start_over();
                }
            }
            let going = Selection::of_slots(self.context(terms), going);
            for slot in self.try_with(&deferred, &going, |car| booked.contains(&going.pool_slot(car)), terms)
            {
                self.edit_evidence(slot).outbid = true;
            }
        }
        self.update_lowest_prices(included, first_new_index, terms);
    }

    /// Tries riders with a few cars, and notes the prices that they miss. Returns those who fit a car whose
    /// slot in the selection passes `counts`.
    pub(super) fn try_with(
        &mut self,
        riders: &[RiderSlot],
        cars: &Selection,
        counts: impl Fn(CarSlot) -> bool + Sync,
        terms: &Terms,
    ) -> Vec<RiderSlot> {
        if cars.indexes().is_empty() {
            return Vec::new();
        }
        self.find_meeting_points(riders, terms);
        let trials = cars.context(self.context(terms)).search_each(riders, |searcher, &slot| {
            let trial = try_past_limit(searcher, self.rider(slot), cars.indexes(), terms.tariff);
            (slot, trial.fitting_cars.into_iter().any(&counts), trial.lower_price)
        });
        let mut fitting = Vec::new();
        for (slot, fits, lower_price) in trials {
            if fits {
                fitting.push(slot);
            }
            if lower_price.is_some() {
                self.edit_evidence(slot).lowest_price = lower_price;
            }
        }
        fitting
    }

    /// Searches past the price limit among the drivers with whom that has not been done yet.
    fn update_lowest_prices(&mut self, mut riders: Vec<RiderSlot>, first_new_index: usize, terms: &Terms) {
        let has_new_cars = first_new_index < self.fleet.indexes.len();
        riders.retain(|&slot| {
            let waiting = &self.riders[slot];
            (has_new_cars || !waiting.has_lowest_price) && may_miss_a_price(&waiting.rider, terms.tariff)
        });
        let prices = self.context(terms).search_each(&riders, |searcher, &slot| {
            let waiting = &self.riders[slot];
            let indexes = self.indexes(first_new_index, waiting.has_lowest_price);
            (slot, try_past_limit(searcher, &waiting.rider, indexes, terms.tariff).lower_price)
        });
        for (slot, lower_price) in prices {
            self.riders[slot].has_lowest_price = true;
            if lower_price.is_some() {
                self.edit_evidence(slot).lowest_price = lower_price;
            }
        }
    }
}
