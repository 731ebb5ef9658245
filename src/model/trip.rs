//! What drivers offer and riders request.

use std::fmt;
use std::ops::Deref;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::{Cents, Distance, Millis, Point, Rejection, RejectionCode, Timestamp};

pub(crate) const MAX_SEATS: u8 = 16;
const MAX_NAME_BYTES: usize = 256;
const MAX_TAGS: usize = 64;
pub(crate) const MAX_WALK: Distance = Distance::from_decimeters(20_000);
/// The longest time between a trip's first moment and its last.
pub(crate) const MAX_SPAN: Millis = Millis(24 * Millis::HOUR.0);

/// The name of a trip, a user, a region or a tag.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Id(CompactString);

impl Id {
    /// The first eight bytes, as a number that orders ids as far as those can.
    pub(crate) fn prefix(&self) -> u64 {
        let mut prefix = [0; 8];
        for (slot, &byte) in prefix.iter_mut().zip(self.as_bytes()) {
            *slot = byte;
        }
        u64::from_be_bytes(prefix)
    }
}

impl From<&str> for Id {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for Id {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

impl Deref for Id {
    type Target = str;
    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Who travels, and with whom they will.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traveller {
    /// Nobody is matched with themselves.
    pub user_id: Option<Id>,
    /// What is true of this trip.
    pub tags: Vec<Id>,
    /// Tags that the other side must have.
    pub requires: Vec<Id>,
    /// The `user_id`s of people with whom this one never shares a car, whether they drive or ride.
    #[serde(default)]
    pub avoids: Vec<Id>,
}

impl Traveller {
    /// Whether one of the two may drive the other.
    pub(crate) fn may_travel_with(&self, other: &Self) -> bool {
        let is_same_user = self.user_id.is_some() && self.user_id == other.user_id;
        !is_same_user
            && self.has_tags(&other.requires)
            && other.has_tags(&self.requires)
            && self.may_share_with(other)
    }

    /// Whether the two may be in one car.
    pub(crate) fn may_share_with(&self, other: &Self) -> bool {
        !self.avoids_user(other) && !other.avoids_user(self)
    }

    fn avoids_user(&self, other: &Self) -> bool {
        other.user_id.as_ref().is_some_and(|user_id| self.avoids.contains(user_id))
    }

    fn has_tags(&self, required: &[Id]) -> bool {
        required.iter().all(|tag| self.tags.contains(tag))
    }

    fn check(&self) -> Result<(), Rejection> {
        if let Some(user_id) = &self.user_id {
            check_name("user_id", user_id)?;
        }
        check_list("tags", &self.tags)?;
        check_list("requires", &self.requires)?;
        check_list("avoids", &self.avoids)
    }
}

/// A driver's own trip, offered for sharing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Offer {
    /// Names this trip.
    pub id: Id,
    /// Where the driver starts.
    pub origin: Point,
    /// Where the driver is going.
    pub destination: Point,
    /// When the driver leaves, at the earliest.
    pub departure: Timestamp,
    /// The driver may be told to leave as late as this.
    pub latest_departure: Option<Timestamp>,
    /// When the driver must have arrived.
    pub latest_arrival: Timestamp,
    /// Seats for riders.
    pub seats: u8,
    /// The most that riders may add to the driver's own trip.
    pub max_detour: Option<Distance>,
    /// The driver.
    pub traveller: Traveller,
}

impl Offer {
    /// An offer of one seat, at a fixed time, to anyone.
    pub fn new(
        id: impl Into<Id>,
        origin: Point,
        destination: Point,
        departure: Timestamp,
        latest_arrival: Timestamp,
    ) -> Self {
        Self {
            id: id.into(),
            origin,
            destination,
            departure,
            latest_departure: None,
            latest_arrival,
            seats: 1,
            max_detour: None,
            traveller: Traveller::default(),
        }
    }

    /// The origin and the destination.
    pub(crate) fn ends(&self) -> [Point; 2] {
        [self.origin, self.destination]
    }

    /// The last moment at which the driver could leave.
    pub(crate) fn last_departure(&self) -> Timestamp {
        self.latest_departure.unwrap_or(self.departure).min(self.latest_arrival)
    }

    /// Checks all that needs neither a map nor a clock.
    pub(crate) fn check(&self) -> Result<(), Rejection> {
        check_name("offer_id", &self.id)?;
        self.origin.check("origin")?;
        self.destination.check("destination")?;
        check_seats(self.seats)?;
        self.traveller.check()?;
        let departure = TimeField::new("departure_time", self.departure);
        check_span(departure, self.arrival_field())?;
        if let Some(latest) = self.latest_departure {
            check_span(departure, TimeField::new("latest_departure_time", latest))?;
        }
        Ok(())
    }

    /// The last departure, under the name of the field that sets it.
    pub(crate) fn last_departure_field(&self) -> TimeField {
        let name = if self.latest_departure.is_some() { "latest_departure_time" } else { "departure_time" };
        TimeField::new(name, self.last_departure())
    }

