//! Runs one connection's commands in order, and keeps their replies in that order.
//!
//! Replies come from three places, oldest first: the outbox, the answers not yet encoded, and the
//! commands that are pending. Those are either a batch that starts with a write, or a run of `GET`s,
//! which share one reading of the clock and overlap their cache misses. At most one request to the
//! node is in flight, so no command can overtake another.

use std::collections::VecDeque;

use bytes::Bytes;

use super::batch::Batch;
use super::outbox::Outbox;
use super::reply::{Protocol, Reply};
use super::shape::{Shape, Slot};
use super::stats::Counts;
use super::step::Step;
use crate::server::kv::{MAX_OUTPUT_BYTES, MAX_VALUE_BYTES, Output, Query, Read, Store};
use crate::{Error, Node};

/// The store never refuses this many values.
const LONGEST_RUN: usize = MAX_OUTPUT_BYTES / MAX_VALUE_BYTES;

/// The node could not serve a request, and the rest of the pipeline should not be tried.
pub struct Outage;

pub struct Pipeline<'a> {
    node: &'a Node<Store>,
    pub outbox: Outbox,
    answers: VecDeque<(Reply, Protocol)>,
    batch: Batch,
    run: Vec<Bytes>,
    run_protocol: Protocol,
    /// Not yet added to the server's totals.
    pub counts: Counts,
}

impl<'a> Pipeline<'a> {
    pub fn new(node: &'a Node<Store>) -> Self {
        Self {
            node,
            outbox: Outbox::default(),
            answers: VecDeque::new(),
            batch: Batch::default(),
            run: Vec::new(),
            run_protocol: Protocol::Resp2,
            counts: Counts::default(),
        }
    }

    /// Encodes answers while the outbox holds less than `room`. Returns whether it still does.
    #[inline]
    pub fn encode_answers(&mut self, room: usize) -> bool {
        while self.outbox.len() < room {
            let Some((reply, protocol)) = self.answers.pop_front() else {
                return true;
            };
            reply.encode(protocol, &mut self.outbox);
        }
        false
    }

    #[inline]
    pub fn has_pending(&self) -> bool {
        !self.batch.is_empty() || !self.run.is_empty()
    }

