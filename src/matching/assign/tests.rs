use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::Strategy;
use proptest::sample::select;

use super::*;
use crate::testing::{best_assignments, check, count};

/// Each row's columns with their costs.
type Rows = Vec<Vec<(usize, u64)>>;

/// No table here has more columns than this.
const COLUMNS: usize = 120;

/// How good an assignment is.
#[derive(Debug, Default, PartialEq, Eq)]
struct Score {
    matched: usize,
    cost: u64,
}

/// Sparse rows whose costs may all tie, often tie, or be as great as an entry can hold.
fn any_rows(rows: Range<usize>, columns: Range<usize>) -> impl Strategy<Value = Rows> {
    let cost_limit = select(&[1, 4, 1000, u32::MAX as u64][..]);
    let row = vec((0..COLUMNS, 0..u64::from(u32::MAX)), 0..12);
    (vec(row, rows), columns, 1..12_usize, cost_limit).prop_map(|(rows, columns, max_entries, cost_limit)| {
        let narrow = |row: Vec<(usize, u64)>| {
            let entries = row.into_iter().map(|(column, cost)| (column % columns, cost % cost_limit));
            let by_column: BTreeMap<_, _> = entries.take(max_entries).collect();
            by_column.into_iter().collect()
        };
        rows.into_iter().map(narrow).collect()
    })
}

fn table_of(rows: &Rows) -> Table {
    let entry = |&(column, cost): &(usize, u64)| Entry { cost: cost as u32, column: column as u32 };
    Table::new(rows.iter().map(|row| row.iter().map(entry).collect()).collect(), COLUMNS)
}

/// Also checks that `method` uses only a row's own columns, and none twice.
fn score(rows: &Rows, method: fn(Table) -> Vec<Option<u32>>) -> Score {
    let mut is_used = [false; COLUMNS];
    let mut score = Score::default();
    for (row, chosen) in rows.iter().zip(method(table_of(rows))) {
        let Some(chosen) = chosen else { continue };
        let &(column, cost) = row.iter().find(|(column, _)| *column == chosen as usize).unwrap();
        assert!(!is_used[column]);
        is_used[column] = true;
        score.matched += 1;
        score.cost += cost;
    }
    score
}

#[test]
fn split_and_km_equal_brute_force() {
    let contested = Cell::new(0);
    check(2000, any_rows(0..7, 1..7), |rows| {
        let (pairs, cost) = best_assignments(&rows).remove(0);
        let best = Score { matched: pairs.len(), cost };
        assert_eq!(score(&rows, |table| assign(table).columns), best);
        assert_eq!(score(&rows, assign_unsplit), best);
        if best.matched < rows.iter().filter(|row| !row.is_empty()).count() {
            contested.set(contested.get() + 1);
        }
    });
    assert!(contested.get() > 300, "{contested:?}");
}

/// A row with the cost of its entry for some column.
#[derive(Clone, Copy)]
struct Claim {
    row: usize,
    cost: i64,
}

/// The shortest alternating path from any unmatched row to a column.
#[derive(Clone, Copy)]
struct Path {
    length: i64,
    last_step: Claim,
}

/// Bellman and Ford's search, which gives the shortest path to each column.
fn shortest_paths(rows: &Rows, owners: &[Option<Claim>]) -> Vec<Option<Path>> {
    let mut to_row = vec![Some(0); rows.len()];
    for owner in owners.iter().flatten() {
        to_row[owner.row] = None;
    }
    let mut paths: Vec<Option<Path>> = vec![None; COLUMNS];
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for (row, entries) in rows.iter().enumerate() {
            let Some(so_far) = to_row[row] else { continue };
            for &(column, cost) in entries {
                let path = Path { length: so_far + cost as i64, last_step: Claim { row, cost: cost as i64 } };
                let is_own = owners[column].is_some_and(|owner| owner.row == row);
                if is_own || paths[column].is_some_and(|best| best.length <= path.length) {
                    continue;
                }
                paths[column] = Some(path);
                has_changed = true;
                if let Some(owner) = owners[column] {
                    to_row[owner.row] = Some(path.length - owner.cost);
                }
            }
        }
    }
    paths
}

/// Successive shortest paths, with no prices and no shortcuts.
fn plain_optimum(rows: &Rows) -> Score {
    let mut owners: Vec<Option<Claim>> = vec![None; COLUMNS];
    loop {
        let paths = shortest_paths(rows, &owners);
        let free = (0..COLUMNS).filter(|&column| owners[column].is_none());
        let Some((_, end)) = free.filter_map(|column| Some((paths[column]?.length, column))).min() else {
            break;
        };
        let mut next = Some(end);
        while let Some(column) = next {
            let step = paths[column].unwrap().last_step;
            next = owners.iter().position(|owner| owner.is_some_and(|owner| owner.row == step.row));
            owners[column] = Some(step);
        }
    }
    let costs: Vec<_> = owners.iter().flatten().map(|owner| owner.cost as u64).collect();
    Score { matched: costs.len(), cost: costs.iter().sum() }
}

