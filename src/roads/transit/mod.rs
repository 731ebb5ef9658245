//! Transit nodes: exact costs between places that are far apart, from a few look-ups each.
//!
//! A long route passes one of the thousand most important vertices, and a table holds the costs
//! between all of those. A place reaches them by about seven *gates*. So a long route is the best sum
//! of a gate, a table entry and a gate. Only between places *near* each other can a route miss the
//! transit nodes; the labels answer for those.

mod build;
mod packed;

use bytemuck::{Pod, Zeroable};
use packed::MAX_NODES;
pub(crate) use packed::Packed;

use super::graph::Lists;
use super::place::Port;
use super::{Cost, Direction, Place};
use crate::cpu::{least, least_of, prefetch};

/// A bit for each run of [`DISTRICT`] transit nodes. Those lie together on the map.
pub(crate) type Districts = u64;
const DISTRICT: usize = MAX_NODES / Districts::BITS as usize;

/// A rectangle in the network's plane.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Area {
    low: [f32; 2],
    high: [f32; 2],
}

impl Area {
    pub const EMPTY: Self = Self { low: [f32::INFINITY; 2], high: [f32::NEG_INFINITY; 2] };

    fn with(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    #[inline(always)]
    pub fn contains(&self, [x, y]: [f32; 2]) -> bool {
        (self.low[0] <= x) & (x <= self.high[0]) & (self.low[1] <= y) & (y <= self.high[1])
    }
}

/// What routes from, or to, each vertex need.
#[derive(Debug)]
pub(super) struct Side {
    /// A row for each transit node, with its cost to (or from) every other.
    pub table: Vec<Packed>,
    /// Each vertex's gates, in the order of their nodes.
    pub gates: Lists<Packed>,
    /// For each vertex, where all places lie whose route with it may pass no transit node.
    pub near: Vec<Area>,
}

/// By direction.
#[derive(Debug)]
pub(crate) struct Transit(pub(super) [Side; 2]);

/// One cache line of a place's gates. Spare entries repeat a gate.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Gates([Packed; 8]);

/// One place's cost to, or from, every transit node.
pub(crate) struct Horizon {
    place: Option<Place>,
    gates: Vec<Packed>,
    surveyed: Districts,
    costs: Box<[Packed; MAX_NODES]>,
}

impl Transit {
    fn side(&self, direction: Direction) -> &Side {
        &self.0[direction as usize]
    }

    /// Starts loading where the gates of `place` lie.
    #[inline(always)]
    pub fn prefetch_addresses(&self, direction: Direction, place: &Place) {
        place.ports(direction).for_each(|port| self.side(direction).gates.prefetch_range(port.vertex));
    }

    #[inline(always)]
    pub fn prefetch_gates(&self, direction: Direction, place: &Place) {
        place.ports(direction).for_each(|port| prefetch(self.side(direction).gates.of(port.vertex)));
    }

    #[inline(always)]
    pub(super) fn prefetch_near(&self, direction: Direction, place: &Place) {
        place.ports(direction).for_each(|port| prefetch(&self.side(direction).near[port.vertex as usize]));
    }

    /// Between `place` and any place outside this, the best route passes a transit node.
    pub fn near(&self, direction: Direction, place: &Place) -> Area {
        let areas = place.ports(direction).map(|port| self.side(direction).near[port.vertex as usize]);
        areas.fold(Area::EMPTY, Area::with)
    }

    /// The gates of both lanes, and of two for one node the better.
    #[inline(always)]
    fn gates(&self, direction: Direction, place: &Place) -> impl Iterator<Item = Packed> {
        let by = |port: Port| match port.is_open() {
            true => (self.side(direction).gates.of(port.vertex), Packed::new(port.cost, 0)),
            false => (&[][..], Packed::NO_ROUTE),
        };
        let [one, other] = place.ports[direction as usize];
        let ((mut first, to_first), (mut second, to_second)) = (by(one), by(other));
        std::iter::from_fn(move || match (first.first(), second.first()) {
            (Some(&one), Some(&other)) if one.node() == other.node() => {
                (first, second) = (&first[1..], &second[1..]);
                Some(least(one + to_first, other + to_second))
            }
            (Some(one), other) if other.is_none_or(|other| one.node() < other.node()) => {
                first.split_off_first().map(|&gate| gate + to_first)
            }
            _ => second.split_off_first().map(|&gate| gate + to_second),
        })
    }

