//! Turns a connection's buffered requests, and its messages, into replies.

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::Instant;

use super::{Connection, Pause};
use crate::server::redis::pubsub::Cut;
use crate::server::redis::reply::Reply;
use crate::server::redis::step::{Action, Step, Task};
use crate::server::redis::{limits, tasks};

impl<S: AsyncRead + AsyncWrite + Unpin> Connection<'_, S> {
    pub(super) async fn execute(&mut self) -> Pause {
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
    pub(super) fn take_pushes(&mut self, holds_answer: bool) {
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
}
