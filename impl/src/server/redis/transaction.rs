//! `MULTI` to `EXEC`: commands queued at the connection, then run as one operation.

use super::limits;
use super::reply::Reply;
use super::shape::{Shape, Slot};
use super::step::Step;
use super::watches::{Failure, Watches, versions_in};
use crate::server::kv::{Command, Output, Query, Read, Update, Watch};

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

    /// The commands for the store, each with the shape of its reply.
    pub fn awaited(&mut self) -> impl Iterator<Item = (&Command, &mut Shape)> {
        let shapes = self.slots.iter_mut().filter_map(|slot| match slot {
            Slot::Awaited(shape) => Some(shape),
            Slot::Ready(_) => None,
        });
        self.commands.iter().zip(shapes)
    }

    pub fn discarded(cause: &str) -> Reply {
        Reply::Error(format!(
            "EXECABORT Transaction discarded because of: {cause}"
        ))
    }

    /// A transaction that only reads is a local read, like any other.
    pub fn execute(self, watches: Watches) -> Step {
        if self.aborted {
            let message = "EXECABORT Transaction discarded because of previous errors.";
            return Step::Reply(Reply::Error(message.into()));
        }
        let watches = match watches.finish() {
            Ok(watches) => watches,
            Err(Failure::Latest) => return Step::Reply(Self::discarded("a WATCH failed")),
            Err(Failure::Earlier) => return Step::Reply(Reply::NilArray),
        };
        let shape = Shape::Transaction(self.slots);
        let queries = self.commands.iter().map(|command| match command {
            Command::Query(query) => Some(query.clone()),
            _ => None,
        });
        match (queries.collect(), watches.is_empty()) {
            (Some(queries), true) => Step::Read(Read::Atomic(queries), shape),
            (None, true) => Step::Update(Update::Atomic(self.commands), shape),
            (Some(queries), false) => watched_read(watches, queries, shape),
            (None, false) => Step::Update(
                Update::Watched(watches, self.commands),
                unless_aborted(shape, |output| {
                    (output != Output::Aborted).then_some(output)
                }),
            ),
        }
    }
}

/// Reads the versions along with the rest, and compares them here.
fn watched_read(watches: Vec<Watch>, mut queries: Vec<Query>, shape: Shape) -> Step {
    let (keys, versions) = watches.into_iter().map(|w| (w.key, w.version)).unzip();
    queries.insert(0, Query::Versions(keys));
    let shape = unless_aborted(shape, move |output| match output {
        Output::List(mut outputs) if !outputs.is_empty() => {
            let is_unchanged = versions_in(outputs.remove(0)) == Some(versions);
            is_unchanged.then_some(Output::List(outputs))
        }
        _ => None,
    });
    Step::Read(Read::Atomic(queries), shape)
}

fn unless_aborted(
    shape: Shape,
    results: impl FnOnce(Output) -> Option<Output> + Send + Sync + 'static,
) -> Shape {
    Shape::Custom {
        slow: shape.is_slow(),
        reply: Box::new(|output| results(output).map_or(Reply::NilArray, |all| shape.reply(all))),
    }
}
