//! Finds required tags that the other side has only in another spelling, such as `Pets` and `pets`.
//!
//! Tags are compared exactly, so nobody who requires such a tag can be matched.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::near_misses::NearMissCount;
use super::schemas::InputKind;
use crate::model::{Event, Id, quoted};
use crate::text::folded;

/// Records choose the tags, so only this many of each side are kept in mind.
const MAX_TAGS: usize = 1024;

#[derive(Default)]
pub(crate) struct TagSpellings {
    drivers: Side,
    riders: Side,
}

/// The tags of all drivers, or of all riders.
#[derive(Default)]
struct Side {
    offered: HashSet<Id>,
    /// One spelling of each offered tag, by its letters in lower case.
    offered_by_letters: HashMap<String, Id>,
    required: BTreeMap<Id, Requirement>,
}

struct Requirement {
    letters: String,
    /// How many trips have required the tag and are not yet reported.
    trips: u64,
}

impl TagSpellings {
    /// Whether [`Self::note`] would find anything in the event.
    #[inline]
    pub fn concerns(event: &Event) -> bool {
        event
            .traveller()
            .is_some_and(|traveller| !traveller.tags.is_empty() || !traveller.requires.is_empty())
    }

    #[inline]
    pub fn note(&mut self, event: &Event) {
        let (side, traveller) = match event {
            Event::Offer(offer) => (&mut self.drivers, &offer.traveller),
            Event::Request(request) => (&mut self.riders, &request.traveller),
            _ => return,
        };
        for tag in &traveller.tags {
            side.note_offered(tag);
        }
        for tag in &traveller.requires {
            side.note_required(tag);
        }
    }

    /// The near misses among the requirements of one kind of trip, since the last call.
    pub fn take(&mut self, kind: InputKind) -> Vec<NearMissCount> {
        match kind {
            InputKind::Offer => self.drivers.take_near_misses(&self.riders, "rider"),
            InputKind::Request => self.riders.take_near_misses(&self.drivers, "driver"),
            InputKind::Decline | InputKind::RoadCondition => Vec::new(),
        }
    }

    /// After [`Self::take`], the tags that this kind of trip requires and the other has in no spelling.
    pub fn unmet(&self, kind: InputKind) -> Vec<&Id> {
        let (side, other) = match kind {
            InputKind::Offer => (&self.drivers, &self.riders),
            _ => (&self.riders, &self.drivers),
        };
        if other.offered.len() >= MAX_TAGS { Vec::new() } else { side.required.keys().collect() }
    }
}

impl Side {
    fn note_offered(&mut self, tag: &Id) {
        if self.offered.len() < MAX_TAGS && self.offered.insert(tag.clone()) {
            self.offered_by_letters.entry(folded(tag)).or_insert_with(|| tag.clone());
        }
    }

    fn note_required(&mut self, tag: &Id) {
        if let Some(requirement) = self.required.get_mut(tag) {
            requirement.trips += 1;
        } else if self.required.len() < MAX_TAGS {
            self.required.insert(tag.clone(), Requirement { letters: folded(tag), trips: 1 });
        }
    }

    /// A tag that the other side has in no spelling stays in mind, since one may yet come.
    fn take_near_misses(&mut self, other: &Self, other_name: &str) -> Vec<NearMissCount> {
        // Past the limit, the right spelling may have come and not been kept.
        if other.offered.len() >= MAX_TAGS {
            return Vec::new();
        }
        let mut near_misses = Vec::new();
        self.required.retain(|tag, requirement| {
            if other.offered.contains(tag) {
                return false;
            }
            let other_spelling = other.offered_by_letters.get(&requirement.letters);
            let Some(offered) = other_spelling.filter(|_| !requirement.letters.is_empty()) else { return true };
            let message = format!(
                "requires has {}, which no {other_name} has among their tags; did you mean {}? Tags must match exactly",
                quoted(tag),
                quoted(offered)
            );
            near_misses.push(NearMissCount { field: "requires", message, records: requirement.trips });
            false
        });
        near_misses
    }
}
