//! Finds the nearest point where a car may stop.
//!
//! A flat grid holds copies of the segments that cross each cell. Unlike a tree it needs no building
//! when the index is opened, and most look-ups read one short run of memory.

use super::layout::{Layout, Rectangle, Vector};
use super::place::Spot;
use super::segment::{Segment, stopping_segments};
use crate::cpu::prefetch;
use crate::roads::map::{AdjacencyArray, Coord, DECIMETERS_PER_UNIT, Plane, RoadMap};

/// A point this near a node is at that node.
pub(in crate::roads) const NODE_DECIMETERS: f64 = 5.0;
/// How many of a cell's segments are loaded ahead of a look-up.
const PREFETCHED_SEGMENTS: usize = 32;
/// A cell is fetched into the cache this many points before it is searched.
const LOOK_AHEAD: usize = 8;

#[derive(Debug)]
pub(in crate::roads) struct SnapGrid {
    pub layout: Layout,
    pub cells: AdjacencyArray<Segment>,
}

impl SnapGrid {
    /// None if there is no road to stop on.
    pub fn new(map: &RoadMap) -> Option<Self> {
        Self::of_segments(&map.plane, &stopping_segments(map))
    }

    /// None if there are no segments. They must be in the order of their roads.
    pub fn of_segments(plane: &Plane, segments: &[Segment]) -> Option<Self> {
        let project = |coord| Vector::from(plane.project(coord));
        let length = |segment: &Segment| plane.distance(segment.start, segment.end);

        let mut bounds = Rectangle::at(project(segments.first()?.start));
        for segment in segments {
            bounds = bounds.including(project(segment.start)).including(project(segment.end));
        }
        let mean_length = segments.iter().map(length).sum::<f64>() / segments.len() as f64;
        let layout = Layout::new(bounds, segments.len(), mean_length);

        let mut copies = Vec::new();
        for segment in segments {
            for cell in layout.cells_along(project(segment.start), project(segment.end), length(segment)) {
                copies.push((cell, *segment));
            }
        }
        Some(Self { layout, cells: AdjacencyArray::new(layout.cell_count(), &copies) })
    }

    /// The node at `coord` if there is one, and otherwise the nearest point of a road.
    pub fn nearest(&self, map: &RoadMap, coord: Coord, max_decimeters: f64) -> Option<(Coord, Spot)> {
        self.nearest_from(self.cell_at(map, coord), map, coord, max_decimeters)
    }

    /// Gives [`Self::nearest`] for each of several points in turn, and fetches their cells ahead of time.
    #[inline(always)]
    pub fn nearest_to_each(
        &self,
        map: &RoadMap,
        coords: &[Coord],
        max_decimeters: f64,
    ) -> impl Iterator<Item = Option<(Coord, Spot)>> {
        let cells: Vec<_> = coords.iter().map(|&coord| self.cell_at(map, coord)).collect();
        for &cell in &cells {
            self.cells.prefetch_range(cell);
        }
        let prefetch_cell = move |cell: u32| {
            let segments = self.cells.of(cell);
            prefetch(&segments[..segments.len().min(PREFETCHED_SEGMENTS)]);
        };
        for &cell in cells.iter().take(LOOK_AHEAD) {
            prefetch_cell(cell);
        }
        coords.iter().enumerate().map(move |(at, &coord)| {
            if let Some(&ahead) = cells.get(at + LOOK_AHEAD) {
                prefetch_cell(ahead);
            }
            self.nearest_from(cells[at], map, coord, max_decimeters)
        })
    }

    #[inline(always)]
    fn cell_at(&self, map: &RoadMap, coord: Coord) -> u32 {
        self.layout.cell_at(map.plane.project(coord).into())
    }

    /// `cell` is the one that holds `coord`.
    #[inline(always)]
    fn nearest_from(
        &self,
        cell: u32,
        map: &RoadMap,
        coord: Coord,
        max_decimeters: f64,
    ) -> Option<(Coord, Spot)> {
        // Nothing is nearer than a node that is exactly there, and a cell has the lowest road first.
        match self.cells.of(cell).iter().find(|segment| (segment.start == coord) | (segment.end == coord)) {
            Some(segment) => Some(segment.point(if segment.start == coord { 0.0 } else { 1.0 })),
            None => self.search(map, coord, max_decimeters),
        }
    }

    fn search(&self, map: &RoadMap, coord: Coord, max_decimeters: f64) -> Option<(Coord, Spot)> {
        let stretch = map.plane.stretch_at(coord);
        let search = Search {
            grid: self,
            origin: coord,
            centre: map.plane.project(coord).into(),
            stretch,
            east_scale: map.plane.east_scale() * stretch,
        };
        search.node().or_else(|| search.road(max_decimeters))
    }
}

