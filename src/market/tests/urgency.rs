//! Hold and the limit on pairs: neither may cost a ride that is due, or make a reason false.

use super::*;

fn holding(minutes: u64) -> Rules {
    Rules { hold_until: Some(Duration::from_secs(60 * minutes)), ..rules() }
}

fn flexible(offer: Offer, latest_departure: f64) -> Offer {
    Offer { latest_departure: Some(minute(latest_departure)), ..offer }
}

fn count(told: &[String], words: &str) -> usize {
    told.iter().filter(|line| line.contains(words)).count()
}

#[test]
fn a_held_pair_can_improve_and_is_published_in_time() {
    let mut town = Town::new(Rules { hold_until: Some(Duration::from_secs(300)), ..rules() });
    town.send(0.0, offer("first", [2.0, 5.0], [20.0, 40.0]));
    town.send(0.0, request("r", [1.0, 5.0], [20.0, 25.0], 900));
    assert_eq!(town.close(1.0), NOTHING);
    town.send(9.5, offer("better", [1.0, 5.0], [21.0, 40.0]));
    assert_eq!(town.close(14.0), NOTHING);
    assert_eq!(town.close(15.0), ["r with better at 21 for 400", "better matched"]);

    let mut town =
        Town::new(Rules { hold_until: Some(Duration::ZERO), notice: Duration::from_secs(120), ..rules() });
    town.send(0.0, offer("d", [1.0, 5.0], [10.5, 40.0]));
    town.send(0.0, request("r", [1.0, 5.0], [10.0, 25.0], 900));
    assert_eq!([town.close(7.0).len(), town.close(8.0).len()], [0, 2]);
}

#[test]
fn a_crowd_past_the_limit_on_pairs_is_served_by_urgency() {
    let mut town = Town::new(Rules { max_candidate_pairs: 3000, ..rules() });
    for n in 0..100 {
        town.send(0.0, offer(&format!("d{n}"), [1.0, 5.0], [10.0, 40.0]));
        town.send(0.0, request(&format!("r{n:02}"), [1.0, 5.0], [5.0, 120.0 - f64::from(n)], 900));
    }
    let first = town.market.close(minute(1.0));
    assert_eq!((first.deferred_riders(), first.outcomes.len()), (70, 60));
    assert!(in_words(&first.outcomes[0]).starts_with("r70 with"));
    assert_eq!([town.close(2.0).len(), town.close(3.0).len(), town.market.waiting_riders()], [84, 56, 0]);
}

#[test]
fn a_held_match_does_not_block_the_cars_other_seats() {
    let mut town = Town::new(holding(10));
    town.send(0.0, Offer { seats: 3, ..flexible(offer("d", [1.0, 19.0], [2.0, 90.0]), 40.0) });
    // Alone, the later rider would have the car leave at 14. After the other's detour it leaves at 4.
    town.send(0.0, request("later", [7.0, 19.0], [20.0, 30.0], 9999));
    town.send(0.0, request("now", [6.0, 1.0], [5.0, 10.0], 9999));
    assert_eq!(town.close(1.0), ["later with d at 20 for 1906", "now with d at 9 for 794"]);
}

#[test]
fn a_rider_who_is_due_goes_before_a_held_one() {
    let mut town = Town::new(holding(5));
    town.send(0.0, flexible(offer("d", [1.0, 5.0], [2.0, 90.0]), 60.0));
    town.send(0.0, request("later", [1.0, 5.0], [50.0, 60.0], 900));
    town.send(0.0, request("now", [0.5, 5.0], [2.0, 3.0], 900));
    assert_eq!(town.close(1.0), ["now with d at 2.5 for 550", "d matched"]);
    assert_eq!(town.close(60.0), ["later drivers_taken"]);
}

#[test]
fn losing_to_a_held_match_that_is_never_booked_is_not_drivers_taken() {
    let mut town = Town::new(holding(5));
    town.send(0.0, offer("d", [1.0, 5.0], [30.0, 90.0]));
    town.send(0.0, request("first", [1.0, 5.0], [30.0, 35.0], 900));
    town.send(0.0, request("second", [0.5, 5.0], [30.0, 35.0], 900));
    assert_eq!(town.close(1.0), NOTHING);
    town.send(1.5, cancel_offer("d"));
    assert_eq!(town.close(35.0), ["first no_driver", "second no_driver"]);
}

