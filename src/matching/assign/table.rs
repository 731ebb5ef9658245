//! A sparse table of costs, and its connected components.

use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

/// Stands for no row or no column.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub cost: u32,
    pub column: u32,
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

    /// The entries of some columns, with each row in order of cost and then of column, as the solvers need it.
    /// Rows and columns keep their numbers.
    pub(super) fn sorted_part(mut self, keeps_column: impl Fn(u32) -> bool + Sync) -> Self {
        self.rows.par_iter_mut().with_min_len(64).for_each(|row| {
            row.retain(|entry| keeps_column(entry.column));
            row.sort_unstable_by_key(|entry| u64::from(entry.cost) << 32 | u64::from(entry.column));
        });
        self
    }

    pub(super) fn transposed(&self) -> Self {
        let mut lengths = vec![0; self.columns];
        for entry in self.rows.iter().flatten() {
            lengths[entry.column as usize] += 1;
        }
        let mut rows: Vec<_> = lengths.into_iter().map(Vec::with_capacity).collect();
        for (row, entries) in (0..).zip(&self.rows) {
            for entry in entries {
                rows[entry.column as usize].push(Entry { cost: entry.cost, column: row });
            }
        }
        Self::new(rows, self.rows())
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
        for row in &self.rows {
            let Some((first, others)) = row.split_first() else { continue };
            let mut root = sets.find_mut(first.column);
            for entry in others {
                // Nearly all columns are in the row's set already, and finding that out is cheaper than a union.
                if sets.find_mut(entry.column) != root {
                    sets.union(root, entry.column);
                    root = sets.find_mut(root);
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
