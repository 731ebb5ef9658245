//! Follows a step's outputs, and checks each new match, new time and withdrawal as it comes.

use super::events::{Assignment, Cause, Output, Status};
use super::findings::Rule;
use super::region::{Change, Known, Region, Ride, first_pickup};
use super::transcript::{Moment, Step};

/// A close that is up to this late counts as on time.
pub const PUNCTUALITY_MS: i64 = 1000;

impl<'t> Region<'t> {
    pub fn take_outputs(&mut self, step: &'t Step) {
        let mut outputs: Vec<_> = step.outputs.iter().filter_map(|at| self.topics.outputs.get(at)).collect();
        outputs.sort_by_key(|output| output.sequence());
        for output in outputs {
            if output.sequence() != self.sequence + 1 {
                let breach = format!("has sequence {} after {}", output.sequence(), self.sequence);
                self.report(Rule::Sequence, self.name, &breach);
            }
            self.sequence = output.sequence();
            match output {
                Output::Assignment(assignment) => self.take_assignment(assignment),
                Output::Removal(removal) => self.take_removal(removal),
                Output::Unmatched(unmatched) => self.take_unmatched(unmatched),
            }
        }
    }

    fn take_assignment(&mut self, assignment: &'t Assignment) {
        self.touch_driver(&assignment.offer_id);
        let standing = self.touch_rider(&assignment.request_id).ride;
        let is_same = |ride: Ride| {
            ride.told.assignment_id == assignment.assignment_id && ride.told.offer_id == assignment.offer_id
        };
        match (assignment.status, standing) {
            (Status::Assigned, None) => self.take_match(assignment),
            (Status::Assigned, Some(ride)) if is_same(ride) => self.take_new_times(assignment, ride),
            (Status::Withdrawn, Some(ride)) if is_same(ride) => self.take_withdrawal(assignment, ride),
            (Status::Assigned, Some(_)) => {
                self.report(Rule::OneOutcome, &assignment.request_id, "has two rides")
            }
            (Status::Withdrawn, _) => {
                self.report(Rule::OneOutcome, &assignment.assignment_id, "is withdrawn, and did not stand");
            }
        }
    }

    fn take_match(&mut self, assignment: &'t Assignment) {
        self.check_match(assignment);
        self.count_outcome(&assignment.request_id);
        self.matches.insert(&assignment.assignment_id, &assignment.request_id);
        self.closes_window = true;

        let booked_at = self.clock.earliest;
        let rider = self.touch_rider(&assignment.request_id);
        rider.ride = Some(Ride { told: assignment, booked_at });
        rider.lost_driver = rider.lost_driver.min(Known::Maybe);
        rider.lowest_price = None;
        let driver = self.touch_driver(&assignment.offer_id);
        driver.riders.insert(&assignment.request_id);
        driver.told = Some(assignment);
        driver.news.matches.push(assignment);
    }

    fn check_match(&self, assignment: &Assignment) {
        let Assignment { assignment_id, request_id, offer_id, .. } = assignment;
        let rider = &self.riders[request_id.as_str()];
        let driver = &self.drivers[offer_id.as_str()];
        if self.matches.contains_key(assignment_id.as_str()) {
            self.report(Rule::OneOutcome, assignment_id, "names a second match");
        }
        if rider.versions.trip().is_none() || driver.versions.trip().is_none() {
            self.report(Rule::Cancellation, assignment_id, "matches a trip that is cancelled or unknown");
        }
        if rider.declined_offers.contains(offer_id.as_str()) {
            self.report(Rule::Cancellation, assignment_id, "offers a declined pair again");
        }
        if rider.had_pickup == Known::Yes {
            self.report(Rule::Finality, request_id, "is matched again after a pickup");
        }
        if driver.has_left == Known::Yes {
            self.report(Rule::Departure, offer_id, "is booked after leaving");
        }
        if driver.removal.is_some() {
            self.report(Rule::OneOutcome, offer_id, "is matched while removed");
        }
        if assignment.departure_time + PUNCTUALITY_MS < self.clock.earliest + self.settings.notice_ms {
            self.report(Rule::Notice, assignment_id, "comes without notice");
        }
        let Some(request) = rider.versions.trip() else { return };
        let tariff = &self.settings.tariff;
        let direct_m = self.roads.own_meters(request);
        if assignment.price_cents != tariff.price(direct_m, assignment.ride_m, assignment.detour_m) {
            self.report(Rule::Fare, assignment_id, "has a price that its distances do not give");
        }
        if !tariff.allows_detour(request, direct_m, assignment.detour_m) {
            self.report(Rule::DetourLimit, assignment_id, "has a detour out of proportion to its trip");
        }
    }

