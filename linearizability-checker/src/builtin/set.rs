//! A set.

use super::translate::{Call, Complaint, Context, Job, Keyed, Object, Task, Translated, items};
use crate::history::{Origin, Table};
use crate::{History, ParseError, Value};

#[derive(Clone, Copy)]
enum Verb {
    Add,
    Remove,
    Contains,
    Read,
}

const VERBS: [(Verb, &[&str]); 4] = [
    (Verb::Add, &["add"]),
    (Verb::Remove, &["remove", "delete", "del"]),
    (Verb::Contains, &["contains", "contains?"]),
    (Verb::Read, &["read", "get", "r"]),
];

/// Numbered elements, as the sorted numbers at which membership changes. Elements are numbered as
/// they first appear, so a set that mostly grows is a few runs however large it is.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Members(Vec<u32>);

impl Members {
    fn of(values: &[Value], elements: &mut Table) -> Self {
        let mut numbers: Vec<u32> = values.iter().map(|value| elements.number(value)).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let runs = numbers.chunk_by(|a, b| a + 1 == *b);
        Self(
            runs.flat_map(|run| [run[0], run[run.len() - 1] + 1])
                .collect(),
        )
    }

    fn contains(&self, element: u32) -> bool {
        self.0.partition_point(|&edge| edge <= element) % 2 == 1
    }

    fn with(&self, element: u32, present: bool) -> Self {
        let mut edges = self.0.clone();
        if self.contains(element) != present {
            for edge in [element, element + 1] {
                match edges.binary_search(&edge) {
                    Ok(at) => drop(edges.remove(at)),
                    Err(at) => edges.insert(at, edge),
                }
            }
        }
        Self(edges)
    }

    /// The smallest element that is in just one of the two.
    fn first_difference(&self, other: &Self) -> Option<u32> {
        let common = self
            .0
            .iter()
            .zip(&other.0)
            .take_while(|(ours, theirs)| ours == theirs)
            .count();
        self.0
            .get(common)
            .into_iter()
            .chain(other.0.get(common))
            .min()
            .copied()
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Action {
    Nothing,
    Put {
        element: u32,
        present: bool,
    },
    /// A `Put` that says that it changed the set.
    Flip {
        element: u32,
        present: bool,
    },
    Has {
        element: u32,
        present: bool,
    },
    Is(Members),
}

struct Set {
    elements: Table,
    initial: Members,
}

impl Object for Set {
    type State = Members;
    type Action = Action;

    fn init(&self) -> Members {
        self.initial.clone()
    }

    fn apply(&self, state: &Members, action: &Action) -> Option<Members> {
        match *action {
            Action::Nothing => Some(state.clone()),
            Action::Put { element, present } => Some(state.with(element, present)),
            Action::Flip { element, present } => {
                (state.contains(element) != present).then(|| state.with(element, present))
            }
            Action::Has { element, present } => {
                (state.contains(element) == present).then(|| state.clone())
            }
            Action::Is(ref members) => (state == members).then(|| state.clone()),
        }
    }

    fn show(&self, state: &Members) -> Value {
        let runs = state
            .0
            .chunks(2)
            .map(|run| &self.elements.values()[run[0] as usize..run[1] as usize]);
        let mut members: Vec<Value> = runs.flatten().cloned().collect();
        members.sort();
        Value::List(members.into())
    }

    fn is_read_only(action: &Action) -> bool {
        !matches!(action, Action::Put { .. } | Action::Flip { .. })
    }

    fn heap_bytes(state: &Members) -> usize {
        16 + size_of_val(&*state.0)
    }
}

/// Additions commute, so one goes early only if it is the first that a waiting read still lacks.
fn leads_towards(state: &Members, update: &Keyed<Action>, goal: &Translated<Action>) -> bool {
    let (Action::Put { element, .. } | Action::Flip { element, .. }) = update.action else {
        return true;
    };
    match &goal.input.action {
        Action::Is(members) => state.first_difference(members) == Some(element),
        &Action::Has {
            element: sought,
            present,
        } => present && sought == element,
        // One that says that it was the first must go before the others of its element.
        &Action::Put { element: same, .. } => {
            same == element && matches!(update.action, Action::Flip { .. })
        }
        Action::Nothing | Action::Flip { .. } => false,
    }
}

fn element<'a>(call: &Call<'a>, answer: Option<bool>) -> Result<&'a Value, Complaint> {
    let element = answer.map_or_else(|| call.written(), |_| Ok(call.argument))?;
    match call.has_argument || *element != Value::Nil {
        true => Ok(element),
        false => Err(Complaint::Argument(
            "has no element in `value` or `input`; name the field with --field NAME=input".into(),
        )),
    }
}

/// Whether updates return how many members they added or removed, as in Redis.
fn returns_counts(history: &History) -> bool {
    let results = history
        .operations
        .iter()
        .filter_map(|op| match op.output() {
            Some(result @ Value::Int(int)) => Some((&op.input, result, *int)),
            _ => None,
        });
    results
        .clone()
        .all(|(request, _, int)| request.origin != Origin::Value && int <= 1)
        && results
            .clone()
            .any(|(request, result, _)| request.argument != *result)
        && results.clone().any(|(_, _, int)| int == 1)
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let mut elements = Table::default();
    let initial = Members::of(context.initial_items()?, &mut elements);
    let returns_counts = returns_counts(context.history);
    let history = context.translate(&VERBS, |verb, call| {
        Ok(match (verb, call.seen()) {
            (Verb::Add | Verb::Remove, _) => {
                let present = matches!(verb, Verb::Add);
                let changed = match call.reported() {
                    Some(&Value::Int(count @ (0 | 1))) if returns_counts => Some(count == 1),
                    _ => call.changed(),
                };
                let element = elements.number(element(&call, changed)?);
                match changed {
                    None => Action::Put { element, present },
                    Some(true) => Action::Flip { element, present },
                    Some(false) => Action::Has { element, present },
                }
            }
            (_, None) => Action::Nothing,
            (Verb::Contains, Some(&Value::Bool(present))) => Action::Has {
                element: elements.number(element(&call, Some(present))?),
                present,
            },
            (Verb::Contains, Some(other)) => return Err(Complaint::result("true or false", other)),
            (Verb::Read, Some(seen)) => Action::Is(Members::of(
                items(seen).ok_or_else(|| Complaint::result("a set or list", seen))?,
                &mut elements,
            )),
        })
    })?;
    let only_grows = !history.iter().any(|op| {
        matches!(
            op.input.action,
            Action::Put { present: false, .. } | Action::Flip { present: false, .. }
        )
    });
    let mut task = Task::new(Set { elements, initial }, history);
    if context.hindsight && only_grows {
        task.guide = Some(leads_towards);
    }
    Ok(job.run(task))
}
