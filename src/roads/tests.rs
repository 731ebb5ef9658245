use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::{Strategy, prop_oneof};

use super::oracle::Oracle;
use super::*;
use crate::cpu::Vectors;
use crate::model::{Distance, Point, RejectionCode};
use crate::testing::{
    PointSpec, any_network, any_point, any_timed_grid, any_town, at, check, open_osm, options, plain, stored,
    straight_road,
};

/// Counts what the cases of a property met, to show that they were not trivial.
#[derive(Debug, Default)]
struct Tally(Cell<u64>);

impl Tally {
    fn add(&self, count: impl Into<u64>) {
        self.0.set(self.0.get() + count.into());
    }

    fn get(&self) -> u64 {
        self.0.get()
    }
}

fn any_points() -> impl Strategy<Value = Vec<PointSpec>> {
    vec(any_point(), 1..20)
}

fn places_on(network: &Network, points: &[PointSpec]) -> Vec<Place> {
    points.iter().map(|point| network.snap(point.on(network)).unwrap()).collect()
}

/// Every ordered pair of the places, also of a place with itself.
fn pairs(places: &[Place]) -> impl Iterator<Item = (&Place, &Place)> {
    places.iter().flat_map(move |from| places.iter().map(move |to| (from, to)))
}

fn best_route(oracle: &Oracle, direction: Direction, source: &Place, target: &Place) -> Option<Cost> {
    match direction {
        Direction::From => oracle.cost(source, target),
        Direction::To => oracle.cost(target, source),
    }
}

fn via_transit(network: &Network, direction: Direction, source: &Place, target: &Place) -> Cost {
    match &network.transit {
        Some(transit) => transit.cost(direction, source, target, &mut Vec::new()),
        None => Cost::FAR,
    }
}

#[test]
fn the_index_equals_dijkstra() {
    let routes = Tally::default();
    let without_route = Tally::default();
    let without_labels = Tally::default();
    check(300, (any_network(), any_points()), |(network, points)| {
        let network = network.build();
        let places = places_on(&network, &points);
        let oracle = Oracle::new(&network);
        let mut router = Router::new(&network);
        without_labels.add(network.labels.is_none());
        for direction in Direction::BOTH {
            for (source, target) in pairs(&places) {
                let expected = best_route(&oracle, direction, source, target);
                assert_eq!(router.between(direction, source, target), expected);
                routes.add(expected.is_some());
                without_route.add(expected.is_none());
            }
        }
    });
    assert!(routes.get() > 50_000, "{routes:?}");
    assert!(without_route.get() > 0);
    assert!(without_labels.get() > 30, "{without_labels:?}");
}

#[test]
fn transit_nodes_with_top_labels_equal_dijkstra_at_any_budget() {
    let not_local = Tally::default();
    let with_better_route = Tally::default();
    let networks = prop_oneof![19 => any_network(), 1 => any_timed_grid()];
    check(100, (networks, any_points()), |(spec, points)| {
        let whole = spec.build_within(u64::MAX);
        if whole.transit.is_none() {
            return;
        }
        let label_bytes = whole.labels.as_ref().unwrap().bytes();
        let places = places_on(&whole, &points);
        let oracle = Oracle::new(&whole);
        for sixteenths in [2, 8, 16] {
            let network = spec.build_within((label_bytes * sixteenths / 16) as u64);
            if network.labels.is_some() || network.transit.is_none() {
                continue;
            }
            let file = tempfile::NamedTempFile::new().unwrap();
            network.save(file.path()).unwrap();
            let network = Network::open(&file, &options()).unwrap();
            let mut router = Router::new(&network);
            for direction in Direction::BOTH {
                for (source, target) in pairs(&places) {
                    let best = best_route(&oracle, direction, source, target);
                    assert_eq!(router.between(direction, source, target), best);
                    let via_transit = via_transit(&network, direction, source, target);
                    with_better_route.add(best.is_some_and(|best| best < via_transit));
                    not_local.add(!network.may_be_local(direction, source, target));
                }
            }
        }
    });
    assert!(not_local.get() > 1000 && with_better_route.get() > 1000, "{not_local:?} {with_better_route:?}");
}

