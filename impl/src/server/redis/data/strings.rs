//! The commands that read and write values.

use super::expiry::Form;
use super::parsing::{
    Invalid, Parsed, check_sizes, copy, entry, error, integer, is, plain, syntax_error,
};
use crate::server::kv::{Command, Condition, Entry, Lifetime, Query, TimedSet};
use crate::server::redis::reply::{Reply, quote};
use crate::server::redis::request::Arguments;
use crate::server::redis::shape::Shape;

pub fn get(mut arguments: Arguments) -> Parsed<Query> {
    plain(Query::Get(copy(arguments.word())))
}

pub fn mget(arguments: Arguments) -> Parsed<Query> {
    plain(Query::GetMany(arguments.map(copy).collect()))
}

pub fn strlen(mut arguments: Arguments) -> Parsed<Query> {
    plain(Query::Length(copy(arguments.word())))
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
    let (mut time, mut keeps_deadline) = (None, false);
    while let Some(option) = arguments.next() {
        if is(option, "nx") && matches!(condition, Always | Absent) {
            condition = Absent;
        } else if is(option, "xx") && matches!(condition, Always | Present) {
            condition = Present;
        } else if is(option, "ifeq") && condition == Always {
            condition = Equals(copy(arguments.next().ok_or_else(syntax_error)?));
        } else if is(option, "get") {
            return_old = true;
        } else if let Some(form) = Form::of_option(option)
            && !keeps_deadline
            && time.is_none_or(|(before, _)| before == form)
        {
            time = Some((form, arguments.next().ok_or_else(syntax_error)?));
        } else if is(option, "keepttl") && time.is_none() {
            keeps_deadline = true;
        } else if ["ifne", "ifdeq", "ifdne"].iter().any(|o| is(option, o)) {
            let message = format!("the SET option {} is not supported", quote(option));
            return Err(Invalid::Unsupported(Reply::error(message)));
        } else {
            return Err(syntax_error());
        }
    }
    let lifetime = match time {
        Some((form, word)) => Lifetime::Until(form.positive(word, "set")?),
        None if keeps_deadline => Lifetime::Kept,
        None => return plain(store(entry, condition, return_old)),
    };
    plain(Command::SetTimed(Box::new(TimedSet {
        entry,
        condition,
        return_old,
        lifetime,
    })))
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

fn pairs(mut arguments: Arguments, command: &str) -> Result<Vec<Entry>, Invalid> {
    if !arguments.len().is_multiple_of(2) {
        return Err(Invalid::Arguments(Reply::wrong_arity(command)));
    }
    let entries = (0..arguments.len() / 2).map(|_| entry(&mut arguments));
    entries.collect()
}

pub fn mset(arguments: Arguments) -> Parsed<Command> {
    plain(Command::SetMany(pairs(arguments, "mset")?))
}

pub fn msetnx(arguments: Arguments) -> Parsed<Command> {
    Ok((
        Command::SetManyIfAbsent(pairs(arguments, "msetnx")?),
        Shape::Flag,
    ))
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
        None => Err(error("decrement would overflow")),
    }
}

pub fn incrbyfloat(mut arguments: Arguments) -> Parsed<Command> {
    plain(Command::IncrementFloat(entry(&mut arguments)?))
}

pub fn getrange(mut arguments: Arguments) -> Parsed<Query> {
    let key = copy(arguments.word());
    let (first, last) = (integer(arguments.word())?, integer(arguments.word())?);
    plain(Query::Range { key, first, last })
}

pub fn setrange(mut arguments: Arguments) -> Parsed<Command> {
    let (key, offset, patch) = (arguments.word(), arguments.word(), arguments.word());
    check_sizes(key, patch)?;
    let offset = integer(offset)?
        .try_into()
        .map_err(|_| error("offset is out of range"))?;
    plain(Command::SetRange(Entry::new(key, patch), offset))
}
