//! The commands about keys, whatever their values.

use std::hash::{BuildHasher, RandomState};

use super::parsing::{Invalid, Parsed, check_sizes, copy, error, integer, is, plain, syntax_error};
use crate::server::kv::{Command, Query, Transfer};
use crate::server::redis::limits;
use crate::server::redis::reply::Reply;
use crate::server::redis::request::Arguments;
use crate::server::redis::shape::Shape;

fn matching(pattern: &[u8]) -> Result<Shape, Invalid> {
    let limit = limits::PATTERN_BYTES;
    if pattern.len() > limit {
        let message = format!("pattern is longer than the limit of {limit} bytes");
        return Err(Invalid::Unsupported(Reply::error(message)));
    }
    Ok(Shape::Matching(copy(pattern)))
}

pub fn exists(arguments: Arguments) -> Parsed<Query> {
    plain(Query::Exists(arguments.map(copy).collect()))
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
    let cursor = cursor.ok_or_else(|| error("invalid cursor"))?;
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

pub fn del(arguments: Arguments) -> Parsed<Command> {
    plain(Command::Delete(arguments.map(copy).collect()))
}

pub fn flush(mut arguments: Arguments) -> Parsed<Command> {
    let mode = arguments.next().unwrap_or(b"sync");
    match arguments.len() == 0 && (is(mode, "sync") || is(mode, "async")) {
        true => plain(Command::Clear),
        false => Err(syntax_error()),
    }
}

pub fn randomkey(_: Arguments) -> Parsed<Query> {
    plain(Query::AnyKey(RandomState::new().hash_one(())))
}

fn transfer(arguments: &mut Arguments, replace: bool) -> Result<Box<Transfer>, Invalid> {
    let (from, to) = (copy(arguments.word()), copy(arguments.word()));
    check_sizes(&to, b"").map(|()| Box::new(Transfer { from, to, replace }))
}

pub fn rename(mut arguments: Arguments) -> Parsed<Command> {
    plain(Command::Rename(transfer(&mut arguments, true)?))
}

pub fn renamenx(mut arguments: Arguments) -> Parsed<Command> {
    Ok((
        Command::Rename(transfer(&mut arguments, false)?),
        Shape::Flag,
    ))
}

pub fn copy_key(mut arguments: Arguments) -> Parsed<Command> {
    let mut transfer = transfer(&mut arguments, false)?;
    while let Some(option) = arguments.next() {
        if is(option, "replace") {
            transfer.replace = true;
        } else if is(option, "db") {
            match i32::try_from(integer(arguments.next().ok_or_else(syntax_error)?)?) {
                Ok(0) => {}
                Ok(_) => return Err(error("DB index is out of range")),
                Err(_) => {
                    let (min, max) = (i32::MIN, i32::MAX);
                    return Err(error(format!(
                        "value is out of range, value must between {min} and {max}"
                    )));
                }
            }
        } else {
            return Err(syntax_error());
        }
    }
    if transfer.from == transfer.to {
        return Err(error("source and destination objects are the same"));
    }
    Ok((Command::Copy(transfer), Shape::Flag))
}
