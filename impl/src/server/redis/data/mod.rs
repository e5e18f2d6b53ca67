//! The commands that reach the store: from their arguments, already counted, to its operations.

mod table;

use bytes::Bytes;

use super::limits;
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::shape::Shape;
use crate::server::kv::{
    Command, Condition, Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Query, Refusal, parse_integer,
};
pub use table::{COMMANDS, NO_KEYS, Parse};

pub enum Invalid {
    /// Redis too would answer this, and would run the rest of the transaction.
    Arguments(Reply),
    /// Redis would run the command, so a transaction must not go ahead without it.
    Unsupported(Reply),
}

pub type Parsed<T> = Result<(T, Shape), Invalid>;

fn plain<T>(operation: T) -> Parsed<T> {
    Ok((operation, Shape::Plain))
}

fn syntax_error() -> Invalid {
    Invalid::Arguments(Reply::syntax_error())
}

/// Whether a word is this keyword, in any case.
#[inline]
pub fn is(word: &[u8], keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword.as_bytes())
}

/// A copy, so that nothing keeps the network buffer alive.
#[inline]
fn copy(word: &[u8]) -> Bytes {
    Bytes::copy_from_slice(word)
}

fn integer(word: &[u8]) -> Result<i64, Invalid> {
    parse_integer(word).ok_or_else(|| Invalid::Arguments(Reply::error(Refusal::NotAnInteger)))
}

/// The store would refuse these too, but only after they had crossed the network and the disks.
fn check_sizes(key: &[u8], value: &[u8]) -> Result<(), Invalid> {
    let refusal = match (key.len() > MAX_KEY_BYTES, value.len() > MAX_VALUE_BYTES) {
        (true, _) => Refusal::KeyTooLarge,
        (_, true) => Refusal::ValueTooLarge,
        _ => return Ok(()),
    };
    Err(Invalid::Unsupported(Reply::error(refusal)))
}

fn entry(arguments: &mut Arguments) -> Result<Entry, Invalid> {
    let (key, value) = (arguments.word(), arguments.word());
    check_sizes(key, value).map(|()| Entry::new(key, value))
}

fn matching(pattern: &[u8]) -> Result<Shape, Invalid> {
    let limit = limits::PATTERN_BYTES;
    if pattern.len() > limit {
        let message = format!("pattern is longer than the limit of {limit} bytes");
        return Err(Invalid::Unsupported(Reply::error(message)));
    }
    Ok(Shape::Matching(copy(pattern)))
}

pub fn get(mut arguments: Arguments) -> Parsed<Query> {
    plain(Query::Get(copy(arguments.word())))
}

pub fn mget(arguments: Arguments) -> Parsed<Query> {
    plain(Query::GetMany(arguments.map(copy).collect()))
}

pub fn exists(arguments: Arguments) -> Parsed<Query> {
    plain(Query::Exists(arguments.map(copy).collect()))
}

pub fn strlen(mut arguments: Arguments) -> Parsed<Query> {
    plain(Query::Length(copy(arguments.word())))
}

pub fn type_name(arguments: Arguments) -> Parsed<Query> {
    exists(arguments).map(|(query, _)| (query, Shape::TypeName))
}

pub fn dbsize(_: Arguments) -> Parsed<Query> {
    plain(Query::Size)
}

pub fn keys(mut arguments: Arguments) -> Parsed<Query> {
    Ok((Query::Keys, matching(arguments.word())?))
}

pub fn scan(mut arguments: Arguments) -> Parsed<Query> {
    const EMPTY_CLASS: &[u8] = b"[]";
    let cursor = str::from_utf8(arguments.word()).ok();
    let cursor = cursor.and_then(|text| text.parse().ok());
    let cursor = cursor.ok_or_else(|| Invalid::Arguments(Reply::error("invalid cursor")))?;
    let (mut count, mut shape, mut wants_strings) = (10, Shape::Plain, true);
    while let Some(option) = arguments.next() {
        let value = arguments.next().ok_or_else(syntax_error)?;
        if is(option, "count") {
            count = match integer(value)? {
                ..=0 => return Err(syntax_error()),
                count => u32::try_from(count).unwrap_or(u32::MAX),
            };
        } else if is(option, "match") {
            shape = matching(value)?;
        } else if is(option, "type") {
            wants_strings = is(value, "string");
        } else {
            return Err(syntax_error());
        }
    }
    if !wants_strings {
        shape = matching(EMPTY_CLASS)?;
    }
    Ok((Query::Scan { cursor, count }, shape))
}

