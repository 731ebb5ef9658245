//! Kuhn-Munkres in its sparse form: one shortest augmenting path for each row.
//!
//! Each column has a price, which is zero while the column is free. A matched row always holds a column that is
//! cheapest for it, cost and price together, which makes the matching optimal at every step.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::table::{Entry, NONE, Table};
use crate::cpu::prefetch;

const UNREACHED: i64 = i64::MAX;
/// A scan of a row seldom reads further than this.
const USUAL_ENTRIES_READ: usize = 24;

#[derive(Clone, Copy)]
struct Column {
    price: i64,
    /// The length of the shortest path so far from the row that is being added.
    distance: i64,
}

/// A row, with the cost of its entry for some column.
#[derive(Clone, Copy)]
struct Claim {
    row: u32,
    cost: u32,
}

/// The row that holds a column. A search needs its entries next, so they are at hand.
#[derive(Clone, Copy)]
struct Owner<'t> {
    claim: Claim,
    entries: &'t [Entry],
}

/// A column at the end of a path from the row that is being added.
#[derive(Clone, Copy)]
struct PathEnd {
    /// It is never negative.
    distance: i64,
    column: u32,
}

impl PathEnd {
    /// As one number, it is compared in the queue without a branch.
    fn pack(self) -> u128 {
        (self.distance as u128) << 64 | u128::from(self.column)
    }

    fn unpack(packed: u128) -> Self {
        Self { distance: (packed >> 64) as i64, column: packed as u32 }
    }
}

struct Solver<'t> {
    table: &'t Table,
    columns: Vec<Column>,
    /// The row that holds each column.
    owners: Vec<Owner<'t>>,
    /// The last step of the shortest path to each column.
    steps: Vec<Claim>,
    column_of: Vec<u32>,
    /// The held columns that the current search has given a distance.
    reached: Vec<u32>,
    queue: BinaryHeap<Reverse<u128>>,
    /// The distance of the column that the search has come to.
    radius: i64,
    /// Further columns at just that distance. Prices make most paths tie, and these need no place in the queue.
    ties: Vec<u32>,
    /// The entries of all rows that searches have come to, counted each time.
    entries_read: usize,
}

/// Finds the cheapest matching of a sorted table's rows that have entries, which must exist. It gives each row's
/// column, or [`NONE`] for a row without entries. It gives up, and returns None, after `max_entries_read`.
pub(super) fn match_every_row(table: &Table, max_entries_read: usize) -> Option<Vec<u32>> {
    let unclaimed = Claim { row: NONE, cost: 0 };
    let mut solver = Solver {
        table,
        columns: vec![Column { price: 0, distance: UNREACHED }; table.columns()],
        owners: vec![Owner { claim: unclaimed, entries: &[] }; table.columns()],
        steps: vec![unclaimed; table.columns()],
        column_of: vec![NONE; table.rows()],
        reached: Vec::new(),
        queue: BinaryHeap::new(),
        radius: 0,
        ties: Vec::new(),
        entries_read: 0,
    };
    for row in table.rows_by_fewest_entries() {
        let end = solver.shortest_path(row);
        solver.raise_prices(end.distance);
        solver.augment(end.column);
        if solver.entries_read > max_entries_read {
            return None;
        }
    }
    Some(solver.column_of)
}

impl Solver<'_> {
    /// Runs Dijkstra's search along alternating paths from `row` to the nearest free column.
    fn shortest_path(&mut self, row: u32) -> PathEnd {
        let mut nearest_free = PathEnd { distance: UNREACHED, column: NONE };
        self.radius = 0;
        self.scan(row, self.table.row(row), 0, &mut nearest_free);
        while let Some(column) = self.next_column()
            && self.radius < nearest_free.distance
        {
            let Owner { claim, entries } = self.owners[column as usize];
            // By moving on, the owner no longer pays this column's cost and price.
            let base = self.radius - self.columns[column as usize].price - i64::from(claim.cost);
            self.scan(claim.row, entries, base, &mut nearest_free);
        }
        self.queue.clear();
        self.ties.clear();
        nearest_free
    }

    /// Takes the nearest of the held columns that wait to be scanned, and moves the radius out to it.
    #[inline]
    fn next_column(&mut self) -> Option<u32> {
        if let Some(column) = self.ties.pop() {
            return Some(column);
        }
        loop {
            let Reverse(packed) = self.queue.pop()?;
            let PathEnd { distance, column } = PathEnd::unpack(packed);
            // Otherwise a shorter path has reached the column since this one was queued.
            if distance == self.columns[column as usize].distance {
                self.radius = distance;
                return Some(column);
            }
        }
    }

    /// Extends the search to each of a row's columns, by a path of `base` plus that column's cost and price.
    #[inline]
    fn scan(&mut self, row: u32, entries: &[Entry], base: i64, nearest_free: &mut PathEnd) {
        self.entries_read += entries.len();
        for entry in entries {
            let unpriced = base + i64::from(entry.cost);
            // Costs rise along the row, and prices are never negative.
            if unpriced >= nearest_free.distance {
                break;
            }
            let column = &mut self.columns[entry.column as usize];
            let distance = unpriced + column.price;
            if distance >= column.distance.min(nearest_free.distance) {
                continue;
            }
            self.steps[entry.column as usize] = Claim { row, cost: entry.cost };
            let end = PathEnd { distance, column: entry.column };
            let owner = self.owners[entry.column as usize];
            if owner.claim.row == NONE {
                *nearest_free = end;
                continue;
            }
            if column.distance == UNREACHED {
                self.reached.push(entry.column);
                if let Some(start) = owner.entries.first_chunk::<USUAL_ENTRIES_READ>() {
                    prefetch(start);
                }
            }
            column.distance = distance;
            if distance == self.radius {
                self.ties.push(entry.column);
            } else {
                self.queue.push(Reverse(end.pack()));
            }
        }
    }

    /// Raises the price of each column that is nearer than the free one by the difference. Every row on the
    /// path is then as well off with its next column as with its own. It also resets the distances.
    fn raise_prices(&mut self, path_length: i64) {
        for reached in self.reached.drain(..) {
            let column = &mut self.columns[reached as usize];
            column.price += (path_length - column.distance).max(0);
            column.distance = UNREACHED;
        }
    }

    /// Walks the path back from its free column, and gives each row on the way the column after it.
    fn augment(&mut self, free_column: u32) {
        let mut column = free_column;
        while column != NONE {
            let step = self.steps[column as usize];
            let given_up = self.column_of[step.row as usize];
            self.owners[column as usize] = Owner { claim: step, entries: self.table.row(step.row) };
            self.column_of[step.row as usize] = column;
            column = given_up;
        }
    }
}
