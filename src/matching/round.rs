//! One round: the best assignment of one more rider to each car.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::assign::{Entry, Table, assign};
use super::insertion::Inserter;
use super::search::{Pair, SearchContext};
use super::slots::{CarSlot, RiderSlot, Slot};
use super::stats::Stopwatch;
use super::{Car, Rider, Seat, Stats};
use crate::model::{Id, Objective};

/// A rider with all their feasible pairs.
#[derive(Clone, Copy)]
pub(super) struct Contender<'c> {
    pub slot: RiderSlot,
    pub rider: &'c Rider,
    pub pairs: &'c [Pair],
}

/// A rider whom a round puts into a car.
pub(super) struct Match {
    pub car_slot: CarSlot,
    /// The car as it would be with the rider in it.
    pub car: Car,
    pub seat: Seat,
}

/// As many matches as possible, and of those the best by the objective, in the order of the requests' ids.
pub(super) fn best_matches<'c>(
    context: SearchContext,
    mut contenders: Vec<Contender<'c>>,
    stats: &mut Stats,
) -> Vec<Match> {
    let mut watch = Stopwatch::start();
    // Rows and columns go by id, so that ties fall the same way whatever the order of arrival.
    contenders.retain(|contender| !contender.pairs.is_empty());
    let request_id = |contender: Contender<'c>| &contender.rider.request.id;
    let rows = sorted_by_id(contenders, |contender| request_id(contender).prefix(), request_id);
    let cars = context.cars;
    let columns =
        sorted_by_id(paired_cars(context, &rows), |slot| cars[slot].id_prefix, |slot| &cars[slot].offer.id);
    let table = table_of_costs(context, &rows, &columns);
    let table_time = watch.lap();

    let pairs = table.pairs();
    let solution = assign(table);
    stats.times.split += table_time + solution.split_time;
    stats.times.km += watch.lap().saturating_sub(solution.split_time);
    if stats.rounds == 0 {
        stats.feasible_pairs = pairs;
    }
    stats.rounds += 1;
    stats.largest_component = stats.largest_component.max(solution.largest_component);

    let mut chosen = Vec::new();
    for (contender, column) in rows.into_iter().zip(solution.columns) {
        if let Some(column) = column {
            chosen.push((contender, columns[column as usize]));
        }
    }
    let matches = chosen
        .into_par_iter()
        .with_min_len(64)
        .map_init(
            || Inserter::new(context.network),
            |inserter, (rider, car)| seat(context, inserter, rider, car),
        )
        .collect();
    stats.times.explain += watch.lap();
    matches
}

/// The cars that are in some pair.
fn paired_cars(context: SearchContext, contenders: &[Contender]) -> Vec<CarSlot> {
    let is_paired: Vec<_> = (0..context.cars.span()).map(|_| AtomicBool::new(false)).collect();
    contenders.par_iter().with_min_len(256).for_each(|contender| {
        for pair in contender.pairs {
            // Writing only once keeps the cores from taking each other's cache lines.
            let flag = &is_paired[pair.car.index()];
            if !flag.load(Relaxed) {
                flag.store(true, Relaxed);
            }
        }
    });
    (0..is_paired.len()).filter(|&index| is_paired[index].load(Relaxed)).map(CarSlot::from_index).collect()
}

fn table_of_costs(context: SearchContext, rows: &[Contender], columns: &[CarSlot]) -> Table {
    let mut column_of_car = vec![0; context.cars.span()];
    for (column, slot) in (0..).zip(columns) {
        column_of_car[slot.index()] = column;
    }
    // The number of matches is fixed, so to save the most is to fall least short of the longest trip.
    let longest_trip = rows.iter().map(|contender| contender.rider.journey.cost.length).max().unwrap_or(0);
    let row = |contender: &Contender| {
        let shortfall = match context.terms.objective {
            Objective::LeastDetour => 0,
            Objective::MostSaved => longest_trip - contender.rider.journey.cost.length,
        };
        let entry =
            |pair: &Pair| Entry { cost: pair.score_dm + shortfall, column: column_of_car[pair.car.index()] };
        contender.pairs.iter().map(entry).collect()
    };
    let entries = rows.par_iter().map(row).collect();
    Table::new(entries, columns.len())
}

/// A pair holds only its score, so the stops and times of the few that are chosen are worked out again.
fn seat(context: SearchContext, inserter: &mut Inserter, contender: Contender, car_slot: CarSlot) -> Match {
    const WAS_FEASIBLE: &str = "the search found this pair feasible on the same terms";
    let before = &context.cars[car_slot];
    let rider = contender.rider;
    let goal = rider.seat_goal(context.terms);
    let insertion = inserter.best_insertion(before, rider, goal, context.terms).expect(WAS_FEASIBLE);
    let seat = Seat::new(contender, insertion.pickup.point, insertion.dropoff.point, context.terms)
        .expect(WAS_FEASIBLE);
    Match { car_slot, car: inserter.insert(before, rider, insertion), seat }
}

/// Compares the ids' prefixes where those settle it, which saves following a pointer each time.
fn sorted_by_id<'i, T: Copy + Send>(
    items: Vec<T>,
    prefix: impl Fn(T) -> u64 + Sync,
    id: impl Fn(T) -> &'i Id + Sync,
) -> Vec<T> {
    let mut keyed: Vec<_> =
        items.into_par_iter().with_min_len(1024).map(|item| (prefix(item), item)).collect();
    keyed.par_sort_unstable_by(|&(prefix, item), &(other_prefix, other)| {
        prefix.cmp(&other_prefix).then_with(|| id(item).cmp(id(other)))
    });
    keyed.into_iter().map(|(_, item)| item).collect()
}
