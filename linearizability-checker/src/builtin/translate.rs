//! What the built-in models share: turning a file's operations into their own, and being run.

use std::time::Instant;

pub(super) use super::call::{Call, Complaint};
use super::{BuiltinModel, Interpretation};
use crate::search::{Guide, Problem, Scouting, follow};
use crate::value::excerpt;
use crate::{
    History, Model, Operation, Options, Outcome, ParseError, Value, Verdict, Violation, verify,
};

pub(super) static NIL: Value = Value::Nil;

/// Steps allowed for finding a violation again without hindsight, to show it in plain terms.
const STEPS_TO_EXPLAIN: u64 = 1_000_000;

/// An operation of a built-in model. Its result is part of the action, so it has no output.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Keyed<A> {
    pub key: u32,
    pub action: A,
}

pub(super) type Translated<A> = Operation<Keyed<A>, ()>;

/// The sequential behaviour of one key.
pub(super) trait Object: Sync {
    type State: Clone + Eq + std::hash::Hash + Send;
    type Action: Eq + std::hash::Hash + Sync;

    fn init(&self) -> Self::State;
    fn apply(&self, state: &Self::State, action: &Self::Action) -> Option<Self::State>;
    fn show(&self, state: &Self::State) -> Value;
    fn is_read_only(action: &Self::Action) -> bool;
    fn is_overwrite(_action: &Self::Action) -> bool {
        false
    }
    fn target(_action: &Self::Action) -> Option<Self::State> {
        None
    }
    fn heap_bytes(_state: &Self::State) -> usize {
        0
    }
}

/// One independent object for each key.
pub(super) struct PerKey<O>(pub O);

impl<O: Object> Model for PerKey<O> {
    type State = O::State;
    type Input = Keyed<O::Action>;
    type Output = ();

    fn init(&self) -> O::State {
        self.0.init()
    }

    fn step(
        &self,
        state: &O::State,
        input: &Self::Input,
        _: Option<&()>,
    ) -> impl IntoIterator<Item = O::State> {
        self.0.apply(state, &input.action)
    }

    fn is_read_only(&self, input: &Self::Input, _: Option<&()>) -> bool {
        O::is_read_only(&input.action)
    }

    fn is_overwrite(&self, input: &Self::Input, _: Option<&()>) -> bool {
        O::is_overwrite(&input.action)
    }

    fn heap_bytes(&self, state: &O::State) -> usize {
        O::heap_bytes(state)
    }

    fn key(&self, input: &Self::Input) -> impl Eq + std::hash::Hash {
        input.key
    }
}

/// A history in the terms of one object.
pub(super) struct Task<O: Object> {
    pub plain: PerKey<O>,
    pub hindsight: Option<Hindsight<O>>,
    pub guide: Option<Guide<PerKey<O>>>,
    pub scouting: Option<Scouting<PerKey<O>>>,
    pub history: Vec<Translated<O::Action>>,
}

/// A variant of an object that gives the same verdict on this one history, but has fewer states.
pub(super) struct Hindsight<O: Object> {
    pub model: PerKey<O>,
    pub guide: Option<Guide<PerKey<O>>>,
    pub repair: Repair<O::Action>,
}

/// Turns an order that the variant accepts into one that the object accepts.
type Repair<A> = fn(&[Translated<A>], &[usize]) -> Vec<usize>;

impl<O: Object> Task<O> {
    pub fn new(object: O, history: Vec<Translated<O::Action>>) -> Self {
        Self {
            plain: PerKey(object),
            hindsight: None,
            guide: None,
            scouting: None,
            history,
        }
    }
}

/// Something to do with a task of any object: solve it, or in tests try every order.
pub(super) trait Job {
    type Result;
    fn run<O: Object>(self, task: Task<O>) -> Self::Result;
}

pub(super) struct Solve<'a>(pub &'a Options);

