//! Decides what a request means, given the state of its connection.

use super::catalogue;
use super::context::Context;
use super::data::{Invalid, is};
use super::identity::Identity;
use super::limits;
use super::reply::Reply;
use super::request::{Arguments, Request};
use super::shape::Slot;
use super::step::Step;
use super::table::{self, Control, Handler, Spec};
use super::transaction::Transaction;
use crate::server::kv::{Command, Read, Update};

pub struct Session {
    pub identity: Identity,
    /// No more requests will be taken.
    pub closing: bool,
    transaction: Option<Transaction>,
}

impl Session {
    pub fn new(identity: Identity) -> Self {
        Self {
            identity,
            closing: false,
            transaction: None,
        }
    }

    pub fn queued_bytes(&self) -> usize {
        self.transaction.as_ref().map_or(0, Transaction::bytes)
    }

    /// `None` for a request that gets no reply.
    #[inline]
    pub fn interpret(&mut self, request: Request, context: &Context) -> Option<Step> {
        let mut arguments = request.arguments;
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
            Handler::Control(Control::Auth | Control::Hello | Control::Quit)
        );
        if !self.identity.authenticated && !open_to_all {
            let message = "NOAUTH Authentication required.";
            return Some(self.reject(Reply::Error(message.into())));
        }
        let parsed = match spec.handler {
            Handler::Read(parse) => parse(arguments).map(|(q, shape)| (Command::Query(q), shape)),
            Handler::Write(parse) => parse(arguments),
            Handler::Local(answer) => {
                return Some(self.answer(answer(arguments, context), request.length));
            }
            Handler::Catalogue => {
                return Some(self.answer(catalogue::command(arguments), request.length));
            }
            Handler::Control(control) => return Some(self.control(control, arguments, context)),
        };
        Some(match (parsed, &mut self.transaction) {
            (Ok((Command::Query(query), shape)), None) => Step::Read(Read::One(query), shape),
            (Ok((command, shape)), None) => Step::Update(Update::One(command), shape),
            (Ok((command, shape)), Some(transaction)) => {
                Step::Reply(transaction.queue(Some(command), Slot::Awaited(shape), request.length))
            }
            (Err(Invalid::Arguments(reply)), _) => self.answer(reply, request.length),
            (Err(Invalid::Unsupported(reply)), _) => self.reject(reply),
        })
    }

    /// Replies now, or at `EXEC` if a transaction is open.
    fn answer(&mut self, reply: Reply, request_bytes: usize) -> Step {
        Step::Reply(match &mut self.transaction {
            Some(transaction) => {
                let bytes = request_bytes.max(reply.weight());
                transaction.queue(None, Slot::Ready(reply), bytes)
            }
            None => reply,
        })
    }

    /// Replies now, and spoils an open transaction.
    fn reject(&mut self, error: Reply) -> Step {
        if let Some(transaction) = &mut self.transaction {
            transaction.abort();
        }
        Step::Reply(error)
    }

    fn wrong_arity(&mut self, spec: &Spec) -> Step {
        if !matches!(spec.handler, Handler::Control(Control::Exec)) {
            return self.reject(Reply::wrong_arity(spec.name));
        }
        self.transaction = None;
        let cause = "wrong number of arguments for 'exec' command";
        let message = format!("EXECABORT Transaction discarded because of: {cause}");
        Step::Reply(Reply::Error(message))
    }

    fn control(&mut self, control: Control, arguments: Arguments, context: &Context) -> Step {
        let result = match (control, self.transaction.is_some()) {
            (Control::Quit, _) => {
                self.closing = true;
                Ok(Reply::OK)
            }
            (Control::Multi, true) => Err(Reply::error("MULTI calls can not be nested")),
            (Control::Multi, false) => {
                self.transaction = Some(Transaction::default());
                Ok(Reply::OK)
            }
            (Control::Exec, _) => match self.transaction.take() {
                Some(transaction) => return transaction.execute(),
                None => Err(Reply::error("EXEC without MULTI")),
            },
            (Control::Discard, _) => match self.transaction.take() {
                Some(_) => Ok(Reply::OK),
                None => Err(Reply::error("DISCARD without MULTI")),
            },
            (Control::Hello | Control::Auth | Control::Client, true) => {
                return self.reject(Reply::error("Command not allowed inside a transaction"));
            }
            (Control::Hello, false) => self.identity.hello(arguments, context),
            (Control::Auth, false) => self.identity.auth(arguments, context),
            (Control::Client, false) => self.identity.client(arguments),
        };
        self.closing |= self.identity.wrong_passwords >= limits::WRONG_PASSWORDS;
        Step::Reply(result.unwrap_or_else(|error| error))
    }
}
