//! Drives the real workers over a simulated Kafka, with faults, and audits what a reader would see.
//!
//! A seed gives a `scenario`, which fixes everything: what people send, which worker makes its next
//! call, and what goes wrong. Workers crash and pause between any two calls; calls fail before or after
//! they take effect; commits land late; groups rebalance; and owners who have lost a region go on as if
//! they had not. Then the faults stop, and all must settle. A scenario that fails is shrunk, and shown
//! with all that its regions read and wrote.
//!
//! `UROAD_SEEDS=10000` runs this many seeds, on all cores. `UROAD_SEEDS=10000..20000` runs the next piece.

#[path = "../../../tests/audit/auditor/mod.rs"]
mod auditor;
mod client;
mod cluster;
mod flaws;
mod observer;
mod policy;
mod run;
mod scenario;
mod seeds;
mod tally;
mod town;
mod traffic;
mod world;

use flaws::Flaw;
use run::run;

const DISTURBANCES: [&str; 12] = [
    "crash",
    "join",
    "pause",
    "outage",
    "rebalance",
    "compaction",
    "failed call",
    "unknown commit",
    "late commit",
    "timeout",
    "fenced",
    "stale member",
];

#[test]
fn no_ride_is_lost_or_doubled_whatever_fails() {
    let seeds = seeds::chosen();
    let tally = seeds::check_all(seeds.clone());
    println!("seeds {seeds:?}: {tally:#?}");

    // Each of these must be common, or the simulation shows little. A few seeds prove nothing either way.
    let count = seeds.end - seeds.start;
    for name in DISTURBANCES.into_iter().chain(observer::OUTCOMES).chain(["shared car", "late ride", "walk"])
    {
        assert!(tally.of(name) >= count / 100 * 10, "too few of {name}");
    }
}

/// Each of these has a case that fewer than one seed in ten thousand has.
#[test]
fn rare_cases_keep_every_promise() {
    let pooling_leaves_a_free_pair = 21_201;
    let detour_grows_at_the_same_price = 51_833;
    let change_comes_just_before_a_road_condition = 69_181;
    for seed in [
        pooling_leaves_a_free_pair,
        detour_grows_at_the_same_price,
        change_comes_just_before_a_road_condition,
    ] {
        seeds::check_all(seed..seed + 1);
    }
}

#[test]
fn the_auditor_catches_each_planted_flaw() {
    let is_caught = |flaw, rule| {
        let mut scenarios = (0..1000).map(seeds::scenario_of);
        scenarios
            .any(|scenario| run(&scenario, Some(flaw)).findings.iter().any(|finding| finding.rule == rule))
    };
    let unnoticed: Vec<_> =
        seeds::on_one_core(|| Flaw::ALL.into_iter().filter(|&(flaw, rule)| !is_caught(flaw, rule)).collect());
    assert!(unnoticed.is_empty(), "{unnoticed:?} went unnoticed");
}
