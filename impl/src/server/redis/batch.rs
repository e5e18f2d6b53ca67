//! The commands of a pipeline that go to the log as one request.
//!
//! Once a write is waiting, the reads behind it must see it and must not see the writes behind them.
//! They get that by riding in the same request, so a pipeline that mixes the two takes one round.

use super::limits::{BATCH_COMMANDS, BATCH_WEIGHT};
use super::reply::Protocol;
use super::shape::Slot;
use super::step::Step;
use crate::server::kv::{Command, Query, Read, Update};

/// A batch's outputs are all held at once. Most share what is stored anyway, but a listing holds
/// many keys, and an append makes a new copy of a value that an earlier output holds.
const LISTING_WEIGHT: usize = BATCH_WEIGHT / 8;
const COPYING_APPEND_WEIGHT: usize = BATCH_WEIGHT / 16;
/// Other commands that may copy a value are seldom used on a large one.
const COPYING_WEIGHT: usize = BATCH_WEIGHT / 64;

pub struct Place {
    pub slot: Slot,
    pub protocol: Protocol,
    pub writes: bool,
    pub looks_up: bool,
}

/// Whether it is a `GET` or an `MGET`.
#[inline]
pub fn looks_up(read: &Read) -> bool {
    matches!(read, Read::One(Query::Get(_) | Query::GetMany(_)))
}

#[derive(Default)]
pub struct Batch {
    pub updates: Vec<Update>,
    /// One for each reply, in order.
    pub places: Vec<Place>,
    weight: usize,
    holds_values: bool,
}

impl Batch {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.places.len() >= BATCH_COMMANDS || self.weight >= BATCH_WEIGHT
    }

    /// Whether a request of this size can join. Any can join an empty batch.
    #[inline]
    pub fn has_room_for(&self, bytes: usize) -> bool {
        self.is_empty() || self.weight + bytes <= BATCH_WEIGHT
    }

    pub fn push(&mut self, step: Step, bytes: usize, protocol: Protocol) {
        let writes = matches!(step, Step::Update(..));
        let looks_up = matches!(&step, Step::Read(read, _) if looks_up(read));
        let slot = match step {
            Step::Reply(reply) => {
                self.weight += reply.weight();
                Slot::Ready(reply)
            }
            Step::Read(read, shape) => {
                self.add(read.into(), bytes);
                Slot::Awaited(shape)
            }
            Step::Update(update, shape) => {
                self.add(update, bytes);
                Slot::Awaited(shape)
            }
        };
        self.places.push(Place {
            slot,
            protocol,
            writes,
            looks_up,
        });
    }

    fn add(&mut self, update: Update, bytes: usize) {
        self.weight += bytes;
        for command in update.commands() {
            self.holds_values |= command.returns_values();
            let copies = command.makes_value() || (self.holds_values && command.may_copy_value());
            self.weight = self.weight.saturating_add(match command {
                Command::Query(Query::Keys | Query::Scan { .. }) => LISTING_WEIGHT,
                Command::Append(_) if copies => COPYING_APPEND_WEIGHT,
                _ if copies => COPYING_WEIGHT,
                _ => 0,
            });
        }
        self.updates.push(update);
    }
}
