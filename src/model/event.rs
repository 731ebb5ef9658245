//! What a market is told.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Id, Offer, Rejection, Request, Timestamp, Traveller};

/// Something that happened in a region.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// A driver offers a trip, or changes one.
    Offer(Arc<Offer>),
    /// A rider requests a trip, or changes one.
    Request(Arc<Request>),
    /// The driver of this offer withdraws it.
    CancelOffer(Id),
    /// The rider of this request withdraws it.
    CancelRequest(Id),
    /// This assignment is turned down.
    Decline(Id),
    /// Traffic now moves at this share of its usual speed, until a later condition replaces it.
    SpeedFactor(f64),
    /// Traffic has changed its speed, perhaps only for a time.
    RoadCondition(RoadCondition),
}

/// How fast traffic moves from now on. It replaces the condition before it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoadCondition {
    /// The share of its usual speed at which traffic moves, from 0.01 to 10.
    pub speed_factor: f64,
    /// The factor applies only to driving before this time.
    pub valid_until: Option<Timestamp>,
}

impl RoadCondition {
    /// A condition that holds until it is replaced.
    pub fn new(speed_factor: f64) -> Self {
        Self { speed_factor, valid_until: None }
    }

    pub(crate) fn check(self) -> Result<(), Rejection> {
        let factor = self.speed_factor;
        if !(0.01..=10.0).contains(&factor) {
            return Err(Rejection::invalid(format!("speed_factor is {factor:?}, not between 0.01 and 10")));
        }
        Ok(())
    }
}

impl Event {
    /// Who travels, if it is a trip.
    pub(crate) fn traveller(&self) -> Option<&Traveller> {
        match self {
            Self::Offer(offer) => Some(&offer.traveller),
            Self::Request(request) => Some(&request.traveller),
            _ => None,
        }
    }

    /// Checks all that needs neither a map nor a clock.
    pub(crate) fn check(&self) -> Result<(), Rejection> {
        match self {
            Self::Offer(offer) => offer.check(),
            Self::Request(request) => request.check(),
            Self::CancelOffer(id) => super::check_name("offer_id", id),
            Self::CancelRequest(id) => super::check_name("request_id", id),
            Self::Decline(id) => super::check_name("assignment_id", id),
            Self::SpeedFactor(factor) => RoadCondition::new(*factor).check(),
            Self::RoadCondition(condition) => condition.check(),
        }
    }
}

impl From<Offer> for Event {
    fn from(offer: Offer) -> Self {
        Self::Offer(Arc::new(offer))
    }
}

impl From<Request> for Event {
    fn from(request: Request) -> Self {
        Self::Request(Arc::new(request))
    }
}

impl From<RoadCondition> for Event {
    fn from(condition: RoadCondition) -> Self {
        Self::RoadCondition(condition)
    }
}
