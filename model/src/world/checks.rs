//! Showing each new state to the properties of `leasehold_specs::invariants`.

use super::{Id, State, Step, World};
use crate::history::{Call, Moment};
use crate::object::{Key, List};
use crate::scenario::{Cut, MAX_NODES};
use leasehold_specs::invariants::{self, NodeView, Property, Violation};
use leasehold_specs::replica::reads::ReadOutcome;
use leasehold_specs::{NodeId, Object};
use smallvec::SmallVec;

/// Far more than a scenario's votes and batches. A node that writes without end would make a search
/// endless too.
const MAX_UNSYNCED: usize = 64;

impl World {
    /// Keeps the first violation. A state that has one has no successors.
    pub(super) fn note(&self, state: &mut State, verdict: Result<(), Violation>) {
        if let Err(violation) = verdict
            && (self.scenario().only).is_none_or(|only| only == violation.property)
        {
            state.violation.get_or_insert_with(|| violation.into());
        }
    }

    pub(super) fn record(&mut self, state: &mut State, node: NodeId, moment: Moment) {
        let (history, is_linearizable) = self.tables.extend(&self.stage, state.history, moment);
        state.history = history;
        if !is_linearizable {
            let detail = match moment {
                Moment::Saw(key, list) => {
                    format!("a read of {key:?} at node {node} returns {list}")
                }
                Moment::Return(call, Some(list)) => format!("{call} at node {node} returns {list}"),
                Moment::Return(call, None) | Moment::Invoke(call) => {
                    format!("{call} at node {node} ends")
                }
            };
            let detail = detail + ", which no order of the operations so far explains";
            self.note(state, Err(Violation::new(Property::Linearizable, detail)));
        }
    }

    /// Reads change no node, so in every state a client reads both keys at every node.
    pub(super) fn check(&mut self, state: &mut State) {
        let mut views = SmallVec::<[NodeView; MAX_NODES]>::new();
        let mut answers = SmallVec::<[(NodeId, Moment); 2 * MAX_NODES]>::new();
        for node in self.scenario().ids() {
            let Some(look) = self.tables.look(state.host(node), state.clock(node)) else {
                return;
            };
            views.push(look.view);
            if !look.reads_are_allowed {
                self.tie_reads(state, node, look.reads);
            }
            self.check_writes(state, node);
            if self.scenario().backs_up {
                self.note(state, self.check_backup(state, node));
            }
            for (key, outcome) in Key::ALL.into_iter().zip(look.reads) {
                match outcome {
                    ReadOutcome::Ready(list) => answers.push((node, Moment::Saw(key, list))),
                    _ => self.note(state, self.check_unanswered(state, node, key, &outcome)),
                }
            }
        }
        // Newest first, so that a stale answer comes after the one that shows it up.
        answers.sort_unstable_by_key(|&(node, moment)| (std::cmp::Reverse(moment), node));
        answers.dedup_by_key(|&mut (_, moment)| moment);
        for (node, moment) in answers {
            self.record(state, node, moment);
        }
        self.note(state, self.tables.observers[state.observer].check(&views));
        if self.scenario().stabilises {
            self.note(state, self.check_deadlines(state));
        }
    }

    fn tie_reads(&mut self, state: &mut State, node: NodeId, reads: [ReadOutcome<List>; 2]) {
        let times = (state.clock(node), self.slowest_clock(state));
        let verdict = (Key::ALL.into_iter().zip(reads))
            .filter(|(_, outcome)| matches!(outcome, ReadOutcome::Ready(_)))
            .try_for_each(|(key, _)| state.shadow.try_read(&mut self.tie, node, times, key));
        if verdict.is_ok() && state.violation.is_none() {
            self.tables.allow_reads(state.host(node), times.0);
        }
        self.note(state, verdict);
    }

    fn check_unanswered(
        &self,
        state: &State,
        node: NodeId,
        key: Key,
        outcome: &ReadOutcome<List>,
    ) -> Result<(), Violation> {
        let Some(replica) = self.host(state, node).replica() else {
            return Ok(());
        };
        invariants::check_read_is_local(replica, outcome)?;
        let scenario = self.scenario();
        if !scenario.stabilises || state.cut == Cut::Isolate(node) {
            return Ok(());
        }
        // An update from before stabilisation has had its time, even if its node died with it.
        let in_flight = scenario.operations.iter().any(|op| {
            matches!(op.call, Call::Update(append) if append.key == key)
                && *op.window.end() > scenario.faults_until
                && state.invoked & 1 << op.call.number() != 0
                && !replica.object().read(&key).contains(op.call.number())
        });
        if in_flight {
            return Ok(());
        }
        let stable = self.stage.time(scenario.faults_until);
        invariants::check_read_is_prompt(replica, outcome, stable, self.slowest_clock(state))
    }

    fn check_deadlines(&self, state: &State) -> Result<(), Violation> {
        let (scenario, now) = (self.scenario(), self.slowest_clock(state));
        let stable = self.stage.time(scenario.faults_until);
        let connected = scenario
            .ids()
            .filter(|&node| state.cut != Cut::Isolate(node));
        for call in connected.flat_map(|node| self.host(state, node).open_calls()) {
            let planned = &scenario.operations[usize::from(call.number()) - 1];
            let invoked = self.stage.time(*planned.window.end());
            invariants::check_deadline(invoked, stable, now, &scenario.timing)?;
        }
        Ok(())
    }

    fn check_writes(&self, state: &mut State, node: NodeId) {
        if self.host(state, node).unsynced.len() > MAX_UNSYNCED {
            let detail = format!("node {node} has over {MAX_UNSYNCED} unsynced writes");
            (state.violation).get_or_insert(Violation::new(Property::OperationsEnd, detail).into());
        }
    }

    /// A node whose due tick changes nothing would spin, and stop time in a timely run.
    pub(super) fn check_tick(&self, state: &mut State, node: NodeId, step: Id<Step>) {
        if self.tables[step].host == state.host(node)
            && self.host(state, node).is_due(state.clock(node))
        {
            let detail = format!("node {node} is still due after a tick that changed nothing");
            state.violation = Some(Violation::new(Property::OperationsEnd, detail).into());
        }
    }
}
