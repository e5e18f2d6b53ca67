//! Explains a verdict to a person, as text or as a timeline.

mod blame;
mod checked;
mod choice;
mod html;
mod layout;
mod summary;
mod text;

use std::fmt::{self, Debug};
use std::io::{self, Write};

pub use checked::Checked;

use crate::value::excerpt;
use crate::{Annotation, ClientId, Operation, Time, Verdict};

/// When an operation ran, and for whom.
#[derive(Clone, Copy)]
struct Span {
    client: ClientId,
    call: Time,
    returned: Option<Time>,
}

impl<I, O> From<&Operation<I, O>> for Span {
    fn from(op: &Operation<I, O>) -> Self {
        Self {
            client: op.client,
            call: op.call,
            returned: op.return_time(),
        }
    }
}

/// A checked history, in words. Reports of files and of a user's own types differ only in this.
trait Subject {
    type State;

    fn verdict(&self) -> &Verdict<Self::State>;
    fn len(&self) -> usize;
    fn annotations(&self) -> &[Annotation];
    /// The size of the history, and what it was checked against.
    fn scope(&self) -> String;
    fn span(&self, index: usize) -> Span;
    /// What the operation did, with each value cut to about `limit` characters.
    fn action(&self, index: usize, limit: usize) -> String;
    /// Where to find the operation.
    fn place(&self, index: usize) -> String;
    fn client(&self, client: ClientId) -> String;
    fn state(&self, state: &Self::State, limit: usize) -> String;
    /// More about why the operation does not fit the state, if there is more to say.
    fn mismatch(&self, _index: usize, _state: &Self::State) -> Option<String> {
        None
    }
    /// Failed operations whose value the stuck one saw. They are numbered from `len()`.
    fn failures_seen(&self) -> &[usize] {
        &[]
    }
    /// What else is known of the operation, as names and values.
    fn metadata(&self, _index: usize) -> Vec<(String, String)> {
        Vec::new()
    }
    /// The warnings, hints and other sentences that follow the explanation.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }
    /// The state after each of `wanted` that is in `order`, if there is a model to ask.
    fn states_after(
        &self,
        _order: &[usize],
        _wanted: &[usize],
    ) -> foldhash::HashMap<usize, String> {
        foldhash::HashMap::default()
    }
}

/// A verdict with the history that it is about. It displays as the explanation that `lincheck`
/// prints, with inputs, outputs and states in their `Debug` form.
pub struct Report<'a, I, O, S> {
    history: &'a [Operation<I, O>],
    verdict: &'a Verdict<S>,
    annotations: &'a [Annotation],
    title: &'a str,
}

impl<'a, I: Debug, O: Debug, S: Debug> Report<'a, I, O, S> {
    /// A report on `verdict`, which must have come from checking `history`.
    pub fn new(history: &'a [Operation<I, O>], verdict: &'a Verdict<S>) -> Self {
        Self {
            history,
            verdict,
            annotations: &[],
            title: "History",
        }
    }

    /// Adds faults and other events to the timeline.
    #[must_use]
    pub fn annotations(mut self, annotations: &'a [Annotation]) -> Self {
        self.annotations = annotations;
        self
    }

    /// Sets the heading of the timeline.
    #[must_use]
    pub fn title(mut self, title: &'a str) -> Self {
        self.title = title;
        self
    }

    /// Writes a timeline as one self-contained page of under 2 MB.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_html(&self, out: impl Write) -> io::Result<()> {
        html::write(self, self.title, out)
    }
}

impl<I: Debug, O: Debug, S: Debug> fmt::Display for Report<'_, I, O, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", text::headline(self), text::explanation(self))
    }
}

impl<I: Debug, O: Debug, S: Debug> Subject for Report<'_, I, O, S> {
    type State = S;

    fn verdict(&self) -> &Verdict<S> {
        self.verdict
    }

    fn len(&self) -> usize {
        self.history.len()
    }

    fn annotations(&self) -> &[Annotation] {
        self.annotations
    }

    fn scope(&self) -> String {
        text::count(self.len(), "operation")
    }

    fn span(&self, index: usize) -> Span {
        (&self.history[index]).into()
    }

    fn action(&self, index: usize, limit: usize) -> String {
        let op = &self.history[index];
        let input = excerpt(format_args!("{:?}", op.input), limit);
        match op.output() {
            Some(output) => format!("{input} → {}", excerpt(format_args!("{output:?}"), limit)),
            None => input,
        }
    }

    fn place(&self, index: usize) -> String {
        let Span { call, returned, .. } = self.span(index);
        format!(
            "#{index} at {}..{}",
            call.0,
            returned.map(|at| at.0.to_string()).unwrap_or_default()
        )
    }

    fn client(&self, client: ClientId) -> String {
        format!("client {}", client.0)
    }

    fn state(&self, state: &S, limit: usize) -> String {
        excerpt(format_args!("{state:?}"), limit)
    }
}
