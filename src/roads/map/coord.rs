//! Stored coordinates, and the flat plane in which straight lines are measured.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::model::{METERS_PER_DEGREE, Point};

const UNITS_PER_DEGREE: f64 = 1e7;
/// 180 degrees, in units.
const HALF_TURN: i64 = 1_800_000_000;
/// The north-south size of one unit.
pub(in crate::roads) const DECIMETERS_PER_UNIT: f64 = METERS_PER_DEGREE * 10.0 / UNITS_PER_DEGREE;

/// A position in units of a ten-millionth of a degree, as OpenStreetMap keeps it. A unit is about a
/// centimetre.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(in crate::roads) struct Coord {
    pub lat: i32,
    pub lon: i32,
}

impl From<Point> for Coord {
    #[inline]
    fn from(point: Point) -> Self {
        // Adding a half and truncating rounds without the library call that `f64::round` may make.
        let units = |degrees: f64| (degrees * UNITS_PER_DEGREE + 0.5_f64.copysign(degrees)) as i32;
        Self { lat: units(point.lat), lon: units(point.lon) }
    }
}

impl Coord {
    pub fn point(self) -> Point {
        Point::new(f64::from(self.lat) / UNITS_PER_DEGREE, f64::from(self.lon) / UNITS_PER_DEGREE)
    }

    /// The great-circle distance.
    pub fn meters_to(self, other: Self) -> f64 {
        self.point().meters_to(other.point())
    }

    /// Units east and north of `origin`, the short way round the Earth.
    #[inline]
    pub fn offset_from(self, origin: Self) -> [f64; 2] {
        let east = wrap_longitude(i64::from(self.lon) - i64::from(origin.lon));
        let north = f64::from(self.lat) - f64::from(origin.lat);
        [east as f64, north]
    }

    /// The point `share` of the way to `other`.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let [east, north] = other.offset_from(self);
        let lat = i64::from(self.lat) + (north * share).round() as i64;
        let lon = i64::from(self.lon) + (east * share).round() as i64;
        Self { lat: lat as i32, lon: wrap_longitude(lon) as i32 }
    }

    /// The length of a unit east, as a share of a unit north, at this latitude. It is never zero, so that
    /// callers may divide by it.
    pub fn east_scale(self) -> f64 {
        self.point().lat.to_radians().cos().max(1e-3)
    }
}

/// Brings a longitude in units back to between -180 and 180 degrees.
fn wrap_longitude(lon: i64) -> i64 {
    if lon > HALF_TURN {
        lon - 2 * HALF_TURN
    } else if lon < -HALF_TURN {
        lon + 2 * HALF_TURN
    } else {
        lon
    }
}

/// An equirectangular projection in decimetres. Its distortion does no harm to the straight-line bounds,
/// since their scale is measured in the same plane.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(in crate::roads) struct Plane {
    centre: Coord,
    east_scale: f64,
}

impl Plane {
    /// The plane centred on the point of median latitude. `coords` must not be empty.
    pub fn around(coords: &[Coord]) -> Self {
        let mut coords = coords.to_vec();
        let middle = coords.len() / 2;
        coords.select_nth_unstable_by_key(middle, |coord| (coord.lat, coord.lon));
        let centre = coords[middle];
        Self { centre, east_scale: centre.east_scale() }
    }

    /// Decimetres east and north of the centre.
    #[inline]
    pub fn project(&self, coord: Coord) -> [f64; 2] {
        let [east, north] = coord.offset_from(self.centre);
        [east * self.east_scale * DECIMETERS_PER_UNIT, north * DECIMETERS_PER_UNIT]
    }

    /// [`Self::project`] at the precision that the search for drivers works in.
    #[inline]
    pub fn position(&self, coord: Coord) -> [f32; 2] {
        self.project(coord).map(|decimeters| decimeters as f32)
    }

    /// Whether `coord` is on the centre's half of the Earth, where no road crosses the plane's edge.
    pub fn is_on_own_half(&self, coord: Coord) -> bool {
        let [east, _] = coord.offset_from(self.centre);
        east.abs() < (HALF_TURN / 2) as f64
    }

    pub fn east_scale(&self) -> f64 {
        self.east_scale
    }

    /// How much longer a step east is at `coord` than the plane shows it.
    pub fn stretch_at(&self, coord: Coord) -> f64 {
        coord.east_scale() / self.east_scale
    }

    /// The straight line between two points, in decimetres.
    pub fn distance(&self, from: Coord, to: Coord) -> f64 {
        let [from_east, from_north] = self.project(from);
        let [to_east, to_north] = self.project(to);
        ((from_east - to_east).powi(2) + (from_north - to_north).powi(2)).sqrt()
    }

    /// The length of a line through several points, in decimetres.
    pub fn length(&self, shape: &[Coord]) -> f64 {
        shape.windows(2).map(|ends| self.distance(ends[0], ends[1])).sum()
    }
}
