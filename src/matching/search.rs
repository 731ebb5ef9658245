//! Takes one rider through the pruning stages to their feasible drivers.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rayon::prelude::*;

use super::guide::Guide;
use super::index::DriverIndex;
use super::insertion::Legs;
use super::last_stage::LastStage;
use super::lines::Query;
use super::shortlist::Shortlist;
use super::sieve::Sieve;
use super::slots::{Slot, Slots};
use super::stats::Stopwatch;
use super::{Car, Funnel, Rider, Terms};
use crate::cpu::Vectors;
use crate::model::{Distance, Timestamp};
use crate::roads::Network;

/// A driver who could take the rider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pair {
    pub car: Slot,
    pub detour_dm: u32,
    /// The pair holds as long as the car can still be told to leave by this time.
    pub leave_by: Timestamp,
}

impl Pair {
    pub fn detour(&self) -> Distance {
        Distance::from_decimeters(self.detour_dm.into())
    }
}

/// What all searches of one round share.
#[derive(Clone, Copy)]
pub(super) struct Scene<'s> {
    pub network: &'s Network,
    pub cars: &'s Slots<Car>,
    pub terms: &'s Terms,
    pub vectors: Vectors,
}

impl<'s> Scene<'s> {
    /// Runs `search` for each rider on all cores, and gives the results in no particular order. Each core
    /// keeps one searcher and takes the next rider in line, so that all read the same drivers at a time.
    pub fn search_each<R: Sync, T: Send>(
        self,
        riders: &[R],
        search: impl Fn(&mut Searcher<'s>, &R) -> T + Sync,
    ) -> Vec<T> {
        let next = AtomicUsize::new(0);
        let work = |_| {
            let mut searcher = Searcher::new(self);
            let turns = std::iter::from_fn(|| riders.get(next.fetch_add(1, Ordering::Relaxed)));
            turns.map(|rider| search(&mut searcher, rider)).collect::<Vec<_>>()
        };
        (0..rayon::current_num_threads().min(riders.len())).into_par_iter().flat_map_iter(work).collect()
    }
}

#[derive(Default)]
pub(super) struct Found {
    pub pairs: Vec<Pair>,
    pub funnel: Funnel,
    /// By departure time, straight line and road.
    pub used: [Duration; 3],
}

/// One thread's working memory.
pub(super) struct Searcher<'s> {
    scene: Scene<'s>,
    legs: Legs<'s>,
    blocks: Sieve<u32>,
    shortlist: Shortlist,
}

impl<'s> Searcher<'s> {
    pub fn new(scene: Scene<'s>) -> Self {
        Self {
            scene,
            legs: Legs::new(scene.network),
            blocks: Sieve::default(),
            shortlist: Shortlist::default(),
        }
    }

    /// All feasible drivers in `indexes`, if the rider would pay for `max_fare` of ride and detour.
    pub fn search(&mut self, rider: &Rider, max_fare: Distance, indexes: &[DriverIndex]) -> Found {
        let Scene { network, terms, vectors, .. } = self.scene;
        let (mut found, mut watch, max_detour) =
            (Found::default(), Stopwatch::start(), max_fare.beyond(rider.ride()));
        for index in indexes.iter().filter(|_| rider.ride() <= max_fare) {
            let (in_time, boxes) = index.leaving_by(rider.request.latest_pickup);
            found.funnel.all += index.waiting() as u64;
            found.funnel.departure_time += in_time as u64;
            found.used[0] += watch.lap();

            let query = Query::new(network, rider, max_detour, terms, index.epoch, index.shared);
            let Shortlist { positions, rooms, .. } = &mut self.shortlist;
            match index.guide {
                Guide::Landmarks(_) => vectors.run(
                    #[inline(always)]
                    || index.within_reach(boxes, &query, &mut self.blocks, positions, None),
                ),
                Guide::Transit(_) => vectors.run(
                    #[inline(always)]
                    || index.within_reach(boxes, &query, &mut self.blocks, positions, Some(rooms)),
                ),
            }
            found.funnel.straight_line += positions.len() as u64;
            found.used[1] += watch.lap();

            match &index.guide {
                Guide::Landmarks(bearings) => vectors.run(
                    #[inline(always)]
                    || self.shortlist.by_landmarks((network, &rider.journey), index, bearings, &query),
                ),
                Guide::Transit(gates) => self.shortlist.by_transit(
                    (network.transit().unwrap(), &rider.journey),
                    index,
                    gates,
                    &query,
                    vectors,
                ),
            }
            if index.shared {
                self.try_insertions(rider, max_detour, &mut found.pairs);
            } else {
                let stage = LastStage { scene: self.scene, rider, max_detour };
                let probes = [&mut self.legs.to_pickup, &mut self.legs.from_dropoff];
                stage.find_pairs(&mut self.shortlist.candidates, probes, &mut self.blocks, &mut found.pairs);
            }
            found.used[2] += watch.lap();
        }
        found.funnel.road = found.pairs.len() as u64;
        found
    }

    fn try_insertions(&mut self, rider: &Rider, max_detour: Distance, pairs: &mut Vec<Pair>) {
        let Scene { cars, terms, .. } = self.scene;
        for car in self
            .shortlist
            .candidates
            .iter()
            .map(|candidate| candidate.car)
            .filter(|&car| rider.suits(&cars[car]))
        {
            if let Some(best) = self.legs.best_insertion(&cars[car], rider, max_detour, terms) {
                pairs.push(Pair { car, detour_dm: best.detour.decimeters() as u32, leave_by: best.leave_by });
            }
        }
    }
}