#[test]
fn a_folded_table_equals_dijkstra_wherever_it_answers() {
    let answered = Tally::default();
    let passed_on = Tally::default();
    check(200, (any_network(), any_points()), |(network, points)| {
        let network = network.build();
        // With so few entries, most hubs are minor and many share one.
        let tables = Vectors::available()
            .into_iter()
            .filter_map(|vectors| routing::FoldedTable::<8>::new(&network, vectors));
        let oracle = Oracle::new(&network);
        for mut table in tables {
            for (from, to) in pairs(&places_on(&network, &points)) {
                let cost = table.route(from, to);
                assert!(cost.is_none() || cost == oracle.cost(from, to));
                answered.add(cost.is_some());
                passed_on.add(cost.is_none());
            }
        }
    });
    assert!(answered.get() > 500 && passed_on.get() > 500, "{answered:?} {passed_on:?}");
}

#[test]
fn many_to_many_equals_dijkstra_for_one_group_after_another() {
    let reachable = Tally::default();
    let groups = vec(vec(any_point(), 1..=MAX_SOURCES), 2..4);
    check(60, (any_network(), groups, any_points()), |(network, groups, points)| {
        let network = network.build();
        let oracle = Oracle::new(&network);
        for direction in [Direction::From, Direction::To] {
            let table = |vectors| ManyToMany::new(&network, direction, vectors);
            let mut tables: Vec<_> = Vectors::available().into_iter().filter_map(table).collect();
            for sources in groups.iter().map(|group| places_on(&network, group)) {
                tables.iter_mut().for_each(|table| table.set_sources(sources.iter().copied()));
                for (number, source) in sources.iter().enumerate().filter(|_| network.labels.is_some()) {
                    // Each source has some targets of those before it, and itself as a new one.
                    let mut places = places_on(&network, &points[..=number % points.len()]);
                    places.push(*source);
                    let expected: Vec<_> =
                        places.iter().map(|place| best_route(&oracle, direction, source, place)).collect();
                    let target = |place: &Place| Target {
                        end: place.end(direction.opposite()),
                        max_weight: Cost::MAX_WEIGHT - 1,
                        cost: Cost::FAR,
                    };
                    for table in &mut tables {
                        let mut targets: Vec<_> = places.iter().map(target).collect();
                        table.one_to_many(source, &mut targets);
                        let found = |target: &Target| Some(target.cost).filter(|cost| cost.is_reachable());
                        assert_eq!(targets.iter().map(found).collect::<Vec<_>>(), expected);
                        reachable.add(expected.iter().flatten().count() as u64);
                    }
                }
            }
        }
    });
    assert!(reachable.get() > 2000, "{reachable:?}");
}

#[test]
fn a_route_that_is_too_long_for_a_folded_table_is_still_found() {
    let nodes = [(0.0, 0.0), (1000.0, 0.0), (2000.0, 0.0)];
    let network = plain(&nodes, &[(0, 1, 900e3), (1, 0, 900e3), (1, 2, 900e3), (2, 1, 900e3)]);
    let ends = [at(0.0, 0.0), at(2000.0, 0.0)];
    let expected = Oracle::new(&network).between(ends[0], ends[1]).unwrap();
    assert!(expected.weight > 1 << 24);
    assert!(network.journeys(&[ends; 200]).into_iter().all(|journey| journey.unwrap().cost == expected));
}

#[test]
fn one_to_many_is_exact_up_to_its_limit() {
    let within = Tally::default();
    let over = Tally::default();
    check(150, (any_network(), any_points()), |(network, points)| {
        let network = network.build();
        let places = places_on(&network, &points);
        let oracle = Oracle::new(&network);
        let mut router = Router::new(&network);
        for direction in Direction::BOTH {
            for source in &places {
                let mut targets = Vec::new();
                let mut expected = Vec::new();
                for &place in &places {
                    let best = best_route(&oracle, direction, source, &place);
                    let via_transit = via_transit(&network, direction, source, &place);
                    let weight = best.map_or(Cost::MAX_WEIGHT - 1, |best| best.weight);
                    for max_weight in [weight, weight.saturating_sub(1)] {
                        targets.push(Target {
                            end: place.end(direction.opposite()),
                            max_weight,
                            cost: via_transit,
                        });
                        let within = best.filter(|best| best.weight <= max_weight);
                        assert_eq!(router.between_within(direction, source, &place, max_weight), within);
                        expected.push(within);
                    }
                }
                router.one_to_many(direction, source, &mut targets);
                for (target, expected) in targets.iter().zip(expected) {
                    assert_eq!((target.cost.weight <= target.max_weight).then_some(target.cost), expected);
                    within.add(expected.is_some());
                    over.add(expected.is_none());
                }
            }
        }
    });
    assert!(within.get() > 20_000 && over.get() > 20_000, "{within:?} {over:?}");
}

