//! Searches past a rider's price limit, for the least price of a driver who fits in all but price.

use super::index::DriverIndex;
use super::rider::{Goal, Measure};
use super::search::{Pair, Searcher};
use super::{CarSlot, Rider};
use crate::model::{Allowance, Cents, Distance, Tariff};

/// Among fewer drivers than this, one wide search is cheaper than several narrow ones.
const MANY_DRIVERS: usize = 1024;
/// The narrow searches pass the limit by these shares of the rider's trip and [`MARGIN_BASE`] together.
const MARGINS: [f64; 3] = [0.05, 0.2, 0.6];
const MARGIN_BASE: Distance = Distance::from_decimeters(40_000);

/// What a search past the price limit has found.
pub(super) struct Trial {
    /// The cars that fit within the limit.
    pub fitting_cars: Vec<CarSlot>,
    /// The least price over the limit, if it is lower than any that the rider has missed before.
    pub lower_price: Option<Cents>,
}

/// Whether a search could still change the price that the rider hears at expiry.
pub(super) fn may_miss_a_price(rider: &Rider, tariff: Tariff) -> bool {
    widest_allowance(rider, tariff) != tariff.allowance(&rider.request, rider.direct())
}

pub(super) fn try_past_limit(
    searcher: &mut Searcher,
    rider: &Rider,
    indexes: &[DriverIndex],
    tariff: Tariff,
) -> Trial {
    let direct = rider.direct();
    let own = tariff.allowance(&rider.request, direct);
    let shortest_ride = rider.least_ride().distance();
    let mut trial_within = |allowance| {
        let found = searcher.search(rider, Goal { allowance, measure: Measure::PaidLength }, indexes);
        let is_affordable = |pair: &&Pair| shortest_ride + pair.score() <= own.max_ride_and_detour;
        let least_missed = found.pairs.iter().filter(|pair| !is_affordable(pair)).map(Pair::score).min();
        let price = least_missed.map(|score| tariff.fare(direct, shortest_ride, score));
        Trial {
            fitting_cars: found.pairs.iter().filter(is_affordable).map(|pair| pair.car).collect(),
            lower_price: price
                .filter(|&price| rider.evidence.lowest_price.is_none_or(|lowest| price < lowest)),
        }
    };

    let widest = widest_allowance(rider, tariff);
    let drivers: usize = indexes.iter().map(DriverIndex::waiting).sum();
    // A search is the dearer the wider it is, and the least price is seldom far above the limit.
    let margins = if drivers < MANY_DRIVERS { &[][..] } else { &MARGINS };
    for &share in margins {
        let max_ride_and_detour = own.max_ride_and_detour + (direct + MARGIN_BASE).share(share);
        if max_ride_and_detour >= widest.max_ride_and_detour {
            break;
        }
        let trial = trial_within(Allowance { max_ride_and_detour, ..own });
        if trial.lower_price.is_some() || trial.fitting_cars.len() == drivers {
            return trial;
        }
    }
    trial_within(widest)
}

/// No price beyond this matters to the rider's reason. None does once a driver of theirs has been taken.
fn widest_allowance(rider: &Rider, tariff: Tariff) -> Allowance {
    let Rider { request, evidence, .. } = rider;
    if evidence.outbid || request.price_limit().is_none() {
        return tariff.allowance(request, rider.direct());
    }
    tariff.allowance_at(request, rider.direct(), evidence.lowest_price)
}
