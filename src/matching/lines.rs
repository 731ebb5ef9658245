//! The test that lower bounds on the pickup and return legs must pass, sixteen drivers at a time.
//!
//! All is `f32`: positions and lengths in decimetres, times in seconds from the index's epoch. Each
//! number is rounded towards keeping a pair, so the test never drops one that is feasible.

use bytemuck::Zeroable;

use super::neighbours::Outline;
use super::{Rider, Terms};
use crate::cpu::non_negative_bits;
use crate::model::{Distance, MAX_SEATS, Timestamp};
use crate::roads::{Area, Cost, CostModel, Direction, Network};

pub(super) const LANES: usize = 16;
/// The two legs, as indexes.
pub(super) const PICKUP: usize = 0;
pub(super) const RETURN: usize = 1;

pub(super) type Lanes = [f32; LANES];

/// Covers the rounding of a few `f32` operations.
const RELATIVE_SLACK: f32 = 2e-6;
/// Covers the rounding of each leg's time, and of each stop's position along its road.
const SLACK_PER_LEG: u32 = 4;

pub(super) fn at_least(value: f64) -> f32 {
    value as f32 + (value as f32).abs() * RELATIVE_SLACK
}

pub(super) fn at_most(value: f64) -> f32 {
    -at_least(-value)
}

/// What a driver allows, or the most that any driver of a group does.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits<T> {
    pub departure: T,
    pub last_departure: T,
    pub arrival: T,
    /// Of the route as it stands.
    pub length: T,
    pub max_length: T,
}

/// Sixteen drivers. An unused lane departs at infinity.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Block {
    /// The origin's x and y, then the destination's.
    pub position: [Lanes; 4],
    pub limits: Limits<Lanes>,
}

/// The boxes around sixteen blocks.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Boxes {
    pub low: [Lanes; 4],
    pub high: [Lanes; 4],
    pub limits: Limits<Lanes>,
}

impl Limits<Lanes> {
    pub const UNUSED: Self = Self {
        departure: [f32::INFINITY; LANES],
        last_departure: [0.0; LANES],
        arrival: [0.0; LANES],
        length: [0.0; LANES],
        max_length: [0.0; LANES],
    };

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Limits<f32> {
        let Self { departure, last_departure, arrival, length, max_length } = self;
        Limits {
            departure: departure[lane],
            last_departure: last_departure[lane],
            arrival: arrival[lane],
            length: length[lane],
            max_length: max_length[lane],
        }
    }

    pub fn set(&mut self, lane: usize, limits: Limits<f32>) {
        (self.departure[lane], self.last_departure[lane]) = (limits.departure, limits.last_departure);
        self.arrival[lane] = limits.arrival;
        (self.length[lane], self.max_length[lane]) = (limits.length, limits.max_length);
    }
}

impl Block {
    /// Of at most [`LANES`] drivers.
    pub fn of<'d>(drivers: impl Iterator<Item = &'d (Outline, Limits<f32>)>) -> Self {
        let mut block = Self { position: [[0.0; LANES]; 4], limits: Limits::UNUSED };
        for (lane, (outline, limits)) in drivers.enumerate() {
            (0..4).for_each(|axis| block.position[axis][lane] = outline[axis]);
            block.limits.set(lane, *limits);
        }
        block
    }
}

impl Boxes {
    /// `blocks` has at most [`LANES`] entries.
    pub fn around(blocks: &[Block]) -> Self {
        let mut boxes = Self { low: [[0.0; LANES]; 4], high: [[0.0; LANES]; 4], limits: Limits::UNUSED };
        for (lane, Block { position, limits }) in blocks.iter().enumerate() {
            let used = limits.departure.iter().take_while(|departure| departure.is_finite()).count();
            let least = |values: &Lanes| values[..used].iter().copied().fold(f32::INFINITY, min);
            let most = |values: &Lanes| values[..used].iter().copied().fold(f32::NEG_INFINITY, max);
            for (axis, values) in position.iter().enumerate() {
                (boxes.low[axis][lane], boxes.high[axis][lane]) = (least(values), most(values));
            }
            let [last_departure, arrival, length, max_length] =
                [&limits.last_departure, &limits.arrival, &limits.length, &limits.max_length].map(most);
            boxes.limits.set(
                lane,
                Limits { departure: least(&limits.departure), last_departure, arrival, length, max_length },
            );
        }
        boxes
    }
}

