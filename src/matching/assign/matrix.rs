//! A well-filled table as a full matrix, whose rows vector instructions can scan.

use rayon::prelude::*;

use super::table::Table;
use crate::cpu::{Vectors, prefetch};

const LANES: usize = 16;
/// A matrix has at most this many cells for each entry of its table.
const MAX_CELLS_PER_ENTRY: usize = 4;
/// The cost of a cell that has no entry.
const ABSENT: u32 = u32::MAX;

/// The costs of sixteen columns, which fill a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([u32; LANES]);

pub(super) struct Matrix {
    /// A row without entries has no lines.
    rows: Vec<Vec<Line>>,
    vectors: Vectors,
}

/// A row's cheapest column, by cost and price together.
pub(super) struct Cheapest {
    pub column: u32,
    /// By how much the next is dearer.
    pub margin: i64,
}

impl Matrix {
    /// None if too many cells would be empty. No cost may be `u32::MAX`.
    pub fn new(table: &Table, vectors: Vectors) -> Option<Self> {
        if table.columns() > MAX_CELLS_PER_ENTRY * table.entries_per_row() {
            return None;
        }
        let lines_of = |row: u32| {
            let entries = table.row(row);
            let count = if entries.is_empty() { 0 } else { table.columns().div_ceil(LANES) };
            let mut lines = vec![Line([ABSENT; LANES]); count];
            for entry in entries {
                let column = entry.column as usize;
                lines[column / LANES].0[column % LANES] = entry.cost;
            }
            lines
        };
        Some(Self { rows: (0..table.rows() as u32).into_par_iter().map(lines_of).collect(), vectors })
    }

    /// How many prices a scan needs for a table of so many columns.
    pub fn padded(columns: usize) -> usize {
        columns.next_multiple_of(LANES)
    }

    /// Scans `row`, with each cost counted `scale` times. Meanwhile it fetches `next_row` into the cache. Both
    /// must have entries.
    pub fn cheapest(&self, row: u32, next_row: u32, scale: u32, prices: &[i64]) -> Cheapest {
        let lines = self.rows[row as usize].iter().zip(&self.rows[next_row as usize]);
        let prices = prices.as_chunks::<LANES>().0;
        self.vectors.run(
            #[inline(always)]
            || {
                // Each lane keeps its two least totals, and the line of the least.
                let mut least = [i64::MAX; LANES];
                let mut second = [i64::MAX; LANES];
                let mut line_of_least = [0; LANES];
                for (number, ((Line(costs), ahead), prices)) in lines.zip(prices).enumerate() {
                    prefetch(ahead);
                    for lane in 0..LANES {
                        let scaled = u64::from(costs[lane]) * u64::from(scale);
                        let total =
                            if costs[lane] == ABSENT { i64::MAX } else { scaled as i64 + prices[lane] };
                        second[lane] = second[lane].min(total.max(least[lane]));
                        line_of_least[lane] = if total < least[lane] { number } else { line_of_least[lane] };
                        least[lane] = least[lane].min(total);
                    }
                }
                let lane = (0..LANES).min_by_key(|&lane| least[lane]).expect("there are lanes");
                let total = std::mem::replace(&mut least[lane], second[lane]);
                let runner_up = least.into_iter().min().expect("there are lanes");
                Cheapest { column: (line_of_least[lane] * LANES + lane) as u32, margin: runner_up - total }
            },
        )
    }
}
