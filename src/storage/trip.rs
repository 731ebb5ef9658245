//! Offers and requests as they are stored. Times are milliseconds since 1970.

use prost::Message;

use super::FormatError;
use crate::model::{Cents, Distance, Id, Offer, Point, Request, Timestamp, Traveller};

/// A trip that has a stored form.
pub(crate) trait StoredTrip: Sized {
    type Stored: Message;

    fn to_stored(&self) -> Self::Stored;

    /// Fails unless the trip passes the checks that it passed when it was sent.
    fn from_stored(stored: Self::Stored) -> Result<Self, FormatError>;
}

/// What offers and requests have in common.
#[derive(Clone, PartialEq, Message)]
pub(crate) struct StoredCommon {
    #[prost(string, tag = "1")]
    pub id: String,
    #[prost(double, tag = "2")]
    pub origin_lat: f64,
    #[prost(double, tag = "3")]
    pub origin_lon: f64,
    #[prost(double, tag = "4")]
    pub destination_lat: f64,
    #[prost(double, tag = "5")]
    pub destination_lon: f64,
    #[prost(uint32, tag = "6")]
    pub seats: u32,
    #[prost(string, optional, tag = "7")]
    pub user_id: Option<String>,
    #[prost(string, repeated, tag = "8")]
    pub tags: Vec<String>,
    #[prost(string, repeated, tag = "9")]
    pub requires: Vec<String>,
    #[prost(string, repeated, tag = "10")]
    pub avoids: Vec<String>,
}

#[derive(Clone, PartialEq, Message)]
pub(crate) struct StoredOffer {
    #[prost(message, required, tag = "1")]
    pub common: StoredCommon,
    #[prost(int64, tag = "2")]
    pub departure: i64,
    #[prost(int64, optional, tag = "3")]
    pub latest_departure: Option<i64>,
    #[prost(int64, tag = "4")]
    pub latest_arrival: i64,
    #[prost(uint64, optional, tag = "5")]
    pub max_detour_dm: Option<u64>,
}

#[derive(Clone, PartialEq, Message)]
pub(crate) struct StoredRequest {
    #[prost(message, required, tag = "1")]
    pub common: StoredCommon,
    #[prost(int64, tag = "2")]
    pub earliest_pickup: i64,
    #[prost(int64, tag = "3")]
    pub latest_pickup: i64,
    #[prost(uint32, tag = "4")]
    pub max_price_cents: u32,
    #[prost(bool, tag = "5")]
    pub has_no_price_limit: bool,
    #[prost(uint64, optional, tag = "6")]
    pub max_walk_dm: Option<u64>,
}

impl StoredCommon {
    fn new(id: &Id, origin: Point, destination: Point, seats: u8, traveller: &Traveller) -> Self {
        let strings = |names: &[Id]| names.iter().map(Id::to_string).collect();
        Self {
            id: id.to_string(),
            origin_lat: origin.lat,
            origin_lon: origin.lon,
            destination_lat: destination.lat,
            destination_lon: destination.lon,
            seats: seats.into(),
            user_id: traveller.user_id.as_ref().map(Id::to_string),
            tags: strings(&traveller.tags),
            requires: strings(&traveller.requires),
            avoids: strings(&traveller.avoids),
        }
    }

    fn origin(&self) -> Point {
        Point::new(self.origin_lat, self.origin_lon)
    }

    fn destination(&self) -> Point {
        Point::new(self.destination_lat, self.destination_lon)
    }

    fn seats(&self) -> Result<u8, FormatError> {
        self.seats.try_into().map_err(|_| FormatError::Damaged)
    }

    fn traveller(&self) -> Traveller {
        let ids = |names: &[String]| names.iter().map(|name| name.as_str().into()).collect();
        Traveller {
            user_id: self.user_id.as_deref().map(Id::from),
            tags: ids(&self.tags),
            requires: ids(&self.requires),
            avoids: ids(&self.avoids),
        }
    }
}

impl StoredTrip for Offer {
    type Stored = StoredOffer;

    fn to_stored(&self) -> StoredOffer {
        StoredOffer {
            common: StoredCommon::new(&self.id, self.origin, self.destination, self.seats, &self.traveller),
            departure: self.departure.millis(),
            latest_departure: self.latest_departure.map(Timestamp::millis),
            latest_arrival: self.latest_arrival.millis(),
            max_detour_dm: self.max_detour.map(Distance::decimeters),
        }
    }

    fn from_stored(stored: StoredOffer) -> Result<Self, FormatError> {
        let common = &stored.common;
        let offer = Self {
            id: common.id.as_str().into(),
            origin: common.origin(),
            destination: common.destination(),
            departure: Timestamp::from_millis(stored.departure),
            latest_departure: stored.latest_departure.map(Timestamp::from_millis),
            latest_arrival: Timestamp::from_millis(stored.latest_arrival),
            seats: common.seats()?,
            max_detour: stored.max_detour_dm.map(Distance::from_decimeters),
            traveller: common.traveller(),
        };
        offer.check().map_err(|_| FormatError::Damaged)?;
        Ok(offer)
    }
}

impl StoredTrip for Request {
    type Stored = StoredRequest;

    fn to_stored(&self) -> StoredRequest {
        StoredRequest {
            common: StoredCommon::new(&self.id, self.origin, self.destination, self.seats, &self.traveller),
            earliest_pickup: self.earliest_pickup.millis(),
            latest_pickup: self.latest_pickup.millis(),
            max_price_cents: self.max_price.0,
            has_no_price_limit: !self.has_price_limit,
            max_walk_dm: self.max_walk.map(Distance::decimeters),
        }
    }

    fn from_stored(stored: StoredRequest) -> Result<Self, FormatError> {
        let common = &stored.common;
        let request = Self {
            id: common.id.as_str().into(),
            origin: common.origin(),
            destination: common.destination(),
            earliest_pickup: Timestamp::from_millis(stored.earliest_pickup),
            latest_pickup: Timestamp::from_millis(stored.latest_pickup),
            max_price: Cents(stored.max_price_cents),
            has_price_limit: !stored.has_no_price_limit,
            max_walk: stored.max_walk_dm.map(Distance::from_decimeters),
            seats: common.seats()?,
            traveller: common.traveller(),
        };
        request.check().map_err(|_| FormatError::Damaged)?;
        Ok(request)
    }
}