#[test]
fn transit_nodes_give_the_best_route_unless_it_may_be_local() {
    let not_local = Tally::default();
    let with_better_route = Tally::default();
    let with_many_access_nodes = Tally::default();
    let networks = prop_oneof![29 => any_network(), 1 => any_timed_grid()];
    check(300, (networks, any_points()), |(network, points)| {
        let network = network.build();
        let places = places_on(&network, &points);
        let oracle = Oracle::new(&network);
        let mut query = TransitQuery::new(Vectors::best());
        for direction in Direction::BOTH {
            let Some(mut targets) = TransitTargets::new(&network, direction, places.len()) else { return };
            let ends: Vec<_> = places.iter().map(|place| place.end(direction.opposite())).collect();
            targets.extend(ends.iter());
            with_many_access_nodes.add(targets.lines_beyond_the_first() as u64);
            for source in &places {
                // With one target at a time, the source's costs to the transit nodes are computed bit by bit.
                for (number, target) in (0..).zip(&places) {
                    let mut found = Vec::new();
                    query.for_each_cost(
                        source,
                        &targets,
                        &[number],
                        |&number| number,
                        |_, cost| found.push(cost),
                    );
                    let cost = via_transit(&network, direction, source, target);
                    assert_eq!(found, [cost]);

                    let best = best_route(&oracle, direction, source, target).unwrap_or(Cost::FAR);
                    if targets.locality_filter(source).may_be_local(network.position(target)) {
                        assert!(cost >= best);
                        with_better_route.add(cost != best);
                    } else {
                        assert_eq!(cost, best);
                        not_local.add(true);
                    }
                }
            }
        }
    });
    assert!(not_local.get() > 5000, "{not_local:?}");
    assert!(with_better_route.get() > 2000, "{with_better_route:?}");
    assert!(with_many_access_nodes.get() > 4, "{with_many_access_nodes:?}");
}

#[test]
fn a_network_too_wide_for_transit_nodes_does_without() {
    for (kilometers, has_transit) in [(100.0, true), (5000.0, false)] {
        let mut network = PlainNetwork::default();
        network.nodes.extend((0..6).map(|node| at(f64::from(node) * 1000.0, 0.0)));
        for to in 1..6 {
            network.connect(to - 1, to, Distance::from_meters(kilometers * 200.0), Some(100.0));
        }
        let network = Network::from_plain(network, &options()).unwrap();
        assert_eq!(network.transit.is_some(), has_transit);
        assert_eq!(meters(&network, at(0.0, 0.0), at(5000.0, 0.0)), kilometers * 1000.0);
    }
}

#[test]
fn landmarks_and_straight_lines_are_lower_bounds() {
    let total_bound = Tally::default();
    let total_length = Tally::default();
    check(300, (any_network(), any_points()), |(network, points)| {
        let network = network.build();
        let oracle = Oracle::new(&network);
        let scale = network.line_scale();
        for (from, to) in pairs(&places_on(&network, &points)) {
            let Some(cost) = oracle.cost(from, to) else { continue };
            let bound =
                network.lower_bound(&network.landmark_distances(from), &network.landmark_distances(to));
            assert!(bound.length <= cost.length && bound.weight <= cost.weight, "{bound:?} for {cost:?}");
            total_bound.add(bound.length);
            total_length.add(cost.length);

            let [from_x, from_y] = network.position(from);
            let [to_x, to_y] = network.position(to);
            let line = (from_x - to_x).hypot(from_y - to_y) - scale.slack;
            // Each place's share of its road is rounded to a unit.
            assert!(line * scale.length_per_decimeter <= (cost.length + 2) as f32);
            assert!(line * scale.weight_per_decimeter <= (cost.weight + 2) as f32);
        }
    });
    assert!(total_bound.get() * 2 > total_length.get(), "the bounds are too weak to show anything");
}

