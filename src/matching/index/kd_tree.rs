//! Sorts trips as the leaves of a k-d tree, so that neighbours have similar ends and lengths.

use super::blocks::{DRIVERS_PER_BOXES, LANES};
use crate::roads::{Journey, Network};

const AXES: usize = 5;
/// The axis of a cut is chosen from a sample of at most this many trips.
const SAMPLE: usize = 32;

/// A trip as a point of the tree. Its axes are the origin's x and y, the destination's x and y, and the
/// trip's length, all in decimetres.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TripKey([f32; AXES]);

pub(crate) fn trip_key(network: &Network, journey: &Journey) -> TripKey {
    let [from_x, from_y] = network.position(&journey.origin);
    let [to_x, to_y] = network.position(&journey.destination);
    TripKey([from_x, from_y, to_x, to_y, journey.cost.length as f32])
}

/// Halves the trips again and again along their widest axis. The cuts fall on multiples of [`LANES`], and of
/// [`DRIVERS_PER_BOXES`] in parts larger than that, so that no block or group of boxes straddles a cut.
pub(crate) fn sort_as_kd_tree<T>(trips: &mut [(TripKey, T)]) {
    if trips.len() <= LANES {
        return;
    }
    let unit = if trips.len() > DRIVERS_PER_BOXES { DRIVERS_PER_BOXES } else { LANES };
    let middle = trips.len().div_ceil(unit) / 2 * unit;
    let axis = widest_axis(trips);
    trips.select_nth_unstable_by(middle, |(TripKey(one), _), (TripKey(other), _)| {
        one[axis].total_cmp(&other[axis])
    });
    let (low, high) = trips.split_at_mut(middle);
    sort_as_kd_tree(low);
    sort_as_kd_tree(high);
}

/// The axis along which a sample of the trips has the greatest variance.
fn widest_axis<T>(trips: &[(TripKey, T)]) -> usize {
    // Offsets from the first trip are small, so their squares lose less precision than the coordinates' would.
    let (TripKey(first), _) = &trips[0];
    let mut sums = [0.0; AXES];
    let mut squares = [0.0; AXES];
    let mut count = 0.0;
    for (TripKey(key), _) in trips.iter().step_by(trips.len().div_ceil(SAMPLE)) {
        for axis in 0..AXES {
            let offset = key[axis] - first[axis];
            sums[axis] += offset;
            squares[axis] += offset * offset;
        }
        count += 1.0;
    }
    let spread = |axis: usize| squares[axis] - sums[axis] * sums[axis] / count;
    (0..AXES).max_by(|&one, &other| spread(one).total_cmp(&spread(other))).unwrap_or(0)
}
