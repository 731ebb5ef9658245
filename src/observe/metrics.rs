//! Every metric, named in one place. Labels come from the configuration and from closed sets, never
//! from records.
//!
//! Counters are served from zero, because one that first appears at one hides that rise from `rate`.

use std::time::Duration;

use metrics::{Label, counter, describe_counter, describe_gauge, describe_histogram, gauge, histogram};
use metrics_exporter_prometheus::{BuildError, Matcher, PrometheusBuilder, PrometheusHandle};

use super::report::{IntakeReport, RegionReport};
use crate::matching::Stats;
use crate::model::{
    Assignment, AssignmentStatus, Outcome, RejectionCode, RemovalReason, Timestamp, UnmatchedReason,
    WithdrawalCause,
};
use crate::wire::InputKind;

const SECONDS: [f64; 17] =
    [0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0];
const METERS: [f64; 10] = [0.0, 100.0, 250.0, 500.0, 1000.0, 2000.0, 3000.0, 5000.0, 10_000.0, 20_000.0];

/// The `region` label of what happens at intake.
const INTAKE: &str = "";

/// Call once in a process.
pub(crate) fn install_recorder(input_topics: [&str; 4]) -> Result<PrometheusHandle, BuildError> {
    let handle = PrometheusBuilder::new()
        .set_buckets(&SECONDS)?
        .set_buckets_for_metric(Matcher::Suffix("meters".into()), &METERS)?
        .install_recorder()?;
    describe();
    record_intake(&IntakeReport::default(), input_topics);
    for kind in InputKind::ALL {
        for field in &kind.field_names().all {
            count_near_misses(input_topics[kind as usize], field, 0);
        }
    }
    start_failure_counters(INTAKE);
    counter!("uroad_registry_errors_total").increment(0);
    record_broker(false);
    record_reload_failed(false);
    record_token_failing(false);
    Ok(handle)
}

fn describe() {
    describe_histogram!("uroad_stage_seconds", "Wall time of each stage");
    describe_histogram!("uroad_window_seconds", "From a window's close to the commit of its results");
    describe_histogram!("uroad_detour_meters", "Detour of each new match");
    describe_counter!("uroad_windows_total", "Windows closed");
    describe_counter!("uroad_assignments_total", "Matches made, moved in time, and withdrawn");
    describe_counter!("uroad_unmatched_riders_total", "Requests that ended without a ride");
    describe_counter!("uroad_driver_removals_total", "Drivers removed");
    describe_counter!("uroad_input_records_total", "Records that intake has passed on or refused");
    describe_counter!("uroad_region_events_total", "Events that a region has applied");
    describe_counter!("uroad_dead_letters_total", "Records refused");
    describe_counter!("uroad_near_miss_fields_total", "Input records with a misspelt field or tag");
    describe_counter!("uroad_restarts_total", "Failures after which a worker started again from Kafka");
    describe_counter!("uroad_registry_errors_total", "Calls to the schema registry that will be tried again");
    describe_counter!("uroad_tombstones_total", "Cancellations that intake has passed on");
    describe_counter!("uroad_cancellations_total", "Cancellations that a region has applied");
    describe_counter!("uroad_unknown_declines_total", "Declines of assignments that do not stand");
    describe_counter!("uroad_withdrawals_total", "Matches withdrawn");
    describe_counter!(
        "uroad_late_assignments_total",
        "New times told that miss a rider's or a driver's limit"
    );
    describe_counter!("uroad_reloads_total", "Reloads that a region has taken into use");
    describe_gauge!("uroad_kafka_token_failing", "1 while no new OAuth token for Kafka can be had");
    describe_gauge!("uroad_reload_failed", "1 while the last reload has left old settings in force");
    describe_gauge!("uroad_region_parked", "1 while this instance holds the region but cannot go on");
    describe_gauge!("uroad_last_window_timestamp_seconds", "When the last window closed");
    describe_gauge!("uroad_window_length_seconds", "The configured window");
    describe_gauge!("uroad_pairs", "Pairs new in the last window, left after each stage");
    describe_gauge!("uroad_rider_bound", "The most riders that any plan of the last window could seat");
    describe_gauge!("uroad_largest_component", "Riders and drivers in the last window's largest component");
    describe_gauge!("uroad_deferred_riders", "Riders that the last window left for the next");
    describe_gauge!("uroad_waiting_trips", "Trips that wait for a match");
    describe_gauge!("uroad_speed_factor", "The road conditions in force");
    describe_gauge!("uroad_consumer_lag_records", "Records not yet read, counting each event of a bundle");
    describe_gauge!("uroad_region_ready", "1 while this instance matches the region");
    describe_gauge!("uroad_restore_seconds", "How long the region's last restore took");
    describe_gauge!("uroad_broker_up", "1 while a broker answers");
}

