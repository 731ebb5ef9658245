//! `uroad simulate`

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use clap::ArgGroup;

use super::config::{Config, Matching};
use super::flags::{OneRegion, parse_time};
use super::generated_files::GeneratedFiles;
use super::usage::WrongUsage;
use super::{network, output, progress};
use crate::model::{MAX_SEATS, Millis, Timestamp};
use crate::roads::PlainNetwork;
use crate::simulate::{Commuters, DEFAULT_JUNCTIONS, Habits, city};
use crate::stream::{Control, Publisher};
use crate::text::parse_duration;
use crate::wire::{Format, Input, InputKind, RecordKind, TripRecord, write_spreadsheet};

const MAX_TRIPS: i64 = 20_000_000;

const DRIVERS_FILE: &str = "drivers.csv";
const RIDERS_FILE: &str = "riders.csv";
const NODES_FILE: &str = "city/nodes.csv";
const EDGES_FILE: &str = "city/edges.csv";

#[derive(clap::Args)]
#[command(group = ArgGroup::new("target").required(true).args(["out", "brokers"]))]
pub(super) struct Arguments {
    /// Write drivers.csv and riders.csv here and, for the generated city, the network as city/
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace files in that folder even if simulate did not write them
    #[arg(long, requires = "out")]
    force: bool,
    /// Publish to this Kafka cluster
    #[arg(long, value_name = "HOST:PORT")]
    brokers: Option<String>,
    /// The format of the records in Kafka [default: avro]
    #[arg(long, requires = "brokers")]
    format: Option<Format>,
    /// Go on publishing that many drivers and riders a minute, until stopped
    #[arg(long, requires = "brokers", conflicts_with = "start")]
    follow: bool,
    /// How many drivers
    #[arg(long, default_value_t = 1000, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(..=MAX_TRIPS))]
    drivers: u32,
    /// How many riders
    #[arg(long, default_value_t = 100, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(..=MAX_TRIPS))]
    riders: u32,
    /// The same seed and start give the same trips
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The earliest departure [default: in five minutes]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    start: Option<Timestamp>,
    /// Departures are spread over this long [default: 2h; 15m with --follow]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    span: Option<Duration>,
    /// A rider pays up to this many times the fare of the ride alone
    #[arg(long, default_value_t = 1.2, value_name = "FACTOR", value_parser = parse_factor)]
    price_limit: f64,
    /// A driver takes up to this many times as long as alone
    #[arg(long, default_value_t = 1.3, value_name = "FACTOR", value_parser = parse_factor)]
    arrival_limit: f64,
    /// Seats in each car
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=i64::from(MAX_SEATS)))]
    seats: u8,
    /// Start and end trips on junctions, and not anywhere along roads
    #[arg(long)]
    on_nodes: bool,
    /// The size of the generated city that --out writes
    #[arg(long, value_name = "COUNT", requires = "out", conflicts_with = "network", value_parser = clap::value_parser!(u32).range(100..=25_000_000))]
    junctions: Option<u32>,
    #[command(flatten)]
    region: OneRegion,
}

fn parse_factor(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(factor) if (0.0..=100.0).contains(&factor) => Ok(factor),
        _ => Err("it is not a number from 0 to 100"),
    }
}

#[derive(Clone, Copy)]
pub(super) struct TripCounts {
    pub drivers: usize,
    pub riders: usize,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (config, mut region) =
        arguments.region.load_or_generated(Matching::default(), Matching::default())?;
    let usual_span = if arguments.follow { Duration::from_secs(15 * 60) } else { Habits::default().span };
    let span = arguments.span.unwrap_or(usual_span);
    if span > region.rules.booking_horizon {
        bail!(WrongUsage("--span is longer than the booking horizon".into()));
    }
    let publisher = match &arguments.brokers {
        Some(brokers) => {
            Some(progress::during("connecting to Kafka", || connect(&config, brokers, arguments.format))?)
        }
        None => None,
    };
    let mut files = match &arguments.out {
        Some(folder) => Some(start_folder(arguments, folder, &mut region.network)?),
        None => None,
    };

    let network = network::open(&region.network, &region.network_options)?;
    let habits = Habits {
        span,
        price_limit: arguments.price_limit,
        arrival_limit: arguments.arrival_limit,
        seats: arguments.seats,
        on_nodes: arguments.on_nodes,
        tariff: region.rules.tariff(),
        traffic: region.rules.traffic.clone(),
        region: arguments.region.region.as_deref().map(Into::into),
        // In Kafka, a second run would otherwise replace the first one's trips.
        id_prefix: if publisher.is_some() {
            format!("{:x}-", Timestamp::now().millis())
        } else {
            String::new()
        },
    };
    let mut commuters = Commuters::new(&network, habits, arguments.seed);
    let counts = TripCounts { drivers: arguments.drivers as usize, riders: arguments.riders as usize };
    if arguments.follow
        && let Some(publisher) = &publisher
    {
        let control = Arc::default();
        super::signals::stop_on_signal(&control)?;
        return follow(&mut commuters, publisher, counts, &control);
    }

