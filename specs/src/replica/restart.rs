//! Starting from storage, on which the paper is silent: its processes never come back.
//!
//! Votes are durable before anyone hears of them, so they are all here. What is forgotten is made
//! harmless: election grants are waited out, the pending batch is replaced by a fence on leases,
//! and request ids get a new incarnation. Leases and leadership are simply gone.

use super::log::{Log, footprint};
use super::rejoin::Rejoin;
use super::requests::Outbox;
use super::{Office, Replica};
use crate::config::Config;
use crate::ids::{BatchNumber, Incarnation};
use crate::object::Object;
use crate::rules::Rules;
use crate::step::{ClockVerdict, Effect};
use crate::storage::{Boot, Record, Start, Stored};
use crate::time::Time;

impl<O: Object, R: Rules> Replica<O, R> {
    /// Starts a replica from what it stored. `now` is no earlier than any time it was given before.
    /// It does nothing until the record that this writes is durable.
    pub fn boot(
        config: Config,
        rules: R,
        stored: Stored<O>,
        now: Time,
        effects: &mut Vec<Effect<O>>,
    ) -> Self {
        Self::start(config, rules, stored, Start::default(), now, effects)
    }

    /// As [`boot`](Self::boot), with what the node's gate has found out.
    pub fn start(
        config: Config,
        rules: R,
        mut stored: Stored<O>,
        start: Start,
        now: Time,
        effects: &mut Vec<Effect<O>>,
    ) -> Self {
        stored.voter &= start.doubt.is_none();
        let mut boot = next_boot(&config, rules, &stored, now);
        boot.incarnation = boot.incarnation.max(start.run);
        boot.grants_from = boot.grants_from.max(start.grants_from);
        let replica = Self::assemble(config, rules, stored, boot, start);
        replica.write_vote(Record::Booted(boot), effects);
        replica
    }

    /// It writes nothing, so no receipt ever lets it act.
    pub(crate) fn halted(config: Config, rules: R, stored: Stored<O>) -> Self {
        let boot = stored.boot.unwrap_or(Boot {
            incarnation: Incarnation(0),
            timing: config.timing,
            grants_from: Time::ZERO,
        });
        Self::assemble(config, rules, stored, boot, Start::default())
    }

    fn assemble(config: Config, rules: R, stored: Stored<O>, boot: Boot, start: Start) -> Self {
        let rejoin = (!stored.voter).then(|| Rejoin::new(&config, rules, &stored, start.doubt));
        let mut log = Log::after(stored.snapshot.applied, stored.snapshot.sessions);
        log.unapplied
            .extend(stored.batches.into_iter().map(|batch| {
                let footprint = footprint::<O>(&batch.requests);
                (batch, footprint)
            }));
        let accepted = stored.estimate.as_ref().map(|estimate| estimate.ballot);
        Self {
            config,
            rules,
            boot,
            offset: start.offset,
            durable: None,
            rejoin,
            object: stored.snapshot.object,
            log,
            gap: None,
            outbox: Outbox::new(),
            highest_term_seen: stored.highest_term_seen,
            estimate: stored.estimate,
            pending: None,
            deferred: None,
            estimate_owed_to: None,
            acknowledgement_owed_to: None,
            lease: None,
            restart_fence: accepted.map_or(BatchNumber(0), |ballot| ballot.batch),
            clock_verdict: ClockVerdict::Trusted,
            leader_clock: Time::ZERO,
            office: Office::Following,
        }
    }

    /// State that can replace every record written so far, which is how storage is compacted.
    pub fn checkpoint(&self) -> Stored<O> {
        let unapplied = self.log.unapplied.iter();
        Stored {
            boot: Some(self.boot),
            voter: self.rejoin.is_none(),
            highest_term_seen: self.highest_term_seen,
            estimate: self.estimate.clone(),
            snapshot: self.snapshot(),
            batches: unapplied.map(|(batch, _)| batch.clone()).collect(),
        }
    }
}

fn next_boot<O: Object>(config: &Config, rules: impl Rules, stored: &Stored<O>, now: Time) -> Boot {
    let earlier = stored.boot.as_ref();
    let earlier_timing = earlier.map_or(&config.timing, |boot| &boot.timing);
    let grants_end = rules.forgotten_grants_end(now, earlier_timing);
    let wait_ends = rules.retuning_ends(grants_end, earlier_timing, &config.timing);
    let mut incarnation = rules.next_incarnation(earlier);
    if !stored.voter {
        incarnation = rules.blank_incarnation(incarnation, now);
    }
    Boot {
        incarnation,
        timing: config.timing,
        grants_from: rules.grants_resume_at(wait_ends, earlier),
    }
}
