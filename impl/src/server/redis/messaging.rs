//! `PUBLISH`, `PUBSUB` and the arguments of `SUBSCRIBE` and its kin.

use std::sync::Arc;

use bytes::Bytes;

use super::context::Context;
use super::data::{Invalid, Parsed, is};
use super::glob::Glob;
use super::limits;
use super::pubsub::{Change, Kind, Pattern};
use super::reply::Reply;
use super::request::Arguments;
use super::shape::Shape;
use super::step::{Answer, Needs};
use crate::server::kv::{Command, MAX_VALUE_BYTES};

/// Matching that could take more steps than this moves to another thread.
const QUICK_STEPS: usize = 1 << 13;

fn check_name(kind: Kind, name: &[u8]) -> Result<(), Reply> {
    let (limit, what) = match kind {
        Kind::Channel => (limits::CHANNEL_BYTES, "bytes in a channel's name"),
        Kind::Pattern => (limits::PATTERN_BYTES, "bytes in a pattern"),
    };
    match name.len() > limit {
        true => Err(Reply::over_limit(limit, what)),
        false => Ok(()),
    }
}

/// It replies 0 unless its shape is replaced by [`count_receivers`], which needs a node.
pub fn publish(mut arguments: Arguments) -> Parsed<Command> {
    let (channel, message) = (arguments.word(), arguments.word());
    check_name(Kind::Channel, channel).map_err(Invalid::Unsupported)?;
    if message.len() > MAX_VALUE_BYTES {
        let refusal = Reply::over_limit(MAX_VALUE_BYTES, "bytes in a message");
        return Err(Invalid::Unsupported(refusal));
    }
    let [channel, message] = [channel, message].map(Bytes::copy_from_slice);
    let shape = Shape::Custom {
        slow: false,
        reply: Box::new(|_| Reply::Integer(0)),
    };
    Ok((Command::Publish(channel, message), shape))
}

/// Makes a `PUBLISH` reply with this node's subscriptions as they are now, before anyone can react to
/// the message.
#[inline]
pub fn count_receivers(command: &Command, shape: &mut Shape, context: &Context) {
    if let Command::Publish(channel, _) = command {
        *shape = receivers(channel.clone(), context);
    }
}

fn receivers(channel: Bytes, context: &Context) -> Shape {
    let mut registry = context.hub.registry();
    let (direct, patterns) = (registry.subscribers_to(&channel), registry.patterns());
    Shape::Custom {
        slow: patterns.bytes * channel.len() > QUICK_STEPS,
        reply: Box::new(move |_| {
            let steps = &mut { limits::COUNTING_STEPS };
            let matches = |p: &&Pattern| p.glob.matches_within(&channel, steps) == Some(true);
            let matching = patterns.all.iter().filter(matches);
            let count = direct + matching.map(|p| p.subscribers).sum::<usize>();
            Reply::Integer(count as i64)
        }),
    }
}

pub fn change(kind: Kind, subscribes: bool, arguments: Arguments) -> Result<Change, Reply> {
    check_count(arguments)?;
    if subscribes {
        { arguments }.try_for_each(|name| check_name(kind, name))?;
    }
    Ok(Change {
        kind,
        subscribes,
        names: arguments.map(Arc::from).collect(),
    })
}

/// Each name has a reply that is larger than itself.
fn check_count(names: Arguments) -> Result<(), Reply> {
    let limit = limits::CLIENT_SUBSCRIPTIONS;
    match names.len() > limit {
        true => Err(Reply::over_limit(
            limit,
            "channels or patterns in a command",
        )),
        false => Ok(()),
    }
}

pub fn pubsub(mut arguments: Arguments, context: &Arc<Context>) -> Result<Answer, Reply> {
    let (subcommand, context) = (arguments.word(), context.clone());
    if is(subcommand, "channels") && arguments.len() <= 1 {
        let pattern = arguments.next().unwrap_or(b"*");
        check_name(Kind::Pattern, pattern)?;
        let glob = Glob::new(pattern);
        Ok(Answer::report(Needs::Time, move |_| {
            let mut channels: Vec<_> = context.hub.registry().channels().cloned().collect();
            let mut steps = limits::LISTING_STEPS;
            channels.retain(|channel| glob.matches_within(channel, &mut steps) == Some(true));
            if steps == 0 {
                return Reply::over_limit(limits::LISTING_STEPS, "steps of matching");
            }
            channels.sort_unstable();
            Reply::Array(channels.iter().map(Reply::bulk).collect())
        }))
    } else if is(subcommand, "numsub") {
        check_count(arguments)?;
        let channels: Vec<_> = arguments.map(<[u8]>::to_vec).collect();
        Ok(Answer::report(Needs::Nothing, move |_| {
            let count = |channel: &[u8]| context.hub.registry().subscribers_to(channel) as i64;
            let pair = |channel: &Vec<u8>| [Reply::bulk(channel), Reply::Integer(count(channel))];
            Reply::Array(channels.iter().flat_map(pair).collect())
        }))
    } else if is(subcommand, "numpat") && arguments.len() == 0 {
        Ok(Answer::report(Needs::Nothing, move |_| {
            Reply::Integer(context.hub.registry().patterns().all.len() as i64)
        }))
    } else {
        let supported = "CHANNELS, NUMSUB and NUMPAT";
        Err(Reply::unknown_subcommand("PUBSUB", subcommand, supported))
    }
}

/// `PING` from a RESP2 subscriber, which can take only what looks like a message.
pub fn ping(mut arguments: Arguments) -> Reply {
    match arguments.len() {
        0 | 1 => Reply::Array(vec![Reply::bulk("pong"), Reply::bulk(arguments.word())]),
        _ => Reply::wrong_arity("ping"),
    }
}
