//! The clock never goes back, from any thread to any other, while the time of day does.

use crate::follower::{Follower, NOW};
use crate::time::clock::Clocks;
use crate::{outcomes, spawn};
use leasehold_specs::{Span, Time};
use loom::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

const MILLISECOND: u64 = 1_000_000;

/// Clocks that move on at every reading.
#[derive(Clone)]
struct Machine {
    steady: Arc<AtomicU64>,
    wall: Arc<Mutex<Time>>,
    /// If set, it stands for every reading of the steady clock.
    reading: Arc<Mutex<Option<Span>>>,
}

impl Clocks for Machine {
    fn steady(&self) -> Span {
        let reading = *self.reading.lock().unwrap();
        reading.unwrap_or_else(|| Span(self.steady.fetch_add(MILLISECOND, Ordering::AcqRel)))
    }
    fn wall(&self) -> Time {
        *self.wall.lock().unwrap()
    }
}

/// Whether each reading was at least the highest that any thread had made before it began.
fn is_monotonic(adjust: fn(&mut Follower<Machine>, &Machine)) -> bool {
    let machine = Machine {
        steady: Arc::new(AtomicU64::new(0)),
        wall: Arc::new(Mutex::new(NOW)),
        reading: Arc::default(),
    };
    let mut follower = Follower::boot(machine.clone());
    machine
        .steady
        .fetch_add(200 * MILLISECOND, Ordering::AcqRel);
    *machine.wall.lock().unwrap() = Time::ZERO;

    let (shared, highest) = (follower.shared(), Arc::new(AtomicU64::new(0)));
    let read = move || {
        let earlier = highest.fetch_max(0, Ordering::AcqRel);
        let Time(now) = shared.inspect(|state| state.clock.now());
        highest.fetch_max(now, Ordering::AcqRel);
        now >= earlier
    };
    let other = read.clone();
    let reader = spawn(move || other() & other());
    adjust(&mut follower, &machine);
    read() & reader.join().unwrap()
}

#[test]
fn the_clock_is_monotonic_across_threads() {
    let seen = outcomes(|| is_monotonic(|follower, _| follower.receive([], drop)));
    assert_eq!(seen, [true].into());
}

#[test]
fn reading_the_system_clocks_before_taking_the_lock_is_caught() {
    let adjust = |follower: &mut Follower<Machine>, machine: &Machine| {
        let early = machine.steady();
        follower.shared().publish(|state| {
            *machine.reading.lock().unwrap() = Some(early);
            state.clock.adjust();
            *machine.reading.lock().unwrap() = None;
        });
    };
    assert!(outcomes(move || is_monotonic(adjust)).contains(&false));
}
