//! Each check of the gate, of openings and of backups fails when the rule behind it is broken.

use leasehold_lincheck::{ClientId, Operation, Time};
use leasehold_model::Mutant;
use leasehold_model::openings::Flaw;
use leasehold_simulator::checks::history::{Action, Answer, Call, History, TIMED_KEY};
use leasehold_simulator::rules::{GateFault, RunRules};
use leasehold_simulator::schedule::*;
use leasehold_simulator::script::setups;
use leasehold_simulator::world::run;

/// Some schedule with these faults, under a varied load, fails `property` only for the broken rule.
#[track_caller]
fn assert_caught(
    broken: impl Into<RunRules>,
    property: &str,
    faults: &[(Cue, Target, Harm, Tenths)],
) {
    let fault = |&(cue, target, harm, lasts)| Fault {
        after: 20,
        cue,
        early: false,
        target,
        harm,
        lasts,
    };
    let schedule = |setup| Schedule {
        setup: Setup {
            epsilon: 10,
            latency: (10, 20),
            ..setup
        },
        load: Load {
            is_varied: true,
            keys: 1,
            ..Load::BUSY
        },
        faults: faults.iter().map(fault).collect(),
        tail: 200,
        lingers: false,
    };
    let (broken, mut seen) = (broken.into(), Vec::new());
    for schedule in setups(10).map(schedule) {
        seen.push(
            run(&schedule, broken)
                .failure
                .map(|failure| failure.property),
        );
        if seen.contains(&Some(property)) {
            return assert_eq!(run(&schedule, Mutant::None).failure, None);
        }
    }
    panic!("{broken:?} gave only {seen:?}");
}

#[test]
fn a_stranger_or_a_twin_that_is_let_in_is_caught() {
    let stranger = Harm::Mistake(Mistake::Stranger { is_restored: true });
    let faults = [(Cue::Now, Target::Leader, stranger, 100)];
    assert_caught(GateFault::IgnoresIdentity, "strangers-stay-out", &faults);
    let faults = [(
        Cue::Now,
        Target::Leader,
        Harm::Twin { is_blank: false },
        100,
    )];
    assert_caught(GateFault::TwinDisplaces, "strangers-stay-out", &faults);
}

#[test]
fn a_power_cut_that_is_taken_for_a_rollback_is_caught() {
    let faults = [(Cue::Proposed, Target::Actor, Harm::Stop(Stop::PowerCut), 0)];
    assert_caught(
        GateFault::MarksBeforeSync,
        "honest-nodes-are-left-alone",
        &faults,
    );
}

#[test]
fn a_diverged_replica_that_goes_on_or_a_sound_one_that_stops_is_caught() {
    let faults = [(Cue::Now, Target::Leader, Harm::Diverge, 0)];
    assert_caught(
        GateFault::OverlooksDivergence,
        "divergence-is-noticed",
        &faults,
    );
    assert_caught(Flaw::DivergesAlone, "honest-nodes-are-left-alone", &faults);
}

#[test]
fn a_key_that_expires_early_is_caught() {
    assert_caught(Flaw::StampsWithZeroPromise, "keys-last-their-time", &[]);
    assert_caught(Flaw::PassesEpsilonEarly, "keys-last-their-time", &[]);
}

#[test]
fn a_script_that_runs_on_an_old_state_is_caught() {
    assert_caught(Flaw::ResolvesWithoutUnapplied, "linearizable", &[]);
}

#[test]
fn a_brief_leap_that_is_followed_is_caught() {
    let faults = [(Cue::Now, Target::All, Harm::Leap, 20)];
    assert_caught(GateFault::FollowsEveryStep, "leaps-are-held", &faults);
}

#[test]
fn a_backup_that_lacks_a_write_is_caught() {
    let faults = [
        (
            Cue::Now,
            Target::Follower(0),
            Harm::cut(Shape::Isolate),
            600,
        ),
        (Cue::Committed, Target::Follower(0), Harm::Drift(0), 0),
        (Cue::Committed, Target::Follower(0), Harm::Backup, 0),
    ];
    assert_caught(Mutant::BacksUpWithoutLease, "backups-are-complete", &faults);
}

#[test]
fn a_key_that_comes_back_after_expiring_is_caught() {
    let mut history = History::default();
    let mut is_sound_after = |action, answer| {
        let (key, at) = (TIMED_KEY, 2 * history.operations.len() as u64);
        let call = Call { key, action };
        (history.operations).push(Operation::returned(
            ClientId(0),
            Time(at),
            call,
            Time(at + 1),
            answer,
        ));
        history.check().is_ok()
    };
    assert!(is_sound_after(
        Action::SetFor {
            value: 1,
            millis: 1
        },
        Answer::Done
    ));
    assert!(is_sound_after(Action::Get, Answer::Number(1)));
    assert!(is_sound_after(Action::Get, Answer::Nil));
    assert!(!is_sound_after(Action::Get, Answer::Number(1)));
}
