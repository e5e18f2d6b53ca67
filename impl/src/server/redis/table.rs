//! The commands that exist. Dispatch and `COMMAND` both read this table.

use super::context::Context;
use super::data::{self, Parsed, is};
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::{info, introspection};
use crate::server::kv::{Command, Query};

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

const NO_KEYS: [i64; 3] = [0, 0, 0];
const ONE_KEY: [i64; 3] = [1, 1, 1];
const ALL_KEYS: [i64; 3] = [1, -1, 1];
const PAIRS: [i64; 3] = [1, -1, 2];

const fn spec(name: &'static str, arity: i64, keys: [i64; 3], handler: Handler) -> Spec {
    Spec {
        name,
        arity,
        keys,
        handler,
    }
}

/// Searched in order, so the commonest come first.
pub static COMMANDS: &[Spec] = {
    use Handler::{Local, Read, Write};
    &[
        spec("get", 2, ONE_KEY, Read(data::get)),
        spec("set", -3, ONE_KEY, Write(data::set)),
        spec("mget", -2, ALL_KEYS, Read(data::mget)),
        spec("exists", -2, ALL_KEYS, Read(data::exists)),
        spec("strlen", 2, ONE_KEY, Read(data::strlen)),
        spec("type", 2, ONE_KEY, Read(data::type_name)),
        spec("dbsize", 1, NO_KEYS, Read(data::dbsize)),
        spec("keys", 2, NO_KEYS, Read(data::keys)),
        spec("scan", -2, NO_KEYS, Read(data::scan)),
        spec("setnx", 3, ONE_KEY, Write(data::setnx)),
        spec("getset", 3, ONE_KEY, Write(data::getset)),
        spec("getdel", 2, ONE_KEY, Write(data::getdel)),
        spec("mset", -3, PAIRS, Write(data::mset)),
        spec("del", -2, ALL_KEYS, Write(data::del)),
        spec("append", 3, ONE_KEY, Write(data::append)),
        spec("incr", 2, ONE_KEY, Write(data::incr)),
        spec("incrby", 3, ONE_KEY, Write(data::incrby)),
        spec("decr", 2, ONE_KEY, Write(data::decr)),
        spec("decrby", 3, ONE_KEY, Write(data::decrby)),
        spec("flushdb", -1, NO_KEYS, Write(data::flush)),
        spec("flushall", -1, NO_KEYS, Write(data::flush)),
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