    let start = arguments.start.unwrap_or_else(|| minutes_from_now(5));
    let drivers = progress::during("generating drivers", || commuters.drivers(counts.drivers, start));
    let riders = progress::during("generating riders", || commuters.riders(counts.riders, start));
    ensure!(
        drivers.len() == counts.drivers && riders.len() == counts.riders,
        "hardly any trip is possible on this network"
    );
    if let Some(files) = &mut files {
        write_trips(files, DRIVERS_FILE, InputKind::Offer, &drivers)?;
        write_trips(files, RIDERS_FILE, InputKind::Request, &riders)?;
    }
    if let Some(publisher) = &publisher {
        progress::during("publishing drivers", || publisher.publish(&drivers))?;
        progress::during("publishing riders", || publisher.publish(&riders))?;
    }
    output::note(format_args!(
        "{} drivers and {} riders from {start} on {}",
        drivers.len(),
        riders.len(),
        region.network.display()
    ));
    Ok(())
}

/// Checks that no file of a person's would be lost. If `network` is the built-in city, this writes it, and
/// `network` becomes the place of its files.
fn start_folder(arguments: &Arguments, folder: &Path, network: &mut PathBuf) -> Result<GeneratedFiles> {
    let mut files = GeneratedFiles::in_folder(folder);
    let writes_city = network::is_generated(network);
    if !arguments.force {
        files.check_replaceable(&[DRIVERS_FILE, RIDERS_FILE])?;
        if writes_city {
            files.check_replaceable(&[NODES_FILE, EDGES_FILE])?;
        }
    }
    if writes_city {
        let junctions = arguments.junctions.map_or(DEFAULT_JUNCTIONS, |count| count as usize);
        write_city(&mut files, &progress::during("generating the city", || city(junctions, 1)))?;
        *network = folder.join("city");
    }
    Ok(files)
}

fn minutes_from_now(minutes: i64) -> Timestamp {
    Timestamp::now().floor(Millis::SECOND) + Millis::MINUTE * minutes
}

fn connect(config: &Config, brokers: &str, format: Option<Format>) -> Result<Publisher> {
    let mut kafka = config.kafka()?;
    kafka.brokers = brokers.to_owned();
    kafka.format = format.unwrap_or(kafka.format);
    Ok(Publisher::new(&kafka, config.registry()?.as_deref())?)
}

/// Publishes this many drivers and riders a minute, a few at a time, for trips a little way ahead.
pub(super) fn follow(
    commuters: &mut Commuters,
    publisher: &Publisher,
    per_minute: TripCounts,
    control: &Control,
) -> Result<()> {
    const STEP: Duration = Duration::from_millis(500);
    const STEPS_PER_MINUTE: usize = 120;
    let mut step = 0;
    while !control.is_stopping() {
        // Taking the difference of two running totals loses nothing to rounding.
        let due = |rate: usize| rate * (step + 1) / STEPS_PER_MINUTE - rate * step / STEPS_PER_MINUTE;
        let start = minutes_from_now(3);
        let mut trips = commuters.drivers(due(per_minute.drivers), start);
        trips.extend(commuters.riders(due(per_minute.riders), start));
        publisher.publish(&trips)?;
        control.rest(STEP);
        step += 1;
    }
    Ok(())
}

/// Leaves out the optional fields that generated trips do not have.
fn write_trips(files: &mut GeneratedFiles, name: &str, kind: InputKind, trips: &[Input]) -> Result<()> {
    let mut used = kind.field_names().required().to_vec();
    used.extend(["max_price_cents", "created_time", "seats"]);
    if trips.iter().any(|trip| trip.region.is_some()) {
        used.push("region");
    }
    let mut columns = RecordKind::Input(kind).columns();
    columns.retain(|name| used.contains(name));
    files.write(name, |out| write_spreadsheet(out, &columns, trips.iter().filter_map(TripRecord::new)))
}

fn write_city(files: &mut GeneratedFiles, city: &PlainNetwork) -> Result<()> {
    files.write(NODES_FILE, |out| {
        writeln!(out, "id,lat,lon")?;
        for (id, point) in city.nodes.iter().enumerate() {
            writeln!(out, "{id},{},{}", point.lat, point.lon)?;
        }
        Ok(())
    })?;
    files.write(EDGES_FILE, |out| {
        writeln!(out, "from,to,length_m,speed_kmh")?;
        for edge in &city.edges {
            let speed = edge.speed_kmh.map_or(String::new(), |kmh| kmh.to_string());
            writeln!(out, "{},{},{},{speed}", edge.from, edge.to, edge.length.meters())?;
        }
        Ok(())
    })
}
