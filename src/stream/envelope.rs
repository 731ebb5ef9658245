//! The records of the region events topic, and dead letters.
//!
//! A value is a [`stored`] [`Envelope`].

use serde::{Deserialize, Serialize};

use super::Topics;
use super::log::{Outgoing, Topic};
use crate::model::{Event, Rejection, Timestamp, stored};
use crate::wire::InputKind;

const VERSION: u8 = 1;
/// With its headers, a dead letter stays under a broker's default limit of 1 MiB.
const MAX_DEAD_KEY_BYTES: usize = 64 << 10;
const MAX_DEAD_VALUE_BYTES: usize = 900 << 10;

/// An input record as it came.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Original<'b> {
    pub kind: InputKind,
    pub partition: i32,
    pub offset: i64,
    #[serde(borrow, serialize_with = "as_bytes")]
    pub key: Option<&'b [u8]>,
    #[serde(borrow, serialize_with = "as_bytes")]
    pub value: Option<&'b [u8]>,
}

/// The same encoding as a sequence of numbers, in one copy.
fn as_bytes<S: serde::Serializer>(bytes: &Option<&[u8]>, serializer: S) -> Result<S::Ok, S::Error> {
    struct Bytes<'b>(&'b [u8]);
    impl Serialize for Bytes<'_> {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_bytes(self.0)
        }
    }
    bytes.map(Bytes).serialize(serializer)
}

/// An event on its way to its region. The original goes along, since only the region's map can show
/// some faults.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Envelope<'b> {
    pub sent: Timestamp,
    pub event: Event,
    #[serde(borrow)]
    pub original: Original<'b>,
}

impl<'b> Envelope<'b> {
    pub fn seal(&self) -> Vec<u8> {
        stored::encode(VERSION, self)
    }

    pub fn open(bytes: &'b [u8]) -> Option<Self> {
        stored::decode(VERSION, bytes)
    }
}

impl Original<'_> {
    pub fn dead_letter(&self, rejection: &Rejection, topics: &Topics) -> Outgoing {
        let mut headers = vec![
            ("uroad.topic", topics.input(self.kind).to_owned()),
            ("uroad.partition", self.partition.to_string()),
            ("uroad.offset", self.offset.to_string()),
            ("uroad.code", rejection.code.name().to_owned()),
            ("uroad.error", rejection.message.clone()),
        ];
        let cut =
            |bytes: Option<&[u8]>, limit: usize| bytes.map(|bytes| bytes[..bytes.len().min(limit)].to_vec());
        let (key, value) = (cut(self.key, MAX_DEAD_KEY_BYTES), cut(self.value, MAX_DEAD_VALUE_BYTES));
        if (key.as_deref(), value.as_deref()) != (self.key, self.value) {
            headers.push(("uroad.truncated", "true".to_owned()));
        }
        Outgoing { topic: Topic::DeadLetters, partition: None, key, value, headers }
    }
}
