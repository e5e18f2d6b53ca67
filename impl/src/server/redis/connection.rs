//! One client: executes what has arrived, sends the replies, waits for more.
//!
//! Some clients write a whole pipeline before they read any of it, so a connection that cannot send
//! goes on receiving. It executes only while its replies are smaller than its unread input, which
//! keeps the backlog in whichever form is smaller, up to a limit on both.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};

use super::context::Context;
use super::identity::Identity;
use super::inbox::Inbox;
use super::limits::{self, Allowance};
use super::pipeline::{Outage, Pipeline};
use super::pubsub::Cut;
use super::reply::Reply;
use super::request::Parser;
use super::session::Session;
use super::step::{Action, Step, Task};
use super::tasks;

/// Why there is nothing to execute.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pause {
    NeedsInput,
    NeedsRoom,
    Finished,
}

enum Event {
    Progress,
    Stop,
    AllSent,
}

pub struct Connection<'a, S> {
    stream: S,
    context: &'a Arc<Context>,
    inbox: Inbox,
    parser: Parser,
    session: Session<'a>,
    pipeline: Pipeline<'a>,
    allowance: Allowance<'a>,
    /// Reads and writes that start before this offset in the stream were sent behind one that failed.
    failed_until: u64,
    /// Set once the server is stopping, or the client would miss a message.
    close_by: Option<Instant>,
    cut: Option<Cut>,
    /// Set while the socket takes none of the replies.
    blocked_since: Option<Instant>,
}

impl<'a, S: AsyncRead + AsyncWrite + Unpin> Connection<'a, S> {
    pub fn new(stream: S, id: i64, authenticate_by: Instant, context: &'a Arc<Context>) -> Self {
        Self {
            stream,
            context,
            inbox: Inbox::default(),
            parser: Parser::default(),
            session: Session::new(Identity::new(id, authenticate_by, context)),
            pipeline: Pipeline::new(&context.node, &context.opening),
            allowance: Allowance::new(&context.buffered_bytes),
            failed_until: 0,
            close_by: None,
            cut: None,
            blocked_since: None,
        }
    }

    pub async fn run(mut self) -> io::Result<()> {
        let mut stop = std::pin::pin!(self.context.stopped());
        loop {
            if self.session.membership.is_some() {
                self.take_pushes(false);
            }
            let began = (!self.inbox.unread().is_empty()).then(std::time::Instant::now);
            let pause = self.execute().await;
            let counts = std::mem::take(&mut self.pipeline.counts);
            self.context.stats.add(&counts);
            if let Some(began) = began {
                self.context.stats.time(&counts, began);
            }
            if self.session.closing {
                self.inbox.discard();
            }
            if !self.allowance.hold(self.buffered_bytes()) {
                return Err(give_up("the server's buffers for clients are full"));
            }
            let event = match self.deadline() {
                None => self.exchange(pause, stop.as_mut()).await?,
                Some((deadline, reason)) if deadline <= Instant::now() => {
                    return Err(give_up(reason));
                }
                Some((deadline, reason)) => {
                    timeout_at(deadline, self.exchange(pause, stop.as_mut()))
                        .await
                        .map_err(|_| give_up(reason))??
                }
            };
            match event {
                Event::Progress => {}
                Event::Stop => self.stop(),
                Event::AllSent => return self.close().await,
            }
        }
    }

    async fn execute(&mut self) -> Pause {
        while self.pipeline.encode_answers(self.room()) {
            let offset = self.inbox.consumed();
            let takes_more = !self.session.closing && !self.pipeline.is_full();
            let Some((action, bytes)) = takes_more.then(|| self.next_action()).flatten() else {
                if !self.pipeline.has_pending() {
                    return match self.session.closing {
                        true => Pause::Finished,
                        false => Pause::NeedsInput,
                    };
                }
                self.submit().await;
                continue;
            };
            let step = match action {
                Action::Step(step) => step,
                Action::Task(task) => {
                    // Boxed to keep the common path's future small.
                    Box::pin(self.perform(*task, offset)).await;
                    continue;
                }
            };
            if !self.pipeline.has_room_for(&step, bytes) {
                self.submit().await;
            }
            let step = match step {
                Step::Read(..) | Step::Update(..) if offset < self.failed_until => {
                    Step::Reply(self.pipeline.skip())
                }
                step => step,
            };
            let protocol = self.session.identity.protocol;
            if let Some((read, shape)) = self.pipeline.take(step, bytes, protocol) {
                let result = self
                    .pipeline
                    .read(read, shape, protocol, &mut self.stream)
                    .await;
                self.after_waiting(result).await;
            }
        }
        Pause::NeedsRoom
    }

