//! Finds the rows that compete for too few columns, by the coarse Dulmage-Mendelsohn decomposition.
//!
//! It grows a maximum matching without regard to costs. The crowded part is then all that alternating paths
//! reach from the rows that are left unmatched.
//!
//! A search from the unmatched rows reads the whole crowded part, and one from the unmatched columns reads the
//! rest. Either finds the augmenting paths, so they are sought from the side that reads less.

use std::slice;

use super::table::{Entry, NONE, Table};

/// The rows that some maximum matching leaves out, and all the columns that they could take.
pub(super) struct CrowdedPart {
    pub has_row: Vec<bool>,
    pub has_column: Vec<bool>,
    /// The whole table, with rows and columns exchanged.
    pub transposed: Table,
}

/// None if a greedy choice already gives a column to every row that has entries.
pub(super) fn crowded_part(table: &Table) -> Option<CrowdedPart> {
    let mut rows = Side::new(table, vec![NONE; table.rows()]);
    let mut row_of_column = vec![NONE; table.columns()];
    rows.match_greedily(&mut row_of_column);
    if rows.unmatched.is_empty() {
        return None;
    }

    let transposed = table.transposed();
    let mut columns = Side::new(&transposed, row_of_column);
    loop {
        let forest = if rows.entries_read < columns.entries_read {
            rows.grow_forest(&mut columns.mates)
        } else {
            columns.grow_forest(&mut rows.mates)
        };
        if !forest.has_augmented {
            break;
        }
    }

    let forest = rows.grow_forest(&mut columns.mates);
    let mut has_row = vec![false; table.rows()];
    for visit in &forest.visits {
        has_row[visit.row as usize] = true;
    }
    let has_column = forest.reached_from.iter().map(|&row| row != NONE).collect();
    Some(CrowdedPart { has_row, has_column, transposed })
}

/// The matching as one side sees it. Here "row" means this side and "column" the other.
struct Side<'t> {
    table: &'t Table,
    /// Each row's column.
    mates: Vec<u32>,
    /// It holds every row that has entries and no column, and perhaps rows that have since been given one.
    unmatched: Vec<u32>,
    /// For each row, the entries whose columns may still be free. A column that is taken is never free again,
    /// so no entry has to be tried twice.
    untried: Vec<slice::Iter<'t, Entry>>,
    /// How many entries the last search from this side read. Before the first, it is an estimate.
    entries_read: usize,
}

/// A breadth-first forest of alternating paths, with one tree for each unmatched row.
struct Forest {
    /// The rows in the order in which they were reached. It serves as the queue of the search.
    visits: Vec<Visit>,
    /// For each column, the row from which it was reached, or [`NONE`].
    reached_from: Vec<u32>,
    has_augmented: bool,
}

#[derive(Clone, Copy)]
struct Visit {
    row: u32,
    /// The unmatched row whose tree this is.
    root: u32,
}

impl<'t> Side<'t> {
    fn new(table: &'t Table, mates: Vec<u32>) -> Self {
        let mut unmatched = table.rows_by_fewest_entries();
        unmatched.retain(|&row| !table.row(row).is_empty());
        let untried = (0..table.rows() as u32).map(|row| table.row(row).iter()).collect();
        Self { table, mates, unmatched, untried, entries_read: 0 }
    }

    fn match_greedily(&mut self, row_of_column: &mut [u32]) {
        for row in std::mem::take(&mut self.unmatched) {
            if let Some(column) = self.free_column_of(row, row_of_column) {
                self.mates[row as usize] = column;
                row_of_column[column as usize] = row;
            } else {
                self.unmatched.push(row);
                self.entries_read += self.table.row(row).len();
            }
        }
    }

    /// The trees share no row or column, so each one that finds a free column can augment the matching.
    fn grow_forest(&mut self, row_of_column: &mut [u32]) -> Forest {
        self.unmatched.retain(|&row| self.mates[row as usize] == NONE);
        self.entries_read = 0;
        let mut visits: Vec<_> = self.unmatched.iter().map(|&row| Visit { row, root: row }).collect();
        let mut reached_from = vec![NONE; self.table.columns()];
        let mut has_augmented = false;
        let mut next = 0;
        while let Some(&Visit { row, root }) = visits.get(next) {
            next += 1;
            let is_tree_done = self.mates[root as usize] != NONE;
            if is_tree_done {
                continue;
            }
            if let Some(column) = self.free_column_of(row, row_of_column) {
                reached_from[column as usize] = row;
                self.augment(column, &reached_from, row_of_column);
                has_augmented = true;
                continue;
            }
            self.entries_read += self.table.row(row).len();
            for &Entry { column, .. } in self.table.row(row) {
                if reached_from[column as usize] == NONE {
                    reached_from[column as usize] = row;
                    visits.push(Visit { row: row_of_column[column as usize], root });
                }
            }
        }
        Forest { visits, reached_from, has_augmented }
    }

    fn free_column_of(&mut self, row: u32, row_of_column: &[u32]) -> Option<u32> {
        let entry = self.untried[row as usize].find(|entry| row_of_column[entry.column as usize] == NONE)?;
        Some(entry.column)
    }

    /// Walks from a free column back to its tree's root, and gives each row on the way the column after it.
    fn augment(&mut self, free_column: u32, reached_from: &[u32], row_of_column: &mut [u32]) {
        let mut column = free_column;
        while column != NONE {
            let row = reached_from[column as usize];
            let given_up = self.mates[row as usize];
            row_of_column[column as usize] = row;
            self.mates[row as usize] = column;
            column = given_up;
        }
    }
}
