//! Tells an outage of the registry, which is waited out, from a fault that concerns only some schemas.

use std::time::{Duration, Instant};

/// How long records wait for a schema while the registry serves others.
pub(super) const PATIENCE: Duration = Duration::from_secs(20);

/// It is shared by all ids, so that a run of records with different bad ids waits only once.
#[derive(Default)]
pub(super) struct Patience {
    failures: Option<Failures>,
}

/// An unbroken run of failed calls, during which the registry has served other schemas.
#[derive(Clone, Copy)]
struct Failures {
    first: Instant,
    last: Instant,
}

impl Patience {
    /// Notes a failed call, and tells whether to give up on its schema.
    pub fn has_run_out(&mut self, serves_others: bool, now: Instant) -> bool {
        if !serves_others {
            self.failures = None;
            return false;
        }
        let recent = self.failures.filter(|failures| now - failures.last < PATIENCE);
        let first = recent.map_or(now, |failures| failures.first);
        self.failures = Some(Failures { first, last: now });
        now - first >= PATIENCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_runs_out_only_after_unbroken_failures_beside_a_working_registry() {
        let start = Instant::now();
        let mut patience = Patience::default();
        let mut fail = |seconds, serves_others| {
            patience.has_run_out(serves_others, start + Duration::from_secs(seconds))
        };
        assert_eq!(
            [fail(0, true), fail(15, true), fail(20, true), fail(21, true)],
            [false, false, true, true]
        );
        // A failure long after those starts a new wait, and so does an outage.
        assert_eq!([fail(100, true), fail(115, false), fail(125, true)], [false, false, false]);
        assert_eq!([fail(140, true), fail(145, true)], [false, true]);
    }
}
