//! Finds all the drivers who could take one rider.
//!
//! A driver who takes a rider drives three legs: to the pickup, the ride itself, and from the drop-off to
//! their own destination. The ride's cost is known. The pair is feasible if the other two [`Leg`]s are short
//! enough for everyone's times, the driver's limit on detour and the rider's limit on price. Routing both legs
//! for every driver would take far too long, so each stage below drops the drivers that it can, and leaves
//! fewer for the next and dearer one.
//!
//! | Stage | Drops a driver who | File |
//! | --- | --- | --- |
//! | Departure time | leaves after the rider's latest pickup | `index` |
//! | Straight line | would not fit even if both legs were straight | `straight_line` |
//! | Road bounds | would not fit by the landmarks' bounds, or by the routes via transit nodes | `landmarks`, `transit` |
//! | Exact | breaks any rule once both legs are routed | `exact` |
//!
//! The third stage uses transit nodes if the network has them and the cars are empty, and landmarks otherwise.
//! A rider who may walk has many places at each end. For them the last two stages are `nearest_point` and
//! `walking`, and straight lines are shortened by the distance to the furthest of those places. Where demand is
//! dense, the exact stage routes the legs of several riders at once (`neighbours`).
//!
//! # Why no feasible pair is dropped
//!
//! - Straight lines and landmarks give a lower bound on each leg, which is put through one [`BoundCheck`]. Legs
//!   that fail it would also fail if they were longer, so a driver whose bounds fail has no real legs that fit.
//! - A cost via transit nodes is exact unless the leg may be local. Only an exact leg is dropped as too long, by
//!   limits that follow from the same check.
//! - A new match never relies on the car waiting for a pickup window to open, so a car can also be too early. A
//!   lower bound cannot show that. Only the cost of a real route is used for it, because a car that is early by
//!   one route is early by the best route too.
//! - Times are converted to a *driving clock*, which runs slower when traffic is slow. On it, a leg's duration
//!   does not depend on when it starts. A stop has a fixed real duration, and counts with the least that this can
//!   be on that clock.
//! - The check works in `f32`, and every number in it is rounded towards keeping the pair.
//! - A car that has stops already drives further to the pickup, and from the drop-off, than the direct legs.
//!   Straight lines and landmarks bound any route between two places, so their bounds still hold.
//!
//! The exact stage works in integers and applies every rule, so no pair is kept that is not feasible.
//!
//! [`Leg`]: leg::Leg

mod bound_check;
mod context;
mod exact;
mod filter_buffer;
mod landmarks;
mod leg;
mod nearest_point;
mod neighbours;
mod straight_line;
mod transit;
mod walking;

use std::sync::atomic::{AtomicUsize, Ordering};

use bound_check::BoundCheck;
use context::RiderSearch;
pub(super) use context::SearchContext;
pub(super) use exact::Pair;
use exact::{Candidate, ExactStage};
use filter_buffer::FilterBuffer;
use nearest_point::NearestPointStage;
pub(super) use neighbours::MAX_NEIGHBOURS;
use rayon::prelude::*;
use straight_line::StraightLineStage;
use transit::TransitStage;
use walking::WalkingStage;

use super::index::blocks::BoundingBoxes;
use super::index::{DriverIndex, Occupancy, RouteData};
use super::rider::{Goal, Measure};
use super::stats::{PruningTimes, Stopwatch};
use super::{CarSlot, Funnel, Rider};
use crate::model::{Allowance, Distance};

impl<'s> SearchContext<'s> {
    /// Runs `search` for each rider on all cores, and gives the results in no particular order.
    ///
    /// Each core keeps one searcher and takes the next rider in line. If similar riders are next to each other,
    /// all cores then read the same drivers at about the same time.
    pub fn search_each<R: Sync, T: Send>(
        self,
        riders: &[R],
        search: impl Fn(&mut Searcher<'s>, &R) -> T + Sync,
    ) -> Vec<T> {
        let next = AtomicUsize::new(0);
        let work = |_| {
            let mut searcher = Searcher::new(self);
            let mut results = Vec::new();
            while let Some(rider) = riders.get(next.fetch_add(1, Ordering::Relaxed)) {
                results.push(search(&mut searcher, rider));
            }
            results
        };
        let workers = rayon::current_num_threads().min(riders.len());
        (0..workers).into_par_iter().flat_map_iter(work).collect()
    }
}

/// What the search for one rider found, and what that took.
#[derive(Default)]
pub(super) struct Found {
    pub pairs: Vec<Pair>,
    pub funnel: Funnel,
    pub used: PruningTimes,
}

/// Runs the stages for one rider after another. It is one thread's working memory.
pub(super) struct Searcher<'s> {
    context: SearchContext<'s>,
    straight_line: StraightLineStage,
    transit: TransitStage,
    /// The drivers whom the road bounds keep for the exact stage.
    candidates: FilterBuffer<Candidate>,
    exact: ExactStage<'s>,
    nearest_point: NearestPointStage,
    walking: WalkingStage<'s>,
}

impl<'s> Searcher<'s> {
    fn new(context: SearchContext<'s>) -> Self {
        Self {
            context,
            straight_line: StraightLineStage::default(),
            transit: TransitStage::new(context.vectors),
            candidates: FilterBuffer::default(),
            exact: ExactStage::new(context),
            nearest_point: NearestPointStage::default(),
            walking: WalkingStage::new(context.network),
        }
    }