#[test]
fn a_rider_whose_held_driver_cancels_hears_the_price_of_one_who_was_too_dear() {
    for riders_of_tomorrow in [0, 5001] {
        let mut town = Town::new(holding(5));
        for n in 0..riders_of_tomorrow {
            town.send(0.0, request(&format!("tomorrow{n}"), [1.0, 5.0], [1440.0, 1450.0], 900));
        }
        town.send(0.0, offer("held", [1.0, 5.0], [60.0, 90.0]));
        town.send(0.0, offer("dear", [2.0, 5.0], [60.0, 90.0]));
        town.send(0.0, request("r", [1.0, 5.0], [60.0, 65.0], 400));
        assert_eq!(town.close(1.0), NOTHING);
        town.send(1.5, cancel_offer("dear"));
        assert_eq!(town.close(2.0), NOTHING);
        town.send(2.5, cancel_offer("held"));
        assert_eq!(town.close(65.0), ["r price_too_low 600"]);
    }
}

#[test]
fn among_many_drivers_the_least_price_is_found_however_far_over_the_limit_it_is() {
    for (starts_km, price) in [(1.1, 420), (1.5, 500), (3.0, 800), (9.0, 2000)] {
        let mut town = Town::new(rules());
        for n in 0..1100 {
            let further_km = f64::from(n) / 200.0;
            town.send(0.0, offer(&format!("d{n}"), [starts_km + further_km, 20.0], [10.0, 90.0]));
        }
        town.send(0.0, request("r", [1.0, 5.0], [10.0, 40.0], 400));
        town.close(1.0);
        assert_eq!(count(&town.close(40.0), &format!("r price_too_low {price}")), 1, "{starts_km}");
    }
}

#[test]
fn a_held_crowd_at_the_limit_does_not_hide_a_driver_who_is_about_to_leave() {
    let mut town = Town::new(Rules { max_candidate_pairs: 100, ..holding(10) });
    for n in 0..30 {
        town.send(0.0, offer(&format!("d{n}"), [1.0, 5.0], [60.0, 90.0]));
        town.send(0.0, request(&format!("r{n}"), [1.0, 5.0], [55.0, 65.0], 400));
    }
    town.send(0.0, offer("soon", [12.0, 15.0], [3.2, 30.0]));
    town.send(0.0, request("patient", [12.0, 15.0], [0.0, 120.0], 300));
    assert_eq!(town.close(1.0), ["patient with soon at 3.2 for 300", "soon matched"]);
}

#[test]
fn a_crowd_past_the_limit_at_its_last_window_rides_or_hears_the_truth() {
    for drivers in [100, 40] {
        let mut town = Town::new(Rules { max_candidate_pairs: 3000, ..rules() });
        for n in 0..drivers {
            town.send(0.0, offer(&format!("d{n}"), [1.0, 5.0], [1.5, 40.0]));
        }
        for n in 0..100 {
            town.send(0.0, request(&format!("r{n:02}"), [1.0, 5.0], [1.0, 1.9], 900));
        }
        town.send(0.0, request("thrifty", [0.9, 5.0], [1.0, 1.95], 410));
        let told = town.close(1.0);
        assert_eq!([count(&told, " with "), count(&told, "drivers_taken")], [drivers, 100 - drivers]);
        assert_eq!(count(&told, "thrifty price_too_low 430"), 1, "{told:?}");
    }
}

