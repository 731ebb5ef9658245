//! The files that `match` and `replay` read and write.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use rayon::prelude::*;
use serde::Serialize;

use super::config::Matching;
use super::flags::{Fares, OneRegion, Reading, Sharing, Traffic};
use super::output::{self, Format};
use super::overwrite::{self, OutputFlag};
use super::plausibility::{self, TripFile};
use super::progress;
use super::rejections::{Rejections, print_replacements};
use super::usage::WrongUsage;
use crate::model::{Assignment, Distance, Point, Rejection, RejectionCode, UnmatchedRider, quoted};
use crate::roads::{Network, Tracer};
use crate::stream::RegionSettings;
use crate::text::is_standard_input;
use crate::wire::{
    AssignmentRecord, FileRecord, Input, InputKind, OutputKind, RecordPosition, UnmatchedRecord,
    encode_polyline, feature, feature_collection, read_trips, walk_features,
};

#[derive(Args, Debug)]
pub(super) struct Files {
    /// Drivers' offers: CSV, JSON Lines or an Avro container, packed or not; - is standard input
    #[arg(long, value_name = "FILE")]
    drivers: PathBuf,
    /// Riders' requests, in any of the same formats
    #[arg(long, value_name = "FILE")]
    riders: PathBuf,
    #[command(flatten)]
    region: OneRegion,
    #[command(flatten)]
    traffic: Traffic,
    /// The format of the assignments on standard output
    #[arg(long, default_value = "json")]
    format: Format,
    /// Write the riders without a ride, and why: as CSV if FILE ends in .csv, else as JSON Lines
    #[arg(long, value_name = "FILE")]
    unmatched: Option<PathBuf>,
    /// Write the totals as JSON
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
    /// Write each assignment's route, and its rider's walks, as GeoJSON
    #[arg(long, value_name = "FILE")]
    geojson: Option<PathBuf>,
    /// Add each car's route to its assignments, as an encoded polyline
    #[arg(long)]
    polyline: bool,
    /// Write times in the zone of --timezone, each with its offset [default: in UTC]
    #[arg(long)]
    local_times: bool,
    #[command(flatten)]
    fares: Fares,
    #[command(flatten)]
    sharing: Sharing,
    #[command(flatten)]
    reading: Reading,
}

/// Which of the two files a record is in, and where.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Source {
    kind: InputKind,
    position: RecordPosition,
}

/// A record's place, and its trip or why it has none.
pub(super) type TripRow = (Source, Result<Input, Rejection>);

/// How many records each file has, usable or not.
#[derive(Clone, Copy)]
pub(super) struct RecordCounts {
    pub drivers: usize,
    pub riders: usize,
}

pub(super) struct Rejected {
    pub source: Source,
    pub rejection: Rejection,
}

/// What the summaries of `match` and `replay` share.
#[derive(Serialize)]
pub(super) struct Totals {
    pub matched: usize,
    total_detour_m: f64,
    pub mean_detour_m: f64,
    /// What the riders would have driven alone, less the detours.
    pub vehicle_km_saved: f64,
}

impl Totals {
    pub fn of(assignments: &[Assignment]) -> Self {
        let matched = assignments.len();
        let detour_m = assignments.iter().map(|assignment| assignment.detour).sum::<Distance>().meters();
        let ride_m = assignments.iter().map(|assignment| assignment.ride).sum::<Distance>().meters();
        Self {
            matched,
            total_detour_m: detour_m,
            mean_detour_m: (detour_m / matched.max(1) as f64 * 10.0).round() / 10.0,
            vehicle_km_saved: (ride_m - detour_m).round() / 1000.0,
        }
    }
}

impl Files {
    /// `flags` are the keys that the command's own flags set, and `defaults` its own defaults.
    pub fn load_region(&self, flags: Matching, defaults: Matching) -> Result<RegionSettings> {
        let flags = flags
            .or(self.traffic.keys())
            .or(self.fares.keys())
            .or(self.sharing.keys())
            .or(self.reading.keys());
        let (_, region) = self.region.load(flags, defaults)?;
        Ok(region)
    }

    fn path(&self, kind: InputKind) -> &Path {
        if kind == InputKind::Offer { &self.drivers } else { &self.riders }
    }

    /// Fails at once for what would otherwise fail after an index was built. `own_outputs` are the files that
    /// the command writes besides those of these flags.
    pub fn check(&self, region: &RegionSettings, own_outputs: &[OutputFlag]) -> Result<()> {
        if is_standard_input(&self.drivers) && is_standard_input(&self.riders) {
            bail!(WrongUsage("only one of --drivers and --riders can be standard input".into()));
        }
        if self.local_times && region.timezone.is_none() {
            bail!(WrongUsage("--local-times needs --timezone, such as Europe/Lisbon".into()));
        }
        for path in [&self.drivers, &self.riders] {
            if !is_standard_input(path) {
                path.metadata().with_context(|| path.display().to_string())?;
            }
        }
        let outputs = [
            ("--unmatched", self.unmatched.as_deref()),
            ("--summary", self.summary.as_deref()),
            ("--geojson", self.geojson.as_deref()),
            self.reading.rejected_flag(),
        ];
        let inputs = self.region.input_files(region, &[&self.drivers, &self.riders]);
        overwrite::check(&inputs, &[&outputs, own_outputs].concat())
    }

