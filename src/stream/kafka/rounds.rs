//! Paces a large transaction, so that no partition has two requests ready at once.
//!
//! librdkafka keeps one request in flight for a partition, and spins on a whole core while another is ready.

use foldhash::HashMap;

use crate::stream::log::Outgoing;

/// A batch within these limits fits one request by librdkafka's defaults.
const BATCH_RECORDS: usize = 10_000;
const BATCH_BYTES: usize = 900_000;
/// About what a record takes in a request besides its key and value.
const RECORD_OVERHEAD_BYTES: usize = 32;

/// The latest batch of one partition.
#[derive(Default)]
struct Batch {
    round: usize,
    records: usize,
    bytes: usize,
}

impl Batch {
    /// Returns the record's round. A record that is larger than a batch goes alone.
    fn add(&mut self, record: &Outgoing) -> usize {
        let length = |part: &Option<Vec<u8>>| part.as_ref().map_or(0, Vec::len);
        let bytes = length(&record.key) + length(&record.value) + RECORD_OVERHEAD_BYTES;
        let is_full = self.records == BATCH_RECORDS || self.bytes + bytes > BATCH_BYTES;
        if is_full && self.records > 0 {
            *self = Self { round: self.round + 1, records: 0, bytes: 0 };
        }
        self.records += 1;
        self.bytes += bytes;
        self.round
    }
}

/// Each round has one batch for each partition, and is to be sent once the last has been taken. Records that name
/// no partition spread over several, and all go in the first. Within a partition, records keep their order.
pub(super) fn rounds(records: &[Outgoing]) -> Vec<Vec<&Outgoing>> {
    let mut batches: HashMap<_, Batch> = HashMap::default();
    let mut rounds = Vec::new();
    for record in records {
        let round = match record.partition {
            Some(partition) => batches.entry((record.topic, partition)).or_default().add(record),
            None => 0,
        };
        if round == rounds.len() {
            rounds.push(Vec::new());
        }
        rounds[round].push(record);
    }
    rounds
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stream::log::Topic;

    /// The positions of each round's records, which are given by their partition and size.
    fn positions(records: &[(Option<i32>, usize)]) -> Vec<Vec<usize>> {
        let record = |(position, &(partition, size)): (usize, &(Option<i32>, usize))| Outgoing {
            partition,
            ..Outgoing::keyed(Topic::RegionState, &position.to_string(), Some(vec![0; size]))
        };
        let records: Vec<_> = records.iter().enumerate().map(record).collect();
        let position =
            |record: &&Outgoing| str::from_utf8(record.key.as_ref().unwrap()).unwrap().parse().unwrap();
        rounds(&records).iter().map(|round| round.iter().map(position).collect()).collect()
    }

    #[test]
    fn a_batch_ends_at_either_limit() {
        let many = positions(&vec![(Some(0), 1); BATCH_RECORDS + 1]);
        assert_eq!(many, [(0..BATCH_RECORDS).collect(), vec![BATCH_RECORDS]]);
        let sizes = [2 * BATCH_BYTES, 400_000, 400_000, 400_000, 1];
        assert_eq!(positions(&sizes.map(|size| (Some(0), size))), [vec![0], vec![1, 2], vec![3, 4]]);
    }

    #[test]
    fn partitions_do_not_wait_for_each_other() {
        let partitions = [Some(0), Some(0), Some(1), Some(1), None, None];
        assert_eq!(
            positions(&partitions.map(|partition| (partition, 600_000))),
            [vec![0, 2, 4, 5], vec![1, 3]]
        );
    }
}