    /// Whether no command could join those pending.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.batch.is_full() || self.run.len() == LONGEST_RUN
    }

    /// Whether this step can be taken before those pending are submitted.
    #[inline]
    pub fn has_room_for(&self, step: &Step, bytes: usize) -> bool {
        let is_get = matches!(step, Step::Read(Read::One(Query::Get(_)), Shape::Plain));
        self.batch.has_room_for(bytes) && (is_get || self.run.is_empty())
    }

    /// Takes a step without waiting, or hands back a read for [`read`](Self::read).
    #[inline]
    pub fn take(&mut self, step: Step, bytes: usize, protocol: Protocol) -> Option<(Read, Shape)> {
        self.counts.commands += 1;
        self.counts.reads += u64::from(matches!(step, Step::Read(..)));
        self.counts.writes += u64::from(matches!(step, Step::Update(..)));
        let reply = match step {
            Step::Reply(reply) if self.batch.is_empty() => reply,
            Step::Read(Read::One(Query::Get(key)), Shape::Plain) if self.batch.is_empty() => {
                self.run.push(key);
                self.run_protocol = protocol;
                return None;
            }
            Step::Read(read, shape) if self.batch.is_empty() => {
                match (!shape.is_slow()).then(|| self.node.try_read(&read)) {
                    Some(Some(output)) => shape.reply(output),
                    _ => return Some((read, shape)),
                }
            }
            step => {
                self.batch.push(step, bytes, protocol);
                return None;
            }
        };
        match self.answers.is_empty() {
            true => reply.encode(protocol, &mut self.outbox),
            false => self.answers.push_back((reply, protocol)),
        }
        None
    }

    /// The error for a read or write that follows an outage in its pipeline.
    pub fn skip(&mut self) -> Step {
        self.counts.not_applied += 1;
        let message = "NOTAPPLIED an earlier command in this pipeline failed";
        Step::Reply(Reply::Error(message.into()))
    }

    pub async fn read(
        &mut self,
        read: Read,
        shape: Shape,
        protocol: Protocol,
    ) -> Result<(), Outage> {
        let (reply, result) = match self.node.read(read).await {
            Ok(output) => (finish(shape, output).await, Ok(())),
            Err(error) => (self.failure(&error, false), outage(&error)),
        };
        self.answers.push_back((reply, protocol));
        result
    }

    /// Turns the pending commands into answers.
    pub async fn submit(&mut self) -> Result<(), Outage> {
        match self.run.len() {
            0 => self.submit_batch().await,
            1 => {
                let read = Read::One(Query::Get(self.run.remove(0)));
                self.read(read, Shape::Plain, self.run_protocol).await
            }
            _ => self.submit_run().await,
        }
    }

    async fn submit_run(&mut self) -> Result<(), Outage> {
        let keys = std::mem::replace(&mut self.run, Vec::with_capacity(LONGEST_RUN));
        let (count, protocol) = (keys.len(), self.run_protocol);
        let mut outputs = match self.node.read(Read::One(Query::GetMany(keys))).await {
            Ok(Output::List(outputs)) => Ok(outputs.into_iter()),
            Ok(_) => Err(Error::ResultLost),
            Err(error) => Err(error),
        };
        for _ in 0..count {
            let reply = self.answer(Shape::Plain, &mut outputs, false).await;
            self.answers.push_back((reply, protocol));
        }
        outputs.map_or_else(|error| outage(&error), |_| Ok(()))
    }

    async fn submit_batch(&mut self) -> Result<(), Outage> {
        let batch = std::mem::take(&mut self.batch);
        self.counts.write_batches += 1;
        let mut outputs = self
            .node
            .update_all(batch.updates)
            .await
            .map(Vec::into_iter);
        for place in batch.places {
            let reply = match place.slot {
                Slot::Ready(reply) => reply,
                Slot::Awaited(shape) => self.answer(shape, &mut outputs, place.writes).await,
            };
            self.answers.push_back((reply, place.protocol));
        }
        outputs.map_or_else(|error| outage(&error), |_| Ok(()))
    }

    /// The reply made from the next output of a request, or from its error.
    async fn answer(
        &mut self,
        shape: Shape,
        outputs: &mut Result<std::vec::IntoIter<Output>, Error>,
        writes: bool,
    ) -> Reply {
        match outputs.as_mut().map(Iterator::next) {
            Ok(Some(output)) => finish(shape, output).await,
            Ok(None) => self.failure(&Error::ResultLost, writes),
            Err(error) => self.failure(error, writes),
        }
    }

    /// The codes are our own. Client libraries resend a command, or its whole pipeline, on
    /// `TRYAGAIN`, `LOADING`, `CLUSTERDOWN` and the like, which could apply a write twice.
    fn failure(&mut self, error: &Error, writes: bool) -> Reply {
        let (count, message) = match error {
            _ if error.is_definite() => {
                (&mut self.counts.not_applied, format!("NOTAPPLIED {error}"))
            }
            _ if !writes => {
                let message =
                    "NOTAPPLIED the writes before this read in its pipeline gave no result";
                (&mut self.counts.not_applied, message.into())
            }
            Error::ResultLost => (&mut self.counts.result_lost, format!("RESULTLOST {error}")),
            _ => (
                &mut self.counts.outcome_unknown,
                format!("OUTCOMEUNKNOWN {error}"),
            ),
        };
        *count += 1;
        Reply::Error(message.replace(['\r', '\n'], " "))
    }
}

fn outage(error: &Error) -> Result<(), Outage> {
    match error {
        Error::TooLarge { .. } | Error::Unencodable(_) | Error::ResultLost => Ok(()),
        _ => Err(Outage),
    }
}

async fn finish(shape: Shape, output: Output) -> Reply {
    if !shape.is_slow() {
        return shape.reply(output);
    }
    let listing = tokio::task::spawn_blocking(|| shape.reply(output)).await;
    // It may have been a transaction, with writes.
    listing.unwrap_or_else(|_| Reply::Error("RESULTLOST the server is stopping".into()))
}
