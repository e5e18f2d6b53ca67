//! What must hold once the faults stop: every operation ends, and the replicas agree.

use super::faults::Hazard;
use super::{CallId, Gate, Node, World};
use crate::checks::history::{Action, Call};
use crate::schedule::Stop;
use leasehold::Error;
use leasehold_specs::invariants::{Property, check_read_is_prompt, settling_time};
use leasehold_specs::replica::reads::ReadProgress;
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::{Object, Span, Time};

/// No load writes this key.
const IDLE_KEY: u8 = 3;
/// More than the clock ceiling can add to a restart.
const BOOT_WAIT: Span = Span(3_000_000_000);
/// A clock that is no further ahead of the time of day is left as it is.
const ROUNDING: Span = Span(1_000);

impl World {
    /// Runs a new cluster until every node has a lease.
    pub fn form(&mut self) {
        self.within_settling_time("the cluster to form", self.now(), Self::all_have_leases);
    }

    /// Ends the faults, and makes the final checks.
    pub fn finish(&mut self, lingers: bool) {
        self.stop_writing();
        let mut stable = self.end_faults();
        if let Some(Hazard::BadClock(excess)) = self.hazard {
            stable = self.fence_and_mend_clock(stable, excess);
        }
        self.within_settling_time("open calls to end", stable, |world| !world.has_open_calls());
        if self.clients.has_had_quota {
            self.call_everywhere(stable, Action::LimitData(u64::MAX));
        }
        // Reads come first, since a write would sweep away whatever blocks them.
        self.call_everywhere(stable, Action::Get);
        self.call_everywhere(stable, Action::Increment(1));
        if lingers {
            self.check_prompt_reads(stable);
        }
        self.await_expiry(stable);
        self.within_settling_time("the replicas to catch up", stable, Self::all_caught_up);
        self.call_everywhere(stable, Action::Get);
        self.check_replicas_agree();
        if self.audit.failure.is_none() && self.audit.bad_clock.is_none() {
            self.abandon_calls();
            let outcome = self.history.check();
            self.audit.require(outcome);
        }
    }

    /// Runs until `is_done`, which must be within the settling time of now or of `stable`.
    pub fn within_settling_time(
        &mut self,
        awaited: &str,
        stable: Span,
        is_done: impl FnMut(&Self) -> bool,
    ) {
        let deadline = self.now().max(stable) + settling_time(&self.timing);
        if !self.run_until(deadline, is_done) {
            self.miss_deadline(awaited);
        }
    }

    fn miss_deadline(&mut self, awaited: &str) {
        let describe = |node: &Node, now| {
            let replica = node.replica();
            let (applied, committed) = (replica.applied().0, replica.committed().0);
            let (role, verdict) = (replica.role(), replica.clock_verdict());
            let (leader, lease) = (node.leader(), replica.holds_valid_lease(now));
            let gate = self.gate(usize::from(replica.config().id().0) - 1);
            let gate = gate.map(|gate| (gate.is_open(), gate.papers().doubt()));
            format!(
                "{role:?}, {verdict:?}, {leader:?}, lease {lease}, {applied}/{committed}, open and doubt {gate:?}"
            )
        };
        let nodes: Vec<_> = self.nodes().map(|i| self.inspect(i, describe)).collect();
        let detail = format!("waited in vain for {awaited}; the nodes are {nodes:#?}");
        self.audit.fail(Property::OperationsEnd.name(), detail);
    }

    /// Returns the time from which the cluster counts as stable.
    pub(super) fn end_faults(&mut self) -> Span {
        let now = self.now();
        self.history.annotate(now, now, "the faults stop".into());
        self.has_faults = false;
        self.relieve();
        self.network.keep_order();
        self.undo_leap();
        for index in self.nodes() {
            self.put_directory_back(index);
            let machine = &mut self.machines[index];
            machine.disk.disarm();
            machine.disk_slow_until = Span::ZERO;
            if machine.booting.is_none() {
                machine.starts_at = now;
            }
            if let Some(process) = &mut machine.process {
                process.worker.hasten(now);
            }
            let is_doomed = machine.process.is_some()
                && (machine.disk.has_failed_sync() || machine.disk.is_deleted());
            let timing = self.inspect(index, |node, _| *node.replica().config().timing());
            if is_doomed || timing.is_some_and(|timing| timing != self.timing) {
                self.stop(index, Stop::Graceful, Span::ZERO);
            }
        }
        let is_up = |world: &Self| {
            let mut processes = world.machines.iter().map(|m| m.process.as_ref());
            // A clock that is far out may keep gates shut until it is mended.
            processes.all(|process| process.is_some_and(|process| process.pause.is_none()))
                && world.share_offset()
                && (world.audit.bad_clock.is_some() || world.nodes().all(|i| world.is_open(i)))
        };
        let excess = match self.hazard {
            Some(Hazard::BadClock(excess)) => excess,
            _ => Span::ZERO,
        };
        self.within_settling_time("every node to start", now + BOOT_WAIT + excess, is_up);
        // A retuned or rebased node first waits out the old leases.
        let wait = |node: &Node, now| node.replica().grants_from() - now;
        let waits = self.nodes().filter_map(|index| self.inspect(index, wait));
        self.now() + waits.max().unwrap_or_default()
    }

