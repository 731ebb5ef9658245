//! Region events and region names as releases have stored them, in `tests/formats`.

use super::dead_letter::Original;
use super::envelope::Envelope;
use super::{bundle, region_name};
use crate::model::{Bounds, Event, Region};
use crate::storage::FormatError;
use crate::testing::{minute, stored};
use crate::wire::InputKind;

/// Field 1000, with the text "later".
const UNKNOWN_FIELD: &[u8] = b"\xc2\x3e\x05later";

/// One event of each kind.
fn envelopes_of_format_1() -> Vec<Envelope> {
    let records: [Vec<u8>; 6] = postcard::from_bytes(&stored("events-1.bin", &[])).unwrap();
    records.iter().flat_map(|record| bundle::unpack(record).unwrap()).collect()
}

fn porto() -> Region {
    Region { name: "porto".into(), partition: 3, bounds: Some(Bounds([-8.8, 41.0, -8.4, 41.3])) }
}

#[test]
fn events_of_format_1_still_open() {
    let original = Original {
        kind: InputKind::Request,
        partition: 2,
        offset: 300,
        key: Some(b"key".into()),
        value: None,
    };
    let expected: Vec<_> = String::from_utf8(stored("events-1.jsonl", &[]))
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str::<Event>(line).unwrap())
        .map(|event| Envelope { sent: minute(0.0), event, original: original.clone() })
        .collect();
    assert_eq!(envelopes_of_format_1(), expected);
}

#[test]
fn events_of_format_2_still_open() {
    let envelopes = envelopes_of_format_1();
    let fresh: Vec<_> = envelopes.iter().cloned().map(Envelope::encode).collect();
    let sample = stored("events-2.bin", &postcard::to_stdvec(&fresh).unwrap());
    for records in [postcard::from_bytes::<Vec<Vec<u8>>>(&sample).unwrap(), fresh] {
        let opened: Vec<_> = records.iter().flat_map(|record| bundle::unpack(record).unwrap()).collect();
        assert_eq!(opened, envelopes);
    }
}

#[test]
fn bundles_of_format_2_still_open() {
    let envelopes = envelopes_of_format_1();
    let fresh = bundle::pack(envelopes.iter().cloned().map(Envelope::encode).collect(), 1).remove(0);
    for record in [stored("bundle-2.bin", &fresh), [&fresh, UNKNOWN_FIELD].concat(), fresh] {
        assert_eq!(bundle::unpack(&record), Ok(envelopes.clone()));
        // A reader that knows no bundles must stop at one, and not skip its events.
        assert_eq!(Envelope::decode(&record), Err(FormatError::UnknownKind));
    }
}

#[test]
fn region_names_of_both_formats_still_open() {
    let fresh = region_name::encode(&porto());
    for bytes in [stored("region-1.bin", &[]), stored("region-2.bin", &fresh), fresh] {
        assert_eq!(region_name::decode(&bytes), Ok(porto()));
    }
}

#[test]
fn unknown_fields_are_skipped() {
    for envelope in envelopes_of_format_1() {
        let bytes = [&envelope.clone().encode(), UNKNOWN_FIELD].concat();
        assert_eq!(Envelope::decode(&bytes), Ok(envelope));
    }
    let bytes = [&region_name::encode(&porto()), UNKNOWN_FIELD].concat();
    assert_eq!(region_name::decode(&bytes), Ok(porto()));
}

#[test]
fn an_unknown_kind_of_event_topic_or_format_is_not_skipped() {
    let unknown_event = [b"\x02\x12\x08", UNKNOWN_FIELD].concat();
    assert_eq!(Envelope::decode(&unknown_event), Err(FormatError::UnknownKind));
    let unknown_topic = [&envelopes_of_format_1().remove(0).encode()[..], b"\x18\x09"].concat();
    assert_eq!(Envelope::decode(&unknown_topic), Err(FormatError::UnknownKind));
    assert_eq!(Envelope::decode(b"\x03"), Err(FormatError::UnknownVersion(3)));
}
