//! One client: executes what has arrived, sends the replies, waits for more.
//!
//! Some clients write a whole pipeline before they read any of it, so a connection that cannot send
//! goes on receiving. It executes only while its replies are smaller than its unread input, which
//! keeps the backlog in whichever form is smaller, up to a limit on both.

mod execute;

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
use super::request::Parser;
use super::session::Session;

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
