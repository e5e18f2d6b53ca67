//! Aiming faults, and doing their harm.

use super::process::Pause;
use super::{Due, Node, Replicated, Store, World};
use crate::checks::audit::{BadClock, Trail};
use crate::checks::branch::Branch;
use crate::checks::history::Action;
use crate::checks::standing::Standing;
use crate::hardware::disk::Disk;
use crate::schedule::{Cue, Fault, Harm, Stop, Target, Tenths};
use leasehold_specs::storage::Stored;
use leasehold_specs::{Span, Time};

/// Faults that each use up an assumption which the others rest on, so a run has only one kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hazard {
    /// A node that has lost data has forgotten its earlier timing, and how far its clock had come.
    Losses,
    /// It began at this time, on one clock or several.
    Leap(Span),
    Retuning,
    /// It is at most this far out.
    BadClock(Span),
}

impl World {
    /// Runs until the fault's cue, and strikes.
    pub fn aim(&mut self, fault: Fault) {
        self.run_for(fault.after);
        let (first, span) = (
            self.targets(fault.target).start % self.setup.nodes,
            self.setup.span(fault.lasts),
        );
        match fault.harm {
            Harm::Twin { is_blank } => return self.run_twin(first, is_blank, span),
            Harm::Diverge => return self.diverge(first),
            _ => {}
        }
        let timing = self.timing;
        let takeover = timing.grant + timing.alpha + timing.lease + timing.epsilon;
        let patience = match fault.cue {
            Cue::Now => return self.spring(fault),
            Cue::LeaseEnding => {
                self.run_to_end_of_lease();
                return self.spring(fault);
            }
            Cue::PromiseDue => {
                self.run_to_next_promise();
                return self.spring(fault);
            }
            Cue::Elected | Cue::Gathering | Cue::EstimateGiven | Cue::Recommitting => {
                takeover + timing.delta * 4
            }
            Cue::SnapshotSent | Cue::SnapshotInstalled | Cue::Compacting => timing.delta * 12,
            _ => timing.delta * 4,
        };
        self.trap = Some(fault);
        self.run_until(self.now() + patience, |world| world.trap.is_none());
        if let Some(fault) = self.trap.take() {
            self.spring(fault);
        }
    }

    pub(super) fn spring(&mut self, fault: Fault) {
        let nodes = self.setup.nodes;
        (self.targets(fault.target))
            .for_each(|index| self.strike(index % nodes, fault.harm, fault.lasts));
        let is_total = matches!((fault.harm, fault.target), (Harm::TornTail, Target::All));
        (self.audit.signs.reached).note_if(is_total && nodes > 1, Branch::EveryTailTorn);
    }

    /// Counted on past the last node.
    fn targets(&self, target: Target) -> std::ops::Range<usize> {
        let (nodes, leader) = (self.setup.nodes, self.leader().unwrap_or(self.actor));
        let (first, count) = match target {
            Target::Actor => (self.actor, 1),
            Target::Leader => (leader, 1),
            Target::Follower(count) => (leader + 1 + count % (nodes - 1).max(1), 1),
            Target::Node(index) => (index, 1),
            Target::Followers => (leader + 1, nodes - 1),
            Target::All => (0, nodes),
        };
        first..first + count
    }

    pub fn strike(&mut self, index: usize, harm: Harm, lasts: Tenths) {
        let (now, span) = (self.now(), self.setup.span(lasts));
        let until = now + span;
        // Far enough out that no delay in a healthy network hides it.
        let excess = self.timing.epsilon * 2 + self.timing.delta * 2 + span;
        if !self.allows(index, harm, excess) {
            return;
        }
        self.actor = index;
        if !matches!(harm, Harm::Stop(_)) {
            (self.history).annotate(now, until, format!("node {}: {harm:?}", index + 1));
        }
        let (range, machine) = (self.skew_range(), &mut self.machines[index]);
        match harm {
            Harm::Cut {
                shape,
                lanes,
                holds,
            } => self.network.cut(index, shape, lanes, holds, until),
            Harm::Flaky(percent) => self.network.be_flaky(percent, until),
            Harm::Echo => self.echo(index),
            Harm::Relief => self.relieve(),
            Harm::Pause(stage) => {
                self.read_as_far_as(index, stage);
                self.pause(index, until, true, false);
            }
            Harm::Stall => self.pause(index, until, false, false),
            Harm::Freeze => self.pause(index, now + excess, true, true),
            Harm::SlowDisk => machine.disk_slow_until = until + span,
            Harm::Stop(how) => self.stop(index, how, span),
            Harm::CrashAtOperation { count, power_cut } => {
                let how = if power_cut {
                    Stop::PowerCut
                } else {
                    Stop::Kill
                };
                machine.planned_crash = (how, span);
                machine.disk.crash_after(count);
            }
            Harm::FailSync(count) => {
                machine.planned_crash.1 = span;
                machine.disk.fail_sync_after(count);
            }
            Harm::Drift(percent) => (machine.clocks).drift_to(Span(range.0 / 100) * percent.into()),
            Harm::Wipe => {
                // With the ceiling gone, only time keeps its clock from going back.
                self.stop(index, Stop::Kill, span + range);
                self.replace_disk(index);
            }
            Harm::Retune(tuning) => {
                self.timing = self.setup.timing(tuning);
                self.stop(index, Stop::Graceful, span);
            }
            Harm::Jump { forwards } => {
                let sign = if forwards { 1 } else { -1 };
                machine.clocks.set_error(sign * excess.0.cast_signed());
            }
            Harm::Leap => {
                self.leap(index);
                self.schedule(until, Due::LeapEnds);
            }
            Harm::TornTail => {
                self.stop(index, Stop::PowerCut, span);
                self.machines[index].disk.tear_tail();
            }
            Harm::KeepCopy => {
                machine.copy = Some(machine.disk.copy()).filter(|_| machine.own_disk.is_none())
            }
            Harm::Mistake(mistake) => self.make_mistake(index, mistake, span),
            Harm::FullQuota => {
                self.clients.has_had_quota = true;
                self.call(index, 0, Action::LimitData(1));
            }
            Harm::Backup => self.begin_backup(index),
            Harm::Twin { .. } | Harm::Diverge => panic!("{harm:?} takes time, so it must be aimed"),
        }
    }

