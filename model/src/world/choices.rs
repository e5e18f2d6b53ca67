//! What may happen next.

use super::{Action, Comeback, Envelope, Host, Id, Input, State, World};
use crate::history::Call;
use crate::scenario::{Cut, Fault, Planned, Schedule};
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::{NodeId, Span};

impl World {
    /// Every action that the scenario allows and that changes something.
    pub(crate) fn choices(&mut self, state: &State, actions: &mut Vec<Action>) {
        match self.schedule {
            _ if state.violation.is_some() => {}
            Schedule::Free => self.free_choices(state, actions),
            Schedule::Timely(_) => self.timely_choices(state, actions),
        }
    }

    /// As [`choices`](Self::choices), less those that a search need not follow.
    pub(crate) fn reduced_choices(&mut self, state: &State, actions: &mut Vec<Action>) {
        self.choices(state, actions);
        if self.schedule != Schedule::Free || !self.scenario().reductions.eager_answers {
            return;
        }
        let only_answers = |action: &Action| {
            let Action::At(node, input @ Input::Deliver(_)) = *action else {
                return false;
            };
            let step = self.step(state, node, input);
            self.tables[step].host == state.host(node)
        };
        if let Some(answer) = actions.iter().copied().find(only_answers) {
            *actions = vec![answer];
        }
    }

    fn free_choices(&mut self, state: &State, actions: &mut Vec<Action>) {
        self.clock_choices(state, actions);
        self.fault_choices(state, actions);
        self.client_choices(state, actions);
        for node in self.scenario().ids() {
            for input in [Input::Poke, Input::Tick, Input::Sync, Input::AttemptRead] {
                if self.has_effect(state, node, input) {
                    actions.push(Action::At(node, input));
                }
            }
        }
        for &envelope in &state.loose {
            let (to, input) = (self.tables.envelopes[envelope].to, Input::Deliver(envelope));
            if self.has_effect(state, to, input) {
                actions.push(Action::At(to, input));
            }
        }
    }

    fn has_effect(&mut self, state: &State, node: NodeId, input: Input<Id<Envelope>>) -> bool {
        let host = self.host(state, node);
        match input {
            Input::Sync => return host.awaits_sync() && !self.stalled.contains(node),
            Input::AttemptRead
                if host
                    .open_calls()
                    .all(|call| matches!(call, Call::Update(_))) =>
            {
                return false;
            }
            _ => {}
        }
        let step = self.step(state, node, input);
        self.tables[step].host != state.host(node)
            || (0..self.tables[step].sent.len()).any(|index| {
                let envelope = self.tables[step].sent[index];
                let Envelope { from, to, .. } = self.tables.envelopes[envelope];
                !state.loose.contains(&envelope)
                    && !state.cut.blocks(from, to)
                    && !self.is_dead(state, envelope)
            })
    }

    fn clock_choices(&self, state: &State, actions: &mut Vec<Action>) {
        let (slowest, horizon) = (
            self.slowest_clock(state),
            self.stage.time(self.scenario().horizon),
        );
        if self.stage.skew == Span::ZERO && slowest < horizon {
            actions.push(Action::AdvanceAll);
        }
        for node in self.scenario().ids() {
            let clock = state.clock(node);
            if clock < horizon && (clock < slowest + self.stage.skew || self.is_adrift(state, node))
            {
                actions.push(Action::Advance(node));
            }
        }
    }

    /// The operations that can be invoked now.
    fn invocable(&self, state: &State) -> impl Iterator<Item = &Planned> {
        self.scenario().operations.iter().filter(move |op| {
            let now = match self.schedule {
                Schedule::Free => state.clock(op.node),
                Schedule::Timely(_) => self.slowest_clock(state),
            };
            state.invoked & 1 << op.call.number() == 0
                && (self.stage.time(*op.window.start())..=self.stage.time(*op.window.end()))
                    .contains(&now)
                && self.host(state, op.node).can_take(op.call)
        })
    }

    fn client_choices(&self, state: &State, actions: &mut Vec<Action>) {
        let invoke = |op: &Planned| Action::At(op.node, Input::Invoke(op.call));
        actions.extend(self.invocable(state).map(invoke));
    }

    /// The faults that may yet happen.
    pub(super) fn faults(&self, state: &State) -> &[Fault] {
        let scenario = self.scenario();
        if state.budget == 0 || self.slowest_clock(state) > self.stage.time(scenario.faults_until) {
            return &[];
        }
        &scenario.faults
    }

    fn fault_choices(&self, state: &State, actions: &mut Vec<Action>) {
        let come_back = |node, comeback| Action::At(node, Input::ComeBack(comeback));
        for &fault in self.faults(state) {
            let mut restart = |node, retuned| {
                let prefixes = 0..=self.host(state, node).unsynced.len() as u8;
                actions.extend(
                    prefixes.map(|kept| Action::At(node, Input::Restart { kept, retuned })),
                );
            };
            match fault {
                Fault::Restart(node) => restart(node, self.host(state, node).retuned),
                Fault::Retune(node) => restart(node, !self.host(state, node).retuned),
                Fault::SetBack(node) => actions.extend(self.set_back(state, node)),
                Fault::Wipe(node) if self.may_wipe(state, node) => {
                    actions.push(Action::At(node, Input::Wipe));
                }
                Fault::Tear(node) => {
                    let prefixes = 0..=self.host(state, node).unsynced.len() as u8;
                    actions.extend(prefixes.map(|kept| come_back(node, Comeback::Torn { kept })));
                }
                Fault::Damage(node) if self.may_wipe(state, node) => {
                    actions.push(come_back(node, Comeback::Damaged));
                }
                Fault::RollBack(node) if self.may_wipe(state, node) => {
                    for records in 1..=self.host(state, node).rollback_depth() {
                        actions.push(come_back(node, Comeback::RolledBack { records }));
                    }
                }
                Fault::Halt(node) => actions.push(come_back(node, Comeback::Halted)),
                Fault::Doubt(node) if !self.host(state, node).doubts_clock() => {
                    actions.push(Action::At(node, Input::Clock(ClockVerdict::Suspect)));
                }
                Fault::Condemn(node) if !self.host(state, node).doubts_clock() => {
                    actions.push(Action::At(node, Input::Clock(ClockVerdict::Broken)));
                }
                Fault::Cut(cut) if cut != state.cut => actions.push(Action::Cut(cut)),
                Fault::Skew(node)
                    if state.clock(node) < self.slowest_clock(state) + self.stage.skew =>
                {
                    actions.push(Action::Advance(node));
                }
                _ => {}
            }
        }
    }

