//! One seed, from a blank cluster to a verdict.

use crate::client::Client;
use crate::cluster::{CLOCK_ALARM, Cluster};
use crate::dice::Dice;
use crate::history::{History, Recorder, Tally};
use crate::locks;
use crate::mistakes::CLOCKS_LEAP;
use crate::model::{Call, Content, KEYS, Verb};
use crate::nemesis::Nemesis;
use crate::plan::{Kind, Plan};
use crate::workload::{Job, Workload};
use crate::{Problem, eventually};
use leasehold_lincheck::Verdict;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Instant, SystemTime};

/// With fewer answers than these to each episode, a linearizable history shows too little.
const READS_PER_EPISODE: usize = 20;
const WRITES_PER_EPISODE: usize = 2;

/// What a round did and found.
#[derive(Debug, Default, Serialize)]
pub struct Summary {
    pub seed: u64,
    pub cluster: String,
    pub seconds: f64,
    pub faults_by_kind: BTreeMap<Kind, usize>,
    pub faults_at_leader: usize,
    pub snapshots_received: usize,
    pub operations: Tally,
    pub locks_granted: usize,
    pub problems: Vec<String>,
}

pub struct Round {
    pub summary: Summary,
    history: History,
    verdict: Verdict<Content>,
    cluster: Cluster,
}

impl Round {
    /// An error is the harness's own. The cluster's are in the summary.
    pub fn run(seed: u64) -> Result<Self, Problem> {
        let (plan, stopwatch) = (
            Plan::new(seed),
            Stopwatch(Instant::now(), SystemTime::now()),
        );
        let mut summary = Summary {
            seed,
            cluster: plan.shape.to_string(),
            ..Summary::default()
        };
        let (mut cluster, recorder) = (Cluster::new(plan.shape)?, Recorder::new());
        let outcome = (cluster.start())
            .and_then(|()| torment(&plan, &mut cluster, &recorder, &mut summary))
            .and_then(|()| await_agreement(&cluster, &recorder));
        // A death comes first, since it would explain the rest.
        let problems = [
            cluster.check_alive(),
            outcome,
            cluster.check_never_logged("panicked"),
            stopwatch.check_no_false_alarm(&cluster),
        ];
        let problems = problems.into_iter().filter_map(Result::err);
        summary.problems = problems.map(|problem| problem.to_string()).collect();
        cluster.stop();
        let snapshots = |node| cluster.log(node).matches("received a snapshot").count();
        summary.snapshots_received = cluster.nodes().map(snapshots).sum();

        let history = recorder.finish();
        let verdict = history.check();
        summary.problems.extend(history.problems(&verdict));
        summary.operations = history.tally;
        summary.seconds = stopwatch.0.elapsed().as_secs_f64();
        Ok(Self {
            summary,
            history,
            verdict,
            cluster,
        })
    }

    /// Writes the history, its timeline, and the nodes' logs and configuration files.
    pub fn save(&self, folder: &Path) -> Result<(), Problem> {
        let title = format!("Seed {}: {}", self.summary.seed, self.summary.cluster);
        self.history.save(&self.verdict, &title, folder)?;
        self.cluster.save(folder)
    }
}

/// When a round began, on the machine's steady clock and by its time of day.
struct Stopwatch(Instant, SystemTime);

impl Stopwatch {
    /// Offsets stay within ε, so no node should give up on its clock, unless the machine's stepped.
    fn check_no_false_alarm(&self, cluster: &Cluster) -> Result<(), Problem> {
        let (steady, wall) = (self.0.elapsed(), self.1.elapsed().unwrap_or_default());
        if steady.abs_diff(wall) > cluster.shape().epsilon / 100 {
            return Ok(());
        }
        for node in cluster.nodes() {
            let log = cluster.log(node);
            let mut earlier = log.lines().take_while(|line| !line.contains(CLOCKS_LEAP));
            if let Some(line) = earlier.find(|line| line.contains(CLOCK_ALARM)) {
                return Err(format!("node {} logged: {line}", node + 1).into());
            }
        }
        Ok(())
    }
}

fn torment(
    plan: &Plan,
    cluster: &mut Cluster,
    recorder: &Recorder,
    summary: &mut Summary,
) -> Result<(), Problem> {
    let workload = Workload {
        addresses: cluster.nodes().map(|n| cluster.address(n)).collect(),
        recorder,
        ballast: plan.ballast,
    };
    workload.prepare()?;
    let mut nemesis = Nemesis::new(cluster, recorder);
    let (outcome, locks) = locks::during(&workload.addresses, || {
        workload.during(&mut Dice::new(!summary.seed), || {
            (plan.episodes.iter()).try_for_each(|episode| nemesis.play(episode))?;
            (plan.mistakes.iter()).try_for_each(|&(kind, aim)| nemesis.make_mistake(kind, aim))
        })
    });
    summary.faults_by_kind = nemesis.applied;
    summary.faults_at_leader = nemesis.at_leader;
    outcome?;
    summary.locks_granted = locks::check(locks?, plan.episodes.len())?;
    check_enough_succeeded(recorder.tally(), plan.episodes.len())
}

fn check_enough_succeeded(tally: Tally, episodes: usize) -> Result<(), Problem> {
    let is_enough = tally.reads >= episodes * READS_PER_EPISODE
        && tally.writes >= episodes * WRITES_PER_EPISODE
        && tally.reads + tally.writes > tally.failed + tally.unknown;
    let problem = || format!("too few operations succeeded: {tally:?}").into();
    is_enough.then_some(()).ok_or_else(problem)
}

/// Every node must regain a lease and take a write, and then all must give the same answers.
fn await_agreement(cluster: &Cluster, recorder: &Recorder) -> Result<(), Problem> {
    let mut clients = Vec::new();
    for node in cluster.nodes() {
        cluster.await_ready(node)?;
        let mut client = Client::new(Job::Script.at(node), cluster.address(node), recorder);
        let what = format!("node {} takes a write", node + 1);
        eventually(&what, || client.send(Call(KEYS[0], Verb::Incr)))?;
        clients.push(client);
    }
    // A write of unknown outcome may yet land between two of these reads.
    eventually("all nodes agree", || {
        let read_all = |client: &mut Client| KEYS.map(|key| client.send(Call(key, Verb::Get)));
        let views: Vec<_> = clients.iter_mut().map(read_all).collect();
        let agree = views.iter().all(|view| *view == views[0]);
        (agree && !views[0].contains(&None)).then_some(())
    })
}

#[test]
fn a_round_in_which_little_succeeded_fails() {
    let tally = |reads, writes, failed| Tally {
        reads,
        writes,
        failed,
        unknown: 0,
    };
    assert!(check_enough_succeeded(tally(1000, 100, 100), 10).is_ok());
    for poor in [tally(1000, 5, 0), tally(5, 100, 0), tally(1000, 100, 2000)] {
        assert!(check_enough_succeeded(poor, 10).is_err());
    }
}
