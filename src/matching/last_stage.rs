//! Routes the legs that the shortlist has only bounded, and applies every rule exactly.

use super::car::ANY_TIME;
use super::lines::{PICKUP, RETURN};
use super::search::{Pair, Scene};
use super::shortlist::Candidate;
use super::sieve::Sieve;
use super::{Car, Rider, Terms};
use crate::model::Distance;
use crate::roads::{Direction, Place, Probe};

/// How many drivers ahead their labels are fetched.
const LOOK_AHEAD: usize = 4;

/// By leg: whether it starts or ends at the driver's end.
const SIDES: [Direction; 2] = [Direction::From, Direction::To];

/// The driver's end of a leg.
#[inline(always)]
fn end_of(car: &Car, leg: usize) -> &Place {
    if leg == PICKUP { &car.journey.origin } else { &car.journey.destination }
}

/// One rider's last stage, for cars that are still empty.
pub(super) struct LastStage<'s> {
    pub scene: Scene<'s>,
    pub rider: &'s Rider,
    pub max_detour: Distance,
}

impl LastStage<'_> {
    /// `probes` are for the pickup leg and the return; `open` is working memory.
    pub fn find_pairs(
        &self,
        candidates: &mut [Candidate],
        probes: [&mut Probe; 2],
        open: &mut Sieve<u32>,
        pairs: &mut Vec<Pair>,
    ) {
        let [to_pickup, from_dropoff] = probes;
        self.route(PICKUP, candidates, open, to_pickup);
        self.route(RETURN, candidates, open, from_dropoff);
        select(candidates, open, |_| true);
        pairs.reserve(open.len());
        for (at, &number) in open.iter().enumerate() {
            if let Some(&ahead) = open.get(at + 2 * LOOK_AHEAD) {
                self.scene.cars.prefetch(candidates[ahead as usize].car);
            }
            pairs.extend(self.pair(&candidates[number as usize]));
        }
    }

    /// Routes one leg where it is only bounded, and rules out the drivers for whom it does not fit.
    #[inline(always)]
    fn route(&self, leg: usize, candidates: &mut [Candidate], open: &mut Sieve<u32>, probe: &mut Probe) {
        select(candidates, open, |candidate| !candidate.is_routed(leg));
        if open.is_empty() {
            return;
        }
        let (cars, journey, open) = (self.scene.cars, &self.rider.journey, &**open);
        open.iter().take(3 * LOOK_AHEAD).for_each(|&number| cars.prefetch(candidates[number as usize].car));
        probe.aim(SIDES[leg].opposite(), if leg == PICKUP { &journey.origin } else { &journey.destination });
        let bounds: u64 =
            open.iter().map(|&number| u64::from(candidates[number as usize].legs[leg].effort)).sum();
        let depth = probe.depth((bounds * 3 / 2 / open.len() as u64) as u32);

        // The car names a vertex, and the vertex has its label's address, so each is fetched in its turn.
        for first in 0..open.len() + 2 * LOOK_AHEAD {
            let behind = |steps: usize| {
                open.get(first.wrapping_sub(steps * LOOK_AHEAD)).map(|&number| number as usize)
            };
            if let Some(&number) = open.get(first + LOOK_AHEAD) {
                cars.prefetch(candidates[number as usize].car);
            }
            if let Some(number) = behind(0) {
                probe.prefetch_addresses(SIDES[leg], end_of(&cars[candidates[number].car], leg));
            }
            if let Some(number) = behind(1) {
                probe.prefetch_labels(SIDES[leg], end_of(&cars[candidates[number].car], leg), depth);
            }
            if let Some(candidate) = behind(2).map(|number| &mut candidates[number]) {
                let car = &cars[candidate.car];
                let [least, most] = self.efforts(leg, candidate, car);
                let route = probe.improve(end_of(car, leg), candidate.known[leg], most);
                (candidate.legs[leg], candidate.is_out) =
                    (route, (route.effort < least) | (route.effort > most));
            }
        }
    }

    /// The least and the most effort that a leg may have, given the bound on the other.
    #[inline(always)]
    fn efforts(&self, leg: usize, candidate: &Candidate, car: &Car) -> [u32; 2] {
        let Scene { network, terms: Terms { pace, stop_time, .. }, .. } = self.scene;
        let (request, ride, other) = (&*self.rider.request, self.rider.journey.cost, candidate.legs[1 - leg]);
        let elsewhere = pace.time(ride) + *stop_time * 2 + pace.time(other);
        let (mut least, mut time_left) = (0, car.latest_arrival.since(car.departure[0]) - elsewhere);
        if leg == PICKUP {
            time_left = time_left.min(request.latest_pickup.since(car.departure[0]));
            least = pace.least_effort(request.earliest_pickup.since(car.departure[1]));
        }
        let max_length = car.max_length.min(car.journey.cost.distance() + self.max_detour);
        [
            least,
            pace.most_effort(time_left)
                .min(network.most_effort(max_length.beyond((ride + other).distance()))),
        ]
    }

    #[inline(always)]
    fn pair(&self, &Candidate { car: slot, legs: [pickup, back], .. }: &Candidate) -> Option<Pair> {
        let (car, Rider { request, journey, .. }) = (&self.scene.cars[slot], self.rider);
        let length = (pickup + journey.cost + back).distance();
        let detour = length.beyond(car.journey.cost.distance());
        (length <= car.max_length && detour <= self.max_detour && self.rider.suits(car)).then_some(())?;
        let stops = [(pickup, [request.earliest_pickup, request.latest_pickup]), (journey.cost, ANY_TIME)];
        let leave_by = *car.departures(stops, back, self.scene.terms)?.end();
        Some(Pair { car: slot, detour_dm: detour.decimeters() as u32, leave_by })
    }
}

/// The numbers of the candidates who are still in, and pass `test`.
#[inline(always)]
fn select(candidates: &[Candidate], numbers: &mut Sieve<u32>, test: impl Fn(&Candidate) -> bool) {
    let mut numbers = numbers.refill(candidates.len());
    (0..)
        .zip(candidates)
        .for_each(|(number, candidate)| numbers.keep_if(!candidate.is_out & test(candidate), number));
}