/// What the best pickup leg by way of a transit node must keep to, for each driver of a block.
#[derive(Clone, Copy, Debug, Zeroable)]
#[repr(align(64))]
pub(super) struct Room {
    least_effort: Lanes,
    most_effort: Lanes,
    most_length: Lanes,
    /// The length of the pickup and the return together.
    pub most_of_both: Lanes,
}

impl Room {
    #[inline(always)]
    pub fn admits(&self, lane: usize, pickup: Cost) -> bool {
        let (effort, length) = (pickup.effort as f32, pickup.length as f32);
        (self.least_effort[lane] <= effort)
            & (effort <= self.most_effort[lane])
            & (length <= self.most_length[lane])
    }
}

/// One rider's side of the test.
#[derive(Clone, Copy, Debug)]
pub(super) struct Query {
    position: [f32; 4],
    /// By leg: where a driver's end is too near for transit nodes.
    pub near: [Area; 2],
    earliest: f32,
    latest: f32,
    /// From reaching the pickup to leaving the drop-off, at the least.
    ride_seconds: f32,
    ride_length: f32,
    max_detour: f32,
    seconds_per_effort: f32,
    effort_per_second: f32,
    /// What a car covers in each second on its way to the pickup; zero if that is not known.
    length_per_second: f32,
    line_slack: f32,
    length_per_line: f32,
    effort_per_line: f32,
    seconds_per_line: f32,
}

impl Query {
    /// In a `shared` car the ride may pass other stops, and need not be the rider's own best route;
    /// only its lower bound then holds.
    pub fn new(
        network: &Network,
        rider: &Rider,
        max_detour: Distance,
        terms: &Terms,
        epoch: Timestamp,
        shared: bool,
    ) -> Self {
        let ends = [&rider.journey.origin, &rider.journey.destination];
        let [[x, y], [to_x, to_y]] = ends.map(|end| network.position(end));
        let (ride, legs) = match shared {
            true => (
                network.bound(&network.bearings(ends[0]), &network.bearings(ends[1])),
                2 * u32::from(MAX_SEATS) + 1,
            ),
            false => (rider.journey.cost, 3),
        };
        let (scale, seconds_per_effort) = (network.line_scale(), terms.pace.millis_per_effort / 1e3);
        let slack = f64::from(legs * SLACK_PER_LEG);
        let slack_seconds = slack * (seconds_per_effort + 1e-3);
        let is_steady = !shared && network.model() == CostModel::Distance;
        let riding = f64::from(ride.effort) * seconds_per_effort + 2.0 * terms.stop_time.seconds();
        Self {
            position: [x, y, to_x, to_y],
            near: network.transit().map_or([Area::EMPTY; 2], |transit| {
                [transit.near(Direction::To, ends[0]), transit.near(Direction::From, ends[1])]
            }),
            effort_per_line: scale.effort_per_decimeter,
            effort_per_second: (1.0 / seconds_per_effort) as f32,
            earliest: at_most(rider.request.earliest_pickup.since(epoch).seconds() - slack_seconds),
            latest: at_least(rider.request.latest_pickup.since(epoch).seconds() + slack_seconds),
            ride_seconds: at_most(riding - slack_seconds),
            ride_length: at_most(f64::from(ride.length) - slack),
            max_detour: at_least(max_detour.decimeters() as f64),
            seconds_per_effort: at_most(seconds_per_effort),
            length_per_second: if is_steady { at_most(1.0 / seconds_per_effort) } else { 0.0 },
            line_slack: scale.slack,
            length_per_line: scale.length_per_decimeter,
            seconds_per_line: at_most(f64::from(scale.effort_per_decimeter) * seconds_per_effort),
        }
    }

    /// Not negative if legs of at least these lengths and seconds could fit.
    #[inline(always)]
    fn margin(&self, limits: Limits<f32>, lengths: [f32; 2], seconds: [f32; 2]) -> f32 {
        let reaches = limits.departure + seconds[0];
        // A lower bound cannot show that a car is early. But one that is not has spent the time, and
        // covered the road, until the earliest pickup.
        let pickup = max(lengths[0], (self.earliest - limits.last_departure) * self.length_per_second);
        let arrives = max(reaches, self.earliest) + self.ride_seconds + seconds[1];
        let allowed = min(limits.length + self.max_detour, limits.max_length);
        min(
            min(self.latest - reaches, limits.arrival - arrives),
            allowed - (pickup + self.ride_length + lengths[1]),
        )
    }

