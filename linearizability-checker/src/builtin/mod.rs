//! The models that `lincheck --model` names, and how a file's operations are put to them.

mod call;
#[cfg(test)]
mod comparison;
mod counter;
mod hints;
mod infer;
mod kv;
mod meanwhile;
mod multi_register;
mod mutex;
mod queue;
mod register;
mod replay;
mod results;
mod set;
mod translate;
mod warnings;

use std::fmt;
use std::time::Instant;

use crate::value::excerpt;
use crate::{Checked, History, Options, ParseError, Value, Verdict};
use meanwhile::{Clearance, OnceCleared};
use translate::{Context, Job, Solve};

/// A model that can check a [`History`] file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltinModel {
    /// `read` and `write`.
    Register,
    /// A register with `cas`.
    CasRegister,
    /// `txn`: reads and writes of several registers at once.
    MultiRegister,
    /// Strings under keys: `get`, `put`, `append`, `delete`, `incr` and `cas`.
    Kv,
    /// `add` and `read`.
    Counter,
    /// `acquire` and `release`.
    Mutex,
    /// `add`, `remove`, `contains` and `read`.
    Set,
    /// First in, first out: `enqueue` and `dequeue`.
    Queue,
}

impl BuiltinModel {
    /// Every model.
    pub const ALL: &[Self] = &[
        Self::Register,
        Self::CasRegister,
        Self::MultiRegister,
        Self::Kv,
        Self::Counter,
        Self::Mutex,
        Self::Set,
        Self::Queue,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Register => "register",
            Self::CasRegister => "cas-register",
            Self::MultiRegister => "multi-register",
            Self::Kv => "kv",
            Self::Counter => "counter",
            Self::Mutex => "mutex",
            Self::Set => "set",
            Self::Queue => "queue",
        }
    }

    fn solve<J: Job>(self, context: &Context, job: J) -> Result<J::Result, ParseError> {
        match self {
            Self::Register | Self::CasRegister => register::solve(context, job),
            Self::MultiRegister => multi_register::solve(context, job),
            Self::Kv => kv::solve(context, job),
            Self::Counter => counter::solve(context, job),
            Self::Mutex => mutex::solve(context, job),
            Self::Set => set::solve(context, job),
            Self::Queue => queue::solve(context, job),
        }
    }
}

impl fmt::Display for BuiltinModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl std::str::FromStr for BuiltinModel {
    type Err = ParseError;

    fn from_str(name: &str) -> Result<Self, ParseError> {
        let found = Self::ALL.iter().copied().find(|model| model.name() == name);
        found.ok_or_else(|| {
            ParseError::general(format!("no model is named `{}`", excerpt(name, 40)))
        })
    }
}

/// What the operations of a [`History`] mean.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Interpretation {
    /// The model. If `None`, it is inferred from the names of the operations.
    pub model: Option<BuiltinModel>,
    /// The state before any operation. If `None`, the object starts empty.
    pub initial: Option<Value>,
    /// A read of nil says nothing, as in Knossos, instead of saying that the object is empty.
    pub nil_is_unknown: bool,
    /// Whether values are Jepsen's `[key value]` tuples. If `None`, their shapes decide.
    pub independent: Option<bool>,
    /// What the results of updates are. If `None`, the results themselves decide.
    pub update_results: Option<UpdateResults>,
    /// Which value the appends return, once that has been worked out.
    pub(crate) append_results: Option<UpdateResults>,
}

/// What a write, an append or an addition returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UpdateResults {
    /// The value that it leaves.
    After,
    /// The value that it found.
    Before,
    /// Nothing to check. Nor does an addition to a set, or a deletion, say if it changed anything.
    Ignored,
}

impl History {
    /// Checks it against a built-in model.
    ///
    /// # Errors
    /// If an operation, an argument or the initial value makes no sense to the model, or if a
    /// field that was not understood may bear on the verdict.
    // Inline, so that the search is compiled for these models only in a program that calls this.
    #[inline]
    pub fn check(
        mut self,
        interpretation: &Interpretation,
        options: &Options,
    ) -> Result<Checked, ParseError> {
        let started = Instant::now();
        let mut how = interpretation.clone();
        let has_tuples =
            (how.independent).unwrap_or_else(|| self.looks_independent() == Some(true));
        if how.independent != Some(false) {
            self.unwrap_tuples(has_tuples)?;
        }
        let size = (self.operations.len(), options.threads);
        let inspect = || self.require_no_doubts(interpretation.initial.as_ref());
        let (model, (verdict, assumption)) = meanwhile::inspecting(size, inspect, |clearance| {
            self.require_all_keys_or_none()?;
            let model = how.model.map_or_else(|| infer::model(&self), Ok)?;
            let settled = results::settle(&self, model, &mut how, &|how| {
                let timeout = options
                    .timeout
                    .map(|all| all.saturating_sub(started.elapsed()));
                self.decide(
                    model,
                    how,
                    &Options {
                        timeout,
                        ..options.clone()
                    },
                    clearance,
                )
            })?;
            Ok((model, settled))
        })?;
        self.warnings.extend(assumption);
        let warnings = warnings::of(&self, model, &how);
        self.warnings.extend(warnings);
        let mut checked = Checked::new(self, model, how, verdict);
        checked.hints = hints::find(
            &checked,
            options,
            started.elapsed(),
            &|history, model, how, options| history.decide(model, how, options, &|| Ok(())).ok(),
        );
        Ok(checked)
    }

    #[inline]
    fn decide(
        &self,
        model: BuiltinModel,
        interpretation: &Interpretation,
        options: &Options,
        clearance: Clearance,
    ) -> Result<Verdict<Value>, ParseError> {
        let context = Context {
            history: self,
            model,
            interpretation,
            hindsight: options.tuning.hindsight,
        };
        model.solve(&context, OnceCleared(clearance, Solve(options)))?
    }
}
