//! How records lie in Kafka's internal topics, and in a saved market.
//!
//! A record is one byte of format version and then a Protocol Buffers message. Its fields are tagged,
//! so a reader skips those that it does not know and gives absent ones their default. An optional
//! field therefore needs only an unused tag. A change that an older reader must not skip needs a new
//! version, or a kind of record that such a reader refuses. A tag, once released, keeps its type and
//! meaning for good.
//!
//! Version 1 was Postcard, which has no tags. Its types are frozen in [`v1`], and each is converted to
//! the present message as it is read.

mod event;
mod trip;
pub(crate) mod v1;

pub(crate) use event::{StoredCondition, StoredEvent};
use prost::Message;
use serde::Deserialize;
pub(crate) use trip::{StoredOffer, StoredRequest, StoredTrip};

const POSTCARD_VERSION: u8 = 1;
const VERSION: u8 = 2;

/// Why a stored record cannot be used. Each message follows the name of the record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum FormatError {
    #[error("is damaged")]
    Damaged,
    #[error("is in format {0}, which only a newer uroad can read")]
    UnknownVersion(u8),
    #[error("is of a kind that only a newer uroad can read")]
    UnknownKind,
}

pub(crate) fn encode(message: &impl Message) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(1 + message.encoded_len());
    bytes.push(VERSION);
    message.encode(&mut bytes).expect("a vector grows as needed");
    bytes
}

/// Reads a record of either version. `V1` is the type that version 1 stored in its place.
pub(crate) fn decode<'b, V1, M>(bytes: &'b [u8]) -> Result<M, FormatError>
where
    V1: Deserialize<'b> + Into<M>,
    M: Message + Default,
{
    match bytes {
        [POSTCARD_VERSION, body @ ..] => {
            postcard::from_bytes::<V1>(body).map(V1::into).map_err(|_| FormatError::Damaged)
        }
        _ => decode_current(bytes),
    }
}

/// Reads a kind of record that version 1 did not have.
pub(crate) fn decode_current<M: Message + Default>(bytes: &[u8]) -> Result<M, FormatError> {
    match bytes {
        [VERSION, body @ ..] => M::decode(body).map_err(|_| FormatError::Damaged),
        [version, ..] if *version > VERSION => Err(FormatError::UnknownVersion(*version)),
        _ => Err(FormatError::Damaged),
    }
}
