//! The commands that reach the store.

use super::expiry::Form::{Millis, Seconds, UnixMillis, UnixSeconds};
use super::expiry::{self, expire, report, set_for};
use super::parsing::Parsed;
use super::{keys, strings};
use crate::server::kv::{Command, Query};
use crate::server::redis::request::Arguments;

pub struct Row {
    pub name: &'static str,
    /// As Redis reports it: the number of words, the name included, or minus the least number.
    pub arity: i64,
    /// The positions of the first and last key, and the step between keys.
    pub keys: [i64; 3],
    pub parse: Parse,
}

#[derive(Clone, Copy)]
pub enum Parse {
    Read(fn(Arguments) -> Parsed<Query>),
    Write(fn(Arguments) -> Parsed<Command>),
}

pub const NO_KEYS: [i64; 3] = [0, 0, 0];
const ONE_KEY: [i64; 3] = [1, 1, 1];
const ALL_KEYS: [i64; 3] = [1, -1, 1];
const TWO_KEYS: [i64; 3] = [1, 2, 1];
const PAIRS: [i64; 3] = [1, -1, 2];

const fn row(name: &'static str, arity: i64, keys: [i64; 3], parse: Parse) -> Row {
    Row {
        name,
        arity,
        keys,
        parse,
    }
}

/// Searched in order, so the commonest come first.
#[rustfmt::skip]
pub static COMMANDS: &[Row] = {
    use Parse::{Read, Write};
    &[
        row("get", 2, ONE_KEY, Read(strings::get)),
        row("set", -3, ONE_KEY, Write(strings::set)),
        row("mget", -2, ALL_KEYS, Read(strings::mget)),
        row("exists", -2, ALL_KEYS, Read(keys::exists)),
        row("strlen", 2, ONE_KEY, Read(strings::strlen)),
        row("type", 2, ONE_KEY, Read(keys::type_name)),
        row("dbsize", 1, NO_KEYS, Read(keys::dbsize)),
        row("keys", 2, NO_KEYS, Read(keys::keys)),
        row("scan", -2, NO_KEYS, Read(keys::scan)),
        row("setnx", 3, ONE_KEY, Write(strings::setnx)),
        row("getset", 3, ONE_KEY, Write(strings::getset)),
        row("getdel", 2, ONE_KEY, Write(strings::getdel)),
        row("mset", -3, PAIRS, Write(strings::mset)),
        row("del", -2, ALL_KEYS, Write(keys::del)),
        row("append", 3, ONE_KEY, Write(strings::append)),
        row("incr", 2, ONE_KEY, Write(strings::incr)),
        row("incrby", 3, ONE_KEY, Write(strings::incrby)),
        row("decr", 2, ONE_KEY, Write(strings::decr)),
        row("decrby", 3, ONE_KEY, Write(strings::decrby)),
        row("setex", 4, ONE_KEY, Write(|words| set_for(words, Seconds, "setex"))),
        row("psetex", 4, ONE_KEY, Write(|words| set_for(words, Millis, "psetex"))),
        row("expire", -3, ONE_KEY, Write(|words| expire(words, Seconds, "expire"))),
        row("pexpire", -3, ONE_KEY, Write(|words| expire(words, Millis, "pexpire"))),
        row("expireat", -3, ONE_KEY, Write(|words| expire(words, UnixSeconds, "expireat"))),
        row("pexpireat", -3, ONE_KEY, Write(|words| expire(words, UnixMillis, "pexpireat"))),
        row("ttl", 2, ONE_KEY, Read(|words| report(words, Seconds))),
        row("pttl", 2, ONE_KEY, Read(|words| report(words, Millis))),
        row("expiretime", 2, ONE_KEY, Read(|words| report(words, UnixSeconds))),
        row("pexpiretime", 2, ONE_KEY, Read(|words| report(words, UnixMillis))),
        row("persist", 2, ONE_KEY, Write(expiry::persist)),
        row("getex", -2, ONE_KEY, Write(expiry::getex)),
        row("unlink", -2, ALL_KEYS, Write(keys::del)),
        row("touch", -2, ALL_KEYS, Read(keys::exists)),
        row("rename", 3, TWO_KEYS, Write(keys::rename)),
        row("renamenx", 3, TWO_KEYS, Write(keys::renamenx)),
        row("copy", -3, TWO_KEYS, Write(keys::copy_key)),
        row("randomkey", 1, NO_KEYS, Read(keys::randomkey)),
        row("msetnx", -3, PAIRS, Write(strings::msetnx)),
        row("getrange", 4, ONE_KEY, Read(strings::getrange)),
        row("substr", 4, ONE_KEY, Read(strings::getrange)),
        row("setrange", 4, ONE_KEY, Write(strings::setrange)),
        row("incrbyfloat", 3, ONE_KEY, Write(strings::incrbyfloat)),
        row("flushdb", -1, NO_KEYS, Write(keys::flush)),
        row("flushall", -1, NO_KEYS, Write(keys::flush)),
    ]
};
