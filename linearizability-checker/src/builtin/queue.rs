//! A first-in, first-out queue.
//!
//! Concurrent enqueues can go in either order, and a wrong guess shows only a queue's length later.
//! So hindsight does not guess: it keeps the elements unordered, lets one
//! leave unless another's enqueue returned before its own was called, and orders the enqueues afterwards.

use foldhash::{HashMap, HashSet};

use super::translate::{
    Complaint, Context, Hindsight, Job, Keyed, Object, PerKey, Task, Translated,
};
use crate::search::{sorting, with_points};
use crate::{ParseError, Time, Value};

#[derive(Clone, Copy)]
enum Verb {
    Enqueue,
    Dequeue,
}

const VERBS: [(Verb, &[&str]); 2] = [
    (Verb::Enqueue, &["enqueue", "enq"]),
    (Verb::Dequeue, &["dequeue", "deq"]),
];

#[derive(PartialEq, Eq, Hash)]
enum Action<'a> {
    Enqueue(Item<'a>),
    /// `None` if the outcome is unknown.
    Dequeue(Option<&'a Value>),
    FindEmpty,
}

/// An element. Only hindsight fills in the other fields.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Item<'a> {
    value: &'a Value,
    called: Time,
    /// When its enqueue returned, and which operation that is.
    deadline: (Time, usize),
    /// Whether some dequeue is known to return it.
    claimed: bool,
}

impl<'a> Item<'a> {
    fn plain(value: &'a Value) -> Self {
        Self {
            value,
            called: Time(0),
            deadline: (Time(0), 0),
            claimed: false,
        }
    }
}

#[derive(Clone, Copy)]
struct Queue<'a> {
    initial: &'a [Value],
    /// Whether a state is sorted by deadline instead of being in the queue's order.
    unordered: bool,
}

impl Queue<'_> {
    /// Where the element is that a dequeue takes.
    fn leaving(&self, state: &[Item], seen: Option<&Value>) -> Option<usize> {
        let first_deadline = state.first()?.deadline.0;
        let candidates = if self.unordered { state } else { &state[..1] };
        let fits = |item: &Item| seen.map_or(!item.claimed, |seen| seen == item.value);
        candidates
            .iter()
            .position(|item| item.called <= first_deadline && fits(item))
    }
}

impl<'a> Object for Queue<'a> {
    type State = Vec<Item<'a>>;
    type Action = Action<'a>;

    fn init(&self) -> Self::State {
        self.initial.iter().map(Item::plain).collect()
    }

    fn apply(&self, state: &Self::State, action: &Action<'a>) -> Option<Self::State> {
        match *action {
            Action::Enqueue(item) if self.unordered => {
                let (before, after) =
                    state.split_at(state.partition_point(|other| other.deadline < item.deadline));
                Some([before, &[item], after].concat())
            }
            Action::Enqueue(item) => Some([state, &[Item::plain(item.value)][..]].concat()),
            Action::Dequeue(seen) => self
                .leaving(state, seen)
                .map(|at| [&state[..at], &state[at + 1..]].concat()),
            Action::FindEmpty => state.is_empty().then(Vec::new),
        }
    }

    fn show(&self, state: &Self::State) -> Value {
        state.iter().map(|item| item.value.clone()).collect()
    }

    fn is_read_only(action: &Action) -> bool {
        *action == Action::FindEmpty
    }

    fn heap_bytes(state: &Self::State) -> usize {
        16 + size_of_val(&**state)
    }
}

pub(super) fn solve<J: Job>(context: &Context, job: J) -> Result<J::Result, ParseError> {
    let queue = Queue {
        initial: context.initial_items()?,
        unordered: false,
    };
    let mut history = context.translate(&VERBS, |verb, call| match (verb, call.result) {
        (Verb::Enqueue, _) => match call.written()? {
            Value::Nil => Err(Complaint::argument("an element", call.argument)),
            element => Ok(Action::Enqueue(Item::plain(element))),
        },
        (Verb::Dequeue, Some(Value::Nil)) => Ok(Action::FindEmpty),
        (Verb::Dequeue, seen) => Ok(Action::Dequeue(seen)),
    })?;
    let applies = context.hindsight && queue.initial.is_empty() && describe_items(&mut history);
    let hindsight: Option<Hindsight<Queue>> = applies.then_some(Hindsight {
        model: PerKey(UNORDERED),
        guide: Some(|state, update, goal| leads_towards(state, update, goal)),
        repair: order_enqueues,
    });
    Ok(job.run(Task {
        hindsight,
        ..Task::new(queue, history)
    }))
}

