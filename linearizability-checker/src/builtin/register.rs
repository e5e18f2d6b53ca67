//! A register, with or without compare-and-set.

use foldhash::HashMap;

use super::BuiltinModel;
use super::translate::{Context, Job, Keyed, Object, PerKey, Task, Translated};
use crate::history::Table;
use crate::search::{Access, Cells, Scouting, Shape};
use crate::{ParseError, Value};

#[derive(Clone, Copy)]
enum Verb {
    Read,
    Write,
    Cas,
}

const VERBS: [(Verb, &[&str]); 3] = [
    (Verb::Read, &["read", "r", "get"]),
    (Verb::Write, &["write", "w", "put", "set"]),
    (Verb::Cas, &["cas", "compare-and-set"]),
];

/// A value in one word, so that comparing two follows no pointer: twice a small integer, or one more
/// than twice the number of any other value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Word(i64);

impl Word {
    fn of(value: &Value, others: &mut Table) -> Self {
        let doubled = if let Value::Int(int) = value {
            int.checked_mul(2)
        } else {
            None
        };
        Self(doubled.unwrap_or_else(|| 2 * i64::from(others.number(value)) + 1))
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Action {
    Nothing,
    Is(Word),
    IsNot(Word),
    Write(Word),
    Swap { old: Word, new: Word },
}

struct Register {
    initial: Word,
    others: Table,
}

impl Object for Register {
    type State = Word;
    type Action = Action;

    fn init(&self) -> Word {
        self.initial
    }

    fn apply(&self, &state: &Word, action: &Action) -> Option<Word> {
        match *action {
            Action::Nothing => Some(state),
            Action::Is(value) => (state == value).then_some(state),
            Action::IsNot(value) => (state != value).then_some(state),
            Action::Write(value) => Some(value),
            Action::Swap { old, new } => (state == old).then_some(new),
        }
    }

    fn show(&self, &Word(word): &Word) -> Value {
        if word % 2 == 0 {
            Value::Int(word / 2)
        } else {
            self.others.values()[word as usize / 2].clone()
        }
    }

    fn is_read_only(action: &Action) -> bool {
        matches!(action, Action::Nothing | Action::Is(_) | Action::IsNot(_))
    }

    fn target(action: &Action) -> Option<Word> {
        if let Action::Swap { new, .. } = *action {
            Some(new)
        } else {
            None
        }
    }

    fn is_overwrite(action: &Action) -> bool {
        matches!(action, Action::Write(_))
    }
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let verbs = if context.model == BuiltinModel::CasRegister {
        &VERBS[..]
    } else {
        &VERBS[..2]
    };
    let mut others = Table::default();
    let mut word = |value| Word::of(value, &mut others);
    let initial = word(context.initial());
    let mut history = context.translate(verbs, |verb, call| {
        Ok(match verb {
            Verb::Read => call
                .seen()
                .map_or(Action::Nothing, |seen| Action::Is(word(seen))),
            Verb::Write => match (call.replaced().map(&mut word), word(call.written()?)) {
                (None, new) => Action::Write(new),
                (Some(old), new) if old == new => Action::Is(old),
                (Some(old), new) => Action::Swap { old, new },
            },
            Verb::Cas => match call
                .old_and_new()
                .map(|(old, new)| (word(old), word(new)))?
            {
                (old, _) if !call.succeeded()? => Action::IsNot(old),
                (old, new) if old == new => Action::Is(old),
                (old, new) => Action::Swap { old, new },
            },
        })
    })?;
    if context.hindsight {
        ignore_unseen_unknown_updates(&mut history);
    }
    let mut task = Task::new(Register { initial, others }, history);
    task.scouting = Some(Scouting {
        shape,
        goes_second: true,
    });
    Ok(job.run(task))
}

fn shape(register: &PerKey<Register>, inputs: &[&Keyed<Action>]) -> Shape {
    let steps = |input: &&Keyed<Action>| {
        let accesses = match input.action {
            Action::Nothing => [None, None],
            Action::Is(value) => [Some(Access::Is(value)), None],
            Action::IsNot(value) => [Some(Access::IsNot(value)), None],
            Action::Write(value) => [None, Some(Access::Write(value))],
            Action::Swap { old, new } => [Some(Access::Is(old)), Some(Access::Write(new))],
        };
        accesses.into_iter().flatten().map(|access| (0, access))
    };
    Shape::Cells(Cells::new(|_| register.0.initial, inputs.iter().map(steps)))
}

/// An update that need not have happened, and whose value nothing can need, may as well not have.
fn ignore_unseen_unknown_updates(history: &mut [Translated<Action>]) {
    let has_unknown = history.iter().any(|op| op.output().is_none());
    // A failed comparison can need any value at all.
    if !has_unknown
        || history
            .iter()
            .any(|op| matches!(op.input.action, Action::IsNot(_)))
    {
        return;
    }
    let mut unneeded: HashMap<(u32, Word), Vec<usize>> = HashMap::default();
    for (index, op) in history
        .iter()
        .enumerate()
        .filter(|(_, op)| op.output().is_none())
    {
        if let Action::Write(new) | Action::Swap { new, .. } = op.input.action {
            unneeded.entry((op.input.key, new)).or_default().push(index);
        }
    }
    let mut needing: Vec<usize> = (0..history.len())
        .filter(|&index| history[index].output().is_some())
        .collect();
    while let Some(index) = needing.pop() {
        if let Keyed {
            key,
            action: Action::Is(old) | Action::Swap { old, .. },
        } = history[index].input
        {
            needing.extend(unneeded.remove(&(key, old)).unwrap_or_default());
        }
    }
    for index in unneeded.into_values().flatten() {
        history[index].input.action = Action::Nothing;
    }
}