    /// The drivers' records, then the riders'.
    pub fn read(&self, region: &RegionSettings) -> Result<(impl Iterator<Item = TripRow>, RecordCounts)> {
        let style = self.reading.style_in(region);
        let read = |kind| read_trips(self.path(kind), kind, &style).map_err(anyhow::Error::msg);
        let read_both = || rayon::join(|| read(InputKind::Offer), || read(InputKind::Request));
        let (drivers, riders) = progress::during("reading the trips", read_both);
        let drivers = drivers?;
        let riders = riders?;
        style.aliases.check_all_found().map_err(anyhow::Error::msg)?;
        plausibility::warn(
            &TripFile { path: &self.drivers, records: &drivers },
            &TripFile { path: &self.riders, records: &riders },
            region.rules.tariff(),
        );

        let counts = RecordCounts { drivers: drivers.len(), riders: riders.len() };
        let drivers = drivers.into_iter().map(|record| self.admit(InputKind::Offer, record));
        let riders = riders.into_iter().map(|record| self.admit(InputKind::Request, record));
        Ok((drivers.chain(riders), counts))
    }

    #[inline]
    fn admit(&self, kind: InputKind, record: FileRecord<Input>) -> TripRow {
        let source = Source { kind, position: record.position };
        (source, record.content.and_then(|input| self.refuse_other_regions(input)))
    }

    /// With `--region`, a trip that names another is refused.
    #[inline]
    fn refuse_other_regions(&self, input: Input) -> Result<Input, Rejection> {
        if let Some(chosen) = self.region.region.as_deref()
            && let Some(own) = input.region.as_deref()
            && own != chosen
        {
            let message = format!("region is {}, and --region is {chosen}", quoted(own));
            return Err(RejectionCode::UnknownRegion.because(message));
        }
        Ok(input)
    }

    /// Tells of the records that were refused, and of those that replaced an earlier one. Once the results are
    /// written, the caller passes what this returns to [`Rejections::check_some_used`].
    pub fn report(
        &self,
        counts: RecordCounts,
        rejected: Vec<Rejected>,
        replacements: &[Source],
    ) -> Result<[Rejections; 2]> {
        let mut of_drivers = Vec::new();
        let mut of_riders = Vec::new();
        for Rejected { source, rejection } in rejected {
            let of_its_file = if source.kind == InputKind::Offer { &mut of_drivers } else { &mut of_riders };
            of_its_file.push((source.position, rejection));
        }
        let rejections = [
            Rejections::new(&self.drivers, counts.drivers, of_drivers),
            Rejections::new(&self.riders, counts.riders, of_riders),
        ];
        Rejections::report(&rejections, self.reading.rejected.as_deref())?;

        for kind in [InputKind::Offer, InputKind::Request] {
            let in_file = replacements.iter().filter(|source| source.kind == kind);
            let positions: Vec<_> = in_file.map(|source| source.position).collect();
            print_replacements(self.path(kind), &positions);
        }
        Ok(rejections)
    }

    /// Writes all results. Standard output comes last, since its reader may leave early.
    pub fn write(
        &self,
        network: &Network,
        region: &RegionSettings,
        assignments: &[Assignment],
        unmatched: &[UnmatchedRider],
        summary: &impl Serialize,
    ) -> Result<()> {
        let labels = region.labels();
        let zone = region.timezone.as_ref().filter(|_| self.local_times);
        let record = |assignment, polyline| AssignmentRecord::new(assignment, labels, polyline).in_zone(zone);
        let with_polyline = self.polyline || region.polyline;
        let routes = if with_polyline || self.geojson.is_some() {
            progress::during("drawing the routes", || trace_routes(network, assignments))
        } else {
            vec![None; assignments.len()]
        };

        if let Some(path) = &self.geojson {
            let mut features = Vec::new();
            for (assignment, route) in assignments.iter().zip(&routes) {
                if let Some(route) = route {
                    features.push(feature(route, &record(assignment, None)));
                }
                features.extend(walk_features(network, assignment));
            }
            output::json_to_file(path, &feature_collection(features, network.attribution()))?;
        }
        if let Some(path) = &self.unmatched {
            let records = unmatched.iter().map(|rider| UnmatchedRecord::new(rider, labels));
            let format = Format::of_file(path);
            output::to_file(path, |out| format.write(out, OutputKind::UnmatchedRider, records))?;
        }
        if let Some(path) = &self.summary {
            output::json_to_file(path, summary)?;
        }
        let records = assignments.iter().zip(routes).map(|(assignment, route)| {
            let polyline = if with_polyline { route.map(encode_polyline) } else { None };
            record(assignment, polyline)
        });
        output::to_stdout(|out| self.format.write(out, OutputKind::Assignment, records))
    }
}

/// The whole route of each assignment's car.
fn trace_routes(network: &Network, assignments: &[Assignment]) -> Vec<Option<Vec<Point>>> {
    let trace = |tracer: &mut Tracer, assignment: &Assignment| tracer.route(&assignment.waypoints());
    assignments.par_iter().with_min_len(64).map_init(|| Tracer::new(network), trace).collect()
}
