//! A waiting rider.

use std::sync::Arc;

use super::{Car, MeetingPoint, MeetingPoints, Terms};
use crate::model::{Allowance, Cents, Distance, Id, Request};
use crate::roads::{Cost, Journey};

#[derive(Clone, Debug)]
pub(crate) struct Rider {
    pub request: Arc<Request>,
    /// The direct trip, from door to door.
    pub journey: Journey,
    /// Offers that are not to be paired with this request again.
    pub declined: Vec<Id>,
    pub evidence: Evidence,
    /// None for a rider who does not walk. The pool finds them before it searches.
    pub(super) meeting_points: Option<Box<MeetingPoints>>,
    /// Only for inquiries, which also look for the cars that [`Self::suits`] would rule out.
    pub(super) suits_every_car: bool,
    /// The rider's own two points, so that code for meeting points also serves a rider without any.
    doors: [MeetingPoint; 2],
}

/// What the windows so far have shown of why a rider still waits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Evidence {
    /// A driver fitted, and was booked by someone else.
    pub outbid: bool,
    /// The least price of a driver who fitted in all but price.
    pub lowest_price: Option<Cents>,
}

/// What a search for a rider's cars is for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub allowance: Allowance,
    pub measure: Measure,
}

/// What makes one way for a car to take a rider better than another.
#[derive(Clone, Copy, Debug)]
pub(super) enum Measure {
    /// The window's objective.
    DetourAndWalks,
    /// What the rider would pay for, beyond their shortest possible ride.
    PaidLength,
}

impl Measure {
    /// No way of taking a rider with these walks scores less.
    #[inline]
    pub fn least_score(self, walks: Distance) -> Distance {
        match self {
            Self::DetourAndWalks => walk_penalty(walks),
            Self::PaidLength => Distance::ZERO,
        }
    }
}

impl Rider {
    pub fn new(request: Arc<Request>, journey: Journey) -> Self {
        let doors =
            [journey.origin, journey.destination].map(|place| MeetingPoint { place, walk: Distance::ZERO });
        Self {
            request,
            journey,
            declined: Vec::new(),
            evidence: Evidence::default(),
            meeting_points: None,
            suits_every_car: false,
            doors,
        }
    }

    /// The length of the trip from door to door.
    pub fn direct(&self) -> Distance {
        self.journey.cost.distance()
    }

    /// Where the rider may get in, nearest first. The first is their own point.
    pub(super) fn pickups(&self) -> &[MeetingPoint] {
        self.meeting_points.as_ref().map_or(&self.doors[..1], |points| &points.pickups.points)
    }

    /// Where the rider may get out, nearest first. The first is their own point.
    pub(super) fn dropoffs(&self) -> &[MeetingPoint] {
        self.meeting_points.as_ref().map_or(&self.doors[1..], |points| &points.dropoffs.points)
    }

    /// The best route between two of those. None if the rider cannot use the two together.
    #[inline]
    pub(super) fn ride(&self, pickup: usize, dropoff: usize) -> Option<Cost> {
        self.meeting_points
            .as_ref()
            .map_or(Some(self.journey.cost), |points| points.rides_from(pickup)[dropoff])
    }

    /// No ride has less length or less weight than this.
    pub(super) fn least_ride(&self) -> Cost {
        self.meeting_points.as_ref().map_or(self.journey.cost, |points| points.least_ride)
    }

    pub(super) fn allowance(&self, terms: &Terms) -> Allowance {
        terms.tariff.allowance(&self.request, self.direct())
    }

    /// The goal of finding the rider a seat within their own limits.
    pub(super) fn seat_goal(&self, terms: &Terms) -> Goal {
        Goal { allowance: self.allowance(terms), measure: Measure::DetourAndWalks }
    }

    /// How one way of taking this rider scores. Less is better.
    #[inline]
    pub(super) fn score(&self, measure: Measure, ride: Cost, detour: Distance, walks: Distance) -> Distance {
        match measure {
            Measure::DetourAndWalks => detour + walk_penalty(walks),
            Measure::PaidLength => (ride.distance() + detour).beyond(self.least_ride().distance()),
        }
    }

    /// Whether the two meet the rules that need no road: seats, users, tags and declines.
    #[inline]
    pub(super) fn suits(&self, car: &Car) -> bool {
        self.suits_by(car.free_seats, car.has_requirements, || car)
    }

    /// The same from two facts about a car. Most pairs have no conditions, and the car is then not fetched.
    #[inline(always)]
    pub(super) fn suits_by<'c>(
        &self,
        free_seats: u8,
        has_requirements: bool,
        car: impl FnOnce() -> &'c Car,
    ) -> bool {
        if self.suits_every_car {
            return true;
        }
        let traveller = &self.request.traveller;
        let is_unconditional = traveller.user_id.is_none()
            && traveller.requires.is_empty()
            && traveller.avoids.is_empty()
            && self.declined.is_empty()
            && !has_requirements;
        let meets_conditions = |car: &Car| car.welcomes(traveller) && !self.declined.contains(&car.offer.id);
        self.request.seats <= free_seats && (is_unconditional || meets_conditions(car()))
    }
}

/// In the objective, a metre walked counts as two of detour.
#[inline]
pub(super) fn walk_penalty(walks: Distance) -> Distance {
    walks + walks
}
