//! Searches for many riders' feasible pairs on all cores, within the limit on pairs.

use super::index::DriverIndex;
use super::index::kd_tree::{sort_as_kd_tree, trip_key};
use super::search::{Found, MAX_NEIGHBOURS, Pair, SearchContext};
use super::stats::{PruningTimes, Stopwatch};
use super::{Rider, Stats};

/// Fewer riders at a time would not keep the cores busy.
const MIN_BATCH: usize = 64;
/// A batch has at least this many groups for each core, so that all cores finish at about the same time.
const MIN_GROUPS_PER_CORE: usize = 16;

/// One rider, and the drivers to try them with.
pub(super) struct SearchTask<'s> {
    pub rider: &'s Rider,
    pub indexes: &'s [DriverIndex],
    /// How many pairs the rider has from earlier windows. They count towards the limit.
    pub kept_pairs: usize,
}

/// The new pairs that pass `is_wanted`, for as many of the first `searches` as `max_pairs` allows.
pub(super) fn find_pairs(
    context: SearchContext,
    searches: &[SearchTask],
    max_pairs: usize,
    is_wanted: impl Fn(&Pair) -> bool + Sync,
    stats: &mut Stats,
) -> Vec<Vec<Pair>> {
    let mut watch = Stopwatch::start();
    let mut used = PruningTimes::default();
    let mut pairs_by_rider = Vec::with_capacity(searches.len());
    let mut total = 0;
    'batches: while pairs_by_rider.len() < searches.len() {
        // Even if all the pairs of a batch were feasible, they would hardly pass the limit.
        let batch_size = (max_pairs.saturating_sub(total) / context.cars.len().max(1)).max(MIN_BATCH);
        let remaining = &searches[pairs_by_rider.len()..];
        let batch = &remaining[..batch_size.min(remaining.len())];
        for (search, found) in batch.iter().zip(search_batch(context, batch, &is_wanted)) {
            // The first rider who has any pairs is always taken, so that each round makes progress.
            let is_first = total == 0;
            total += search.kept_pairs + found.pairs.len();
            if total > max_pairs && !is_first {
                break 'batches;
            }
            used += found.used;
            stats.funnel += found.funnel;
            pairs_by_rider.push(found.pairs);
        }
    }
    stats.times.add_pruning(watch.lap(), used);
    pairs_by_rider
}

/// Riders with like ends are searched together, since they have much the same drivers.
fn search_batch(
    context: SearchContext,
    batch: &[SearchTask],
    is_wanted: &(impl Fn(&Pair) -> bool + Sync),
) -> Vec<Found> {
    let with_key = |(position, search): (usize, &SearchTask)| {
        (trip_key(context.network, &search.rider.journey), position)
    };
    let mut order: Vec<_> = batch.iter().enumerate().map(with_key).collect();
    sort_as_kd_tree(&mut order);
    let min_groups = MIN_GROUPS_PER_CORE * rayon::current_num_threads();
    let groups: Vec<_> = order.chunks((batch.len() / min_groups).clamp(1, MAX_NEIGHBOURS)).collect();

    let by_group = context.search_each(&groups, |searcher, group| {
        searcher.expect_neighbours(group.iter().map(|&(_, position)| batch[position].rider), batch.len());
        let search = |&(_, position): &(_, usize)| {
            let SearchTask { rider, indexes, .. } = batch[position];
            let mut found = searcher.search(rider, rider.seat_goal(context.terms), indexes);
            found.pairs.retain(is_wanted);
            // Only wanted pairs count towards the limit, so the others must not keep their memory.
            found.pairs.shrink_to(2 * found.pairs.len());
            (position, found)
        };
        group.iter().map(search).collect::<Vec<_>>()
    });
    let mut results: Vec<_> = batch.iter().map(|_| Found::default()).collect();
    for (position, found) in by_group.into_iter().flatten() {
        results[position] = found;
    }
    results
}