    #[inline]
    async fn submit(&mut self) {
        let result = self.pipeline.submit(&mut self.stream).await;
        self.after_waiting(result).await;
    }

    async fn perform(&mut self, task: Task, offset: u64) {
        if self.pipeline.has_pending() {
            self.submit().await;
        }
        let is_confirmed_by_pushes = matches!(task, Task::Subscriptions(_));
        let result = tasks::perform(
            task,
            offset < self.failed_until,
            &mut self.session,
            &mut self.pipeline,
            &mut self.stream,
            self.context,
        )
        .await;
        self.take_pushes(is_confirmed_by_pushes);
        self.after_waiting(result).await;
    }

    /// Moves what is in a subscriber's mailbox behind its replies. Unless it holds an answer, it is
    /// left there while other answers wait, since those count towards no limit.
    fn take_pushes(&mut self, holds_answer: bool) {
        let Some(membership) = &self.session.membership else {
            return;
        };
        let may_wait = self.session.closing || self.pipeline.has_answers();
        if may_wait && !holds_answer && !membership.mailbox.is_cut() {
            return;
        }
        let (pushes, cut) = membership.mailbox.take();
        if !pushes.is_empty() && self.pipeline.outbox.len() > limits::SUBSCRIBER_BYTES {
            (self.cut, self.close_by) = (Some(Cut::TooSlow), Some(Instant::now()));
        } else {
            self.pipeline.append(pushes, self.session.identity.protocol);
            self.cut = cut;
        }
        if self.cut.is_some() {
            self.session.membership = None;
            self.stop();
        }
    }

    /// The next complete request, with its size as sent.
    #[inline]
    fn next_action(&mut self) -> Option<(Action, usize)> {
        let limit = self.limit(limits::REQUEST_BYTES);
        loop {
            let request = match self.parser.parse(self.inbox.unread(), limit) {
                Ok(request) => request?,
                Err(error) => {
                    self.session.closing = true;
                    self.pipeline.counts.protocol_errors += 1;
                    let reply = Reply::error(format!("Protocol error: {error}"));
                    return Some((Action::Step(Step::Reply(reply)), 0));
                }
            };
            let (length, queued) = (request.length, self.session.queued_bytes());
            let action = self.session.interpret(request, self.context);
            self.inbox.consume(length);
            match action {
                Some(reply @ Action::Step(Step::Reply(_))) => return Some((reply, length)),
                // Only `EXEC` reads or writes while commands are queued.
                Some(action) => return Some((action, length + queued)),
                None => {}
            }
        }
    }

    /// After an outage each later command would wait out a timeout of its own, and could overtake a
    /// write of unknown outcome. So the error is held back while the rest of the pipeline arrives,
    /// and everything that was sent without knowledge of it fails at once.
    async fn after_waiting(&mut self, result: Result<(), Outage>) {
        if result.is_err() {
            let _ = timeout(limits::GATHER_TIME, self.receive_until_quiet(|_| {})).await;
            self.failed_until = self.inbox.received();
        }
        if self.pipeline.outbox.len() == 0 {
            self.blocked_since = None;
        }
        if self.context.is_stopping() {
            self.stop();
        }
    }

    async fn receive_until_quiet(&mut self, received: impl Fn(&mut Inbox)) {
        while !self.inbox.ended() && self.allowance.hold(self.buffered_bytes()) {
            let fill = poll_fn(|cx| {
                self.inbox
                    .poll_fill(&mut self.stream, limits::BACKLOG_BYTES, cx)
            });
            match timeout(limits::QUIET_TIME, fill).await {
                Ok(Ok(())) => received(&mut self.inbox),
                _ => return,
            }
        }
    }

