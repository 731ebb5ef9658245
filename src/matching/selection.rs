//! Some of the pool's cars in an index of their own, so that a search sees only those.

use std::sync::Arc;

use super::fleet::Fleet;
use super::index::DriverIndex;
use super::search::SearchContext;
use super::slots::{CarSlot, Slot};
use super::{Car, TimeWindow};

pub(super) struct Selection {
    fleet: Fleet,
    /// Each car's slot in the pool, by its slot in `fleet`.
    pool_slots: Vec<CarSlot>,
}

impl Selection {
    /// Each car comes with its slot in the pool. It may have more riders planned into it than it has there.
    pub fn new(pool: SearchContext, cars: impl IntoIterator<Item = (CarSlot, Arc<Car>)>) -> Self {
        let mut selection = Self { fleet: Fleet::default(), pool_slots: Vec::new() };
        for (pool_slot, car) in cars {
            let slot = selection.fleet.add(car);
            assert_eq!(slot.index(), selection.pool_slots.len(), "a new fleet numbers its cars in order");
            selection.pool_slots.push(pool_slot);
        }
        selection.fleet.update_indexes(pool.network, &pool.terms.pace);
        selection
    }

    /// These cars as they are in the pool.
    pub fn of_slots(pool: SearchContext, slots: impl IntoIterator<Item = CarSlot>) -> Self {
        Self::new(pool, slots.into_iter().map(|slot| (slot, pool.cars[slot].clone())))
    }

    /// The pool's context with these cars in place of its own.
    pub fn context<'s>(&'s self, pool: SearchContext<'s>) -> SearchContext<'s> {
        SearchContext { cars: &self.fleet.cars, ..pool }
    }

    pub fn indexes(&self) -> &[DriverIndex] {
        &self.fleet.indexes
    }

    pub fn pool_slot(&self, slot: CarSlot) -> CarSlot {
        self.pool_slots[slot.index()]
    }

    /// The spans during which some car may be on the road. They are in order, and do not overlap.
    pub fn times_on_the_road(&self) -> Vec<TimeWindow> {
        let span_of = |car: &Car| TimeWindow { earliest: car.departure.earliest, latest: car.latest_arrival };
        let mut spans: Vec<_> = self.fleet.cars.iter().map(|(_, car)| span_of(car)).collect();
        spans.sort_unstable_by_key(|span| span.earliest);
        let mut merged: Vec<TimeWindow> = Vec::new();
        for span in spans {
            match merged.last_mut() {
                Some(last) if span.earliest <= last.latest => last.latest = last.latest.max(span.latest),
                _ => merged.push(span),
            }
        }
        merged
    }
}
