//! The index over waiting drivers, by time and by place.
//!
//! Drivers are sorted by departure and cut into time slices, so that a search skips those who leave too late.
//! Within a slice they are sorted as a k-d tree, and each run of sixteen becomes a block. The drivers of a
//! block have similar trips, so its bounding box is small and a search can rule them out together.
//!
//! A driver's *position* is their number in that final order: sixteen times their block, plus their lane.
//!
//! No driver is ever added to an index. New drivers get an index of their own, and the fleet merges small
//! indexes from time to time.

pub(super) mod blocks;
mod contents;
pub(super) mod floats;
pub(super) mod kd_tree;
mod route_data;
mod rules;

use std::iter::repeat_n;

use blocks::{Block, BoundingBoxes, DRIVERS_PER_BOXES, LANES, Limits, Xy};
use contents::Contents;
use kd_tree::{TripKey, sort_as_kd_tree, trip_key};
use rayon::prelude::*;
pub(super) use route_data::{Ends, LandmarkEnds, RouteData, TransitEnds};
pub(super) use rules::CarRules;

use super::slots::{CarSlot, Cars};
use crate::model::{Millis, Timestamp};
use crate::roads::{DrivingTime, Network, Pace};

/// A time slice is no shorter than a usual pickup window.
const MIN_SLICE_TIME: Millis = Millis(10 * Millis::MINUTE.0);
/// A time slice has enough drivers for its bounding boxes to be small.
const MIN_SLICE_DRIVERS: usize = 1024;

/// Whether a car has riders already. The two kinds are searched differently, so an index holds only one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Occupancy {
    Empty,
    Shared,
}

pub(super) struct DriverIndex {
    pub occupancy: Occupancy,
    /// The times in blocks and boxes are seconds of driving time from this moment, which keeps them precise
    /// as `f32`. So the index holds only for the pace with which it was built.
    pub epoch: DrivingTime,
    /// The drivers who still wait, in order of their earliest departure.
    by_departure: Vec<Departure<CarSlot>>,
    /// For each entry of `boxes`, the first departure of its time slice.
    slice_starts: Vec<Timestamp>,
    boxes: Vec<BoundingBoxes>,
    pub blocks: Vec<Block>,
    /// For each block, a bit for each lane, which is cleared once that lane's driver has been removed.
    pub waiting_lanes: Vec<u16>,
    /// The car at each position. A removed car keeps its position until the index is merged.
    pub slots: Vec<CarSlot>,
    /// The origin and the destination at each position.
    pub ends: Vec<Ends>,
    /// The car's rules at each position.
    pub rules: Vec<CarRules>,
    pub route_data: RouteData,
}

/// A driver's earliest departure.
#[derive(Clone, Copy)]
struct Departure<D> {
    time: Timestamp,
    driver: D,
}

/// The part of an index that leaves by some time.
pub(super) struct Leaving<'i> {
    /// How many waiting drivers do.
    pub drivers: usize,
    /// The boxes that hold them all. The last time slice may hold later drivers too.
    pub boxes: &'i [BoundingBoxes],
}

impl DriverIndex {
    /// `slots` must not be empty.
    pub fn new(network: &Network, pace: &Pace, cars: &Cars, slots: &[CarSlot], occupancy: Occupancy) -> Self {
        // Cars are large, so only these small copies are sorted. A driver is known by their number in `slots`.
        let summarize = |(number, &slot): (usize, &CarSlot)| {
            let car = &cars[slot];
            (
                trip_key(network, &car.journey),
                Departure { time: car.departure.earliest, driver: number as u32 },
            )
        };
        let (keys, mut departures): (Vec<_>, Vec<_>) =
            slots.par_iter().enumerate().with_min_len(4096).map(summarize).unzip();
        departures.par_sort_unstable_by_key(|departure| departure.time);
        // Rounding depends on the epoch, so it must not depend on the order of the cars.
        let epoch = pace.driving_time(departures[0].time);

        let slices = time_slices(&departures);
        let mut slice_starts = Vec::new();
        for slice in &slices {
            slice_starts.extend(repeat_n(slice[0].time, slice.len().div_ceil(DRIVERS_PER_BOXES)));
        }
        let sorted_slices: Vec<_> =
            slices.into_par_iter().map(|slice| kd_order(slice, &keys, slots)).collect();
        let with_slot = |Departure { time, driver }| Departure { time, driver: slots[driver as usize] };
        let by_departure = departures.into_iter().map(with_slot).collect();
        let slots = sorted_slices.concat();

        let Contents { blocks, ends, rules } = Contents::new(network, pace, epoch, cars, &slots);
        let boxes = blocks.par_chunks(LANES).with_min_len(16).map(BoundingBoxes::around).collect();

        // A shared car drives by way of its other stops. Such a leg can be shorter than the best route, which
        // is only the fastest, so the cost via transit nodes is no bound on it.
        let via_transit = match occupancy {
            Occupancy::Empty => RouteData::transit(network, &ends),
            Occupancy::Shared => None,
        };
        let route_data = via_transit.unwrap_or_else(|| RouteData::landmarks(network, &ends));
        let waiting_lanes = vec![u16::MAX; blocks.len()];
        Self {
            occupancy,
            epoch,
            by_departure,
            slice_starts,
            boxes,
            blocks,
            waiting_lanes,
            slots,
            ends,
            rules,
            route_data,
        }
    }

