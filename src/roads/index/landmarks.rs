//! Lower bounds on a route from each end's distance to a few landmarks.
//!
//! Distances are taken with every road two-way and every turn free. That network is never harder to
//! cross than the real one, and in it `|d(a, landmark) - d(b, landmark)| <= d(a, b)`. So one vector of
//! 64 bytes for each place bounds routes in both directions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};

use crate::roads::map::{AdjacencyArray, Road, RoadMap};
use crate::roads::snapping::Spot;
use crate::roads::{Cost, CostModel};

const LANDMARKS: usize = 32;
const HALF: usize = LANDMARKS / 2;
/// The steps that a bound can gain by rounding. At each of its two ends, both the junction's distance and the
/// way from there to the place are rounded down.
const ROUNDING_STEPS: u16 = 4;
const UNREACHED: u32 = u32::MAX;

/// A place's distances to the landmarks, in steps of a size that makes them fit. Under the time model the first
/// half measures weight and the second half length. Under the distance model those are the same, so all serve both.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct LandmarkDistances([u16; LANDMARKS]);

/// The least and the greatest distance to each landmark among several places.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LandmarkRanges {
    least: LandmarkDistances,
    greatest: LandmarkDistances,
}

impl LandmarkRanges {
    /// There must be at least one place.
    pub fn of(places: &[LandmarkDistances]) -> Self {
        let mut ranges = Self { least: places[0], greatest: places[0] };
        for place in places {
            for landmark in 0..LANDMARKS {
                ranges.least.0[landmark] = ranges.least.0[landmark].min(place.0[landmark]);
                ranges.greatest.0[landmark] = ranges.greatest.0[landmark].max(place.0[landmark]);
            }
        }
        ranges
    }

    /// The distances within these ranges that are nearest to `other`. A lower bound between the two holds for
    /// each of the places.
    #[inline(always)]
    pub fn nearest_to(&self, other: &LandmarkDistances) -> LandmarkDistances {
        let mut nearest = *other;
        for landmark in 0..LANDMARKS {
            nearest.0[landmark] =
                other.0[landmark].max(self.least.0[landmark]).min(self.greatest.0[landmark]);
        }
        nearest
    }
}

#[derive(Debug)]
pub(in crate::roads) struct Landmarks {
    /// The weight, and the length, of one step.
    pub step: Cost,
    /// This is so under the distance model.
    pub weight_is_length: bool,
    pub by_junction: Vec<LandmarkDistances>,
}

/// The part of a cost that distances are measured in.
type Metric = fn(&Cost) -> u32;
const WEIGHT: Metric = |cost| cost.weight;
const LENGTH: Metric = |cost| cost.length;

impl Landmarks {
    pub fn new(map: &RoadMap) -> Self {
        let weight_is_length = map.model == CostModel::Distance;
        let (step, by_landmark) = if weight_is_length {
            let lengths = Measured::new(map, LANDMARKS, LENGTH);
            (Cost { length: lengths.step, weight: lengths.step }, lengths.by_landmark)
        } else {
            let (weights, lengths) =
                rayon::join(|| Measured::new(map, HALF, WEIGHT), || Measured::new(map, HALF, LENGTH));
            let by_landmark = weights.by_landmark.into_iter().chain(lengths.by_landmark).collect();
            (Cost { length: lengths.step, weight: weights.step }, by_landmark)
        };
        let of_junction = |junction: usize| {
            LandmarkDistances(std::array::from_fn(|landmark| by_landmark[landmark][junction]))
        };
        Self { step, weight_is_length, by_junction: (0..map.junctions.len()).map(of_junction).collect() }
    }

    /// A place along a road reaches each landmark by the better of that road's two junctions.
    pub fn distances(&self, map: &RoadMap, spot: Spot) -> LandmarkDistances {
        let (road, share) = match spot {
            Spot::Junction(junction) => return self.by_junction[junction as usize],
            Spot::Along { road, share } => (&map.roads[road as usize], share),
        };
        let steps_to_junctions = |metric: Metric| {
            let whole = cheaper_lane(road, metric);
            let before = share.of(whole);
            [before, whole - before].map(|part| in_steps(part, metric(&self.step)))
        };
        let by_half = [steps_to_junctions(WEIGHT), steps_to_junctions(LENGTH)];
        let [first, second] = road.junctions.map(|junction| &self.by_junction[junction as usize].0);
        LandmarkDistances(std::array::from_fn(|landmark| {
            let [to_first, to_second] = by_half[landmark / HALF];
            let via_first = first[landmark].saturating_add(to_first);
            let via_second = second[landmark].saturating_add(to_second);
            via_first.min(via_second)
        }))
    }

