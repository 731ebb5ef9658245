//! What an index keeps of each driver's origin and destination, so that the search can bound and route their legs.
//!
//! It is copied from the network in the index's own order, and so the search reads memory from front to back.
//! The copying takes sixteen drivers through each step together. The memory that one step asks for has then
//! arrived by the time that the next step reads it.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::blocks::LANES;
use crate::roads::{Direction, Journey, LandmarkDistances, Network, RouteEnd, TransitTargets};

/// One driver's origin and destination. Together they fill a cache line.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Ends {
    pub origin: RouteEnd,
    pub destination: RouteEnd,
}

impl Ends {
    pub(super) fn of(journey: &Journey) -> Self {
        Self {
            origin: journey.origin.end(Direction::From),
            destination: journey.destination.end(Direction::To),
        }
    }
}

/// Both kinds hold the drivers by their position in the index.
pub(crate) enum RouteData {
    Landmarks(Vec<LandmarkEnds>),
    Transit(TransitEnds),
}

/// The landmark distances of one driver's ends.
#[derive(Clone, Copy, Zeroable)]
pub(crate) struct LandmarkEnds {
    pub origin: LandmarkDistances,
    pub destination: LandmarkDistances,
}

/// All drivers' ends, ready for routes via transit nodes.
pub(crate) struct TransitEnds {
    /// For routes to a pickup.
    pub origins: TransitTargets,
    /// For routes from a drop-off.
    pub destinations: TransitTargets,
}

impl RouteData {
    pub(super) fn landmarks(network: &Network, drivers: &[Ends]) -> Self {
        let fill = |(group, distances): (&[Ends], &mut [LandmarkEnds])| {
            for ends in group {
                network.prefetch_landmark_distances(&ends.origin);
                network.prefetch_landmark_distances(&ends.destination);
            }
            for (distances, ends) in distances.iter_mut().zip(group) {
                distances.origin = network.landmark_distances_at(&ends.origin);
                distances.destination = network.landmark_distances_at(&ends.destination);
            }
        };
        let mut distances = bytemuck::zeroed_vec(drivers.len());
        drivers.par_chunks(LANES).zip(distances.par_chunks_mut(LANES)).with_min_len(64).for_each(fill);
        Self::Landmarks(distances)
    }

    /// None if the network has no transit nodes.
    pub(super) fn transit(network: &Network, drivers: &[Ends]) -> Option<Self> {
        let origins = TransitTargets::new(network, Direction::To, drivers.len())?;
        let destinations = TransitTargets::new(network, Direction::From, drivers.len())?;
        let (origins, destinations) = rayon::join(
            || with_ends(origins, drivers, |ends| &ends.origin),
            || with_ends(destinations, drivers, |ends| &ends.destination),
        );
        Some(Self::Transit(TransitEnds { origins, destinations }))
    }
}

/// Adds one end of each driver to `targets`.
fn with_ends(
    mut targets: TransitTargets,
    drivers: &[Ends],
    end: impl Fn(&Ends) -> &RouteEnd,
) -> TransitTargets {
    for group in drivers.chunks(LANES) {
        targets.extend(group.iter().map(&end));
    }
    targets
}
