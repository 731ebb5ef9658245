//! The instances, their workers, and the scheduler that lets one worker make one call at a time.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::LazyLock;

use fastrand::Rng;

use super::client::{Client, Session, Shared};
use super::cluster::{Cluster, Owner, Partition};
use super::flaws::Flaw;
use super::policy::WINDOW;
use super::scenario::{Disturbance, INPUT_PARTITIONS, Scenario};
use super::town::REGIONS;
use super::traffic::second;
use crate::model::{Atlas, Millis, Region, Timestamp};
use crate::stream::intake::{Intake, IntakeStep};
use crate::stream::log::{Fault, Topic};
use crate::stream::region::{RegionSetup, RegionStep, RegionWorker};
use crate::wire::{Decoder, InputKind};

const LONGEST_CALL: Millis = Millis(120);
const MOST_INSTANCES: usize = 3;
/// Batches are small here, and some of them should be bundled.
const RECORDS_PER_REGION: usize = 2;

/// All runs share it, since making one costs a tenth of a run.
static DECODER: LazyLock<Decoder> = LazyLock::new(|| Decoder::new(None, 9999));

enum Worker {
    Intake(Intake),
    Region { number: usize, worker: RegionWorker },
}

struct Actor {
    worker: Worker,
    client: Client,
    paused_until: Timestamp,
    /// When it will learn that it has lost its region.
    ends_at: Option<Timestamp>,
    /// It has nothing to do for as long as this stays as it is.
    idle_in: Option<Situation>,
}

#[derive(Clone, Copy, PartialEq)]
struct Situation {
    revision: u64,
    window: Timestamp,
}

pub struct World {
    pub shared: Rc<Shared>,
    /// The faults that only an operator could mend.
    pub stoppages: Vec<String>,
    rng: Rng,
    setups: Vec<RegionSetup>,
    actors: Vec<Actor>,
    instances: Vec<usize>,
    next_instance: usize,
    generation: u32,
}

impl World {
    pub fn new(scenario: &Scenario, setups: Vec<RegionSetup>, flaw: Option<Flaw>) -> Self {
        let mut rng = Rng::with_seed(scenario.scheduler_seed);
        let failure_rate = f64::from(scenario.failures_per_mille) / 1000.0;
        let regions =
            (0..).zip(REGIONS).map(|(partition, name)| Region { name: name.into(), partition, bounds: None });
        let shared = Shared {
            cluster: RefCell::new(Cluster::new(second(0), rng.fork(), failure_rate)),
            atlas: Atlas::new(regions.collect()),
            journal: RefCell::default(),
            flaw,
            clock_lag: Cell::new(Millis::ZERO),
        };
        let mut world = Self {
            shared: Rc::new(shared),
            stoppages: Vec::new(),
            rng,
            setups,
            actors: Vec::new(),
            instances: Vec::new(),
            next_instance: 0,
            generation: 0,
        };
        world.start_instance();
        world.start_instance();
        world.rebalance();
        world
    }

    pub fn now(&self) -> Timestamp {
        self.shared.cluster.borrow().now
    }

    /// Time in which no worker has anything to do is skipped.
    pub fn run_until(&mut self, end: Timestamp) {
        while self.now() < end {
            let now = self.now();
            self.actors.retain(|actor| actor.ends_at.is_none_or(|end| now < end));
            let next = if let Some(actor) = self.choose_actor() {
                self.take_turn(actor);
                now + Millis(self.rng.i64(0..LONGEST_CALL.0))
            } else {
                self.next_awakening()
            };
            self.shared.cluster.borrow_mut().advance_to(next.min(end));
        }
    }

    fn situation(&self) -> Situation {
        let cluster = self.shared.cluster.borrow();
        Situation { revision: cluster.revision, window: cluster.now.floor(WINDOW) }
    }

    fn choose_actor(&mut self) -> Option<usize> {
        let now = self.now();
        let situation = self.situation();
        let is_ready = |actor: &Actor| actor.paused_until <= now && actor.idle_in != Some(situation);
        let ready: Vec<_> = (0..self.actors.len()).filter(|&number| is_ready(&self.actors[number])).collect();
        self.rng.choice(ready)
    }

    /// The next time at which something can happen by itself.
    fn next_awakening(&self) -> Timestamp {
        let now = self.now();
        if self.shared.cluster.borrow().has_open_transaction() {
            return now + Millis(500);
        }
        let ends_of_pauses = self.actors.iter().map(|actor| actor.paused_until).filter(|&end| end > now);
        ends_of_pauses.fold(now.floor(WINDOW) + WINDOW, Timestamp::min)
    }