    /// Announces that the next searches are for these riders, up to [`MAX_NEIGHBOURS`], and for no others. They have
    /// been chosen for their like ends from a batch of `batch_size`.
    pub fn expect_neighbours<'r>(
        &mut self,
        riders: impl Iterator<Item = &'r Rider> + Clone,
        batch_size: usize,
    ) {
        self.exact.neighbours.set(riders, batch_size);
    }

    /// Finds all the drivers in `indexes` who could take the rider within the goal's allowance.
    pub fn search(&mut self, rider: &Rider, goal: Goal, indexes: &[DriverIndex]) -> Found {
        let mut found = Found::default();
        let Some(search) = RiderSearch::new(self.context, rider, goal) else { return found };
        let mut watch = Stopwatch::start();
        for index in indexes {
            let in_time = index.leaving_by(rider.request.latest_pickup);
            found.funnel.all += index.waiting() as u64;
            found.funnel.departure_time += in_time.drivers as u64;
            found.used.departure_time += watch.lap();

            let check = BoundCheck::new(&search, index);
            self.filter_by_straight_lines(&search, check, index, in_time.boxes);
            found.funnel.straight_line += self.straight_line.positions().len() as u64;
            found.used.straight_line += watch.lap();

            // The later stages begin by fetching the rider's own data, which is a waste if no driver is left.
            if self.straight_line.positions().is_empty() {
                continue;
            }
            if rider.meeting_points.is_some() {
                self.pair_at_meeting_points(&search, &check, index, &mut found.pairs);
            } else {
                self.pair_at_the_door(&search, &check, index, &mut found.pairs);
            }
            found.used.road += watch.lap();
        }
        found.funnel.road = found.pairs.len() as u64;
        found
    }

    /// A superset of the cars in `indexes` that could carry the rider in a group whose total detour is at most
    /// `max_detour`.
    pub fn cars_within_bounds(
        &mut self,
        rider: &Rider,
        max_detour: Distance,
        indexes: &[DriverIndex],
    ) -> Vec<CarSlot> {
        let allowance = Allowance { max_ride_and_detour: Distance::MAX, max_detour };
        let goal = Goal { allowance, measure: Measure::DetourAndWalks };
        let search = RiderSearch::new(self.context, rider, goal).expect("any ride is allowed");
        let search = RiderSearch { is_for_groups: true, ..search };
        let mut cars = Vec::new();
        for index in indexes {
            let check = BoundCheck::new(&search, index);
            self.filter_by_straight_lines(
                &search,
                check,
                index,
                index.leaving_by(rider.request.latest_pickup).boxes,
            );
            self.filter_by_nearest_points(&search, &check, index, &mut cars);
        }
        cars.retain(|&slot| rider.suits(&self.context.cars[slot]));
        cars
    }

    /// The last two stages for a rider who does not walk.
    fn pair_at_the_door(
        &mut self,
        search: &RiderSearch,
        check: &BoundCheck,
        index: &DriverIndex,
        pairs: &mut Vec<Pair>,
    ) {
        self.filter_by_road_bounds(search, check, index);
        match index.occupancy {
            Occupancy::Empty => self.exact.pair_empty_cars(search, index, &mut self.candidates, pairs),
            Occupancy::Shared => self.exact.pair_shared_cars(search, index, &self.candidates, pairs),
        }
    }

    /// The last two stages for a rider who may walk.
    fn pair_at_meeting_points(
        &mut self,
        search: &RiderSearch,
        check: &BoundCheck,
        index: &DriverIndex,
        pairs: &mut Vec<Pair>,
    ) {
        if index.occupancy == Occupancy::Shared {
            let mut cars = Vec::new();
            self.filter_by_nearest_points(search, check, index, &mut cars);
            pairs.extend(cars.into_iter().filter_map(|slot| self.exact.pair_by_insertion(search, slot)));
            return;
        }
        self.walking.start(search);
        self.context.vectors.run(
            #[inline(always)]
            || {
                let positions = self.straight_line.positions();
                self.nearest_point.filter(
                    search,
                    check,
                    index,
                    positions,
                    #[inline(always)]
                    |slot, bounds| self.walking.consider(search, slot, bounds),
                );
            },
        );
        self.walking.finish(search, pairs);
    }

    /// Adds to `cars` those that the straight-line stage has kept, and that pass with their nearest points.
    fn filter_by_nearest_points(
        &mut self,
        search: &RiderSearch,
        check: &BoundCheck,
        index: &DriverIndex,
        cars: &mut Vec<CarSlot>,
    ) {
        let positions = self.straight_line.positions();
        self.context.vectors.run(
            #[inline(always)]
            || self.nearest_point.filter(search, check, index, positions, |slot, _| cars.push(slot)),
        );
    }

    /// Runs the straight-line stage. The drivers who pass are then in `self.straight_line.positions()`.
    fn filter_by_straight_lines(
        &mut self,
        search: &RiderSearch,
        check: BoundCheck,
        index: &DriverIndex,
        boxes: &[BoundingBoxes],
    ) {
        self.context.vectors.run(
            #[inline(always)]
            || {
                self.straight_line.filter_blocks(boxes, check);
                match &index.route_data {
                    RouteData::Landmarks(_) => self.straight_line.filter_drivers(index, check, |_, _| ()),
                    RouteData::Transit(ends) => {
                        self.transit.filter_by_straight_lines(
                            search,
                            check,
                            index,
                            ends,
                            &mut self.straight_line,
                        );
                    }
                }
            },
        );
    }

    /// Makes candidates of those drivers who also pass with tighter bounds.
    fn filter_by_road_bounds(&mut self, search: &RiderSearch, check: &BoundCheck, index: &DriverIndex) {
        let positions = self.straight_line.positions();
        let candidates = &mut self.candidates;
        match &index.route_data {
            RouteData::Landmarks(ends) => self.context.vectors.run(
                #[inline(always)]
                || landmarks::filter(search, check, index, ends, positions, candidates),
            ),
            RouteData::Transit(ends) => {
                self.transit.filter(search, check, index, ends, positions, candidates)
            }
        }
    }
}
