//! Puts a trip's ends on the road, and finds its own route.

use rayon::prelude::*;

use super::place::{Place, Spot};
use crate::cpu::Vectors;
use crate::model::{Point, Rejection, RejectionCode};
use crate::roads::map::Coord;
use crate::roads::routing::{FoldedTable, Router};
use crate::roads::{Cost, Network};

/// Trips go through each step in groups of this many. A step asks for the memory that the next one needs,
/// and that memory arrives while the rest of the group is worked on.
const GROUP: usize = 128;
/// The index entries that a trip's route needs are asked for this many trips ahead.
const LOOK_AHEAD: usize = 4;
/// For fewer trips, it does not pay to fill a [`FoldedTable`].
const LEAST_TRIPS_FOR_TABLE: usize = 64;

/// A trip's two ends on the road, and its own route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Journey {
    pub origin: Place,
    pub destination: Place,
    pub cost: Cost,
}

impl Network {
    /// The nearest place where a car may stop. None if that is further than `max_snap_m`.
    pub(crate) fn snap(&self, point: Point) -> Option<Place> {
        let (coord, spot) = self.nearest(point)?;
        Some(Place::new(&self.map, coord, spot))
    }

    pub(crate) fn journey(&self, origin: Point, destination: Point) -> Result<Journey, Rejection> {
        self.journeys(&[[origin, destination]]).swap_remove(0)
    }

    /// Snaps and routes trips, given by origin and destination, on all cores.
    pub(crate) fn journeys(&self, trips: &[[Point; 2]]) -> Vec<Result<Journey, Rejection>> {
        self.map_journeys(trips, |&ends| ends, |_, journey| journey)
    }

    /// The same for any kind of trip. `finish` makes a result of each journey while that is in the cache.
    pub(crate) fn map_journeys<T: Sync, R: Send>(
        &self,
        trips: &[T],
        ends_of: impl Fn(&T) -> [Point; 2] + Sync,
        finish: impl Fn(&T, Journey) -> R + Sync,
    ) -> Vec<Result<R, Rejection>> {
        // Each group writes its results in place, over these placeholders.
        let mut results: Vec<_> = trips.iter().map(|_| Err(RejectionCode::NoRoute.because(""))).collect();
        let groups = results.par_chunks_mut(GROUP).zip(trips.par_chunks(GROUP));
        let new_router = || TripRouter::new(self, trips.len());
        groups.for_each_init(new_router, |router, (results, trips)| {
            let ends: Vec<_> = trips.iter().map(&ends_of).collect();
            self.route_group(&ends, router, |at, journey| {
                results[at] = journey.map(|journey| finish(&trips[at], journey));
            });
        });
        results
    }

    #[inline(always)]
    fn route_group(
        &self,
        trips: &[[Point; 2]],
        router: &mut TripRouter,
        mut on_journey: impl FnMut(usize, Result<Journey, Rejection>),
    ) {
        let places = self.snap_group(trips, &router.general);
        for ends in places.iter().take(LOOK_AHEAD).flatten() {
            router.general.prefetch_route(ends);
        }
        for (at, ends) in places.iter().enumerate() {
            if let Some(Some(ahead)) = places.get(at + LOOK_AHEAD) {
                router.general.prefetch_route(ahead);
            }
            let journey = match ends {
                Some([origin, destination]) => router.journey(origin, destination),
                None => Err(self.off_map(trips[at])),
            };
            on_journey(at, journey);
        }
    }

    /// The origin and destination of each trip, or none for a trip with an end off the map.
    fn snap_group(&self, trips: &[[Point; 2]], router: &Router) -> Vec<Option<[Place; 2]>> {
        let points = trips.as_flattened();
        let coords: Vec<Coord> = points.iter().map(|&point| point.into()).collect();
        let mut snapped = Vec::with_capacity(points.len());
        let nearest = self.grid.nearest_to_each(&self.map, &coords, self.max_snap_decimeters());
        for (point, nearest) in points.iter().zip(nearest) {
            if let Some((_, spot)) = nearest {
                spot.prefetch(&self.map);
            }
            snapped.push(nearest.filter(|_| point.is_on_earth()));
        }

        let place = |(coord, spot)| Place::new(&self.map, coord, spot);
        let places = |&[origin, destination]: &[Option<(Coord, Spot)>; 2]| {
            let ends = [place(origin?), place(destination?)];
            router.prefetch_route_addresses(&ends);
            Some(ends)
        };
        snapped.as_chunks().0.iter().map(places).collect()
    }

    fn nearest(&self, point: Point) -> Option<(Coord, Spot)> {
        if !point.is_on_earth() {
            return None;
        }
        self.grid.nearest(&self.map, point.into(), self.max_snap_decimeters())
    }

    fn max_snap_decimeters(&self) -> f64 {
        self.options.max_snap_m * 10.0
    }

    /// Names the first end of a trip that is off the map, and the likely cause.
    #[cold]
    fn off_map(&self, [origin, destination]: [Point; 2]) -> Rejection {
        let (end, point) =
            if self.nearest(origin).is_none() { ("origin", origin) } else { ("destination", destination) };
        if let Err(not_on_earth) = point.check(end) {
            return not_on_earth;
        }
        let cause = if point == Point::default() {
            "the position was probably never set"
        } else if self.nearest(point.swapped()).is_some() {
            "latitude and longitude look swapped"
        } else {
            "it is off the map"
        };
        let Point { lat, lon } = point;
        let limit = self.options.max_snap_m;
        RejectionCode::OffMap.because(format!(
            "{end}_lat, {end}_lon ({lat}, {lon}) is over {limit} m from any road where a car may stop; {cause}"
        ))
    }
}

/// Finds trips' own routes on one thread.
struct TripRouter<'n> {
    /// It is asked first, and can answer for nearly all trips.
    quick: Option<FoldedTable<'n>>,
    general: Router<'n>,
}

impl<'n> TripRouter<'n> {
    fn new(network: &'n Network, trips: usize) -> Self {
        let quick =
            if trips >= LEAST_TRIPS_FOR_TABLE { FoldedTable::new(network, Vectors::best()) } else { None };
        Self { quick, general: Router::new(network) }
    }

    #[inline(always)]
    fn journey(&mut self, origin: &Place, destination: &Place) -> Result<Journey, Rejection> {
        let found_quickly = self.quick.as_mut().and_then(|table| table.route(origin, destination));
        match found_quickly.or_else(|| self.general.route(origin, destination)) {
            Some(cost) if cost.length > 0 => Ok(Journey { origin: *origin, destination: *destination, cost }),
            Some(_) => {
                Err(RejectionCode::SamePlace.because("origin and destination are the same point on the road"))
            }
            None => Err(RejectionCode::NoRoute.because("no road leads from the origin to the destination")),
        }
    }
}