    fn take_turn(&mut self, actor: usize) {
        let now = self.now();
        let situation = self.situation();
        let actor = &mut self.actors[actor];
        let clock_lag = &self.shared.clock_lag;
        clock_lag.set(Millis::ZERO);
        let is_idle = match &mut actor.worker {
            Worker::Intake(intake) => intake
                .step(&mut actor.client, &DECODER, &self.setups[0].topics, now)
                .map(|step| matches!(step, IntakeStep::Idle)),
            Worker::Region { number, worker } => {
                let was_matching = worker.problem().is_none();
                worker.step(&mut actor.client, &self.setups[*number], || now - clock_lag.get()).map(|step| {
                    if let RegionStep::Done(report) = step {
                        actor.client.note_report(report.window.is_some());
                        return false;
                    }
                    was_matching && worker.problem().is_none() && !worker.is_mid_transaction()
                })
            }
        };
        actor.idle_in = matches!(is_idle, Ok(true)).then_some(situation);
        if let Err(fault) = is_idle {
            actor.restart();
            if !matches!(fault, Fault::Retriable(_)) {
                actor.paused_until = now + WINDOW;
                self.stoppages.push(fault.to_string());
            }
        }
    }

    pub fn disturb(&mut self, disturbance: Disturbance) {
        let name = match disturbance {
            Disturbance::Rebalance => "rebalance",
            Disturbance::Compaction { region } => {
                let mut cluster = self.shared.cluster.borrow_mut();
                cluster.compact((Topic::RegionState, region as i32));
                return cluster.tally.count("compaction");
            }
            Disturbance::Crash { instance } => {
                let instance = self.instances.remove(instance % self.instances.len());
                self.actors.retain(|actor| actor.client.instance != instance);
                if self.instances.is_empty() {
                    self.start_instance();
                }
                "crash"
            }
            Disturbance::Join => {
                if self.instances.len() < MOST_INSTANCES {
                    self.start_instance();
                }
                "join"
            }
            Disturbance::Pause { instance, seconds } => {
                self.pause(self.instances[instance % self.instances.len()], seconds);
                "pause"
            }
            Disturbance::Outage { seconds } => {
                for instance in self.instances.clone() {
                    self.pause(instance, seconds);
                }
                return self.shared.cluster.borrow_mut().tally.count("outage");
            }
        };
        self.rebalance();
        self.shared.cluster.borrow_mut().tally.count(name);
    }

    fn pause(&mut self, instance: usize, seconds: i64) {
        let end = self.now() + Millis::SECOND * seconds;
        for actor in self.actors.iter_mut().filter(|actor| actor.client.instance == instance) {
            actor.paused_until = end;
        }
    }

    fn start_instance(&mut self) {
        let instance = self.next_instance;
        self.next_instance += 1;
        self.instances.push(instance);
        self.spawn(
            instance,
            Worker::Intake(Intake::bundling_past(RECORDS_PER_REGION)),
            format!("intake-{instance}"),
            BTreeMap::new(),
        );
    }

    fn spawn(
        &mut self,
        instance: usize,
        worker: Worker,
        transactional_id: String,
        held: BTreeMap<Partition, Owner>,
    ) {
        let shared = self.shared.clone();
        let client = Client { shared, instance, transactional_id, held, session: Session::default() };
        self.actors.push(Actor {
            worker,
            client,
            paused_until: Timestamp::MIN,
            ends_at: None,
            idle_in: None,
        });
    }

    /// Gives out all partitions anew.
    fn rebalance(&mut self) {
        self.generation += 1;
        self.shared.cluster.borrow_mut().revision += 1;
        for kind in InputKind::ALL {
            for partition in 0..INPUT_PARTITIONS {
                let owner = self.choose_owner();
                self.shared.cluster.borrow_mut().owners.insert((Topic::Input(kind), partition), owner);
            }
        }
        for region in 0..REGIONS.len() {
            let owner = self.choose_owner();
            self.give_region(region, owner);
        }
    }

    fn choose_owner(&mut self) -> Owner {
        Owner { instance: self.instances[self.rng.usize(..self.instances.len())], since: self.generation }
    }

    /// An instance that loses the region goes on for a while as if it had not.
    fn give_region(&mut self, number: usize, owner: Owner) {
        let now = self.now();
        let partition = (Topic::RegionEvents, number as i32);
        let former = self.shared.cluster.borrow().owners.get(&partition).copied();
        if former.is_some_and(|former| former.instance == owner.instance) {
            return;
        }
        self.shared.cluster.borrow_mut().owners.insert(partition, owner);
        for actor in &mut self.actors {
            if actor.client.held.contains_key(&partition) && actor.ends_at.is_none() {
                actor.ends_at = Some(now.max(actor.paused_until) + Millis(self.rng.i64(0..20_000)));
            }
        }
        let worker = Worker::Region { number, worker: RegionWorker::default() };
        self.spawn(owner.instance, worker, REGIONS[number].to_owned(), BTreeMap::from([(partition, owner)]));
    }
}

impl Actor {
    /// After any fault a new worker starts from what Kafka holds.
    fn restart(&mut self) {
        self.client.session = Session::default();
        match &mut self.worker {
            Worker::Intake(intake) => *intake = Intake::bundling_past(RECORDS_PER_REGION),
            Worker::Region { worker, .. } => *worker = RegionWorker::default(),
        }
    }
}
