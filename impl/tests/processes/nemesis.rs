//! Applies a plan's faults to a cluster, and undoes them.

use crate::cluster::Cluster;
use crate::dice::Dice;
use crate::history::Recorder;
use crate::network::{Harm, Link, both_ways, links};
use crate::plan::{Episode, Fault, Kind};
use crate::{Problem, eventually};
use leasehold_lincheck::Time;
use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// A cluster has recovered once it has answered this many more writes.
const WRITES_TO_RECOVER: usize = 5;

pub struct Nemesis<'a> {
    cluster: &'a mut Cluster,
    recorder: &'a Recorder,
    /// By position in the episode.
    active: BTreeMap<usize, Active>,
    last_wiped: Option<usize>,
    pub applied: BTreeMap<Kind, usize>,
    pub at_leader: usize,
}

/// A fault in force.
struct Active {
    since: Time,
    text: String,
    effect: Effect,
}

enum Effect {
    Processes(Vec<usize>),
    Links(Vec<Link>, Harm),
    /// Clocks stay as they are until the next fault of this kind.
    Clocks,
}

impl<'a> Nemesis<'a> {
    pub fn new(cluster: &'a mut Cluster, recorder: &'a Recorder) -> Self {
        Self {
            cluster,
            recorder,
            active: BTreeMap::new(),
            last_wiped: None,
            applied: BTreeMap::new(),
            at_leader: 0,
        }
    }

    /// Returns with every process running and every link whole.
    pub fn play(&mut self, episode: &Episode) -> Result<(), Problem> {
        let faults = &episode.faults;
        // The protocol allows one blank node at a time.
        if faults.iter().any(|fault| fault.kind == Kind::Wipe)
            && let Some(node) = self.last_wiped.take()
        {
            self.cluster.await_ready(node)?;
        }
        let edges = |(index, fault): (usize, &Fault)| [(fault.begins, index), (fault.ends, index)];
        let mut edges: Vec<_> = faults.iter().enumerate().flat_map(edges).collect();
        edges.sort();
        let began = Instant::now();
        for (at, index) in edges {
            sleep(at.saturating_sub(began.elapsed()));
            if let Some(active) = self.active.remove(&index) {
                self.undo(active)?;
            } else {
                let active = self.apply(&faults[index])?;
                self.active.insert(index, active);
            }
            self.update_links();
        }
        if episode.awaits_recovery {
            let enough = self.recorder.tally().writes + WRITES_TO_RECOVER;
            let resumed = || (self.recorder.tally().writes >= enough).then_some(());
            eventually("writes resume", resumed)?;
        }
        sleep(episode.calm);
        self.cluster.check_alive()
    }

    /// The gate survives one loss at a time, so every node is ready before and after.
    pub fn make_mistake(&mut self, kind: Kind, aims_at_leader: bool) -> Result<(), Problem> {
        let await_all =
            |cluster: &Cluster| cluster.nodes().try_for_each(|n| cluster.await_ready(n));
        await_all(self.cluster)?;
        let leader = eventually("a node leads", || self.cluster.leader())?;
        let victim = (leader + usize::from(!aims_at_leader)) % self.cluster.shape().nodes;
        let since = self.recorder.now();
        let outcome = crate::mistakes::make(self.cluster, kind, victim);
        (self.recorder).annotate(since, format!("{kind:?} at {}", ids(&[victim])));
        outcome?;
        *self.applied.entry(kind).or_default() += 1;
        self.at_leader += usize::from(aims_at_leader);
        await_all(self.cluster)
    }

    fn apply(&mut self, fault: &Fault) -> Result<Active, Problem> {
        let dice = &mut Dice::new(fault.seed);
        let leader = self.cluster.leader();
        let mut nodes: Vec<_> = self.cluster.nodes().collect();
        dice.shuffle(&mut nodes);
        // The victim comes first. It is a node that is still running, if there is one.
        nodes.sort_by_key(|&node| {
            let is_wanted = (Some(node) == leader) == fault.aims_at_leader;
            (!self.cluster.is_running(node), !is_wanted)
        });
        let hits_leader = leader.is_some_and(|l| l == nodes[0] || fault.kind == Kind::KillAll);
        let since = self.recorder.now();
        let (mut text, effect) = self.inflict(fault.kind, &nodes, dice)?;
        if let Some(leader) = leader {
            text += &format!(" (leader {})", leader + 1);
        }
        if matches!(effect, Effect::Clocks) {
            self.recorder.annotate(since, &text);
        }
        // With every node down there is nothing to signal, and that is no fault.
        if !matches!(&effect, Effect::Processes(hit) if hit.is_empty()) {
            *self.applied.entry(fault.kind).or_default() += 1;
            self.at_leader += usize::from(hits_leader);
        }
        Ok(Active {
            since,
            text,
            effect,
        })
    }

