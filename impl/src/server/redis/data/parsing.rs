//! What the commands' parsers share.

use std::fmt::Display;

use bytes::Bytes;

use crate::server::kv::{Entry, MAX_KEY_BYTES, MAX_VALUE_BYTES, Refusal, parse_integer};
use crate::server::redis::reply::Reply;
use crate::server::redis::request::Arguments;
use crate::server::redis::shape::Shape;

pub enum Invalid {
    /// Redis too would answer this, and would run the rest of the transaction.
    Arguments(Reply),
    /// Redis would run the command, so a transaction must not go ahead without it.
    Unsupported(Reply),
}

pub type Parsed<T> = Result<(T, Shape), Invalid>;

pub fn plain<T>(operation: T) -> Parsed<T> {
    Ok((operation, Shape::Plain))
}

pub fn error(message: impl Display) -> Invalid {
    Invalid::Arguments(Reply::error(message))
}

pub fn syntax_error() -> Invalid {
    Invalid::Arguments(Reply::syntax_error())
}

/// Whether a word is this keyword, in any case.
#[inline]
pub fn is(word: &[u8], keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword.as_bytes())
}

/// A copy, so that nothing keeps the network buffer alive.
#[inline]
pub fn copy(word: &[u8]) -> Bytes {
    Bytes::copy_from_slice(word)
}

pub fn integer(word: &[u8]) -> Result<i64, Invalid> {
    parse_integer(word).ok_or_else(|| error(Refusal::NotAnInteger))
}

/// The store would refuse these too, but only after they had crossed the network and the disks.
pub fn check_sizes(key: &[u8], value: &[u8]) -> Result<(), Invalid> {
    let refusal = match (key.len() > MAX_KEY_BYTES, value.len() > MAX_VALUE_BYTES) {
        (true, _) => Refusal::KeyTooLarge,
        (_, true) => Refusal::ValueTooLarge,
        _ => return Ok(()),
    };
    Err(Invalid::Unsupported(Reply::error(refusal)))
}

pub fn entry(arguments: &mut Arguments) -> Result<Entry, Invalid> {
    let (key, value) = (arguments.word(), arguments.word());
    check_sizes(key, value).map(|()| Entry::new(key, value))
}