#[test]
fn a_rider_beyond_the_horizon_is_planned_in_time_or_hears_the_true_reason() {
    let mut town = Town::new(holding(5));
    for n in 0..5001 {
        town.send(0.0, request(&format!("tomorrow{n}"), [1.0, 5.0], [1440.0, 1450.0], 900));
    }
    town.send(0.0, offer("tomorrow", [1.0, 5.0], [1445.0, 1500.0]));
    // In this traffic a kilometre takes five minutes, so drivers set out long before their pickups.
    town.send(0.0, crate::model::RoadCondition::new(0.2));
    town.send(0.0, offer("far", [0.0, 12.0], [10.0, 75.0]));
    town.send(0.0, request("fits", [10.0, 12.0], [60.0, 61.0], 200));
    town.send(0.0, offer("dear", [20.0, 9.0], [10.0, 90.0]));
    town.send(0.0, request("thrifty", [10.0, 8.0], [60.0, 61.0], 200));
    town.send(0.0, flexible(offer("taken", [14.0, 16.0], [30.0, 120.0]), 90.0));
    town.send(0.0, request("wide", [14.0, 16.0], [7.0, 90.0], 200));
    town.send(0.0, request("outbid", [14.0, 16.0], [80.0, 85.0], 200));

    assert_eq!(town.market.close(minute(1.0)).stats.feasible_pairs, 0);
    let mut told: Vec<_> = (2..90).flat_map(|minutes| town.close(minutes.into())).collect();
    told.retain(|line| !line.ends_with(" matched") && !line.ends_with(" departed"));
    let expected = [
        "wide with taken at 30 for 200",
        "fits with far at 60 for 200",
        "thrifty price_too_low 400",
        "outbid drivers_taken",
    ];
    assert_eq!(told, expected);
    assert_eq!(count(&town.close(1435.0), " with tomorrow "), 1);
}

/// Each of the two can pay for only a part of the 3 km that both need the driver of `[2.5, 9.0]` to add.
fn neighbours(pickup: [f64; 2]) -> [Request; 2] {
    ["a", "b"].map(|id| request(id, [1.0, 7.0], pickup, 800))
}

#[test]
fn a_hold_does_not_outlast_the_departure_that_a_shared_car_was_promised() {
    let mut town = Town::new(holding(5));
    town.send(0.0, Offer { seats: 3, ..flexible(offer("d", [1.0, 5.0], [4.0, 90.0]), 60.0) });
    town.send(0.0, request("first", [1.0, 5.0], [4.0, 60.0], 900));
    assert_eq!(town.close(1.0), ["first with d at 4 for 400"]);
    town.send(1.5, request("later", [1.0, 5.0], [30.0, 40.0], 900));
    assert_eq!(town.close(2.0), ["first moves in d at 30 for 400", "later with d at 30 for 400"]);
}

#[test]
fn a_car_that_a_pressing_rider_books_also_takes_held_riders() {
    let mut town = Town::new(holding(2));
    town.send(0.0, Offer { seats: 2, ..flexible(offer("d", [1.0, 19.0], [3.0, 90.0]), 40.0) });
    town.send(0.0, request("along", [16.0, 19.0], [18.0, 60.0], 900));
    town.send(0.0, request("late", [16.0, 19.0], [45.0, 50.0], 900));
    town.send(0.0, request("pressing", [0.5, 3.0], [3.5, 3.5], 900));
    let told: Vec<_> = (1..=3).flat_map(|minutes| town.close(minutes.into())).collect();
    assert_eq!([count(&told, "pressing with d"), count(&told, "along with d")], [1, 1]);
}

#[test]
fn riders_who_need_each_other_are_pooled_however_far_their_due_driver_is() {
    let mut town = Town::new(holding(5));
    town.send(0.0, crate::model::RoadCondition::new(0.04));
    town.send(0.0, Offer { seats: 3, ..offer("d", [2.5, 9.0], [2.0, 300.0]) });
    for neighbour in neighbours([39.0, 40.0]) {
        town.send(0.0, neighbour);
    }
    assert_eq!(count(&[town.close(1.0), town.close(2.0)].concat(), " with d "), 2);
}

#[test]
fn riders_who_need_each_other_are_pooled_past_the_limit_on_pairs() {
    let mut town = Town::new(Rules { max_candidate_pairs: 1, ..rules() });
    for n in 0..3 {
        town.send(0.0, offer(&format!("crowd{n}"), [15.0, 19.0], [5.0, 10.0]));
        town.send(0.0, request(&format!("urgent{n}"), [15.0, 19.0], [5.0, 6.0], 900));
    }
    town.send(0.0, Offer { seats: 3, ..offer("d", [2.5, 9.0], [1.5, 14.0]) });
    for neighbour in neighbours([1.0, 60.0]) {
        town.send(0.0, neighbour);
    }
    assert_eq!(count(&town.close(1.0), " with d "), 2);
}
