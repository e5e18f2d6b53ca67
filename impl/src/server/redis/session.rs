//! Decides what a request means, given the state of its connection.

use std::sync::Arc;

use super::context::Context;
use super::data::{Invalid, is};
use super::identity::Identity;
use super::pubsub::Membership;
use super::reply::{Protocol, Reply};
use super::request::{Arguments, Request};
use super::shape::{Shape, Slot};
use super::step::{Action, Answer, Needs, Report, Step, Task};
use super::table::{self, Control, Handler, Spec};
use super::transaction::Transaction;
use super::watches::Watches;
use super::{catalogue, limits, messaging};
use crate::server::kv::{Command, Read, Update};

pub struct Session<'a> {
    pub identity: Identity,
    /// No more requests will be taken.
    pub closing: bool,
    pub watches: Watches,
    /// From its first change of subscriptions.
    pub membership: Option<Membership<'a>>,
    transaction: Option<Transaction>,
}

impl Session<'_> {
    pub fn new(identity: Identity) -> Self {
        Self {
            identity,
            closing: false,
            watches: Watches::default(),
            membership: None,
            transaction: None,
        }
    }

    /// What an `EXEC` would send now.
    pub fn queued_bytes(&self) -> usize {
        (self.transaction.as_ref()).map_or(0, |_| self.held_bytes())
    }

    pub fn held_bytes(&self) -> usize {
        self.transaction.as_ref().map_or(0, Transaction::bytes) + self.watches.bytes()
    }

    /// `None` for a request that gets no reply.
    #[inline]
    pub fn interpret(&mut self, request: Request, context: &Arc<Context>) -> Option<Action> {
        let (mut arguments, bytes) = (request.arguments, request.length);
        let name = arguments.next()?;
        let Some(spec) = Spec::find(name) else {
            // A web page can make a browser send HTTP here, with commands in its body.
            self.closing |= is(name, "post") || is(name, "host:");
            return Some(self.reject(table::unknown(name)));
        };
        if !spec.accepts(arguments.len()) {
            return Some(self.wrong_arity(spec));
        }
        let open_to_all = matches!(
            spec.handler,
            Handler::Control(Control::Auth | Control::Hello | Control::Quit | Control::Reset)
        );
        if !self.identity.authenticated && !open_to_all {
            let message = "NOAUTH Authentication required.";
            return Some(self.reject(Reply::Error(message.into())));
        }
        if self.only_listens()
            && let Some(answer) = self.answer_listener(spec, arguments)
        {
            return Some(reply(answer));
        }
        let parsed = match spec.handler {
            Handler::Read(parse) => parse(arguments).map(|(q, shape)| (Command::Query(q), shape)),
            Handler::Write(parse) => parse(arguments),
            Handler::Local(answer) => return Some(self.answer(answer(arguments), bytes)),
            Handler::Server(answer) => match answer(arguments, context) {
                Ok(Answer::Reply(reply)) | Err(reply) => return Some(self.answer(reply, bytes)),
                Ok(Answer::Report(report)) => return Some(self.report(report, bytes)),
                Ok(Answer::Write(command)) => Ok((command, Shape::Plain)),
            },
            Handler::Catalogue => return Some(self.answer(catalogue::command(arguments), bytes)),
            Handler::Control(control) => return Some(self.control(control, arguments, context)),
        };
        Some(Action::Step(match (parsed, &mut self.transaction) {
            (Ok((Command::Query(query), shape)), None) => Step::Read(Read::One(query), shape),
            (Ok((command, mut shape)), None) => {
                messaging::count_receivers(&command, &mut shape, context);
                Step::Update(Update::One(command), shape)
            }
            (Ok((command, shape)), Some(transaction)) => {
                Step::Reply(transaction.queue(Some(command), Slot::Awaited(shape), bytes))
            }
            (Err(Invalid::Arguments(reply)), _) => return Some(self.answer(reply, bytes)),
            (Err(Invalid::Unsupported(reply)), _) => return Some(self.reject(reply)),
        }))
    }

    /// In RESP2 a subscriber cannot tell a reply from a message.
    #[inline]
    fn only_listens(&self) -> bool {
        (self.membership.as_ref()).is_some_and(|membership| {
            membership.subscriptions > 0 && self.identity.protocol == Protocol::Resp2
        })
    }

    /// The reply to a RESP2 subscriber, unless the command means the same from anyone.
    #[cold]
    fn answer_listener(&mut self, spec: &Spec, arguments: Arguments) -> Option<Reply> {
        let cause = format!(
            "Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are \
             allowed in this context",
            spec.name
        );
        match spec.handler {
            Handler::Control(Control::Subscriptions { .. } | Control::Quit | Control::Reset) => {
                None
            }
            Handler::Control(Control::Exec) => {
                self.discard();
                Some(Transaction::discarded(&cause))
            }
            _ if spec.name == "ping" => Some(messaging::ping(arguments)),
            _ => Some(Reply::error(cause)),
        }
    }

    /// Replies now, or at `EXEC` if a transaction is open.
    fn answer(&mut self, answer: Reply, request_bytes: usize) -> Action {
        reply(match &mut self.transaction {
            Some(transaction) => {
                let bytes = request_bytes.max(answer.weight());
                transaction.queue(None, Slot::Ready(answer), bytes)
            }
            None => answer,
        })
    }

    fn report(&mut self, report: Report, request_bytes: usize) -> Action {
        let Some(transaction) = &mut self.transaction else {
            return task(Task::Report(report));
        };
        let reply_bytes = match report.needs {
            Needs::Time => limits::LISTING_BYTES,
            Needs::Nothing | Needs::Figures => limits::REPORT_BYTES,
        };
        let (query, shape) = report.into_query();
        let (command, slot) = (Command::Query(query), Slot::Awaited(shape));
        reply(transaction.queue(Some(command), slot, request_bytes + reply_bytes))
    }

    /// Replies now, and spoils an open transaction.
    fn reject(&mut self, error: Reply) -> Action {
        if let Some(transaction) = &mut self.transaction {
            transaction.abort();
        }
        reply(error)
    }

    fn wrong_arity(&mut self, spec: &Spec) -> Action {
        if !matches!(spec.handler, Handler::Control(Control::Exec)) {
            return self.reject(Reply::wrong_arity(spec.name));
        }
        self.discard();
        let cause = "wrong number of arguments for 'exec' command";
        reply(Transaction::discarded(cause))
    }

    fn discard(&mut self) {
        (self.transaction, self.watches) = (None, Watches::default());
    }

    fn control(&mut self, control: Control, arguments: Arguments, context: &Context) -> Action {
        let result = match (control, self.transaction.is_some()) {
            (Control::Quit, _) => {
                self.closing = true;
                Ok(Reply::OK)
            }
            (Control::Reset, _) => {
                self.discard();
                self.membership = None;
                self.identity.reset(context);
                Ok(Reply::Status("RESET"))
            }
            (Control::Multi, true) => Err(Reply::error("MULTI calls can not be nested")),
            (Control::Multi, false) => {
                self.transaction = Some(Transaction::default());
                Ok(Reply::OK)
            }
            (Control::Exec, _) => match self.transaction.take() {
                Some(mut transaction) => {
                    for (command, shape) in transaction.awaited() {
                        messaging::count_receivers(command, shape, context);
                    }
                    return Action::Step(transaction.execute(std::mem::take(&mut self.watches)));
                }
                None => Err(Reply::error("EXEC without MULTI")),
            },
            (Control::Discard, true) => {
                self.discard();
                Ok(Reply::OK)
            }
            (Control::Discard, false) => Err(Reply::error("DISCARD without MULTI")),
            (Control::Watch, true) => Err(Reply::error("WATCH inside MULTI is not allowed")),
            (Control::Watch, false) => match self.watches.new_keys(arguments) {
                Ok(keys) => return task(Task::Watch(keys)),
                Err(refusal) => Err(refusal),
            },
            // By the time that it runs, the watches have been checked.
            (Control::Unwatch, true) => return self.answer(Reply::OK, 0),
            (Control::Unwatch, false) => {
                self.watches = Watches::default();
                Ok(Reply::OK)
            }
            (_, true) => {
                return self.reject(Reply::error("Command not allowed inside a transaction"));
            }
            (Control::Subscriptions { kind, subscribes }, false) => {
                match messaging::change(kind, subscribes, arguments) {
                    Ok(change) => return task(Task::Subscriptions(change)),
                    Err(refusal) => Err(refusal),
                }
            }
            (Control::Hello, false) => self.identity.hello(arguments, context),
            (Control::Auth, false) => self.identity.auth(arguments, context),
            (Control::Client, false) => self.identity.client(arguments),
        };
        self.closing |= self.identity.wrong_passwords >= limits::WRONG_PASSWORDS;
        reply(result.unwrap_or_else(|error| error))
    }
}

fn reply(reply: Reply) -> Action {
    Action::Step(Step::Reply(reply))
}

fn task(task: Task) -> Action {
    Action::Task(Box::new(task))
}
