//! A read that must wait is woken by the change that it waits for.

use crate::follower::{Counters, Follower, Still, TIMEOUT, commit, prepare};
use crate::published_state::{PendingRead, Shared};
use crate::{outcomes, spawn};
use leasehold::Error;
use leasehold_specs::Standard;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Poll, Wake, Waker};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Answered,
    Woken,
    Stranded,
}

#[derive(Default)]
struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Attempts a read of counter 0, and returns whether it went to sleep.
type Attempt = fn(&Shared<Counters, Standard, Still>, &Waker) -> bool;

fn production(shared: &Shared<Counters, Standard, Still>, waker: &Waker) -> bool {
    match shared.poll_read(&0, &mut PendingRead::new(TIMEOUT), waker) {
        Poll::Pending => true,
        Poll::Ready(answer) => {
            assert!(matches!(answer, Ok(Some(1)) | Err(Error::Stopped)));
            false
        }
    }
}

/// Readers are blocked by a pending batch while `unblock` publishes, once.
fn fates<const READERS: usize>(
    attempt: Attempt,
    unblock: fn(&mut Option<Follower>),
) -> [Fate; READERS] {
    let mut follower = Follower::boot(Still);
    follower.receive([commit(0), prepare(1, &[0, 1])], drop);
    let readers = [(); READERS].map(|()| {
        let (shared, flag) = (follower.shared(), Arc::new(Flag::default()));
        spawn(move || (attempt(&shared, &flag.clone().into()), flag))
    });
    let mut follower = Some(follower);
    unblock(&mut follower);
    readers.map(|reader| match reader.join().unwrap() {
        (false, _) => Fate::Answered,
        (true, flag) if flag.0.load(Ordering::Relaxed) => Fate::Woken,
        (true, _) => Fate::Stranded,
    })
}

#[test]
fn no_waiter_misses_a_commit() {
    use Fate::{Answered, Woken};
    let unblock =
        |follower: &mut Option<Follower>| follower.as_mut().unwrap().receive([commit(1)], drop);
    let expected = [
        [Answered; 2],
        [Answered, Woken],
        [Woken, Answered],
        [Woken; 2],
    ];
    assert_eq!(
        outcomes(move || fates(production, unblock)),
        expected.into()
    );
}

#[test]
fn no_waiter_misses_the_end_of_the_protocol_task() {
    let seen = outcomes(|| fates(production, |follower| *follower = None));
    assert_eq!(seen, [[Fate::Answered], [Fate::Woken]].into());
}

#[test]
fn letting_go_of_the_lock_between_attempting_and_waiting_is_caught() {
    // Counter 1 stays blocked throughout, so a read of it does nothing but leave the waker.
    let attempt: Attempt = |shared, waker| {
        shared.try_read(&0).is_none()
            && (shared.poll_read(&1, &mut PendingRead::new(TIMEOUT), waker)).is_pending()
    };
    let unblock = |follower: &mut Option<Follower>| {
        follower.as_mut().unwrap().receive([prepare(2, &[1])], drop);
    };
    assert!(outcomes(move || fates(attempt, unblock)).contains(&[Fate::Stranded]));
}
