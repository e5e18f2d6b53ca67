//! Builds operations from records.

mod events;
mod timestamped;

use super::dialect::{Dialect, Ending};
use super::fields::{Field, Fields};
use super::names::Namer;
use super::notes::Note;
use super::resolve::Resolver;
use super::result::{self, Origin};
use super::verb::Verb;
use super::{History, ParseError, Request, Table, etcd, faults};
use crate::value::excerpt;
use crate::{Outcome, Time, Value};

/// Keeps every count of keys, clients and times within 32 bits.
const MAX_RECORDS: u64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Invoke,
    Ok,
    Fail,
    Info,
}

pub(super) struct Assembler<'d> {
    dialect: &'d Dialect,
    resolver: Resolver<'d>,
    namer: Namer,
    history: History,
    records: u64,
    /// For each client, the operation that it has invoked and not completed.
    running: Vec<Option<usize>>,
    failed: Vec<usize>,
    has_return_field: bool,
    faults: faults::Faults,
    etcd: etcd::Requests,
    /// So that notes share the texts that recur.
    texts: Table,
    latest_time: i64,
    first_line_back_in_time: Option<u32>,
}

impl<'d> Assembler<'d> {
    pub fn new(dialect: &'d Dialect) -> Self {
        Self {
            dialect,
            resolver: Resolver::new(dialect),
            namer: Namer::default(),
            history: History::default(),
            records: 0,
            running: Vec::new(),
            failed: Vec::new(),
            has_return_field: false,
            faults: faults::Faults::default(),
            etcd: etcd::Requests::default(),
            texts: Table::default(),
            latest_time: i64::MIN,
            first_line_back_in_time: None,
        }
    }

    pub fn accept(&mut self, fields: &mut Fields) -> Result<(), ParseError> {
        let line = fields.line;
        let at_line = |cause| ParseError::at(line, cause);
        self.resolver.resolve(fields).map_err(at_line)?;
        if self.records == 0 {
            self.history.timestamped =
                fields.get(Field::Call).is_some() && kind(fields) != Ok(Some(Kind::Invoke));
        }
        self.records += 1;
        let accepted = match self.history.timestamped {
            _ if self.records > MAX_RECORDS => {
                Err(format!("more records than the limit of {MAX_RECORDS}"))
            }
            true if etcd::is_request(fields) => self.etcd.accept(fields),
            true => self.accept_operation(fields),
            false => self.accept_event(fields),
        };
        accepted.map_err(at_line)
    }

    #[inline(always)]
    fn succeed(
        &mut self,
        index: usize,
        verb: Verb,
        at: Time,
        value: Option<Value>,
        fields: &mut Fields,
    ) -> Result<(), String> {
        let timestamped = self.history.timestamped;
        let operation = &mut self.history.operations[index];
        let (request, output) = (&mut operation.input, fields.take(Field::Output));
        let mut result;
        (result, request.origin) =
            result::choose(verb, &request.argument, value, output, timestamped)?;
        if let Some(ending) = self.resolver.ending {
            let is_code = (verb.stores() || verb == Verb::Lock)
                && matches!(result, Value::Int(_))
                && request.origin == Origin::Output;
            let is_word = result.as_text().is_some() && !verb.fetches();
            if ending == Ending::Empty
                || is_word
                || (verb.stores() && result == false.into())
                || is_code
            {
                result = Value::Nil;
            }
            if ending == Ending::Empty || (verb.fetches() && result.as_text().is_some()) {
                request.origin = Origin::Dialect;
            }
        }
        operation.outcome = Outcome::Returned { at, output: result };
        Ok(())
    }

    fn fail(&mut self, index: usize, at: Time) {
        let output = Value::Nil;
        self.history.operations[index].outcome = Outcome::Returned { at, output };
        self.failed.push(index);
    }

    /// The numbers of the operation's name and key, and what the name says.
    #[inline(always)]
    fn identify(
        &mut self,
        fields: &mut Fields,
        completes: bool,
    ) -> Result<(u16, Verb, u32), String> {
        let name = self
            .namer
            .number(fields.get(Field::F), fields.line, self.dialect)?;
        let verb = self.namer.names[usize::from(name)].verb;
        self.resolver.refine(fields, verb, completes);
        let key = fields.get(Field::Key).filter(|key| !key.is_nil());
        let key = key.map_or(Request::NO_KEY, |key| self.history.keys.number_token(key));
        Ok((name, verb, key))
    }

    #[inline(always)]
    fn keep_notes(&mut self, operation: usize, kind: Option<Kind>) {
        if self.resolver.leftovers.is_empty() {
            return;
        }
        for leftover in self.resolver.leftovers.drain(..) {
            let value = match leftover.value {
                Value::Text(text) if text.len() <= 8 => {
                    let number = self.texts.number_text(&text);
                    self.texts.values()[number as usize].clone()
                }
                other => other,
            };
            self.history.notes.all.push(Note {
                operation: operation as u32,
                name: leftover.name,
                value,
                suspicion: leftover.suspicion,
                on_completion: kind != Some(Kind::Invoke),
                beside_type: kind.is_some(),
            });
        }
    }

    pub fn finish(mut self, skipped_lines: u64) -> Result<History, ParseError> {
        let (operations, warnings) = std::mem::take(&mut self.etcd).into_operations()?;
        self.resolver.leftovers.clear();
        for mut fields in operations {
            self.accept_operation(&mut fields)
                .map_err(|cause| ParseError::at(fields.line, cause))?;
        }
        let mut history = self.history;
        if self.records == 0 {
            return Err(ParseError::at(
                1,
                "the history is empty: it has no operations",
            ));
        }
        if let Some(first) = history.operations.first()
            && history.timestamped
            && !self.has_return_field
        {
            return Err(ParseError::at(
                first.input.line,
                "no operation has a `return` field; write null for an unknown return, or name the field with --field NAME=return",
            ));
        }
        history.names = self.namer.names;
        history.notes.names = self.resolver.names.values().to_vec();
        history.annotations = self.faults.annotations;
        history.has_named_data = self.dialect.confirms_data();
        history.result_field = self.resolver.result_field();
        history.skipped_lines = skipped_lines;
        history.warnings = warnings;
        history.warnings.extend(self.first_line_back_in_time.map(|line| {
            format!("`time` runs backwards at line {line}, but events are taken in the order of the file")
        }));
        if history.timestamped {
            history.rank_timestamps();
        }
        history.set_aside(self.failed);
        Ok(history)
    }
}

fn is_nemesis(fields: &Fields) -> bool {
    let process = fields.text(Field::Process);
    process.is_some_and(|process| process.eq_ignore_ascii_case("nemesis"))
}

#[inline(always)]
fn kind(fields: &Fields) -> Result<Option<Kind>, String> {
    const KINDS: [(&str, Kind); 4] = [
        ("invoke", Kind::Invoke),
        ("ok", Kind::Ok),
        ("fail", Kind::Fail),
        ("info", Kind::Info),
    ];
    let Some(token) = fields.get(Field::Type) else {
        return Ok(None);
    };
    let name = fields.text(Field::Type).unwrap_or_default();
    let spelt_exactly = KINDS.iter().find(|(known, _)| *known == name);
    match spelt_exactly.or_else(|| {
        KINDS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
    }) {
        Some(&(_, kind)) => Ok(Some(kind)),
        None => Err(format!(
            "`type` must be invoke, ok, fail or info, not {}; --outcome type:VALUE=ok says what another value means, and --field type=f that it names the operation",
            excerpt(token.clone().into_value(), 40)
        )),
    }
}