/// The metres from `point` to the nearest point of a segment, by ternary search.
fn meters_to_segment(point: Point, [from, to]: [Point; 2]) -> f64 {
    let meters_at = |share: f64| {
        point.meters_to(Point::new(
            from.lat + (to.lat - from.lat) * share,
            from.lon + (to.lon - from.lon) * share,
        ))
    };
    let mut low = 0.0;
    let mut high = 1.0;
    for _ in 0..30 {
        let third = (high - low) / 3.0;
        if meters_at(low + third) < meters_at(high - third) {
            high -= third;
        } else {
            low += third;
        }
    }
    meters_at(low)
}

#[test]
fn snapping_equals_trying_every_road() {
    let on_map = Tally::default();
    let off_map = Tally::default();
    let points = vec((-1500.0..4500.0, -1500.0..4500.0), 1..40);
    check(100, (any_network(), points), |(network, points)| {
        let network = network.build();
        for point in points.into_iter().map(|(east, north)| at(east, north)) {
            let nearest = network.kerbs().map(|kerb| meters_to_segment(point, kerb)).fold(f64::MAX, f64::min);
            if let Some(place) = network.snap(point) {
                assert!((place.point().meters_to(point) - nearest).abs() < 0.5);
                on_map.add(true);
            } else {
                assert!(nearest > 999.5);
                off_map.add(true);
            }
        }
    });
    assert!(on_map.get() > 300 && off_map.get() > 300, "{on_map:?} {off_map:?}");
}

#[test]
fn trips_that_are_snapped_and_routed_together_equal_those_taken_one_by_one() {
    let routed = Tally::default();
    let refused = Tally::default();
    check(40, (any_network(), vec([any_point(), any_point()], 0..300)), |(network, trips)| {
        let network = network.build();
        let mut trips: Vec<_> =
            trips.iter().map(|ends| ends.each_ref().map(|end| end.on(&network))).collect();
        for trip in trips.iter_mut().step_by(50) {
            trip[1] = Point::new(91.0, 0.0);
        }
        let oracle = Oracle::new(&network);
        for (&[origin, destination], journey) in trips.iter().zip(network.journeys(&trips)) {
            let cost = oracle.between(origin, destination).filter(|cost| cost.length > 0);
            let expected = cost.map(|cost| (network.snap(origin), network.snap(destination), cost));
            let found = journey.ok().map(|found| (Some(found.origin), Some(found.destination), found.cost));
            assert_eq!(found, expected);
            routed.add(found.is_some());
            refused.add(found.is_none());
        }
    });
    assert!(routed.get() > 2000 && refused.get() > 100, "{routed:?} {refused:?}");
}

#[test]
fn a_drawn_route_is_as_long_as_its_cost() {
    let with_corners = Tally::default();
    check(60, (any_town(), any_points()), |(town, points)| {
        let network = open_osm(&town.to_xml(), &options());
        let mut tracer = Tracer::new(&network);
        let mut router = Router::new(&network);
        for (from, to) in pairs(&places_on(&network, &points)) {
            let line = tracer.line(from, to);
            let Some(cost) = router.route(from, to) else {
                assert_eq!(line, None);
                continue;
            };
            let line = line.expect("every route has a line");
            let meters: f64 = line.windows(2).map(|step| step[0].meters_to(step[1])).sum();
            assert!((meters - cost.distance().meters()).abs() < 3.0, "{meters} m for {cost:?}");
            assert_eq!([line[0], line[line.len() - 1]], [from.point(), to.point()]);
            with_corners.add(line.len() > 2);
        }
    });
    assert!(with_corners.get() > 2000, "{with_corners:?}");
}

fn meters(network: &Network, from: Point, to: Point) -> f64 {
    network.journey(from, to).unwrap().cost.distance().meters()
}

