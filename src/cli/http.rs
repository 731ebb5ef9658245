//! The HTTP server of `serve` and `demo`.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::observe::{self, Board};
use crate::stream::Topics;

pub(super) fn bind(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; choose another with --listen"))
}

/// Serves the routes on a thread of their own, for as long as the process lives.
pub(super) fn serve(listener: TcpListener, board: &Arc<Board>, topics: &Topics) -> Result<SocketAddr> {
    let metrics = observe::install_recorder(topics.inputs())?;
    let address = listener.local_addr()?;
    let routes = observe::router(board.clone(), metrics.clone());
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(2).build()?;
    listener.set_nonblocking(true)?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    // Histograms keep every sample until they are tidied, whether or not anyone scrapes them.
    runtime.spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(5)).await;
            metrics.run_upkeep();
        }
    });
    thread::spawn(move || runtime.block_on(async { axum::serve(listener, routes).await }));
    Ok(address)
}
