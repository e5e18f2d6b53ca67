//! Where faults are aimed.
//!
//! Faults at uniformly random times mostly hit a cluster that is idle or already broken. So they
//! come in episodes: one fault sets a mechanism going, and the next is aimed at a step of it.

mod operators;

use super::{one_of, sometimes, tunings};
use crate::schedule::Cue::*;
use crate::schedule::Target::{Actor, All, Follower, Followers, Leader, Node};
use crate::schedule::*;
use proptest::prelude::*;
use std::ops::Range;

const AT_ONCE: Range<Tenths> = 0..1;
const SOON: Range<Tenths> = 0..10;
const LATER: Range<Tenths> = 0..50;
const BRIEF: Range<Tenths> = 0..90;
/// Long enough for an election.
const LONG: Range<Tenths> = 60..220;

const RESTART: Just<Harm> = Just(Harm::Stop(Stop::Graceful));

type Episode = Vec<BoxedStrategy<Fault>>;

pub(super) fn episodes() -> impl Strategy<Value = Vec<Fault>> {
    prop_oneof![
        10 => vec![fault(LATER, steady_cues(), targets(), harms(), BRIEF)],
        12 => troubled_takeover(),
        4 => leader_unaware_of_its_fall(),
        2 => late_proposal(),
        2 => orphaned_proposal(),
        2 => forgetful_backers(),
        4 => troubled_catch_up(),
        4 => troubled_start(),
        2 => restart_with_a_batch_pending(),
        6 => troubled_compaction(),
        3 => wipe_beside_a_laggard(),
        3 => retuning(),
        3 => vec![fault(LATER, steady_cues(), targets(), bad_clocks(), LONG)],
        // Short enough that the gate does not hold it.
        2 => vec![fault(LATER, steady_cues(), followers(), Just(Harm::Jump { forwards: true }), 0..15)],
        3 => vec![fault(SOON, Just(Compacting), Just(Actor), power_cuts(3..6), SOON)],
        // It forwards its writes, and misses their results.
        3 => vec![fault(LATER, Just(Now), followers(), cut(Shape::Inbound, Lanes::Data, false), 150..300)],
        16 => operators::episodes(),
        3 => vec![fault(LATER, Just(Drafted), Just(Actor), outages(), LONG)],
    ]
}

fn troubled_takeover() -> Episode {
    let cues = one_of(&[LeaseEnding, Elected, Gathering, EstimateGiven, Recommitting]);
    vec![
        fault(LATER, steady_cues(), Just(Leader), outages(), LONG),
        fault(AT_ONCE, cues, targets(), harms(), BRIEF),
    ]
}

/// It loses its grants, while its batches and leases still get through.
fn leader_unaware_of_its_fall() -> Episode {
    let unseat = cut(Shape::Isolate, Lanes::Control, false);
    let second = prop_oneof![harms(), cut(Shape::Isolate, Lanes::Data, false)];
    vec![
        fault(LATER, steady_cues(), Just(Leader), unseat, LONG),
        fault(LATER, Just(Now), followers(), second, LONG),
    ]
}

/// A proposal is held up until its leader's successor is under way.
fn late_proposal() -> Episode {
    let hold = cut(Shape::Isolate, Lanes::All, true);
    let cues = one_of(&[Gathering, EstimateGiven, EstimateGiven, Recommitting]);
    vec![
        fault(LATER, Just(Proposed), Just(Actor), hold, 200..300),
        fault(AT_ONCE, cues, Just(Actor), Just(Harm::Relief), AT_ONCE),
    ]
}

/// Only its leader has stored it, and then that node dies.
fn orphaned_proposal() -> Episode {
    let isolate = cut(Shape::Isolate, Lanes::All, false);
    vec![
        fault(LATER, Just(Proposed), Just(Actor), isolate, LONG),
        fault(SOON, Just(Now), Just(Actor), stops(), LONG),
    ]
}

fn forgetful_backers() -> Episode {
    vec![
        fault(LATER, steady_cues(), Just(Leader), outages(), LONG),
        fault(SOON, Just(Now), Just(Followers), RESTART, AT_ONCE),
    ]
}

fn troubled_catch_up() -> Episode {
    let cues = one_of(&[Now, SnapshotSent, SnapshotInstalled]);
    vec![
        fault(LATER, steady_cues(), followers(), outages(), 30..150),
        fault(20..80, cues, targets(), harms(), BRIEF),
    ]
}

fn troubled_start() -> Episode {
    vec![
        fault(LATER, steady_cues(), targets(), RESTART, AT_ONCE),
        fault(AT_ONCE, Just(Booted), Just(Actor), harms(), BRIEF),
    ]
}

/// The node misses the commit, forgets what it acknowledged, and is offered its old lease again.
fn restart_with_a_batch_pending() -> Episode {
    let deafen = cut(Shape::Inbound, Lanes::Data, false);
    vec![
        fault(LATER, Just(Acknowledged), Just(Actor), deafen, BRIEF),
        fault(AT_ONCE, Just(Now), Just(Actor), RESTART, AT_ONCE),
        fault(AT_ONCE, Just(Booted), Just(Actor), Just(Harm::Echo), SOON),
    ]
}

