//! `uroad demo`

use std::io::Write;
use std::net::TcpListener;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::Result;

use super::config::Config;
use super::flags::{OneRegion, ServiceRules, Timing};
use super::{http, network, output, signals, simulate};
use crate::model::{Assignment, Millis, Timestamp};
use crate::observe::{Board, RegionReport};
use crate::simulate::{Commuters, Habits};
use crate::stream::{Control, EmbeddedBroker, Publisher, Regions, Service};
use crate::text::parse_duration;

const DRIVERS_AT_START: usize = 12_000;
const RIDERS_AT_START: usize = 150;
const PER_MINUTE: simulate::TripCounts = simulate::TripCounts { drivers: 3000, riders: 900 };
const MATCHES_SHOWN: usize = 3;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Stop this long after the first window [default: run until Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,
    /// Where the status page and the metrics are served [default: 127.0.0.1:9464, or any free port]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    #[command(flatten)]
    region: OneRegion,
    #[command(flatten)]
    rules: ServiceRules,
}

pub(super) fn run(Arguments { duration, listen, region, rules }: Arguments) -> Result<()> {
    let defaults = Timing { window: Some(Duration::from_secs(2)), ..Timing::default() };
    let (mut config, region) = region.load_or_generated(rules.keys(), defaults.keys())?;
    let listener = bind(&mut config, listen)?;
    let network = network::open(&region.network, &region.network_options)?;
    tracing::info!("{}: {network:?}", region.network.display());

    let mut kafka = config.kafka()?;
    let _broker = EmbeddedBroker::start(&mut kafka, std::slice::from_ref(&region.region))?;
    let publisher = Publisher::new(&kafka, None)?;
    let board = Arc::new(Board::new(config.atlas(), true, config.max_searches_per_second));
    let control = Arc::<Control>::default();
    let address = http::serve(listener, &board, &kafka.topics)?;
    signals::stop_on_signal(&control)?;
    output::note(format_args!("\nWatch the map at http://{address}/ and stop with Ctrl-C.\n"));

    let habits = Habits {
        span: Duration::from_secs(3600),
        tariff: region.rules.tariff(),
        traffic: region.rules.traffic.clone(),
        region: Some(region.region.name.clone()),
        ..Habits::default()
    };
    let mut commuters = Commuters::new(&network, habits, 1);
    let start = Timestamp::now().floor(Millis::SECOND) + Millis::MINUTE * 3;
    publisher.publish(&commuters.drivers(DRIVERS_AT_START, start))?;
    publisher.publish(&commuters.riders(RIDERS_AT_START, start))?;

    let shared_network = network.clone();
    let stopper = control.clone();
    let (window_closed, first_window) = mpsc::sync_channel(1);
    let service = Service {
        kafka,
        regions: Regions::new(vec![region], Arc::new(move |_| Ok(shared_network.clone()))),
        registry: None,
        board,
        control: control.clone(),
        read_again: None,
        on_report: Box::new(move |report| {
            if report.window.is_some() {
                _ = window_closed.try_send(());
            }
            if std::io::stdout().write_all(describe(report).as_bytes()).is_err() {
                stopper.stop();
            }
        }),
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            if let Err(error) = simulate::follow(&mut commuters, &publisher, PER_MINUTE, &control) {
                control.fail(error.to_string());
            }
        });
        let control = &control;
        scope.spawn(move || {
            // The time runs from the first window, so that even a short demo shows one.
            if let Some(duration) = duration
                && first_window.recv().is_ok()
            {
                control.rest(duration);
                control.stop();
            }
        });
        service.run().map_err(anyhow::Error::msg)
    })
}

/// Without `--listen`, any free port will do if the configured one is taken.
fn bind(config: &mut Config, listen: Option<String>) -> Result<TcpListener> {
    if let Some(listen) = listen {
        config.listen = listen;
        return http::bind(config.address()?);
    }
    http::bind(config.address()?).or_else(|_| http::bind(([127, 0, 0, 1], 0).into()))
}

/// A window's matches and stage times; nothing for a report between windows.
fn describe(report: &RegionReport) -> String {
    let Some(window) = &report.window else { return String::new() };
    let mut stages = window.stats.times.named().to_vec();
    if let Some(time) = report.commit_time {
        stages.push(("commit", time));
    }
    let stages: Vec<_> =
        stages.iter().map(|(stage, time)| format!("{stage} {:.1}", time.as_secs_f64() * 1e3)).collect();
    let pairs = window.stats.funnel.named().map(|(stage, pairs)| format!("{stage} {pairs}"));
    let mut lines = vec![
        format!(
            "window {} UTC: matched {} of {} riders, among {} drivers",
            clock(window.closed_at),
            report.new_matches().count(),
            window.riders,
            window.drivers
        ),
        format!("  pairs  {}", pairs.join(" > ")),
        format!("  ms     {}", stages.join(", ")),
    ];
    lines.extend(report.new_matches().take(MATCHES_SHOWN).map(describe_match));
    lines.join("\n") + "\n\n"
}

fn describe_match(assignment: &Assignment) -> String {
    let Assignment { request_id, offer_id, pickup, ride, detour, price, .. } = assignment;
    format!(
        "  {request_id} rides with {offer_id} at {}: {:.1} km, {:.0} m of detour, {} cents",
        clock(pickup.time),
        ride.meters() / 1e3,
        detour.meters(),
        price.0
    )
}

/// The hours, minutes and seconds of an RFC 3339 time.
fn clock(time: Timestamp) -> String {
    time.to_string()[11..19].to_owned()
}