    fn take_new_times(&mut self, assignment: &'t Assignment, ride: Ride<'t>) {
        let id = &assignment.assignment_id;
        if assignment.repeats(ride.told) {
            self.report(Rule::OneOutcome, id, "is sent twice");
        }
        if assignment.price_cents > ride.told.price_cents {
            self.report(Rule::Fare, id, "rises in price");
        }
        let news = &self.drivers[assignment.offer_id.as_str()].news;
        let is_done = |time: &Moment| time.has_reached(ride.told.dropoff_time);
        let is_done_at_close = self.clock.has_reached(ride.told.dropoff_time + PUNCTUALITY_MS);
        if is_done_at_close && news.input_times.iter().all(is_done) {
            self.report(Rule::Finality, id, "is sent again after its drop-off");
        }
        let has_own_cause = !news.input_times.is_empty() || !self.roads.are_usual_since(ride.booked_at);

        self.touch_rider(&assignment.request_id).ride = Some(Ride { told: assignment, ..ride });
        let driver = self.touch_driver(&assignment.offer_id);
        driver.told = Some(assignment);
        driver.news.is_retimed = true;
        driver.news.needs_new_rider |= !has_own_cause;
    }

    fn take_withdrawal(&mut self, withdrawal: &'t Assignment, ride: Ride<'t>) {
        self.check_cause(withdrawal, ride);
        self.check_that_it_no_longer_fits(withdrawal);

        let had_pickup = Known::whether_reached(self.clock, ride.told.pickup_time);
        let rider = self.touch_rider(&withdrawal.request_id);
        rider.ride = None;
        rider.had_pickup = had_pickup;
        rider.news.withdrawals += 1;
        if withdrawal.cause == Some(Cause::Declined) {
            rider.declined_offers.insert(&withdrawal.offer_id);
        }
        let driver = self.touch_driver(&withdrawal.offer_id);
        driver.riders.remove(withdrawal.request_id.as_str());
        driver.may_have_carried |= had_pickup != Known::No;
    }

    /// The cause must be an input of this step that came in time.
    fn check_cause(&self, withdrawal: &Assignment, ride: Ride) {
        let id = &withdrawal.assignment_id;
        let Some(cause) = withdrawal.cause else {
            return self.report(Rule::Cause, id, "is withdrawn without a cause");
        };
        let rider = &self.riders[withdrawal.request_id.as_str()];
        let driver = &self.drivers[withdrawal.offer_id.as_str()];
        let declines = self.revocations.iter().filter(|it| it.is_decline && it.ride.assignment_id == *id);
        let times: Vec<_> = match cause {
            Cause::Declined => declines.map(|decline| decline.time).collect(),
            Cause::RiderCancelled => times_of(&rider.news.changes, Option::is_none),
            Cause::RiderChanged => times_of(&rider.news.changes, Option::is_some),
            Cause::DriverCancelled => times_of(&driver.news.changes, Option::is_none),
            Cause::DriverChanged => times_of(&driver.news.changes, Option::is_some),
        };
        let too_late = match cause {
            Cause::RiderChanged => ride.told.pickup_time,
            Cause::DriverChanged if driver.news.input_times.len() == 1 => {
                first_pickup(&driver.news.rides_before).unwrap_or(ride.told.pickup_time)
            }
            Cause::DriverChanged => ride.told.pickup_time,
            _ => ride.told.dropoff_time,
        };
        if times.is_empty() {
            self.report(Rule::Cause, id, &format!("is withdrawn as {cause:?}, which did not happen"));
        } else if times.iter().all(|time| time.has_reached(too_late)) {
            self.report(
                Rule::Finality,
                id,
                &format!("is withdrawn as {cause:?}, when it was too late for that"),
            );
        }
    }

    fn check_that_it_no_longer_fits(&self, withdrawal: &Assignment) {
        let id = &withdrawal.assignment_id;
        let rider = &self.riders[withdrawal.request_id.as_str()];
        let driver = &self.drivers[withdrawal.offer_id.as_str()];
        let Some(&ride) = driver.news.rides_before.iter().find(|ride| ride.told.assignment_id == *id) else {
            return;
        };
        // The change may have come before the road condition, and have been judged under the earlier one.
        if driver.news.input_times.len() != 1 || self.has_new_condition {
            return;
        }
        if withdrawal.cause == Some(Cause::RiderChanged)
            && let (Some(old), Some(new)) = (rider.news.before, rider.versions.trip())
            && self.fits_changed_request(ride, old, new)
        {
            self.report(Rule::KeptMatch, id, "is withdrawn, though it fits the changed request");
        }
        if withdrawal.cause == Some(Cause::DriverChanged)
            && let (Some(old), Some(new)) = (driver.news.before, driver.versions.trip())
            && self.fits_changed_offer(ride, old, new)
        {
            let rule =
                if new.departure_time > old.departure_time { Rule::LateDriver } else { Rule::KeptMatch };
            self.report(rule, id, "is withdrawn, though it fits the changed offer");
        }
    }
}

/// When those changes came whose trip, or lack of one, passes the test.
fn times_of<'t, T>(changes: &[Change<'t, T>], test: fn(&Option<&'t T>) -> bool) -> Vec<Moment> {
    changes.iter().filter(|change| test(&change.trip)).map(|change| change.time).collect()
}