const UNORDERED: Queue = Queue {
    initial: &[],
    unordered: true,
};

/// Fills in the items, unless there is no telling which of them an unknown dequeue may take.
fn describe_items(history: &mut [Translated<Action>]) -> bool {
    let (mut enqueued, mut claimed) = (HashSet::default(), HashSet::default());
    let has_unknown_dequeue = history
        .iter()
        .any(|op| op.input.action == Action::Dequeue(None));
    for Keyed { key, action } in history.iter().map(|op| &op.input) {
        match *action {
            Action::Enqueue(item)
                if has_unknown_dequeue && !enqueued.insert((*key, item.value)) =>
            {
                return false;
            }
            Action::Dequeue(Some(value)) => drop(claimed.insert((*key, value))),
            _ => {}
        }
    }
    for (index, op) in history.iter_mut().enumerate() {
        let deadline = (op.return_time().unwrap_or(Time(u64::MAX)), index);
        if let Action::Enqueue(item) = &mut op.input.action {
            *item = Item {
                called: op.call,
                deadline,
                claimed: claimed.contains(&(op.input.key, item.value)),
                ..*item
            };
        }
    }
    true
}

/// An enqueue goes early only for the dequeue that returns it, and a dequeue only to remove the
/// oldest element from another's way.
fn leads_towards<'a>(
    state: &[Item<'a>],
    update: &Keyed<Action<'a>>,
    goal: &Translated<Action<'a>>,
) -> bool {
    let is_in_the_way = match goal.input.action {
        Action::Enqueue(_) => false,
        Action::Dequeue(seen) => UNORDERED.leaving(state, seen).is_none(),
        Action::FindEmpty => true,
    };
    match update.action {
        Action::Enqueue(item) => goal.input.action == Action::Dequeue(Some(item.value)),
        Action::Dequeue(seen) => is_in_the_way && UNORDERED.leaving(state, seen) == Some(0),
        Action::FindEmpty => true,
    }
}

/// Turns an order of the unordered queue into one of the real queue.
fn order_enqueues(history: &[Translated<Action>], order: &[usize]) -> Vec<usize> {
    let mut orders: HashMap<u32, Vec<usize>> = HashMap::default();
    order.iter().for_each(|&index| {
        orders
            .entry(history[index].input.key)
            .or_default()
            .push(index)
    });
    let mut points = Vec::with_capacity(order.len());
    for key in order.iter().map(|&index| history[index].input.key) {
        if let Some(order) = orders.remove(&key) {
            points.extend(with_points(
                history,
                &order_enqueues_of_key(history, &order),
            ));
        }
    }
    sorting::by_key(points)
}

fn order_enqueues_of_key(history: &[Translated<Action>], order: &[usize]) -> Vec<usize> {
    // The enqueues in the order that their elements leave, each with how often the queue had been found empty.
    let (mut state, mut enqueues, mut empties) = (Vec::new(), Vec::new(), 0);
    for action in order.iter().map(|&index| &history[index].input.action) {
        if let Action::Dequeue(seen) = *action {
            enqueues.extend(
                UNORDERED
                    .leaving(&state, seen)
                    .map(|at| (state[at].deadline.1, empties)),
            );
        }
        empties += usize::from(*action == Action::FindEmpty);
        state = UNORDERED.apply(&state, action).unwrap_or_default();
    }
    enqueues.extend(state.iter().map(|item| (item.deadline.1, empties)));

    // Each goes as early as its call, the one before it and the last empty queue allow.
    let mut enqueues = enqueues.into_iter().peekable();
    let (mut repaired, mut empties) = (Vec::with_capacity(order.len()), 0);
    for (point, index) in with_points(history, order) {
        while let Some((enqueue, _)) = enqueues
            .next_if(|&(enqueue, after)| after <= empties && history[enqueue].call.0 <= point)
        {
            repaired.push(enqueue);
        }
        match history[index].input.action {
            Action::Enqueue(_) => continue,
            Action::FindEmpty => empties += 1,
            Action::Dequeue(_) => {}
        }
        repaired.push(index);
    }
    repaired
}
