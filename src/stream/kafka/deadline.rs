//! Gives up on a call into librdkafka that outlives its own timeout.
//!
//! Sending offsets can wait for ever after the group's coordinator has died. Such a call cannot be stopped, so
//! it is made on a thread that can be left behind. The worker then starts again with a new producer, which
//! fences the old one.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::stream::log::Fault;

pub(super) fn within<T: Send + 'static>(
    limit: Duration,
    call: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Fault> {
    let (reply, answer) = mpsc::channel();
    thread::Builder::new()
        .spawn(move || _ = reply.send(call()))
        .map_err(|error| Fault::Retriable(format!("no thread can be started: {error}")))?;
    answer
        .recv_timeout(limit)
        .map_err(|_| Fault::Retriable("a call to Kafka has not returned in time".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_call_that_hangs_is_left_behind_as_a_retriable_fault() {
        assert!(matches!(within(Duration::from_secs(60), || 7), Ok(7)));
        let (_never_sent, hang) = mpsc::channel::<()>();
        assert!(matches!(within(Duration::from_millis(10), move || hang.recv()), Err(Fault::Retriable(_))));
    }
}
