//! Runs one connection's commands in order, and keeps their replies in that order.
//!
//! Replies come from three places, oldest first: the outbox, the answers not yet encoded, and the
//! commands that are pending. Those are either a batch that starts with a write, or a run of `GET`s,
//! which share one reading of the clock and overlap their cache misses. At most one request to the
//! node is in flight, so no command can overtake another.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::{Pin, pin};

use bytes::Bytes;
use tokio::io::AsyncWrite;

use super::batch::{Batch, looks_up};
use super::limits;
use super::opening::Opening;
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
    opening: &'a Opening,
    pub outbox: Outbox,
    answers: VecDeque<(Reply, Protocol)>,
    batch: Batch,
    run: Vec<Bytes>,
    run_protocol: Protocol,
    /// Not yet added to the server's totals.
    pub counts: Counts,
}

impl<'a> Pipeline<'a> {
    pub fn new(node: &'a Node<Store>, opening: &'a Opening) -> Self {
        Self {
            node,
            opening,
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

    pub fn has_answers(&self) -> bool {
        !self.answers.is_empty()
    }

    /// Adds replies that come after every answer so far. No command may be pending.
    pub fn append(&mut self, replies: impl IntoIterator<Item = Reply>, protocol: Protocol) {
        for reply in replies {
            self.push(reply, protocol);
        }
    }

    #[inline]
    fn push(&mut self, reply: Reply, protocol: Protocol) {
        match self.answers.is_empty() {
            true => reply.encode(protocol, &mut self.outbox),
            false => self.answers.push_back((reply, protocol)),
        }
    }

    /// Sends the replies that are ready while `work` waits. So a client hears something within one
    /// request timeout, however many waits its pipeline takes, and does not time out and resend it.
    #[inline]
    pub async fn wait<T>(
        &mut self,
        work: impl Future<Output = T>,
        stream: &mut (impl AsyncWrite + Unpin),
    ) -> T {
        let mut work = pin!(work);
        poll_fn(|cx| {
            let result = work.as_mut().poll(cx);
            if result.is_pending() {
                self.encode_answers(limits::FLUSH_BYTES);
                // A stream that has failed will fail again when the connection next sends.
                let _ = self.outbox.poll_send(Pin::new(stream), cx);
            }
            result
        })
        .await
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
                    Some(Some(output)) => {
                        self.count(&read, &output);
                        shape.reply(self.timed(output))
                    }
                    _ => return Some((read, shape)),
                }
            }
            step => {
                self.batch.push(step, bytes, protocol);
                return None;
            }
        };
        self.push(reply, protocol);
        None
    }

    /// What is left of a TTL is told by this node's clock, unless a batch's stamp has told it.
    #[inline]
    fn timed(&self, output: Output) -> Output {
        output.at(|| self.node.time_of_day())
    }

    #[inline]
    fn count(&mut self, read: &Read, output: &Output) {
        if looks_up(read) {
            self.counts.note_lookups(output);
        }
    }

    /// The error for a read or write that follows an outage in its pipeline.
    pub fn skip(&mut self) -> Reply {
        self.counts.not_applied += 1;
        let message = "NOTAPPLIED an earlier command in this pipeline failed";
        Reply::Error(message.into())
    }

    /// Answers a command that changes nothing with its error.
    pub fn fail(&mut self, error: &Error, protocol: Protocol) -> Result<(), Outage> {
        let reply = self.failure(error, false);
        self.answers.push_back((reply, protocol));
        outage(error)
    }

    pub async fn read(
        &mut self,
        read: Read,
        shape: Shape,
        protocol: Protocol,
        stream: &mut (impl AsyncWrite + Unpin),
    ) -> Result<(), Outage> {
        let output = match self.wait(self.node.read(&read), stream).await {
            Ok(output) => output,
            Err(error) => return self.fail(&error, protocol),
        };
        self.count(&read, &output);
        let reply = finish(shape, self.timed(output)).await;
        self.answers.push_back((reply, protocol));
        Ok(())
    }

    /// Turns the pending commands into answers.
    pub async fn submit(&mut self, stream: &mut (impl AsyncWrite + Unpin)) -> Result<(), Outage> {
        match self.run.len() {
            0 => self.submit_batch(stream).await,
            1 => {
                let read = Read::One(Query::Get(self.run.remove(0)));
                self.read(read, Shape::Plain, self.run_protocol, stream)
                    .await
            }
            _ => self.submit_run(stream).await,
        }
    }

    async fn submit_run(&mut self, stream: &mut (impl AsyncWrite + Unpin)) -> Result<(), Outage> {
        let keys = std::mem::replace(&mut self.run, Vec::with_capacity(LONGEST_RUN));
        let (count, protocol) = (keys.len(), self.run_protocol);
        let read = self.node.read(Read::One(Query::GetMany(keys)));
        let result = self.wait(read, stream).await;
        let mut outputs = match result.inspect(|output| self.counts.note_lookups(output)) {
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

    async fn submit_batch(&mut self, stream: &mut (impl AsyncWrite + Unpin)) -> Result<(), Outage> {
        let batch = std::mem::take(&mut self.batch);
        self.counts.write_batches += 1;
        let update = self.opening.update_all(self.node, batch.updates);
        let mut outputs = self.wait(update, stream).await.map(Vec::into_iter);
        for place in batch.places {
            if let (true, Ok([output, ..])) =
                (place.looks_up, outputs.as_ref().map(|o| o.as_slice()))
            {
                self.counts.note_lookups(output);
            }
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
            Ok(Some(output)) => finish(shape, self.timed(output)).await,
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

pub async fn finish(shape: Shape, output: Output) -> Reply {
    if !shape.is_slow() {
        return shape.reply(output);
    }
    let listing = tokio::task::spawn_blocking(|| shape.reply(output)).await;
    // It may have been a transaction, with writes.
    listing.unwrap_or_else(|_| Reply::Error("RESULTLOST the server is stopping".into()))
}
