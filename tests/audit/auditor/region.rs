//! What the auditor knows of one region's trips, between steps and within one.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use super::delivery::{Sent, Topics};
use super::events::{Assignment, Offer, RemovalReason, Request, Unmatched};
use super::findings::{Findings, Rule};
use super::roads::Roads;
use super::transcript::{Address, Grid, Moment, Settings};
use super::versions::Versions;

/// Whether something has happened, as far as the transcript can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Known {
    #[default]
    No,
    Maybe,
    Yes,
}

impl Known {
    pub fn whether_reached(moment: Moment, time: i64) -> Self {
        if moment.earliest > time {
            Self::Yes
        } else if moment.may_have_reached(time) {
            Self::Maybe
        } else {
            Self::No
        }
    }
}

/// A standing assignment. One that is done stands for good.
#[derive(Clone, Copy)]
pub struct Ride<'t> {
    /// The last that the rider heard of it.
    pub told: &'t Assignment,
    pub booked_at: i64,
}

/// A record that replaced the version in force.
pub struct Change<'t, T> {
    /// None for a tombstone.
    pub trip: Option<&'t T>,
    /// The earlier of the record's timestamp and the worker's clock.
    pub time: Moment,
}

#[derive(Default)]
pub struct Rider<'t> {
    pub versions: Versions<'t, Request>,
    pub ride: Option<Ride<'t>>,
    /// As of the end of the last step.
    pub is_waiting: bool,
    /// Whether a pickup time passed before its ride was withdrawn. The request is then closed for good.
    pub had_pickup: Known,
    /// Whether its driver may have cancelled after the drop-off. The ride is then final, even for an input
    /// with an earlier timestamp that comes later.
    pub may_be_final: bool,
    pub declined_offers: BTreeSet<&'t str>,
    /// Whether a driver who fitted went to someone else.
    pub lost_driver: Known,
    /// The least price of a driver who surely fitted in all but price.
    pub lowest_price: Option<i64>,
    pub news: RiderNews<'t>,
}

/// What has happened to a rider in this step.
#[derive(Default)]
pub struct RiderNews<'t> {
    /// The request in force when the step began.
    pub before: Option<&'t Request>,
    pub changes: Vec<Change<'t, Request>>,
    pub withdrawals: usize,
    /// New matches and unmatched events.
    pub outcomes: usize,
    /// Unmatched events that were sent at once, for a limit under the fare.
    pub refused_prices: usize,
    /// Any other unmatched event, except for a cancellation.
    pub expiry: Option<&'t Unmatched>,
}

#[derive(Default)]
pub struct Driver<'t> {
    pub versions: Versions<'t, Offer>,
    /// The requests of its standing rides.
    pub riders: BTreeSet<&'t str>,
    /// The latest assignment of any rider, which has the car's current stops.
    pub told: Option<&'t Assignment>,
    pub removal: Option<RemovalReason>,
    /// Whether a departure that it was told has passed while it had riders.
    pub has_left: Known,
    /// Whether it may have picked up a rider whose ride was then withdrawn.
    pub may_have_carried: bool,
    pub has_delayed_departure: bool,
    /// In how many steps its riders heard of new times.
    pub retimings: usize,
    pub news: DriverNews<'t>,
}

impl Driver<'_> {
    /// Whether the car had no rider when this step's window closed.
    pub fn was_empty(&self) -> bool {
        self.riders.len() == self.news.matches.len()
    }
}

/// What has happened to a driver in this step.
#[derive(Default)]
pub struct DriverNews<'t> {
    /// The offer in force when the step began.
    pub before: Option<&'t Offer>,
    /// The rides that stood when the step began.
    pub rides_before: Vec<Ride<'t>>,
    pub changes: Vec<Change<'t, Offer>>,
    /// The time of each input that took effect on the offer or on one of its rides. With several, the
    /// transcript does not show the car between them, and the stricter checks are left out.
    pub input_times: Vec<Moment>,
    pub matches: Vec<&'t Assignment>,
    pub is_retimed: bool,
    /// Whether its times have moved in a way that only a new rider could explain.
    pub needs_new_rider: bool,
    pub is_removed: bool,
}

/// A cancellation or a decline of a standing ride.
pub struct Revocation<'t> {
    pub ride: &'t Assignment,
    pub time: Moment,
    pub is_decline: bool,
}

