//! Where a car may stop for a rider who is willing to walk.

use crate::model::{Distance, Point, Request};
use crate::roads::{Cost, Journey, LandmarkDistances, Network, Place, Router};

/// Only the nearest this many are used at each end. That bounds a rider's table of rides.
const MAX_POINTS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MeetingPoint {
    pub place: Place,
    /// Zero for the rider's own point.
    pub walk: Distance,
}

/// The meeting points at one end of a trip, nearest first. The first is the rider's own point.
#[derive(Clone, Debug)]
pub(super) struct End {
    pub points: Vec<MeetingPoint>,
    pub landmark_distances: Vec<LandmarkDistances>,
    /// No point is further from the first than this, in decimetres of the network's plane.
    pub radius: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct MeetingPoints {
    /// The limit with which they were found.
    pub(super) max_walk: Distance,
    pub(super) pickups: End,
    pub(super) dropoffs: End,
    /// A row for each pickup. None where there is no road, or the walks are longer than the ride.
    rides: Vec<Option<Cost>>,
    /// The least length and the least weight among the rides.
    pub(super) least_ride: Cost,
    /// The same for any way from a pickup to a drop-off, as by way of other riders' stops.
    pub(super) least_indirect_ride: Cost,
}

impl End {
    fn new(network: &Network, asked: Point, own: Place, max_walk: Distance) -> Self {
        let mut points = vec![MeetingPoint { place: own, walk: Distance::ZERO }];
        let junctions = network.junctions_within_walk(asked, max_walk).into_iter();
        let others = junctions.filter(|(place, _)| *place != own).take(MAX_POINTS - 1);
        points.extend(others.map(|(place, walk)| MeetingPoint { place, walk }));

        let [own_x, own_y] = network.position(&own);
        let mut radius = 0.0_f32;
        for point in &points {
            let [x, y] = network.position(&point.place);
            radius = radius.max(((x - own_x).powi(2) + (y - own_y).powi(2)).sqrt());
        }
        let landmark_distances =
            points.iter().map(|point| network.landmark_distances(&point.place)).collect();
        // The extra decimetre covers the rounding of `f32`.
        Self { points, landmark_distances, radius: radius + 1.0 }
    }
}

impl MeetingPoints {
    pub fn new(network: &Network, request: &Request, journey: &Journey, max_walk: Distance) -> Self {
        let pickups = End::new(network, request.origin, journey.origin, max_walk);
        let dropoffs = End::new(network, request.destination, journey.destination, max_walk);
        let mut router = Router::new(network);
        let mut rides = Vec::with_capacity(pickups.points.len() * dropoffs.points.len());
        let mut least_ride = journey.cost;
        let mut least_indirect_ride = journey.cost;
        for (pickup, from) in pickups.points.iter().zip(&pickups.landmark_distances) {
            for (dropoff, to) in dropoffs.points.iter().zip(&dropoffs.landmark_distances) {
                let walks = pickup.walk + dropoff.walk;
                let route = router.route(&pickup.place, &dropoff.place);
                let ride = route.filter(|ride| is_worth_driving(ride.distance(), walks));
                if let Some(ride) = ride {
                    least_ride = least_of_each(least_ride, ride);
                    least_indirect_ride = least_of_each(least_indirect_ride, network.lower_bound(from, to));
                }
                rides.push(ride);
            }
        }
        Self { max_walk, pickups, dropoffs, rides, least_ride, least_indirect_ride }
    }

    pub fn shortest_ride(&self) -> Distance {
        self.least_ride.distance()
    }

    /// The rides from one pickup to each drop-off.
    pub(super) fn rides_from(&self, pickup: usize) -> &[Option<Cost>] {
        let count = self.dropoffs.points.len();
        &self.rides[pickup * count..][..count]
    }
}

/// A ride must have some length, and be at least as long as the walks to and from it.
pub(crate) fn is_worth_driving(ride: Distance, walks: Distance) -> bool {
    ride > Distance::ZERO && ride >= walks
}

#[inline(always)]
pub(super) fn least_of_each(one: Cost, other: Cost) -> Cost {
    Cost { length: one.length.min(other.length), weight: one.weight.min(other.weight) }
}