    /// Sends what it can, and receives if that is what is needed or all that is possible.
    async fn exchange(
        &mut self,
        pause: Pause,
        mut stop: Pin<&mut impl Future<Output = ()>>,
    ) -> io::Result<Event> {
        let limit = self.limit(limits::BACKLOG_BYTES);
        poll_fn(|cx| {
            if self.close_by.is_none() && stop.as_mut().poll(cx).is_ready() {
                return Poll::Ready(Ok(Event::Stop));
            }
            let wants_pushes = !self.session.closing && !self.pipeline.has_answers();
            let has_mail = (self.session.membership.as_ref())
                .is_some_and(|member| member.mailbox.poll(wants_pushes, cx.waker()).is_ready());
            let outbox = &mut self.pipeline.outbox;
            let unsent = outbox.len();
            let all_sent = outbox.poll_send(Pin::new(&mut self.stream), cx)?.is_ready();
            if all_sent || outbox.len() < unsent {
                self.blocked_since = None;
            } else if self.blocked_since.is_none() {
                // The wait begins again, with a deadline.
                self.blocked_since = Some(Instant::now());
                return Poll::Ready(Ok(Event::Progress));
            }
            match pause {
                Pause::Finished if all_sent => Poll::Ready(Ok(Event::AllSent)),
                Pause::NeedsInput if all_sent && self.inbox.ended() => {
                    Poll::Ready(Ok(Event::AllSent))
                }
                // A stream of messages must not keep the client's commands from being read.
                Pause::NeedsInput if has_mail => {
                    let _ = self.inbox.poll_fill(&mut self.stream, limit, cx)?;
                    Poll::Ready(Ok(Event::Progress))
                }
                _ if has_mail || outbox.len() < unsent => Poll::Ready(Ok(Event::Progress)),
                _ => self
                    .inbox
                    .poll_fill(&mut self.stream, limit, cx)
                    .map_ok(|()| Event::Progress),
            }
        })
        .await
    }

    fn stop(&mut self) {
        self.session.closing = true;
        self.close_by
            .get_or_insert(Instant::now() + limits::CLOSE_TIME);
    }

    /// Closing a socket with unread input resets it, and the client could lose its last replies.
    async fn close(mut self) -> io::Result<()> {
        self.session.membership = None;
        let closed = timeout(limits::CLOSE_TIME, async {
            self.stream.shutdown().await?;
            self.receive_until_quiet(Inbox::discard).await;
            Ok(())
        })
        .await;
        self.cut.map_or(Ok(()), |cut| Err(give_up(cut.reason())))?;
        closed?
    }

    #[inline]
    fn limit(&self, once_authenticated: usize) -> usize {
        match self.session.identity.authenticated {
            true => once_authenticated,
            false => limits::UNAUTHENTICATED_BYTES,
        }
    }

    /// How many bytes of replies may be waiting when another command starts.
    #[inline]
    fn room(&self) -> usize {
        self.limit(self.inbox.unread().len().max(limits::FLUSH_BYTES))
    }

    fn buffered_bytes(&self) -> usize {
        self.inbox.unread().len() + self.session.held_bytes() + self.pipeline.outbox.len()
    }

    /// When to give up on the next exchange, and why. An ordinary connection needs no timer.
    fn deadline(&self) -> Option<(Instant, &'static str)> {
        let not_reading = "the client is not reading its replies";
        if let Some(deadline) = self.close_by {
            Some((
                deadline,
                self.cut.map_or("the server is stopping", Cut::reason),
            ))
        } else if !self.session.identity.authenticated {
            let deadline = self.session.identity.authenticate_by;
            Some((deadline, "the client did not authenticate"))
        } else if self.session.closing || self.inbox.unread().len() >= limits::BACKLOG_BYTES {
            Some((Instant::now() + limits::STALL_TIME, not_reading))
        } else {
            let patience = self.context.options.unread_time;
            (self.blocked_since).map(|since| (since + patience, not_reading))
        }
    }
}

/// The one kind of error that is our decision and not the network's.
fn give_up(reason: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::QuotaExceeded, reason)
}
