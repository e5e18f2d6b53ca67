//! A property test for an object's conflict relation.
//!
//! A read that [`Object::conflicts`] wrongly clears does not wait for an update in flight, and can
//! return a stale value. That shows only in a race between nodes, so ordinary tests miss it.
//! [`check_conflicts`] looks for it directly, with no cluster.

use std::fmt::Debug;

use leasehold_specs::Object;
/// The version of proptest whose strategies [`check_conflicts`] takes.
pub use proptest;
use proptest::collection::vec;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

const MAX_HISTORY: usize = 24;
const MAX_BATCH: usize = 4;
const MAX_READS: usize = 8;

/// Why [`check_conflicts`] failed: usually a counterexample, shrunk and written out.
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct ConflictCheckFailure(String);

/// The same as `Display`, so that `unwrap` prints the counterexample legibly.
impl Debug for ConflictCheckFailure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

/// Searches for a read whose answer an update changes although [`Object::conflicts`] says that it
/// cannot.
///
/// Each of the `cases` reaches a state by applying random updates to `initial`, and then applies a
/// random batch. If an update of the batch changes a read's answer, the read must conflict with the
/// footprint of every run of the batch's updates that includes that one.
///
/// The search is sampled, from a fixed seed. Draw keys and values from a small range, so that reads
/// and updates often meet.
///
/// # Errors
///
/// If it finds such a read, if the object panics, or if no update ever changed any read's answer, in
/// which case the strategies tested nothing.
///
/// # Example
///
/// ```
/// use leasehold::Object;
/// use leasehold::testing::check_conflicts;
///
/// #[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
/// struct Counters([u32; 4]);
///
/// impl Object for Counters {
///     type Read = usize;
///     type ReadOutput = u32;
///     type Update = usize;
///     type UpdateOutput = ();
///     type Footprint = [bool; 4];
///
///     fn read(&self, &index: &usize) -> u32 {
///         self.0[index]
///     }
///     fn update(&mut self, &index: &usize) {
///         self.0[index] += 1;
///     }
///     fn touch(touched: &mut [bool; 4], &index: &usize) {
///         touched[index] = true;
///     }
///     fn conflicts(&index: &usize, touched: &[bool; 4]) -> bool {
///         touched[index]
///     }
/// }
///
/// check_conflicts(&Counters::default(), 0..4_usize, 0..4_usize, 1000).unwrap();
/// ```
pub fn check_conflicts<O>(
    initial: &O,
    reads: impl Strategy<Value = O::Read>,
    updates: impl Strategy<Value = O::Update>,
    cases: u32,
) -> Result<(), ConflictCheckFailure>
where
    O: Object<Read: Debug, Update: Debug, ReadOutput: Debug + PartialEq>,
{
    let config = Config {
        cases,
        failure_persistence: None,
        max_shrink_iters: 10_000,
        ..Config::default()
    };
    let seed = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let scenarios = (
        vec(&updates, 0..=MAX_HISTORY),
        vec(&updates, 1..=MAX_BATCH),
        vec(reads, 1..=MAX_READS),
    );
    let saw_change = std::cell::Cell::new(false);
    let search = TestRunner::new_with_rng(config, seed).run(&scenarios, |scenario| {
        let (history, batch, reads) = scenario;
        let mut state = initial.clone();
        for update in &history {
            state.update(update);
        }
        let changed = check_batch(state, &batch, &reads).map_err(TestCaseError::fail)?;
        saw_change.set(saw_change.get() || changed);
        Ok(())
    });
    Err(ConflictCheckFailure(match search {
        Ok(()) if saw_change.get() => return Ok(()),
        Ok(()) => format!(
            "in {cases} cases no update changed the answer to any read, so nothing was tested; \
             draw reads and updates from a smaller range"
        ),
        Err(TestError::Abort(reason)) => format!("the search gave up: {reason}"),
        Err(TestError::Fail(reason, (history, batch, reads))) => {
            format!("{reason}\n  history: {history:?}\n  batch: {batch:?}\n  reads: {reads:?}")
        }
    }))
}

