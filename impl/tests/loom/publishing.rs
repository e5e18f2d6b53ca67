//! What a reader may see while the protocol task moves on.

use crate::follower::{Counters, Follower, LEADER, NOW, Still, commit, prepare};
use crate::published_state::Shared;
use crate::{outcomes, spawn};
use leasehold_specs::{Effect, Event, Message, Standard};
use loom::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;

type Sender<'a> = &'a dyn Fn(Message<Counters>);

/// A leaseholder accepts a write. Once the acknowledgement has left, the write may finish elsewhere.
/// Returns whether it had left when a read began, and what the read answered without waiting.
fn read_beside_acceptance(accept: fn(&mut Follower, Sender)) -> (bool, Option<u8>) {
    let mut follower = Follower::boot(Still);
    follower.receive([commit(0)], drop);
    let (shared, wire) = (follower.shared(), Arc::new(AtomicBool::new(false)));
    let acknowledged = wire.clone();
    let reader = spawn(move || {
        (
            acknowledged.fetch_or(false, Ordering::AcqRel),
            shared.try_read(&0),
        )
    });
    accept(&mut follower, &|message| {
        if matches!(message, Message::Acknowledge(_)) {
            wire.swap(true, Ordering::AcqRel);
        }
    });
    reader.join().unwrap()
}

#[test]
fn the_view_is_published_before_the_acknowledgement_leaves() {
    let accept = |follower: &mut Follower, send: Sender| follower.receive([prepare(1, &[0])], send);
    let seen = outcomes(move || read_beside_acceptance(accept));
    assert_eq!(seen, [(false, Some(0)), (false, None), (true, None)].into());
}

#[test]
fn sending_before_publishing_is_caught() {
    let accept = |follower: &mut Follower, send: Sender| {
        let shared = follower.shared();
        let mut copy = shared.inspect(|state| state.node.clone());
        let mut effects = Vec::new();
        copy.step(NOW, Event::Message(LEADER, prepare(1, &[0])), &mut effects);
        while let Some(effect) = effects.pop() {
            match effect {
                Effect::Write(_, Some(receipt)) => {
                    copy.step(NOW, Event::Durable(receipt), &mut effects)
                }
                Effect::Send(_, message) => send(message),
                _ => {}
            }
        }
        shared.publish(|state| state.node = copy);
    };
    assert!(outcomes(move || read_beside_acceptance(accept)).contains(&(true, Some(0))));
}

/// A node with no lease learns of a write that finished long ago, and gets the lease that follows it.
fn read_beside_new_lease(read: fn(&Shared<Counters, Standard, Still>) -> Option<u8>) -> Option<u8> {
    let mut follower = Follower::boot(Still);
    let shared = follower.shared();
    let reader = spawn(move || read(&shared));
    follower.receive([prepare(1, &[0]), commit(1)], drop);
    reader.join().unwrap()
}

#[test]
fn a_read_never_pairs_a_lease_with_an_older_state() {
    let seen = outcomes(|| read_beside_new_lease(|shared| shared.try_read(&0)));
    assert_eq!(seen, [None, Some(1)].into());
}

#[test]
fn reading_the_state_before_the_lease_is_caught() {
    let read = |shared: &Shared<Counters, Standard, Still>| {
        let value = shared.read_applied(&0).ok();
        value.filter(|_| shared.inspect(|state| state.node.replica().holds_valid_lease(NOW)))
    };
    assert!(outcomes(move || read_beside_new_lease(read)).contains(&Some(0)));
}
