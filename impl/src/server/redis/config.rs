//! `CONFIG`: the Redis settings that describe this server, and the one that can be changed.

use std::sync::Arc;

use super::context::Context;
use super::data::is;
use super::glob::Glob;
use super::limits;
use super::reply::{Reply, quote};
use super::request::Arguments;
use super::step::{Answer, Needs};
use crate::server::kv::{Command, EventFlags, MAX_VALUE_BYTES};

const EVENTS: &str = "notify-keyspace-events";
const QUOTA: &str = "maxmemory";

pub fn config(mut arguments: Arguments, context: &Arc<Context>) -> Result<Answer, Reply> {
    let subcommand = arguments.word();
    if is(subcommand, "get") && arguments.len() > 0 {
        get(arguments, context)
    } else if is(subcommand, "set") && arguments.len() >= 2 {
        set(arguments)
    } else {
        Err(Reply::unknown_subcommand(
            "CONFIG",
            subcommand,
            "GET and SET",
        ))
    }
}

fn get(arguments: Arguments, context: &Context) -> Result<Answer, Reply> {
    if arguments.map(<[u8]>::len).sum::<usize>() > limits::PATTERN_BYTES {
        let limit = limits::PATTERN_BYTES;
        let message = format!("patterns exceed the limit of {limit} bytes");
        return Err(Reply::error(message));
    }
    let patterns = arguments.filter(|pattern| !pattern.is_empty());
    let globs: Vec<_> = patterns
        .map(|pattern| Glob::new(&pattern.to_ascii_lowercase()))
        .collect();
    let wanted = |name: &str| globs.iter().any(|glob| glob.matches(name.as_bytes()));
    let fixed = [
        ("appendfsync", "always"),
        ("appendonly", "yes"),
        ("cluster-enabled", "no"),
        ("databases", "1"),
        ("maxclients", &context.options.max_connections.to_string()),
        ("maxmemory-policy", "noeviction"),
        ("proto-max-bulk-len", &MAX_VALUE_BYTES.to_string()),
        ("save", ""),
        ("timeout", "0"),
    ];
    let fixed = fixed.into_iter().filter(|(name, _)| wanted(name));
    let mut settings: Vec<_> = fixed.map(|(n, value)| (n, Reply::bulk(value))).collect();
    let (quota, events) = (wanted(QUOTA), wanted(EVENTS));
    if !quota && !events {
        return Ok(Answer::Reply(Reply::Map(settings)));
    }
    // A client that reads the flags to add to them must not take silence for none.
    let is_named = { arguments }.any(|word| is(word, QUOTA) || is(word, EVENTS));
    Ok(Answer::report(Needs::Figures, move |figures| {
        match figures {
            Some(figures) => {
                let bytes = figures.quota.unwrap_or(0);
                settings.extend(quota.then(|| (QUOTA, Reply::bulk(bytes.to_string()))));
                let flags = figures.event_flags;
                settings.extend(events.then(|| (EVENTS, Reply::bulk(flags.to_string()))));
            }
            None if is_named => {
                let message = "NOTAPPLIED this node cannot read the cluster's settings now";
                return Reply::Error(message.into());
            }
            None => {}
        }
        Reply::Map(settings)
    }))
}

fn set(mut arguments: Arguments) -> Result<Answer, Reply> {
    if arguments.len() % 2 == 1 {
        return Err(Reply::syntax_error());
    }
    if let Some(name) = arguments.step_by(2).find(|name| !is(name, EVENTS)) {
        return Err(Reply::error(format!(
            "Unknown option or number of arguments for CONFIG SET - {}; only {EVENTS} can be set",
            quote(name)
        )));
    }
    let failed = |cause| {
        let subject = format!("possibly related to argument '{EVENTS}'");
        Reply::error(format!("CONFIG SET failed ({subject}) - {cause}"))
    };
    if arguments.len() > 2 {
        return Err(failed("duplicate parameter"));
    }
    let flags = EventFlags::parse(arguments.nth(1).unwrap_or_default())
        .ok_or_else(|| failed("Invalid event class character. Use 'Ag$lshzxeKEtmdn'."))?;
    Ok(Answer::Write(Command::SetEventFlags(flags)))
}
