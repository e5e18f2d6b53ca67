//! Trying every order of a scene's moves, breadth first, so that a counterexample is a shortest one.

use super::cell::Command;
use super::cluster::{Cluster, Move, NODES, ORIGIN};
use super::flaw::Flaw;
use super::host::{Host, Replicated};
use super::scenes::{Deed, Goal, Scene, scenes};
use super::witness::{Breach, Witness};
use crate::proof::tie::{Setting, Shadow, Tie};
use crate::world::Rider;
use foldhash::HashSet;
use foldhash::quality::FixedState;
use leasehold_specs::managed::Entry;
use leasehold_specs::object::Control;
use leasehold_specs::{Config, Effect, Limits, Message, NodeId, Object, Span, Time};
use std::collections::{BTreeSet, VecDeque};
use std::hash::BuildHasher;

/// What a search found. With no counterexample, it checked every state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// Distinct states at rest.
    pub states: usize,
    /// The violation that ended it, and the moves that lead there.
    pub counterexample: Option<(Breach, Vec<String>)>,
    /// The scene's goals that no run met.
    pub unreached: Vec<String>,
}

/// What all the runs of one search share.
pub(super) struct World {
    pub(super) scene: Scene,
    pub(super) flaw: Flaw,
    pub(super) reigns: Vec<(Time, NodeId)>,
    pub(super) tie: Tie,
    pub(super) reached: BTreeSet<Goal>,
}

/// Checks every state of a scene. The tie to the proof is on unless there is a flaw.
pub fn exhaust(scene: &Scene, flaw: Flaw) -> Finding {
    let (mut world, shadow) = World::new(scene, flaw);
    world.search((flaw == Flaw::None).then_some(shadow))
}

/// The proof's actions that the real code takes in the smallest scene that has a draft.
pub(crate) fn actions_taken() -> Vec<&'static str> {
    let scene = (scenes().into_iter()).find(|scene| scene.name == "expiry-stopped-clock");
    let (mut world, shadow) = World::new(&scene.expect("it is listed"), Flaw::None);
    let is_sound = world.search(Some(shadow)).counterexample.is_none();
    world.tie.actions_taken().filter(|_| is_sound).collect()
}

impl World {
    fn new(scene: &Scene, flaw: Flaw) -> (Self, Shadow) {
        let (tie, shadow) = Tie::new(Setting {
            members: NODES.into_iter().collect(),
            timing: scene.timing,
            skew: scene.timing.epsilon,
            oracle: true,
            branches: true,
        });
        let later = (scene.leaders.iter()).map(|&(from, node)| (ORIGIN + Span(from.into()), node));
        let world = Self {
            scene: scene.clone(),
            flaw,
            reigns: [(Time::ZERO, NODES[0])].into_iter().chain(later).collect(),
            tie,
            reached: BTreeSet::new(),
        };
        (world, shadow)
    }

    pub(super) fn config(&self, id: NodeId) -> Config {
        let mut limits = Limits::default();
        if self.scene.compacts {
            limits.retained_bytes = 0;
        }
        let config = Config::for_safety_checks(id, &NODES, self.scene.timing);
        (config.expect("a scene's periods are positive")).with_limits(limits)
    }

    fn search(&mut self, shadow: Option<Shadow>) -> Finding {
        let mut seen = HashSet::default();
        let counterexample = self.explore(Rider::new(shadow), &mut seen).err();
        let unreached = (self.scene.goals.iter()).filter(|goal| !self.reached.contains(goal));
        Finding {
            states: seen.len(),
            counterexample: counterexample.map(|(breach, path)| (breach, self.tell(&path))),
            unreached: unreached.map(|goal| format!("{goal:?}")).collect(),
        }
    }

