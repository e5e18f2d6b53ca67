//! Who subscribes to what, at this node.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::mailbox::{Cut, Mailbox};
use crate::server::redis::glob::Glob;
use crate::server::redis::limits;
use crate::server::redis::reply::Reply;

pub type Name = Arc<[u8]>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SubscriberId(pub u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Channel,
    Pattern,
}

/// `SUBSCRIBE`, `PSUBSCRIBE` or their opposites.
pub struct Change {
    pub kind: Kind,
    pub subscribes: bool,
    /// To unsubscribe from none is to unsubscribe from all.
    pub names: Vec<Name>,
}

impl Change {
    fn confirmation(&self, name: Option<&Name>, subscriptions: usize) -> Reply {
        let command = match (self.kind, self.subscribes) {
            (Kind::Channel, true) => "subscribe",
            (Kind::Channel, false) => "unsubscribe",
            (Kind::Pattern, true) => "psubscribe",
            (Kind::Pattern, false) => "punsubscribe",
        };
        Reply::Push(Arc::new([
            Reply::bulk(command),
            name.map_or(Reply::Nil, Reply::bulk),
            Reply::Integer(subscriptions as i64),
        ]))
    }
}

type Audience = BTreeMap<SubscriberId, Arc<Mailbox>>;

struct Subscriber {
    mailbox: Arc<Mailbox>,
    /// By kind.
    names: [BTreeSet<Name>; 2],
}

impl Subscriber {
    fn subscriptions(&self) -> usize {
        self.names.iter().map(BTreeSet::len).sum()
    }
}

/// The patterns at one moment, to be matched with no lock held.
#[derive(Default)]
pub struct Patterns {
    pub all: Vec<Pattern>,
    pub bytes: usize,
}

pub struct Pattern {
    pub name: Name,
    pub glob: Arc<Glob>,
    pub subscribers: usize,
}

#[derive(Default)]
pub struct Registry {
    subscribers: HashMap<SubscriberId, Subscriber>,
    channels: HashMap<Name, Audience>,
    patterns: BTreeMap<Name, (Arc<Glob>, Audience)>,
    /// Made when first needed after a change.
    latest_patterns: Option<Arc<Patterns>>,
    subscriptions: usize,
    /// The names of all subscriptions, and the distinct patterns.
    name_bytes: usize,
    pattern_bytes: usize,
}

impl Registry {
    /// Makes the whole change or none of it, and confirms it in the mailbox, in order with the
    /// messages. Returns how many subscriptions the subscriber then has.
    pub fn change(
        &mut self,
        id: SubscriberId,
        mailbox: &Arc<Mailbox>,
        change: &Change,
    ) -> Result<usize, Reply> {
        let mut subscriber = self.subscribers.remove(&id).unwrap_or_else(|| Subscriber {
            mailbox: mailbox.clone(),
            names: Default::default(),
        });
        let result = match change.subscribes {
            true => self.subscribe(id, &mut subscriber, change),
            false => {
                self.unsubscribe(id, &mut subscriber, change);
                Ok(())
            }
        };
        let subscriptions = subscriber.subscriptions();
        if subscriptions > 0 {
            self.subscribers.insert(id, subscriber);
        }
        result.map(|()| subscriptions)
    }

    fn subscribe(
        &mut self,
        id: SubscriberId,
        subscriber: &mut Subscriber,
        change: &Change,
    ) -> Result<(), Reply> {
        self.check_room(subscriber, change)?;
        for name in &change.names {
            if subscriber.names[change.kind as usize].insert(name.clone()) {
                self.add(change.kind, name, id, subscriber.mailbox.clone());
            }
            let confirmation = change.confirmation(Some(name), subscriber.subscriptions());
            subscriber.mailbox.put(&confirmation);
        }
        Ok(())
    }

    fn unsubscribe(&mut self, id: SubscriberId, subscriber: &mut Subscriber, change: &Change) {
        let kind = change.kind as usize;
        let names = match change.names.is_empty() {
            true => subscriber.names[kind].iter().cloned().collect(),
            false => change.names.clone(),
        };
        if names.is_empty() {
            (subscriber.mailbox).put(&change.confirmation(None, subscriber.subscriptions()));
        }
        for name in &names {
            if subscriber.names[kind].remove(name) {
                self.remove(change.kind, name, id);
            }
            let confirmation = change.confirmation(Some(name), subscriber.subscriptions());
            subscriber.mailbox.put(&confirmation);
        }
    }