impl Job for Solve<'_> {
    type Result = Verdict<Value>;

    fn run<O: Object>(self, task: Task<O>) -> Verdict<Value> {
        let (options, started) = (self.0, Instant::now());
        let plain = Problem {
            model: &task.plain,
            history: &task.history,
            tuning: &options.tuning,
            guide: task.guide,
            target: |input| O::target(&input.action),
            scouting: task.scouting,
        };
        let verdict = match &task.hindsight {
            None => plain.solve(options),
            Some(Hindsight {
                model,
                guide,
                repair,
            }) => {
                let mut verdict = Problem {
                    model,
                    guide: *guide,
                    ..plain
                }
                .solve(options);
                if let Verdict::Linearizable(order) = &mut verdict {
                    *order = repair(&task.history, order);
                } else if let Verdict::NotLinearizable(violation) = &mut verdict {
                    violation.prefix = repair(&task.history, &violation.prefix);
                    let timeout = options
                        .timeout
                        .map(|timeout| timeout.saturating_sub(started.elapsed()));
                    restate(
                        plain,
                        violation,
                        &Options {
                            timeout,
                            ..options.clone()
                        },
                    );
                }
                verdict
            }
        };
        if let Verdict::Linearizable(order) = &verdict {
            assert!(
                verify(&task.plain, &task.history, order),
                "the search found an order that does not replay"
            );
        }
        verdict.map_states(|state| task.plain.0.show(&state))
    }
}

/// Replaces the summarised states of a violation found with hindsight by real ones.
fn restate<M: Model>(plain: Problem<M>, violation: &mut Violation<M::State>, options: &Options) {
    if let Some(again) = plain.refute_within(&violation.same_key, STEPS_TO_EXPLAIN, options) {
        *violation = again;
    } else if violation.is_first {
        let replay = |states: Vec<M::State>, &index: &usize| {
            follow(plain.model, &states, &plain.history[index])
        };
        violation.states = violation
            .prefix
            .iter()
            .fold(vec![plain.model.init()], replay);
        violation.states_are_complete = false;
    }
}

pub(super) struct Context<'a> {
    pub history: &'a History,
    pub model: BuiltinModel,
    pub interpretation: &'a Interpretation,
    pub hindsight: bool,
}

impl<'a> Context<'a> {
    pub fn initial(&self) -> &'a Value {
        self.interpretation.initial.as_ref().unwrap_or(&NIL)
    }

    pub fn bad_initial(&self, expected: &str) -> ParseError {
        ParseError::general(format!(
            "the initial value of a {} must be {expected}, not {}",
            self.model,
            excerpt(self.initial(), 40)
        ))
    }

    /// The initial value of a collection.
    pub fn initial_items(&self) -> Result<&'a [Value], ParseError> {
        items(self.initial()).ok_or_else(|| self.bad_initial("a list"))
    }

    /// Turns each operation into an action. `verbs` has every spelling, the usual one first.
    pub fn translate<V: Copy, A>(
        &self,
        verbs: &[(V, &[&str])],
        mut action: impl FnMut(V, Call<'a>) -> Result<A, Complaint>,
    ) -> Result<Vec<Translated<A>>, ParseError> {
        let history = self.history;
        let verb_of_name: Vec<V> = (history.names.iter())
            .map(|name| self.verb(verbs, &name.text, name.first_line))
            .collect::<Result<_, _>>()?;
        let mut translated = Vec::with_capacity(history.operations.len());
        for op in &history.operations {
            let request = &op.input;
            let call = Call::new(op, self.interpretation, history.timestamped);
            let action =
                action(verb_of_name[request.name as usize], call).map_err(|complaint| {
                    let (line, cause) = match complaint {
                        Complaint::Argument(cause) => (request.line, cause),
                        Complaint::Result(cause) => (request.end_line, cause),
                    };
                    ParseError::at(line, format!("`{}` {cause}", history.name(request)))
                })?;
            let outcome = op
                .return_time()
                .map_or(Outcome::Unknown, |at| Outcome::Returned { at, output: () });
            translated.push(Operation {
                client: op.client,
                call: op.call,
                input: Keyed {
                    key: request.key,
                    action,
                },
                outcome,
            });
        }
        Ok(translated)
    }

    fn verb<V: Copy>(
        &self,
        verbs: &[(V, &[&str])],
        name: &str,
        line: u32,
    ) -> Result<V, ParseError> {
        let found = verbs.iter().find(|(_, spellings)| {
            spellings
                .iter()
                .any(|known| known.eq_ignore_ascii_case(name))
        });
        found.map(|&(verb, _)| verb).ok_or_else(|| {
            let known = verbs
                .iter()
                .map(|(_, spellings)| spellings[0])
                .collect::<Vec<_>>()
                .join(", ");
            ParseError::at(
                line,
                format!(
                    "unknown operation `{}`: the {} model has {known}; --op-names renames one",
                    excerpt(name, 40),
                    self.model
                ),
            )
        })
    }
}

/// The members of a collection, of which nil is the empty one.
pub(super) fn items(collection: &Value) -> Option<&[Value]> {
    if *collection == Value::Nil {
        Some(&[])
    } else {
        collection.as_list()
    }
}
