//! Locks that outlast a panic.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// For data that is sound after every single change, so that another thread's panic does it no harm.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
