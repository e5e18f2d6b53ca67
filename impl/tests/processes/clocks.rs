//! Clocks far beyond ε: what the guard does about them, and what happens without it.
//!
//! The guard detects and does not prevent. So these tests move a clock while no command is under
//! way, and judge the cluster from the moment that the node has noticed.

use crate::client::Client;
use crate::cluster::{CLOCK_ALARM, Cluster};
use crate::dice::Dice;
use crate::history::{History, Recorder};
use crate::model::{Answer, Call, KEYS, Verb};
use crate::shape::Shape;
use crate::workload::{Job, Workload};
use crate::{Problem, eventually};
use leasehold_lincheck::Verdict;
use std::path::Path;

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const YEAR: i64 = 365 * 24 * HOUR;
const ALL_CLEAR: &str = "the clock is back within epsilon";
const READS_PER_PROBE: u64 = 10;

type Outcome = Result<(), Problem>;

/// A cluster and its history.
struct Scene {
    cluster: Cluster,
    recorder: Recorder,
}

impl Scene {
    /// Runs `script` on three nodes that it starts, and saves the evidence under `name`.
    fn play(
        name: &str,
        clock_guard: bool,
        script: impl FnOnce(&mut Self) -> Outcome,
    ) -> Result<History, Problem> {
        // With a promise period, a wrong clock also misjudges when a write takes effect.
        let base = Shape::cht(3);
        let shape = Shape {
            alpha: base.delta / 2,
            clock_guard,
            ..base
        };
        let (cluster, recorder) = (Cluster::new(shape)?, Recorder::new());
        let mut scene = Self { cluster, recorder };
        let outcome = script(&mut scene);
        let outcome = scene.cluster.check_alive().and(outcome);
        let outcome = outcome.and(scene.cluster.check_never_logged("panicked"));
        let history = scene.recorder.finish();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        history.save(&history.check(), name, &folder)?;
        scene.cluster.save(&folder)?;
        outcome.map_err(|problem| format!("{problem}; see {}", folder.display()))?;
        Ok(history)
    }

    fn client(&self, node: usize) -> Client<'_> {
        let address = self.cluster.address(node);
        Client::new(Job::Script.at(node), address, &self.recorder)
    }

    fn ask(&self, node: usize, verb: Verb) -> Result<Answer, Problem> {
        let (mut client, call) = (self.client(node), Call(KEYS[0], verb));
        let what = format!("node {} answers {call:?}", node + 1);
        eventually(&what, || client.send(call))
    }

    fn set_clock(&self, node: usize, offset: i64) -> Outcome {
        let text = format!("clock {} off by {} s", node + 1, offset / SECOND);
        self.recorder.annotate(self.recorder.now(), text);
        self.cluster.set_clock(node, offset)
    }

    /// Moves a clock, and waits for its node to raise the alarm and for another to lead.
    fn break_clock(&self, node: usize, offset: i64) -> Outcome {
        self.set_clock(node, offset)?;
        let has_noticed = || self.cluster.log(node).contains(CLOCK_ALARM).then_some(());
        eventually("the node logs the skew", has_noticed)?;
        eventually("another node leads", || {
            let status = self.cluster.status(node)?;
            let leader = self.cluster.leader()?;
            (leader != node && !status.leads()).then_some(())
        })
    }

    /// Starts the nodes, and returns their leader.
    fn start(&mut self) -> Result<usize, Problem> {
        self.cluster.start()?;
        self.ask(0, Verb::Set(1))?;
        eventually("a node leads", || self.cluster.leader())
    }

    /// Runs the usual clients for a while, and then has each node write and each read that.
    fn exercise(&self) -> Outcome {
        let (cluster, recorder) = (&self.cluster, &self.recorder);
        let workload = Workload {
            addresses: cluster.nodes().map(|n| cluster.address(n)).collect(),
            recorder,
            ballast: false,
        };
        let enough = recorder.tally().writes + 20;
        workload.during(&mut Dice::new(1), || {
            let has_enough = || (recorder.tally().writes >= enough).then_some(());
            eventually("writes succeed", has_enough)
        })?;
        for writer in cluster.nodes() {
            self.ask(writer, Verb::Incr)?;
            (cluster.nodes()).try_for_each(|reader| self.ask(reader, Verb::Get).map(drop))?;
        }
        Ok(())
    }

    /// How many batches are committed while `node` answers some reads, one after another.
    fn batches_for_reads(&self, node: usize) -> Option<u64> {
        let before = self.cluster.status(node)?.committed;
        let mut client = self.client(node);
        for _ in 0..READS_PER_PROBE {
            client.send(Call(KEYS[0], Verb::Get))?;
        }
        Some(self.cluster.status(node)?.committed - before)
    }

    fn await_local_reads(&self, node: usize) -> Outcome {
        let what = format!("node {} reads locally", node + 1);
        eventually(&what, || (self.batches_for_reads(node)? == 0).then_some(()))
    }

    /// All nodes serve, and only `fenced` reads through the log.
    fn check_only_fenced(&self, fenced: usize) -> Outcome {
        self.exercise()?;
        eventually("each of its reads commits a batch", || {
            (self.batches_for_reads(fenced)? >= READS_PER_PROBE).then_some(())
        })?;
        let mut others = self.cluster.nodes().filter(|&node| node != fenced);
        others.try_for_each(|node| self.await_local_reads(node))
    }

    fn check_recovers(&self, node: usize) -> Outcome {
        self.set_clock(node, 0)?;
        self.await_local_reads(node)?;
        eventually("the node logs its recovery", || {
            let log = self.cluster.log(node);
            (log.rfind(ALL_CLEAR) > log.rfind(CLOCK_ALARM)).then_some(())
        })?;
        self.exercise()
    }
}

