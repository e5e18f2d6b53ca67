//! One client: executes what has arrived, sends the replies, waits for more.
//!
//! Some clients write a whole pipeline before they read any of it, so a connection that cannot send
//! goes on receiving. It executes only while its replies are smaller than its unread input, which
//! keeps the backlog in whichever form is smaller, up to a limit on both.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::task::Poll;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, timeout, timeout_at};

use super::context::Context;
use super::identity::Identity;
use super::inbox::Inbox;
use super::limits::{self, Allowance};
use super::pipeline::{Outage, Pipeline};
use super::reply::Reply;
use super::request::Parser;
use super::session::Session;
use super::step::Step;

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
    context: &'a Context,
    inbox: Inbox,
    parser: Parser,
    session: Session,
    pipeline: Pipeline<'a>,
    allowance: Allowance<'a>,
    /// Reads and writes that start before this offset in the stream were sent behind one that failed.
    failed_until: u64,
    authenticate_by: Instant,
    /// Set once the server is stopping.
    close_by: Option<Instant>,
    /// Set while the socket takes none of the replies.
    blocked_since: Option<Instant>,
}

impl<'a, S: AsyncRead + AsyncWrite + Unpin> Connection<'a, S> {
    pub fn new(stream: S, id: i64, authenticate_by: Instant, context: &'a Context) -> Self {
        Self {
            stream,
            context,
            inbox: Inbox::default(),
            parser: Parser::default(),
            session: Session::new(Identity::new(id, context)),
            pipeline: Pipeline::new(&context.node),
            allowance: Allowance::new(&context.buffered_bytes),
            failed_until: 0,
            authenticate_by,
            close_by: None,
            blocked_since: None,
        }
    }

    pub async fn run(mut self) -> io::Result<()> {
        let mut stop = std::pin::pin!(self.context.stopped());
        loop {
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
            let Some((step, bytes)) = takes_more.then(|| self.next_step()).flatten() else {
                if !self.pipeline.has_pending() {
                    return match self.session.closing {
                        true => Pause::Finished,
                        false => Pause::NeedsInput,
                    };
                }
                let result = self.pipeline.submit().await;
                self.after_waiting(result).await;
                continue;
            };
            if !self.pipeline.has_room_for(&step, bytes) {
                let result = self.pipeline.submit().await;
                self.after_waiting(result).await;
            }
            let step = match step {
                Step::Read(..) | Step::Update(..) if offset < self.failed_until => {
                    self.pipeline.skip()
                }
                step => step,
            };
            let protocol = self.session.identity.protocol;
            if let Some((read, shape)) = self.pipeline.take(step, bytes, protocol) {
                let result = self.pipeline.read(read, shape, protocol).await;
                self.after_waiting(result).await;
            }
        }
        Pause::NeedsRoom
    }

    /// The next complete request, with its size as sent.
    #[inline]
    fn next_step(&mut self) -> Option<(Step, usize)> {
        let limit = self.limit(limits::REQUEST_BYTES);
        loop {
            let request = match self.parser.parse(self.inbox.unread(), limit) {
                Ok(request) => request?,
                Err(error) => {
                    self.session.closing = true;
                    self.pipeline.counts.protocol_errors += 1;
                    let reply = Reply::error(format!("Protocol error: {error}"));
                    return Some((Step::Reply(reply), 0));
                }
            };
            let (length, queued) = (request.length, self.session.queued_bytes());
            let step = self.session.interpret(request, self.context);
            self.inbox.consume(length);
            match step {
                Some(step @ Step::Reply(_)) => return Some((step, length)),
                // Only `EXEC` reads or writes while commands are queued.
                Some(step) => return Some((step, length + queued)),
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
                _ if outbox.len() < unsent => Poll::Ready(Ok(Event::Progress)),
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
        timeout(limits::CLOSE_TIME, async {
            self.stream.shutdown().await?;
            self.receive_until_quiet(Inbox::discard).await;
            Ok(())
        })
        .await?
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
        self.inbox.unread().len() + self.session.queued_bytes() + self.pipeline.outbox.len()
    }

    /// When to give up on the next exchange, and why. An ordinary connection needs no timer.
    fn deadline(&self) -> Option<(Instant, &'static str)> {
        let not_reading = "the client is not reading its replies";
        if let Some(deadline) = self.close_by {
            Some((deadline, "the server is stopping"))
        } else if !self.session.identity.authenticated {
            Some((self.authenticate_by, "the client did not authenticate"))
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
