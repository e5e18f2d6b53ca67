//! `MULTI` to `EXEC`: commands queued at the connection, then run as one operation.

use super::limits;
use super::reply::Reply;
use super::shape::{Shape, Slot};
use super::step::Step;
use crate::server::kv::{Command, Read, Update};

#[derive(Default)]
pub struct Transaction {
    commands: Vec<Command>,
    slots: Vec<Slot>,
    bytes: usize,
    aborted: bool,
}

impl Transaction {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Makes `EXEC` fail, and frees what was queued.
    pub fn abort(&mut self) {
        *self = Self {
            aborted: true,
            ..Self::default()
        };
    }

    pub fn queue(&mut self, command: Option<Command>, slot: Slot, bytes: usize) -> Reply {
        let (max_commands, max_bytes) = (limits::TRANSACTION_COMMANDS, limits::REQUEST_BYTES);
        if self.slots.len() == max_commands || self.bytes + bytes > max_bytes {
            self.abort();
            return Reply::error(format!(
                "transaction exceeds the limit of {max_commands} commands or {max_bytes} bytes"
            ));
        }
        if !self.aborted {
            self.commands.extend(command);
            self.slots.push(slot);
            self.bytes += bytes;
        }
        Reply::Status("QUEUED")
    }

    /// A transaction that only reads is a local read, like any other.
    pub fn execute(self) -> Step {
        if self.aborted {
            let message = "EXECABORT Transaction discarded because of previous errors.";
            return Step::Reply(Reply::Error(message.into()));
        }
        let shape = Shape::Transaction(self.slots);
        let queries = self.commands.iter().map(|command| match command {
            Command::Query(query) => Some(query.clone()),
            _ => None,
        });
        match queries.collect() {
            Some(queries) => Step::Read(Read::Atomic(queries), shape),
            None => Step::Update(Update::Atomic(self.commands), shape),
        }
    }
}
