//! Several region events in one Kafka record.
//!
//! Clients and brokers spend more on a record than on its bytes. So when intake works off a backlog, it bundles
//! the events for each region. At other times each event has its own record.

use prost::Message;

use super::envelope::Envelope;
use crate::storage::{self, FormatError};

/// A bundle ends before it passes this size, so an event that is larger goes alone.
const MAX_BYTES: usize = 32 << 10;

/// Its tags are none of an envelope's, so a record is plainly one or the other.
#[derive(Clone, PartialEq, Message)]
struct StoredBundle {
    /// Each is the record that its envelope would have been alone.
    #[prost(bytes = "vec", repeated, tag = "100")]
    events: Vec<Vec<u8>>,
    #[prost(uint32, tag = "101")]
    count: u32,
}

/// A bundle without its events, which are then skipped and not copied.
#[derive(Clone, PartialEq, Message)]
struct StoredCount {
    #[prost(uint32, tag = "101")]
    count: u32,
}

/// Puts encoded envelopes into at most `max_records` records, as far as their size allows. They keep their order.
pub(super) fn pack(events: Vec<Vec<u8>>, max_records: usize) -> Vec<Vec<u8>> {
    let max_events = events.len().div_ceil(max_records);
    let mut records = Vec::new();
    let mut events = events.into_iter().peekable();
    while let Some(first) = events.next() {
        let mut bytes = first.len();
        let mut bundled = vec![first];
        while bundled.len() < max_events
            && let Some(next) = events.next_if(|next| bytes + next.len() <= MAX_BYTES)
        {
            bytes += next.len();
            bundled.push(next);
        }
        records.push(match bundled.len() {
            1 => bundled.swap_remove(0),
            _ => storage::encode(&StoredBundle { count: bundled.len() as u32, events: bundled }),
        });
    }
    records
}

/// How many events a record has. One that cannot be read counts as one.
pub(super) fn count(record: &[u8]) -> usize {
    storage::decode_current(record).map_or(1, |StoredCount { count }| count.max(1) as usize)
}

/// All the events of a record, or none of them.
pub(super) fn unpack(record: &[u8]) -> Result<Vec<Envelope>, FormatError> {
    match storage::decode_current(record) {
        Ok(StoredBundle { events, .. }) if !events.is_empty() => {
            events.iter().map(|event| Envelope::decode(event)).collect()
        }
        _ => Ok(vec![Envelope::decode(record)?]),
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::prop_oneof;

    use super::*;
    use crate::model::Event;
    use crate::stream::dead_letter::Original;
    use crate::testing::{check, minute};
    use crate::wire::InputKind;

    fn envelope(offset: i64, bytes: usize) -> Envelope {
        let original =
            Original { kind: InputKind::Offer, partition: 0, offset, key: Some(vec![7; bytes]), value: None };
        Envelope { sent: minute(0.0), event: Event::CancelOffer("bob".into()), original }
    }

    #[test]
    fn events_come_out_as_they_went_in_and_no_bundle_is_too_large() {
        let size = prop_oneof![20 => 0..100_usize, 1 => MAX_BYTES / 3..2 * MAX_BYTES];
        check(300, (vec(size, 0..40), 1..12_usize), |(sizes, max_records)| {
            let envelopes: Vec<_> =
                (0..).zip(&sizes).map(|(offset, &bytes)| envelope(offset, bytes)).collect();
            let events: Vec<_> = envelopes.iter().cloned().map(Envelope::encode).collect();
            let records = pack(events.clone(), max_records);
            assert_eq!(
                records.iter().flat_map(|record| unpack(record).unwrap()).collect::<Vec<_>>(),
                envelopes
            );
            assert!(records.iter().all(|record| record.len() < MAX_BYTES + 200 || events.contains(record)));
            assert_eq!(records.iter().map(|record| count(record)).sum::<usize>(), events.len());
            assert!(events.len() > max_records || records == events);
            assert!(records.len() <= max_records || sizes.iter().any(|&bytes| bytes >= 100));
        });
    }

    #[test]
    fn one_unreadable_event_makes_its_whole_bundle_unreadable() {
        let records = pack(vec![envelope(0, 1).encode(), b"\x03".to_vec()], 1);
        assert_eq!(unpack(&records[0]), Err(FormatError::UnknownVersion(3)));
    }
}
