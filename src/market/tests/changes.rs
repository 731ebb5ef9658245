//! Changes, cancellations and declines before the car leaves.

use super::*;

#[test]
fn a_withdrawal_names_its_cause_and_whoever_still_travels_waits_again() {
    let with_spare: &[&str] = &["r with spare at 13 for 400", "spare matched"];
    let cases: [(Event, &[&str], &[&str]); 4] = [
        (cancel_request("r"), &["r loses d: rider_cancelled", "d free", "r cancelled"], &[]),
        (cancel_offer("d"), &["r loses d: driver_cancelled", "d cancelled"], with_spare),
        (
            request("r", [2.0, 6.0], [13.0, 20.0], 900).into(),
            &["r loses d: rider_changed", "d free"],
            with_spare,
        ),
        (offer("d", [0.0, 6.0], [19.0, 40.0]).into(), &["r loses d: driver_changed", "d free"], with_spare),
    ];
    for (change, at_once, at_close) in cases {
        let mut town = Town::matched(rules());
        let first = town.assignment_id("r");
        town.send(1.2, offer("spare", [1.0, 6.0], [12.0, 40.0]));
        assert_eq!([town.send(1.5, change), town.close(2.0)], [at_once, at_close]);
        assert_ne!(town.assignment_id("r"), first);
    }
}

#[test]
fn a_change_that_still_fits_keeps_the_match() {
    let cases: [(Event, &[&str]); 11] = [
        (Request { max_price: Cents(2000), ..rider() }.into(), &[]),
        (Request { max_price: Cents(400), ..rider() }.into(), &[]),
        (Request { traveller: with_tags(&["quiet"], &[]), ..rider() }.into(), &[]),
        (request("r", [2.0, 6.0], [12.0, 12.0], 900).into(), &[]),
        (request("r", [3.0, 6.0], [5.0, 20.0], 900).into(), &["r moves in d at 13 for 300"]),
        (Offer { traveller: with_tags(&["quiet"], &[]), ..driver() }.into(), &[]),
        (Offer { seats: 2, ..driver() }.into(), &["d free"]),
        (offer("d", [0.0, 6.0], [10.0, 16.0]).into(), &[]),
        (offer("d", [0.0, 6.0], [8.0, 40.0]).into(), &["r moves in d at 10 for 400"]),
        (offer("d", [1.0, 7.0], [10.0, 40.0]).into(), &["r moves in d at 11 for 400"]),
        // The detour of 4 m costs less than half a cent.
        (offer("d", [0.0, 5.998], [10.0, 40.0]).into(), &["r moves in d at 12 for 400"]),
    ];
    for (change, expected) in cases {
        let mut town = Town::matched(rules());
        let id = town.assignment_id("r");
        town.send(1.2, request("rival", [0.0, 6.0], [5.0, 20.0], 900));
        assert_eq!(town.send(1.5, change.clone()), expected, "{change:?}");
        town.restart();
        town.close(2.0);
        assert_eq!(town.assignment_id("r"), id, "{change:?}");
    }
}

#[test]
fn a_change_that_breaks_any_rule_or_raises_the_price_withdraws_the_match() {
    let changes: [Event; 8] = [
        Request { max_price: Cents(399), ..rider() }.into(),
        Request { seats: 2, ..rider() }.into(),
        Request { traveller: with_tags(&[], &["quiet"]), ..rider() }.into(),
        request("r", [1.0, 6.0], [5.0, 20.0], 900).into(),
        Offer { traveller: with_tags(&[], &["quiet"]), ..driver() }.into(),
        offer("d", [0.0, 6.0], [10.0, 15.9]).into(),
        offer("d", [0.0, 6.0], [2.9, 40.0]).into(),
        offer("d", [2.5, 6.0], [10.0, 40.0]).into(),
    ];
    for change in changes {
        let told = Town::matched(rules()).send(1.5, change.clone());
        assert!(told[0].starts_with("r loses d"), "{change:?} gives {told:?}");
    }
}

#[test]
fn a_driver_who_moves_closer_lowers_the_price() {
    let mut town = Town::new(rules());
    town.send(0.0, offer("d", [4.0, 6.0], [10.0, 40.0]));
    town.send(0.0, rider());
    assert_eq!(town.close(1.0), ["r with d at 12 for 800", "d matched"]);
    assert_eq!(town.send(1.5, offer("d", [3.0, 6.0], [10.0, 40.0])), ["r moves in d at 11 for 600"]);
    let limited = Offer {
        max_detour: Some(crate::Distance::from_meters(1999.0)),
        ..offer("d", [3.0, 6.0], [10.0, 40.0])
    };
    assert_eq!(town.send(1.6, limited), ["r loses d: driver_changed", "d free"]);
}

#[test]
fn a_flexible_driver_is_moved_to_keep_a_rider_whose_window_changes() {
    let mut town = Town::new(rules());
    town.send(0.0, Offer { latest_departure: Some(minute(20.0)), ..driver() });
    town.send(0.0, rider());
    town.close(1.0);
    assert_eq!(town.send(1.5, request("r", [2.0, 6.0], [18.0, 25.0], 900)), ["r moves in d at 18 for 400"]);
}

