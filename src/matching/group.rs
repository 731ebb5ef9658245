//! The riders whom one window adds to one car, and how they share the detour that they add together.

use foldhash::{HashSet, HashSetExt};

use super::car::PlannedStop;
use super::rider::walk_penalty;
use super::round::Contender;
use super::search::SearchContext;
use super::slots::{CarSlot, RiderSlot};
use super::{Car, Terms, Timetable};
use crate::model::{Distance, Objective};
use crate::roads::Router;

/// It keeps every rule, since it can be made in no other way.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    /// The car's slot in the pool.
    pub car_slot: CarSlot,
    /// The car as it would be with these riders in it.
    pub car: Car,
    pub timetable: Timetable,
    pub seats: Vec<Seat>,
    _checked: (),
}

/// One new rider's part in a group.
#[derive(Clone, Debug)]
pub(crate) struct Seat {
    pub rider: RiderSlot,
    /// The rider's trip from door to door.
    pub direct: Distance,
    /// The best route between the rider's two stops.
    pub ride: Distance,
    /// None at the rider's own point. A meeting point may be no walk away, along a road of no length.
    pub pickup_walk: Option<Distance>,
    pub dropoff_walk: Option<Distance>,
    /// The rider's share of what the group adds to the car's route.
    pub detour: Distance,
    max_detour: Distance,
}

/// One stop in the order that is proposed for a car.
#[derive(Clone, Copy)]
pub(super) enum Visit<'v> {
    /// The stop at this position among those that the car has promised already.
    Promised(usize),
    /// A new rider gets in at this one of their `pickups()`.
    Pickup(Contender<'v>, usize),
    /// A new rider gets out at this one of their `dropoffs()`.
    Dropoff(Contender<'v>, usize),
}

impl Seat {
    /// A seat between two of the rider's meeting points, still without its detour. None if the rider cannot
    /// use the two together, or cannot pay for the ride.
    pub(super) fn new(contender: Contender, pickup: usize, dropoff: usize, terms: &Terms) -> Option<Self> {
        let rider = contender.rider;
        let ride = rider.ride(pickup, dropoff)?.distance();
        Some(Self {
            rider: contender.slot,
            direct: rider.direct(),
            ride,
            pickup_walk: (pickup > 0).then(|| rider.pickups()[pickup].walk),
            dropoff_walk: (dropoff > 0).then(|| rider.dropoffs()[dropoff].walk),
            detour: Distance::ZERO,
            max_detour: rider.allowance(terms).detour_after(ride)?,
        })
    }

    pub(super) fn walks(&self) -> Distance {
        self.pickup_walk.unwrap_or_default() + self.dropoff_walk.unwrap_or_default()
    }
}

impl Group {
    /// Routes an order of stops for one of the context's cars. None if it breaks any rule.
    ///
    /// It must have all the promised stops in their order, and for each new rider a pickup and then a drop-off.
    pub(super) fn new(
        context: SearchContext,
        router: &mut Router,
        car_slot: CarSlot,
        visits: &[Visit],
    ) -> Option<Self> {
        let before = &context.cars[car_slot];
        let promised = visits.iter().filter_map(|visit| match visit {
            Visit::Promised(position) => Some(*position),
            _ => None,
        });
        assert!(promised.eq(0..before.stops.len()), "promised stops keep their order");

        let mut stops = Vec::with_capacity(visits.len());
        let mut boarded = Vec::<(Contender, usize)>::new();
        let mut seats = Vec::new();
        for &visit in visits {
            match visit {
                Visit::Promised(position) => stops.push(before.planned_stop(position)),
                Visit::Pickup(contender, point) => {
                    let rider = contender.rider;
                    let traveller = &rider.request.traveller;
                    let minds_another = boarded
                        .iter()
                        .any(|(other, _)| !traveller.may_share_with(&other.rider.request.traveller));
                    if minds_another || !rider.suits(before) {
                        return None;
                    }
                    let meeting = rider.pickups()[point];
                    stops.push(PlannedStop::pickup(meeting.place, &rider.request, meeting.walk));
                    boarded.push((contender, point));
                }
                Visit::Dropoff(contender, point) => {
                    let rider = contender.rider;
                    let boarding = boarded.iter().find(|(other, _)| other.slot == contender.slot);
                    let &(_, pickup) = boarding.expect("a rider gets in before getting out");
                    stops.push(PlannedStop::dropoff(rider.dropoffs()[point].place, &rider.request));
                    seats.push(Seat::new(contender, pickup, point, context.terms)?);
                }
            }
        }
        assert_eq!(seats.len(), boarded.len(), "each rider who gets in gets out");
        Self::of_car(context, car_slot, before.with_stops(&stops, router)?, seats)
    }

    /// The group of a `car` that has the riders of `seats` in it already. None if it is on time with no
    /// departure, or they cannot pay for their detour.
    pub(super) fn of_car(
        context: SearchContext,
        car_slot: CarSlot,
        mut car: Car,
        mut seats: Vec<Seat>,
    ) -> Option<Self> {
        let detour = car.length().beyond(context.cars[car_slot].length());
        let claims: Vec<_> =
            seats.iter().map(|seat| Claim { trip: seat.direct, limit: seat.max_detour }).collect();
        for (seat, share) in seats.iter_mut().zip(share_detour(detour, &claims)?) {
            seat.detour = share;
        }
        let timetable = car.earliest_timetable(context.terms)?;
        car.closes_at = timetable.departure;
        Some(Self { car_slot, car, timetable, seats, _checked: () })
    }

    /// The riders whom some groups seat.
    pub(super) fn riders_of(groups: &[Self]) -> HashSet<RiderSlot> {
        let mut riders = HashSet::with_capacity(groups.len());
        riders.extend(groups.iter().flat_map(|group| &group.seats).map(|seat| seat.rider));
        riders
    }

    /// The group's part of the window's objective, in decimetres. Less is better.
    pub(super) fn cost(&self, terms: &Terms) -> i64 {
        let mut cost = 0;
        for seat in &self.seats {
            cost += (seat.detour + walk_penalty(seat.walks())).decimeters() as i64;
            if terms.objective == Objective::MostSaved {
                cost -= seat.direct.decimeters() as i64;
            }
        }
        cost
    }
}

/// What decides one rider's share of a detour.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    /// Shares are in proportion to this, which is never zero.
    pub trip: Distance,
    pub limit: Distance,
}

