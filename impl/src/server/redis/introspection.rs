//! Commands that the front end answers by itself: mostly what clients ask on connecting.

use std::sync::Arc;
use std::time::Duration;

use super::context::Context;
use super::reply::Reply;
use super::request::Arguments;
use super::step::{Answer, Needs};
use crate::server::kv::{Refusal, parse_integer};

/// Clients choose commands and protocol features by this. It is the version that we compare with.
pub const REDIS_VERSION: &str = "7.0.0";

pub fn ping(mut arguments: Arguments) -> Reply {
    match arguments.len() {
        0 => Reply::Status("PONG"),
        1 => Reply::bulk(arguments.word()),
        _ => Reply::wrong_arity("ping"),
    }
}

pub fn echo(mut arguments: Arguments) -> Reply {
    Reply::bulk(arguments.word())
}

pub fn select(mut arguments: Arguments) -> Reply {
    match parse_integer(arguments.word()) {
        Some(0) => Reply::OK,
        Some(_) => Reply::error("DB index is out of range"),
        None => Reply::error(Refusal::NotAnInteger),
    }
}

pub fn time(_: Arguments, context: &Arc<Context>) -> Result<Answer, Reply> {
    let node = context.node.clone();
    Ok(Answer::report(Needs::Nothing, move |_| {
        let now = Duration::from_nanos(node.time_of_day().0);
        let parts = [now.as_secs(), now.subsec_micros().into()];
        Reply::Array(parts.map(|part| Reply::bulk(part.to_string())).into())
    }))
}
