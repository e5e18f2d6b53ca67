//! Innocent explanations of a violation. Each is a guess until a second check has confirmed it.

mod initial;
mod near_miss;

use std::time::{Duration, Instant};

use super::{BuiltinModel, Interpretation, UpdateResults};
use crate::history::Verb;
use crate::{Checked, History, Options, Value, Verdict, Violation};

/// Hints may take twice as long as the verdict did, or this long if that is more.
const LEAST_ALLOWANCE: Duration = Duration::from_millis(500);

/// Checks a history against a model.
type Solver<'a> =
    &'a dyn Fn(&History, BuiltinModel, &Interpretation, &Options) -> Option<Verdict<Value>>;

struct Inquiry<'a> {
    checked: &'a Checked,
    violation: &'a Violation<Value>,
    solver: Solver<'a>,
    options: &'a Options,
    deadline: Instant,
}

impl Inquiry<'_> {
    fn solve_as(
        &self,
        history: &History,
        model: BuiltinModel,
        how: &Interpretation,
    ) -> Option<Verdict<Value>> {
        let left = self.deadline.checked_duration_since(Instant::now())?;
        (self.solver)(history, model, how, &self.options.clone().timeout(left))
    }

    fn solve(&self, history: &History, how: &Interpretation) -> Option<Verdict<Value>> {
        self.solve_as(history, self.checked.model, how)
    }

    /// Other readings of the file that its shape allows.
    fn other_reading(&self) -> Option<&'static str> {
        let Checked { history, model, .. } = self.checked;
        let mut how = self.checked.interpretation.clone();
        let passes = |history: &History, model, how: &Interpretation| {
            self.solve_as(history, model, how)
                .is_some_and(|verdict| verdict.is_linearizable())
        };
        let culprit = &history.operations[self.violation.operation];
        let is_register = matches!(model, BuiltinModel::CasRegister | BuiltinModel::Kv);
        if how.independent.is_none() && history.looks_independent() == Some(false) {
            let mut copy = history.part(0..history.operations.len());
            if copy.unwrap_tuples(true).is_ok() && passes(&copy, *model, &how) {
                return Some("--independent, which takes each value for a [key value] tuple");
            }
        }
        if is_register && how.model.is_none() && matches!(culprit.output(), Some(Value::Map(_))) {
            return passes(history, BuiltinModel::MultiRegister, &how)
                .then_some("--model multi-register, which takes each map for several registers");
        }
        let verb = history.verb(&culprit.input);
        let repeats = culprit.output() == Some(&culprit.input.argument);
        how.update_results = Some(UpdateResults::Ignored);
        let may_be_no_result = repeats || culprit.output() == Some(&true.into());
        (matches!(verb, Verb::Add | Verb::Increment | Verb::Delete)
            && may_be_no_result
            && passes(history, *model, &how))
        .then_some("--update-results ignored, if the results of updates only acknowledge them")
    }
}

pub(super) fn find(
    checked: &Checked,
    options: &Options,
    spent: Duration,
    solver: Solver,
) -> Vec<String> {
    let Verdict::NotLinearizable(violation) = &checked.verdict else {
        return Vec::new();
    };
    let left = options
        .timeout
        .unwrap_or(Duration::MAX)
        .saturating_sub(spent);
    let inquiry = Inquiry {
        checked,
        violation,
        solver,
        options,
        deadline: Instant::now() + (2 * spent).max(LEAST_ALLOWANCE).min(left / 2),
    };
    let reading = |flag| format!("the history is linearizable with {flag}");
    [
        inquiry.near_miss(),
        inquiry.other_initial_value(),
        inquiry.other_reading().map(reading),
    ]
    .into_iter()
    .flatten()
    .collect()
}
