//! One window over trips that are all known at once.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::{Market, Rules, RulesError};
use crate::matching::{Stats, Urgency};
use crate::model::{Assignment, Event, Millis, Outcome, Rejection, Timestamp, UnmatchedRider};
use crate::roads::Network;

/// What came of [`match_batch`].
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Batch {
    /// One for each rider who has a seat.
    pub assignments: Vec<Assignment>,
    /// One for each rider who has none.
    pub unmatched: Vec<UnmatchedRider>,
    /// The trips that were refused, by their position among those given.
    pub rejections: Vec<(usize, Rejection)>,
    /// How many riders waited for a further pass at the limit on candidate pairs. If any did, the result may
    /// not be optimal.
    pub deferred_riders: usize,
    pub(crate) replacements: Vec<usize>,
    pub(crate) snap_time: Duration,
    pub(crate) stats: Stats,
}

/// Matches as many riders as possible, then as well as possible by the rules' objective.
///
/// Of two trips with one id, the later replaces the earlier. Without `now`, no trip is past or too far
/// ahead, and no notice is needed. The rules' `hold_until` is ignored.
pub fn match_batch(
    network: Arc<Network>,
    rules: Rules,
    trips: impl IntoIterator<Item = Event>,
    now: Option<Timestamp>,
) -> Result<Batch, RulesError> {
    let mut market = Market::new(network, rules)?;
    let trips: Vec<_> = trips.into_iter().collect();
    let offers = trips.iter().filter(|trip| matches!(trip, Event::Offer(_))).count();
    market.reserve(offers, trips.len() - offers);
    Ok(market.match_all(trips.into_iter(), now))
}

impl Market {
    /// Makes room for so many more trips.
    pub(crate) fn reserve(&mut self, offers: usize, requests: usize) {
        self.trips.offers.reserve(offers);
        self.trips.pool.reserve_cars(offers);
        self.trips.requests.reserve(requests);
    }

    pub(crate) fn match_all(
        &mut self,
        trips: impl Iterator<Item = Event> + Send,
        now: Option<Timestamp>,
    ) -> Batch {
        // From outside the pool, each parallel step would first have to wake its threads, and then be woken.
        rayon::scope(|_| self.match_all_at(trips, now.unwrap_or(Timestamp::MIN)))
    }

    fn match_all_at(&mut self, trips: impl Iterator<Item = Event> + Send, now: Timestamp) -> Batch {
        let start = Instant::now();
        let applied = self.apply_stamped(now, trips.map(|trip| (now.into(), trip)));
        let snap_time = start.elapsed();

        // No window follows this one, so it is every pair's last chance, and every request then expires.
        let never = Timestamp::MAX + Millis::SECOND;
        let urgency = Urgency { publish_until: None, next_earliest_departure: never };
        let stats = self.match_waiting_trips(now, urgency, usize::MAX);
        self.expire_requests(never, usize::MAX);

        let mut batch = Batch {
            rejections: applied.rejections,
            replacements: applied.replacements,
            deferred_riders: stats.deferred_riders,
            snap_time,
            stats,
            ..Batch::default()
        };
        batch.keep_last_outcomes(applied.outcomes, self.outbox.take());
        batch.renumber();
        batch
    }
}

impl Batch {
    /// A request that was given twice may have two outcomes, and only that of its last version counts.
    fn keep_last_outcomes(&mut self, of_intake: Vec<Outcome>, of_window: Vec<Outcome>) {
        let mut refused_at_intake = HashMap::default();
        for outcome in of_intake {
            if let Outcome::UnmatchedRider(rider) = outcome {
                refused_at_intake.insert(rider.request_id.clone(), rider);
            }
        }
        self.assignments
            .reserve(of_window.iter().filter(|outcome| matches!(outcome, Outcome::Assignment(_))).count());
        for outcome in of_window {
            match outcome {
                Outcome::Assignment(assignment) => {
                    refused_at_intake.remove(&assignment.request_id);
                    self.assignments.push(*assignment);
                }
                Outcome::UnmatchedRider(rider) => {
                    refused_at_intake.remove(&rider.request_id);
                    self.unmatched.push(rider);
                }
                Outcome::DriverRemoval(_) => {}
            }
        }
        self.unmatched.extend(refused_at_intake.into_values());
    }

    /// Numbers the outcomes anew, so that the order of the input leaves no trace.
    fn renumber(&mut self) {
        self.unmatched.sort_unstable_by(|one, other| one.request_id.cmp(&other.request_id));
        let of_assignments = self.assignments.iter_mut().map(|assignment| &mut assignment.sequence);
        let of_unmatched = self.unmatched.iter_mut().map(|rider| &mut rider.sequence);
        for (sequence, number) in of_assignments.chain(of_unmatched).zip(1..) {
            *sequence = number;
        }
    }
}
