//! What an index keeps of each driver's two ends, for judging their legs without reading labels.

use rayon::prelude::*;

use super::Car;
use super::slots::{Slot, Slots};
use crate::cpu::prefetch_lines;
use crate::roads::{Bearings, Direction, Districts, Gates, Network, Place, Transit};

/// So many drivers go through each step together, so that the memory one step asks for is there for the next.
const GROUP: usize = 16;

/// By position in the index.
pub(super) enum Guide {
    Landmarks(Vec<[Bearings; 2]>),
    /// Of origins, then of destinations.
    Transit([GateLists; 2]),
}

impl Guide {
    pub fn new(network: &Network, cars: &Slots<Car>, slots: &[Slot], shared: bool) -> Self {
        match network.transit().filter(|_| !shared) {
            Some(transit) => {
                let lists =
                    |direction, end: fn(&Car) -> &Place| GateLists::new(transit, direction, cars, slots, end);
                let (origins, destinations) = rayon::join(
                    || lists(Direction::From, |car| &car.journey.origin),
                    || lists(Direction::To, |car| &car.journey.destination),
                );
                Self::Transit([origins, destinations])
            }
            None => Self::Landmarks(bearings(network, cars, slots)),
        }
    }
}

fn bearings(network: &Network, cars: &Slots<Car>, slots: &[Slot]) -> Vec<[Bearings; 2]> {
    let ends = |&slot: &Slot| [&cars[slot].journey.origin, &cars[slot].journey.destination];
    let mut bearings = bytemuck::zeroed_vec::<[Bearings; 2]>(slots.len());
    slots.par_chunks(GROUP).zip(bearings.par_chunks_mut(GROUP)).with_min_len(64).for_each(
        |(slots, bearings)| {
            slots.iter().for_each(|&slot| cars.prefetch(slot));
            slots.iter().flat_map(ends).for_each(|end| network.prefetch_bearings(end));
            for (bearings, ends) in bearings.iter_mut().zip(slots.iter().map(ends)) {
                *bearings = ends.map(|end| network.bearings(end));
            }
        },
    );
    bearings
}

/// Copies of the gates of one end of each driver, so that a search reads them in order.
pub(super) struct GateLists {
    starts: Vec<u32>,
    lines: Vec<Gates>,
    districts: Vec<Districts>,
}

impl GateLists {
    fn new(
        transit: &Transit,
        direction: Direction,
        cars: &Slots<Car>,
        slots: &[Slot],
        end: fn(&Car) -> &Place,
    ) -> Self {
        let (mut starts, mut lines) =
            (Vec::with_capacity(slots.len() + 1), Vec::with_capacity(2 * slots.len()));
        let mut districts = Vec::with_capacity(slots.len());
        starts.push(0);
        for group in slots.chunks(GROUP) {
            let places = group.iter().map(|&slot| end(&cars[slot]));
            group.iter().for_each(|&slot| cars.prefetch(slot));
            places.clone().for_each(|place| transit.prefetch_addresses(direction, place));
            places.clone().for_each(|place| transit.prefetch_gates(direction, place));
            for place in places {
                let first = lines.len();
                transit.copy_gates(direction, place, &mut lines);
                districts.push(Gates::districts(&lines[first..]));
                starts.push(lines.len() as u32);
            }
        }
        Self { starts, lines, districts }
    }

    #[inline(always)]
    pub fn districts(&self, positions: impl Iterator<Item = u32>) -> Districts {
        positions.fold(0, |all, position| all | self.districts[position as usize])
    }

    #[inline(always)]
    pub fn of(&self, position: u32) -> &[Gates] {
        &self.lines[self.starts[position as usize] as usize..self.starts[position as usize + 1] as usize]
    }

    /// Starts loading a driver's gates, which seldom take more than two lines.
    #[inline(always)]
    pub fn prefetch(&self, position: u32) {
        prefetch_lines(&self.lines, self.starts[position as usize] as usize, 2);
    }
}
