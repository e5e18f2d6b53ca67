//! Each distinct host, message, history and observer is kept once, and each step computed once.
//!
//! Millions of states share some thousands of hosts. So a state is a few small numbers, and nearly
//! every transition is a look-up. This loses nothing: equal numbers mean equal values.

use super::envelope::Envelope;
use super::host::{Host, Input};
use super::stage::Stage;
use crate::history::{Call, History, Moment};
use crate::object::{Append, Key, List, Lists};
use crate::proof::tie::Occurrence;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use leasehold_specs::invariants::{Before, NodeView, Observer, Violation};
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::{Effect, Message, Time};
use smallvec::SmallVec;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Index;

/// A value's number in its [`Table`].
pub(crate) struct Id<T>(u32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    pub(crate) const FIRST: Self = Self(0, PhantomData);

    pub(crate) fn number(self) -> u32 {
        self.0
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

impl<T> PartialEq for Id<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Id<T> {}

impl<T> Hash for Id<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl<T> fmt::Debug for Id<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.0)
    }
}

fn id<T>(index: usize) -> Id<T> {
    Id(
        index.try_into().expect("memory ends before numbers do"),
        PhantomData,
    )
}

pub(crate) struct Table<T>(IndexSet<T, RandomState>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(IndexSet::default())
    }
}

impl<T: Eq + Hash> Table<T> {
    pub(crate) fn intern(&mut self, value: T) -> Id<T> {
        id(self.0.insert_full(value).0)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> Index<Id<T>> for Table<T> {
    type Output = T;
    fn index(&self, id: Id<T>) -> &T {
        &self.0[id.0 as usize]
    }
}

/// The result of one input to one host at one time.
pub(crate) struct Step {
    pub(crate) host: Id<Host>,
    pub(crate) sent: SmallVec<[Id<Envelope>; 4]>,
    pub(crate) answers: Box<[(Call, Option<List>)]>,
    pub(crate) occurrences: Box<[Occurrence]>,
    before: Option<Before<Append>>,
    effects: Box<[Effect<Lists>]>,
}

/// What can be seen of one host at one time.
#[derive(Clone, Copy)]
pub(crate) struct Look {
    pub(crate) view: NodeView,
    /// What a new read of each key would do.
    pub(crate) reads: [ReadOutcome<List>; 2],
    /// Whether the proof is known to allow that. It depends on nothing but this host and time.
    pub(crate) reads_are_allowed: bool,
}

type Cause = (Id<Host>, Time, Input<Id<Envelope>>);
type Observed = (Id<Observer>, Option<Box<Violation>>);

#[derive(Default)]
pub(crate) struct Tables {
    pub(crate) hosts: Table<Host>,
    pub(crate) envelopes: Table<Envelope>,
    pub(crate) histories: Table<History>,
    pub(crate) observers: Table<Observer>,
    steps: Vec<Step>,
    step_of: HashMap<Cause, Id<Step>>,
    looks: HashMap<(Id<Host>, Time), Option<Look>>,
    extended: HashMap<(Id<History>, Moment), (Id<History>, bool)>,
    observed: HashMap<(Id<Observer>, Id<Step>), Observed>,
    forgotten: HashMap<(Id<Observer>, Time), Id<Observer>>,
}

impl Index<Id<Step>> for Tables {
    type Output = Step;
    fn index(&self, id: Id<Step>) -> &Step {
        &self.steps[id.0 as usize]
    }
}

impl Tables {
    pub(crate) fn step(&mut self, stage: &Stage, cause: Cause) -> Id<Step> {
        if let Some(&step) = self.step_of.get(&cause) {
            return step;
        }
        let (host, now, input) = cause;
        let input = input.map(|envelope| &self.envelopes[envelope]);
        let (host, mut output) = self.hosts[host].step(stage, now, input);
        // Most effects are heartbeats, which tell the observer nothing.
        (output.effects).retain(|effect| !matches!(effect, Effect::Send(_, Message::Heartbeat(_))));
        let step = id(self.steps.len());
        self.steps.push(Step {
            host: self.hosts.intern(host),
            sent: (output.sent.into_iter())
                .map(|e| self.envelopes.intern(e))
                .collect(),
            answers: output.answers.into(),
            occurrences: output.occurrences.into(),
            before: output.before,
            effects: output.effects.into(),
        });
        self.step_of.insert(cause, step);
        step
    }

    /// None for a host with no replica.
    pub(crate) fn look(&mut self, host: Id<Host>, now: Time) -> Option<Look> {
        *self.looks.entry((host, now)).or_insert_with(|| {
            let host = &self.hosts[host];
            let replica = host.replica()?;
            // A disk that has gone back is judged as a wiped one is.
            let mut view = NodeView::running(replica, now);
            if !host.misgivings.has_lost {
                view = view.on(&host.disk);
            }
            Some(Look {
                view,
                reads: Key::ALL.map(|key| replica.read(now, &key, &mut ReadProgress::default())),
                reads_are_allowed: false,
            })
        })
    }

    pub(crate) fn allow_reads(&mut self, host: Id<Host>, now: Time) {
        if let Some(Some(look)) = self.looks.get_mut(&(host, now)) {
            look.reads_are_allowed = true;
        }
    }

    /// The longer history, and whether it is linearizable.
    pub(crate) fn extend(
        &mut self,
        stage: &Stage,
        history: Id<History>,
        moment: Moment,
    ) -> (Id<History>, bool) {
        *self.extended.entry((history, moment)).or_insert_with(|| {
            let mut history = self.histories[history].then(moment);
            let is_linearizable = history.is_linearizable();
            if is_linearizable && stage.scenario.reductions.compact_history {
                history = history.compacted();
            }
            (self.histories.intern(history), is_linearizable)
        })
    }

    pub(crate) fn observe(&mut self, observer: Id<Observer>, step: Id<Step>) -> Observed {
        let observed = self.observed.entry((observer, step)).or_insert_with(|| {
            let step = &self.steps[step.0 as usize];
            let (host, mut observer) = (&self.hosts[step.host], self.observers[observer].clone());
            let mut verdict = observer.elected(host.id, host.reign());
            if let (Some(before), Some(replica)) = (&step.before, host.replica()) {
                verdict = verdict.and(observer.stepped(before, replica, &step.effects));
            }
            (self.observers.intern(observer), verdict.err().map(Box::new))
        });
        observed.clone()
    }

    pub(crate) fn forget_before(&mut self, observer: Id<Observer>, time: Time) -> Id<Observer> {
        *self.forgotten.entry((observer, time)).or_insert_with(|| {
            let mut observer = self.observers[observer].clone();
            observer.forget_before(time);
            self.observers.intern(observer)
        })
    }
}
