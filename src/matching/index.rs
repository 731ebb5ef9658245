//! The time index and the grid index over drivers.
//!
//! Drivers are sorted by departure and cut into slices. Within a slice they follow a Z-order curve
//! through a grid of origins and destinations, so sixteen neighbours fit in a small box. An index is
//! never changed: new drivers get their own, and small ones are merged from time to time.

use rayon::prelude::*;

use super::Car;
use super::guide::Guide;
use super::lines::{Block, Boxes, LANES, Limits, Query, Room, at_least, at_most};
use super::neighbours::{gather_neighbours, outline};
use super::sieve::Sieve;
use super::slots::{Slot, Slots};
use crate::cpu::prefetch;
use crate::model::{Millis, Timestamp};
use crate::roads::Network;

const DRIVERS_PER_BOXES: usize = LANES * LANES;
/// A slice is no shorter than a usual pickup window, and has enough drivers to make small boxes.
const MIN_SLICE: (Millis, usize) = (Millis(10 * Millis::MINUTE.0), 1024);

pub(super) struct DriverIndex {
    /// Whether these cars have stops already.
    pub shared: bool,
    pub epoch: Timestamp,
    /// The drivers who still wait, by departure.
    by_departure: Vec<(Timestamp, Slot)>,
    /// The first departure of the slice that each entry of `boxes` is in.
    slice_starts: Vec<Timestamp>,
    boxes: Vec<Boxes>,
    blocks: Vec<Block>,
    /// For each block, a bit for each driver who still waits.
    present: Vec<u16>,
    // One entry for each lane of `blocks`. Drivers who have left stay until the next merge.
    pub slots: Vec<Slot>,
    pub guide: Guide,
}

impl DriverIndex {
    /// `slots` must not be empty.
    pub fn new(network: &Network, cars: &Slots<Car>, slots: &[Slot], shared: bool) -> Self {
        // Cars are large, so they are read once and in order, and only these small copies are sorted.
        let epoch = cars[slots[0]].departure[0];
        let describe = |(number, &slot): (usize, &Slot)| {
            let car = &cars[slot];
            ((outline(network, &car.journey), limits(car, epoch)), (car.departure[0], number as u32))
        };
        let (drivers, mut by_departure): (Vec<_>, Vec<_>) =
            slots.par_iter().enumerate().with_min_len(4096).map(describe).unzip();
        by_departure.par_sort_unstable_by_key(|&(departure, _)| departure);

        let (mut slices, mut slice_starts, mut rest) = (Vec::new(), Vec::new(), &by_departure[..]);
        while let Some(&(start, _)) = rest.first() {
            let within = rest.partition_point(|&(departure, _)| departure < start + MIN_SLICE.0);
            let groups = within.max(MIN_SLICE.1).min(rest.len()).div_ceil(DRIVERS_PER_BOXES);
            slice_starts.extend(std::iter::repeat_n(start, groups));
            slices.extend(rest.split_off(..(groups * DRIVERS_PER_BOXES).min(rest.len())));
        }
        let arrange = |slice: &[(Timestamp, u32)]| {
            let mut slice: Vec<_> =
                slice.iter().map(|&(_, number)| (drivers[number as usize].0, number)).collect();
            gather_neighbours(&mut slice);
            slice.into_iter().map(|(_, number)| number as usize).collect::<Vec<_>>()
        };
        let order = slices.into_par_iter().map(arrange).collect::<Vec<_>>().concat();

        let fill = |numbers: &[usize]| Block::of(numbers.iter().map(|&number| &drivers[number]));
        let blocks: Vec<_> = order.par_chunks(LANES).with_min_len(64).map(fill).collect();
        by_departure.iter_mut().for_each(|(_, number)| *number = slots[*number as usize]);
        let slots: Vec<_> = order.iter().map(|&number| slots[number]).collect();
        let (boxes, present) =
            (blocks.chunks(LANES).map(Boxes::around).collect(), vec![u16::MAX; blocks.len()]);
        let guide = Guide::new(network, cars, &slots, shared);
        Self { shared, epoch, by_departure, slice_starts, boxes, blocks, present, slots, guide }
    }

    pub fn waiting(&self) -> usize {
        self.by_departure.len()
    }

    /// Must come before a slot of a removed car is used again, and before any search.
    pub fn forget_removed(&mut self, cars: &Slots<Car>) {
        self.by_departure.retain(|&(_, slot)| cars.contains(slot));
        for (present, slots) in self.present.iter_mut().zip(self.slots.chunks(LANES)) {
            *present = slots.iter().rev().fold(0, |bits, &slot| bits << 1 | u16::from(cars.contains(slot)));
        }
    }

    /// How many drivers leave by `time`, and the boxes that hold them.
    pub fn leaving_by(&self, time: Timestamp) -> (usize, &[Boxes]) {
        let drivers = self.by_departure.partition_point(|&(departure, _)| departure <= time);
        (drivers, &self.boxes[..self.slice_starts.partition_point(|&start| start <= time)])
    }

    /// Finds the position of each driver under `boxes` whom straight lines do not rule out. With `rooms`,
    /// also the room of each block that has one.
    #[inline(always)]
    pub fn within_reach(
        &self,
        boxes: &[Boxes],
        query: &Query,
        blocks: &mut Sieve<u32>,
        found: &mut Sieve<u32>,
        rooms: Option<&mut Sieve<Room>>,
    ) {
        let (query, mut passing) = (*query, blocks.refill(boxes.len() * LANES));
        for (first, boxes) in (0..).step_by(LANES).zip(boxes) {
            passing.keep_bits(query.blocks(boxes), first);
        }
        drop(passing);
        let (mut found, mut rooms) =
            (found.refill(blocks.len() * LANES), rooms.map(|rooms| rooms.refill(blocks.len())));
        for (at, &number) in blocks.iter().enumerate() {
            if let Some(&ahead) = blocks.get(at + 4) {
                prefetch(&self.blocks[ahead as usize]);
            }
            let block = &self.blocks[number as usize];
            let (bits, room) = (query.drivers(block) & self.present[number as usize], query.room(block));
            if let Some(rooms) = &mut rooms {
                rooms.keep_if(bits != 0, room);
            }
            found.keep_bits(bits, number * LANES as u32);
        }
    }

    #[inline(always)]
    pub fn limits(&self, position: u32) -> Limits<f32> {
        self.blocks[position as usize / LANES].limits.lane(position as usize % LANES)
    }

    /// Where the driver's end of a leg is.
    #[inline(always)]
    pub fn end(&self, position: u32, leg: usize) -> [f32; 2] {
        [0, 1].map(|axis| {
            self.blocks[position as usize / LANES].position[2 * leg + axis][position as usize % LANES]
        })
    }
}

fn limits(car: &Car, epoch: Timestamp) -> Limits<f32> {
    Limits {
        departure: at_most(car.departure[0].since(epoch).seconds()),
        last_departure: at_least(car.departure[1].since(epoch).seconds()),
        arrival: at_least(car.latest_arrival.since(epoch).seconds()),
        length: at_least(car.length().decimeters() as f64),
        max_length: at_least(car.max_length.decimeters() as f64),
    }
}
