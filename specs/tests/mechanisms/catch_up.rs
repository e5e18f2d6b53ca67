//! Asking for missed batches, and supplying them.

use crate::fixtures::*;
use crate::rig::Rig;
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Message, Time};

fn fetch(first: u64) -> Message<Word> {
    Message::Fetch(BatchNumber(first))
}

/// A snapshot after a batch for each letter.
fn snapshot(letters: &str) -> Message<Word> {
    Message::Snapshot(
        Rig::started(config(1), stored(letters))
            .replica
            .snapshot()
            .into(),
    )
}

#[test]
fn a_gap_is_asked_about_at_most_once_a_round_trip() {
    let mut rig = Rig::leaseholder();
    assert_eq!(rig.replica.missing_batches(), 0);
    assert_eq!(rig.hear(1, commit(ballot(4, 50), 0)), "Fetch(2) to 1");
    assert_eq!(rig.at(119).hear(1, commit(ballot(2, 50), 0)), "");
    assert_eq!(rig.replica.missing_batches(), 3);
    assert_eq!(
        rig.at(120).hear(3, commit(ballot(4, 60), 0)),
        "Fetch(2) to 3"
    );
}

#[test]
fn a_new_gap_is_asked_about_at_once_however_the_last_was_filled() {
    let mut rig = Rig::follower();
    rig.hear(1, commit(ballot(1, 50), 0));
    rig.accept(ballot(1, 50), "a", 0);
    rig.hear(1, commit(ballot(1, 50), 0));
    assert_eq!(rig.hear(1, commit(ballot(2, 50), 0)), "Fetch(2) to 1");
}

#[test]
fn only_an_answer_that_helps_prompts_the_next_question() {
    let mut rig = Rig::leaseholder();
    rig.hear(1, commit(ballot(4, 50), 0));
    assert_eq!(rig.hear(1, batches(3, "cd")), "");
    assert_eq!(
        rig.hear(1, batches(1, "ab")),
        "write Committed(2); Fetch(3) to 1"
    );
    assert_eq!(rig.hear(1, batches(1, "ab")), "");
    assert_eq!(
        rig.hear(1, batches(3, "cd")),
        "write Committed(3); write Committed(4)"
    );
    assert_eq!((rig.word(), rig.replica.missing_batches()), ("abcd", 0));
}

#[test]
fn a_fetched_batch_or_a_snapshot_displaces_the_pending_one() {
    for news in [batches(1, "a"), snapshot("a")] {
        let mut rig = Rig::follower();
        rig.accept(ballot(1, 50), "b", 107);
        rig.hear(3, news);
        assert_eq!((rig.word(), rig.replica.pending_promise()), ("a", None));
        assert_eq!(rig.replica.accepted_ballot(), Some(ballot(1, 50)));
    }
}

#[test]
fn a_fetch_is_answered_with_one_batch_limit_of_what_is_held() {
    let config = limited(2, |limits| limits.batch_bytes = 2 * BATCH_WEIGHT);
    let mut rig = Rig::started(config, stored("abc"));
    assert_eq!(rig.hear(3, fetch(1)), "Batches(1, a b) to 3");
    assert_eq!(rig.hear(3, fetch(3)), "Batches(3, c) to 3");
    assert_eq!(rig.hear(3, fetch(4)), "");
}

#[test]
fn a_snapshot_stands_in_for_batches_that_are_no_longer_kept() {
    let config = limited(2, |limits| limits.retained_bytes = BATCH_WEIGHT);
    let mut rig = Rig::started(config, stored("abc"));
    assert_eq!(rig.hear(3, fetch(2)), "Snapshot to 3");
    assert_eq!(rig.hear(3, fetch(3)), "Batches(3, c) to 3");
}

#[test]
fn a_snapshot_is_taken_only_if_it_is_ahead_of_the_log() {
    let mut rig = Rig::leaseholder();
    rig.hear(1, commit(ballot(4, 50), 0));
    assert_eq!(rig.hear(1, snapshot("z")), "");
    assert_eq!(
        rig.hear(1, snapshot("abc")),
        "write Checkpoint(3); EventsLost; Fetch(4) to 1"
    );
    assert_eq!((rig.word(), rig.replica.applied()), ("abc", BatchNumber(3)));
}

#[test]
fn a_snapshot_answers_the_requests_that_it_covers_without_outputs() {
    let mut rig = Rig::follower();
    for letter in ['x', 'y', 'z'] {
        rig.submit(letter);
    }
    let mut ahead = blank();
    let record = Record::Committed {
        batch: BatchNumber(1),
        promise: Time::ZERO,
        requests: Some([request(id(2, 0, 0), 'x'), request(id(2, 0, 1), 'y')].into()),
    };
    ahead.replay(record).unwrap();
    assert_eq!(
        rig.hear(1, Message::Snapshot(ahead.into_snapshot().into())),
        "write Checkpoint(1); EventsLost; Reply(0, None); Reply(1, None)"
    );
    assert_eq!(rig.tick_when_due(), "Forward(z) to 1");
}
