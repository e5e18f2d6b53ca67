//! Operators' mistakes with directories and processes, kept within what the gate can detect.

use super::faults::Hazard;
use super::process::Machine;
use super::{Node, Replicated, Store, World, node_id};
use crate::checks::branch::Branch;
use crate::checks::history::Action;
use crate::checks::standing::{Loss, Standing};
use crate::hardware::disk::Disk;
use crate::schedule::{Load, Mistake, Setup, Stop};
use leasehold::internals::kv::{Entry, Update};
use leasehold::internals::storage::{Command, Recovered, Storage, read_managed};
use leasehold_model::Mutant;
use leasehold_specs::gate::{Gate, Moment, Papers, Refusal};
use leasehold_specs::managed;
use leasehold_specs::storage::Doubt;
use leasehold_specs::{Object, Span, Standard, Time};

/// What a replica that has diverged holds and the others do not. No call names it.
const STRAY_KEY: &str = "stray";

impl World {
    /// Makes the mistake, unless another has yet to heal. It lasts `span`.
    pub(super) fn make_mistake(&mut self, index: usize, mistake: Mistake, span: Span) {
        // A node that has lost its ceiling relies on time alone to keep its clock from going back.
        let down = span + self.skew_range();
        match mistake {
            Mistake::OldCopy => self.roll_back(index, down),
            Mistake::DamagedFrame => {
                self.stop(index, Stop::Kill, down);
                if self.machines[index].disk.damage_last_frame() {
                    self.note_loss(index, Loss::Frame);
                }
            }
            Mistake::Stranger { is_restored } => {
                self.stop(index, Stop::Kill, Span::ZERO);
                let foreign = self.foreign_disk(index, is_restored);
                let (until, machine) = (self.now() + span, &mut self.machines[index]);
                machine.own_disk = Some((std::mem::replace(&mut machine.disk, foreign), until));
                self.audit.standings[index].is_stranger = true;
            }
            Mistake::DeletedDirectory => {
                let (until, machine) = (self.now() + span, &mut self.machines[index]);
                if let Some(process) = &mut machine.process {
                    machine.disk.delete();
                    process.gives_up_at = process.gives_up_at.min(until);
                    self.audit.signs.reached.note(Branch::DirectoryDeleted);
                }
            }
        }
    }

    /// Whether every node but this one holds all its votes, and this one has its own directory.
    pub(super) fn can_afford_loss(&self, index: usize) -> bool {
        let is_in_place =
            |machine: &Machine| machine.own_disk.is_none() && !machine.disk.is_deleted();
        let others = || self.nodes().filter(|&other| other != index);
        others().count() > 0
            && self.machines.iter().all(is_in_place)
            && others().all(|other| self.is_whole(other))
    }

    pub(super) fn is_whole(&self, index: usize) -> bool {
        let standing = self.audit.standings[index];
        let is_cleared = || {
            self.stored(index)
                .is_some_and(|s| s.papers.doubt().is_none())
        };
        self.machines[index].durable.voter
            && standing.loss.is_none()
            && (!standing.has_lost || is_cleared())
    }

    /// The operator gives a stranger its own directory again.
    pub(super) fn put_directory_back(&mut self, index: usize) {
        if let Some((own, _)) = self.machines[index].own_disk.take() {
            self.stop(index, Stop::Kill, Span::ZERO);
            self.machines[index].disk = own;
            self.audit.standings[index].is_stranger = false;
        }
    }

    pub(super) fn stored(&self, index: usize) -> Option<Recovered<Replicated>> {
        read_managed::<Store>(&self.machines[index].disk).ok()
    }

    /// Opens a stopped node's directory and stores other papers, if `change` says so.
    pub(super) fn amend_papers(
        &mut self,
        index: usize,
        (disk, initial): (Disk, Store),
        change: impl FnOnce(&mut Recovered<Replicated>) -> bool,
    ) -> bool {
        disk.disarm();
        disk.restart();
        let (identity, salt) = (self.identity(index), self.random.next());
        let opened = Storage::open_managed(disk, &identity, initial, salt, u64::MAX);
        let (mut storage, mut recovered) = opened.expect("the directory opens");
        if !change(&mut recovered) {
            return false;
        }
        let (papers, is_urgent) = (Box::new(recovered.papers), true);
        let command = Command::<Replicated>::Papers { papers, is_urgent };
        storage.execute([command], drop).expect("the disk works");
        true
    }

    fn note_loss(&mut self, index: usize, loss: Loss) {
        self.audit.trails[index].forget_votes();
        self.audit.standings[index].note_loss(loss);
    }

    /// An old copy that some quorum could not expose stays on the shelf.
    fn roll_back(&mut self, index: usize, down: Span) {
        self.stop(index, Stop::Kill, down);
        let Some(copy) = self.machines[index].copy.take() else {
            return;
        };
        let peers = self.nodes().filter(|&peer| peer != index);
        let unaware = peers.filter(|&peer| self.exposes(peer, index, &copy) != Some(true));
        if 2 * (unaware.count() + 1) > self.setup.nodes {
            return;
        }
        let run = |stored: Recovered<_>| stored.stored.boot.map(|boot| boot.incarnation);
        let copied_run = read_managed::<Store>(&copy).ok().and_then(run);
        let is_same_run = copied_run == self.stored(index).and_then(run);
        self.machines[index].disk = copy;
        self.note_loss(index, Loss::Copy { is_same_run });
    }

