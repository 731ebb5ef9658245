//! What a route costs.

use std::cmp::Ordering;
use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};

use crate::model::Distance;

/// Routes minimise `weight`, then `length`. Weight is decimetres under the distance model and
/// milliseconds at the usual speeds under the time model; [`Pace`](super::Pace) turns either into time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cost {
    /// In decimetres. It comes first in memory, so that the pair compares as one little-endian word.
    pub length: u32,
    pub weight: u32,
}

impl Cost {
    /// A route of this weight or more counts as none: 53,000 km, or six days.
    pub const MAX_WEIGHT: u32 = 1 << 29;
    pub const ZERO: Self = Self { length: 0, weight: 0 };
    /// Stands for no route. It is more than any route, yet three of it can be added without overflow.
    pub const FAR: Self = Self { length: 1 << 30, weight: 1 << 30 };

    pub fn is_reachable(self) -> bool {
        self.weight < Self::MAX_WEIGHT
    }

    pub fn distance(self) -> Distance {
        Distance::from_decimeters(self.length.into())
    }

    fn key(self) -> u64 {
        u64::from(self.weight) << 32 | u64::from(self.length)
    }
}

impl Ord for Cost {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Cost {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Add for Cost {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { length: self.length + other.length, weight: self.weight + other.weight }
    }
}

impl Sub for Cost {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { length: self.length - other.length, weight: self.weight - other.weight }
    }
}
