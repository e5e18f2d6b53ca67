//! Compares each part of the scout with brute force on its own, since in a whole search the part that
//! answers first would hide the faults of the others.

use std::cell::RefCell;
use std::collections::BTreeMap;

use quickcheck::TestResult;

use super::workload::{self, Style};
use super::{Case, brute_force, run, solve};
use crate::builtin::translate::{Job, Object, Task};
use crate::search::{Problem, Tuning};
use crate::{BuiltinModel, History, Model, Operation, Options, Time, Verdict, verify};

const CASES: u64 = 12_000;

thread_local! {
    /// How many histories each condition has refuted.
    static REFUTED: RefCell<BTreeMap<&'static str, u64>> = RefCell::default();
}

/// The conditions are tried before the dives, and the general search only once they have all failed.
pub fn scout_first() -> Tuning {
    Tuning {
        turn: 0,
        head_start: 10,
        ..Tuning::default()
    }
}

struct Compare {
    /// A condition that must find every first violation.
    exact: Option<&'static str>,
}

impl Job for Compare {
    type Result = Result<(), String>;

    fn run<O: Object>(self, task: Task<O>) -> Result<(), String> {
        let (model, history) = (&task.plain, &task.history[..]);
        let problem = Problem {
            model,
            history,
            tuning: &scout_first(),
            guide: None,
            target: |_| None,
            scouting: task.scouting,
        };
        let first = brute_force::furthest(model, history).map(|furthest| furthest.missing.2);
        for (condition, blamed) in task.scouting.unwrap().blame(problem) {
            let is_sound = blamed.is_none_or(|blamed| {
                first.is_some_and(|first| rank(history, first) <= rank(history, blamed))
            });
            if !is_sound || (self.exact == Some(condition) && blamed != first) {
                return Err(format!(
                    "{condition} blames {blamed:?}, brute force {first:?}"
                ));
            }
            REFUTED.with_borrow_mut(|counts| {
                *counts.entry(condition).or_default() += u64::from(blamed.is_some());
            });
        }
        match problem.solve(&Options::default()) {
            Verdict::Linearizable(order) if verify(model, history, &order) => Ok(()),
            Verdict::NotLinearizable(found)
                if !found.is_first && first.is_some()
                    || Some(found.operation) == first
                        && leads_up_to(model, history, &found.prefix, found.operation) =>
            {
                Ok(())
            }
            verdict => {
                let verdict = verdict.map_states(|state| model.0.show(&state));
                Err(format!("{verdict:?}, but brute force blames {first:?}"))
            }
        }
    }
}

/// Sorts as returns are sorted.
fn rank<I, O>(history: &[Operation<I, O>], index: usize) -> (Time, Time, usize) {
    let op = &history[index];
    (op.return_time().unwrap_or(Time(u64::MAX)), op.call, index)
}

/// Whether `prefix` is a legal order with every operation that returns before `culprit`.
fn leads_up_to<M: Model>(
    model: &M,
    history: &[Operation<M::Input, M::Output>],
    prefix: &[usize],
    culprit: usize,
) -> bool {
    let step = |state, &index: &usize| {
        let op = &history[index];
        model
            .step(&state, &op.input, op.output())
            .into_iter()
            .next()
    };
    let may_go_first = |(at, &index): (usize, &usize)| {
        let mut later = prefix[at + 1..].iter().chain([&culprit]);
        later.all(|&other| other != index && rank(history, other).0 >= history[index].call)
    };
    let mut earlier =
        (0..history.len()).filter(|&index| rank(history, index) < rank(history, culprit));
    prefix.iter().try_fold(model.init(), step).is_some()
        && prefix.iter().enumerate().all(may_go_first)
        && earlier.all(|index| prefix.contains(&index))
}

fn agrees<const MODEL: usize>(case: Case<9>) -> TestResult {
    let (model, style) = (BuiltinModel::ALL[MODEL], Style(case.style.0 | 2));
    let text = workload::history(model, &case.draws, style, case.flaw);
    if text.trim().is_empty() {
        return TestResult::discard();
    }
    // Without failed comparisons, the blocks decide a register whose values are all distinct.
    let is_decided =
        model == BuiltinModel::CasRegister && style.is_distinct() && !style.all_verbs();
    let exact = is_decided.then_some("blocks");
    let history = History::parse(text.as_bytes()).unwrap();
    match solve(model, &history, false, Compare { exact }) {
        Ok(()) => TestResult::passed(),
        Err(difference) => TestResult::error(format!("{difference}, on\n{text}")),
    }
}

fn compare<const MODEL: usize>() {
    run(CASES, agrees::<MODEL>);
    let refuted = REFUTED.take();
    assert!(
        !refuted.is_empty() && refuted.values().all(|&count| count > CASES / 50),
        "too few refutations: {refuted:?}"
    );
}

#[test]
fn cas_register() {
    compare::<{ BuiltinModel::CasRegister as usize }>();
}

#[test]
fn multi_register() {
    compare::<{ BuiltinModel::MultiRegister as usize }>();
}

#[test]
fn counter() {
    compare::<{ BuiltinModel::Counter as usize }>();
}
