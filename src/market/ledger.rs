//! Entries by id, which can tell which of them have changed, and whose time has come.

use super::deadlines::{Deadlines, Entries, HasDeadline};
use crate::model::{Id, Timestamp};

pub(super) struct Ledger<E> {
    entries: Entries<E>,
    /// Each changed id with the position that its entry had then. None unless changes are being tracked.
    changed: Option<Entries<usize>>,
    /// None until they are first needed, which for the offers of a batch is never.
    deadlines: Option<Deadlines>,
}

impl<E> Default for Ledger<E> {
    fn default() -> Self {
        Self { entries: Entries::default(), changed: None, deadlines: None }
    }
}

impl<E> Ledger<E> {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn reserve(&mut self, additional: usize) {
        self.entries.reserve(additional);
    }

    pub fn get(&self, id: &Id) -> Option<&E> {
        self.entries.get(id)
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = (&Id, &E)> {
        self.entries.iter()
    }

    /// For changes to what is not stored, which therefore need no tracking.
    pub fn values_mut_untracked(&mut self) -> impl Iterator<Item = &mut E> {
        self.entries.values_mut()
    }

    /// The entry must exist.
    pub fn edit(&mut self, id: &Id) -> &mut E {
        let position = self.entries.get_index_of(id).expect("only a known trip is edited");
        self.note_change(id, position);
        &mut self.entries[position]
    }

    /// The id must be new.
    pub fn insert(&mut self, id: Id, entry: E) {
        self.note_change(&id, self.entries.len());
        let replaced = self.entries.insert(id, entry);
        assert!(replaced.is_none(), "a trip is added only once");
    }

    /// The entry must exist.
    pub fn remove(&mut self, id: &Id) -> E {
        let (position, _, entry) = self.entries.swap_remove_full(id).expect("only a known trip is removed");
        self.note_change(id, position);
        entry
    }

    /// The ids of the entries that pass `test`, sorted so that outcomes have one order.
    pub fn select(&self, test: impl Fn(&E) -> bool) -> Vec<Id> {
        first_ids(self.iter().filter(|(_, entry)| test(entry)).map(|(id, _)| id).collect(), usize::MAX)
    }

    /// Up to `most` ids, the lowest first, of the entries whose deadline is before `time` and that pass `test`.
    pub fn select_due(&mut self, time: Timestamp, most: usize, test: impl Fn(&E) -> bool) -> Vec<Id>
    where
        E: HasDeadline,
    {
        let entries = &self.entries;
        let deadlines = self.deadlines.get_or_insert_with(|| Deadlines::of(entries, time));
        let is_wanted = |id: &&Id| {
            let entry = &entries[*id];
            entry.deadline().is_some_and(|deadline| deadline < time) && test(entry)
        };
        first_ids(deadlines.advance(entries, time).iter().filter(is_wanted).collect(), most)
    }

    pub fn track_changes(&mut self) {
        self.changed = Some(Entries::default());
    }

    /// The ids that were added, edited or removed since the last call, each with its entry if it has one.
    pub fn take_changes(&mut self) -> impl Iterator<Item = (Id, Option<&E>)> {
        let entries = &self.entries;
        let changed = self.changed.iter_mut().flat_map(|changed| changed.drain(..));
        changed.map(|(id, position)| {
            // Only a removal moves entries, so the position nearly always spares a look-up in a large table.
            let in_place = entries.get_index(position).filter(|&(there, _)| *there == id);
            let entry = in_place.map(|(_, entry)| entry).or_else(|| entries.get(&id));
            (id, entry)
        })
    }

    fn note_change(&mut self, id: &Id, position: usize) {
        if let Some(changed) = &mut self.changed {
            changed.insert(id.clone(), position);
        }
        if let Some(deadlines) = &mut self.deadlines {
            deadlines.note_edit(id);
        }
    }
}

fn first_ids(mut ids: Vec<&Id>, most: usize) -> Vec<Id> {
    if ids.len() > most {
        ids.select_nth_unstable(most);
        ids.truncate(most);
    }
    ids.sort_unstable();
    ids.into_iter().cloned().collect()
}
