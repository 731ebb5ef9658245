//! A copy of a market's free drivers, which answers questions while the market goes on undisturbed.

use std::sync::Arc;

use super::admission::check_not_past;
use super::{Market, Rules};
use crate::matching::{Fits, FleetCopy, FreeCar, Rider, Terms};
use crate::model::{Id, Rejection, Request, Timestamp};
use crate::roads::{Network, Pace};

/// How many options a search gives.
const OPTIONS: usize = 5;

/// What keeps an [`Availability`] in step with its market.
#[derive(Debug)]
pub(crate) struct DriverUpdate {
    /// Set if the update has every driver, and so starts the copy afresh.
    fresh_start: Option<(Arc<Network>, Rules)>,
    pace: Pace,
    cars: Vec<(Id, Option<FreeCar>)>,
}

impl Market {
    pub(crate) fn all_drivers(&self) -> DriverUpdate {
        let free = self.trips.offers.iter().filter(|(_, entry)| entry.state().takes_riders());
        let cars = free.map(|(id, entry)| (id.clone(), entry.free_car(&self.trips.pool)));
        let update = self.update_of(cars.collect());
        DriverUpdate { fresh_start: Some((self.network.clone(), self.rules.clone())), ..update }
    }

    pub(super) fn update_of(&self, cars: Vec<(Id, Option<FreeCar>)>) -> DriverUpdate {
        DriverUpdate { fresh_start: None, pace: self.pace(), cars }
    }
}

pub(crate) struct Availability {
    pub(super) network: Arc<Network>,
    pub(super) rules: Rules,
    pub(super) fleet: FleetCopy,
}

impl Availability {
    /// Applies an update to the copy in `current`. There is none until an update has had every driver.
    pub fn follow(current: &mut Option<Self>, update: &DriverUpdate) {
        if let Some((network, rules)) = update.fresh_start.clone() {
            *current =
                Some(Self { fleet: FleetCopy::new(network.clone(), update.pace.clone()), network, rules });
        }
        if let Some(availability) = current {
            availability.fleet.update(&update.pace, &update.cars);
        }
    }

    /// The drivers whom a window that closed at `now` could give this request, the cheapest options first.
    pub fn search(&mut self, request: Arc<Request>, now: Timestamp) -> Result<Fits, Rejection> {
        check_not_past(request.latest_pickup_field(), now)?;
        let journey = self.network.journey(request.origin, request.destination)?;
        let terms = self.terms(now);
        let mut fits = self.fleet.inquiry(Rider::new(request, journey), &terms).fits(OPTIONS);
        fits.best.sort_by_key(|option| (option.price, option.pickup));
        Ok(fits)
    }

    pub(super) fn terms(&self, closes_at: Timestamp) -> Terms {
        self.rules.terms(self.fleet.pace().clone(), closes_at + self.rules.notice.into())
    }
}
