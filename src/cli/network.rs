//! Opens networks, with a progress bar while an index is built.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use indicatif::{ProgressBar, ProgressStyle};

use crate::roads::{Network, NetworkError, NetworkOptions};
use crate::simulate::{DEFAULT_JUNCTIONS, city};
use crate::sync::lock;

/// The name of the built-in city, unless a file has that name.
pub(super) const GENERATED: &str = "generated";

pub(super) fn is_generated(path: &Path) -> bool {
    path == Path::new(GENERATED) && !path.exists()
}

pub(crate) fn open(path: &Path, options: &NetworkOptions) -> Result<Arc<Network>, NetworkError> {
    if is_generated(path) {
        let network = Network::from_plain(city(DEFAULT_JUNCTIONS, 1), options);
        return network.map(Arc::new).map_err(|cause| NetworkError { path: path.to_owned(), cause });
    }
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {elapsed}")
        .unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::no_length().with_style(style);
    let network = Network::open_with_progress(path, options, &|stage, done, all| {
        bar.set_message(stage);
        bar.set_length(all as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    network.map(Arc::new)
}

/// The networks in use. Regions with the same one share it, and it is freed with the last of them.
#[derive(Default)]
pub(super) struct Networks(Mutex<Vec<(PathBuf, NetworkOptions, Loaded)>>);

type Loaded = Arc<Mutex<Weak<Network>>>;

impl Networks {
    pub fn open(&self, path: &Path, options: &NetworkOptions) -> Result<Arc<Network>, NetworkError> {
        let mut all = lock(&self.0);
        let at =
            all.iter().position(|(held, with, _)| held == path && with == options).unwrap_or_else(|| {
                all.push((path.to_owned(), options.clone(), Arc::default()));
                all.len() - 1
            });
        let place = all[at].2.clone();
        drop(all);
        // Only those who want this network wait while it is built.
        let mut held = lock(&place);
        let network = held.upgrade().map_or_else(|| open(path, options), Ok)?;
        *held = Arc::downgrade(&network);
        Ok(network)
    }
}
