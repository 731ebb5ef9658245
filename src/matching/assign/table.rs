//! A sparse table of costs, and its connected components.

use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

/// Stands for no row or no column.
pub(super) const NONE: u32 = u32::MAX;
/// Fewer entries are not worth another core.
const MIN_PAIRS_PER_CORE: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Entry {
    /// It comes first in memory, so that entries sort as one little-endian word.
    pub column: u32,
    pub cost: u32,
}

#[derive(Clone)]
pub(crate) struct Table {
    rows: Vec<Vec<Entry>>,
    columns: usize,
}

/// An independent part of a table, by the numbers that its rows and columns have in the whole.
#[derive(Default)]
pub(super) struct Component {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Table {
    pub fn new(rows: Vec<Vec<Entry>>, columns: usize) -> Self {
        Self { rows, columns }
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// How many entries it has.
    pub fn pairs(&self) -> usize {
        self.rows.iter().map(Vec::len).sum()
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[Entry] {
        &self.rows[row as usize]
    }

    /// The mean number of entries of the rows that have any.
    pub(super) fn entries_per_row(&self) -> usize {
        self.pairs() / self.rows.iter().filter(|row| !row.is_empty()).count().max(1)
    }

    pub(super) fn columns_with_entries(&self) -> Vec<u32> {
        let mut has_entry = vec![false; self.columns];
        for entry in self.rows.iter().flatten() {
            has_entry[entry.column as usize] = true;
        }
        (0..self.columns as u32).filter(|&column| has_entry[column as usize]).collect()
    }

    /// The order in which to match rows. Those that come later have more columns to choose from, which keeps
    /// their augmenting paths short.
    pub(super) fn rows_by_fewest_entries(&self) -> Vec<u32> {
        let mut rows: Vec<_> = (0..self.rows() as u32).collect();
        rows.sort_by_key(|&row| self.row(row).len());
        rows
    }

    /// The table with each row in order of cost and then of column, as the solvers need it.
    pub(super) fn sorted(self) -> Self {
        self.sorted_part(|_| true, |_| true)
    }

    /// The same with only the entries of some rows and columns, which keep their numbers.
    pub(super) fn sorted_part(
        mut self,
        keeps_row: impl Fn(usize) -> bool + Sync,
        keeps_column: impl Fn(usize) -> bool + Sync,
    ) -> Self {
        self.rows.par_iter_mut().enumerate().with_min_len(64).for_each(|(number, row)| {
            if !keeps_row(number) {
                *row = Vec::new();
            }
            row.retain(|entry| keeps_column(entry.column as usize));
            row.sort_unstable_by_key(|entry| u64::from(entry.cost) << 32 | u64::from(entry.column));
        });
        self
    }

    pub(super) fn transposed(&self) -> Self {
        // Each run costs some work for every column, which its entries must outweigh.
        let worthwhile_runs = self.pairs() / MIN_PAIRS_PER_CORE.max(self.columns);
        self.transposed_in_runs(worthwhile_runs.clamp(1, rayon::current_num_threads()))
    }

    /// Each core takes a run of rows, and writes to its own part of each new row.
    pub(super) fn transposed_in_runs(&self, runs: usize) -> Self {
        let run_length = self.rows().div_ceil(runs).max(1);
        let counts_by_run: Vec<_> =
            self.rows.par_chunks(run_length).map(|run| self.column_counts(run)).collect();
        let blank_row = |column: usize| {
            let length = counts_by_run.iter().map(|counts| counts[column]).sum();
            vec![Entry { cost: 0, column: NONE }; length]
        };
        let mut rows: Vec<_> = (0..self.columns).into_par_iter().with_min_len(1024).map(blank_row).collect();

        let mut parts_by_run: Vec<Vec<_>> =
            counts_by_run.iter().map(|_| Vec::with_capacity(self.columns)).collect();
        for (column, row) in rows.iter_mut().enumerate() {
            let mut rest = row.as_mut_slice();
            for (parts, counts) in parts_by_run.iter_mut().zip(&counts_by_run) {
                let part;
                (part, rest) = rest.split_at_mut(counts[column]);
                parts.push(part.iter_mut());
            }
        }
        let runs = self.rows.par_chunks(run_length).zip(parts_by_run).enumerate();
        runs.for_each(|(number, (run, mut parts))| {
            for (row, entries) in ((number * run_length) as u32..).zip(run) {
                for entry in entries {
                    let place = parts[entry.column as usize].next().expect("the entries were counted");
                    *place = Entry { cost: entry.cost, column: row };
                }
            }
        });
        Self::new(rows, self.rows())
    }

    /// How many entries each column has in these rows.
    fn column_counts(&self, rows: &[Vec<Entry>]) -> Vec<usize> {
        let mut counts = vec![0; self.columns];
        for row in rows {
            for entry in row {
                counts[entry.column as usize] += 1;
            }
        }
        counts
    }

    /// The components, and the table of each. Rows and columns keep their order within a component. A row
    /// without entries is in none.
    pub(super) fn into_components(mut self) -> (Vec<Component>, Vec<Self>) {
        let roots = self.column_roots();
        let mut components: Vec<Component> = Vec::new();
        let mut component_of_root = vec![NONE; self.columns];
        // Each column's number within its component.
        let mut local_columns = Vec::with_capacity(self.columns);
        for (column, &root) in (0..).zip(&roots) {
            let component = &mut component_of_root[root as usize];
            if *component == NONE {
                *component = components.len() as u32;
                components.push(Component::default());
            }
            let columns = &mut components[*component as usize].columns;
            local_columns.push(columns.len() as u32);
            columns.push(column);
        }
        for (row, entries) in (0..).zip(&self.rows) {
            if let Some(first) = entries.first() {
                let root = roots[first.column as usize];
                components[component_of_root[root as usize] as usize].rows.push(row);
            }
        }

        self.rows.par_iter_mut().with_min_len(256).for_each(|row| {
            for entry in row {
                entry.column = local_columns[entry.column as usize];
            }
        });
        let tables = components.iter().map(|component| self.take_rows_of(component)).collect();
        (components, tables)
    }

    /// For each column, a column that stands for all those that are connected with it.
    fn column_roots(&self) -> Vec<u32> {
        let mut sets = UnionFind::<u32>::new(self.columns);
        // The root that each column had when it was last seen.
        let mut last_roots = vec![NONE; self.columns];
        for row in &self.rows {
            let Some(first) = row.first() else { continue };
            let mut root = sets.find_mut(first.column);
            for entry in row {
                // Nearly all columns are in the row's set already, and this shows it more cheaply than a union.
                let last_root = &mut last_roots[entry.column as usize];
                if *last_root != root {
                    sets.union(root, entry.column);
                    root = sets.find_mut(root);
                    *last_root = root;
                }
            }
        }
        sets.into_labeling()
    }

    fn take_rows_of(&mut self, component: &Component) -> Self {
        let rows = component.rows.iter().map(|&row| std::mem::take(&mut self.rows[row as usize]));
        Self::new(rows.collect(), component.columns.len())
    }
}