pub struct Region<'t> {
    pub name: &'t str,
    pub settings: &'t Settings,
    pub topics: &'t Topics,
    findings: &'t Findings,
    pub roads: Roads<'t>,
    pub riders: BTreeMap<&'t str, Rider<'t>>,
    pub drivers: BTreeMap<&'t str, Driver<'t>>,
    /// The request of every match so far, by the assignment's id.
    pub matches: BTreeMap<&'t str, &'t str>,
    pub sequence: i64,
    /// The record of the road condition in force.
    pub condition: Option<&'t Sent>,
    pub losing_conditions: Vec<Address>,

    // These are of the current step.
    pub clock: Moment,
    pub closes_window: bool,
    pub has_new_condition: bool,
    pub touched_riders: BTreeSet<&'t str>,
    pub touched_drivers: BTreeSet<&'t str>,
    pub revocations: Vec<Revocation<'t>>,
}

impl<'t> Region<'t> {
    pub fn new(
        name: &'t str,
        grid: &'t Grid,
        settings: &'t Settings,
        topics: &'t Topics,
        findings: &'t Findings,
    ) -> Self {
        Self {
            name,
            settings,
            topics,
            findings,
            roads: Roads::new(grid, settings),
            riders: BTreeMap::new(),
            drivers: BTreeMap::new(),
            matches: BTreeMap::new(),
            sequence: 0,
            condition: None,
            losing_conditions: Vec::new(),
            clock: Moment::default(),
            closes_window: false,
            has_new_condition: false,
            touched_riders: BTreeSet::new(),
            touched_drivers: BTreeSet::new(),
            revocations: Vec::new(),
        }
    }

    pub fn report(&self, rule: Rule, subject: impl Display, breach: &str) {
        self.findings.report(rule, subject, breach);
    }

    pub fn set_clock(&mut self, clock: Moment) {
        self.clock = clock;
        self.findings.clock.set(Some(clock.latest));
    }

    /// The rider, with news for this step. Their driver gets news too.
    pub fn touch_rider(&mut self, id: &'t str) -> &mut Rider<'t> {
        if let Some(ride) = self.riders.get(id).and_then(|rider| rider.ride) {
            self.touch_driver(&ride.told.offer_id);
        }
        let rider = self.riders.entry(id).or_default();
        if self.touched_riders.insert(id) {
            rider.news.before = rider.versions.trip();
        }
        rider
    }

    /// The driver, with news for this step.
    pub fn touch_driver(&mut self, id: &'t str) -> &mut Driver<'t> {
        let driver = self.drivers.entry(id).or_default();
        if self.touched_drivers.insert(id) {
            driver.news.before = driver.versions.trip();
            driver.news.rides_before = driver.riders.iter().filter_map(|id| self.riders[id].ride).collect();
            if let Some(told) = driver.told
                && !driver.riders.is_empty()
            {
                driver.has_left =
                    driver.has_left.max(Known::whether_reached(self.clock, told.departure_time));
            }
        }
        driver
    }

    pub fn end_step(&mut self) {
        for id in self.touched_riders.clone() {
            let is_waiting = self.still_waits(&self.riders[id]);
            let rider = self.touch_rider(id);
            rider.is_waiting = is_waiting;
            rider.news = RiderNews::default();
        }
        for id in self.touched_drivers.clone() {
            let driver = self.touch_driver(id);
            driver.retimings += usize::from(driver.news.is_retimed);
            driver.news = DriverNews::default();
        }
        self.touched_riders.clear();
        self.touched_drivers.clear();
        self.revocations.clear();
    }

    /// Whether the request was open after this step's inputs, and got no ride from its window.
    pub fn was_open_for_window(&self, rider: &Rider) -> bool {
        let news = &rider.news;
        let is_opened = rider.is_waiting || news.withdrawals > 0 || !news.changes.is_empty();
        is_opened
            && rider.ride.is_none()
            && rider.versions.trip().is_some_and(|request| !self.is_under_fare(request))
    }

    pub fn still_waits(&self, rider: &Rider) -> bool {
        self.was_open_for_window(rider) && rider.news.expiry.is_none() && rider.had_pickup != Known::Yes
    }

    /// The version in force. None if the request is unknown or cancelled.
    pub fn request(&self, id: &str) -> Option<&'t Request> {
        self.riders.get(id)?.versions.trip()
    }

    pub fn rides_of(&self, driver: &Driver<'t>) -> Vec<Ride<'t>> {
        driver.riders.iter().filter_map(|id| self.riders[id].ride).collect()
    }
}

pub fn first_pickup(rides: &[Ride]) -> Option<i64> {
    rides.iter().map(|ride| ride.told.pickup_time).min()
}

pub fn last_dropoff(rides: &[Ride]) -> Option<i64> {
    rides.iter().map(|ride| ride.told.dropoff_time).max()
}

pub fn seats_taken(rides: &[Ride]) -> i64 {
    rides.iter().map(|ride| ride.told.seats).sum()
}
