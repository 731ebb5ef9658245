//! What the close of a window must do, and what it shows of the reasons that riders will be given.

use super::events::{Offer, RemovalReason, Request, Trip};
use super::findings::Rule;
use super::fit::Fit;
use super::region::{Driver, Known, Region};

/// People must hear when road conditions move their times by this much.
const NOTEWORTHY_DELAY_MS: i64 = 60_000;
/// After this many notices, a car's further ones may be held back.
const PROMPT_NOTICES: usize = 3;

impl<'t> Region<'t> {
    pub fn check_window(&mut self) {
        if !self.closes_window {
            return;
        }
        let mut candidates = Vec::new();
        for (&id, driver) in &self.drivers {
            let Some(offer) = driver.versions.trip() else { continue };
            if driver.news.matches.is_empty() {
                self.check_retiming(driver, offer);
            } else {
                self.check_group(driver, offer);
            }
            let was_open = driver.removal.is_none()
                || (driver.news.is_removed && driver.removal == Some(RemovalReason::Departed));
            if !driver.news.matches.is_empty() || (was_open && driver.riders.is_empty()) {
                candidates.push(id);
            }
        }

        let left_over =
            self.riders.iter().filter(|(_, rider)| self.still_waits(rider) || rider.news.expiry.is_some());
        let left_over: Vec<_> = left_over.filter_map(|(_, rider)| rider.versions.trip()).collect();
        let is_exact = self.is_window_exact();
        for request in left_over {
            for offer_id in &candidates {
                self.check_pair(offer_id, request, is_exact);
            }
        }
    }

    /// Whether all that was planned is published, and no car could have taken two riders.
    fn is_window_exact(&self) -> bool {
        let mut offers = self.drivers.values().filter_map(|driver| driver.versions.trip());
        !self.may_put_off_pairs() && offers.all(|offer| offer.seats == 1)
    }

    fn may_put_off_pairs(&self) -> bool {
        self.settings.hold_ms.is_some() || self.settings.has_pair_limit
    }

    /// Looks at a rider whom this window left over, and a driver who was empty or was booked in it.
    fn check_pair(&mut self, offer_id: &str, request: &'t Request, is_exact: bool) {
        let driver = &self.drivers[offer_id];
        let rider = &self.riders[request.request_id.as_str()];
        let Some(offer) = driver.versions.trip() else { return };
        let is_booked = !driver.news.matches.is_empty();
        let is_available = driver.was_empty()
            && driver.has_left == Known::No
            && rider.had_pickup == Known::No
            && !rider.declined_offers.contains(offer_id);
        let mut lost_driver = Known::No;
        let mut lowest_price = None;
        let fits = if is_available { self.fits_in_empty_car(offer, request) } else { Vec::new() };
        if is_exact {
            self.check_objective(driver, request, &fits);
        }
        match fits.iter().map(|fit| fit.price).min() {
            Some(price) if !request.allows_price(price) => lowest_price = Some(price),
            Some(_) if is_booked => lost_driver = Known::Yes,
            Some(_) if self.is_due(offer, request) => {
                self.report(
                    Rule::MissedRide,
                    &request.request_id,
                    &format!("is not matched with {offer_id}"),
                );
            }
            _ => {}
        }
        if is_booked && driver.versions.trips().any(|offer| could_ever_fit(offer, request)) {
            lost_driver = lost_driver.max(Known::Maybe);
        }

        let rider = self.riders.get_mut(request.request_id.as_str()).expect("the rider is known");
        rider.lost_driver = rider.lost_driver.max(lost_driver);
        rider.lowest_price = [rider.lowest_price, lowest_price].into_iter().flatten().min();
    }

    /// Under hold or the pair limit a pair may be put off, but not past its last chance.
    fn is_due(&self, offer: &Offer, request: &Request) -> bool {
        let next_departure = self.next_close(self.clock.earliest) + self.settings.notice_ms;
        let is_last_chance = request.deadline() < next_departure
            || (offer.deadline() < next_departure && !self.may_be_held_for_another(request));
        !self.may_put_off_pairs() || is_last_chance
    }

    /// A rider who is planned into a better car that leaves later lets an earlier one go.
    fn may_be_held_for_another(&self, request: &Request) -> bool {
        let open = self.drivers.values().filter(|driver| driver.removal.is_none());
        let mut offers = open.filter_map(|driver| driver.versions.trip());
        self.settings.hold_ms.is_some() && offers.any(|offer| could_ever_fit(offer, request))
    }

    /// A rider who was left over must not have been a better choice than the one whom the car got.
    fn check_objective(&self, driver: &Driver, left_over: &Request, fits: &[Fit]) {
        let [told] = driver.news.matches[..] else { return };
        let Some(chosen) = self.request(&told.request_id) else { return };
        let cost = self.cost(chosen, self.as_told(told, chosen), told.detour_m);
        if fits.iter().any(|fit| left_over.allows_price(fit.price) && fit.cost < cost) {
            let breach = format!("was chosen, though {} would have been better", left_over.request_id);
            self.report(Rule::Objective, &told.assignment_id, &breach);
        }
    }

    /// Traffic must not make a car that is yet to leave a minute late, unless its riders are told.
    fn check_retiming(&self, driver: &Driver, offer: &Offer) {
        if let Some(told) = driver.told
            && !self.clock.may_have_reached(told.departure_time)
            && told.stops.len() == 2 * driver.riders.len()
            && driver.retimings < PROMPT_NOTICES
        {
            let limit = NOTEWORTHY_DELAY_MS + self.roads.tolerance(told.departure_time);
            let times = self.times_with_waiting(offer, told.departure_time, told);
            if times.into_iter().zip(told.times()).any(|(driven, told)| driven - told > limit) {
                self.report(Rule::Retiming, &offer.offer_id, "is held up by traffic, and nobody is told");
            }
        }
    }
}

/// Whether the two could fit on some roads and at some speed.
fn could_ever_fit(offer: &Offer, request: &Request) -> bool {
    offer.welcomes(request)
        && request.seats <= offer.seats
        && offer.departure_time <= request.latest_pickup_time
        && request.earliest_pickup_time <= offer.latest_arrival_time
}
