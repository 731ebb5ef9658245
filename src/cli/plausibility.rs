//! Warns of trip files in which each record is sound, but which as a whole cannot be what was meant.

use std::path::Path;

use rayon::prelude::*;

use crate::model::{Distance, Event, Offer, Request, Tariff, quoted};
use crate::wire::{FileRecord, Input, InputKind, TagSpellings, file_name};

/// A unit is the same throughout a file, so this many trips are enough to judge it.
const SAMPLE_TRIPS: usize = 1000;
const MAX_NAMED_TAGS: usize = 10;
/// A limit of under a third of the fare is no bid. In whole dollars it would be about a hundredth.
const HOPELESS_BID_RATIO: u64 = 3;
/// If no limit on a detour or a walk is longer than this, they are probably not metres.
const SHORTEST_SENSIBLE_LIMIT: Distance = Distance::from_decimeters(200);

/// One of the two files, and what was read from it.
pub(super) struct TripFile<'f> {
    pub path: &'f Path,
    pub records: &'f [FileRecord<Input>],
}

impl TripFile<'_> {
    fn events(&self) -> impl Iterator<Item = &Event> {
        self.records.iter().filter_map(|record| Some(&record.content.as_ref().ok()?.event))
    }

    /// Each check is a cache miss, so all cores share them.
    fn events_with_tags(&self) -> Vec<&Event> {
        let events = self.records.par_iter().filter_map(|record| Some(&record.content.as_ref().ok()?.event));
        events.filter(|event| TagSpellings::concerns(event)).collect()
    }

    fn offers(&self) -> impl Iterator<Item = &Offer> {
        self.events().filter_map(|event| if let Event::Offer(offer) = event { Some(&**offer) } else { None })
    }

    fn requests(&self) -> impl Iterator<Item = &Request> {
        self.events()
            .filter_map(|event| if let Event::Request(request) = event { Some(&**request) } else { None })
    }
}

pub(super) fn warn(drivers: &TripFile, riders: &TripFile, tariff: Tariff) {
    warn_of_tag_spellings(drivers, riders);
    warn_of_prices(riders, tariff);
    let detours = drivers.offers().take(SAMPLE_TRIPS).filter_map(|offer| offer.max_detour);
    warn_of_short_limits(drivers.path, "max_detour_m", detours);
    let walks = riders.requests().take(SAMPLE_TRIPS).filter_map(|request| request.max_walk);
    warn_of_short_limits(riders.path, "max_walk_m", walks);
}

fn warn_of_tag_spellings(drivers: &TripFile, riders: &TripFile) {
    let mut spellings = TagSpellings::default();
    for event in drivers.events_with_tags().into_iter().chain(riders.events_with_tags()) {
        spellings.note(event);
    }
    for (kind, file) in [(InputKind::Offer, drivers), (InputKind::Request, riders)] {
        let name = file_name(file.path);
        for near_miss in spellings.take(kind).iter().take(MAX_NAMED_TAGS) {
            tracing::warn!("{name}: in {} of its records, {}", near_miss.records, near_miss.message);
        }
        let unmet = spellings.unmet(kind);
        if !unmet.is_empty() {
            let named: Vec<_> = unmet.iter().take(MAX_NAMED_TAGS).map(|tag| quoted(tag)).collect();
            let more = if unmet.len() > named.len() { " and more" } else { "" };
            tracing::info!(
                "{name}: nobody in the other file has the required tag {}{more}",
                named.join(", ")
            );
        }
    }
}

fn warn_of_prices(riders: &TripFile, tariff: Tariff) {
    let name = file_name(riders.path);
    if riders.requests().next().is_some() && riders.requests().all(|request| request.price_limit().is_none())
    {
        tracing::info!("{name}: no rider has a max_price_cents, so all are matched without a price limit");
        return;
    }
    let mut limits = 0;
    let mut hopeless = 0;
    for request in riders.requests().take(SAMPLE_TRIPS) {
        let Some(limit) = request.price_limit() else { continue };
        let straight_line = Distance::from_meters(request.origin.meters_to(request.destination));
        let least_fare = tariff.price(straight_line);
        limits += 1;
        if u64::from(limit.0) * HOPELESS_BID_RATIO < u64::from(least_fare.0) {
            hopeless += 1;
        }
    }
    if 2 * hopeless > limits {
        tracing::warn!(
            "{name}: for most riders, max_price_cents is under a third of the least fare; check the tariff, \
             and that the unit is cents, in which 20.00 is 2000"
        );
    }
}

fn warn_of_short_limits(path: &Path, field: &str, limits: impl Iterator<Item = Distance>) {
    let longest = limits.max().unwrap_or(Distance::ZERO);
    if longest > Distance::ZERO && longest <= SHORTEST_SENSIBLE_LIMIT {
        tracing::warn!(
            "{}: {field} is at most {} in the first trips; check that the unit is metres",
            file_name(path),
            longest.meters()
        );
    }
}
