//! Three ways to choose among the feasible pairs.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use serde_json::{Value as Json, json};

use crate::matching::{Entry, Table, assign, assign_unsplit};
use crate::model::{Distance, Id};

/// `pairs` are a rider, a driver and their detour, sorted.
pub(super) fn compare(pairs: &[(Id, Id, Distance)]) -> Json {
    let table = table_of(pairs);
    json!({
        "random": measure(&table, at_random),
        "km": measure(&table, assign_unsplit),
        "split_km": measure(&table, |table| assign(table).columns),
    })
}

/// A row for each rider, and a column for each driver.
fn table_of(pairs: &[(Id, Id, Distance)]) -> Table {
    let drivers: BTreeSet<&Id> = pairs.iter().map(|(_, driver, _)| driver).collect();
    let columns: BTreeMap<&Id, u32> = drivers.into_iter().zip(0..).collect();
    let entry = |(_, driver, detour): &(Id, Id, Distance)| Entry {
        cost: detour.decimeters() as u32,
        column: columns[driver],
    };
    let by_rider = pairs.chunk_by(|(rider, ..), (next_rider, ..)| rider == next_rider);
    Table::new(by_rider.map(|row| row.iter().map(entry).collect()).collect(), columns.len())
}

/// The median time of five runs, and what they choose.
fn measure(table: &Table, choose: fn(Table) -> Vec<Option<u32>>) -> Json {
    let mut times = Vec::new();
    let mut columns = Vec::new();
    for _ in 0..5 {
        let copy = table.clone();
        let start = Instant::now();
        columns = choose(copy);
        times.push(start.elapsed());
    }
    times.sort();

    let mut matched = 0;
    let mut detour = Distance::ZERO;
    for (row, column) in (0..).zip(columns) {
        if let Some(entry) = table.row(row).iter().find(|entry| Some(entry.column) == column) {
            matched += 1;
            detour = detour + Distance::from_decimeters(entry.cost.into());
        }
    }
    json!({"seconds": times[2].as_secs_f64(), "matched": matched, "total_detour_m": detour.meters()})
}

/// Each rider in turn takes any feasible driver who is still free.
fn at_random(table: Table) -> Vec<Option<u32>> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut is_taken = vec![false; table.columns()];
    let mut choices = Vec::new();
    for row in 0..table.rows() as u32 {
        let feasible = table.row(row).iter().map(|entry| entry.column);
        let free: Vec<u32> = feasible.filter(|&column| !is_taken[column as usize]).collect();
        let choice = rng.choice(free);
        if let Some(column) = choice {
            is_taken[column as usize] = true;
        }
        choices.push(choice);
    }
    choices
}