#[test]
fn a_rejected_change_leaves_the_match_standing() {
    let mut town = Town::matched(rules());
    assert_refused(town.send(1.5, Request { origin: at(0.0, 50_000.0), ..rider() }), "off_map");
    assert_refused(town.send(1.5, offer("d", [0.0, 6.0], [1.0, 40.0])), "past");
    assert!(town.assignment_id("r").is_some());
}

#[test]
fn a_declined_pair_is_not_offered_twice() {
    let mut town = Town::matched(rules());
    let decline = town.decline("r");
    town.restart();
    assert_eq!(town.send(1.5, decline.clone()), ["r loses d: declined", "d free"]);
    town.restart();
    assert_eq!([town.close(2.0), town.send(2.5, decline)], [NOTHING; 2]);
    assert_eq!(town.close(20.0), ["d departed", "r no_driver"]);
}

#[test]
fn a_price_that_was_missed_is_not_the_reason_once_the_limit_covers_it() {
    let with_limit = |cents| Request { max_price: crate::Cents(cents), ..rider() };
    let booked_after_missing_a_price = || {
        let mut town = Town::new(rules());
        town.send(0.0, offer("far", [4.0, 6.0], [10.0, 40.0]));
        town.send(0.0, with_limit(400));
        town.close(1.0);
        town.send(1.5, cancel_offer("far"));
        town.send(1.5, driver());
        assert_eq!(town.close(2.0), ["r with d at 12 for 400", "d matched"]);
        town
    };
    let mut town = booked_after_missing_a_price();
    town.send(2.5, with_limit(900));
    town.send(2.5, cancel_offer("d"));
    assert_eq!(town.close(20.0), ["r no_driver"]);

    // This change waits in a backlog until after the pickup, and so ends the request at once.
    let told =
        booked_after_missing_a_price().send_on(0, [9.0, 13.0], Request { seats: 2, ..with_limit(900) });
    assert_eq!(told, ["r loses d: rider_changed", "r no_driver"]);
}

pub(super) fn shared_car() -> Town {
    let mut town = Town::new(rules());
    town.send(0.0, Offer { seats: 2, ..offer("d", [2.0, 9.0], [10.0, 40.0]) });
    town.send(0.0, request("a", [4.0, 9.0], [5.0, 20.0], 900));
    assert_eq!(town.close(1.0), ["a with d at 12 for 500"]);
    town.send(1.5, request("b", [1.0, 8.0], [5.0, 20.0], 900));
    town
}

#[test]
fn a_later_rider_pays_their_detour_and_anyone_whose_times_move_is_told() {
    let mut town = shared_car();
    let id = town.assignment_id("a");
    assert_eq!(town.close(2.0), ["a moves in d at 14 for 500", "b with d at 11 for 900", "d matched"]);
    let stops: Vec<_> = town.last_assignment().stops.iter().map(|stop| &*stop.request_id).collect();
    assert_eq!(stops, ["b", "a", "b", "a"]);
    let told = town.send(2.5, cancel_request("b"));
    assert_eq!(told, ["b loses d: rider_cancelled", "a moves in d at 12 for 500", "d free", "b cancelled"]);
    assert_eq!(town.assignment_id("a"), id);
}

#[test]
fn a_car_that_loses_a_seat_keeps_the_rider_who_booked_first() {
    let mut town = shared_car();
    town.close(2.0);
    assert_eq!(town.send(2.5, offer("d", [2.0, 9.0], [10.0, 40.0])), ["b loses d: driver_changed"]);
    assert!(town.assignment_id("a").is_some());
}

#[test]
fn a_late_driver_drops_no_rider_whom_they_reach_in_time_to_save_one_who_booked_first() {
    let mut town = shared_car();
    town.close(2.0);
    let told = town.send(2.5, Offer { seats: 2, ..offer("d", [2.0, 9.0], [17.5, 40.0]) });
    assert_eq!(told, ["a loses d: driver_changed", "b moves in d at 18.5 for 900", "d free"]);
}

#[test]
fn a_changed_request_is_not_charged_for_the_detour_of_a_rider_who_has_dropped_out() {
    let mut town = Town::new(rules());
    town.send(0.0, Offer { seats: 2, ..offer("d", [2.0, 9.0], [10.0, 40.0]) });
    town.send(0.0, request("b", [1.0, 8.0], [5.0, 11.0], 900));
    town.send(0.0, request("a", [4.0, 9.0], [5.0, 20.0], 900));
    assert!(town.close(1.0).contains(&"a with d at 14 for 583".to_owned()));
    town.send(1.5, cancel_request("b"));
    let told = town.send(2.0, request("a", [3.5, 9.0], [5.0, 20.0], 900));
    assert_eq!(told, ["a moves in d at 11.5 for 550"]);
}

#[test]
fn a_withdrawal_never_brings_a_car_to_another_rider_too_early() {
    let mut town = Town::new(rules());
    town.send(0.0, Offer { seats: 2, ..offer("d", [2.0, 9.0], [10.0, 40.0]) });
    town.send(0.0, request("b", [1.0, 8.0], [5.0, 20.0], 900));
    town.send(0.0, request("a", [4.0, 9.0], [13.0, 20.0], 900));
    assert_eq!(town.close(1.0), ["b with d at 11 for 817", "a with d at 14 for 583", "d matched"]);
    assert_eq!(town.send(1.5, cancel_request("b")), ["b loses d: rider_cancelled", "d free", "b cancelled"]);
    town.restart();
    assert_eq!(town.close(2.0), NOTHING);
}
