//! Tells an outage of the registry, which is waited out, from a fault that concerns only one schema.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::SchemaId;

/// How long records wait for their schema while the registry serves others.
const PATIENCE: Duration = Duration::from_secs(20);
/// While a schema that failed for the full wait is remembered, others wait only this long, so that a run of bad
/// ids soon passes.
const SHORT_PATIENCE: Duration = Duration::from_secs(3);
/// A schema's failures are forgotten once it has had none for this long.
const MEMORY: Duration = Duration::from_secs(300);

#[derive(Default)]
pub(super) struct Patience {
    failures: HashMap<SchemaId, Failures>,
}

/// An unbroken run of failed calls for one schema, during which the registry has served others.
struct Failures {
    first: Instant,
    last: Instant,
}

impl Patience {
    /// Notes a failed call, and tells whether to give up on its schema.
    pub fn has_run_out(&mut self, id: SchemaId, serves_others: bool, now: Instant) -> bool {
        if !serves_others {
            self.failures.clear();
            return false;
        }
        self.failures.retain(|_, failures| now - failures.last < MEMORY);
        let has_given_up = self.failures.values().any(|failures| failures.last - failures.first >= PATIENCE);
        let failures = self.failures.entry(id).or_insert(Failures { first: now, last: now });
        failures.last = now;
        now - failures.first >= if has_given_up { SHORT_PATIENCE } else { PATIENCE }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_runs_out_only_after_one_schemas_unbroken_failures_beside_a_working_registry() {
        let start = Instant::now();
        let mut patience = Patience::default();
        let mut fail = |id, seconds, serves_others| {
            patience.has_run_out(SchemaId::Number(id), serves_others, start + Duration::from_secs(seconds))
        };
        assert_eq!([fail(9, 0, true), fail(9, 19, true), fail(9, 20, true)], [false, false, true]);
        assert_eq!([fail(7, 21, true), fail(7, 24, true), fail(9, 90, true)], [false, true, true]);
        // A failure long after those starts a new wait, and so does an outage.
        assert_eq!([fail(9, 400, true), fail(9, 415, false), fail(9, 425, true)], [false, false, false]);
        assert!(fail(9, 445, true));
    }
}
