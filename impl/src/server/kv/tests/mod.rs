//! The store on its own. Its commands are compared with Redis's in `tests/redis`.

mod basics;
mod expiry;
mod properties;
mod quota;
mod second_format;
mod watches;

use bytes::Bytes;

use super::{Command, Condition, Entry, Event, Lifetime, Output, Store, TimedSet, Transfer, When};
use crate::{Object, Span, Stamp, Time};

const MILLI: u64 = 1_000_000;

fn encode(value: &impl serde::Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).unwrap()
}

fn reloaded(store: &Store) -> Store {
    postcard::from_bytes(&encode(store)).unwrap()
}

/// With an ε of 2 ms.
fn stamp(millis: u64) -> Stamp {
    Stamp::new(Time(millis * MILLI), Span(2 * MILLI))
}

fn run(store: &mut Store, command: Command) -> Output {
    store.update(&super::Update::One(command))
}

fn bytes(text: &str) -> Bytes {
    Bytes::copy_from_slice(text.as_bytes())
}

fn set(key: &str, value: impl AsRef<[u8]>) -> Command {
    Command::SetMany(vec![Entry::new(key, value)])
}

fn set_until(key: &str, when: When) -> Command {
    Command::SetTimed(Box::new(TimedSet {
        entry: Entry::new(key, "v"),
        condition: Condition::Always,
        return_old: false,
        lifetime: Lifetime::Until(when),
    }))
}

fn transfer(from: &str, to: &str) -> Box<Transfer> {
    let (from, to) = (bytes(from), bytes(to));
    Box::new(Transfer {
        from,
        to,
        replace: true,
    })
}

fn events(store: &mut Store) -> Vec<String> {
    let describe = |event: &Vec<u8>| match Event::decode(event) {
        Event::Message { channel, payload } => {
            format!("{} {}", channel.escape_ascii(), payload.escape_ascii())
        }
        Event::Lost => "lost".to_owned(),
    };
    store.take_events().iter().map(describe).collect()
}