/// Returns whether any answer changed.
fn check_batch<O>(mut state: O, batch: &[O::Update], reads: &[O::Read]) -> Result<bool, String>
where
    O: Object<Read: Debug, Update: Debug, ReadOutput: Debug + PartialEq>,
{
    let mut changed = false;
    for (index, update) in batch.iter().enumerate() {
        let answers: Vec<_> = reads.iter().map(|read| state.read(read)).collect();
        state.update(update);
        for (read, before) in reads.iter().zip(answers) {
            let after = state.read(read);
            if before == after {
                continue;
            }
            changed = true;
            let runs = (0..=index).flat_map(|from| (index..batch.len()).map(move |to| from..=to));
            for run in runs.map(|range| &batch[range]) {
                let mut footprint = O::Footprint::default();
                run.iter().for_each(|each| O::touch(&mut footprint, each));
                if !O::conflicts(read, &footprint) {
                    return Err(format!(
                        "the update {update:?} changes the read {read:?} from {before:?} to \
                         {after:?}, but the read does not conflict with the footprint of {run:?}"
                    ));
                }
            }
        }
    }
    Ok(changed)
}

#[cfg(test)]
mod tests {
    use serde::{Deserialize, Serialize};

    use super::*;

    const SOUND: u8 = 0;
    const FORGETS_THE_PAYEE: u8 = 1;
    const REMEMBERS_ONLY_THE_LAST_UPDATE: u8 = 2;

    /// An update moves one coin, if the payer has any.
    #[derive(Clone, Serialize, Deserialize)]
    struct Bank<const FLAW: u8>([u8; 3]);

    impl<const FLAW: u8> Object for Bank<FLAW> {
        type Read = usize;
        type ReadOutput = u8;
        type Update = (usize, usize);
        type UpdateOutput = ();
        type Footprint = Vec<usize>;

        fn read(&self, &account: &usize) -> u8 {
            self.0[account]
        }

        fn update(&mut self, &(payer, payee): &(usize, usize)) {
            if self.0[payer] > 0 {
                self.0[payer] -= 1;
                self.0[payee] += 1;
            }
        }

        fn touch(accounts: &mut Vec<usize>, &(payer, payee): &(usize, usize)) {
            match FLAW {
                FORGETS_THE_PAYEE => accounts.push(payer),
                REMEMBERS_ONLY_THE_LAST_UPDATE => *accounts = vec![payer, payee],
                _ => accounts.extend([payer, payee]),
            }
        }

        fn conflicts(account: &usize, accounts: &Vec<usize>) -> bool {
            accounts.contains(account)
        }
    }

    fn check<const FLAW: u8>(coins: u8) -> Result<(), String> {
        let transfers = (0..3_usize, 0..3_usize);
        check_conflicts(&Bank::<FLAW>([coins; 3]), 0..3_usize, transfers, 500)
            .map_err(|failure| failure.to_string())
    }

    #[test]
    fn a_sound_relation_passes() {
        assert_eq!(check::<SOUND>(1), Ok(()));
    }

    #[test]
    fn a_missed_conflict_is_caught_and_shrunk() {
        let report = check::<FORGETS_THE_PAYEE>(1).unwrap_err();
        assert!(report.contains("from 1 to 2"), "{report}");
        assert!(report.contains("history: []"), "{report}");
    }

    #[test]
    fn a_footprint_that_forgets_earlier_updates_is_caught() {
        let report = check::<REMEMBERS_ONLY_THE_LAST_UPDATE>(1).unwrap_err();
        assert!(report.contains("does not conflict"), "{report}");
    }

    #[test]
    fn a_search_that_tests_nothing_fails() {
        let report = check::<FORGETS_THE_PAYEE>(0).unwrap_err();
        assert!(report.contains("nothing was tested"), "{report}");
    }
}
