//! The clock that the protocol sees.
//!
//! It must be close to the other nodes' clocks, which the system clock is, and never go back, which
//! the system clock may. So it is the steady clock, which counts through suspend, plus an offset that
//! follows the system clock: forwards at once if the gate allows, backwards by running at half speed.
//!
//! Reading it changes nothing, so readers on many threads do not contend. It is adjusted only under
//! the node's write lock, which is what keeps it monotonic across threads.

use leasehold_specs::gate::Moment;
use leasehold_specs::{Span, Time};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, SystemTime};

/// The two system clocks round separately, which is no step.
const ROUNDING: Span = Span(1_000);

/// A duration in the protocol's unit, nanoseconds.
pub fn span(duration: Duration) -> Span {
    Span(u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX))
}

/// The inverse of [`span`].
pub fn duration(span: Span) -> Duration {
    Duration::from_nanos(span.0)
}

/// The clocks of a machine, real or simulated.
pub trait Clocks {
    /// Time since some fixed moment. It never goes back, and counts through suspend.
    fn steady(&self) -> Span;
    /// The synchronised time of day, which may step either way.
    fn wall(&self) -> Time;
}

/// This machine's clocks.
#[derive(Clone, Debug, Default)]
pub struct SystemClocks {
    /// Nanoseconds that a fault test adds to the time of day.
    pub skew: Arc<AtomicI64>,
}

impl Clocks for SystemClocks {
    #[inline]
    fn steady(&self) -> Span {
        use rustix::time::{ClockId, clock_gettime};
        // `Instant` stops during suspend, and a lease would then outlive its term.
        #[cfg(target_os = "linux")]
        let now = clock_gettime(ClockId::Boottime);
        #[cfg(not(target_os = "linux"))]
        let now = clock_gettime(ClockId::Monotonic);
        Span(now.tv_sec.cast_unsigned() * 1_000_000_000 + now.tv_nsec as u64)
    }

    fn wall(&self) -> Time {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let skew = self.skew.load(Ordering::Relaxed);
        Time(span(since_epoch).0.saturating_add_signed(skew))
    }
}

/// A clock that follows the time of day and never goes back.
#[derive(Debug)]
pub struct Clock<C> {
    clocks: C,
    /// This clock minus the steady one.
    offset: i128,
    /// How far ahead of the time of day it should be, which is zero until clocks are rebased.
    lead: Span,
    /// Its reading at the last adjustment, below which lowering the offset cannot take it.
    floor: Time,
    adjusted_at: Span,
    ahead_of_wall: Span,
}

impl<C: Clocks> Clock<C> {
    /// A clock that starts no earlier than `floor`.
    pub fn new(clocks: C, floor: Time) -> Self {
        let mut clock = Self {
            clocks,
            offset: 0,
            lead: Span::ZERO,
            floor,
            adjusted_at: Span::ZERO,
            ahead_of_wall: Span::ZERO,
        };
        clock.reset(floor, Span::ZERO);
        clock
    }

    /// Sets it `lead` ahead of the time of day, or to `floor` if that is later. This may take it back,
    /// so it is only for a node that is halted.
    pub fn reset(&mut self, floor: Time, lead: Span) -> Moment {
        self.adjusted_at = self.clocks.steady();
        self.offset = i128::from(floor.0) - i128::from(self.adjusted_at.0);
        (self.floor, self.lead) = (floor, lead);
        self.adjust_if(|_| true)
    }

    /// The time of day, as this clock has it.
    pub fn time_of_day(&self) -> Time {
        self.now() - self.lead
    }

    /// The time now.
    #[inline]
    pub fn now(&self) -> Time {
        self.unfloored(self.clocks.steady()).max(self.floor)
    }

    /// The steady clock, for timeouts, which should not jump with the time of day.
    pub fn steady(&self) -> Span {
        self.clocks.steady()
    }

    /// How long it is until `time`, if nothing is adjusted meanwhile.
    pub fn until(&self, time: Time) -> Span {
        if time <= self.floor {
            return Span::ZERO;
        }
        time - self.unfloored(self.clocks.steady())
    }

    /// How far this clock was ahead of the time of day at the last adjustment.
    pub fn ahead_of_wall(&self) -> Span {
        self.ahead_of_wall
    }

    /// Moves towards the time of day, and returns the time now.
    pub fn adjust(&mut self) -> Time {
        self.adjust_if(|_| true).now
    }