    /// A node whose ceiling is more than ε ahead would wait before it starts, so it crashes later.
    fn set_back(&self, state: &State, node: NodeId) -> Option<Action> {
        let others = self.scenario().ids().filter(|&other| other != node);
        let clocks = others.map(|other| state.clock(other));
        let (wall, latest) = (
            clocks.clone().max()? - self.stage.skew,
            clocks.min()? + self.stage.skew,
        );
        let ceiling = self.host(state, node).ceiling?;
        let time = ceiling.restart_time(self.scenario().mutant, state.clock(node), wall)?;
        (time <= latest).then_some(Action::SetBack(node, time))
    }

    /// The assumptions of `rejoin`: one disk is lost at a time, the clock has ticked at least once
    /// for every start, and the node is not still waiting out the leases of another timing.
    fn may_wipe(&self, state: &State, node: NodeId) -> bool {
        let mut others = self.scenario().ids().filter(|&other| other != node);
        let (replica, now) = (self.host(state, node).replica(), state.clock(node));
        let is_whole = |host: &Host| host.disk.voter && !host.misgivings.has_lost;
        others.all(|other| is_whole(self.host(state, other)))
            && replica.is_some_and(|replica| {
                replica.incarnation().0 < now.0
                    && replica.grants_from() <= now + replica.config().timing().grant
            })
    }

    /// What a timely system does next, unless it is waiting for time to pass.
    pub(crate) fn due_action(&mut self, state: &State) -> Option<Action> {
        let mut nodes = self.scenario().ids();
        for input in [Input::Sync, Input::AttemptRead] {
            if let Some(node) = nodes
                .clone()
                .find(|&node| self.has_effect(state, node, input))
            {
                return Some(Action::At(node, input));
            }
        }
        if let Some(&(envelope, 0)) = state.queue.first() {
            let to = self.tables.envelopes[envelope].to;
            return Some(Action::At(to, Input::Deliver(envelope)));
        }
        let due = nodes.find(|&node| {
            let now = state.clock(node);
            let is_elected = self.stage.reigns.contains(&(now, node));
            self.host(state, node).is_due(now)
                || (is_elected && self.has_effect(state, node, Input::Tick))
        });
        due.map(|node| Action::At(node, Input::Tick))
    }

    fn timely_choices(&mut self, state: &State, actions: &mut Vec<Action>) {
        if let Some(due) = self.due_action(state) {
            if matches!(due, Action::At(_, Input::Deliver(_))) {
                let faults = self.faults(state);
                actions.extend(faults.contains(&Fault::Lose).then_some(Action::Lose));
                actions.extend(faults.contains(&Fault::Hold).then_some(Action::Hold));
            }
            return actions.push(due);
        }
        self.fault_choices(state, actions);
        self.client_choices(state, actions);
        for &envelope in &state.loose {
            actions.push(Action::At(
                self.tables.envelopes[envelope].to,
                Input::Deliver(envelope),
            ));
        }
        let (now, scenario) = (self.slowest_clock(state), self.scenario());
        let calm = self.stage.time(scenario.faults_until);
        // An isolated node may stay so, as if it were dead. Any other cut must heal, even if skewing
        // each clock in turn has carried the time past `calm`.
        let must_heal = now >= calm && !matches!(state.cut, Cut::None | Cut::Isolate(_));
        if must_heal || (state.cut != Cut::None && now <= calm) {
            actions.push(Action::Cut(Cut::None));
        }
        let must_invoke =
            (self.invocable(state)).any(|op| self.stage.time(*op.window.end()) == now);
        if !must_heal && !must_invoke && now < self.stage.time(scenario.horizon) {
            actions.push(Action::AdvanceAll);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_heals_although_skew_carries_every_clock_past_the_end_of_the_faults() {
        let (mut world, mut state) = World::new(crate::scenario::named("storm-recovery").unwrap());
        let calm = world.stage.time(world.scenario().faults_until);
        let deaf = Cut::Deafen(NodeId(1));
        let mut was_deaf_past_calm = false;
        while world.slowest_clock(&state) < calm + Span(2) {
            let (now, mut actions) = (world.slowest_clock(&state), Vec::new());
            world.choices(&state, &mut actions);
            was_deaf_past_calm |= now > calm && state.cut == deaf;
            let preference = |action: &Action| match *action {
                Action::Cut(cut) if now == calm && cut == deaf => 3,
                Action::Advance(_) if now == calm && state.cut == deaf => 3,
                Action::AdvanceAll => 2,
                Action::Lose | Action::Hold => 0,
                _ => 1,
            };
            let chosen = actions.into_iter().max_by_key(preference).unwrap();
            state = world.next(&state, chosen);
        }
        assert!(was_deaf_past_calm);
        assert_eq!(state.cut, Cut::None);
    }
}
