//! Keeping a time of day that jumps ahead away from the protocol, whose time never goes back.
//!
//! A large step forwards is *held*: the clock runs on as it was, and counts as broken. The step is
//! followed once a quorum is there already, as after this machine was frozen, or has shown the same
//! time of day for a while. So a brief jump reaches no ceiling, term or promise. After one that was
//! followed and then undone, only an operator knows which time was right, and may
//! [rebase](super::Papers::rebase).

use super::peers::Served;
use super::{Gate, Moment};
use crate::ids::NodeSet;
use crate::rules::Rules;
use crate::step::ClockVerdict;
use crate::time::Time;

impl Served {
    /// What a clock that read `then` in its last greeting reads now.
    fn aged(&self, then: Time, moment: Moment) -> Time {
        then + (moment.steady - self.heard_at)
    }
}

impl<R: Rules> Gate<R> {
    /// What the time of day says that the protocol's clock should read.
    pub(super) fn source(&self, moment: Moment) -> Time {
        moment.time_of_day + self.papers.offset
    }

    /// Whether the clock may move forwards to its source. `moment.now` is its reading if it does not.
    pub fn may_follow(&mut self, moment: Moment) -> bool {
        let (rules, timing, source) = (self.rules, self.config.timing, self.source(moment));
        let is_far = |a, b| rules.is_far_ahead(a, b, &timing) || rules.is_far_ahead(b, a, &timing);
        let is_held = rules.is_far_ahead(source, moment.now, &timing) && !self.is_checking();
        if !is_held && self.held_since.is_none() {
            return true;
        }
        for served in self.peers.values_mut().filter_map(|p| p.served.as_mut()) {
            let is_recent = moment.steady < rules.silence_ends(served.heard_at, &timing);
            let agrees =
                is_held && is_recent && !is_far(served.aged(served.source, moment), source);
            served.agrees_since = agrees.then(|| served.agrees_since.unwrap_or(moment.steady));
        }
        let held_since = *self.held_since.get_or_insert(moment.steady);
        let has_lasted = |since, until| until >= since + self.patience;
        let is_there = |served: &Served| {
            served.agrees_since.is_some_and(|since| {
                let has_stepped = !is_far(served.aged(served.clock, moment), source);
                // The peer's time of day may have come back since its last greeting.
                has_lasted(since, served.heard_at) || (served.is_running && has_stepped)
            })
        };
        let there = self.peers_where(|served| self.is_colleague(served) && is_there(served));
        let is_borne_out = !there.is_empty() || has_lasted(held_since, moment.steady);
        let quorum = there.with(self.config.id);
        if !is_held {
            self.held_since = None;
        } else if rules.may_follow_step(quorum, self.config.members, is_borne_out) {
            self.held_since = None;
            self.stepping_until = Some(rules.stepping_ends(moment.steady, &timing));
        }
        self.held_since.is_none()
    }

    /// Whether a step is being held.
    pub fn is_holding(&self) -> bool {
        self.held_since.is_some()
    }

    /// What the node must be told of its clock, given what the [guard](crate::clock_guard) makes of it.
    pub fn clock_verdict(&self, of_guard: ClockVerdict) -> ClockVerdict {
        if self.rules.breaks_clock(self.is_holding()) || self.stepping_until.is_some() {
            ClockVerdict::Broken
        } else if self.is_left_behind && of_guard == ClockVerdict::Trusted {
            ClockVerdict::Suspect
        } else {
            of_guard
        }
    }

    /// A lease can come ahead of the guard's first probe, and one from far ahead would not expire
    /// here. So a greeting from there puts the clock in doubt until the guard has had time to judge.
    pub(super) fn look_ahead(&mut self, moment: Moment) {
        let (rules, timing, is_open) = (self.rules, self.config.timing, self.is_open());
        self.is_left_behind = false;
        for served in self.peers.values_mut().filter_map(|p| p.served.as_mut()) {
            let theirs = served.aged(served.clock, moment);
            let is_ahead =
                is_open && served.is_running && rules.is_far_ahead(theirs, moment.now, &timing);
            served.ahead_since = is_ahead.then(|| served.ahead_since.unwrap_or(moment.steady));
            let is_new = |since| moment.steady < rules.grant_ends(since, &timing);
            self.is_left_behind |= served.ahead_since.is_some_and(is_new);
        }
    }

    /// The peers that a starting node's time of day is far ahead of.
    pub(super) fn outrun(&self, moment: Moment) -> NodeSet {
        self.peers_where(|served| {
            let theirs = served.aged(served.clock.min(served.source), moment);
            (self.rules).is_far_ahead(self.source(moment), theirs, &self.config.timing)
        })
    }
}