    pub(crate) fn arrival_field(&self) -> TimeField {
        TimeField::new("latest_arrival_time", self.latest_arrival)
    }
}

/// A rider's wish for a trip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Request {
    /// Names this trip.
    pub id: Id,
    /// Where the rider starts.
    pub origin: Point,
    /// Where the rider is going.
    pub destination: Point,
    /// The car must not come before this.
    pub earliest_pickup: Timestamp,
    /// The car must not come after this.
    pub latest_pickup: Timestamp,
    /// The most that the rider will pay.
    pub max_price: Cents,
    /// Seats that the party needs.
    pub seats: u8,
    /// The rider.
    pub traveller: Traveller,
    /// If this is false, `max_price` does not count, and the rules' `max_detour_share` bounds the detour.
    #[serde(default = "has_price_limit_by_default")]
    pub has_price_limit: bool,
    /// How far the rider will walk at each end, up to 2 km. Without it, the rules' `max_walk` holds.
    #[serde(default)]
    pub max_walk: Option<Distance>,
}

fn has_price_limit_by_default() -> bool {
    true
}

impl Request {
    /// A request for one seat, with anyone.
    pub fn new(
        id: impl Into<Id>,
        origin: Point,
        destination: Point,
        earliest_pickup: Timestamp,
        latest_pickup: Timestamp,
        max_price: Cents,
    ) -> Self {
        Self {
            id: id.into(),
            origin,
            destination,
            earliest_pickup,
            latest_pickup,
            max_price,
            seats: 1,
            traveller: Traveller::default(),
            has_price_limit: true,
            max_walk: None,
        }
    }

    pub(crate) fn price_limit(&self) -> Option<Cents> {
        self.has_price_limit.then_some(self.max_price)
    }

    pub(crate) fn allows_price(&self, price: Cents) -> bool {
        self.price_limit().is_none_or(|limit| price <= limit)
    }

    /// Checks all that needs neither a map nor a clock.
    pub(crate) fn check(&self) -> Result<(), Rejection> {
        check_name("request_id", &self.id)?;
        self.origin.check("origin")?;
        self.destination.check("destination")?;
        check_seats(self.seats)?;
        self.traveller.check()?;
        if let Some(walk) = self.max_walk.filter(|&walk| walk > MAX_WALK) {
            let message = format!("max_walk_m is {}; the limit is {}", walk.meters(), MAX_WALK.meters());
            return Err(RejectionCode::TooLarge.because(message));
        }
        check_span(TimeField::new("earliest_pickup_time", self.earliest_pickup), self.latest_pickup_field())
    }

    /// How far the rider may walk at each end, where the region's rules allow `usual`.
    pub(crate) fn walk_limit(&self, usual: Distance) -> Distance {
        self.max_walk.unwrap_or(usual)
    }

    /// The origin and the destination.
    pub(crate) fn ends(&self) -> [Point; 2] {
        [self.origin, self.destination]
    }

    pub(crate) fn latest_pickup_field(&self) -> TimeField {
        TimeField::new("latest_pickup_time", self.latest_pickup)
    }
}

/// One of a trip's times with the name of its field, for messages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeField {
    name: &'static str,
    pub time: Timestamp,
}

impl TimeField {
    fn new(name: &'static str, time: Timestamp) -> Self {
        Self { name, time }
    }
}

impl fmt::Display for TimeField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name, self.time)
    }
}

fn check_seats(seats: u8) -> Result<(), Rejection> {
    if !(1..=MAX_SEATS).contains(&seats) {
        return Err(Rejection::invalid(format!("seats is {seats}, not between 1 and {MAX_SEATS}")));
    }
    Ok(())
}

pub(crate) fn check_name(field: &str, name: &str) -> Result<(), Rejection> {
    match name.len() {
        0 => Err(RejectionCode::MissingField.because(format!("{field} is empty"))),
        1..=MAX_NAME_BYTES => Ok(()),
        bytes => Err(RejectionCode::TooLarge
            .because(format!("{field} is {bytes} bytes long; the limit is {MAX_NAME_BYTES}"))),
    }
}

#[inline]
fn check_list(field: &str, names: &[Id]) -> Result<(), Rejection> {
    if names.len() > MAX_TAGS {
        let message = format!("{field} has {} entries; the limit is {MAX_TAGS}", names.len());
        return Err(RejectionCode::TooLarge.because(message));
    }
    names.iter().try_for_each(|name| check_name(field, name))
}

fn check_span(start: TimeField, end: TimeField) -> Result<(), Rejection> {
    if end.time < start.time {
        return Err(Rejection::invalid(format!("{end} is before {start}")));
    }
    if end.time.since(start.time) > MAX_SPAN {
        return Err(RejectionCode::TooFarAhead.because(format!("{end} is more than 24 hours after {start}")));
    }
    Ok(())
}
