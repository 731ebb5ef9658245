//! Costs from hub labels, between a group of sources that lie close together and many targets.
//!
//! Such sources have mostly the same hubs, and are asked about mostly the same targets. So each hub gets a row
//! with a lane for each source. One reading of a target's label then gives its weights for all the sources, by
//! vector instructions, and those are kept until the sources change.

use std::hint::select_unpredictable;

use super::targets::Target;
use crate::cpu::{Vectors, least, prefetch};
use crate::roads::index::{BLOCK_SIZE, LabelBlock, Labels};
use crate::roads::map::Direction;
use crate::roads::snapping::Place;
use crate::roads::{Cost, Network};

/// The most sources in a group.
pub(crate) const MAX_SOURCES: usize = 32;
/// A label is fetched into the cache this many targets before it is read.
const LOOK_AHEAD: usize = 4;

/// The weight between each source and one hub or vertex.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([u32; MAX_SOURCES]);

impl Row {
    const FAR: Self = Self([Cost::FAR.weight; MAX_SOURCES]);
}

/// Rows for a few out of many hubs or vertices. All the others share a first row, which is [`Row::FAR`].
#[derive(Default)]
struct SparseRows {
    /// The number of each key's row.
    numbers: Vec<u32>,
    /// The key of each row after the first. A key is added before its row is.
    keys: Vec<u32>,
    rows: Vec<Row>,
}

impl SparseRows {
    /// Leaves only the first row. All keys will be less than `span`.
    fn reset(&mut self, span: usize) {
        self.numbers.resize(span, 0);
        for key in self.keys.drain(..) {
            self.numbers[key as usize] = 0;
        }
        self.rows.clear();
        self.rows.push(Row::FAR);
    }

    /// Gives the next numbers to those of at most `most` keys that have none.
    #[inline(always)]
    fn add_keys(&mut self, most: usize, keys: impl Iterator<Item = u32>) {
        let mut count = self.keys.len();
        self.keys.resize(count + most, 0);
        let (numbers, known) = (&mut *self.numbers, &mut *self.keys);
        // The processor cannot predict which keys are new, so each is written, and only a new one is counted.
        keys.for_each(|key| {
            let number = &mut numbers[key as usize];
            let is_new = *number == 0;
            known[count] = key;
            count += usize::from(is_new);
            *number = select_unpredictable(is_new, count as u32, *number);
        });
        self.keys.truncate(count);
    }

    #[inline(always)]
    fn row(&self, key: u32) -> &Row {
        &self.rows[self.numbers[key as usize] as usize]
    }

    #[inline(always)]
    fn row_mut(&mut self, key: u32) -> &mut Row {
        &mut self.rows[self.numbers[key as usize] as usize]
    }
}

/// It takes no time and no memory to speak of until it is asked for a route.
pub(crate) struct ManyToMany<'n> {
    labels: &'n Labels,
    direction: Direction,
    vectors: Vectors,
    sources: Vec<Place>,
    /// Whether the rows are those of the present sources.
    has_rows: bool,
    by_hub: SparseRows,
    by_vertex: SparseRows,
}

impl<'n> ManyToMany<'n> {
    /// For routes from, or to, the sources. None unless there are labels, and a route's weight is also its length.
    pub fn new(network: &'n Network, direction: Direction, vectors: Vectors) -> Option<Self> {
        Some(Self {
            labels: network.labels_of_lengths()?,
            direction,
            vectors,
            sources: Vec::new(),
            has_rows: false,
            by_hub: SparseRows::default(),
            by_vertex: SparseRows::default(),
        })
    }

    /// There may be up to [`MAX_SOURCES`].
    pub fn set_sources(&mut self, sources: impl Iterator<Item = Place>) {
        self.sources.clear();
        self.sources.extend(sources);
        self.has_rows = false;
    }

    /// As [`Router::one_to_many`](super::Router::one_to_many), for one of the sources.
    pub fn one_to_many(&mut self, source: &Place, targets: &mut [Target]) {
        let lane = self.sources.iter().position(|place| place == source).expect("it is one of the sources");
        if !self.has_rows {
            self.read_sources();
        }
        self.read_new_targets(targets);
        for Target { end, cost, .. } in targets {
            // No label knows of a route that passes no vertex.
            let mut weight = source.along_one_road(self.direction, end).weight;
            for connector in end.connectors() {
                weight = least(weight, self.by_vertex.row(connector.vertex).0[lane] + connector.cost.weight);
            }
            *cost = Cost { length: weight, weight };
        }
    }

    fn read_sources(&mut self) {
        let labels = &self.labels.set(self.direction).blocks;
        self.by_hub.reset(self.labels.hubs);
        self.by_vertex.reset(labels.count());
        self.has_rows = true;
        for connector in self.sources.iter().flat_map(|source| source.connectors(self.direction)) {
            prefetch(labels.of(connector.vertex));
        }
        for (lane, source) in self.sources.iter().enumerate() {
            for connector in source.connectors(self.direction) {
                let label = labels.of(connector.vertex);
                self.by_hub.add_keys(label.len() * BLOCK_SIZE, label.iter().flat_map(|block| block.hubs));
                self.by_hub.rows.resize(self.by_hub.keys.len() + 1, Row::FAR);
                for block in label {
                    for (hub, weight) in block.hubs.into_iter().zip(block.weights) {
                        let to_hub = &mut self.by_hub.row_mut(hub).0[lane];
                        *to_hub = least(*to_hub, weight + connector.cost.weight);
                    }
                }
            }
        }
    }

    fn read_new_targets(&mut self, targets: &[Target]) {
        let labels = &self.labels.set(self.direction.opposite()).blocks;
        let known = self.by_vertex.keys.len();
        let connectors = targets.iter().flat_map(|target| target.end.connectors());
        self.by_vertex.add_keys(2 * targets.len(), connectors.map(|connector| connector.vertex));
        let vertices = &self.by_vertex.keys[known..];
        for &vertex in vertices {
            labels.prefetch_range(vertex);
        }
        self.vectors.run(
            #[inline(always)]
            || {
                for (at, &vertex) in vertices.iter().enumerate() {
                    if let Some(&ahead) = vertices.get(at + LOOK_AHEAD) {
                        prefetch(labels.of(ahead));
                    }
                    self.by_vertex.rows.push(least_via_hubs(&self.by_hub, labels.of(vertex)));
                }
            },
        );
    }
}

/// For each source, the least weight via any hub of a label.
#[inline(always)]
fn least_via_hubs(by_hub: &SparseRows, label: &[LabelBlock]) -> Row {
    let mut best = Row::FAR;
    for block in label {
        for entry in 0..BLOCK_SIZE {
            let to_hub = by_hub.row(block.hubs[entry]);
            for lane in 0..MAX_SOURCES {
                best.0[lane] = best.0[lane].min(to_hub.0[lane] + block.weights[entry]);
            }
        }
    }
    best
}
