//! What signals do to a running command.

use std::sync::Arc;
use std::thread;

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

use crate::stream::Control;

/// SIGTERM or Ctrl-C stops the service cleanly. A second ends the process at once.
pub(super) fn stop_on_signal(control: &Arc<Control>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut terminate = runtime.block_on(async { signal(SignalKind::terminate()) })?;
    let mut interrupt = runtime.block_on(async { signal(SignalKind::interrupt()) })?;
    let mut wait_for_either = move || {
        runtime.block_on(async {
            tokio::select! { _ = terminate.recv() => (), _ = interrupt.recv() => () }
        });
    };
    let control = control.clone();
    thread::spawn(move || {
        wait_for_either();
        control.stop();
        wait_for_either();
        std::process::exit(1);
    });
    Ok(())
}

pub(super) fn reload_on_hangup(control: &Arc<Control>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let mut hangup = runtime.block_on(async { signal(SignalKind::hangup()) })?;
    let control = control.clone();
    thread::spawn(move || {
        while runtime.block_on(hangup.recv()).is_some() {
            control.request_reload();
        }
    });
    Ok(())
}