fn of_region(region: &str) -> Vec<Label> {
    vec![Label::new("region", region.to_owned())]
}

fn of_region_and(region: &str, name: &'static str, value: &'static str) -> Vec<Label> {
    vec![Label::new("region", region.to_owned()), Label::new(name, value)]
}

fn record_stage(region: &str, stage: &'static str, time: Duration) {
    histogram!("uroad_stage_seconds", of_region_and(region, "stage", stage)).record(time);
}

fn count_dead_letters(region: &str, code: RejectionCode, count: u64) {
    counter!("uroad_dead_letters_total", of_region_and(region, "code", code.name())).increment(count);
}

fn count_near_misses(topic: &str, field: &'static str, records: u64) {
    counter!("uroad_near_miss_fields_total", "topic" => topic.to_owned(), "field" => field)
        .increment(records);
}

fn start_failure_counters(region: &str) {
    for code in RejectionCode::ALL {
        count_dead_letters(region, code, 0);
    }
    counter!("uroad_restarts_total", of_region(region)).increment(0);
}

/// `region` is empty for intake.
pub(crate) fn count_restart(region: &str) {
    counter!("uroad_restarts_total", of_region(region)).increment(1);
}

pub(crate) fn count_registry_error() {
    counter!("uroad_registry_errors_total").increment(1);
}

pub(super) fn record_broker(is_up: bool) {
    gauge!("uroad_broker_up").set(u8::from(is_up));
}

pub(crate) fn record_token_failing(is_failing: bool) {
    gauge!("uroad_kafka_token_failing").set(u8::from(is_failing));
}

pub(super) fn record_reload_failed(has_failed: bool) {
    gauge!("uroad_reload_failed").set(u8::from(has_failed));
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RegionHealth {
    Matching,
    Parked,
    /// It is starting, catching up, or held by another instance.
    NotMatching,
}

pub(super) fn record_health(region: &str, health: RegionHealth) {
    gauge!("uroad_region_ready", of_region(region)).set(u8::from(health == RegionHealth::Matching));
    gauge!("uroad_region_parked", of_region(region)).set(u8::from(health == RegionHealth::Parked));
}

/// `region` is empty for intake.
pub(crate) fn record_lag(region: &str, topic: &str, partition: i32, records: i64) {
    let mut labels = of_region(region);
    labels.push(Label::new("topic", topic.to_owned()));
    labels.push(Label::new("partition", partition.to_string()));
    gauge!("uroad_consumer_lag_records", labels).set(records as f64);
}

pub(crate) fn record_intake(report: &IntakeReport, input_topics: [&str; 4]) {
    for (topic, records) in input_topics.into_iter().zip(report.records) {
        counter!("uroad_input_records_total", "topic" => topic.to_owned()).increment(records);
    }
    counter!("uroad_tombstones_total").increment(report.tombstones);
    for &code in &report.refusals {
        count_dead_letters(INTAKE, code, 1);
    }
    for near_miss in &report.near_misses {
        count_near_misses(input_topics[near_miss.kind as usize], near_miss.field, near_miss.records);
    }
    if report.records.iter().any(|&records| records > 0) {
        record_stage(INTAKE, "decode", report.decode_time);
    }
}

pub(super) fn record_restore(region: &str, window: Duration, took: Duration) {
    gauge!("uroad_window_length_seconds", of_region(region)).set(window);
    gauge!("uroad_restore_seconds", of_region(region)).set(took);
    counter!("uroad_reloads_total", of_region(region)).increment(0);
    record_window_gauges(region, Timestamp::default(), &Stats::default());
    start_failure_counters(region);
}

pub(super) fn record_reload(region: &str, window: Duration) {
    gauge!("uroad_window_length_seconds", of_region(region)).set(window);
    counter!("uroad_reloads_total", of_region(region)).increment(1);
}

/// Sets a region's gauges to zero, so that a sum over instances counts only its next owner's.
pub(super) fn record_given_up(region: &str) {
    record_restore(region, Duration::ZERO, Duration::ZERO);
    record_region(region, &RegionReport::default());
}

pub(super) fn record_region(region: &str, report: &RegionReport) {
    count_assignments(region, report);
    count_endings(region, &report.outcomes);
    for &code in &report.refusals {
        count_dead_letters(region, code, 1);
    }
    counter!("uroad_region_events_total", of_region(region)).increment(report.events as u64);
    counter!("uroad_cancellations_total", of_region_and(region, "trip", "known"))
        .increment(report.known_cancellations as u64);
    counter!("uroad_cancellations_total", of_region_and(region, "trip", "unknown"))
        .increment(report.unknown_cancellations as u64);
    counter!("uroad_unknown_declines_total", of_region(region)).increment(report.unknown_declines as u64);
    counter!("uroad_windows_total", of_region(region)).increment(report.window.is_some().into());

    gauge!("uroad_waiting_trips", of_region_and(region, "side", "driver")).set(report.waiting_drivers as f64);
    gauge!("uroad_waiting_trips", of_region_and(region, "side", "rider")).set(report.waiting_riders as f64);
    gauge!("uroad_speed_factor", of_region(region)).set(report.speed_factor);
    if report.events > 0 {
        record_stage(region, "snap", report.snap_time);
    }
    if let Some(time) = report.commit_time {
        record_stage(region, "commit", time);
    }
    if let Some(window) = &report.window {
        for (stage, time) in window.stats.times.named() {
            record_stage(region, stage, time);
        }
        let since_close = Timestamp::now().since(window.closed_at).duration();
        histogram!("uroad_window_seconds", of_region(region)).record(since_close);
        record_window_gauges(region, window.closed_at, &window.stats);
    }
}

fn count_assignments(region: &str, report: &RegionReport) {
    let count = |test: &dyn Fn(&Assignment) -> bool| {
        let passes =
            |outcome: &&Outcome| matches!(outcome, Outcome::Assignment(assignment) if test(assignment));
        report.outcomes.iter().filter(passes).count() as u64
    };
    for status in ["assigned", "moved", "withdrawn"] {
        let assignments = count(&|assignment| status_label(assignment) == status);
        counter!("uroad_assignments_total", of_region_and(region, "status", status)).increment(assignments);
    }
    for cause in WithdrawalCause::ALL {
        let withdrawals = count(&|assignment| assignment.cause == Some(cause));
        counter!("uroad_withdrawals_total", of_region_and(region, "cause", cause.name()))
            .increment(withdrawals);
    }
    let late =
        count(&|assignment| assignment.status == AssignmentStatus::Assigned && !assignment.late.is_zero());
    counter!("uroad_late_assignments_total", of_region(region)).increment(late);
    let detours = histogram!("uroad_detour_meters", of_region(region));
    for assignment in report.new_matches() {
        detours.record(assignment.detour.meters());
    }
}

fn status_label(assignment: &Assignment) -> &'static str {
    match assignment.status {
        AssignmentStatus::Assigned if assignment.moved => "moved",
        AssignmentStatus::Assigned => "assigned",
        AssignmentStatus::Withdrawn => "withdrawn",
    }
}