    /// No route between the two places, either way, has less weight or less length than this.
    #[inline(always)]
    pub fn lower_bound(&self, one: &LandmarkDistances, other: &LandmarkDistances) -> Cost {
        let steps = if self.weight_is_length {
            let steps = greatest_difference(&one.0, &other.0);
            Cost { length: steps, weight: steps }
        } else {
            Cost {
                weight: greatest_difference(&one.0[..HALF], &other.0[..HALF]),
                length: greatest_difference(&one.0[HALF..], &other.0[HALF..]),
            }
        };
        Cost { length: steps.length * self.step.length, weight: steps.weight * self.step.weight }
    }
}

/// The greatest difference between two places' distances to one landmark, less what rounding may have added.
#[inline(always)]
fn greatest_difference(one: &[u16], other: &[u16]) -> u32 {
    let mut greatest = 0;
    for landmark in 0..one.len() {
        greatest = greatest.max(one[landmark].abs_diff(other[landmark]));
    }
    greatest.saturating_sub(ROUNDING_STEPS).into()
}

#[inline(always)]
fn in_steps(distance: u32, step: u32) -> u16 {
    (distance / step).min(u16::MAX.into()) as u16
}

#[inline(always)]
fn cheaper_lane(road: &Road, metric: Metric) -> u32 {
    let [forward, backward] = &road.lanes;
    metric(&forward.cost).min(metric(&backward.cost))
}

/// Some landmarks' distances to all junctions in one metric.
struct Measured {
    step: u32,
    /// For each landmark, its distance to each junction in steps.
    by_landmark: Vec<Vec<u16>>,
}

impl Measured {
    fn new(map: &RoadMap, landmarks: usize, metric: Metric) -> Self {
        let distances = choose_landmarks(map, landmarks, metric);
        let longest = distances.iter().flatten().copied().filter(|&distance| distance != UNREACHED).max();
        let step = longest.unwrap_or(0) / u32::from(u16::MAX) + 1;
        let rounded =
            |distances: Vec<u32>| distances.into_iter().map(|distance| in_steps(distance, step)).collect();
        Self { step, by_landmark: distances.into_iter().map(rounded).collect() }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Neighbour {
    junction: u32,
    distance: u32,
}

/// Returns each landmark's distance to each junction. Each landmark is the junction that is farthest from those
/// before it, which spreads them round the rim of the map.
fn choose_landmarks(map: &RoadMap, count: usize, metric: Metric) -> Vec<Vec<u32>> {
    let mut both_ways = Vec::with_capacity(2 * map.roads.len());
    for road in &map.roads {
        let [first, second] = road.junctions;
        let distance = cheaper_lane(road, metric);
        both_ways.push((first, Neighbour { junction: second, distance }));
        both_ways.push((second, Neighbour { junction: first, distance }));
    }
    let neighbours = AdjacencyArray::new(map.junctions.len(), &both_ways);

    // A road with stops is in a main part of the network, and not on some stranded fragment.
    let stopping: Vec<_> = map.stopping_roads().map(|(_, road)| road).collect();
    let start = stopping[stopping.len() / 2].junctions[0];
    let mut to_nearest = distances_from(&neighbours, start);

    let mut by_landmark = Vec::with_capacity(count);
    for _ in 0..count {
        let reached = (0..).zip(&to_nearest).filter(|(_, distance)| **distance != UNREACHED);
        let farthest = reached.max_by_key(|(_, distance)| **distance).map_or(0, |(junction, _)| junction);
        let distances = distances_from(&neighbours, farthest);
        for (nearest, &distance) in to_nearest.iter_mut().zip(&distances) {
            *nearest = distance.min(*nearest);
        }
        by_landmark.push(distances);
    }
    by_landmark
}

/// Dijkstra's search. Distances stop growing at [`Cost::MAX_WEIGHT`], which can only make their differences
/// smaller, so those stay lower bounds.
fn distances_from(neighbours: &AdjacencyArray<Neighbour>, start: u32) -> Vec<u32> {
    let mut distances = vec![UNREACHED; neighbours.count()];
    let mut queue = BinaryHeap::from([Reverse((0, start))]);
    distances[start as usize] = 0;
    while let Some(Reverse((distance, junction))) = queue.pop() {
        if distance > distances[junction as usize] {
            continue;
        }
        for next in neighbours.of(junction) {
            let further = (distance + next.distance).min(Cost::MAX_WEIGHT);
            if further < distances[next.junction as usize] {
                distances[next.junction as usize] = further;
                queue.push(Reverse((further, next.junction)));
            }
        }
    }
    distances
}
