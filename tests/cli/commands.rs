use serde_json::json;

use super::*;

#[test]
fn match_writes_assignments_reasons_totals_and_routes() {
    let desk = Desk::new();
    desk.write(
        "riders.csv",
        format!("{RIDERS}r2,45.0,10.0,45.0,10.024,2027-03-28T00:55:00Z,2027-03-28T01:05:00Z,150\n"),
    );
    let ran = desk.ok(&format!("{MATCH} --unmatched u.jsonl --summary s.json --geojson g.json --polyline"));
    let [seat] = &ran.lines()[..] else { panic!("{ran:?}") };
    let expected = json!({
        "status": "assigned", "request_id": "r1", "offer_id": "José", "pickup_time": "2027-03-28T01:00:30Z",
        "dropoff_time": "2027-03-28T01:01:30.030Z", "ride_m": 1000.5, "detour_m": 0.0, "price_cents": 100,
        "pickup_lon": 10.012, "pickup_walk_m": 0.0, "polyline": "_atqG_c`|@?_jA?_jA", "cause": null, "late_s": 0.0,
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(seat.get(field), Some(value), "{field}");
    }
    let unmatched = json!({"request_id": "r2", "reason": "price_too_low", "lowest_price_cents": 200, "region": "default", "sequence": 2});
    assert_eq!(desk.json("u.jsonl"), unmatched);
    let summary = desk.json("s.json");
    assert_eq!(
        ["matched", "rejected", "feasible_pairs", "largest_component"]
            .map(|key| summary[key].as_i64().unwrap()),
        [1, 0, 1, 2]
    );
    assert!(
        ["network", "intake", "candidates", "assignment"]
            .iter()
            .all(|key| summary["seconds"][key].as_f64() > Some(0.0))
    );
    assert_eq!(
        desk.json("g.json")["features"][0]["geometry"]["coordinates"],
        json!([[10.0, 45.0], [10.012, 45.0], [10.024, 45.0]])
    );
}

#[test]
fn the_machines_time_zone_changes_nothing_even_as_its_clocks_change() {
    let mut desk = Desk::new();
    let outputs = ["Europe/Lisbon", "Asia/Tokyo"].map(|zone| {
        desk.variables.push(("TZ", zone.into()));
        desk.ok(MATCH).out
    });
    assert!(outputs[0] == outputs[1] && outputs[0].contains("01:00:30Z"));
}

#[test]
fn now_rejects_past_trips_and_notice_needs_it() {
    let desk = Desk::new();
    assert_eq!(desk.ok(&format!("{MATCH} --now 2027-03-28T00:59:30Z")).lines().len(), 1);
    assert_eq!(desk.ok(&format!("{MATCH} --now 2027-03-28T00:59:00Z --notice 31s")).out, "");
    assert!(
        desk.ok(&format!("{MATCH} --now 2027-03-28T01:00:00Z"))
            .err
            .contains("drivers.csv: line 2: rejected: departure_time")
    );
    desk.fails(&format!("{MATCH} --notice 1m"), 2, "--now");
}

#[test]
fn csv_output_keeps_text_as_text() {
    let desk = Desk::new();
    desk.write("riders.csv", RIDERS.replace("r1", "=cmd()"));
    let out = desk.ok(&format!("{MATCH} --format csv")).out;
    assert!(
        out.contains("assignment_id,status,request_id,offer_id,") && out.contains(",assigned,'=cmd(),José,"),
        "{out}"
    );
}

#[test]
fn route_answers_every_row() {
    let desk = Desk::new();
    desk.write(
        "pairs.csv",
        "origin_lat,origin_lon,destination_lat,destination_lon\n45,10,45,10.006\n10,45,45,10\n45,x,45,10\n",
    );
    let answers = desk.ok("route --network roads --pairs pairs.csv --geojson g.json").lines();
    assert_eq!(
        answers[0],
        json!({"distance_m": 500.0, "duration_s": 30.0, "price_cents": 50, "currency": "USD", "region": "default"})
    );
    assert!(answers[1]["error"].as_str().unwrap().contains("swapped"));
    assert_eq!(answers[2]["error"], "line 4: origin_lon \"x\" is not a number");
    assert_eq!(desk.json("g.json")["features"].as_array().unwrap().len(), 1);
}

#[test]
fn the_cache_is_used_until_it_is_stale_or_damaged() {
    let desk = Desk::new();
    assert!(desk.ok("prepare roads").err.contains("preparing"));
    assert!(!desk.ok(MATCH).err.contains("preparing"));
    desk.write("roads/edges.csv", EDGES.replace("1000.5", "1200.0"));
    assert_eq!(desk.ok(MATCH).lines()[0]["ride_m"], 1200.0);

    let cached: Vec<_> = desk.path("cache").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    let [index] = &cached[..] else { panic!("{cached:?}") };
    let mut bytes = std::fs::read(index).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(index, bytes).unwrap();
    let ran = desk.ok(MATCH);
    assert!(ran.err.contains("damaged") && ran.lines()[0]["ride_m"] == 1200.0, "{ran:?}");
}

#[test]
fn a_prepared_index_stands_in_for_its_source() {
    let desk = Desk::new();
    let expected = desk.ok(MATCH).out;
    desk.ok("prepare roads --out city.uroad");
    std::fs::remove_dir_all(desk.path("roads")).unwrap();
    assert_eq!(desk.ok(&MATCH.replace("roads", "city.uroad")).out, expected);
}

#[test]
fn failures_get_a_plain_message_and_the_right_exit_code() {
    let mut desk = Desk::new();
    desk.fails("match --network roads", 2, "--drivers");
    desk.fails("match --drivers drivers.csv --riders riders.csv", 2, "--network");
    desk.fails(&MATCH.replace("drivers.csv", "absent.csv"), 1, "absent.csv: No such file");
    desk.fails(&MATCH.replace("drivers.csv", "riders.csv"), 1, "the header lacks offer_id");
    desk.fails(&MATCH.replace("match", "replay"), 1, "created_time");
    desk.fails("prepare drivers.csv", 1, "this is not a road network");
    desk.write("cut.osm", "<osm><node id='1' lat='45' lon='10'/>");
    desk.fails("prepare cut.osm", 1, "cut off");
    desk.write("empty.osm", "<osm/>");
    desk.fails("prepare empty.osm", 1, "no road");
    desk.write("lone.gr", "a 1 2 3");
    desk.fails("prepare lone.gr", 1, "lone.co is missing");

    // It accepts connections, and never answers.
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    desk.variables.push(("UROAD_KAFKA__STARTUP_TIMEOUT", "1s".into()));
    let brokers = silent.local_addr().unwrap();
    desk.fails(
        &format!("serve --network roads --listen 127.0.0.1:0 --brokers {brokers}"),
        1,
        "cannot reach a Kafka broker",
    );
}

#[test]
fn simulated_commuters_replay_alike_on_either_index_and_vector_path() {
    let mut desk = Desk::new();
    desk.ok("simulate --out day --junctions 900 --drivers 1500 --riders 600 --seats 2 --start 2027-03-01T07:00:00Z");
    let replay = "replay --network day/city --drivers day/drivers.csv --riders day/riders.csv --hold-until 10m --summary s.json --report r.html";
    let first = desk.ok(replay);
    let summary = desk.json("s.json");
    assert!(
        first.lines().len() > 100 && summary["matched"] == first.lines().len() && summary["rejected"] == 0,
        "{summary}"
    );
    assert!(desk.read("r.html").contains(&format!("\"total_detour_m\":{}", summary["total_detour_m"])));

    desk.variables.extend([
        ("UROAD_ROADS__LABEL_BUDGET_MB", "0".into()),
        ("UROAD_PORTABLE", "1".into()),
        ("RAYON_NUM_THREADS", "1".into()),
    ]);
    assert!(desk.ok("prepare day/city").out.contains("without hub labels"));
    assert!(desk.ok(replay).out == first.out);
}

#[test]
fn simulated_riders_have_the_price_limit_that_is_asked_for() {
    let desk = Desk::new();
    let matched = |price_limit: &str| {
        desk.ok(&format!(
            "simulate --out day --junctions 900 --drivers 300 --riders 300 --price-limit {price_limit}"
        ));
        desk.ok("match --network day/city --drivers day/drivers.csv --riders day/riders.csv").lines().len()
    };
    assert!(2 * matched("1.05") < matched("3"));
}

#[test]
fn the_demo_needs_nothing_and_shows_matches_and_stage_times() {
    let ran = Desk::new().ok("demo --duration 2s --listen 127.0.0.1:0");
    assert!(
        ran.out.contains(" rides with ")
            && ran.out.contains("straight_line")
            && ran.err.contains("http://127.0.0.1:"),
        "{ran:?}"
    );
}
