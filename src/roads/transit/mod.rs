//! Transit nodes: exact costs between places that are far apart, from a few look-ups each.
//!
//! A long route passes one of the most important vertices, and a table holds the costs between all of
//! those. A place reaches them by a handful of *gates*. So a long route is the best sum of a gate, a
//! table entry and a gate. Only between places *near* each other can a route miss the transit nodes;
//! the labels answer for those.

mod build;
mod horizon;
mod packed;

use bytemuck::{Pod, Zeroable};
use horizon::DISTRICT;
pub(crate) use horizon::{Districts, Horizon};
use packed::MAX_NODES;
pub(crate) use packed::Packed;

use super::graph::Lists;
use super::place::Port;
use super::{Cost, Direction, Place};
use crate::cpu::{least, least_of, prefetch, prefetch_lines};

/// A rectangle in the network's plane.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Area {
    low: [f32; 2],
    high: [f32; 2],
}

impl Area {
    const EMPTY: Self = Self { low: [f32::INFINITY; 2], high: [f32::NEG_INFINITY; 2] };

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

#[derive(Debug)]
pub(crate) struct Transit {
    /// How many there are. They are the first hubs.
    pub(super) nodes: usize,
    /// By direction.
    pub(super) sides: [Side; 2],
}

/// One cache line of a place's gates. Spare entries repeat a gate.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct GateLine([Packed; 8]);

impl Transit {
    fn side(&self, direction: Direction) -> &Side {
        &self.sides[direction as usize]
    }

    pub fn bytes(&self) -> usize {
        let of_side = |side: &Side| {
            size_of_val(&*side.table) + size_of_val(&*side.gates.items) + size_of_val(&*side.near)
        };
        self.sides.iter().map(of_side).sum()
    }

    /// The costs onward from a gate's node.
    #[inline(always)]
    fn row(&self, direction: Direction, gate: Packed) -> &[Packed] {
        &self.side(direction).table[gate.node() * self.nodes..][..self.nodes]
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
    pub fn copy_gates(&self, direction: Direction, place: &Place, lines: &mut Vec<GateLine>) {
        let mut gates = self.gates(direction, place);
        while let Some(first) = gates.next() {
            let mut line = [first; 8];
            line[1..].iter_mut().zip(&mut gates).for_each(|(entry, gate)| *entry = gate);
            lines.push(GateLine(line));
        }
    }

    /// The best route by way of a transit node from, or to, `place`; or [`Cost::FAR`]. `lines` is working memory.
    pub(super) fn cost(
        &self,
        direction: Direction,
        place: &Place,
        other: &Place,
        lines: &mut Vec<GateLine>,
    ) -> Cost {
        lines.clear();
        self.copy_gates(direction.opposite(), other, lines);
        // The table is larger than the cache, so all of its entries are asked for before the first is read.
        for row in self.gates(direction, place).map(|gate| self.row(direction, gate)) {
            for GateLine(line) in &*lines {
                line.iter().for_each(|gate| prefetch_lines(row, gate.node(), 1));
            }
        }
        let by = |gate: Packed| gate.without_node() + GateLine::best_route(lines, self.row(direction, gate));
        self.gates(direction, place).map(by).fold(Packed::NO_ROUTE, least).cost()
    }
}

impl GateLine {
    pub fn districts(lines: &[Self]) -> Districts {
        let gates = lines.iter().flat_map(|Self(line)| line);
        gates.fold(0, |districts, gate| districts | 1 << (gate.node() / DISTRICT))
    }

    /// The least sum of a gate and the cost `onward` from its node.
    #[inline(always)]
    fn best_route(lines: &[Self], onward: &[Packed]) -> Packed {
        let (mut best, by) = (Packed::NO_ROUTE, |gate: Packed| gate + onward[gate.node()]);
        for &Self([a, b, c, d, e, f, g, h]) in lines {
            best = least(best, least_of([by(a), by(b), by(c), by(d), by(e), by(f), by(g), by(h)]));
        }
        best
    }
}
