//! Decides which of the records sent under one id is in force: a last-write-wins register.
//!
//! Records of one id may come through different partitions, from clocks that disagree, and more than
//! once. The later timestamp wins, and a cancellation wins a tie. Of two changes that tie, the last to come wins.
//!
//! At a later offset of the same partition, a cancellation wins whatever its timestamp, and a change wins a tie.
//! A change with an older timestamp loses even there, because it may be a producer's retry of an old version.

use std::sync::Arc;

use prost::Message;
use xxhash_rust::xxh3::xxh3_64;

use crate::model::{LogPosition, Millis, Rejection, RejectionCode, Stamp, Timestamp};
use crate::storage::StoredTrip;

/// How long a trip is remembered past its last time, and a cancellation past its arrival.
pub(super) const RETENTION: Millis = Millis::HOUR;
/// Only this many replaced versions are remembered. A resend of an older one is rejected as superseded.
const MAX_EARLIER_VERSIONS: usize = 16;

/// One record of an id.
pub(super) struct Version<T> {
    /// None for a cancellation.
    pub trip: Option<Arc<T>>,
    pub stamp: Stamp,
    /// If the id were forgotten before this, a resend of the record would be taken for a new trip.
    pub keep_until: Timestamp,
}

/// What a record is, beside those that came before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// It changes or cancels the trip.
    Latest,
    /// It repeats a version that is or was in force.
    Resend,
    /// It is new, but older than the version in force.
    Superseded,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Versions<T> {
    /// The version in force. None if that is a cancellation.
    pub current: Option<Arc<T>>,
    /// The latest timestamp with which the version in force was sent.
    pub sent: Timestamp,
    pub keep_until: Timestamp,
    /// Boxed, because most trips from files have none and a market holds millions of trips.
    pub history: Option<Box<History>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct History {
    /// Where the version in force was last seen in each partition.
    pub positions: Vec<LogPosition>,
    /// The versions that it replaced, oldest first.
    pub earlier: Vec<EarlierVersion>,
}

/// Enough of a replaced version to recognise it again. It holds no personal data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct EarlierVersion {
    pub digest: u64,
    pub sent: Timestamp,
}

impl<T: StoredTrip + PartialEq> Versions<T> {
    pub fn new(first: Version<T>) -> Self {
        let mut versions =
            Self { current: first.trip, sent: first.stamp.sent, keep_until: first.keep_until, history: None };
        versions.note_position(first.stamp);
        versions
    }

    pub fn judge(&self, version: &Version<T>) -> Verdict {
        if version.trip == self.current {
            return Verdict::Resend;
        }
        let sent = version.stamp.sent;
        let is_cancellation = version.trip.is_none();
        if self.is_followed_by(version.stamp) && (is_cancellation || sent == self.sent) {
            return Verdict::Latest;
        }

        let sent_before = self.when_sent_before(version);
        let is_repeat = sent_before.is_some_and(|before| sent <= before);
        // A cancellation may have replaced a version with a later timestamp, whose repeat must not win.
        if is_repeat && version.stamp.position.is_some() {
            return Verdict::Resend;
        }
        if sent > self.sent || (sent == self.sent && self.current.is_some()) {
            return Verdict::Latest;
        }
        // All cancellations look alike, so only its timestamp can show that one is a resend.
        let is_known = if is_cancellation { is_repeat } else { sent_before.is_some() };
        if is_known { Verdict::Resend } else { Verdict::Superseded }
    }

    /// Puts a version in force that was judged the latest.
    pub fn replace(&mut self, version: Version<T>) {
        let replaced = EarlierVersion { digest: digest(self.current.as_deref()), sent: self.sent };
        let history = self.history.get_or_insert_default();
        if history.earlier.len() == MAX_EARLIER_VERSIONS {
            history.earlier.remove(0);
        }
        history.earlier.push(replaced);
        history.positions.clear();

        self.current = version.trip;
        self.sent = version.stamp.sent;
        self.keep_until = self.keep_until.max(version.keep_until);
        self.note_position(version.stamp);
    }

    /// Takes note of a version that was not judged the latest, and refuses it unless it is a resend.
    pub fn pass_over(&mut self, version: &Version<T>, verdict: Verdict) -> Result<(), Rejection> {
        self.keep_until = self.keep_until.max(version.keep_until);
        if version.trip == self.current {
            self.sent = self.sent.max(version.stamp.sent);
            self.note_position(version.stamp);
        }
        if verdict == Verdict::Superseded {
            return Err(superseded(version.stamp.sent, self.sent));
        }
        Ok(())
    }

    /// Whether `stamp` comes after the version in force in some partition.
    fn is_followed_by(&self, stamp: Stamp) -> bool {
        let (Some(position), Some(history)) = (stamp.position, &self.history) else { return false };
        history.positions.iter().any(|&seen| position.follows(seen))
    }

    /// The latest timestamp of a replaced version that had the same content.
    fn when_sent_before(&self, version: &Version<T>) -> Option<Timestamp> {
        let history = self.history.as_ref()?;
        let wanted = digest(version.trip.as_deref());
        history.earlier.iter().filter(|earlier| earlier.digest == wanted).map(|earlier| earlier.sent).max()
    }

    fn note_position(&mut self, stamp: Stamp) {
        let Some(position) = stamp.position else { return };
        let positions = &mut self.history.get_or_insert_default().positions;
        match positions.iter_mut().find(|seen| seen.partition == position.partition) {
            Some(seen) => seen.offset = seen.offset.max(position.offset),
            None => {
                // Nearly every trip is seen in one partition only.
                positions.reserve_exact(1);
                positions.push(position);
            }
        }
    }
}

pub(super) fn superseded(sent: Timestamp, in_force_sent: Timestamp) -> Rejection {
    RejectionCode::Superseded.because(format!(
        "its timestamp {sent} does not beat that of the record in force, {in_force_sent}; \
         check the producers' clocks, or send it again"
    ))
}

/// It hashes the stored form, which leaves out absent fields and so stays the same when a field is added.
fn digest<T: StoredTrip>(trip: Option<&T>) -> u64 {
    trip.map_or(0, |trip| xxh3_64(&trip.to_stored().encode_to_vec()))
}
