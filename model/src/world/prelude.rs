//! Reaching a scenario's first state by real steps, from blank disks.

use super::shadowing::Rider;
use super::{Action, Comeback, Envelope, Host, Id, Input, State, World, slot};
use crate::history::History;
use crate::scenario::{Cue, Cut, MAX_NODES};
use leasehold_specs::election::{Heartbeat, Standing};
use leasehold_specs::invariants::Observer;
use leasehold_specs::time::Interval;
use leasehold_specs::{Message, NodeId, NodeSet, Span, Time};

/// Beyond every scenario's horizon.
const FAR_AHEAD: Span = Span(1000);

impl World {
    /// Runs the cluster with no delay, and no fault but the scripted ones. The properties are
    /// checked on the way.
    pub(super) fn play_prelude(&mut self, shadow: Rider) -> State {
        let scenario = self.scenario().clone();
        let mut state = State {
            hosts: [Id::FIRST; MAX_NODES],
            clocks: [0; MAX_NODES],
            loose: Default::default(),
            queue: Vec::new(),
            history: self.tables.histories.intern(History::default()),
            observer: self.tables.observers.intern(Observer::default()),
            invoked: 0,
            answered: 0,
            budget: scenario.budget,
            cut: Cut::None,
            violation: None,
            shadow,
        };
        for node in scenario.ids() {
            let (host, output) = Host::blank(&self.stage, node, Time::ZERO);
            let (tie, times) = (&mut self.tie, (Time::ZERO, Time::ZERO));
            let followed = state.shadow.follow(tie, node, times, &output.occurrences);
            self.note(&mut state, followed);
            state.hosts[slot(node)] = self.tables.hosts.intern(host);
        }
        if !scenario.cold {
            state = self.run_until(state, self.stage.origin);
        }
        for &(time, cue) in &scenario.prelude {
            state = self.run_until(state, self.stage.time(time));
            match cue {
                Cue::Invoke(node, call) => {
                    state = self.play(&state, Action::At(node, Input::Invoke(call)));
                }
                Cue::Cut(cut) => state.cut = cut,
                Cue::Delay(nodes) => self.delayed = nodes,
                Cue::Stall(node) => self.stalled = self.stalled.with(node),
                Cue::Restart(node) | Cue::Retune(node) => {
                    let retuned = self.host(&state, node).retuned != matches!(cue, Cue::Retune(_));
                    state = self.crash(state, node, Input::Restart { kept: 0, retuned });
                }
                Cue::Wipe(node) => state = self.crash(state, node, Input::Wipe),
                Cue::Tear(node) => {
                    state = self.crash(state, node, Input::ComeBack(Comeback::Torn { kept: 0 }));
                }
                Cue::RollBack(node) => {
                    let records = self.host(&state, node).rollback_depth();
                    let comeback = Comeback::RolledBack { records };
                    state = self.crash(state, node, Input::ComeBack(comeback));
                }
                Cue::FutureGrant(from, to) => {
                    let envelope = self.future_grant(from, to, state.clock(from) + FAR_AHEAD);
                    state = self.play(&state, Action::At(to, Input::Deliver(envelope)));
                }
            }
            state = self.run_until(state, self.stage.time(time));
        }
        self.echoes.iter().for_each(|&echo| state.let_loose(echo));
        self.schedule = scenario.schedule;
        (self.delayed, self.stalled) = (NodeSet::EMPTY, NodeSet::EMPTY);
        state
    }

    fn future_grant(&mut self, from: NodeId, to: NodeId, time: Time) -> Id<Envelope> {
        let heartbeat = Heartbeat {
            hears_you: true,
            standing: Standing::Candidate,
            grant: Some(Interval {
                from: time,
                until: time + self.scenario().timing.grant,
            }),
        };
        self.tables.envelopes.intern(Envelope {
            from,
            to,
            retuned: false,
            message: Message::Heartbeat(heartbeat),
        })
    }

    /// A scripted crash costs nothing from the budget.
    fn crash(&mut self, mut state: State, node: NodeId, input: Input<Id<Envelope>>) -> State {
        self.stalled = self.stalled.without(node);
        let budget = std::mem::replace(&mut state.budget, 1);
        State {
            budget,
            ..self.play(&state, Action::At(node, input))
        }
    }

    fn play(&mut self, state: &State, action: Action) -> State {
        if let Action::At(node, input) = action
            && self.scenario().echoes
        {
            let step = self.step(state, node, input);
            let sent = self.tables[step].sent.iter();
            self.echoes
                .extend(sent.filter(|&&e| !state.cut.blocks(node, self.tables.envelopes[e].to)));
        }
        self.next(state, action)
    }

    fn run_until(&mut self, mut state: State, time: Time) -> State {
        while state.violation.is_none() {
            let action = match self.due_action(&state) {
                Some(action) => action,
                None if self.slowest_clock(&state) < time => Action::AdvanceAll,
                None => break,
            };
            state = self.play(&state, action);
        }
        state
    }
}
