//! A driver's car with the stops it has promised, and the times at which it could make them.

use std::sync::Arc;

use super::schedule::{Ride, TimedLeg, drive, start_window};
use super::{Terms, TimeWindow, Timetable};
use crate::model::{Distance, Id, Offer, Request, Timestamp, Traveller};
use crate::roads::{Cost, Journey, Place, Router};

/// A stop that a car is to make for a rider. Of a rider's two, the first is the pickup.
#[derive(Clone, Debug)]
pub(crate) struct PlannedStop {
    place: Place,
    window: TimeWindow,
    request: Arc<Request>,
}

impl PlannedStop {
    /// The rider walks so far to get there.
    pub fn pickup(place: Place, request: &Arc<Request>, walk: Distance) -> Self {
        Self { place, window: TimeWindow::of_pickup(request, walk), request: request.clone() }
    }

    pub fn dropoff(place: Place, request: &Arc<Request>) -> Self {
        Self { place, window: TimeWindow::ANY, request: request.clone() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Car {
    pub offer: Arc<Offer>,
    /// The driver's own trip.
    pub journey: Journey,
    pub free_seats: u8,
    /// It takes riders as long as its driver could be told to leave at this time. That is the last departure
    /// that they offered or, once they have riders, the one that they were promised.
    pub closes_at: Timestamp,
    // The next five are copied from the offer, which a window would otherwise fetch for every pair.
    pub(super) id_prefix: u64,
    pub(super) departure: TimeWindow,
    pub(super) latest_arrival: Timestamp,
    /// The longest route that the driver accepts.
    pub(super) max_length: Distance,
    pub(super) has_requirements: bool,
    pub(super) stops: Box<[RoutedStop]>,
    pub(super) passengers: Box<[Passenger]>,
    /// From the last stop, or from the origin if there is none, to the driver's destination.
    pub(super) last_leg: Cost,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RoutedStop {
    pub place: Place,
    /// The leg that leads here.
    pub leg: TimedLeg,
}

/// A rider who has stops in a car.
#[derive(Clone, Debug)]
pub(crate) struct Passenger {
    pub request: Arc<Request>,
    pub ride: Ride,
}

impl Car {
    /// An empty car.
    pub fn new(offer: Arc<Offer>, journey: Journey) -> Self {
        Self {
            free_seats: offer.seats,
            closes_at: offer.last_departure(),
            id_prefix: offer.id.prefix(),
            departure: TimeWindow::of_departure(&offer),
            latest_arrival: offer.latest_arrival,
            max_length: journey.cost.distance() + offer.max_detour.unwrap_or(Distance::MAX),
            has_requirements: !offer.traveller.requires.is_empty(),
            stops: Box::default(),
            passengers: Box::default(),
            last_leg: journey.cost,
            offer,
            journey,
        }
    }

    /// The same car with these stops in place of its own. None if no road joins them, or their riders
    /// need more seats than it has.
    pub fn with_stops(&self, planned: &[PlannedStop], router: &mut Router) -> Option<Self> {
        let mut stops = Vec::with_capacity(planned.len());
        let mut passengers = Vec::new();
        let mut free_seats = self.offer.seats;
        let mut from = &self.journey.origin;
        for (position, stop) in planned.iter().enumerate() {
            let leg = TimedLeg { cost: router.route(from, &stop.place)?, window: stop.window };
            stops.push(RoutedStop { place: stop.place, leg });
            from = &stop.place;
            if let Some(pickup) =
                planned[..position].iter().position(|other| other.request.id == stop.request.id)
            {
                let direct = router.route(&planned[pickup].place, &stop.place)?;
                let ride = Ride { pickup, dropoff: position, direct };
                passengers.push(Passenger { request: stop.request.clone(), ride });
                free_seats = free_seats.checked_sub(stop.request.seats)?;
            }
        }
        let last_leg = router.route(from, &self.journey.destination)?;
        Some(Self {
            stops: stops.into(),
            passengers: passengers.into(),
            free_seats,
            last_leg,
            ..self.clone()
        })
    }

    /// One of its stops, as [`Self::with_stops`] takes them.
    pub(super) fn planned_stop(&self, position: usize) -> PlannedStop {
        let is_theirs =
            |passenger: &&Passenger| [passenger.ride.pickup, passenger.ride.dropoff].contains(&position);
        let passenger = self.passengers.iter().find(is_theirs).expect("each stop is for a passenger");
        let stop = &self.stops[position];
        PlannedStop { place: stop.place, window: stop.leg.window, request: passenger.request.clone() }
    }

    /// Whether it has riders already.
    pub(super) fn is_shared(&self) -> bool {
        !self.stops.is_empty()
    }

    /// Whether a rider may travel with the driver and with everyone in the car.
    pub(super) fn welcomes(&self, rider: &Traveller) -> bool {
        rider.may_travel_with(&self.offer.traveller)
            && self.passengers.iter().all(|passenger| rider.may_share_with(&passenger.request.traveller))
    }

    /// The ride of a rider who is in the car.
    pub fn ride_of(&self, request_id: &Id) -> Ride {
        let passenger = self.passengers.iter().find(|passenger| passenger.request.id == *request_id);
        passenger.expect("the rider is in the car").ride
    }

    pub fn place_of_stop(&self, position: usize) -> &Place {
        &self.stops[position].place
    }

    /// The length of the route as it stands.
    pub fn length(&self) -> Distance {
        let to_stops: Distance = self.stops.iter().map(|stop| stop.leg.cost.distance()).sum();
        to_stops + self.last_leg.distance()
    }

    /// What the stops add to the driver's own trip.
    pub fn detour(&self) -> Distance {
        self.length().beyond(self.journey.cost.distance())
    }

    pub fn is_within_detour_limit(&self) -> bool {
        self.length() <= self.max_length
    }

    fn legs(&self) -> impl DoubleEndedIterator<Item = TimedLeg> {
        self.stops.iter().map(|stop| stop.leg)
    }

    /// The `allowed` departures with which the car would meet every window of `legs`, and its own arrival,
    /// without waiting anywhere.
    #[inline]
    pub(super) fn departures(
        &self,
        legs: impl DoubleEndedIterator<Item = TimedLeg>,
        last_leg: Cost,
        allowed: TimeWindow,
        terms: &Terms,
    ) -> Option<TimeWindow> {
        let departures =
            start_window(legs, last_leg, self.latest_arrival, terms).within(self.departure).within(allowed);
        (!departures.is_empty()).then_some(departures)
    }

    /// The earliest timetable that keeps every promise, if there is one.
    pub fn earliest_timetable(&self, terms: &Terms) -> Option<Timetable> {
        self.timetable_nearest(Timestamp::MIN, TimeWindow::starting(terms.earliest_departure), terms)
    }

    /// The timetable with the `allowed` departure that is nearest to `preferred` and is on time everywhere.
    /// None if there is none, or if it breaks another promise.
    pub fn timetable_nearest(
        &self,
        preferred: Timestamp,
        allowed: TimeWindow,
        terms: &Terms,
    ) -> Option<Timetable> {
        let departures = self.departures(self.legs(), self.last_leg, allowed, terms)?;
        let timetable = self.drive(preferred.clamp(departures.earliest, departures.latest), terms);
        let are_rides_short =
            self.passengers.iter().all(|passenger| passenger.ride.is_within_limit(&timetable, terms));
        (are_rides_short && self.is_within_detour_limit()).then_some(timetable)
    }

    /// The times of a car that leaves at `departure`, whether or not they keep the promises.
    pub fn drive(&self, departure: Timestamp, terms: &Terms) -> Timetable {
        drive(departure, self.legs(), self.last_leg, terms)
    }

    pub fn meets_pickup_windows(&self, timetable: &Timetable) -> bool {
        self.legs().zip(&timetable.stops).all(|(leg, &time)| leg.window.contains(time))
    }
}
