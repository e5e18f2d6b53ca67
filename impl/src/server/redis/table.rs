//! The commands that exist. Dispatch and `COMMAND` both read this table.

use std::sync::LazyLock;

use super::context::Context;
use super::data::{self, NO_KEYS, Parse, Parsed, is};
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::{info, introspection};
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
    /// Answered by the front end alone.
    Local(fn(Arguments, &Context) -> Reply),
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
    Hello,
    Auth,
    Client,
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
    use Handler::Local;
    &[
        spec("multi", 1, NO_KEYS, Handler::Control(Control::Multi)),
        spec("exec", 1, NO_KEYS, Handler::Control(Control::Exec)),
        spec("discard", 1, NO_KEYS, Handler::Control(Control::Discard)),
        spec("hello", -1, NO_KEYS, Handler::Control(Control::Hello)),
        spec("auth", -2, NO_KEYS, Handler::Control(Control::Auth)),
        spec("client", -2, NO_KEYS, Handler::Control(Control::Client)),
        spec("quit", -1, NO_KEYS, Handler::Control(Control::Quit)),
        spec("ping", -1, NO_KEYS, Local(introspection::ping)),
        spec("echo", 2, NO_KEYS, Local(introspection::echo)),
        spec("select", 2, NO_KEYS, Local(introspection::select)),
        spec("info", -1, NO_KEYS, Local(info::info)),
        spec("command", -1, NO_KEYS, Handler::Catalogue),
        spec("config", -2, NO_KEYS, Local(introspection::config)),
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
    const EXPIRY: &str = "expire pexpire expireat pexpireat expiretime pexpiretime ttl pttl persist setex psetex getex";
    if EXPIRY.split(' ').any(|command| is(name, command)) {
        return data::no_expiry(name);
    }
    let hint = match is(name, "watch") || is(name, "unwatch") {
        true => "use SET with IFEQ to compare and set",
        false => "COMMAND LIST names those that Leasehold supports",
    };
    Reply::error(format!("unknown command {}; {hint}", quote(name)))
}