/// One look-up. It measures from its own point and at that point's scale, where the network's plane would
/// distort distances far from its centre.
struct Search<'g> {
    grid: &'g SnapGrid,
    origin: Coord,
    /// Where the origin is in the network's plane.
    centre: Vector,
    /// How much longer a step east is here than the plane shows it.
    stretch: f64,
    east_scale: f64,
}

impl Search<'_> {
    /// The nearest end of a segment, if one is within [`NODE_DECIMETERS`].
    #[inline(always)]
    fn node(&self) -> Option<(Coord, Spot)> {
        // Whole numbers north and south rule out nearly every end, with no arithmetic on floats.
        const NEAR_UNITS: u32 = (NODE_DECIMETERS / DECIMETERS_PER_UNIT) as u32 + 1;
        let is_near = |end: Coord| end.lat.abs_diff(self.origin.lat) <= NEAR_UNITS;
        let mut node = Nearest::within(NODE_DECIMETERS);
        for cell in self.cells_within(NODE_DECIMETERS) {
            for segment in self.grid.cells.of(cell) {
                if is_near(segment.start) | is_near(segment.end) {
                    node.consider(self.offset_of(segment.start), segment, 0.0);
                    node.consider(self.offset_of(segment.end), segment, 1.0);
                }
            }
        }
        node.point()
    }

    /// Searches ever larger squares, until the best point so far lies within the square.
    fn road(&self, max_decimeters: f64) -> Option<(Coord, Spot)> {
        let mut road = Nearest::within(max_decimeters);
        let mut radius = NODE_DECIMETERS;
        loop {
            for cell in self.cells_within(radius) {
                for segment in self.grid.cells.of(cell) {
                    self.consider_segment(segment, radius, &mut road);
                }
            }
            let best_distance = road.squared_distance.sqrt();
            if best_distance <= radius {
                return road.point();
            }
            radius = best_distance.min((2.0 * radius).max(self.grid.layout.cell_decimeters()));
        }
    }

    /// The cells that touch a square round the origin. `radius` is half its side, in decimetres.
    #[inline(always)]
    fn cells_within(&self, radius: f64) -> impl Iterator<Item = u32> {
        let Vector { east, north } = self.centre;
        self.grid.layout.cells_in(Rectangle {
            south_west: Vector { east: east - radius / self.stretch, north: north - radius },
            north_east: Vector { east: east + radius / self.stretch, north: north + radius },
        })
    }

    #[inline(always)]
    fn offset_of(&self, coord: Coord) -> Vector {
        let [east, north] = coord.offset_from(self.origin);
        Vector { east: east * self.east_scale * DECIMETERS_PER_UNIT, north: north * DECIMETERS_PER_UNIT }
    }

    #[inline(always)]
    fn consider_segment<'s>(&self, segment: &'s Segment, radius: f64, road: &mut Nearest<'s>) {
        let start = self.offset_of(segment.start);
        let end = self.offset_of(segment.end);
        let are_outside = |one: f64, other: f64| one.min(other) > radius || one.max(other) < -radius;
        // `|` takes one branch where `||` would take two, and neither is predictable.
        if are_outside(start.east, end.east) | are_outside(start.north, end.north) {
            return;
        }
        let step = Vector { east: end.east - start.east, north: end.north - start.north };
        let along = (-start.dot(step) / step.dot(step).max(1e-12)).clamp(0.0, 1.0);
        let foot = Vector { east: start.east + along * step.east, north: start.north + along * step.north };
        road.consider(foot, segment, along);
    }
}

/// The best point so far. Equal distances go to the lower road, whatever the order of the search.
struct Nearest<'g> {
    squared_distance: f64,
    segment: Option<&'g Segment>,
    along: f64,
}

impl<'g> Nearest<'g> {
    fn within(decimeters: f64) -> Self {
        Self { squared_distance: decimeters * decimeters, segment: None, along: 0.0 }
    }

    #[inline]
    fn consider(&mut self, offset: Vector, segment: &'g Segment, along: f64) {
        let squared_distance = offset.dot(offset);
        let wins_tie = || self.segment.is_none_or(|held| segment.road < held.road);
        if squared_distance < self.squared_distance
            || (squared_distance == self.squared_distance && wins_tie())
        {
            *self = Self { squared_distance, segment: Some(segment), along };
        }
    }

    #[inline]
    fn point(&self) -> Option<(Coord, Spot)> {
        Some(self.segment?.point(self.along))
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{any_network, check};

    #[test]
    fn a_point_exactly_at_a_node_gets_what_the_search_finds() {
        check(100, any_network(), |network| {
            let network = network.build();
            let (grid, map) = (&network.grid, &network.map);
            for &coord in &map.shapes.items {
                assert_eq!(grid.nearest(map, coord, 1000.0), grid.search(map, coord, 1000.0));
            }
        });
    }
}
