//! The experiments of the Uroad paper: its pruning stages by plain Dijkstra beside the tuned path, and
//! random choice beside Kuhn-Munkres with and without the split. The product uses none of this.

mod baseline;
mod choice;
mod settings;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use baseline::{Baseline, Pruning};
use clap::Parser;
use serde_json::{Value as Json, json};
use settings::{Setting, Trips};

use crate::market::Rules;
use crate::matching::{Pool, Stats, Terms, Urgency};
use crate::model::{Id, Timestamp};
use crate::roads::{Network, NetworkOptions};

/// The tuned path is timed by the median of this many runs.
const RUNS: usize = 5;

/// Prints one line of JSON for each experiment.
#[derive(Parser)]
struct Arguments {
    /// Any network that `uroad match` takes
    #[arg(long, default_value = "generated")]
    network: PathBuf,
    /// How many riders the Dijkstra baselines run for; their times are scaled up to all riders
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..))]
    sample: u16,
    /// Run only the paper's full size, and none of its sweeps
    #[arg(long)]
    full_size: bool,
}

/// The program behind `scripts/experiments`.
pub fn run() -> Result<()> {
    let arguments = Arguments::parse();
    let network = crate::cli::open_network(&arguments.network, &NetworkOptions::default())?;
    let settings = if arguments.full_size { vec![Setting::FULL_SIZE] } else { Setting::sweeps() };
    for setting in settings {
        println!("{}", experiment(&network, setting, arguments.sample.into())?);
    }
    Ok(())
}

fn experiment(network: &Arc<Network>, setting: Setting, sample_size: usize) -> Result<Json> {
    let terms = Rules::default().terms(network.pace(1.0), Timestamp::MIN);
    let trips = setting.trips(network)?;
    let mut runs: Vec<_> = (0..RUNS).map(|_| tuned_run(network, &trips, &terms)).collect();
    runs.sort_by_key(|(stats, _)| stats.times.pruning());
    let (stats, pool) = runs.swap_remove(RUNS / 2);
    let pairs = pool.pairs();

    let sample = &trips.riders[..sample_size.min(trips.riders.len())];
    let is_sampled = |id: &Id| sample.iter().any(|rider| rider.request.id == *id);
    let expected_pairs = pairs.iter().filter(|(request_id, ..)| is_sampled(request_id)).count();
    let scale_to_all_riders = trips.riders.len() as f64 / sample.len() as f64;
    let mut search_seconds = json!({"tuned": stats.times.pruning().as_secs_f64()});
    for pruning in Pruning::ALL {
        let baseline = Baseline::new(network, &trips.cars, &terms, pruning);
        let start = Instant::now();
        let found_pairs = baseline.count_pairs(sample);
        search_seconds[pruning.name()] = json!(start.elapsed().as_secs_f64() * scale_to_all_riders);
        ensure!(
            found_pairs == expected_pairs,
            "the baseline {} finds other pairs than the tuned path",
            pruning.name()
        );
    }
    Ok(json!({
        "setting": setting,
        "sample": sample.len(),
        "search_seconds": search_seconds,
        "pairs": stats.funnel,
        "stage_seconds": {
            "departure_time": stats.times.departure_time.as_secs_f64(),
            "straight_line": stats.times.straight_line.as_secs_f64(),
            "road": stats.times.road.as_secs_f64(),
            "split": stats.times.split.as_secs_f64(),
            "km": stats.times.km.as_secs_f64(),
        },
        "largest_component": stats.largest_component,
        "choice": choice::compare(&pairs),
    }))
}

/// Plans one window on a new pool.
fn tuned_run(network: &Arc<Network>, trips: &Trips, terms: &Terms) -> (Stats, Pool) {
    let mut pool = Pool::new(network.clone());
    for car in &trips.cars {
        pool.add_car(Arc::new(car.clone()));
    }
    for rider in &trips.riders {
        pool.add_rider(rider.clone());
    }
    let mut stats = Stats::default();
    let urgency = Urgency { publish_until: None, next_earliest_departure: Timestamp::MIN };
    pool.plan(terms, urgency, usize::MAX, &mut stats);
    (stats, pool)
}