    /// Gives a node that is down a blank disk.
    pub fn replace_disk(&mut self, index: usize) {
        let machine = &mut self.machines[index];
        machine.disk = Disk::new(self.random.fork());
        machine.durable = Stored::blank(Replicated::new(Store::new()));
        self.audit.trails[index] = Trail::default();
        let has_lost = self.audit.standings[index].has_lost;
        self.audit.standings[index] = Standing {
            has_lost,
            ..Standing::default()
        };
        if let Some(refinement) = &mut self.audit.refinement {
            refinement.wipe(super::node_id(index));
        }
    }

    /// Ends every cut and pause.
    pub fn relieve(&mut self) {
        self.mend_network();
        let now = self.now();
        let processes = self.machines.iter_mut().filter_map(|m| m.process.as_mut());
        for pause in processes.filter_map(|process| process.pause.as_mut()) {
            if !pause.stops_clocks {
                pause.until = now;
            }
        }
    }

    /// Keeps the faults within what the protocol claims to survive.
    fn allows(&mut self, index: usize, harm: Harm, excess: Span) -> bool {
        let process = self.machines[index].process.as_ref();
        let can_pause = process.is_some_and(|process| process.pause.is_none());
        let hazard = match harm {
            Harm::Pause(_) | Harm::Stall => return can_pause,
            Harm::Wipe | Harm::Mistake(_) => {
                if !self.can_afford_loss(index)
                    || !(matches!(harm, Harm::Wipe) || self.is_whole(index))
                {
                    return false;
                }
                Hazard::Losses
            }
            Harm::Leap => Hazard::Leap(self.now()),
            Harm::Retune(_) => Hazard::Retuning,
            Harm::Jump { .. } | Harm::Freeze => {
                if self.hazard.is_some() || !can_pause {
                    return false;
                }
                let (node, has_led) = (index, false);
                self.audit.bad_clock = Some(BadClock { node, has_led });
                Hazard::BadClock(excess)
            }
            _ => return true,
        };
        *self.hazard.get_or_insert(hazard) == hazard
    }

    fn pause(&mut self, index: usize, until: Span, stops_readers: bool, stops_clocks: bool) {
        let since = self.now();
        if let Some(process) = &mut self.machines[index].process {
            process.pause = Some(Pause {
                since,
                until,
                stops_readers,
                stops_clocks,
            });
        }
    }

    fn run_to_end_of_lease(&mut self) {
        let remaining = |node: &Node, now: Time| {
            let replica = node.replica();
            let end = replica.lease()?.start + replica.config().timing().lease;
            (now < end).then(|| end - now - Span(1))
        };
        let of = |index| Some((self.inspect(index, remaining)??, index));
        if let Some((wait, index)) = self.nodes().filter_map(of).min() {
            self.run_on_clock_of(index, wait);
        }
    }

    fn run_to_next_promise(&mut self) {
        let (last, deadline) = (self.audit.last_promise, self.now() + self.timing.delta * 4);
        self.run_until(deadline, |world| world.audit.last_promise != last);
        let Some(leader) = self.leader() else { return };
        let wait = self.inspect(leader, |_, now| self.audit.last_promise - now);
        self.run_on_clock_of(leader, wait.unwrap_or_default());
    }

    fn run_on_clock_of(&mut self, index: usize, wait: Span) {
        let deadline = self.now() + self.machines[index].clocks.true_span(wait);
        self.run_until(deadline, |_| false);
        self.actor = index;
    }
}
