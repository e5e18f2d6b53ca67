//! The commands that exist. Dispatch and `COMMAND` both read this table.

use std::sync::{Arc, LazyLock};

use super::context::Context;
use super::data::{self, NO_KEYS, Parse, Parsed, is};
use super::pubsub::Kind;
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::step::Answer;
use super::{config, info, introspection, messaging, scripting};
use crate::server::kv::{Command, Query};

#[derive(Clone, Copy)]
pub struct Spec {
    pub name: &'static str,
    /// As Redis reports it: the number of words, the name included, or minus the least number.
    pub arity: i64,
    /// The positions of the first and last key, and the step between keys.
    pub keys: [i64; 3],
    pub handler: Handler,
}

#[derive(Clone, Copy)]
pub enum Handler {
    Read(fn(Arguments) -> Parsed<Query>),
    Write(fn(Arguments) -> Parsed<Command>),
    /// Answered from its arguments alone.
    Local(fn(Arguments) -> Reply),
    /// Shows or changes the state of the server.
    Server(fn(Arguments, &Arc<Context>) -> Result<Answer, Reply>),
    /// Answered from this table.
    Catalogue,
    /// Changes the state of the connection.
    Control(Control),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Multi,
    Exec,
    Discard,
    Watch,
    Unwatch,
    Subscriptions { kind: Kind, subscribes: bool },
    Hello,
    Auth,
    Client,
    Reset,
    Quit,
}

const fn spec(name: &'static str, arity: i64, keys: [i64; 3], handler: Handler) -> Spec {
    Spec {
        name,
        arity,
        keys,
        handler,
    }
}

const fn subscriptions(name: &'static str, kind: Kind, subscribes: bool) -> Spec {
    let control = Control::Subscriptions { kind, subscribes };
    let arity = if subscribes { -2 } else { -1 };
    spec(name, arity, NO_KEYS, Handler::Control(control))
}

/// Searched in order, so the commonest come first.
pub static COMMANDS: LazyLock<Vec<Spec>> = LazyLock::new(|| {
    let data = data::COMMANDS.iter().map(|row| {
        let handler = match row.parse {
            Parse::Read(parse) => Handler::Read(parse),
            Parse::Write(parse) => Handler::Write(parse),
        };
        spec(row.name, row.arity, row.keys, handler)
    });
    data.chain(OTHERS.iter().copied()).collect()
});

static OTHERS: &[Spec] = {
    use Handler::{Local, Server, Write};
    use scripting::{eval, evalsha};
    &[
        spec("evalsha", -3, NO_KEYS, Write(|words| evalsha(words, false))),
        spec("eval", -3, NO_KEYS, Write(|words| eval(words, false))),
        spec(
            "evalsha_ro",
            -3,
            NO_KEYS,
            Write(|words| evalsha(words, true)),
        ),
        spec("eval_ro", -3, NO_KEYS, Write(|words| eval(words, true))),
        spec("script", -2, NO_KEYS, Write(scripting::script)),
        spec("multi", 1, NO_KEYS, Handler::Control(Control::Multi)),
        spec("exec", 1, NO_KEYS, Handler::Control(Control::Exec)),
        spec("discard", 1, NO_KEYS, Handler::Control(Control::Discard)),
        spec("watch", -2, [1, -1, 1], Handler::Control(Control::Watch)),
        spec("unwatch", 1, NO_KEYS, Handler::Control(Control::Unwatch)),
        spec("publish", 3, NO_KEYS, Write(messaging::publish)),
        subscriptions("subscribe", Kind::Channel, true),
        subscriptions("unsubscribe", Kind::Channel, false),
        subscriptions("psubscribe", Kind::Pattern, true),
        subscriptions("punsubscribe", Kind::Pattern, false),
        spec("pubsub", -2, NO_KEYS, Server(messaging::pubsub)),
        spec("hello", -1, NO_KEYS, Handler::Control(Control::Hello)),
        spec("auth", -2, NO_KEYS, Handler::Control(Control::Auth)),
        spec("client", -2, NO_KEYS, Handler::Control(Control::Client)),
        spec("reset", 1, NO_KEYS, Handler::Control(Control::Reset)),
        spec("quit", -1, NO_KEYS, Handler::Control(Control::Quit)),
        spec("ping", -1, NO_KEYS, Local(introspection::ping)),
        spec("echo", 2, NO_KEYS, Local(introspection::echo)),
        spec("select", 2, NO_KEYS, Local(introspection::select)),
        spec("time", 1, NO_KEYS, Server(introspection::time)),
        spec("info", -1, NO_KEYS, Server(info::info)),
        spec("command", -1, NO_KEYS, Handler::Catalogue),
        spec("config", -2, NO_KEYS, Server(config::config)),
    ]
};

impl Spec {
    #[inline]
    pub fn find(name: &[u8]) -> Option<&'static Self> {
        COMMANDS.iter().find(|spec| is(name, spec.name))
    }

    #[inline]
    pub fn accepts(&self, arguments: usize) -> bool {
        let words = arguments as i64 + 1;
        words == self.arity || (self.arity < 0 && words >= -self.arity)
    }
}

/// The error for a name that is not in the table. The arguments are not repeated, since they may
/// hold secrets and clients log errors.
pub fn unknown(name: &[u8]) -> Reply {
    let hint = "COMMAND LIST names those that Leasehold supports";
    Reply::error(format!("unknown command {}; {hint}", quote(name)))
}
