//! How records lie in Kafka's internal topics: one byte of format version, then Postcard.
//!
//! Postcard knows no field names, so any change to a stored type needs a new version and a reader for
//! the old one.

use serde::{Deserialize, Serialize};

/// Enough for most records, which then take one allocation.
const USUAL_BYTES: usize = 320;

pub(crate) fn encode(version: u8, record: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(USUAL_BYTES);
    bytes.push(version);
    postcard::to_extend(record, bytes).expect("stored records are plain data")
}

/// None if the bytes are of another version, or damaged.
pub(crate) fn decode<'b, T: Deserialize<'b>>(version: u8, bytes: &'b [u8]) -> Option<T> {
    postcard::from_bytes(bytes.strip_prefix(&[version])?).ok()
}