    #[inline(always)]
    pub fn admits(&self, limits: Limits<f32>, [pickup, back]: [Cost; 2]) -> bool {
        let seconds =
            [pickup.effort as f32 * self.seconds_per_effort, back.effort as f32 * self.seconds_per_effort];
        self.margin(limits, [pickup.length as f32, back.length as f32], seconds) >= 0.0
    }

    /// A lower bound on a leg whose other end is at this position.
    #[inline(always)]
    pub fn straight(&self, leg: usize, [x, y]: [f32; 2]) -> Cost {
        let line = self.line(x - self.position[2 * leg], y - self.position[2 * leg + 1]);
        let units =
            |per_line: f32| ((line * per_line) as u32).saturating_sub(SLACK_PER_LEG).min(Cost::MAX_EFFORT);
        Cost { length: units(self.length_per_line), effort: units(self.effort_per_line) }
    }

    #[inline(always)]
    fn line(&self, east: f32, north: f32) -> f32 {
        (east * east + north * north).sqrt() - self.line_slack
    }

    /// What is left for the pickup leg if the return is straight. From a near origin a better route may
    /// pass no transit node, so only a car that is early even by way of one is ruled out.
    #[inline(always)]
    pub fn room(&self, Block { position, limits }: &Block) -> Room {
        let mut room = Room::zeroed();
        for lane in 0..LANES {
            let limits = limits.lane(lane);
            let back = self.line(position[2][lane] - self.position[2], position[3][lane] - self.position[3]);
            let latest = min(self.latest, limits.arrival - self.ride_seconds - back * self.seconds_per_line);
            let allowed = min(limits.length + self.max_detour, limits.max_length);
            let is_near = self.near[PICKUP].contains([position[0][lane], position[1][lane]]);
            let unless_near = |most: f32| if is_near { f32::INFINITY } else { most };
            room.least_effort[lane] = (self.earliest - limits.last_departure) * self.effort_per_second;
            room.most_effort[lane] = unless_near((latest - limits.departure) * self.effort_per_second);
            let is_either_near = is_near | self.near[RETURN].contains([position[2][lane], position[3][lane]]);
            room.most_of_both[lane] = if is_either_near { f32::INFINITY } else { allowed - self.ride_length };
            room.most_length[lane] = unless_near(allowed - self.ride_length - back * self.length_per_line);
        }
        room
    }

    /// A bit for each driver whom straight lines do not rule out.
    #[inline(always)]
    pub fn drivers(&self, block: &Block) -> u16 {
        self.passing(
            &block.limits,
            #[inline(always)]
            |axis, lane| block.position[axis][lane] - self.position[axis],
        )
    }

    /// A bit for each block in which straight lines may leave a driver.
    #[inline(always)]
    pub fn blocks(&self, boxes: &Boxes) -> u16 {
        self.passing(
            &boxes.limits,
            #[inline(always)]
            |axis, lane| {
                let at = self.position[axis];
                max(max(boxes.low[axis][lane] - at, at - boxes.high[axis][lane]), 0.0)
            },
        )
    }

    #[inline(always)]
    fn passing(&self, limits: &Limits<Lanes>, gap: impl Fn(usize, usize) -> f32) -> u16 {
        let mut margins = [0.0; LANES];
        for (lane, margin) in margins.iter_mut().enumerate() {
            let (pickup, back) =
                (self.line(gap(0, lane), gap(1, lane)), self.line(gap(2, lane), gap(3, lane)));
            let lengths = [pickup * self.length_per_line, back * self.length_per_line];
            *margin = self.margin(
                limits.lane(lane),
                lengths,
                [pickup * self.seconds_per_line, back * self.seconds_per_line],
            );
        }
        non_negative_bits(margins)
    }
}

// `f32::min` and `max` handle NaN, which costs instructions and cannot occur here.
#[inline(always)]
fn min(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
fn max(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
