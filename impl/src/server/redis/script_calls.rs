//! `redis.call`: a script's command goes through the same table, parsers and shapes as a client's.

use std::ops::Range;
use std::time::Duration;

use super::data::Invalid;
use super::glob::Glob;
use super::reply::Reply;
use super::request::Arguments;
use super::shape::Shape;
use super::table::{Handler, Spec};
use crate::server::kv::{Command, Output, Query};
use crate::server::script::{Answer, Effects};

/// `KEYS` cannot stop before it has been through them all.
const MOST_KEYS_LISTED: usize = 100_000;

pub fn dispatch(effects: &mut Effects, bytes: &[u8], spans: &[Range<usize>]) -> Answer {
    answer(reply(effects, Arguments::new(bytes, spans)))
}

fn reply(effects: &mut Effects, mut arguments: Arguments) -> Reply {
    let Some(spec) = Spec::find(arguments.word()) else {
        return Reply::error("Unknown Redis command called from script");
    };
    if !spec.accepts(arguments.len()) {
        return Reply::error("Wrong number of args calling Redis command from script");
    }
    let not_allowed = || Reply::error("This Redis command is not allowed from script");
    let parsed = match (spec.handler, spec.name) {
        (_, "eval" | "evalsha" | "eval_ro" | "evalsha_ro" | "script") => return not_allowed(),
        (_, "time") => return time(effects),
        (Handler::Write(_), _) if effects.is_read_only() => {
            return Reply::error("Write commands are not allowed from read-only scripts.");
        }
        (Handler::Write(parse), _) => parse(arguments),
        (Handler::Read(parse), _) => parse(arguments).map(|(q, shape)| (Command::Query(q), shape)),
        (Handler::Local(answer), _) => return answer(arguments),
        _ => return not_allowed(),
    };
    match parsed {
        Err(Invalid::Arguments(reply) | Invalid::Unsupported(reply)) => reply,
        Ok((Command::Query(Query::Keys), _)) if effects.store().len() > MOST_KEYS_LISTED => {
            Reply::over_limit(
                MOST_KEYS_LISTED,
                "stored keys for KEYS in a script; use SCAN",
            )
        }
        Ok((command, shape)) => match (effects.run(command), shape) {
            (Output::Keys(keys), Shape::Matching(pattern)) => {
                let glob = Glob::new(&pattern);
                let keys = keys.select(|key| !effects.is_stopped() && glob.matches(key));
                Reply::Array(keys.into_iter().map(Reply::Bulk).collect())
            }
            (output, shape) => shape.reply(output),
        },
    }
}

fn time(effects: &Effects) -> Reply {
    let Some(stamp) = effects.store().stamp() else {
        return Reply::error("the time is unknown while the leader doubts its clock");
    };
    let now = Duration::from_nanos(stamp.now().0);
    let parts = [now.as_secs(), now.subsec_micros().into()];
    Reply::Array(parts.map(|part| Reply::bulk(part.to_string())).into())
}

fn answer(reply: Reply) -> Answer {
    match reply {
        Reply::Status(text) => Answer::Status(text),
        Reply::Error(text) => Answer::Error(text),
        Reply::Integer(number) => Answer::Integer(number),
        Reply::Nil | Reply::NilArray => Answer::Nil,
        Reply::Bulk(value) => Answer::Bulk(value),
        Reply::Array(items) => Answer::Array(items.into_iter().map(answer).collect()),
        _ => Answer::Error("ERR this reply cannot be given to a script".into()),
    }
}
