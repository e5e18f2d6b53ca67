//! History files, from bytes to operations. No model is involved yet.

mod assemble;
mod clock;
mod dialect;
mod doubts;
mod error;
mod etcd;
mod faults;
mod fields;
mod independent;
mod log;
mod names;
mod notes;
mod parallel;
mod plain;
mod records;
mod resolve;
mod result;
mod scalar;
mod source;
mod syntax;
mod table;
mod verb;
mod vocabulary;
mod words;
mod write;

use std::io::Read;

pub use dialect::Dialect;
pub(crate) use doubts::seen_by_step;
pub use error::ParseError;
pub(crate) use result::Origin;
pub(crate) use table::Table;
pub(crate) use verb::Verb;
use words::fold;
pub use write::{Record, write_history};

use crate::{Annotation, Operation, Outcome, Value};

/// The contents of a history file, ready for [`check`](History::check).
///
/// The format is detected: Jepsen events in EDN, JSON or a text log, or operations with timestamps.
#[derive(Debug, Default)]
pub struct History {
    /// Without those that failed. A client is its number in `clients`.
    pub(crate) operations: Vec<Entry>,
    /// Notes and reports number these after the operations.
    pub(crate) failures: Vec<Entry>,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) clients: Table,
    pub(crate) keys: Table,
    pub(crate) names: Vec<names::Name>,
    pub(crate) notes: notes::Notes,
    pub(crate) timestamped: bool,
    /// Whether the user has said that a field holds just an argument or a result.
    has_named_data: bool,
    /// What the file calls `output`, if not that.
    result_field: Option<String>,
    pub(crate) clock: clock::Clock,
    /// Lines of a log that are no events.
    pub(crate) skipped_lines: u64,
    pub(crate) warnings: Vec<String>,
}

pub(crate) type Entry = Operation<Request, Value>;

#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub name: u16,
    pub key: u32,
    pub argument: Value,
    pub line: u32,
    pub end_line: u32,
    /// Whether the argument is in the file, if only as nil.
    pub has_argument: bool,
    /// Of the result.
    pub origin: Origin,
}

impl Request {
    pub const NO_KEY: u32 = u32::MAX;

    #[inline]
    fn new(name: u16, key: u32, argument: Option<Value>, line: u32) -> Self {
        Self {
            name,
            key,
            has_argument: argument.is_some(),
            argument: argument.unwrap_or_default(),
            line,
            end_line: line,
            origin: Origin::Nowhere,
        }
    }
}

impl History {
    /// Reads a history from memory.
    ///
    /// # Errors
    /// If it is empty, malformed or truncated, or exceeds a limit on nesting or record size.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        Self::read(bytes)
    }

    /// Reads a history from a stream, holding little of its text at a time.
    ///
    /// # Errors
    /// Those of [`parse`](Self::parse) and of `input`.
    pub fn read(input: impl Read) -> Result<Self, ParseError> {
        Self::read_with(input, &Dialect::default())
    }

    /// Like [`read`](Self::read), for a file that has names of its own.
    ///
    /// # Errors
    /// Those of [`read`](Self::read).
    pub fn read_with(mut input: impl Read, dialect: &Dialect) -> Result<Self, ParseError> {
        Self::read_erased(&mut input, dialect)
    }

    /// Like [`read_with`](Self::read_with), on up to this many threads if there is a record to a line.
    ///
    /// # Errors
    /// Those of [`read`](Self::read).
    pub fn read_on_threads(
        mut input: impl Read + Send,
        dialect: &Dialect,
        threads: usize,
    ) -> Result<Self, ParseError> {
        let mut assembler = assemble::Assembler::new(dialect);
        let skipped_lines = records::read(
            &mut input as &mut (dyn Read + Send),
            |fields| assembler.accept(fields),
            |source, syntax, accept| parallel::read(source, syntax, threads, accept),
        )?;
        assembler.finish(skipped_lines)
    }

    /// Not generic, so that the parser is compiled once.
    fn read_erased(input: &mut dyn Read, dialect: &Dialect) -> Result<Self, ParseError> {
        let mut assembler = assemble::Assembler::new(dialect);
        let skipped_lines =
            records::read(input, |fields| assembler.accept(fields), |_, _, _| Ok(()))?;
        assembler.finish(skipped_lines)
    }

    fn rank_timestamps(&mut self) {
        let operations = self.operations.iter_mut().map(|op| match &mut op.outcome {
            Outcome::Returned { at, .. } => [Some(&mut op.call), Some(at)],
            Outcome::Unknown => [Some(&mut op.call), None],
        });
        let faults = self.annotations.iter_mut();
        let faults = faults.flat_map(|fault| [&mut fault.start, &mut fault.end]);
        self.clock
            .rank(operations.flatten().flatten().chain(faults));
        for fault in &mut self.annotations {
            fault.end = fault.end.max(fault.start);
        }
    }

    /// Moves the operations that failed out of the way of the search.
    fn set_aside(&mut self, mut failed: Vec<usize>) {
        failed.sort_unstable();
        if !failed.is_empty() {
            let (mut ahead, mut indices) = (failed.iter().copied().peekable(), 0..);
            let has_failed =
                |_: &mut Entry| ahead.next_if_eq(&indices.next().unwrap_or(0)).is_some();
            self.failures.reserve_exact(failed.len());
            self.failures
                .extend(self.operations.extract_if(.., has_failed));
        }
        for note in &mut self.notes.all {
            note.operation = match failed.binary_search(&(note.operation as usize)) {
                Ok(position) => (self.operations.len() + position) as u32,
                Err(earlier) => note.operation - earlier as u32,
            };
        }
        self.notes.all.sort_by_key(|note| note.operation);
    }

    /// Some of the operations, to be checked again and not reported.
    pub(crate) fn part(&self, indices: impl Iterator<Item = usize>) -> Self {
        Self {
            operations: indices.map(|at| self.operations[at].clone()).collect(),
            names: self.names.clone(),
            timestamped: self.timestamped,
            ..Self::default()
        }
    }

    /// An operation, or after those a failure.
    pub(crate) fn entry(&self, index: usize) -> &Entry {
        let failure = || &self.failures[index - self.operations.len()];
        self.operations.get(index).unwrap_or_else(failure)
    }

    pub(crate) fn name(&self, request: &Request) -> &str {
        &self.names[usize::from(request.name)].text
    }

    pub(crate) fn verb(&self, request: &Request) -> Verb {
        self.names[usize::from(request.name)].verb
    }

    pub(crate) fn key(&self, request: &Request) -> Option<&Value> {
        self.keys.values().get(request.key as usize)
    }
}
