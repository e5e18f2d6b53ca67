//! What a backup includes.

use crate::fixtures::*;
use crate::rig::Rig;
use leasehold_specs::backup::Standing::{ClockInDoubt, Current, Installing, NoLease};
use leasehold_specs::backup::{Backup, Standing, Watch, of_stopped_node};
use leasehold_specs::invariants::{Observer, Property};
use leasehold_specs::step::ClockVerdict;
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

#[test]
fn a_stopped_node_gives_all_that_it_has_at_one_reading() {
    let word =
        |disk: Stored<Word>| of_stopped_node(Standard, disk).map(|snapshot| snapshot.object.0);
    assert_eq!(word(blank()), None);
    assert_eq!(word(accepted("a", 2, "b")).unwrap(), "ab");
    assert_eq!(word(accepted("a", 1, "b")).unwrap(), "a");
}

#[test]
fn a_node_is_current_only_with_a_valid_lease_and_a_trusted_clock() {
    let standing = |rig: &Rig, now| Standing::of(Standard, &rig.replica, Time(now));
    assert_eq!(standing(&Rig::follower(), 100), NoLease);
    let mut rig = Rig::leaseholder();
    assert_eq!(
        [189, 190].map(|now| standing(&rig, now)),
        [Current, NoLease]
    );
    rig.judge_clock(ClockVerdict::Broken);
    assert_eq!(standing(&rig, 100), ClockInDoubt);
}

#[test]
fn a_running_node_is_backed_up_from_its_second_new_note_on_if_that_is_current() {
    let cases: [(&[Standing], bool); 6] = [
        (&[], false),
        (&[Current], false),
        (&[Current, NoLease, ClockInDoubt, Installing], false),
        (&[NoLease, Current], true),
        (&[Current, NoLease, Current], true),
        (&[Current, Current, NoLease], true),
    ];
    for (notes, succeeds) in cases {
        let mut watch = Watch::default();
        assert_eq!(watch.read(Standard, notes, &stored("a")), succeeds);
        let backup = watch.finish(Standard, stored("a"));
        assert_eq!(backup.is_some(), succeeds, "{notes:?}");
    }
}

#[test]
fn a_running_nodes_proposal_has_until_the_next_note_to_commit() {
    let back_up = |notes: &[Standing], later: Stored<Word>| {
        let (mut watch, disk) = (Watch::default(), accepted("a", 2, "b"));
        assert!(!watch.read(Standard, &[Current], &stored("")));
        assert!(!watch.read(Standard, &[Current], &disk));
        let is_over = watch.read(Standard, notes, &later);
        (is_over, watch.finish(Standard, later).unwrap().object.0)
    };
    assert_eq!(back_up(&[], stored("a")), (false, "ab".into()));
    assert_eq!(back_up(&[NoLease], stored("a")), (true, "ab".into()));
    assert_eq!(back_up(&[], accepted("ac", 3, "d")), (true, "ac".into()));
}
