//! Notes what a plan shows of why riders are left without a seat.

use super::Planner;
use crate::matching::Evidence;
use crate::matching::prices::{may_miss_a_price, try_past_limit};
use crate::matching::round::Contender;

impl<'p> Planner<'p> {
    fn evidence_of(&mut self, rider: Contender) -> &mut Evidence {
        self.evidence.entry(rider.slot).or_insert(rider.rider.evidence)
    }

    /// A rider is outbid only if a car that fitted is really booked. A match that is held may never be.
    pub(super) fn note_who_was_outbid(&mut self, unmatched: &[Contender<'p>]) {
        let booked = self.booked_cars();
        for &rider in unmatched.iter().filter(|rider| !rider.rider.evidence.outbid) {
            let later_fits = self.later_fits.get(&rider.slot).into_iter().flatten();
            let mut fitting_cars = rider.pairs.iter().map(|pair| &pair.car).chain(later_fits);
            if fitting_cars.any(|car| booked.contains(car)) {
                self.evidence_of(rider).outbid = true;
            }
        }
    }

    /// A seat that is left in a booked car has a price of its own, and the car may close before the next window.
    pub(super) fn note_prices_of_free_seats(&mut self, mut unmatched: Vec<Contender<'p>>) {
        let tariff = self.context.terms.tariff;
        let with_seats = self.groups.iter().filter(|group| group.car.free_seats > 0);
        let cars: Vec<_> = with_seats.map(|group| (group.car_slot, group.car.clone())).collect();
        // The only evidence so far is that of riders who have just been outbid.
        unmatched.retain(|rider| {
            !self.evidence.contains_key(&rider.slot) && may_miss_a_price(rider.rider, tariff)
        });
        if cars.is_empty() || unmatched.is_empty() {
            return;
        }
        let selection = self.select(cars);
        let prices = selection.context(self.context).search_each(&unmatched, |searcher, &rider| {
            let trial = try_past_limit(searcher, rider.rider, selection.indexes(), tariff);
            trial.lower_price.map(|price| (rider, price))
        });
        for (rider, price) in prices.into_iter().flatten() {
            self.evidence_of(rider).lowest_price = Some(price);
        }
    }
}