    /// A bad clock is fenced, the rest go on without it, and it is trusted again once it is right.
    fn fence_and_mend_clock(&mut self, stable: Span, excess: Span) -> Span {
        let Some(bad) = self.audit.bad_clock.map(|clock| clock.node) else {
            return stable;
        };
        let trusts = |world: &Self, index| {
            let verdict = world.inspect(index, |node, _| node.replica().clock_verdict());
            world.is_open(index) && verdict == Some(ClockVerdict::Trusted)
        };
        // It may have dated terms and promises that far ahead, and a restart adds to that.
        let lead = excess + BOOT_WAIT;
        let error = |world: &Self| {
            let clock = world.inspect(bad, |_, now| now.0.abs_diff(world.slowest_clock().0));
            Span(clock.unwrap_or(0))
        };
        // A freeze that a restart cut short left the clock right.
        let is_wrong = error(self) > self.timing.epsilon * 2 + self.timing.delta
            || self.gate(bad).is_some_and(Gate::is_holding);
        // A node that must rejoin needs every peer, and the bad one's gate may stay shut.
        let votes = |index| {
            self.gate(index)
                .is_some_and(|gate| gate.papers().doubt().is_none())
                && self.machines[index].durable.voter
        };
        let can_go_on = self.is_open(bad) || self.nodes().all(votes);
        if is_wrong && can_go_on && self.setup.nodes > 2 {
            self.within_settling_time("the guard to fence one node", stable, |world| {
                (world.nodes()).all(|index| trusts(world, index) == (index != bad))
            });
            let sound = (bad + 1) % self.setup.nodes;
            self.call_until_answered(&[(sound, 0)], stable + lead, Action::Increment(1));
        }
        self.machines[bad].clocks.set_error(0);
        // A clock that is ahead gives up its lead at half speed, and one that is behind may hold the step.
        let stable = self.now() + lead * 2 + self.jump_patience();
        self.within_settling_time("every clock to be trusted", stable, |world| {
            error(world) <= world.timing.epsilon + ROUNDING
                && world.nodes().all(|i| trusts(world, i))
        });
        stable
    }

    fn await_expiry(&mut self, stable: Span) {
        let is_gone = |node: &Node, _| node.replica().object().next_due().is_none();
        // A deadline that was set during a leap is a day away.
        if !self.audit.is_leap_followed && self.audit.bad_clock.is_none() {
            let due = self.now().max(stable) + self.key_lifetime();
            self.within_settling_time("keys to expire", due, |world| {
                (world.nodes()).all(|index| world.inspect(index, is_gone) == Some(true))
            });
        }
    }

    fn call_everywhere(&mut self, stable: Span, action: Action) {
        let keys = match action {
            Action::Get => self.clients.load.keys,
            _ => 1,
        };
        let places = (self.nodes()).flat_map(|index| (0..keys).map(move |key| (index, key)));
        self.call_until_answered(&places.collect::<Vec<_>>(), stable, action);
    }

    /// The request timeout may be shorter than the settling time, so calls are made again.
    fn call_until_answered(&mut self, places: &[(usize, u8)], stable: Span, action: Action) {
        let deadline = self.now().max(stable) + settling_time(&self.timing);
        let mut places = places.to_vec();
        while !places.is_empty() && self.audit.failure.is_none() {
            let call = |&(index, key): &(usize, u8)| self.call(index, key, action);
            let calls: Vec<CallId> = places.iter().map(call).collect();
            let have_ended = |world: &Self| calls.iter().all(|&c| world.outcome(c).is_some());
            if !self.run_until(deadline, have_ended) {
                return self.miss_deadline(&format!("{action:?} at each of {places:?}"));
            }
            let mut outcomes = calls.iter().map(|&call| self.outcome(call));
            places
                .retain(|_| !matches!(outcomes.next(), Some(Some(Ok(_) | Err(Error::ResultLost)))));
            if !places.is_empty() {
                self.run_for(1);
            }
        }
    }

    /// Once settled, reads of one key do not wait for writes to another.
    fn check_prompt_reads(&mut self, stable: Span) {
        let settled = self.now().max(stable) + settling_time(&self.timing) + self.timing.delta;
        self.run_until(settled, |_| false);
        let (key, action) = (IDLE_KEY, Action::Get);
        let read = Call { key, action }.as_read();
        let attempt = |node: &Node, now| {
            let outcome = (node.replica()).read(now, &read, &mut ReadProgress::default());
            check_read_is_prompt(node.replica(), &outcome, Time::ZERO, now)
        };
        for index in self.nodes() {
            let (write, mut outcome) = (self.call(index, 0, Action::Increment(1)), Ok(()));
            self.run_until(super::NEVER, |world| {
                outcome = (world.nodes().filter_map(|i| world.inspect(i, attempt))).collect();
                outcome.is_err() || world.outcome(write).is_some()
            });
            self.audit.require(outcome);
        }
    }

    pub(super) fn all_have_leases(&self) -> bool {
        let has_lease = |node: &Node, now| node.replica().holds_valid_lease(now);
        (self.nodes()).all(|index| self.inspect(index, has_lease) == Some(true))
    }

    fn all_caught_up(&self) -> bool {
        let last = self.audit.observer.in_effect();
        let is_current = |node: &Node, _| node.replica().applied() == last;
        (self.nodes()).all(|index| self.inspect(index, is_current) == Some(true))
    }

    fn check_replicas_agree(&mut self) {
        self.within_settling_time("the replicas to catch up", self.now(), Self::all_caught_up);
        let copy = |index| self.inspect(index, |node, _| node.replica().snapshot());
        let first = copy(0);
        if let Some(index) = self.nodes().skip(1).find(|&index| copy(index) != first) {
            let detail = format!("{first:?} differs from {:?}", copy(index));
            self.audit.fail("replicas-agree", detail);
        }
    }
}
