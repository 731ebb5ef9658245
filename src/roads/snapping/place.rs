//! A point where a car can stop, and how it joins the graph.

use std::num::NonZeroU32;

use crate::cpu::prefetch;
use crate::model::Point;
use crate::roads::Cost;
use crate::roads::map::{Coord, Direction, NONE, RoadMap};

/// A way into or out of the graph: a vertex, and the cost between it and the place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::roads) struct Connector {
    pub vertex: u32,
    pub cost: Cost,
}

impl Connector {
    const CLOSED: Self = Self { vertex: NONE, cost: Cost::ZERO };

    pub fn is_open(&self) -> bool {
        self.vertex != NONE
    }
}

#[inline(always)]
fn open(connectors: &[Connector; 2]) -> impl Iterator<Item = &Connector> {
    connectors.iter().filter(|connector| connector.is_open())
}

/// How far along a road a place is, in units of 2^-32 of its length. It is never zero, which lets a
/// [`Spot`] fit in eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::roads) struct Share(NonZeroU32);

impl Share {
    const WHOLE: f64 = (1_u64 << 32) as f64;

    pub fn new(fraction: f64) -> Self {
        Self(NonZeroU32::new((fraction * Self::WHOLE) as u32).unwrap_or(NonZeroU32::MIN))
    }

    pub fn fraction(self) -> f64 {
        f64::from(self.0.get()) / Self::WHOLE
    }

    /// This share of `whole`, to the nearest unit.
    pub fn of(self, whole: u32) -> u32 {
        const HALF: u64 = 1 << 31;
        ((u64::from(whole) * u64::from(self.0.get()) + HALF) >> 32) as u32
    }

    fn of_cost(self, whole: Cost) -> Cost {
        Cost { length: self.of(whole.length), weight: self.of(whole.weight) }
    }
}

/// Where on the map a place is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::roads) enum Spot {
    Junction(u32),
    Along { road: u32, share: Share },
}

impl Spot {
    /// Starts loading what [`Place::new`] will read.
    #[inline]
    pub fn prefetch(self, map: &RoadMap) {
        match self {
            Self::Junction(junction) => prefetch(&map.junctions[junction as usize]),
            Self::Along { road, .. } => prefetch(&map.roads[road as usize]),
        }
    }
}

/// A point on a road. A car may leave it, or come to it, along either lane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub(in crate::roads) coord: Coord,
    pub(in crate::roads) spot: Spot,
    /// Indexed by [`Direction`], then by the road's lane. A junction uses only the first of each pair.
    pub(in crate::roads) connectors: [[Connector; 2]; 2],
}

/// As much of a place as the routes in one direction need, in half the room. Whoever holds it knows the direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RouteEnd {
    pub(in crate::roads) spot: Spot,
    pub(in crate::roads) connectors: [Connector; 2],
}

impl RouteEnd {
    /// Only the open ones.
    #[inline(always)]
    pub(in crate::roads) fn connectors(&self) -> impl Iterator<Item = &Connector> {
        open(&self.connectors)
    }
}

impl Place {
    #[inline]
    pub(in crate::roads) fn new(map: &RoadMap, coord: Coord, spot: Spot) -> Self {
        let mut exits = [Connector::CLOSED; 2];
        let mut entries = [Connector::CLOSED; 2];
        match spot {
            Spot::Junction(junction) => {
                let junction = &map.junctions[junction as usize];
                exits[0].vertex = junction.exit;
                entries[0].vertex = junction.entry;
            }
            Spot::Along { road, share } => {
                for (side, lane) in map.roads[road as usize].lanes.iter().enumerate() {
                    if !lane.is_open() {
                        continue;
                    }
                    // The share counts from the start of the first lane, which is the end of the second.
                    let part = share.of_cost(lane.cost);
                    let before = if side == 0 { part } else { lane.cost - part };
                    entries[side] = Connector { vertex: lane.entry, cost: before };
                    exits[side] = Connector { vertex: lane.exit, cost: lane.cost - before };
                }
            }
        }
        Self { coord, spot, connectors: [exits, entries] }
    }

    pub fn point(&self) -> Point {
        self.coord.point()
    }

    /// The open connectors by which routes leave this place (`From`) or reach it (`To`).
    #[inline(always)]
    pub(in crate::roads) fn connectors(&self, direction: Direction) -> impl Iterator<Item = &Connector> {
        open(&self.connectors[direction as usize])
    }

    /// The place as an end of the routes that leave it (`From`) or reach it (`To`).
    #[inline(always)]
    pub fn end(&self, direction: Direction) -> RouteEnd {
        RouteEnd { spot: self.spot, connectors: self.connectors[direction as usize] }
    }

    /// The cost of getting to `other` without passing a junction, or [`Cost::FAR`].
    #[inline(always)]
    pub(in crate::roads) fn directly_to(&self, other: &Self) -> Cost {
        self.along_one_road(Direction::From, &other.end(Direction::To))
    }

    /// The same for the route from, or to, this place. `other` is that route's other end.
    #[inline(always)]
    pub(in crate::roads) fn along_one_road(&self, direction: Direction, other: &RouteEnd) -> Cost {
        match (self.spot, other.spot) {
            (here, there) if here == there => Cost::ZERO,
            (Spot::Along { road, share }, Spot::Along { road: other_road, share: other_share })
                if road == other_road =>
            {
                // Both places reach one vertex along this road, so the route is the difference of their costs.
                let side = usize::from((other_share < share) == (direction == Direction::From));
                let here = self.connectors[direction.opposite() as usize][side];
                if here.is_open() { other.connectors[side].cost - here.cost } else { Cost::FAR }
            }
            _ => Cost::FAR,
        }
    }
}