/// The second fault often finds the node down, and so strikes its recovery.
fn troubled_compaction() -> Episode {
    vec![
        fault(SOON, Just(Compacting), Just(Actor), disk_faults(20), SOON),
        fault(SOON, Just(Now), Just(Actor), disk_faults(8), SOON),
    ]
}

fn wipe_beside_a_laggard() -> Episode {
    let starve = (0..6usize).prop_map(|count| Harm::Cut {
        shape: Shape::To(count),
        lanes: Lanes::Data,
        holds: false,
    });
    let first = prop_oneof![starve, harms()];
    vec![
        fault(LATER, Just(Now), Just(Leader), first, LONG),
        fault(BRIEF, steady_cues(), targets(), Just(Harm::Wipe), SOON),
    ]
}

fn retuning() -> Episode {
    let retune = prop_oneof![Just(Tuning::CHT), tunings()].prop_map(Harm::Retune);
    let first = prop_oneof![Just(All), Just(Followers), targets()];
    vec![
        fault(LATER, steady_cues(), first, retune, SOON),
        fault(BRIEF, Just(Now), targets(), RESTART, SOON),
    ]
}

fn steady_cues() -> impl Strategy<Value = Cue> {
    one_of(&[
        Now,
        Proposed,
        Acknowledged,
        StatusRound,
        Committed,
        Renewed,
        Applied,
        PromiseDue,
    ])
}

fn fault(
    after: Range<Tenths>,
    cue: impl Strategy<Value = Cue> + 'static,
    target: impl Strategy<Value = Target> + 'static,
    harm: impl Strategy<Value = Harm> + 'static,
    lasts: Range<Tenths>,
) -> BoxedStrategy<Fault> {
    let parts = (after, cue, any::<bool>(), target, harm, lasts);
    let assemble = |(after, cue, early, target, harm, lasts)| Fault {
        after,
        cue,
        early,
        target,
        harm,
        lasts,
    };
    parts.prop_map(assemble).boxed()
}

fn targets() -> impl Strategy<Value = Target> {
    prop_oneof![
        4 => Just(Actor),
        2 => Just(Leader),
        3 => followers(),
        1 => (0..7usize).prop_map(Node),
        1 => one_of(&[Followers, All]),
    ]
}

fn harms() -> impl Strategy<Value = Harm> {
    let shapes = prop_oneof![
        (0..6usize).prop_map(Shape::To),
        (0..6usize).prop_map(Shape::Between),
        any::<u64>().prop_map(Shape::Links),
    ];
    prop_oneof![
        8 => outages(),
        3 => cuts(shapes),
        3 => (5..40u8).prop_map(Harm::Flaky),
        3 => one_of(&[Harm::Echo, Harm::Relief, Harm::SlowDisk]),
        2 => disk_faults(4),
        2 => one_of(&[0, 100, 0, 100, 30, 70]).prop_map(Harm::Drift),
    ]
}

/// Harms that take a node out of the cluster.
fn outages() -> impl Strategy<Value = Harm> {
    let shapes = [
        Shape::Isolate,
        Shape::Inbound,
        Shape::Outbound,
        Shape::Group(1),
        Shape::Group(2),
    ];
    let stages = [
        ReadStage::Called,
        ReadStage::ClockRead,
        ReadStage::Attempted,
    ];
    prop_oneof![
        5 => cuts(one_of(&shapes)),
        2 => one_of(&stages).prop_map(Harm::Pause),
        1 => Just(Harm::Stall),
        4 => stops(),
    ]
}

fn cuts(shapes: impl Strategy<Value = Shape>) -> impl Strategy<Value = Harm> {
    let lanes = one_of(&[Lanes::All, Lanes::All, Lanes::Control, Lanes::Data]);
    (shapes, lanes, sometimes(0.3)).prop_map(|(shape, lanes, holds)| Harm::Cut {
        shape,
        lanes,
        holds,
    })
}

fn cut(shape: Shape, lanes: Lanes, holds: bool) -> Just<Harm> {
    Just(Harm::Cut {
        shape,
        lanes,
        holds,
    })
}

fn followers() -> impl Strategy<Value = Target> {
    (0..6usize).prop_map(Follower)
}

fn stops() -> impl Strategy<Value = Harm> {
    one_of(&[Stop::Graceful, Stop::Kill, Stop::PowerCut]).prop_map(Harm::Stop)
}

/// One of the next `operations` operations crashes, or one of the syncs among them fails.
fn disk_faults(operations: u8) -> impl Strategy<Value = Harm> {
    prop_oneof![
        3 => (0..operations, sometimes(0.7))
            .prop_map(|(count, power_cut)| Harm::CrashAtOperation { count, power_cut }),
        1 => (0..operations / 3 + 1).prop_map(Harm::FailSync),
    ]
}

fn power_cuts(counts: Range<u8>) -> impl Strategy<Value = Harm> {
    let power_cut = true;
    counts.prop_map(move |count| Harm::CrashAtOperation { count, power_cut })
}

fn bad_clocks() -> impl Strategy<Value = Harm> {
    let jump = |forwards| Harm::Jump { forwards };
    one_of(&[jump(true), jump(true), jump(false), Harm::Freeze])
}