#[test]
fn two_points_on_one_road_are_right_in_either_order() {
    let ring = plain(
        &[(0.0, 0.0), (1000.0, 0.0), (500.0, 800.0)],
        &[(0, 1, 1000.0), (1, 2, 1000.0), (2, 0, 1000.0)],
    );
    let near = at(200.0, -5.0);
    let far = at(700.0, -5.0);
    assert_eq!([meters(&ring, near, far), meters(&ring, far, near)], [500.0, 2500.0]);
    assert_eq!([meters(&straight_road(1), near, far), meters(&straight_road(1), far, near)], [500.0, 500.0]);
}

#[test]
fn half_a_metre_from_a_node_is_at_the_node() {
    let road = straight_road(2);
    assert_eq!(
        [meters(&road, at(0.0, 0.0), at(1000.4, 0.2)), meters(&road, at(0.0, 0.0), at(1000.6, 0.0))],
        [1000.0, 1000.6]
    );
}

#[test]
fn points_off_the_map_are_rejected_with_the_likely_cause() {
    let road = straight_road(2);
    for (point, cause) in [
        (at(0.0, 20_000.0), "off the map"),
        (at(0.0, 0.0).swapped(), "swapped"),
        (Point::default(), "never set"),
    ] {
        let rejection = road.journey(at(0.0, 0.0), point).unwrap_err();
        assert_eq!(rejection.code, RejectionCode::OffMap);
        assert!(
            rejection.message.starts_with("destination_lat") && rejection.message.contains(cause),
            "{rejection}"
        );
    }
}

#[test]
fn a_network_may_span_the_antimeridian() {
    let mut network = PlainNetwork::default();
    network.nodes.extend([Point::new(-17.0, 179.995), Point::new(-17.0, -179.995)]);
    network.connect(0, 1, Distance::from_meters(1000.0), None);
    network.connect(1, 0, Distance::from_meters(1000.0), None);
    let network = Network::from_plain(network, &options()).unwrap();
    assert_eq!(meters(&network, Point::new(-17.001, 179.998), Point::new(-17.0, -179.998)), 400.0);
}

#[test]
fn an_index_of_format_1_still_opens() {
    let streets = "<node id='1' lat='45' lon='10'/><node id='2' lat='45' lon='10.01'/><node id='3' lat='45.01' lon='10.01'/>\
        <way id='1'><nd ref='1'/><nd ref='2'/><tag k='highway' v='residential'/></way>\
        <way id='2'><nd ref='2'/><nd ref='3'/><nd ref='1'/><tag k='highway' v='primary'/><tag k='oneway' v='yes'/></way>";
    let file = tempfile::NamedTempFile::new().unwrap();
    open_osm(streets, &options()).save(file.path()).unwrap();
    std::fs::write(&file, stored("index-1.uroad", &std::fs::read(&file).unwrap())).unwrap();

    let network = Network::open(&file, &options()).unwrap();
    let from = Point::new(45.005, 10.01);
    let to = Point::new(45.0, 10.005);
    let journey = network.journey(from, to).unwrap();
    assert_eq!(
        (journey.cost.distance().meters().round(), network.pace(1.0).time(journey.cost).seconds().round()),
        (2311.0, 163.0)
    );
    assert_eq!(Tracer::new(&network).route(&[from, to]).unwrap().len(), 4);
    assert!(
        network
            .lower_bound(
                &network.landmark_distances(&journey.origin),
                &network.landmark_distances(&journey.destination)
            )
            .length
            > 9000
    );
}

#[test]
fn any_damage_to_an_index_is_noticed() {
    let file = tempfile::NamedTempFile::new().unwrap();
    straight_road(2).save(file.path()).unwrap();
    let sound = std::fs::read(&file).unwrap();
    for at in (0..sound.len()).step_by(3) {
        let mut flipped = sound.clone();
        flipped[at] ^= 0x10;
        for damaged in [&flipped[..], &sound[..at]] {
            std::fs::write(&file, damaged).unwrap();
            assert!(Network::open(&file, &options()).is_err(), "byte {at}");
        }
    }
}