    fn explore(
        &mut self,
        shadow: Rider,
        seen: &mut HashSet<u64>,
    ) -> Result<(), (Breach, Vec<Move>)> {
        let first = Cluster::new(self, shadow).map_err(|breach| (breach, Vec::new()))?;
        seen.insert(FixedState::default().hash_one(&first));
        let mut frontier = VecDeque::from([(first, Vec::new())]);
        while let Some((cluster, path)) = frontier.pop_front() {
            for next in cluster.moves(&self.scene) {
                let (mut cluster, path) = (cluster.clone(), [&path[..], &[next]].concat());
                if let Err(breach) = cluster.make(self, next) {
                    return Err((breach, path));
                }
                if seen.insert(FixedState::default().hash_one(&cluster)) {
                    frontier.push_back((cluster, path));
                }
            }
        }
        Ok(())
    }

    fn tell(&self, path: &[Move]) -> Vec<String> {
        let scripted = (0..self.scene.scripted).map(Move::Do);
        let words = |next| match next {
            Move::Wait => "a tick passes".to_owned(),
            Move::Resolve(node, index) => format!("node {node} resolves its draft {}", index + 1),
            Move::Do(index) => match self.scene.deeds[index].0 {
                Deed::Send(node, command) => format!("node {node} is sent {command:?}"),
                Deed::Watch(node) => format!("a client of node {node} watches the key"),
                Deed::Guard(node) => format!("node {node} is sent the guarded update"),
                Deed::Cut(cut) => format!("the network's cut is now {cut:?}"),
                Deed::Gain(node) => format!("node {node}'s clock gains a tick"),
                Deed::StopClock(node) => format!("node {node}'s clock stops, and is doubted"),
                Deed::Restart(node) => format!("node {node} restarts"),
                Deed::Compare(node) => format!("node {node} tells its digest"),
            },
        };
        scripted.chain(path.iter().copied()).map(words).collect()
    }

    pub(super) fn note_goals(
        &mut self,
        witness: &Witness,
        host: &Host,
        effects: &[Effect<Replicated>],
    ) {
        let shown = host.replica.object().read(&Time::ZERO);
        if let Some(setter) = witness.expiry(shown).and(shown.setter) {
            self.reached
                .insert(match self.scene.deeds[usize::from(setter)].0 {
                    Deed::Send(_, Command::Renew(_)) => Goal::RenewedKeyExpires,
                    _ => Goal::KeyExpires,
                });
        }
        let guard = |passes| {
            if passes {
                Goal::GuardPasses
            } else {
                Goal::GuardFails
            }
        };
        self.reached.extend(shown.has_executed.map(guard));
        self.reached.extend(effects.iter().filter_map(goal_of));
    }
}

fn goal_of(effect: &Effect<Replicated>) -> Option<Goal> {
    match effect {
        Effect::EventsLost => Some(Goal::SnapshotIsInstalled),
        Effect::Resolve(draft) if draft.outline().3 > 0 => Some(Goal::DraftHasUnappliedBatches),
        Effect::Send(_, Message::Prepare(prepare)) => {
            match &prepare.requests.first()?.updates[..] {
                [Entry::Control(Control::Begin(None))] => Some(Goal::BatchHasNoStamp),
                [_, _, ..] if prepare.previous_promise.is_none() => {
                    Some(Goal::ResolutionIsRecommitted)
                }
                _ => None,
            }
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tie_names_the_guard_that_a_broken_rule_of_openings_fails() {
        for (flaw, guard) in [
            (Flaw::StampsWithPromise, "stamp_at("),
            (Flaw::PassesWithoutEpsilon, "passed_everywhere("),
            (Flaw::StampsByDoubtedClock, "may_stamp("),
            (Flaw::ResolvesWithoutUnapplied, "resolves_after_unapplied("),
            (Flaw::ResolutionOfAnyBallot, "resolution_counts("),
        ] {
            let &(.., name) = Flaw::ALL.iter().find(|each| each.0 == flaw).unwrap();
            let scene = scenes().into_iter().find(|scene| scene.name == name);
            let (mut world, shadow) = World::new(&scene.unwrap(), flaw);
            let (breach, _) = world.search(Some(shadow)).counterexample.unwrap();
            assert_eq!(breach.property, "follows-proof", "{flaw:?}");
            assert!(breach.detail.contains(guard), "{flaw:?}: {breach}");
        }
    }
}
