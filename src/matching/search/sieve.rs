//! A list that filters without branching.
//!
//! Which drivers a stage keeps cannot be predicted. So each is written down either way, and only the
//! count tells whether the next one overwrites it.

use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

/// Its memory is used again and again, and never cleared.
pub(super) struct Sieve<T> {
    items: Vec<T>,
    kept: usize,
}

/// A sieve that is being filled. The count is a copy, which can stay in a register until it is dropped.
pub(super) struct Filling<'s, T> {
    items: &'s mut [T],
    kept: usize,
    total: &'s mut usize,
}

impl<T> Default for Sieve<T> {
    fn default() -> Self {
        Self { items: Vec::new(), kept: 0 }
    }
}

impl<T: Zeroable> Sieve<T> {
    /// Empties it, to be offered up to `most` items.
    #[inline(always)]
    pub fn refill(&mut self, most: usize) -> Filling<'_, T> {
        if self.items.len() < most {
            self.items = bytemuck::zeroed_vec(most.next_power_of_two());
        }
        Filling { items: &mut self.items, kept: 0, total: &mut self.kept }
    }
}

impl<T> Deref for Sieve<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.kept]
    }
}

impl<T> DerefMut for Sieve<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.kept]
    }
}

impl<T> Filling<'_, T> {
    #[inline(always)]
    pub fn keep_if(&mut self, is_kept: bool, item: T) {
        self.items[self.kept] = item;
        self.kept += usize::from(is_kept);
    }
}

impl Filling<'_, u32> {
    /// Offers the sixteen numbers from `first`, and keeps those whose bit is set.
    #[inline(always)]
    pub fn keep_bits(&mut self, bits: u16, first: u32) {
        for (byte, first) in bits.to_le_bytes().into_iter().zip([first, first + 8]) {
            self.items[self.kept..][..8].copy_from_slice(&SET_BITS[usize::from(byte)].map(|bit| first + bit));
            self.kept += byte.count_ones() as usize;
        }
    }
}

impl<T> Drop for Filling<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.total = self.kept;
    }
}

/// For each byte, the numbers of its set bits.
static SET_BITS: [[u32; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut rest, mut count) = (byte, 0);
        while rest != 0 {
            table[byte][count] = usize::trailing_zeros(rest);
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};
