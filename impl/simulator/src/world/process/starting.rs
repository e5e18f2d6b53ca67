//! Opening a node's storage, and booting its driver.

use super::Process;
use crate::checks::branch::Branch;
use crate::checks::subscriber::Subscriber;
use crate::hardware::disk::Disk;
use crate::world::calls::Client;
use crate::world::mistakes::add_stray_key;
use crate::world::storage::Worker;
use crate::world::transport::Connections;
use crate::world::{Driver, NEVER, Replicated, World, node_id};
use leasehold::internals::clock::Clocks;
use leasehold::internals::driver::{Settings, wait_before_boot};
use leasehold::internals::storage::{Identity, Recovered, Storage};
use leasehold_specs::{Config, Span};
use std::collections::VecDeque;
use std::rc::Rc;
use tokio::sync::mpsc;

impl World {
    pub(in crate::world) fn identity(&self, index: usize) -> Identity {
        Identity {
            cluster: self.machines[index].cluster.to_owned(),
            node: node_id(self.machines[index].node),
            members: self.nodes().map(node_id).collect(),
        }
    }

    pub(in crate::world) fn config(&self, index: usize) -> Config {
        let members: Vec<_> = self.nodes().map(node_id).collect();
        let config = Config::new(node_id(self.machines[index].node), &members, self.timing);
        config
            .expect("valid timing")
            .with_limits(self.setup.limits())
    }

    pub(super) fn start(&mut self, index: usize) {
        let now = self.now();
        if let Some((storage, recovered)) = self.machines[index].booting.take() {
            return self.boot(index, storage, recovered);
        }
        if self.machines[index].disk.is_deleted() {
            self.machines[index].starts_at = now + self.skew_range();
            return self.replace_disk(index);
        }
        let identity = self.identity(index);
        let (machine, salt) = (&mut self.machines[index], self.random.next());
        machine.disk.restart();
        let (initial, limit) = (self.initial.clone(), self.setup.checkpoint_after());
        match Storage::open_managed(machine.disk.clone(), &identity, initial, salt, limit) {
            Ok((storage, recovered)) => {
                (self.audit).check_recovered(index + 1, &recovered, &machine.durable);
                if machine.own_disk.is_none() {
                    machine.durable = recovered.stored.clone();
                }
                let wait = wait_before_boot(&recovered, machine.clocks.wall());
                (self.audit.signs.reached).note_if(wait > Span::ZERO, Branch::BootWaitsForClock);
                machine.starts_at = now + machine.clocks.true_span(wait);
                machine.booting = Some((storage, recovered));
                self.note_durable(index);
            }
            Err(_) if machine.disk.has_crashed() => self.crash(index, Branch::CrashInRecovery),
            Err(_) if machine.disk.has_failed_sync() => {
                machine.starts_at = now + machine.planned_crash.1;
            }
            Err(error) => {
                let detail = format!("node {} does not start: {error}", index + 1);
                self.audit.fail("recovery-succeeds", detail);
            }
        }
    }

    fn boot(&mut self, index: usize, storage: Storage<Disk>, mut recovered: Recovered<Replicated>) {
        if self.audit.standings[index].has_diverged {
            add_stray_key(&mut recovered.stored.snapshot.object);
        }
        let config = self.config(index);
        let shortest_write = self.timing.alpha + self.timing.epsilon;
        let timeout = self.setup.span(self.clients.load.timeout) + shortest_write;
        let jump_patience = self.jump_patience();
        let settings = Settings {
            jump_patience,
            ..Settings::new(config, timeout)
        };
        let is_retuned = (recovered.stored.boot).is_some_and(|boot| boot.timing != self.timing);
        (self.audit.signs.reached).note_if(is_retuned, Branch::RetuningWait);

        let (now, random) = (self.now(), self.random.next());
        let machine = &mut self.machines[index];
        let driver = Driver::boot(
            settings,
            self.rules,
            machine.clocks.clone(),
            recovered,
            random,
        );
        let (sender, inbox) = mpsc::unbounded_channel();
        machine.process = Some(Process {
            client: Rc::new(Client::new(driver.shared().clone(), sender, timeout)),
            subscriber: Subscriber::new(&driver),
            driver,
            inbox,
            inputs: Vec::new(),
            outputs: Vec::new(),
            worker: Worker::new(storage),
            connections: Connections::new(machine.cluster, &config),
            turn_at: now,
            drafts: VecDeque::new(),
            pause: None,
            gives_up_at: NEVER,
            has_booted: false,
        });
    }
}
