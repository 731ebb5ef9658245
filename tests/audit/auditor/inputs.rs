//! Follows a step's inputs, and checks that each took effect, was a plain resend, or is a dead letter.

use super::delivery::Sent;
use super::events::{Condition, Input, Offer, Request, Trip};
use super::findings::Rule;
use super::fit::is_late_departure;
use super::region::{Change, Known, Region, Revocation, first_pickup, last_dropoff};
use super::transcript::{Moment, Step};
use super::versions::Verdict;

/// So long after its last time, the service may have forgotten a trip.
const MEMORY_MS: i64 = 3_600_000;

impl<'t> Region<'t> {
    pub fn take_inputs(&mut self, step: &'t Step) {
        self.set_clock(step.clock);
        self.closes_window = step.closes_window;
        self.has_new_condition = false;
        for sent in step.inputs.iter().filter_map(|address| self.topics.inputs.get(address)) {
            let time = self.clock.capped_at(sent.timestamp);
            match &sent.input {
                Some(Input::Offer(offer)) if self.is_usable(offer, sent) => {
                    self.take_offer(&offer.offer_id, Some(offer), sent, time);
                }
                Some(Input::Request(request)) if self.is_usable(request, sent) => {
                    self.take_request(&request.request_id, Some(request), sent, time);
                }
                Some(Input::CancelOffer(id)) if self.is_home_of(id) => self.take_offer(id, None, sent, time),
                Some(Input::CancelRequest(id)) if self.is_home_of(id) => {
                    self.take_request(id, None, sent, time);
                }
                Some(Input::Decline(decline)) => self.take_decline(&decline.assignment_id, time),
                Some(Input::Condition(condition)) => self.take_condition(condition, sent),
                _ => {}
            }
        }
    }

    /// A trip that is off the roads must be refused. One that is long past may be refused or passed over.
    fn is_usable(&self, trip: &impl Trip, sent: &Sent) -> bool {
        let is_routable = self.roads.can_route(trip);
        if !is_routable && sent.refusal().is_none() {
            self.report(Rule::DeadLetter, sent.address, "has no route, and is no dead letter");
        }
        is_routable && !self.clock.may_have_reached(trip.last_time() + MEMORY_MS)
    }

    fn is_home_of(&self, id: &str) -> bool {
        self.topics.regions_of_trips.get(id).is_some_and(|region| region == self.name)
    }

    /// Checks a record's dead letter, or its lack of one. Returns whether the record took effect.
    fn check_refusal(&self, id: &str, sent: &Sent, verdict: Verdict, is_past: Known) -> bool {
        let report = |rule, breach| self.report(rule, format_args!("{id} in {}", sent.address), breach);
        match (verdict, sent.refusal()) {
            (Verdict::Wins, None) if is_past == Known::Yes => {
                report(Rule::Finality, "comes too late to change anything, and is no dead letter");
            }
            (Verdict::Wins, None) => return true,
            (Verdict::Resend, None) | (Verdict::Loses, Some("superseded")) => {}
            (Verdict::Wins | Verdict::Loses, Some("past")) if is_past != Known::No => {}
            (Verdict::Loses, None) => {
                report(Rule::DeadLetter, "loses to another record, and is no dead letter")
            }
            (_, Some(code)) => report(Rule::DeadLetter, &format!("is refused as {code}, but {verdict:?}")),
        }
        false
    }

    fn take_request(&mut self, id: &'t str, request: Option<&'t Request>, sent: &Sent, time: Moment) {
        let verdict = self.touch_rider(id).versions.judge(request, sent);
        let is_past = request.map_or(Known::No, |request| self.is_request_past(request, sent, time));
        let takes_effect = self.check_refusal(id, sent, verdict, is_past);
        let rider = self.touch_rider(id);
        if !takes_effect {
            rider.versions.note_resend(request, sent);
            return;
        }
        rider.versions.replace(request, sent);
        rider.news.changes.push(Change { trip: request, time });
        rider.lost_driver = rider.lost_driver.min(Known::Maybe);
        rider.lowest_price = None;
        if let Some(ride) = rider.ride {
            self.touch_driver(&ride.told.offer_id).news.input_times.push(time);
            if request.is_none() {
                self.revocations.push(Revocation { ride: ride.told, time, is_decline: false });
            }
        }
    }

