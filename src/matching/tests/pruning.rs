//! No stage of the search drops a feasible pair.

use super::*;
use crate::roads::{Direction, ManyToMany};

/// Sets every limit of a pair to exactly what the pair needs. None if it has no route.
fn on_their_limits(
    brute_force: &BruteForce,
    mut offer: Offer,
    mut request: Request,
) -> Option<(Offer, Request)> {
    offer.traveller = Default::default();
    offer.seats = 1;
    request.seats = 1;
    request.traveller = Default::default();
    request.has_price_limit = true;
    let drive = brute_force.drive(&offer, &[request.clone(), request.clone()], offer.departure)?;
    let detour = drive.length.beyond(brute_force.length(&offer, &[])?);
    let ride = brute_force.oracle.between(request.origin, request.destination)?.distance();
    request.earliest_pickup = drive.stop_times[0];
    request.latest_pickup = drive.stop_times[0];
    request.max_price = brute_force.terms.tariff.price(ride + detour);
    offer.latest_arrival = drive.arrival;
    offer.max_detour = Some(detour);
    Some((offer, request))
}

/// Enough drivers for several time slices, and pairs that meet their limits to the millisecond and cent.
fn check_pruning(cases: u32, walk_share: f64, networks: impl Strategy<Value = crate::testing::NetworkSpec>) {
    // The starts are weeks apart, so that times are coarse as `f32`.
    let start = || select(&[0.0, 8.0, 40_000.0][..]).prop_map(minute);
    let crowd = vec((any_offer(), start()), 2000..2200);
    let planted = vec((any_offer(), any_request(), start()), 8..12);
    let planted_found = Cell::new(0);
    check(cases, (networks, any_terms(), crowd, planted), |(network, spec, crowd, planted)| {
        let network = network.build();
        let oracle = Oracle::new(&network);
        let rules = Rules { rate_cents_per_km: 10_000, stop_time: spec.rules.stop_time, ..Rules::default() };
        let terms = rules.terms(spec.traffic.pace(&network), minute(0.0));
        let brute_force =
            BruteForce { network: &network, oracle: &oracle, traffic: &spec.traffic, terms: &terms };
        let mut fixture = Fixture::new(&network);
        for (n, (offer, start)) in crowd.iter().enumerate() {
            fixture.offer(Offer { seats: 1, ..offer.build(&format!("d{n}"), &network, *start) });
        }
        for (n, (offer, request, start)) in planted.iter().enumerate() {
            let offer = offer.build(&format!("e{n}"), &network, *start);
            let mut request = request.build(&format!("r{n}"), &network, *start);
            // Brute force tries every two meeting points with every car, so the walks are kept short.
            request.max_walk = request.max_walk.map(|walk| walk.share(walk_share));
            let Some((offer, request)) = on_their_limits(&brute_force, offer, request) else { continue };
            let latest_pickup = request.latest_pickup + Millis::MINUTE * 5;
            fixture.request(Request { id: format!("s{n}").into(), latest_pickup, ..request.clone() });
            fixture.request(request);
            fixture.offer(offer);
        }
        fixture.plan(&terms);

        let expected = fixture.pairs_by_brute_force(&brute_force);
        assert_eq!(fixture.pool.pairs(), expected);
        let is_planted = |(request, offer, _): &&(Id, Id, Distance)| request.replacen('r', "e", 1) == **offer;
        count(&planted_found, expected.iter().filter(is_planted).count());
    });
    assert!(planted_found.get() >= 5 * cases as usize, "{planted_found:?}");
}

#[test]
fn pruning_drops_no_pair_even_on_its_limits() {
    check_pruning(16, 0.5, any_network());
}

#[test]
fn riders_who_are_routed_together_get_the_pairs_that_each_gets_alone() {
    // How many riders go together depends on the number of cores.
    let two_cores = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let pairs_found = Cell::new(0);
    let trips = (vec(any_offer(), 600), vec(any_request(), 300));
    check(10, (any_network(), any_terms(), trips), |(network, spec, (offers, requests))| {
        let network = network.build();
        let terms = spec.build(&network, minute(0.0));
        let pairs_of = |riders: &[(usize, &RequestSpec)]| {
            let mut fixture = Fixture::new(&network);
            for (n, offer) in offers.iter().enumerate() {
                fixture.offer(Offer { seats: 1, ..offer.build(&format!("d{n}"), &network, minute(0.0)) });
            }
            for (n, request) in riders {
                let request = request.build(&format!("r{n}"), &network, minute(0.0));
                fixture.request(Request { max_walk: None, ..request });
            }
            two_cores.install(|| fixture.plan(&terms));
            fixture.pool.pairs()
        };
        let riders: Vec<_> = requests.iter().enumerate().collect();
        // So few riders are never routed together.
        let mut expected: Vec<_> = riders.chunks(50).flat_map(pairs_of).collect();
        expected.sort();
        assert_eq!(pairs_of(&riders), expected);
        if ManyToMany::new(&network, Direction::From, Vectors::best()).is_some() {
            // A rider with this many pairs has had enough candidates.
            let by_rider = expected.chunk_by(|one, other| one.0 == other.0).map(<[_]>::len);
            count(&pairs_found, by_rider.filter(|&pairs| pairs >= 32).sum());
        }
    });
    assert!(pairs_found.get() > 1000, "{pairs_found:?}");
}

#[test]
fn pruning_by_transit_nodes_drops_no_pair_even_on_its_limits() {
    check_pruning(4, 0.12, any_timed_grid());
}