#[test]
fn larger_tables_equal_plain_shortest_paths() {
    let matched = Cell::new(0);
    check(80, any_rows(0..120, 40..COLUMNS), |rows| {
        let best = plain_optimum(&rows);
        assert_eq!(score(&rows, |table| assign(table).columns), best);
        matched.set(matched.get() + best.matched);
    });
    assert!(matched.get() > 2000, "{matched:?}");
}

#[test]
fn transposing_gives_the_same_in_any_number_of_runs() {
    check(100, (any_rows(0..40, 1..COLUMNS), 1..6_usize), |(rows, runs)| {
        let mut expected = vec![Vec::new(); COLUMNS];
        for (row, entries) in (0..).zip(&rows) {
            for &(column, cost) in entries {
                expected[column].push(Entry { column: row, cost: cost as u32 });
            }
        }
        let transposed = table_of(&rows).transposed_in_runs(runs);
        assert_eq!((0..COLUMNS as u32).map(|column| transposed.row(column)).collect::<Vec<_>>(), expected);
    });
}

#[test]
fn a_component_counts_its_rows_and_columns() {
    let row = |columns: &[u32]| columns.iter().map(|&column| Entry { cost: 1, column }).collect();
    assert_eq!(assign(Table::new(vec![row(&[0, 1]), row(&[3]), row(&[1, 2])], 4)).largest_component, 5);
}

/// The total cost of giving each row these columns, none of which may be given twice.
fn total_cost(table: &Table, columns: &[u32]) -> u64 {
    let mut is_used = vec![false; table.columns()];
    let mut total = 0;
    for (row, &column) in (0..).zip(columns).filter(|&(row, _)| !table.row(row).is_empty()) {
        assert!(!std::mem::replace(&mut is_used[column as usize], true));
        total += u64::from(table.row(row).iter().find(|entry| entry.column == column).unwrap().cost);
    }
    total
}

#[test]
fn the_auction_equals_km() {
    let row = vec((0..COLUMNS as u32, 0..u32::MAX), 0..150);
    let cost_limit = select(&[1, 4, 1000, u32::MAX][..]);
    // Spare columns make a table too sparse for a matrix.
    let width = select(&[COLUMNS, 6 * COLUMNS][..]);
    let (in_matrices, in_sparse_tables) = (Cell::new(0), Cell::new(0));
    check(
        200,
        (vec(row, 1..60), 1..COLUMNS as u32, cost_limit, width),
        |(rows, columns, cost_limit, width)| {
            let narrow = |row: Vec<(u32, u32)>| {
                let by_column: BTreeMap<_, _> =
                    row.into_iter().map(|(column, cost)| (column % columns, cost % cost_limit)).collect();
                by_column.into_iter().map(|(column, cost)| Entry { cost, column }).collect()
            };
            let table = Table::new(rows.into_iter().map(narrow).collect(), width);
            let parts = match cardinality::crowded_part(&table) {
                Some(CrowdedPart { has_row, has_column, transposed }) => vec![
                    transposed.sorted_part(|column| has_column[column], |row| has_row[row]),
                    table.sorted_part(|row| !has_row[row], |column| !has_column[column]),
                ],
                None => vec![table.sorted()],
            };
            for part in parts.iter().filter(|part| part.pairs() > 0) {
                let by_km = km::match_every_row(part, usize::MAX).unwrap();
                for vectors in Vectors::available() {
                    let by_auction = auction::match_every_row(part, vectors).unwrap();
                    assert_eq!(total_cost(part, &by_auction), total_cost(part, &by_km));
                }
                let is_full = matrix::Matrix::new(part, Vectors::best()).is_some();
                count(
                    if is_full { &in_matrices } else { &in_sparse_tables },
                    by_km.iter().filter(|&&column| column != NONE).count(),
                );
            }
        },
    );
    assert!(
        in_matrices.get() > 1000 && in_sparse_tables.get() > 1000,
        "{in_matrices:?} {in_sparse_tables:?}"
    );
}

#[test]
fn a_crowd_that_km_gives_up_on_is_still_matched_at_the_least_cost() {
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |_| (0..420).map(|column| Entry { cost: 50 * column + rng.u32(..40), column }).collect();
    let table = Table::new((0..400).map(row).collect(), 420).sorted();
    assert_eq!(km::match_every_row(&table, MAX_READINGS * table.pairs()), None);
    let by_km = km::match_every_row(&table, usize::MAX).unwrap();
    assert_eq!(total_cost(&table, &match_every_row(&table)), total_cost(&table, &by_km));
}
