//! Sending scripts, on a cluster or straight to a store.

use std::time::Duration;

use leasehold::Object;
use leasehold::internals::kv::{Command, Output, Script, Source, Store, Update};

use crate::client::{Client, encode};

impl Client {
    pub fn words(&mut self, words: &[&str]) -> String {
        self.send(encode(words));
        self.reply()
    }

    pub fn eval(&mut self, script: &str) -> String {
        self.words(&["eval", script, "0"])
    }
}

pub fn script(text: &str) -> Update {
    Update::One(Command::Script(Box::new(Script {
        source: Source::Text(text.to_owned().into()),
        keys: Vec::new(),
        arguments: Vec::new(),
        read_only: false,
    })))
}

/// Resolves and applies a script as the leader would, in the batch that is open.
pub fn run_in_batch(store: &mut Store, text: &str) -> String {
    let (update, before) = (script(text), store.digest());
    let resolved = store.resolve(&update).unwrap_or(update);
    assert_eq!(store.digest(), before, "resolving changed the store");
    match store.update(&resolved) {
        Output::Encoded(reply) => String::from_utf8_lossy(&reply)
            .trim_end()
            .replace("\r\n", " "),
        Output::Refused(refusal) => format!("-{} {refusal}", refusal.code()),
        other => panic!("{other:?}"),
    }
}

/// The same, in a batch of its own that has no stamp.
pub fn run(store: &mut Store, text: &str) -> String {
    store.set_time(None);
    run_in_batch(store, text)
}

pub fn processor_time() -> Duration {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    time.try_into().unwrap()
}