    fn check_room(&self, subscriber: &Subscriber, change: &Change) -> Result<(), Reply> {
        let held = &subscriber.names[change.kind as usize];
        let new: BTreeSet<_> = change.names.iter().filter(|n| !held.contains(*n)).collect();
        let is_new_pattern =
            |name: &&&Name| change.kind == Kind::Pattern && !self.patterns.contains_key(**name);
        let name_bytes: usize = new.iter().map(|name| name.len()).sum();
        let pattern_bytes: usize = new.iter().filter(is_new_pattern).map(|n| n.len()).sum();
        let totals = [
            (
                subscriber.subscriptions() + new.len(),
                limits::CLIENT_SUBSCRIPTIONS,
                "subscriptions for a connection",
            ),
            (
                self.subscriptions + new.len(),
                limits::NODE_SUBSCRIPTIONS,
                "subscriptions for a node",
            ),
            (
                self.name_bytes + name_bytes,
                limits::NODE_SUBSCRIPTION_BYTES,
                "bytes of subscriptions for a node",
            ),
            (
                self.pattern_bytes + pattern_bytes,
                limits::NODE_PATTERN_BYTES,
                "bytes of patterns for a node",
            ),
        ];
        match totals.into_iter().find(|(total, limit, _)| total > limit) {
            Some((_, limit, what)) => Err(Reply::over_limit(limit, what)),
            None => Ok(()),
        }
    }

    fn add(&mut self, kind: Kind, name: &Name, id: SubscriberId, mailbox: Arc<Mailbox>) {
        self.subscriptions += 1;
        self.name_bytes += name.len();
        let audience = match kind {
            Kind::Channel => self.channels.entry(name.clone()).or_default(),
            Kind::Pattern => {
                self.latest_patterns = None;
                let (_, audience) = self.patterns.entry(name.clone()).or_insert_with(|| {
                    self.pattern_bytes += name.len();
                    (Arc::new(Glob::new(name)), Audience::new())
                });
                audience
            }
        };
        audience.insert(id, mailbox);
    }

    fn remove(&mut self, kind: Kind, name: &Name, id: SubscriberId) {
        self.subscriptions -= 1;
        self.name_bytes -= name.len();
        let empties = |audience: &mut Audience| {
            audience.remove(&id);
            audience.is_empty()
        };
        match kind {
            Kind::Channel => {
                if self.channels.get_mut(name).is_some_and(empties) {
                    self.channels.remove(name);
                }
            }
            Kind::Pattern => {
                self.latest_patterns = None;
                if (self.patterns.get_mut(name)).is_some_and(|(_, audience)| empties(audience)) {
                    self.patterns.remove(name);
                    self.pattern_bytes -= name.len();
                }
            }
        }
    }

    pub fn forget(&mut self, id: SubscriberId) {
        let Some(subscriber) = self.subscribers.remove(&id) else {
            return;
        };
        for kind in [Kind::Channel, Kind::Pattern] {
            for name in &subscriber.names[kind as usize] {
                self.remove(kind, name, id);
            }
        }
    }

    pub fn cut_all(&mut self, cut: Cut) {
        for subscriber in std::mem::take(self).subscribers.values() {
            subscriber.mailbox.cut(cut);
        }
    }

    /// Makes the push only if someone wants it. Returns how many did.
    pub fn deliver(&self, kind: Kind, name: &[u8], push: impl FnOnce() -> Reply) -> usize {
        let audience = match kind {
            Kind::Channel => self.channels.get(name),
            Kind::Pattern => self.patterns.get(name).map(|(_, audience)| audience),
        };
        let Some(audience) = audience else {
            return 0;
        };
        let push = push();
        audience.values().for_each(|mailbox| mailbox.put(&push));
        audience.len()
    }

    pub fn subscribers(&self) -> usize {
        self.subscribers.len()
    }

    pub fn subscribers_to(&self, channel: &[u8]) -> usize {
        self.channels.get(channel).map_or(0, Audience::len)
    }

    pub fn channels(&self) -> impl ExactSizeIterator<Item = &Name> {
        self.channels.keys()
    }

    pub fn patterns(&mut self) -> Arc<Patterns> {
        let patterns = self.latest_patterns.get_or_insert_with(|| {
            let all = self
                .patterns
                .iter()
                .map(|(name, (glob, audience))| Pattern {
                    name: name.clone(),
                    glob: glob.clone(),
                    subscribers: audience.len(),
                });
            Arc::new(Patterns {
                all: all.collect(),
                bytes: self.pattern_bytes,
            })
        });
        patterns.clone()
    }
}