    /// How many of its drivers still wait.
    pub fn waiting(&self) -> usize {
        self.by_departure.len()
    }

    /// Hides the removed cars from searches. Call it before any search, and before their slots are used again.
    pub fn forget_removed(&mut self, cars: &Cars) {
        self.by_departure.retain(|departure| cars.contains(departure.driver));
        for (waiting, slots) in self.waiting_lanes.iter_mut().zip(self.slots.chunks(LANES)) {
            *waiting = slots.iter().rev().fold(0, |bits, &slot| bits << 1 | u16::from(cars.contains(slot)));
        }
    }

    /// The waiting drivers whose earliest departure is before `time`.
    pub fn leaving_before(&self, time: Timestamp) -> impl Iterator<Item = CarSlot> {
        let early = self.by_departure.iter().take_while(move |departure| departure.time < time);
        early.map(|departure| departure.driver)
    }

    pub fn leaving_by(&self, time: Timestamp) -> Leaving<'_> {
        let drivers = self.by_departure.partition_point(|departure| departure.time <= time);
        let boxes = self.slice_starts.partition_point(|&start| start <= time);
        Leaving { drivers, boxes: &self.boxes[..boxes] }
    }

    #[inline(always)]
    pub fn limits(&self, position: u32) -> Limits<f32> {
        self.block_at(position).limits.lane(position as usize % LANES)
    }

    #[inline(always)]
    pub fn origin(&self, position: u32) -> Xy<f32> {
        self.block_at(position).origins.lane(position as usize % LANES)
    }

    #[inline(always)]
    pub fn destination(&self, position: u32) -> Xy<f32> {
        self.block_at(position).destinations.lane(position as usize % LANES)
    }

    #[inline(always)]
    fn block_at(&self, position: u32) -> &Block {
        &self.blocks[position as usize / LANES]
    }
}

/// Cuts sorted departures into time slices. The cuts fall on multiples of [`DRIVERS_PER_BOXES`], so that no
/// group of boxes straddles one.
fn time_slices<D>(mut rest: &[Departure<D>]) -> Vec<&[Departure<D>]> {
    let mut slices = Vec::new();
    while let Some(first) = rest.first() {
        let end = first.time + MIN_SLICE_TIME;
        let wanted = rest.partition_point(|departure| departure.time < end).max(MIN_SLICE_DRIVERS);
        let count = wanted.next_multiple_of(DRIVERS_PER_BOXES).min(rest.len());
        let (slice, later) = rest.split_at(count);
        slices.push(slice);
        rest = later;
    }
    slices
}

/// The cars of a time slice, sorted as a k-d tree.
fn kd_order(slice: &[Departure<u32>], keys: &[TripKey], slots: &[CarSlot]) -> Vec<CarSlot> {
    let with_key =
        |&Departure { driver, .. }: &Departure<u32>| (keys[driver as usize], slots[driver as usize]);
    let mut drivers: Vec<_> = slice.iter().map(with_key).collect();
    sort_as_kd_tree(&mut drivers);
    drivers.into_iter().map(|(_, slot)| slot).collect()
}