    /// Whether what `peer` has stored shows that `copy` is behind, by the shipped rules.
    fn exposes(&self, peer: usize, index: usize, copy: &Disk) -> Option<bool> {
        let gate = |index: usize, found: Recovered<Replicated>| {
            let node = leasehold_specs::Node::halted(self.config(index), Standard, found.stored);
            Gate::new(&node, Standard, found.papers, index as u64, Span::ZERO)
        };
        let old = gate(index, read_managed::<Store>(copy).ok()?);
        let mut witness = gate(peer, self.stored(peer)?);
        let moment = Moment {
            steady: Time::ZERO,
            now: Time::ZERO,
            time_of_day: Time::ZERO,
        };
        witness.receive(moment, node_id(index), &old.greeting(moment, node_id(peer)));
        Some(witness.refusal_of(moment, node_id(index)) == Some(Refusal::Behind))
    }

    /// The same node's directory in a cluster of the same name, or one just restored from a backup.
    fn foreign_disk(&mut self, index: usize, is_restored: bool) -> Disk {
        if is_restored {
            let (disk, data) = (Disk::new(self.random.fork()), Entry::new("a", "-1"));
            self.amend_papers(index, (disk.clone(), Store::from_iter([data])), |found| {
                found.papers = Papers::restored(1);
                true
            });
            return disk;
        }
        let seed = self.random.next();
        let mut namesake = World::new(Setup { seed, ..self.setup }, Load::NONE, Mutant::None);
        namesake.audit.refinement = None;
        namesake.form();
        namesake.perform(index, Action::Set(-1));
        namesake.machines[index].disk.copy()
    }

    /// Ends every fault, and returns whether the cluster is then whole.
    fn calm_down(&mut self) -> bool {
        let is_sound = self.hazard.is_none_or(|hazard| hazard == Hazard::Losses);
        if !is_sound || self.setup.nodes == 1 {
            return false;
        }
        self.hazard = Some(Hazard::Losses);
        let stable = self.end_faults();
        self.within_settling_time("every node to have a lease", stable, Self::all_have_leases);
        self.run_for(10);
        self.has_faults = true;
        self.audit.failure.is_none() && self.nodes().all(|index| self.is_whole(index))
    }

    /// Runs a second process beside a node that its peers can hear, which must keep it out.
    pub(super) fn run_twin(&mut self, index: usize, is_blank: bool, span: Span) {
        if self.calm_down() {
            let twin = self.start_twin(index, is_blank);
            self.audit.standings[twin].is_stranger = true;
            self.run_until(super::NEVER, |world| world.machines[twin].process.is_some());
            self.run_until(self.now() + span, |_| false);
            self.end_twin();
        }
    }

    /// Starts a process with this node's id, on a copy of its directory or on none. It has the
    /// node's links, and an index of its own, which is returned.
    pub fn start_twin(&mut self, index: usize, is_blank: bool) -> usize {
        let (original, now) = (&self.machines[index], self.now());
        let mut twin = Machine::new(index, original.clocks.clone(), self.random.fork(), now);
        if !is_blank {
            (twin.disk, twin.durable) = (original.disk.copy(), original.durable.clone());
        }
        self.machines.push(twin);
        self.audit.standings[self.setup.nodes] = Standing::TWIN;
        self.setup.nodes
    }

    pub fn end_twin(&mut self) {
        self.stop(self.setup.nodes, Stop::Kill, Span::ZERO);
        self.machines.pop();
    }

    /// Restarts a node with a key that no other has. It must stop, and the operator then wipes it.
    pub(super) fn diverge(&mut self, index: usize) {
        if self.setup.nodes < 3 || !self.calm_down() {
            return;
        }
        self.stop(index, Stop::Graceful, Span::ZERO);
        self.audit.standings[index].has_diverged = true;
        // A snapshot from a peer may replace the object before the audit has seen it.
        let is_cured = |node: &Node, _| node.replica().object().object().get(STRAY_KEY).is_none();
        let has_stopped = |world: &Self| {
            let process = world.machines[index].process.as_ref();
            process.is_some_and(|process| process.driver.fault().is_some())
        };
        // Under load the digests may not meet before the 64th batch.
        let enough = self.audit.observer.in_effect().0 + 130;
        let deadline = self.now() + leasehold_specs::invariants::settling_time(&self.timing) * 20;
        let is_over =
            |world: &Self| has_stopped(world) || world.inspect(index, is_cured) == Some(true);
        self.run_until(deadline, |world| {
            is_over(world) || world.audit.observer.in_effect().0 > enough
        });
        if !is_over(self) {
            let detail = format!("node {} goes on with a key of its own", index + 1);
            self.audit.fail("divergence-is-noticed", detail);
        }
        let has_stopped = has_stopped(self);
        (self.audit.signs.reached).note_if(has_stopped, Branch::DivergedNodeStops);
        self.stop(index, Stop::Kill, self.skew_range());
        self.replace_disk(index);
    }

    /// Whether the node has been found to lack votes, and has yet to make up for them.
    pub fn is_behind(&self, index: usize) -> bool {
        self.gate(index)
            .is_some_and(|gate| gate.papers().doubt() == Some(Doubt::Behind))
    }
}

pub(super) fn add_stray_key(object: &mut Replicated) {
    object.update(&managed::Entry::Update(Update::set(STRAY_KEY, "")));
}
