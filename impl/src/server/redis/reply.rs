//! Replies, and their encoding in both versions of the protocol.

use std::fmt::Display;
use std::sync::Arc;

use bytes::Bytes;

use super::outbox::Outbox;
use super::resp2;
use crate::server::kv::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Protocol {
    Resp2 = 2,
    Resp3 = 3,
}

#[derive(Clone)]
pub enum Reply {
    Status(&'static str),
    /// The first word is the error's code.
    Error(String),
    Integer(i64),
    Nil,
    /// RESP2 has a nil of its own in place of an array.
    NilArray,
    Bulk(Value),
    /// Text for a person to read.
    Verbatim(String),
    Array(Vec<Reply>),
    Set(Vec<Reply>),
    Map(Vec<(&'static str, Reply)>),
    /// A message, or the confirmation of a subscription. Its receivers share it.
    Push(Arc<[Reply]>),
    /// What a script returned, in RESP3.
    Script(Bytes),
}

impl Reply {
    pub const OK: Self = Self::Status("OK");

    /// An error with the general code, which always means that the command changed nothing.
    pub fn error(message: impl Display) -> Self {
        Self::Error(format!("ERR {message}"))
    }

    pub fn syntax_error() -> Self {
        Self::error("syntax error")
    }

    pub fn unknown_subcommand(command: &str, subcommand: &[u8], supported: &str) -> Self {
        Self::error(format!(
            "unknown subcommand or wrong number of arguments for {}; {command} supports {supported}",
            quote(subcommand)
        ))
    }

    pub fn wrong_arity(command: &str) -> Self {
        Self::error(format!("wrong number of arguments for '{command}' command"))
    }

    pub fn over_limit(limit: usize, what: &str) -> Self {
        Self::error(format!("this would exceed the limit of {limit} {what}"))
    }

    pub fn bulk(bytes: impl AsRef<[u8]>) -> Self {
        Self::Bulk(bytes.as_ref().into())
    }

    /// About how much memory it holds.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Status(_) | Self::Integer(_) | Self::Nil | Self::NilArray => 0,
                Self::Error(text) | Self::Verbatim(text) => text.len(),
                Self::Bulk(value) => value.len(),
                Self::Script(encoded) => encoded.len(),
                Self::Array(items) | Self::Set(items) => items.iter().map(Self::weight).sum(),
                Self::Push(items) => items.iter().map(Self::weight).sum(),
                Self::Map(fields) => fields.iter().map(|(_, value)| value.weight()).sum(),
            }
    }

    pub fn encode(&self, protocol: Protocol, out: &mut Outbox) {
        let resp3 = protocol == Protocol::Resp3;
        match self {
            Self::Status(text) => out.push(&[b"+", text.as_bytes(), b"\r\n"]),
            Self::Error(text) => out.push(&[b"-", text.as_bytes(), b"\r\n"]),
            Self::Integer(number) => header(out, b":", *number),
            Self::Nil => out.push(&[if resp3 { b"_\r\n" } else { b"$-1\r\n" }]),
            Self::NilArray => out.push(&[if resp3 { b"_\r\n" } else { b"*-1\r\n" }]),
            Self::Bulk(value) => {
                header(out, b"$", value.len());
                out.push_value(value);
                out.push(&[b"\r\n"]);
            }
            Self::Script(encoded) if resp3 => out.push(&[encoded]),
            Self::Script(encoded) => resp2::rewrite(encoded, out),
            Self::Verbatim(text) => {
                let (marker, format) = if resp3 { (b"=", "txt:") } else { (b"$", "") };
                header(out, marker, format.len() + text.len());
                out.push(&[format.as_bytes(), text.as_bytes(), b"\r\n"]);
            }
            Self::Array(items) | Self::Set(items) => {
                let is_set = resp3 && matches!(self, Self::Set(_));
                header(out, if is_set { b"~" } else { b"*" }, items.len());
                items.iter().for_each(|item| item.encode(protocol, out));
            }
            Self::Push(items) => {
                header(out, if resp3 { b">" } else { b"*" }, items.len());
                items.iter().for_each(|item| item.encode(protocol, out));
            }
            Self::Map(fields) => {
                match resp3 {
                    true => header(out, b"%", fields.len()),
                    false => header(out, b"*", fields.len() * 2),
                }
                for (name, value) in fields {
                    header(out, b"$", name.len());
                    out.push(&[name.as_bytes(), b"\r\n"]);
                    value.encode(protocol, out);
                }
            }
        }
    }
}

#[inline]
fn header(out: &mut Outbox, marker: &[u8; 1], number: impl itoa::Integer) {
    let mut digits = itoa::Buffer::new();
    out.push(&[marker, digits.format(number).as_bytes(), b"\r\n"]);
}

/// A client's word, made short and safe to repeat in an error: it cannot end the line.
pub fn quote(word: &[u8]) -> String {
    format!("'{}'", word[..word.len().min(64)].escape_ascii())
}