fn store(entry: Entry, condition: Condition, return_old: bool) -> Command {
    Command::Set {
        entry,
        condition,
        return_old,
    }
}

pub fn set(mut arguments: Arguments) -> Parsed<Command> {
    use Condition::{Absent, Always, Equals, Present};
    let entry = entry(&mut arguments)?;
    let (mut condition, mut return_old) = (Always, false);
    while let Some(option) = arguments.next() {
        if is(option, "nx") && matches!(condition, Always | Absent) {
            condition = Absent;
        } else if is(option, "xx") && matches!(condition, Always | Present) {
            condition = Present;
        } else if is(option, "ifeq") && condition == Always {
            condition = Equals(copy(arguments.next().ok_or_else(syntax_error)?));
        } else if is(option, "get") {
            return_old = true;
        } else if ["ex", "px", "exat", "pxat"].iter().any(|o| is(option, o)) {
            return Err(Invalid::Unsupported(no_expiry(option)));
        } else if ["ifne", "ifdeq", "ifdne"].iter().any(|o| is(option, o)) {
            let message = format!("the SET option {} is not supported", quote(option));
            return Err(Invalid::Unsupported(Reply::error(message)));
        } else if !is(option, "keepttl") {
            return Err(syntax_error());
        }
    }
    plain(store(entry, condition, return_old))
}

pub fn no_expiry(word: &[u8]) -> Reply {
    let word = quote(word);
    Reply::error(format!("{word} is not supported: keys have no expiry"))
}

pub fn setnx(mut arguments: Arguments) -> Parsed<Command> {
    let entry = entry(&mut arguments)?;
    Ok((store(entry, Condition::Absent, false), Shape::Flag))
}

pub fn getset(mut arguments: Arguments) -> Parsed<Command> {
    plain(store(entry(&mut arguments)?, Condition::Always, true))
}

pub fn getdel(mut arguments: Arguments) -> Parsed<Command> {
    plain(Command::Take(copy(arguments.word())))
}

pub fn mset(mut arguments: Arguments) -> Parsed<Command> {
    if !arguments.len().is_multiple_of(2) {
        return Err(Invalid::Arguments(Reply::wrong_arity("mset")));
    }
    let entries = (0..arguments.len() / 2).map(|_| entry(&mut arguments));
    plain(Command::SetMany(entries.collect::<Result<_, _>>()?))
}

pub fn del(arguments: Arguments) -> Parsed<Command> {
    plain(Command::Delete(arguments.map(copy).collect()))
}

pub fn append(mut arguments: Arguments) -> Parsed<Command> {
    plain(Command::Append(entry(&mut arguments)?))
}

fn increment(key: &[u8], amount: i64) -> Parsed<Command> {
    check_sizes(key, b"")?;
    plain(Command::Increment(copy(key), amount))
}

pub fn incr(mut arguments: Arguments) -> Parsed<Command> {
    increment(arguments.word(), 1)
}

pub fn decr(mut arguments: Arguments) -> Parsed<Command> {
    increment(arguments.word(), -1)
}

pub fn incrby(mut arguments: Arguments) -> Parsed<Command> {
    increment(arguments.word(), integer(arguments.word())?)
}

pub fn decrby(mut arguments: Arguments) -> Parsed<Command> {
    let key = arguments.word();
    match integer(arguments.word())?.checked_neg() {
        Some(amount) => increment(key, amount),
        None => Err(Invalid::Arguments(Reply::error("decrement would overflow"))),
    }
}

pub fn flush(mut arguments: Arguments) -> Parsed<Command> {
    let mode = arguments.next().unwrap_or(b"sync");
    match arguments.len() == 0 && (is(mode, "sync") || is(mode, "async")) {
        true => plain(Command::Clear),
        false => Err(syntax_error()),
    }
}
