//! Finds a row's cheapest column in a sparse table while prices rise, mostly without scanning the row.

use super::matrix::Cheapest;
use super::table::{Entry, NONE, Table};

/// A row remembers this many of its best columns.
const LENGTH: usize = 10;

/// A row's best columns when it was last scanned.
#[derive(Clone)]
struct Shortlist {
    entries: Vec<Entry>,
    /// No other column was cheaper than this. Prices only rise, so none is now.
    others: i64,
}

pub(super) struct Shortlists<'t> {
    table: &'t Table,
    by_row: Vec<Shortlist>,
    /// The working memory of a scan: entries with their cost and price together.
    best_so_far: Vec<(i64, Entry)>,
}

impl<'t> Shortlists<'t> {
    pub fn new(table: &'t Table) -> Self {
        let by_row = vec![Shortlist { entries: Vec::new(), others: i64::MIN }; table.rows()];
        Self { table, by_row, best_so_far: Vec::new() }
    }

    /// Each cost counts `scale` times. The margin may be too low, but is never negative.
    pub fn cheapest(&mut self, row: u32, scale: u32, prices: &[i64]) -> Cheapest {
        let total = |entry: Entry| i64::from(entry.cost) * i64::from(scale) + prices[entry.column as usize];
        self.by_row[row as usize].cheapest(total).unwrap_or_else(|| {
            self.renew(row, total);
            self.by_row[row as usize].cheapest(total).expect("a new shortlist has the cheapest column")
        })
    }

    fn renew(&mut self, row: u32, total_of: impl Fn(Entry) -> i64) {
        let shortlist = &mut self.by_row[row as usize];
        let best = &mut self.best_so_far;
        // No column that is dearer than all of the old shortlist can be needed for the new one.
        let dearest = shortlist.entries.iter().map(|&entry| total_of(entry)).max();
        let mut others = dearest.map_or(i64::MAX, |total| total + 1);
        for &entry in self.table.row(row) {
            let total = total_of(entry);
            if total < others {
                best.push((total, entry));
                if best.len() > 3 * LENGTH {
                    others = keep_cheapest(best);
                }
            }
        }
        if best.len() > LENGTH {
            others = keep_cheapest(best);
        }
        shortlist.others = others;
        shortlist.entries.clear();
        shortlist.entries.extend(best.drain(..).map(|(_, entry)| entry));
    }
}

impl Shortlist {
    /// None if a column that is not on the list may be cheaper than all that are.
    fn cheapest(&self, total_of: impl Fn(Entry) -> i64) -> Option<Cheapest> {
        let mut column = NONE;
        let mut least = i64::MAX;
        let mut second = self.others;
        for &entry in &self.entries {
            let total = total_of(entry);
            second = second.min(total.max(least));
            if total < least {
                least = total;
                column = entry.column;
            }
        }
        (least <= second).then(|| Cheapest { column, margin: second - least })
    }
}

/// Cuts the entries down to a shortlist, and returns the total of the cheapest that is dropped.
fn keep_cheapest(entries: &mut Vec<(i64, Entry)>) -> i64 {
    let (_, &mut (first_dropped, _), _) = entries.select_nth_unstable_by_key(LENGTH, |&(total, _)| total);
    entries.truncate(LENGTH);
    first_dropped
}
