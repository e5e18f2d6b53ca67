//! Commands that the front end answers by itself: mostly what clients ask on connecting.

use super::context::Context;
use super::data::is;
use super::glob::Glob;
use super::limits;
use super::reply::Reply;
use super::request::Arguments;
use crate::server::kv::{MAX_VALUE_BYTES, Refusal, parse_integer};

/// Clients choose commands and protocol features by this. It is the version that we compare with.
pub const REDIS_VERSION: &str = "7.0.0";

pub fn ping(mut arguments: Arguments, _: &Context) -> Reply {
    match arguments.len() {
        0 => Reply::Status("PONG"),
        1 => Reply::bulk(arguments.word()),
        _ => Reply::wrong_arity("ping"),
    }
}

pub fn echo(mut arguments: Arguments, _: &Context) -> Reply {
    Reply::bulk(arguments.word())
}

pub fn select(mut arguments: Arguments, _: &Context) -> Reply {
    match parse_integer(arguments.word()) {
        Some(0) => Reply::OK,
        Some(_) => Reply::error("DB index is out of range"),
        None => Reply::error(Refusal::NotAnInteger),
    }
}

pub fn config(mut arguments: Arguments, context: &Context) -> Reply {
    let subcommand = arguments.word();
    if !is(subcommand, "get") || arguments.len() == 0 {
        return Reply::unknown_subcommand("CONFIG", subcommand, "only GET");
    }
    if arguments.map(<[u8]>::len).sum::<usize>() > limits::PATTERN_BYTES {
        let limit = limits::PATTERN_BYTES;
        return Reply::error(format!("patterns exceed the limit of {limit} bytes"));
    }
    let patterns = arguments.filter(|pattern| !pattern.is_empty());
    let globs: Vec<_> = patterns
        .map(|pattern| Glob::new(&pattern.to_ascii_lowercase()))
        .collect();
    // The Redis settings that describe how this server behaves.
    let settings = [
        ("appendfsync", "always"),
        ("appendonly", "yes"),
        ("cluster-enabled", "no"),
        ("databases", "1"),
        ("maxclients", &context.options.max_connections.to_string()),
        ("maxmemory", "0"),
        ("maxmemory-policy", "noeviction"),
        ("proto-max-bulk-len", &MAX_VALUE_BYTES.to_string()),
        ("save", ""),
        ("timeout", "0"),
    ];
    let wanted = |name: &str| globs.iter().any(|glob| glob.matches(name.as_bytes()));
    let settings = settings.into_iter().filter(|(name, _)| wanted(name));
    Reply::Map(settings.map(|(n, value)| (n, Reply::bulk(value))).collect())
}