    /// Whether a new version comes too late to take effect.
    fn is_request_past(&self, request: &Request, sent: &Sent, time: Moment) -> Known {
        let rider = &self.riders[request.request_id.as_str()];
        let has_run_out = has_run_out(request, sent, time);
        let Some(ride) = rider.ride else { return rider.had_pickup.max(has_run_out) };
        if rider.may_be_final || !self.drivers[ride.told.offer_id.as_str()].news.input_times.is_empty() {
            return Known::Maybe;
        }
        if time.may_have_reached(ride.told.dropoff_time) {
            return Known::whether_reached(time, ride.told.dropoff_time);
        }
        let is_harmless = rider.versions.trip().is_some_and(|old| {
            request.has_places_of(old)
                && request.has_times_of(old)
                && request.seats == old.seats
                && self.fits_changed_request(ride, old, request)
        });
        if is_harmless {
            Known::No
        } else if time.may_have_reached(ride.told.pickup_time) {
            Known::Maybe
        } else {
            has_run_out.min(Known::Maybe)
        }
    }

    fn take_offer(&mut self, id: &'t str, offer: Option<&'t Offer>, sent: &Sent, time: Moment) {
        let verdict = self.touch_driver(id).versions.judge(offer, sent);
        let is_past = offer.map_or(Known::No, |offer| self.is_offer_past(offer, sent, time));
        let takes_effect = self.check_refusal(id, sent, verdict, is_past);
        let driver = self.touch_driver(id);
        if !takes_effect {
            driver.versions.note_resend(offer, sent);
            return;
        }
        if let (Some(old), Some(new)) = (driver.versions.trip(), offer)
            && new.departure_time > old.departure_time
            && first_pickup(&driver.news.rides_before).is_some_and(|pickup| !time.has_reached(pickup))
        {
            driver.has_delayed_departure = true;
            driver.has_left = driver.has_left.min(Known::Maybe);
        }
        driver.versions.replace(offer, sent);
        driver.news.changes.push(Change { trip: offer, time });
        driver.news.input_times.push(time);
        if offer.is_none() {
            for ride in driver.news.rides_before.clone() {
                self.touch_rider(&ride.told.request_id).may_be_final |=
                    time.may_have_reached(ride.told.dropoff_time);
                self.revocations.push(Revocation { ride: ride.told, time, is_decline: false });
            }
        }
    }

    /// Whether a new version comes too late to take effect.
    fn is_offer_past(&self, offer: &Offer, sent: &Sent, time: Moment) -> Known {
        let driver = &self.drivers[offer.offer_id.as_str()];
        let rides = &driver.news.rides_before;
        let has_run_out = has_run_out(offer, sent, time);
        let (Some(first_pickup), Some(last_dropoff)) = (first_pickup(rides), last_dropoff(rides)) else {
            return driver.has_left.max(has_run_out);
        };
        if !driver.news.input_times.is_empty() {
            return Known::Maybe;
        }
        if time.may_have_reached(last_dropoff) {
            return Known::whether_reached(time, last_dropoff);
        }
        let Some(old) = driver.versions.trip() else { return Known::Maybe };
        let is_harmless = offer.has_places_of(old)
            && offer.has_times_of(old)
            && rides.iter().all(|&ride| self.fits_changed_offer(ride, old, offer));
        if is_harmless {
            Known::No
        } else if time.may_have_reached(first_pickup) || driver.may_have_carried {
            Known::Maybe
        } else if is_late_departure(old, offer) {
            Known::No
        } else {
            has_run_out.max(driver.has_left).min(Known::Maybe)
        }
    }

    fn take_decline(&mut self, assignment_id: &str, time: Moment) {
        let Some(&request_id) = self.matches.get(assignment_id) else { return };
        if let Some(ride) = self.touch_rider(request_id).ride
            && ride.told.assignment_id == assignment_id
        {
            self.touch_driver(&ride.told.offer_id).news.input_times.push(time);
            self.revocations.push(Revocation { ride: ride.told, time, is_decline: true });
        }
    }

    /// Road conditions go by offset within a partition, and otherwise by timestamp.
    fn take_condition(&mut self, condition: &'t Condition, sent: &'t Sent) {
        let wins = self.condition.is_none_or(|in_force| {
            in_force.address.partition == sent.address.partition || sent.timestamp >= in_force.timestamp
        });
        if wins {
            self.condition = Some(sent);
            self.has_new_condition = true;
            self.roads.set_condition(condition, self.clock);
            return;
        }
        self.losing_conditions.push(sent.address);
        let is_resend = self.roads.may_be_under(condition, self.clock) && sent.refusal().is_none();
        if !is_resend && sent.refusal() != Some("superseded") {
            self.report(Rule::DeadLetter, sent.address, "loses to another condition, and is no dead letter");
        }
    }
}

/// Whether the trip's last moment to start was over when it was sent.
fn has_run_out(trip: &impl Trip, sent: &Sent, time: Moment) -> Known {
    if trip.deadline() < time.earliest {
        Known::Yes
    } else if trip.deadline() < sent.timestamp {
        Known::Maybe
    } else {
        Known::No
    }
}
