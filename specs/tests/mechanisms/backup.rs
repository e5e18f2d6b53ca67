//! What a backup includes.

use crate::fixtures::*;
use leasehold_specs::backup::Backup;
use leasehold_specs::invariants::{Observer, Property};
use leasehold_specs::storage::Stored;
use leasehold_specs::{BatchNumber, NodeId, Standard, Time};

/// The word in a backup, and whether it took a second reading, which found `later`.
fn back_up(first: Stored<Word>, later: &str) -> Option<(String, bool)> {
    match Backup::begin(Standard, first) {
        Backup::Empty => None,
        Backup::Complete(snapshot) => Some((snapshot.object.0, false)),
        Backup::Unsettled(rest) => Some((rest.finish(Standard, stored(later)).object.0, true)),
    }
}

fn accepted(committed: &str, batch: u64, letters: &str) -> Stored<Word> {
    let mut disk = stored(committed);
    disk.estimate = Some(estimate(ballot(batch, 50), letters));
    disk
}

#[test]
fn only_a_node_with_no_vote_and_no_batch_has_nothing_to_back_up() {
    assert_eq!(back_up(blank(), ""), None);
    assert_eq!(back_up(stored(""), ""), Some((String::new(), false)));
    let mut restored = stored("a");
    restored.voter = false;
    assert_eq!(back_up(restored, ""), Some(("a".into(), false)));
}

#[test]
fn a_proposal_for_the_next_batch_goes_in_unless_a_commit_has_come_since() {
    let second_reading = |later| back_up(accepted("a", 2, "b"), later);
    assert_eq!(second_reading("a"), Some(("ab".into(), true)));
    assert_eq!(second_reading("ac"), Some(("ac".into(), true)));
}

#[test]
fn a_proposal_for_any_other_batch_stays_out() {
    for batch in [1, 3] {
        let backup = back_up(accepted("a", batch, "b"), "");
        assert_eq!(backup, Some(("a".into(), false)));
    }
}

#[test]
fn a_backup_must_hold_every_request_that_has_taken_effect() {
    let mut observer = Observer::default();
    for (batch, letter) in (1..).map(BatchNumber).zip(["a", "b", "c"]) {
        (observer.committed(NodeId(1), batch, Time::ZERO, &requests(letter))).unwrap();
    }
    observer.applied(BatchNumber(2));
    let broken = |letters| {
        let verdict = observer.check_backup(NodeId(2), &stored(letters).into_snapshot());
        verdict.err().map(|violation| violation.property)
    };
    let incomplete = Some(Property::BackupsAreComplete);
    assert_eq!(["a", "ab", "abc"].map(broken), [incomplete, None, None]);
}