    /// Appends the lines that [`Horizon::by_way_of`] reads for `place`.
    pub fn copy_gates(&self, direction: Direction, place: &Place, lines: &mut Vec<Gates>) {
        let mut gates = self.gates(direction, place);
        while let Some(first) = gates.next() {
            let mut line = [first; 8];
            line[1..].iter_mut().zip(&mut gates).for_each(|(entry, gate)| *entry = gate);
            lines.push(Gates(line));
        }
    }

    /// The best route by way of a transit node between `place` and `other`.
    pub(super) fn cost(
        &self,
        direction: Direction,
        place: &Place,
        other: &Place,
        lines: &mut Vec<Gates>,
    ) -> Option<Cost> {
        lines.clear();
        self.copy_gates(direction.opposite(), other, lines);
        let side = self.side(direction);
        for row in self.gates(direction, place).map(|gate| side.row(gate)) {
            lines.iter().flat_map(|Gates(line)| line).for_each(|gate| prefetch(&row[gate.node()]));
        }
        let onward = |gate: Packed| least_through(side.row(gate), lines) + gate.without_node();
        self.gates(direction, place).map(onward).fold(Packed::NO_ROUTE, least).cost()
    }

    /// Makes `horizon` answer for routes from, or to, `place` by gates in these districts. Each horizon is
    /// for one direction.
    #[inline(always)]
    pub fn survey(&self, direction: Direction, place: &Place, wanted: Districts, horizon: &mut Horizon) {
        if horizon.place.replace(*place).as_ref() != Some(place) {
            horizon.surveyed = 0;
            horizon.gates.clear();
            horizon.gates.extend(self.gates(direction, place));
        }
        let (side, mut missing) = (self.side(direction), wanted & !horizon.surveyed);
        horizon.surveyed |= wanted;
        while missing != 0 {
            let first = missing.trailing_zeros() as usize * DISTRICT;
            missing &= missing - 1;
            let (next, mut costs) =
                (missing.trailing_zeros() as usize * DISTRICT, [Packed::NO_ROUTE; DISTRICT]);
            for &gate in &horizon.gates {
                let row = side.row(gate);
                row.get(next..next + DISTRICT).into_iter().for_each(prefetch);
                costs
                    .iter_mut()
                    .zip(&row[first..])
                    .for_each(|(cost, &onward)| *cost = (*cost).min(gate.without_node() + onward));
            }
            horizon.costs[first..][..DISTRICT].copy_from_slice(&costs);
        }
    }
}

impl Gates {
    pub fn districts(lines: &[Self]) -> Districts {
        lines
            .iter()
            .flat_map(|Self(line)| line)
            .fold(0, |districts, gate| districts | 1 << (gate.node() / DISTRICT))
    }
}

impl Side {
    #[inline(always)]
    fn row(&self, gate: Packed) -> &[Packed] {
        let nodes = Transit::node_count(self.near.len());
        &self.table[gate.node() * nodes..][..nodes]
    }
}

impl Default for Horizon {
    fn default() -> Self {
        Self { place: None, surveyed: 0, gates: Vec::new(), costs: Box::new([Packed::NO_ROUTE; MAX_NODES]) }
    }
}

impl Horizon {
    /// The best route by way of a transit node, for the place that has these gates.
    #[inline(always)]
    pub fn by_way_of(&self, lines: &[Gates]) -> Packed {
        least_through(&self.costs[..], lines)
    }
}

#[inline(always)]
fn least_through(costs: &[Packed], lines: &[Gates]) -> Packed {
    let (mut best, by) = (Packed::NO_ROUTE, |gate: Packed| gate + costs[gate.node()]);
    for &Gates([a, b, c, d, e, f, g, h]) in lines {
        best = least(best, least_of([by(a), by(b), by(c), by(d), by(e), by(f), by(g), by(h)]));
    }
    best
}
