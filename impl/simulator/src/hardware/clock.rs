//! One machine's clocks, as offsets from the run's true time.

use leasehold::internals::clock::Clocks;
use leasehold_specs::{Span, Time};
use std::cell::Cell;
use std::rc::Rc;

/// The time of day when a run begins.
pub const EPOCH: Time = Time(1_700_000_000_000_000_000);
/// The machines' uptime then.
const UPTIME: u64 = 1_000_000_000_000;
/// A slewed clock gains or loses one part in this many, far more than a real one, so that it
/// crosses all of ε within a lease.
const SLEW: u64 = 4;

/// Time since the run began.
pub type TrueTime = Rc<Cell<Span>>;

#[derive(Clone)]
pub struct SimClocks(Rc<Dials>);

struct Dials {
    now: TrueTime,
    /// Whether corrections change the rate of both clocks, rather than step the time of day.
    slews: bool,
    /// The correction goes from the first offset, at that time, to the second.
    drift: Cell<(u64, Span, u64)>,
    /// How far the time of day is out, on top of the drift.
    error: Cell<i64>,
    /// Time that neither clock counted.
    missed: Cell<u64>,
    stuck_at: Cell<Option<Span>>,
}

impl SimClocks {
    pub fn new(now: TrueTime, offset: Span, slews: bool) -> Self {
        Self(Rc::new(Dials {
            now,
            slews,
            drift: Cell::new((offset.0, Span::ZERO, offset.0)),
            error: Cell::new(0),
            missed: Cell::new(0),
            stuck_at: Cell::new(None),
        }))
    }

    /// Moves towards being `offset` ahead of true time.
    pub fn drift_to(&self, offset: Span) {
        let now = self.0.now.get();
        let from = if self.0.slews {
            self.offset(now)
        } else {
            offset.0
        };
        self.0.drift.set((from, now, offset.0));
    }

    pub fn set_error(&self, nanos: i64) {
        self.0.error.set(nanos);
    }

    /// Neither clock counted the last `span`.
    pub fn miss(&self, span: Span) {
        self.0.missed.set(self.0.missed.get() + span.0);
        self.set_error(self.0.error.get() - span.0.cast_signed());
    }

    /// Makes readings those of an earlier true time, for a thread that was paused after taking one.
    pub fn stick_at(&self, time: Option<Span>) {
        self.0.stuck_at.set(time);
    }

    /// How much true time a sleep on the steady clock takes, if its drift is not changed meanwhile.
    pub fn true_span(&self, sleep: Span) -> Span {
        let ((_, _, goal), offset) = (self.0.drift.get(), self.offset(self.0.now.get()));
        let gained = goal.saturating_sub(offset).min(sleep.0 / (SLEW + 1));
        let lost = offset.saturating_sub(goal).min(sleep.0.div_ceil(SLEW - 1));
        Span(sleep.0 - gained + lost)
    }

    fn offset(&self, now: Span) -> u64 {
        let (from, since, goal) = self.0.drift.get();
        let reach = (now - since).0 / SLEW;
        goal.clamp(from.saturating_sub(reach), from + reach)
    }

    fn true_time(&self) -> Span {
        self.0.stuck_at.get().unwrap_or(self.0.now.get())
    }
}

impl Clocks for SimClocks {
    fn steady(&self) -> Span {
        let now = self.true_time();
        let slewed = if self.0.slews { self.offset(now) } else { 0 };
        Span(UPTIME + now.0 + slewed - self.0.missed.get())
    }

    fn wall(&self) -> Time {
        let now = self.true_time();
        Time((EPOCH.0 + now.0 + self.offset(now)).saturating_add_signed(self.0.error.get()))
    }
}
