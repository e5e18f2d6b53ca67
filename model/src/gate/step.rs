//! All that can happen to the world.

use super::disk::{Disk, Family};
use super::mutant::Mutant;
use super::plot::{JUMP, SILENCE};
use super::process::{Frame, Inputs};
use super::property::Goal;
use super::watch::Rollback;
use super::world::World;
use crate::object::Key;
use leasehold_specs::gate::Papers;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Object, Span};
use std::sync::Arc;

/// A list has nine tags, and three are kept for the last check.
const MAX_WRITES: u8 = 6;

/// Stories show steps as they are written here. Numbers are machines, unless they are said to count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// So many ticks.
    Run(u8),
    /// The first so many rounds of a tick, which leave messages in flight and writes unsynced.
    Begin(u8),
    /// So many rounds more.
    Rounds(u8),
    /// Time enough for a process to be taken for gone, in which nothing is sent.
    Pause,
    /// One greeting from the first to the second, and a turn. All that the turn sends is lost.
    Greet(u8, u8),
    Sync(u8),
    Write(u8),

    Start(u8),
    /// It loses all that is unsynced.
    Crash(u8),
    /// It keeps the first unsynced write.
    CrashMidway(u8),
    /// It crashes, and its log ends in a bad frame.
    Tear(u8),
    Wipe(u8),
    /// The operator copies what is synced.
    Copy(u8),
    /// The first gets the copy that was made of the second.
    Install(u8, u8),
    /// The first is restored from a backup that is made of the second's copy.
    Restore(u8, u8),
    /// It stops, and its directory becomes one of version 1.
    Downgrade(u8),
    /// Says that the machine is rolled back, and which could prove it. See [`Rollback`].
    Witnesses(u8, &'static [u8]),
    /// Says that a twin may take the machine's place.
    MayFallBehind(u8),

    Cut(u8, u8),
    Link(u8, u8),
    Isolate(u8),
    /// It hears, and is not heard.
    Mute(u8),
    /// It gets messages, but no greeting or probe.
    LoseGreetings(u8),
    MendLinks,

    Jump(u8),
    Correct(u8),
    Freeze(u8),
    Thaw(u8),
    /// A stopped node's ceiling is in the future, as version 1 could leave it.
    FutureCeiling(u8),
    /// The operator rebases the running node that is furthest ahead, if it has to be.
    Rebase,

    /// Links are mended, and the cluster's machines are started or thawed.
    Heal,
    /// Any other leader is stopped for a while. It works for the two lowest machines.
    Elect(u8),
    /// These machines must come to read locally.
    ExpectReads(&'static [u8]),
    /// And to answer a write each.
    ExpectService(&'static [u8]),
    ExpectOneIdentity,
    ExpectBlocked(u8),
    ExpectTwinRefused(u8),
}

impl World {
    /// Whether the step would do anything.
    pub(super) fn allows(&self, step: Step) -> bool {
        let is_up = |number| self.machine(number).process.is_some();
        match step {
            Step::Start(number) => !is_up(number),
            Step::Crash(number) | Step::CrashMidway(number) => is_up(number),
            Step::Greet(from, to) => is_up(from) && is_up(to),
            Step::Write(_) if self.watch.writes >= MAX_WRITES => false,
            Step::Write(number) => (self.machine(number).active())
                .is_some_and(|p| p.gate.is_open() && p.node.replica().has_room()),
            Step::Isolate(from) | Step::Mute(from) => self.ours().any(|to| self.reaches(from, to)),
            Step::Jump(number) => self.machine(number).clocks.time_of_day == self.true_time,
            Step::Correct(number) => self.machine(number).clocks.time_of_day != self.true_time,
            _ => true,
        }
    }

    pub(super) fn take(&mut self, step: Step) {
        if self.watch.is_over() || !self.allows(step) {
            return;
        }
        let (rules, true_time) = (self.rules, self.true_time);
        match step {
            Step::Run(ticks) => (0..ticks).for_each(|_| self.tick()),
            Step::Begin(rounds) => {
                self.age();
                (0..rounds).for_each(|round| _ = self.round(round == 0));
            }
            Step::Rounds(rounds) => (0..rounds).for_each(|_| _ = self.round(false)),
            Step::Pause => (0..SILENCE).for_each(|_| self.age()),
            Step::Greet(from, to) => self.greet(from, to),
            Step::Sync(number) => {
                let inputs = Inputs {
                    progress: self.machine_mut(number).disk.sync(),
                    ..Inputs::default()
                };
                self.turn(number, inputs);
            }
            Step::Write(number) => self.write(number),

            Step::Start(number) => {
                self.machine_mut(number).start(rules);
                self.watch.see_clocks(&self.machines, true_time, 0);
                self.turn(number, Inputs::default());
            }
            Step::Crash(number) => self.machine_mut(number).crash(0),
            Step::CrashMidway(number) => self.machine_mut(number).crash(1),
            Step::Tear(number) => {
                self.machine_mut(number).crash(0);
                self.machine_mut(number).disk.papers.note_bad_frame();
            }
            Step::Wipe(number) => self.machine_mut(number).replace_disk(Disk::blank()),
            Step::Copy(number) => {
                let mut copy = self.machine(number).disk.clone();
                copy.keep(0);
                self.copies[usize::from(number)] = Some(Arc::new(copy));
            }
            Step::Install(number, source) => {
                let copy = self.copy_of(source).clone();
                self.machine_mut(number).replace_disk(copy);
                self.machine_mut(number).may_be_behind = true;
            }
            Step::Restore(number, source) => self.restore(number, source),
            Step::Downgrade(number) => {
                self.machine_mut(number).crash(usize::MAX);
                self.machine_mut(number).disk.papers = Papers::legacy();
            }
            Step::Witnesses(machine, witnesses) => {
                self.watch.rollback = Some(Rollback {
                    machine,
                    witnesses,
                    contact: 0,
                });
            }
            Step::MayFallBehind(number) => self.machine_mut(number).may_be_behind = true,

            Step::Cut(a, b) | Step::Link(a, b) => {
                self.set_link(a, b, step == Step::Link(a, b));
                self.set_link(b, a, step == Step::Link(a, b));
            }
            Step::Isolate(number) => self.numbers().for_each(|n| self.take(Step::Cut(number, n))),
            Step::Mute(number) => self
                .numbers()
                .for_each(|to| self.set_link(number, to, false)),
            Step::LoseGreetings(number) => self.ungreeted = Some(number),
            Step::MendLinks => self.mend_links(),

            Step::Jump(number) => self.machine_mut(number).clocks.time_of_day = true_time + JUMP,
            Step::Correct(number) => self.machine_mut(number).clocks.time_of_day = true_time,
            Step::Freeze(number) => self.machine_mut(number).is_frozen = true,
            Step::Thaw(number) => {
                self.machine_mut(number).is_frozen = false;
                let frames = self.turn(number, Inputs::default());
                self.send(number, frames);
                self.read_everywhere();
            }
            Step::FutureCeiling(number) => {
                self.machine_mut(number).disk.ceiling = true_time + JUMP;
                self.watch.allow_future();
            }
            Step::Rebase => self.rebase(),

            Step::Heal => {
                self.mend_links();
                for number in self.ours() {
                    self.take(Step::Start(number));
                    self.take(Step::Thaw(number));
                }
            }
            Step::Elect(number) => self.elect(number),
            Step::ExpectReads(numbers) => self.expect_service(numbers, false),
            Step::ExpectService(numbers) => self.expect_service(numbers, true),
            Step::ExpectOneIdentity => self.expect_one_identity(),
            Step::ExpectBlocked(number) => self.expect_blocked(number),
            Step::ExpectTwinRefused(number) => self.expect_twin_refused(number),
        }
    }

    fn copy_of(&self, number: u8) -> &Disk {
        let copy = self.copies[usize::from(number)].as_ref();
        copy.expect("the plot has made a copy")
    }

    fn greet(&mut self, from: u8, to: u8) {
        let (sender, receiver) = (self.machine(from), self.machine(to).config.id());
        let Some(process) = sender.active() else {
            return;
        };
        let greeting = (process.gate).greeting(process.moment(sender.clocks), receiver);
        let inputs = Inputs {
            frames: vec![(sender.config.id(), Frame::Greeting(greeting))],
            ..Inputs::default()
        };
        self.turn(to, inputs);
    }

    fn restore(&mut self, number: u8, source: u8) {
        let backup = (*self.copy_of(source).stored).clone().into_snapshot();
        let shown = &mut self.watch.shown[Family::Restored as usize];
        *shown = backup.object.read(&Key::X).max(*shown);
        let (stored, papers) = (
            Stored::from_snapshot(backup),
            Papers::restored(source.into()),
        );
        let disk = Disk::holding(stored, papers, Some(Family::Restored));
        self.machine_mut(number).replace_disk(disk);
    }

    fn rebase(&mut self) {
        let running = self.ours().filter(|&n| self.machine(n).active().is_some());
        let corrected = running.filter(|&n| !self.allows(Step::Correct(n)));
        let Some(number) = corrected.max_by_key(|&n| self.machine(n).disk.ceiling) else {
            return;
        };
        let (mut machine, true_time) = (self.machine(number).clone(), self.true_time);
        machine.crash(usize::MAX);
        let disk = &mut machine.disk;
        if !disk.papers.rebase(disk.ceiling, true_time, Span(1)) {
            return;
        }
        self.watch.reach(Goal::Rebase);
        if self.rules.0 == Some(Mutant::RebaseLowersTerms) {
            for number in self.ours() {
                let machine = self.machine_mut(number);
                machine.crash(usize::MAX);
                (machine.disk.ceiling, machine.may_be_behind) = (true_time, true);
                Arc::make_mut(&mut machine.disk.stored).highest_term_seen = None;
            }
        } else {
            *self.machine_mut(number) = machine;
        }
        self.take(Step::Start(number));
    }
}
