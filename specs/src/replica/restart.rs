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
use crate::ids::BatchNumber;
use crate::object::Object;
use crate::rules::Rules;
use crate::step::{ClockVerdict, Effect};
use crate::storage::{Boot, Record, Stored};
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
        let boot = next_boot(&config, rules, &stored, now);
        let mut log = Log::after(stored.snapshot.applied, stored.snapshot.sessions);
        log.unapplied
            .extend(stored.batches.into_iter().map(|batch| {
                let footprint = footprint::<O>(&batch.requests);
                (batch, footprint)
            }));
        let accepted = stored.estimate.as_ref().map(|estimate| estimate.ballot);
        let replica = Self {
            config,
            rules,
            boot,
            durable: None,
            rejoin: (!stored.voter).then(|| Rejoin::new(config.peers())),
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
        };
        replica.write_vote(Record::Booted(boot), effects);
        replica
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