/// Splits `detour` in proportion to the trips, as far as each limit allows. The shares add up to it exactly.
/// None if the limits together are less.
pub(crate) fn share_detour(detour: Distance, claims: &[Claim]) -> Option<Vec<Distance>> {
    let wide = |distance: Distance| u128::from(distance.decimeters());
    // Those who reach their limit first go first, and what they cannot pay falls to the others.
    let mut order: Vec<usize> = (0..claims.len()).collect();
    order.sort_by(|&one, &other| {
        let (one, other) = (claims[one], claims[other]);
        (wide(one.limit) * wide(other.trip)).cmp(&(wide(other.limit) * wide(one.trip)))
    });
    let mut shares = vec![Distance::ZERO; claims.len()];
    let mut unshared = wide(detour);
    let mut remaining_trips: u128 = claims.iter().map(|claim| wide(claim.trip)).sum();
    for position in order {
        let claim = claims[position];
        // Rounding up never leaves the others more than their limits hold.
        let share = (unshared * wide(claim.trip)).div_ceil(remaining_trips.max(1)).min(wide(claim.limit));
        shares[position] = Distance::from_decimeters(share as u64);
        unshared -= share;
        remaining_trips -= wide(claim.trip);
    }
    (unshared == 0).then_some(shares)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;

    use super::*;
    use crate::testing::check;

    #[test]
    fn shares_add_up_keep_their_limits_and_are_otherwise_in_proportion() {
        check(2000, (0..3000_u64, vec((1..1000_u64, 0..1500_u64), 1..6)), |(detour, claims)| {
            let claim = |&(trip, limit)| Claim {
                trip: Distance::from_decimeters(trip),
                limit: Distance::from_decimeters(limit),
            };
            let shares = share_detour(
                Distance::from_decimeters(detour),
                &claims.iter().map(claim).collect::<Vec<_>>(),
            );
            assert_eq!(shares.is_some(), claims.iter().map(|(_, limit)| limit).sum::<u64>() >= detour);
            let Some(shares) = shares else { return };
            let shares: Vec<_> = shares.into_iter().map(Distance::decimeters).collect();
            assert_eq!(shares.iter().sum::<u64>(), detour);
            for (&share, &(trip, limit)) in shares.iter().zip(&claims) {
                assert!(share <= limit);
                // Whoever is under their limit pays at least the rate of anyone else, but for rounding.
                for (&other_share, &(other_trip, _)) in shares.iter().zip(&claims).filter(|_| share < limit) {
                    assert!((share + 5) * other_trip >= other_share.saturating_sub(1) * trip);
                }
            }
        });
    }
}
