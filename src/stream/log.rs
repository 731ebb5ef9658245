//! What the workers need of Kafka.

use std::ops::Range;
use std::time::Duration;

use foldhash::HashMap;

use crate::model::{Atlas, Id, Timestamp};
use crate::wire::{InputKind, OutputKind, SchemaHeaders};

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Fault {
    /// A new worker may do better.
    #[error("{0}")]
    Retriable(String),
    /// The region cannot go on, so it is parked while the others do. The message gives the remedy.
    #[error("{0}")]
    Region(String),
    /// The service cannot go on, so it stops. The message gives the remedy.
    #[error("{0}")]
    Fatal(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Topic {
    Input(InputKind),
    Output(OutputKind),
    DeadLetters,
    RegionEvents,
    RegionState,
    RegionNames,
    Inquiries,
}

impl Topic {
    pub fn all() -> impl Iterator<Item = Self> {
        let inputs = InputKind::ALL.map(Self::Input);
        let outputs = OutputKind::ALL.map(Self::Output);
        let others =
            [Self::DeadLetters, Self::RegionEvents, Self::RegionState, Self::RegionNames, Self::Inquiries];
        inputs.into_iter().chain(outputs).chain(others)
    }
}

/// A partition, and the offset of the next record to read from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    pub topic: Topic,
    pub partition: i32,
    pub offset: i64,
}

/// A record of an input topic.
#[derive(Clone, Debug)]
pub(super) struct Incoming {
    pub kind: InputKind,
    pub partition: i32,
    pub offset: i64,
    pub timestamp: Option<Timestamp>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    /// The `uroad.region` header.
    pub region: Option<Id>,
    pub schemas: SchemaHeaders,
}

/// Input records whose compressed batch the client cannot unpack.
#[derive(Clone, Debug)]
pub(super) struct Skipped {
    pub kind: InputKind,
    pub partition: i32,
    pub offsets: Range<i64>,
}

/// What one transaction of intake deals with.
#[derive(Debug, Default)]
pub(super) struct InputBatch {
    pub records: Vec<Incoming>,
    pub skipped: Vec<Skipped>,
    /// The positions that have moved since the last batch.
    pub positions: Vec<Position>,
}

/// What the regions' consumer group holds for a region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GroupOffset {
    pub offset: i64,
    /// The number of the transaction that committed it. None if it was set by hand, or by uroad 0.1.0.
    pub serial: Option<u64>,
}

#[derive(Clone, Debug)]
pub(super) struct Outgoing {
    pub topic: Topic,
    /// None to go by the key.
    pub partition: Option<i32>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Vec<(&'static str, String)>,
}

impl Outgoing {
    /// A record without headers, for the partition that its key hashes to.
    pub fn keyed(topic: Topic, key: &str, value: Option<Vec<u8>>) -> Self {
        Self { topic, partition: None, key: Some(key.into()), value, headers: Vec::new() }
    }

    pub fn in_partition(self, partition: i32) -> Self {
        Self { partition: Some(partition), ..self }
    }
}

/// A transactional producer. After any error the outcome is unknown, and it must not be used again.
pub(super) trait Transactions {
    /// Fences earlier producers with the same transactional id, and ends what they left open.
    fn fence(&mut self) -> Result<(), Fault>;
    fn begin(&mut self) -> Result<(), Fault>;
    fn send(&mut self, records: &[Outgoing]) -> Result<(), Fault>;
    /// Fails if the group has since given the partitions to another member. A `serial` is stored with
    /// the offsets, and comes back in [`GroupOffset`].
    fn send_offsets(&mut self, positions: &[Position], serial: Option<u64>) -> Result<(), Fault>;
    fn commit(&mut self) -> Result<(), Fault>;
}

pub(super) trait IntakeLog: Transactions {
    fn poll(&mut self) -> Result<InputBatch, Fault>;
    /// Makes these the next records of their partitions again.
    fn rewind(&mut self, positions: &[Position]) -> Result<(), Fault>;
    /// Every region that any instance has announced by now.
    fn atlas(&mut self) -> Result<&Atlas, Fault>;
}

/// Records of events with their offsets, and the offset to read next.
pub(super) type Fetched = (Vec<(i64, Vec<u8>)>, i64);

/// One region's partitions.
pub(super) trait RegionLog: Transactions {
    /// The last committed value of each key, as the partition's leader has it.
    fn read_state(&mut self) -> Result<HashMap<String, Vec<u8>>, Fault>;
    fn committed_offset(&mut self) -> Result<Option<GroupOffset>, Fault>;
    /// The first offset that the events' partition still holds, and its end.
    fn event_offsets(&mut self) -> Result<(i64, i64), Fault>;
    fn seek(&mut self, offset: i64) -> Result<(), Fault>;
    /// Waits up to `wait` for events.
    fn poll(&mut self, wait: Duration) -> Result<Fetched, Fault>;
    /// Where the input topics end now.
    fn input_ends(&mut self) -> Result<Vec<Position>, Fault>;
    /// Whether intake, on whichever instances, has committed all before `ends`.
    fn intake_has_passed(&mut self, ends: &[Position]) -> Result<bool, Fault>;
}
