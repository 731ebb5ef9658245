//! From the drivers whom straight lines leave, to the few whose legs are worth reading labels for.

use bytemuck::Zeroable;

use super::guide::GateLists;
use super::index::DriverIndex;
use super::lines::{LANES, PICKUP, Query, RETURN, Room};
use super::sieve::Sieve;
use super::slots::Slot;
use crate::cpu::prefetch;
use crate::roads::{Bearings, Cost, Direction, Horizon, Journey, Network, Packed, Transit};

/// How many drivers ahead their bearings or gates are fetched.
const LOOK_AHEAD: usize = 12;

/// A driver not yet ruled out.
#[derive(Clone, Copy, Zeroable)]
pub(super) struct Candidate {
    pub car: Slot,
    pub is_out: bool,
    /// Lower bounds on the two legs.
    pub legs: [Cost; 2],
    /// The best routes found for them, or [`Cost::FAR`].
    pub known: [Cost; 2],
}

impl Candidate {
    #[inline(always)]
    pub fn is_routed(&self, leg: usize) -> bool {
        self.legs[leg] == self.known[leg]
    }
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Shortlist {
    /// In the index, of the drivers whom straight lines leave. Ascending.
    pub positions: Sieve<u32>,
    /// For [`Self::by_transit`], of each block that has one of those.
    pub rooms: Sieve<Room>,
    pub candidates: Sieve<Candidate>,
    /// To the rider's origin, and from their destination.
    horizons: [Horizon; 2],
    /// The drivers whom the pickup leg leaves, and of those whom the return does.
    reaching: [Sieve<Reaching>; 2],
}

#[derive(Clone, Copy, Zeroable)]
struct Reaching {
    position: u32,
    /// Of both legs together.
    most_length: f32,
    /// The best routes by way of a transit node.
    routes: [Packed; 2],
}

impl Shortlist {
    /// Keeps the drivers who would fit if both legs were as short as the landmarks allow.
    #[inline(always)]
    pub fn by_landmarks(
        &mut self,
        (network, ride): (&Network, &Journey),
        index: &DriverIndex,
        bearings: &[[Bearings; 2]],
        query: &Query,
    ) {
        let Self { positions, candidates, .. } = self;
        let own = [network.bearings(&ride.origin), network.bearings(&ride.destination)];
        let mut bounded = candidates.refill(positions.len());
        for (at, &position) in positions.iter().enumerate() {
            if let Some(&ahead) = positions.get(at + LOOK_AHEAD) {
                prefetch(&bearings[ahead as usize]);
            }
            let [origin, destination] = &bearings[position as usize];
            let legs = [network.bound(origin, &own[0]), network.bound(destination, &own[1])];
            let candidate =
                Candidate { car: index.slots[position as usize], is_out: false, legs, known: [Cost::FAR; 2] };
            bounded.keep_if(query.admits(index.limits(position), legs), candidate);
        }
    }

    /// Keeps the drivers who fit with each leg exact or, if its ends are near each other, a straight line.
    #[inline(always)]
    pub fn by_transit(
        &mut self,
        (transit, ride): (&Transit, &Journey),
        index: &DriverIndex,
        [origins, destinations]: &[GateLists; 2],
        query: &Query,
        vectors: crate::cpu::Vectors,
    ) {
        self.candidates.truncate(0);
        if self.positions.is_empty() {
            return;
        }
        let districts = origins.districts(self.positions.iter().copied());
        vectors.run(
            #[inline(always)]
            || transit.survey(Direction::To, &ride.origin, districts, &mut self.horizons[PICKUP]),
        );
        self.route_pickups(origins);
        let districts = destinations.districts(self.reaching[PICKUP].iter().map(|driver| driver.position));
        vectors.run(
            #[inline(always)]
            || transit.survey(Direction::From, &ride.destination, districts, &mut self.horizons[RETURN]),
        );
        self.route_returns(destinations);
        self.judge(index, query);
    }

    #[inline(never)]
    fn route_pickups(&mut self, origins: &GateLists) {
        let (positions, rooms, horizon) = (&*self.positions, &*self.rooms, &self.horizons[PICKUP]);
        let (mut reaching, mut room, mut block) =
            (self.reaching[PICKUP].refill(positions.len()), 0, positions[0] as usize / LANES);
        for (at, &position) in positions.iter().enumerate() {
            origins.prefetch(positions[(at + LOOK_AHEAD).min(positions.len() - 1)]);
            room += usize::from(std::mem::replace(&mut block, position as usize / LANES) != block);
            let pickup = horizon.by_way_of(origins.of(position));
            let (room, lane) = (&rooms[room], position as usize % LANES);
            let driver = Reaching { position, most_length: room.most_of_both[lane], routes: [pickup; 2] };
            reaching.keep_if(room.admits(lane, pickup.parts()), driver);
        }
    }

    #[inline(never)]
    fn route_returns(&mut self, destinations: &GateLists) {
        let ([reaching, returning], horizon) = (&mut self.reaching, &self.horizons[RETURN]);
        let (reaching, mut returning) = (&**reaching, returning.refill(reaching.len()));
        for (at, &(mut driver)) in reaching.iter().enumerate() {
            destinations.prefetch(reaching[(at + LOOK_AHEAD).min(reaching.len() - 1)].position);
            driver.routes[RETURN] = horizon.by_way_of(destinations.of(driver.position));
            let length = driver.routes[PICKUP].parts().length + driver.routes[RETURN].parts().length;
            returning.keep_if(length as f32 <= driver.most_length, driver);
        }
    }

    #[inline(never)]
    fn judge(&mut self, index: &DriverIndex, query: &Query) {
        let mut candidates = self.candidates.refill(self.reaching[RETURN].len());
        for &Reaching { position, routes, .. } in self.reaching[RETURN].iter() {
            let known = routes.map(|route| route.cost().unwrap_or(Cost::FAR));
            let mut legs = known;
            for leg in [PICKUP, RETURN] {
                let end = index.end(position, leg);
                if query.near[leg].contains(end) {
                    legs[leg] = query.straight(leg, end);
                }
            }
            let has_roads = legs[PICKUP].is_reachable() & legs[RETURN].is_reachable();
            let candidate = Candidate { car: index.slots[position as usize], is_out: false, legs, known };
            candidates.keep_if(has_roads & query.admits(index.limits(position), legs), candidate);
        }
    }
}
