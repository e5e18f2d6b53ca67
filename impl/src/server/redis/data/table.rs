//! The commands that reach the store.

use super::Parsed;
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
pub static COMMANDS: &[Row] = {
    use Parse::{Read, Write};
    &[
        row("get", 2, ONE_KEY, Read(super::get)),
        row("set", -3, ONE_KEY, Write(super::set)),
        row("mget", -2, ALL_KEYS, Read(super::mget)),
        row("exists", -2, ALL_KEYS, Read(super::exists)),
        row("strlen", 2, ONE_KEY, Read(super::strlen)),
        row("type", 2, ONE_KEY, Read(super::type_name)),
        row("dbsize", 1, NO_KEYS, Read(super::dbsize)),
        row("keys", 2, NO_KEYS, Read(super::keys)),
        row("scan", -2, NO_KEYS, Read(super::scan)),
        row("setnx", 3, ONE_KEY, Write(super::setnx)),
        row("getset", 3, ONE_KEY, Write(super::getset)),
        row("getdel", 2, ONE_KEY, Write(super::getdel)),
        row("mset", -3, PAIRS, Write(super::mset)),
        row("del", -2, ALL_KEYS, Write(super::del)),
        row("append", 3, ONE_KEY, Write(super::append)),
        row("incr", 2, ONE_KEY, Write(super::incr)),
        row("incrby", 3, ONE_KEY, Write(super::incrby)),
        row("decr", 2, ONE_KEY, Write(super::decr)),
        row("decrby", 3, ONE_KEY, Write(super::decrby)),
        row("flushdb", -1, NO_KEYS, Write(super::flush)),
        row("flushall", -1, NO_KEYS, Write(super::flush)),
    ]
};
