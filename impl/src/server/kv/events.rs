//! What a store tells subscribers: published messages, and Redis's keyspace events.

use std::fmt::{self, Write};

use serde::{Deserialize, Serialize};

/// Past either limit, the rest of a batch's events are replaced by [`Event::Lost`].
const MAX_BATCH_EVENTS: usize = 1 << 17;
const MAX_BATCH_EVENT_BYTES: usize = 32 << 20;

/// Which keyspace events are made: Redis's `notify-keyspace-events`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct EventFlags(u16);

impl EventFlags {
    /// A letter's place is its bit. `A` stands for the first ten.
    const LETTERS: &str = "g$lshzxetdnKEm";
    const ALL: u16 = (1 << 10) - 1;
    pub(super) const GENERIC: Self = Self(1);
    pub(super) const STRING: Self = Self(1 << 1);
    pub(super) const EXPIRED: Self = Self(1 << 6);
    pub(super) const NEW: Self = Self(1 << 10);
    const KEYSPACE: Self = Self(1 << 11);
    const KEYEVENT: Self = Self(1 << 12);

    /// `None` if a letter is not one of Redis's.
    pub fn parse(letters: &[u8]) -> Option<Self> {
        let bits = |letter: u8| match letter {
            b'A' => Some(Self::ALL),
            _ => Self::LETTERS.find(char::from(letter)).map(|at| 1 << at),
        };
        let add = |flags, &letter| Some(flags | bits(letter)?);
        letters.iter().try_fold(0, add).map(Self)
    }

    pub(super) fn bits(self) -> u16 {
        self.0
    }

    #[inline]
    fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}

/// As `CONFIG GET` shows them.
impl fmt::Display for EventFlags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.0;
        if rest & Self::ALL == Self::ALL {
            f.write_char('A')?;
            // Redis 7.0 leaves out the `n` here too.
            rest &= !(Self::ALL | Self::NEW.0);
        }
        let letters = Self::LETTERS.chars().enumerate();
        let mut set = letters.filter(|(bit, _)| rest >> bit & 1 == 1);
        set.try_for_each(|(_, letter)| f.write_char(letter))
    }
}

/// One item from `take_events`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event<'a> {
    /// A published message or a keyspace event.
    Message {
        /// Where it was published, such as `__keyevent@0__:set`.
        channel: &'a [u8],
        /// What it says.
        payload: &'a [u8],
    },
    /// The batch made too many events, and the rest were dropped. Any subscriber may have a gap.
    Lost,
}

impl<'a> Event<'a> {
    /// A message is its channel's length, its channel and its payload. Anything else is a loss.
    pub fn decode(bytes: &'a [u8]) -> Self {
        let parts = bytes
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u32::from_le_bytes(*length) as usize));
        parts.map_or(Self::Lost, |(channel, payload)| Self::Message {
            channel,
            payload,
        })
    }
}

/// The events of the batch being applied.
#[derive(Default)]
pub(super) struct Events {
    encoded: Vec<Vec<u8>>,
    bytes: usize,
}

/// How many events there were, and their size.
pub(super) struct Mark(usize, usize);

/// A copy of a store has told nobody anything.
impl Clone for Events {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Events {
    pub fn publish(&mut self, prefix: &[u8], channel: &[u8], payload: &[u8]) {
        if self.encoded.last().is_some_and(Vec::is_empty) {
            return;
        }
        let length = prefix.len() + channel.len();
        let bytes = self.bytes + length + payload.len();
        if self.encoded.len() == MAX_BATCH_EVENTS || bytes > MAX_BATCH_EVENT_BYTES {
            return self.encoded.push(Vec::new());
        }
        self.bytes = bytes;
        let length = (length as u32).to_le_bytes();
        self.encoded
            .push([&length, prefix, channel, payload].concat());
    }

    #[inline]
    pub fn notify(&mut self, flags: EventFlags, class: EventFlags, name: &str, key: &[u8]) {
        if flags.has(class) && flags.has(EventFlags::KEYSPACE) {
            self.publish(b"__keyspace@0__:", key, name.as_bytes());
        }
        if flags.has(class) && flags.has(EventFlags::KEYEVENT) {
            self.publish(b"__keyevent@0__:", name.as_bytes(), key);
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.encoded.len(), self.bytes)
    }

    pub fn roll_back(&mut self, Mark(count, bytes): Mark) {
        self.encoded.truncate(count);
        self.bytes = bytes;
    }

    pub fn take(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(self).encoded
    }
}