    fn inflict(
        &mut self,
        kind: Kind,
        nodes: &[usize],
        dice: &mut Dice,
    ) -> Result<(String, Effect), Problem> {
        let (victim, others) = nodes.split_at(1);
        let shape = self.cluster.shape();
        let (harm, fate) = dice.pick(&[(Harm::Hold, "held"), (Harm::Lose, "lost")]);
        let cut = |text, links| {
            (
                format!("{text}, messages {fate}"),
                Effect::Links(links, harm),
            )
        };
        Ok(match kind {
            Kind::Kill => self.signal("kill -9", victim, Cluster::kill)?,
            Kind::KillAll => self.signal("kill -9", nodes, Cluster::kill)?,
            Kind::Pause => self.signal("SIGSTOP", victim, Cluster::pause)?,
            Kind::Terminate => self.signal("SIGTERM", victim, Cluster::terminate)?,
            Kind::Wipe => {
                self.last_wiped = Some(victim[0]);
                self.cluster.wipe(victim[0])?;
                let text = format!("wipe {}", ids(victim));
                (text, Effect::Processes(victim.to_vec()))
            }
            Kind::Partition => {
                let (few, rest) = nodes.split_at(1 + dice.below(nodes.len() / 2));
                let text = format!("partition {} | {}", ids(few), ids(rest));
                cut(text, both_ways(few, rest))
            }
            Kind::OneWayPartition => {
                let (from, to) = dice.pick(&[(victim, others), (others, victim)]);
                cut(format!("cut {} → {}", ids(from), ids(to)), links(from, to))
            }
            Kind::PartialPartition => {
                let some = &others[..1 + dice.below(others.len() - 1)];
                let text = format!("cut {} ↔ {}", ids(victim), ids(some));
                cut(text, both_ways(victim, some))
            }
            Kind::Delay => {
                let delay = shape.delta * dice.pick(&[1, 2, 4, 12]) / 2;
                let text = format!("delay {} by {delay:?}", ids(victim));
                let links = both_ways(victim, others);
                (text, Effect::Links(links, Harm::Delay(delay)))
            }
            Kind::ClockOffset => (self.offset_clocks(nodes, dice)?, Effect::Clocks),
            _ => return Err(format!("{kind:?} is in no episode").into()),
        })
    }

    fn signal(
        &mut self,
        name: &str,
        nodes: &[usize],
        send: fn(&mut Cluster, usize) -> Result<(), Problem>,
    ) -> Result<(String, Effect), Problem> {
        let can_take = |node: &usize| match nodes.len() {
            1 => self.cluster.is_running(*node),
            _ => self.cluster.exists(*node),
        };
        let hit: Vec<_> = nodes.iter().copied().filter(can_take).collect();
        hit.iter().try_for_each(|&node| send(self.cluster, node))?;
        Ok((format!("{name} {}", ids(&hit)), Effect::Processes(hit)))
    }

    /// Puts the victim at one end of the allowed range, and most others at the other end. Every
    /// offset ever used is in that one range, so clocks stay within ε while they converge.
    fn offset_clocks(&mut self, nodes: &[usize], dice: &mut Dice) -> Result<String, Problem> {
        let most = self.cluster.shape().epsilon * 99 / 100;
        let (victims, others) = dice.pick(&[(most, Duration::ZERO), (Duration::ZERO, most)]);
        let mut offsets = vec![victims; nodes.len()];
        for &node in &nodes[1..] {
            offsets[node] = dice.pick(&[others, others, most / 2]);
        }
        for (node, offset) in offsets.iter().enumerate() {
            self.cluster.set_clock(node, offset.as_nanos() as i64)?;
        }
        Ok(format!("clocks ahead by {offsets:?}"))
    }

    fn undo(&mut self, active: Active) -> Result<(), Problem> {
        if let Effect::Processes(nodes) = &active.effect {
            if nodes.is_empty() {
                return Ok(());
            }
            let still_held = |node: &usize| {
                let mut effects = self.active.values().map(|other| &other.effect);
                effects.any(|effect| matches!(effect, Effect::Processes(hit) if hit.contains(node)))
            };
            for &node in nodes.iter().filter(|node| !still_held(node)) {
                self.cluster.revive(node)?;
            }
        }
        if !matches!(active.effect, Effect::Clocks) {
            self.recorder.annotate(active.since, active.text);
        }
        Ok(())
    }

    fn update_links(&mut self) {
        let mut harms = BTreeMap::new();
        for active in self.active.values() {
            if let Effect::Links(links, harm) = &active.effect {
                for &link in links {
                    let worst = harms.entry(link).or_insert(*harm);
                    *worst = *harm.max(worst);
                }
            }
        }
        self.cluster.network().set(harms);
    }
}

/// The ids of the nodes with these indices.
fn ids(nodes: &[usize]) -> String {
    let mut ids: Vec<_> = nodes.iter().map(|node| (node + 1).to_string()).collect();
    ids.sort();
    ids.join(",")
}