    /// As [`adjust`](Self::adjust), but moves forwards only if `may_follow` allows.
    pub fn adjust_if(&mut self, may_follow: impl FnOnce(Moment) -> bool) -> Moment {
        // The thread may be paused between readings, so they only bracket the true offset.
        let before = self.clocks.steady();
        let time_of_day = self.clocks.wall();
        let after = self.clocks.steady();
        let wall = time_of_day + self.lead;
        let lowest = i128::from(wall.0) - i128::from(after.0);
        let highest = i128::from((wall + ROUNDING).0) - i128::from(before.0);

        let moment = Moment {
            steady: Time(after.0),
            now: self.floor.max(self.unfloored(after)),
            time_of_day,
        };
        if may_follow(moment) {
            self.offset = self.offset.max(lowest);
        }
        self.floor = self.floor.max(self.unfloored(after));
        self.ahead_of_wall = self.floor - (wall + ROUNDING + (after - before));
        if self.offset > highest {
            let slowed = self.offset - i128::from((after - self.adjusted_at).0 / 2);
            self.offset = slowed.max(highest - i128::from(ROUNDING.0));
        }
        self.adjusted_at = after;
        let now = self.floor;
        Moment { now, ..moment }
    }

    #[inline]
    fn unfloored(&self, steady: Span) -> Time {
        let time = i128::from(steady.0) + self.offset;
        Time(u64::try_from(time.max(0)).unwrap_or(u64::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;

    const MS: u64 = 1_000_000;

    #[derive(Default)]
    struct Machine {
        steady: Cell<u64>,
        wall: Cell<u64>,
    }

    impl Machine {
        fn run(&self, time: u64) {
            self.steady.set(self.steady.get() + time);
            self.wall.set(self.wall.get() + time);
        }
    }

    impl Clocks for &Machine {
        fn steady(&self) -> Span {
            Span(self.steady.get())
        }
        fn wall(&self) -> Time {
            Time(self.wall.get())
        }
    }

    #[test]
    fn follows_a_step_forwards_at_once() {
        let machine = Machine::default();
        let mut clock = Clock::new(&machine, Time::ZERO);
        machine.wall.set(500 * MS);
        assert_eq!(clock.adjust(), Time(500 * MS));
        machine.run(MS);
        assert_eq!(clock.now(), Time(501 * MS));
    }

    #[test]
    fn a_step_that_is_held_and_undone_leaves_no_trace() {
        let machine = Machine::default();
        let mut clock = Clock::new(&machine, Time::ZERO);
        machine.wall.set(500 * MS);
        machine.run(MS);
        assert_eq!(clock.adjust_if(|_| false).now, Time(MS));
        machine.wall.set(MS);
        assert_eq!(clock.adjust(), Time(MS));
        assert_eq!(clock.ahead_of_wall(), Span::ZERO);
    }

    #[test]
    fn a_reset_goes_back_to_the_time_of_day_and_its_lead() {
        let machine = Machine::default();
        machine.wall.set(500 * MS);
        let mut clock = Clock::new(&machine, Time::ZERO);
        machine.wall.set(20 * MS);
        assert_eq!(clock.reset(Time(MS), Span(5 * MS)).now, Time(25 * MS));
        assert_eq!(clock.time_of_day(), Time(20 * MS));
        assert_eq!(clock.reset(Time(90 * MS), Span::ZERO).now, Time(90 * MS));
    }

    #[test]
    fn absorbs_a_step_backwards_without_going_back() {
        let machine = Machine::default();
        machine.run(1000 * MS);
        let mut clock = Clock::new(&machine, Time::ZERO);
        machine.wall.set(900 * MS);
        let mut last = clock.adjust();
        assert!(clock.ahead_of_wall() > Span(99 * MS));
        for _ in 0..30 {
            machine.run(10 * MS);
            assert!(clock.now() > last, "timers must keep firing");
            last = clock.adjust();
            assert_eq!(clock.now(), last);
        }
        assert_eq!(last, Time(machine.wall.get()));
        assert_eq!(clock.ahead_of_wall(), Span::ZERO);
    }

    #[test]
    fn starts_no_earlier_than_the_last_run_ended() {
        let machine = Machine::default();
        let clock = Clock::new(&machine, Time(70 * MS));
        assert_eq!(clock.now(), Time(70 * MS));
        assert!(clock.ahead_of_wall() > Span(69 * MS));
    }
}
