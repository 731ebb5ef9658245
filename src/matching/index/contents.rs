//! Copies from each car what an index keeps of it. Each car is a cache miss, so one pass does it all.

use rayon::prelude::*;

use super::blocks::{Block, LANES, Limits};
use super::{CarRules, Ends};
use crate::cpu::prefetch;
use crate::matching::Car;
use crate::matching::slots::{CarSlot, Cars};
use crate::roads::{DrivingTime, Network, Pace};

pub(super) struct Contents {
    pub blocks: Vec<Block>,
    pub ends: Vec<Ends>,
    pub rules: Vec<CarRules>,
}

impl Contents {
    /// `slots` has the car at each position.
    pub fn new(network: &Network, pace: &Pace, epoch: DrivingTime, cars: &Cars, slots: &[CarSlot]) -> Self {
        // A car can be fetched ahead of time only if its address is at hand.
        let in_order: Vec<&Car> = slots.iter().map(|&slot| &*cars[slot]).collect();
        let copy_block = |(number, of_block): (usize, &[CarSlot])| {
            let of_next_block = in_order.chunks(LANES).nth(number + 1).unwrap_or_default();
            let first = &cars[of_block[0]];
            let mut block = Block::empty();
            let mut ends = [Ends::of(&first.journey); LANES];
            let mut rules = [CarRules::of(of_block[0], first); LANES];
            for (lane, &slot) in of_block.iter().enumerate() {
                if let Some(&ahead) = of_next_block.get(lane) {
                    prefetch(ahead);
                }
                let car = &cars[slot];
                let origin = network.position(&car.journey.origin).into();
                let destination = network.position(&car.journey.destination).into();
                block.set(lane, origin, destination, Limits::of(car, pace, epoch));
                ends[lane] = Ends::of(&car.journey);
                rules[lane] = CarRules::of(slot, car);
            }
            (block, (ends, rules))
        };
        let (blocks, (ends, rules)): (Vec<_>, (Vec<_>, Vec<_>)) =
            slots.par_chunks(LANES).enumerate().with_min_len(64).map(copy_block).unzip();

        // The last block may have lanes to spare.
        let mut contents = Self { blocks, ends: ends.into_flattened(), rules: rules.into_flattened() };
        contents.ends.truncate(slots.len());
        contents.rules.truncate(slots.len());
        contents
    }
}