fn expect_linearizable(name: &str, script: impl FnOnce(&mut Scene) -> Outcome) -> Outcome {
    let history = Scene::play(name, true, script)?;
    let problems = history.problems(&history.check());
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    Ok(())
}

/// Node 3 starts an hour behind. By its clock, every lease is good and no write is yet due.
fn read_at_a_slow_node(scene: &mut Scene) -> Outcome {
    scene.set_clock(2, -HOUR)?;
    scene.cluster.launch()?;
    scene.ask(2, Verb::Get)?;
    scene.ask(0, Verb::Set(1))?;
    scene.ask(2, Verb::Get).map(drop)
}

#[test]
fn without_the_guard_skew_gives_a_stale_read_that_the_checker_catches() -> Outcome {
    let history = Scene::play("unguarded", false, read_at_a_slow_node)?;
    let Verdict::NotLinearizable(violation) = history.check() else {
        panic!("the negative control found no violation");
    };
    let culprit = &history.operations[violation.operation];
    assert_eq!(culprit.client, Job::Script.at(2));
    assert_eq!(culprit.input, Call(KEYS[0], Verb::Get));
    assert_eq!(culprit.output(), Some(&Answer::Nil));
    assert_eq!(history.problems(&history.check()).len(), 1);
    Ok(())
}

#[test]
fn with_the_guard_the_same_skew_gives_no_stale_read() -> Outcome {
    expect_linearizable("guarded", |scene| {
        read_at_a_slow_node(scene)?;
        scene.check_only_fenced(2)?;
        scene.check_recovers(2)
    })
}

#[test]
fn a_leader_whose_clock_jumps_ahead_is_fenced_until_it_is_back() -> Outcome {
    expect_linearizable("jump-ahead", |scene| {
        let leader = scene.start()?;
        scene.break_clock(leader, 2 * SECOND)?;
        scene.check_only_fenced(leader)?;
        scene.check_recovers(leader)
    })
}

#[test]
fn a_leader_whose_clock_steps_back_is_fenced_until_it_is_back() -> Outcome {
    expect_linearizable("step-back", |scene| {
        let leader = scene.start()?;
        scene.break_clock(leader, -HOUR)?;
        scene.check_only_fenced(leader)?;
        scene.check_recovers(leader)
    })
}

#[test]
fn a_clock_a_year_ahead_wedges_nobody_and_leaves_no_trace() -> Outcome {
    expect_linearizable("year-ahead", |scene| {
        let leader = scene.start()?;
        scene.break_clock(leader, YEAR)?;
        scene.check_only_fenced(leader)?;

        // The step was held, so the future is not on its disk.
        scene.cluster.kill(leader)?;
        scene.set_clock(leader, 0)?;
        scene.cluster.revive(leader)?;
        scene.await_local_reads(leader)?;
        scene.exercise()
    })
}
