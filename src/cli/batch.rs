//! `uroad match`

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::Serialize;

use super::flags::{Timing, parse_time};
use super::rejections::Rejections;
use super::trips::{Files, Rejected, Totals};
use super::{network, output, progress};
use crate::market::Market;
use crate::matching::Funnel;
use crate::model::Timestamp;
use crate::text::parse_duration;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Match as of this time: trips that are past are rejected, and no driver leaves sooner
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    now: Option<Timestamp>,
    /// With --now, both hear of a match this long before the driver leaves [default: 0s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "now")]
    notice: Option<Duration>,
    #[command(flatten)]
    files: Files,
}

#[derive(Serialize)]
struct Summary {
    #[serde(flatten)]
    totals: Totals,
    unmatched: usize,
    rejected: usize,
    feasible_pairs: usize,
    largest_component: usize,
    deferred_riders: usize,
    /// No plan could have seated more riders.
    rider_bound: usize,
    pairs: Funnel,
    seconds: Seconds,
    stage_seconds: BTreeMap<&'static str, f64>,
}

/// Wall times that together cover the run up to the writing of results.
#[derive(Serialize)]
struct Seconds {
    network: f64,
    intake: f64,
    candidates: f64,
    assignment: f64,
}

pub(super) fn run(Arguments { now, notice, files }: &Arguments) -> Result<()> {
    let start = Instant::now();
    let flags = Timing { notice: *notice, ..Timing::default() };
    let defaults = Timing { notice: Some(Duration::ZERO), ..Timing::default() };
    let region = files.load_region(flags.keys(), defaults.keys())?;
    files.check(&region, &[])?;
    let network = network::open(&region.network, &region.network_options)?;
    let network_time = start.elapsed();

    // The market names an event by its index, so `sources` keeps the place of each that it is given.
    let (records, record_counts) = files.read(&region)?;
    let mut sources = Vec::with_capacity(record_counts.drivers + record_counts.riders);
    let mut rejected = Vec::new();
    let events = records.filter_map(|(source, record)| match record {
        Ok(input) => {
            sources.push(source);
            Some(input.event)
        }
        Err(rejection) => {
            rejected.push(Rejected { source, rejection });
            None
        }
    });
    let mut market = Market::new(network.clone(), region.rules.clone())?;
    market.reserve(record_counts.drivers, record_counts.riders);
    let reading_time = start.elapsed() - network_time;
    let batch = progress::during("matching", || market.match_all(events, *now));
    let total_time = start.elapsed();
    // Freeing a million trips one by one would only delay the end of the process.
    std::mem::forget(market);
    for (at, rejection) in batch.rejections {
        rejected.push(Rejected { source: sources[at], rejection });
    }

    let stats = batch.stats;
    let intake_time = reading_time + batch.snap_time + stats.times.index;
    let candidates_time = stats.times.pruning();
    let assignment_time = total_time.saturating_sub(network_time + intake_time + candidates_time);
    let summary = Summary {
        totals: Totals::of(&batch.assignments),
        unmatched: batch.unmatched.len(),
        rejected: rejected.len(),
        feasible_pairs: stats.feasible_pairs,
        largest_component: stats.largest_component,
        deferred_riders: batch.deferred_riders,
        rider_bound: stats.rider_bound,
        pairs: stats.funnel,
        seconds: Seconds {
            network: network_time.as_secs_f64(),
            intake: intake_time.as_secs_f64(),
            candidates: candidates_time.as_secs_f64(),
            assignment: assignment_time.as_secs_f64(),
        },
        stage_seconds: stats.times.named().map(|(stage, time)| (stage, time.as_secs_f64())).into(),
    };
    let replacements: Vec<_> = batch.replacements.iter().map(|&at| sources[at]).collect();
    let rejections = files.report(record_counts, rejected, &replacements)?;
    if batch.deferred_riders > 0 {
        tracing::warn!(
            "at max_candidate_pairs, {} less urgent riders waited for a further pass; each pass is exact, the whole may not be",
            batch.deferred_riders
        );
    }
    output::note(format_args!(
        "matched {} of {} riders with {} m of mean detour; {} records rejected",
        summary.totals.matched,
        summary.totals.matched + summary.unmatched,
        summary.totals.mean_detour_m,
        summary.rejected,
    ));
    files.write(&network, &region, &batch.assignments, &batch.unmatched, &summary)?;
    Rejections::check_some_used(&rejections)
}
