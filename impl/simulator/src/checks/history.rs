//! What clients saw, and the sequential store that must explain it.
//!
//! The model shares no code with `kv::Store`, so a mistake in either shows.

use super::Failure;
use leasehold::internals::kv::{Output, Read, Refusal};
use leasehold_lincheck::{
    Annotation, Model, Operation, Options, Record, Report, Time, Value, Verdict, check_with,
    write_history,
};
use leasehold_specs::Span;
use leasehold_specs::invariants::Property;
use std::fs::File;
use std::io;
use std::path::Path;

/// A search that needs more fails the run. A time limit would make the verdict depend on the load.
const SEARCH_BYTES: usize = 256 << 20;

/// Only [`Action::SetFor`] writes this key, always for the same period.
pub const TIMED_KEY: u8 = 4;
/// Holds every message that was published.
pub const MESSAGES_KEY: &str = "messages";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub key: u8,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Get,
    Set(i64),
    Delete,
    Increment(i64),
    Swap {
        old: i64,
        new: i64,
    },
    AddByScript(i64),
    /// Reads the key, and writes the sum in a transaction that watches it.
    AddIfUnchanged(i64),
    SetFor {
        value: i64,
        millis: i64,
    },
    /// These two name no key, and stay out of the history.
    Publish(u16),
    LimitData(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Answer {
    Nil,
    Done,
    Number(i64),
    /// It was applied, and its result lost.
    Lost,
    /// These three claim to have changed nothing.
    Refused,
    OverQuota,
    Aborted,
}

impl Call {
    pub fn as_read(self) -> Read {
        Read::get([b'a' + self.key])
    }
}

impl From<Output> for Answer {
    fn from(output: Output) -> Self {
        let number = |bytes| str::from_utf8(bytes).ok()?.parse().ok();
        match (&output, output.value().and_then(number)) {
            (Output::Nil, _) => Self::Nil,
            (Output::Done, _) => Self::Done,
            (Output::Aborted, _) => Self::Aborted,
            (Output::Refused(Refusal::OverQuota), _) => Self::OverQuota,
            (Output::Refused(Refusal::NoTime | Refusal::Unresolved), _) => Self::Refused,
            (Output::List(outputs), _) => outputs.last().cloned().map_or(Self::Nil, Self::from),
            (Output::Encoded(reply), _) => match reply.trim_ascii_end() {
                [b':', digits @ ..] => Self::Number(number(digits).expect("an integer")),
                error if error.starts_with(b"-OOM") => Self::OverQuota,
                other => panic!("a script replied {}", other.escape_ascii()),
            },
            (&Output::Integer(number), _) | (_, Some(number)) => Self::Number(number),
            _ => panic!("no call can return {output:?}"),
        }
    }
}

struct Registers;

impl Model for Registers {
    type State = Option<i64>;
    type Input = Call;
    type Output = Answer;

    fn init(&self) -> Option<i64> {
        None
    }

    fn step(
        &self,
        &state: &Option<i64>,
        call: &Call,
        answer: Option<&Answer>,
    ) -> impl IntoIterator<Item = Option<i64>> {
        let (next, due) = match call.action {
            // It may expire at any time here, but cannot come back.
            Action::Get if call.key == TIMED_KEY && answer == Some(&Answer::Nil) => {
                (None, Answer::Nil)
            }
            Action::Get => (state, state.map_or(Answer::Nil, Answer::Number)),
            Action::Set(value) | Action::SetFor { value, .. } => (Some(value), Answer::Done),
            Action::Delete => (None, Answer::Number(state.is_some().into())),
            Action::Increment(amount)
            | Action::AddByScript(amount)
            | Action::AddIfUnchanged(amount) => {
                let sum = state.unwrap_or(0) + amount;
                (Some(sum), Answer::Number(sum))
            }
            Action::Swap { old, new } if state == Some(old) => (Some(new), Answer::Done),
            Action::Swap { .. } => (state, Answer::Nil),
            Action::Publish(_) | Action::LimitData(_) => (state, Answer::Done),
        };
        (answer.is_none_or(|&answer| answer == due || answer == Answer::Lost)).then_some(next)
    }

    fn is_read_only(&self, call: &Call, answer: Option<&Answer>) -> bool {
        match answer {
            Some(Answer::Nil) => call.key != TIMED_KEY,
            _ => call.action == Action::Get,
        }
    }

    fn key(&self, call: &Call) -> impl Eq + std::hash::Hash {
        call.key
    }
}

#[derive(Default)]
pub struct History {
    pub operations: Vec<Operation<Call, Answer>>,
    pub annotations: Vec<Annotation>,
    last_stamp: u64,
}

impl History {
    /// Stamps never repeat, or a read made the moment that a value shows would count as concurrent
    /// with the operation that showed it.
    pub fn stamp(&mut self, now: Span) -> Time {
        self.last_stamp = now.0.max(self.last_stamp + 1);
        Time(self.last_stamp)
    }

    pub fn annotate(&mut self, from: Span, until: Span, text: String) {
        (self.annotations).push(Annotation::during(Time(from.0), Time(until.0), text));
    }

    pub fn check(&self) -> Result<(), Failure> {
        let verdict = self.verdict();
        let property = match verdict {
            Verdict::Linearizable(_) => return Ok(()),
            Verdict::NotLinearizable(_) => Property::Linearizable.name(),
            Verdict::GaveUp(_) => "history-is-decidable",
        };
        let report = Report::new(&self.operations, &verdict);
        Err(Failure::new(property, report))
    }

    /// Writes `history.jsonl` and `timeline.html`.
    pub fn save(&self, directory: &Path, title: &str) -> io::Result<()> {
        let file = File::create(directory.join("history.jsonl"))?;
        // The file format has no "applied, result lost", and "unknown" allows all that it does.
        let weaken = |operation: &Operation<Call, Answer>| match operation.output() {
            Some(Answer::Lost) => {
                Operation::unknown(operation.client, operation.call, operation.input)
            }
            _ => operation.clone(),
        };
        // Nor has it keys that expire.
        let lasting = self
            .operations
            .iter()
            .filter(|op| op.input.key != TIMED_KEY);
        let operations: Vec<_> = lasting.map(weaken).collect();
        write_history(file, &operations, &self.annotations, describe)?;
        let verdict = self.verdict();
        let report = Report::new(&self.operations, &verdict);
        let page = io::BufWriter::new(File::create(directory.join("timeline.html"))?);
        (report.annotations(&self.annotations).title(title)).write_html(page)
    }

    fn verdict(&self) -> Verdict<Option<i64>> {
        let options = Options::default().memory(SEARCH_BYTES);
        check_with(&Registers, &self.operations, &options)
    }
}

/// In the terms of `lincheck --model kv --initial nil`.
fn describe(operation: &Operation<Call, Answer>) -> Record {
    let number = match operation.output() {
        Some(&Answer::Number(number)) => Some(number),
        _ => None,
    };
    let record = match operation.input.action {
        Action::Get => Record::new("get").output(number),
        Action::Set(value) | Action::SetFor { value, .. } => Record::new("set").input(value),
        Action::Delete => Record::new("del").output(number),
        Action::Increment(amount)
        | Action::AddByScript(amount)
        | Action::AddIfUnchanged(amount) => Record::new("incr").input(amount).output(number),
        Action::Publish(_) | Action::LimitData(_) => unreachable!("they are not recorded"),
        Action::Swap { old, new } => Record::new("cas")
            .input(Value::from_iter([old, new]))
            .output(operation.output() == Some(&Answer::Done)),
    };
    record.key(char::from(b'a' + operation.input.key).to_string())
}
