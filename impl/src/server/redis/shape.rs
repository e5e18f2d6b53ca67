//! How the store's output becomes a command's reply.

use bytes::Bytes;

use super::glob::Glob;
use super::reply::Reply;
use crate::server::kv::{MAX_OUTPUT_BYTES, Output, Refusal, Value};

pub enum Shape {
    Plain,
    /// 1 if the write was made, and otherwise 0.
    Flag,
    /// The name of a key's type, from whether it exists.
    TypeName,
    /// Milliseconds, to the nearest second. A negative number stays as it is.
    Seconds,
    /// The keys that match a pattern.
    Matching(Bytes),
    /// One slot for each command that was queued.
    Transaction(Vec<Slot>),
    /// Whatever a function makes of any output but a refusal.
    Custom {
        slow: bool,
        reply: Box<dyn FnOnce(Output) -> Reply + Send + Sync>,
    },
}

/// A place in a sequence of replies.
pub enum Slot {
    Ready(Reply),
    /// Takes the next output.
    Awaited(Shape),
}

impl Slot {
    pub fn fill(self, outputs: &mut impl Iterator<Item = Output>) -> Reply {
        match self {
            Self::Ready(reply) => reply,
            Self::Awaited(shape) => shape.reply(outputs.next().unwrap_or(Output::Nil)),
        }
    }
}

impl Shape {
    /// Whether [`reply`](Self::reply) may go through many keys, and so belongs on another thread.
    #[inline]
    pub fn is_slow(&self) -> bool {
        match self {
            Self::Matching(_) => true,
            Self::Custom { slow, .. } => *slow,
            Self::Transaction(slots) => slots
                .iter()
                .any(|slot| matches!(slot, Slot::Awaited(shape) if shape.is_slow())),
            _ => false,
        }
    }

    pub fn reply(self, output: Output) -> Reply {
        match (self, output) {
            (_, Output::Refused(refusal)) => Reply::Error(format!("{} {refusal}", refusal.code())),
            (Self::Custom { reply, .. }, output) => reply(output),
            (_, Output::Value(value)) => Reply::Bulk(value),
            (_, Output::Aborted) => Reply::Nil,
            (_, Output::Encoded(reply)) => Reply::Script(*reply),
            (_, Output::Figures(_)) => Reply::error("unexpected output"),
            (Self::Flag, output) => Reply::Integer((output == Output::Done).into()),
            (Self::TypeName, Output::Integer(0)) => Reply::Status("none"),
            (Self::TypeName, _) => Reply::Status("string"),
            (Self::Seconds, Output::Integer(millis @ 0..)) => {
                Reply::Integer(millis / 1000 + i64::from(millis % 1000 >= 500))
            }
            (_, Output::Until(_)) => {
                Reply::error("the time left is unknown while the leader doubts its clock")
            }
            (_, Output::Done) => Reply::OK,
            (_, Output::Nil) => Reply::Nil,
            (_, Output::Integer(number)) => Reply::Integer(number),
            (Self::Transaction(slots), Output::List(outputs)) => {
                let outputs = &mut outputs.into_iter();
                Reply::Array(slots.into_iter().map(|slot| slot.fill(outputs)).collect())
            }
            (_, Output::List(outputs)) => {
                Reply::Array(outputs.into_iter().map(|o| Self::Plain.reply(o)).collect())
            }
            (shape, Output::Keys(keys)) => key_list(keys.select(shape.filter())),
            (shape, Output::Page { next, keys }) => {
                let wanted = shape.filter();
                let keys = keys.into_iter().filter(|key| wanted(key)).collect();
                Reply::Array(vec![Reply::bulk(next.to_string()), key_list(keys)])
            }
        }
    }

    fn filter(self) -> impl Fn(&[u8]) -> bool {
        let glob = match self {
            Self::Matching(pattern) => Some(Glob::new(&pattern)),
            _ => None,
        };
        move |key| glob.as_ref().is_none_or(|glob| glob.matches(key))
    }
}

fn key_list(keys: Vec<Value>) -> Reply {
    if keys.iter().map(|key| key.len()).sum::<usize>() > MAX_OUTPUT_BYTES {
        return Reply::error(Refusal::OutputTooLarge);
    }
    Reply::Array(keys.into_iter().map(Reply::Bulk).collect())
}
