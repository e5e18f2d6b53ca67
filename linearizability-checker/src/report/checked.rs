//! The result of checking a history file, told in the file's own terms.

use std::collections::BTreeSet;
use std::fmt;
use std::io::{self, Write};

use super::{Span, Subject, blame, html, text};
use crate::value::excerpt;
use crate::{Annotation, BuiltinModel, ClientId, History, Interpretation, Value, Verdict};

/// Values longer than this are hard to compare by eye, so their difference is spelt out.
const PLAIN_TO_SEE_CHARS: usize = 40;
const NOTE_CHARS: usize = 60;
const STATE_CHARS: usize = 200;

/// A [`History`] with its verdict. It displays as the explanation that `lincheck` prints.
#[derive(Debug)]
pub struct Checked {
    pub(crate) history: History,
    pub(crate) model: BuiltinModel,
    pub(crate) interpretation: Interpretation,
    pub(crate) verdict: Verdict<Value>,
    pub(super) failures_seen: Vec<usize>,
    pub(crate) hints: Vec<String>,
}

impl Checked {
    pub(crate) fn new(
        history: History,
        model: BuiltinModel,
        interpretation: Interpretation,
        verdict: Verdict<Value>,
    ) -> Self {
        let failures_seen = match &verdict {
            Verdict::NotLinearizable(violation) => blame::failures_seen(&history, model, violation),
            _ => Vec::new(),
        };
        Self {
            history,
            model,
            interpretation,
            verdict,
            failures_seen,
            hints: Vec::new(),
        }
    }

    /// What makes the verdict say less than it seems to, such as that nothing was read.
    pub fn warnings(&self) -> &[String] {
        &self.history.warnings
    }

    /// The verdict. It numbers the operations that did not fail, in the order of the file.
    pub fn verdict(&self) -> &Verdict<Value> {
        &self.verdict
    }

    /// The line on which an operation of the verdict starts.
    pub fn line(&self, operation: usize) -> Option<u32> {
        self.history
            .operations
            .get(operation)
            .map(|op| op.input.line)
    }

    /// Writes a timeline as one self-contained page of under 2 MB.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_html(&self, title: &str, out: impl Write) -> io::Result<()> {
        html::write(self, title, out)
    }
}

fn show(value: &Value, limit: usize) -> String {
    if *value == Value::Nil {
        "nil".into()
    } else {
        excerpt(value, limit)
    }
}

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", text::headline(self), text::explanation(self))
    }
}

impl Subject for Checked {
    type State = Value;

    fn verdict(&self) -> &Verdict<Value> {
        &self.verdict
    }

    fn len(&self) -> usize {
        self.history.operations.len()
    }

    fn annotations(&self) -> &[Annotation] {
        &self.history.annotations
    }

    fn scope(&self) -> String {
        let operations = text::count(self.len() + self.history.failures.len(), "operation");
        match self.history.keys.values().len() {
            0 | 1 => format!("{}, {operations}", self.model),
            keys => format!("{}, {operations} on {keys} keys", self.model),
        }
    }

    fn span(&self, index: usize) -> Span {
        self.history.entry(index).into()
    }

    fn action(&self, index: usize, limit: usize) -> String {
        let op = self.history.entry(index);
        let name = self.history.name(&op.input);
        let mut text = excerpt(name, limit);
        if let Some(key) = self
            .history
            .key(&op.input)
            .filter(|_| self.history.keys.values().len() > 1)
        {
            text += &format!("({})", show(key, limit));
        }
        let is_query = self.history.verb(&op.input).fetches();
        if !is_query && op.input.argument != Value::Nil {
            text += &format!(" {}", show(&op.input.argument, limit));
        }
        let says_nothing =
            |output: &Value| self.history.verb(&op.input).stores() && output.is_blank();
        if let Some(output) = op
            .output()
            .filter(|&output| !says_nothing(output))
            .filter(|&output| is_query || ![&Value::Nil, &op.input.argument].contains(&output))
        {
            text += &format!(" → {}", show(output, limit));
        }
        text
    }

    fn place(&self, index: usize) -> String {
        match &self.history.entry(index).input {
            request if request.line == request.end_line => format!("line {}", request.line),
            request => format!("lines {}-{}", request.line, request.end_line),
        }
    }

    fn client(&self, client: ClientId) -> String {
        match &self.history.clients.values()[client.0 as usize] {
            Value::Nil => "any process".into(),
            Value::Text(name) => format!("process {}", excerpt(name, 24)),
            other => format!("process {}", excerpt(other, 24)),
        }
    }

    fn state(&self, state: &Value, limit: usize) -> String {
        show(state, limit)
    }

    fn failures_seen(&self) -> &[usize] {
        &self.failures_seen
    }

    fn metadata(&self, index: usize) -> Vec<(String, String)> {
        let notes = self.history.notes.of(index).into_iter();
        let describe = |(name, value): (&str, &Value)| {
            let shown = value.as_text().map_or_else(
                || excerpt(value, NOTE_CHARS),
                |text| excerpt(text, NOTE_CHARS),
            );
            (excerpt(name, NOTE_CHARS), shown)
        };
        let mut metadata: Vec<_> = notes.map(describe).collect();
        metadata.sort_by_key(|(name, _)| !text::names_a_node(name));
        metadata
    }

    fn remarks(&self) -> Vec<String> {
        let hints = self.hints.iter().map(|hint| format!("Hint: {hint}"));
        let warnings = self
            .warnings()
            .iter()
            .map(|warning| format!("Warning: {warning}"));
        let skipped = match self.history.skipped_lines {
            0 => None,
            1 => Some("Skipped 1 line that is not an event".into()),
            lines => Some(format!("Skipped {lines} lines that are not events")),
        };
        hints.chain(warnings).chain(skipped).collect()
    }

    #[inline]
    fn states_after(&self, order: &[usize], wanted: &[usize]) -> foldhash::HashMap<usize, String> {
        let wanted = wanted.iter().copied().collect();
        self.replay(order, &wanted, &|state| show(state, STATE_CHARS))
    }

    fn mismatch(&self, index: usize, state: &Value) -> Option<String> {
        let seen = self.history.operations[index].output()?;
        if [state, seen]
            .iter()
            .all(|value| !excerpt(value, PLAIN_TO_SEE_CHARS).ends_with('…'))
        {
            return None;
        }
        let brief = |value: Value| excerpt(value, PLAIN_TO_SEE_CHARS);
        match (state, seen) {
            (Value::Text(state), Value::Text(seen)) => {
                let common = state
                    .chars()
                    .zip(seen.chars())
                    .take_while(|(a, b)| a == b)
                    .count();
                let [state, seen] = [state, seen]
                    .map(|text| brief(text.chars().skip(common).collect::<String>().into()));
                Some(format!(
                    "after {} it has {state} where the result has {seen}",
                    text::count(common, "character")
                ))
            }
            (Value::List(state), Value::List(seen)) if self.model == BuiltinModel::Set => {
                let [state, seen] =
                    [state, seen].map(|members| members.iter().cloned().collect::<BTreeSet<_>>());
                let [lacks, adds] = [&state - &seen, &seen - &state]
                    .map(|members| brief(members.into_iter().collect()));
                Some(format!("the result lacks {lacks} and adds {adds}"))
            }
            _ => None,
        }
    }
}
