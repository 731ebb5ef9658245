//! Transit nodes: exact costs between places that are far apart, from a few look-ups each.
//!
//! A long route passes one of the most important vertices, and a table holds the costs between all of
//! those. A place reaches them by a handful of *gates*. So a long route is the best sum of a gate, a
//! table entry and a gate. Only between places *near* each other can a route miss the transit nodes;
//! the labels answer for those.

mod area;
mod build;
mod gates;
mod horizon;
mod packed;

pub(crate) use area::Area;
use gates::DISTRICT;
pub(super) use gates::Gate;
pub(crate) use gates::{Districts, GateLine};
pub(crate) use horizon::Horizon;
use packed::MAX_NODES;
pub(crate) use packed::Packed;

use super::graph::Lists;
use super::place::Port;
use super::{Cost, Direction, Place};
use crate::cpu::{least, prefetch};

/// What routes from, or to, each vertex need.
#[derive(Debug)]
pub(super) struct Side {
    /// A row for each transit node, with its cost to (or from) every other.
    pub table: Vec<Packed>,
    /// Each vertex's gates, in the order of their nodes.
    pub gates: Lists<Gate>,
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

    #[inline(always)]
    fn gates(&self, direction: Direction, place: &Place) -> impl Iterator<Item = Gate> {
        let by = |port: Port| match port.is_open() {
            true => (self.side(direction).gates.of(port.vertex), Packed::new(port.cost, 0)),
            false => (&[][..], Packed::NO_ROUTE),
        };
        let [one, other] = place.ports[direction as usize];
        gates::merge(by(one), by(other))
    }

    /// Appends the lines that [`Horizon::by_way_of`] reads for `place`.
    pub fn copy_gates(&self, direction: Direction, place: &Place, lines: &mut Vec<GateLine>) {
        let mut gates = self.gates(direction, place).map(|gate| gate.way);
        while let Some(first) = gates.next() {
            let mut line = [first; 8];
            line[1..].iter_mut().zip(&mut gates).for_each(|(entry, gate)| *entry = gate);
            lines.push(GateLine(line));
        }
    }

    /// The best route by way of a transit node from, or to, `place`; or [`Cost::FAR`].
    /// `theirs` is working memory.
    pub(super) fn cost(
        &self,
        direction: Direction,
        place: &Place,
        other: &Place,
        theirs: &mut Vec<Gate>,
    ) -> Cost {
        theirs.clear();
        theirs.extend(self.gates(direction.opposite(), other));
        let mut best = Packed::NO_ROUTE;
        for own in self.gates(direction, place) {
            let row = self.row(direction, own.way);
            for other in theirs.iter().filter(|other| own.goes_with(other)) {
                best = least(best, own.way.without_node() + row[other.way.node()] + other.way);
            }
        }
        best.cost()
    }
}
