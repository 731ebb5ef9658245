//! The assignment problem on a sparse table: as many rows as possible, then the least total cost.
//!
//! The table is split into connected components. A maximum matching then splits each component in two more:
//! the *crowded* rows, which compete for too few columns, and the rest. In each of those parts one side is
//! matched in full, so Kuhn-Munkres never searches in vain for a row that has to stay out. A dense part on which
//! Kuhn-Munkres makes slow progress goes to an auction, which is exact too.

mod auction;
mod cardinality;
mod km;
mod matrix;
mod shortlists;
mod table;

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use cardinality::CrowdedPart;
use rayon::prelude::*;
use table::NONE;
pub(crate) use table::{Entry, Table};

use crate::cpu::Vectors;

/// A table with at least this many entries a row is dense.
const DENSE_ENTRIES_PER_ROW: usize = 192;
/// Kuhn-Munkres may read a dense table this many times over. The auction reads it about fifty times.
const MAX_READINGS: usize = 24;

pub(crate) struct Solution {
    /// Each row's column.
    pub columns: Vec<Option<u32>>,
    /// The number of rows and columns in the largest component.
    pub largest_component: usize,
    /// How long it took to find the components.
    pub split_time: Duration,
}

pub(crate) fn assign(table: Table) -> Solution {
    let start = Instant::now();
    let mut columns = vec![None; table.rows()];
    let (components, tables) = table.into_components();
    let split_time = start.elapsed();

    let solved: Vec<_> = tables.into_par_iter().map(assign_unsplit).collect();
    for (component, local_columns) in components.iter().zip(solved) {
        for (&row, local_column) in component.rows.iter().zip(local_columns) {
            columns[row as usize] = local_column.map(|column| component.columns[column as usize]);
        }
    }
    let sizes = components.iter().map(|component| component.rows.len() + component.columns.len());
    Solution { columns, largest_component: sizes.max().unwrap_or(0), split_time }
}

/// Solves a table without looking for its components, and gives each row's column.
pub(crate) fn assign_unsplit(table: Table) -> Vec<Option<u32>> {
    let Some(CrowdedPart { has_row, has_column, transposed }) = cardinality::crowded_part(&table) else {
        return optional(match_every_row(&table.sorted()));
    };
    // Every maximum matching gives each crowded column a crowded row, and each other row another column.
    let (row_of_crowded_column, column_of_other_row) = rayon::join(
        || match_every_row(&transposed.sorted_part(|column| has_column[column], |row| has_row[row])),
        || match_every_row(&table.sorted_part(|row| !has_row[row], |column| !has_column[column])),
    );
    let mut columns = optional(column_of_other_row);
    for (column, row) in (0..).zip(row_of_crowded_column) {
        if row != NONE {
            columns[row as usize] = Some(column);
        }
    }
    columns
}

fn optional(columns: Vec<u32>) -> Vec<Option<u32>> {
    columns.into_iter().map(|column| (column != NONE).then_some(column)).collect()
}

/// The table must be sorted.
fn match_every_row(table: &Table) -> Vec<u32> {
    if table.entries_per_row() >= DENSE_ENTRIES_PER_ROW {
        let quickly = km::match_every_row(table, MAX_READINGS * table.pairs());
        if let Some(columns) = quickly.or_else(|| auction::match_every_row(table, Vectors::best())) {
            return columns;
        }
    }
    km::match_every_row(table, usize::MAX).expect("without a limit it does not give up")
}
