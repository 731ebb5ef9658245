//! The events of the region events topic. Each is a record, or part of a `bundle`.

use prost::Message;
use serde::Deserialize;

use super::dead_letter::Original;
use crate::model::{Event, LogPosition, Stamp, Timestamp};
use crate::storage::{self, FormatError, StoredEvent};
use crate::wire::InputKind;

/// An event on its way to its region. The original record goes along, because the region may yet refuse
/// the event, and must then write its dead letter.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Envelope {
    pub sent: Timestamp,
    pub event: Event,
    pub original: Original,
}

#[derive(Clone, PartialEq, Message)]
struct StoredEnvelope {
    /// In milliseconds since 1970.
    #[prost(int64, tag = "1")]
    sent: i64,
    #[prost(message, required, tag = "2")]
    event: StoredEvent,
    /// The input topic, as a position in [`INPUT_TOPICS`].
    #[prost(uint32, tag = "3")]
    topic: u32,
    #[prost(int32, tag = "4")]
    partition: i32,
    #[prost(int64, tag = "5")]
    offset: i64,
    #[prost(bytes = "vec", optional, tag = "6")]
    key: Option<Vec<u8>>,
    #[prost(bytes = "vec", optional, tag = "7")]
    value: Option<Vec<u8>>,
}

/// Positions in this list are stored, so a new topic goes last.
const INPUT_TOPICS: [InputKind; 4] =
    [InputKind::Offer, InputKind::Request, InputKind::Decline, InputKind::RoadCondition];

impl Envelope {
    pub fn stamp(&self) -> Stamp {
        let position = LogPosition { partition: self.original.partition, offset: self.original.offset };
        Stamp { sent: self.sent, position: Some(position) }
    }

    pub fn encode(self) -> Vec<u8> {
        let Original { kind, partition, offset, key, value } = self.original;
        let topic = INPUT_TOPICS.iter().position(|&topic| topic == kind).expect("every topic is listed");
        storage::encode(&StoredEnvelope {
            sent: self.sent.millis(),
            event: StoredEvent::from(&self.event),
            topic: topic as u32,
            partition,
            offset,
            key,
            value,
        })
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, FormatError> {
        let StoredEnvelope { sent, event, topic, partition, offset, key, value } =
            storage::decode::<EnvelopeV1, _>(bytes)?;
        let kind = *INPUT_TOPICS.get(topic as usize).ok_or(FormatError::UnknownKind)?;
        Ok(Self {
            sent: Timestamp::from_millis(sent),
            event: event.try_into()?,
            original: Original { kind, partition, offset, key, value },
        })
    }
}

/// As version 1 stored it. This type never changes.
#[derive(Deserialize)]
struct EnvelopeV1<'b> {
    sent: i64,
    event: storage::v1::Event,
    topic: u32,
    partition: i32,
    offset: i64,
    #[serde(borrow)]
    key: Option<&'b [u8]>,
    #[serde(borrow)]
    value: Option<&'b [u8]>,
}

impl From<EnvelopeV1<'_>> for StoredEnvelope {
    fn from(old: EnvelopeV1<'_>) -> Self {
        Self {
            sent: old.sent,
            event: old.event.into(),
            topic: old.topic,
            partition: old.partition,
            offset: old.offset,
            key: old.key.map(<[u8]>::to_vec),
            value: old.value.map(<[u8]>::to_vec),
        }
    }
}
