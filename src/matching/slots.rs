//! A table whose rows keep their numbers, and the types of those numbers.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use bytemuck::Zeroable;

use super::Car;

/// A car never changes, so the pool shares it with every copy and selection.
pub(super) type Cars = Slots<CarSlot, Arc<Car>>;

/// The number of a row in [`Slots`]. Each table has its own type of slot, so that none is used in another.
pub(super) trait Slot: Copy {
    fn from_index(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Where a waiting car is in the pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Zeroable)]
pub(crate) struct CarSlot(u32);

impl Slot for CarSlot {
    #[inline(always)]
    fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a waiting rider is in the pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RiderSlot(u32);

impl Slot for RiderSlot {
    #[inline(always)]
    fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// A removed row's slot is used again only once it is released. An index over the rows may therefore go on
/// holding the slot until the index is next rebuilt.
pub(super) struct Slots<S, T> {
    rows: Vec<Option<T>>,
    /// Tells the same as `rows[index].is_some()`, in far fewer cache lines.
    filled: Vec<bool>,
    released: Vec<S>,
    len: usize,
}

impl<S, T> Default for Slots<S, T> {
    fn default() -> Self {
        Self { rows: Vec::new(), filled: Vec::new(), released: Vec::new(), len: 0 }
    }
}

impl<S: Slot, T> Slots<S, T> {
    pub fn len(&self) -> usize {
        self.len
    }

    /// One more than the highest index of a slot.
    pub fn span(&self) -> usize {
        self.rows.len()
    }

    pub fn reserve(&mut self, additional: usize) {
        self.rows.reserve(additional.saturating_sub(self.released.len()));
    }

    pub fn insert(&mut self, row: T) -> S {
        let slot = self.released.pop().unwrap_or_else(|| self.grow());
        self.rows[slot.index()] = Some(row);
        self.filled[slot.index()] = true;
        self.len += 1;
        slot
    }

    /// Adds an empty slot at the end.
    fn grow(&mut self) -> S {
        self.rows.push(None);
        self.filled.push(false);
        S::from_index(self.rows.len() - 1)
    }

    /// Empties a slot, which stays out of use until it is released.
    pub fn remove(&mut self, slot: S) {
        if self.rows[slot.index()].take().is_some() {
            self.len -= 1;
        }
        self.filled[slot.index()] = false;
    }

    /// Lets an empty slot be used again.
    pub fn release(&mut self, slot: S) {
        self.released.push(slot);
    }

    #[inline(always)]
    pub fn contains(&self, slot: S) -> bool {
        self.filled[slot.index()]
    }

    pub fn iter(&self) -> impl Iterator<Item = (S, &T)> {
        let rows = self.rows.iter().enumerate();
        rows.filter_map(|(index, row)| Some((S::from_index(index), row.as_ref()?)))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (S, &mut T)> {
        let rows = self.rows.iter_mut().enumerate();
        rows.filter_map(|(index, row)| Some((S::from_index(index), row.as_mut()?)))
    }
}

impl<S: Slot, T> Index<S> for Slots<S, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: S) -> &T {
        self.rows[slot.index()].as_ref().expect("the slot is filled")
    }
}

impl<S: Slot, T> IndexMut<S> for Slots<S, T> {
    fn index_mut(&mut self, slot: S) -> &mut T {
        self.rows[slot.index()].as_mut().expect("the slot is filled")
    }
}