fn count_endings(region: &str, outcomes: &[Outcome]) {
    let count =
        |test: &dyn Fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| test(outcome)).count() as u64;
    for reason in UnmatchedReason::ALL {
        let riders =
            count(&|outcome| matches!(outcome, Outcome::UnmatchedRider(rider) if rider.reason == reason));
        counter!("uroad_unmatched_riders_total", of_region_and(region, "reason", reason.name()))
            .increment(riders);
    }
    for reason in RemovalReason::ALL {
        let drivers = count(
            &|outcome| matches!(outcome, Outcome::DriverRemoval(removal) if removal.removed && removal.reason == reason),
        );
        counter!("uroad_driver_removals_total", of_region_and(region, "reason", reason.name()))
            .increment(drivers);
    }
}

fn record_window_gauges(region: &str, closed_at: Timestamp, stats: &Stats) {
    let epoch_seconds = closed_at.since(Timestamp::default()).seconds();
    gauge!("uroad_last_window_timestamp_seconds", of_region(region)).set(epoch_seconds);
    gauge!("uroad_largest_component", of_region(region)).set(stats.largest_component as f64);
    gauge!("uroad_rider_bound", of_region(region)).set(stats.rider_bound as f64);
    gauge!("uroad_deferred_riders", of_region(region)).set(stats.deferred_riders as f64);
    for (after, pairs) in stats.funnel.named() {
        gauge!("uroad_pairs", of_region_and(region, "after", after)).set(pairs as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_windows_gauges_fall_to_zero_when_its_region_is_given_up() {
        let recorder = PrometheusBuilder::new().build_recorder();
        let serves = |line: &str| recorder.handle().render().lines().any(|served| served == line);
        metrics::with_local_recorder(&recorder, || {
            record_window_gauges(
                "porto",
                Timestamp::default(),
                &Stats { rider_bound: 7, ..Stats::default() },
            );
            assert!(serves("uroad_rider_bound{region=\"porto\"} 7"));
            record_given_up("porto");
            assert!(serves("uroad_rider_bound{region=\"porto\"} 0"));
        });
    }
}
