//! Every test that safety depends on, on one page.
//!
//! The mechanisms decide *when* to ask these questions, and the election supplies the fact
//! `am_leader`; the answers are here. The server runs [`Standard`], which overrides nothing. The
//! model overrides one method at a time, to show that it notices when a rule is broken.
//!
//! The proof compiles this file too, over symbolic types of the same names, and takes its guards
//! from it. So a rule only compares and adds, and names its types through `super`.

use super::batch::Lease;
use super::config::Timing;
use super::ids::{Ballot, BatchNumber, Incarnation, NodeId, NodeSet, RequestId, Sequence, Term};
use super::replica::reads::Unapplied;
use super::storage::Boot;
use super::time::{Interval, Time};

/// The rules as shipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Standard;

impl Rules for Standard {}

/// The protocol's rules. Every method's default is the rule; an override is a deliberate fault.
pub trait Rules: Copy {
    // Votes.

    /// Any two quorums share a node (lines 37 and 61, counting the leader).
    fn is_quorum(&self, nodes: NodeSet, members: NodeSet) -> bool {
        nodes.len() > members.len() / 2
    }

    /// A node takes part in no term below the highest that it has seen (lines 58 and 94).
    fn accepts_term(&self, term: Term, highest_term_seen: Option<Term>) -> bool {
        Some(term) >= highest_term_seen
    }

    /// Nor does it go back to an earlier proposal (line 94).
    fn accepts_ballot(&self, ballot: Ballot, accepted: Option<Ballot>) -> bool {
        Some(ballot) >= accepted
    }

    /// It accepts or recommits a batch only when it holds all earlier ones (lines 41 and 93).
    fn holds_all_before(&self, batch: BatchNumber, committed: BatchNumber) -> bool {
        committed.next() >= batch
    }

    /// Leading and following share the estimate, so a later term ends a node's own (line 58).
    fn yields_to(&self, term: Term, own: Term) -> bool {
        own < term
    }

    /// A pledge is durable once storage has confirmed that very term.
    fn pledge_is_durable(&self, confirmed: Option<Term>, pledged: Option<Term>) -> bool {
        confirmed == pledged
    }

    /// So is an estimate, once storage has confirmed that very ballot.
    fn estimate_is_durable(&self, confirmed: Option<Ballot>, accepted: Option<Ballot>) -> bool {
        confirmed == accepted
    }

    /// A node answers an estimate request, or counts its own answer, once the term is durable.
    fn may_give_estimate(&self, term_is_durable: bool) -> bool {
        term_is_durable
    }

    /// A node acknowledges a proposal, or counts itself for its own, once it is durable.
    fn may_acknowledge(&self, estimate_is_durable: bool) -> bool {
        estimate_is_durable
    }

    /// A leader counts only acknowledgements of the very proposal that is open (line 114).
    fn acknowledgement_counts(&self, acknowledged: Ballot, open: Ballot) -> bool {
        acknowledged == open
    }

    // The log.

    /// A commit names its batch by ballot. Another term's proposal may have other contents.
    fn commit_names_estimate(&self, committed: Ballot, accepted: Ballot) -> bool {
        committed == accepted
    }

    /// The log has no holes.
    fn is_next_batch(&self, batch: BatchNumber, committed: BatchNumber) -> bool {
        batch == committed.next()
    }

    /// A snapshot replaces the log only if it holds all of it, and more.
    fn snapshot_is_ahead(&self, applied: BatchNumber, committed: BatchNumber) -> bool {
        applied > committed
    }

    // Requests.

    /// A request joins the log only straight after its predecessor, and so only once (line 53).
    fn is_next_request(&self, id: RequestId, latest: Option<RequestId>) -> bool {
        match latest {
            Some(latest) if id.incarnation == latest.incarnation => {
                id.sequence == latest.sequence.next()
            }
            Some(latest) if id.incarnation < latest.incarnation => false,
            _ => id.sequence == Sequence(0),
        }
    }

    /// A node answers only for the requests of its present run, since each run counts from zero.
    fn is_own_request(&self, id: RequestId, node: NodeId, incarnation: Incarnation) -> bool {
        id.origin == node && id.incarnation == incarnation
    }

    /// When a request is in the log, so are all that its run submitted before it.
    fn settles(&self, logged: Sequence, submitted: Sequence) -> bool {
        submitted <= logged
    }

    // Promises.

    /// A promise reaches α ahead (line 56; Algorithm 2, line 63).
    fn promise_at(&self, now: Time, timing: &Timing) -> Time {
        now + timing.alpha
    }

    /// A promise is made only by the leader of the moment (line 47).
    fn may_promise(&self, am_leader: bool) -> bool {
        am_leader
    }

    /// So is a status round, which extends one (Algorithm 2, line 62).
    fn may_extend_promise(&self, am_leader: bool) -> bool {
        self.may_promise(am_leader)
    }

    /// Status rounds go on until the commit. Algorithm 2 as printed stops them at a majority
    /// (its line 65), which is safe but misses its bound on reads.
    fn sends_status_rounds(&self, _has_quorum: bool) -> bool {
        true
    }

    /// A status round speaks only of its own proposal (Algorithm 2, line 115).
    fn status_names_estimate(&self, extended: Ballot, accepted: Ballot) -> bool {
        extended == accepted
    }

    /// Status rounds may arrive in any order, and the latest promise stands.
    fn extended_promise(&self, held: Time, heard: Time) -> Time {
        held.max(heard)
    }

    /// A batch commits with the last promise sent for it (Algorithm 2, line 70).
    fn committed_promise(&self, _first: Time, last: Time) -> Time {
        last
    }

    /// A batch takes effect at a node when its promise has passed on every clock (lines 7 and 25).
    fn takes_effect_at(&self, promise: Time, timing: &Timing) -> Time {
        promise + timing.epsilon
    }

    /// A node that doubts its own clock judges that by a time that a leader's clock has reached.
    fn clock_for_promises(&self, trusts_own: bool, own: Time, leaders: Time) -> Time {
        if trusts_own { own } else { leaders }
    }

    /// A lease starts at most α after it is issued, so it bears witness to its leader's clock.
    fn leader_clock_reached(&self, lease: Lease, timing: &Timing) -> Time {
        lease.start - timing.alpha
    }

    // Openings.

    /// A batch is stamped with its leader's clock, and not with its promise, which is yet to come.
    fn stamp_at(&self, now: Time, _timing: &Timing) -> Time {
        now
    }

    /// A deadline may come from another leader's clock, so it has passed only ε later.
    fn passed_everywhere(&self, now: Time, timing: &Timing) -> Time {
        now - timing.epsilon
    }

    /// A leader that doubts its clock gives no stamp, so no deadline is set and none passes.
    fn may_stamp(&self, trusts_clock: bool) -> bool {
        trusts_clock
    }

    /// An update is resolved against every batch before its own, applied or not.
    fn resolves_after_unapplied(&self) -> bool {
        true
    }

    /// And the result holds only for the very ballot that asked for it.
    fn resolution_counts(&self, resolved: Ballot, awaited: Ballot) -> bool {
        resolved == awaited
    }

    // Takeover.

    /// A node whose clock is known to be wrong dates no promise and no lease.
    fn may_lead(&self, clock_is_broken: bool) -> bool {
        !clock_is_broken
    }

    /// A term is never resumed, even after a restart (lines 30–31).
    fn is_new_term(&self, term: Term, highest_term_seen: Option<Term>) -> bool {
        Some(term) > highest_term_seen
    }

    /// A new leader waits until every earlier lease has expired on every clock (line 34). The last
    /// one may start α after its leader's interval ends.
    fn takeover_wait_ends(&self, term: Term, timing: &Timing) -> Time {
        term.0 + timing.alpha + timing.lease + timing.epsilon
    }

    /// An answer to an earlier term says nothing of the votes cast since (line 110).
    fn estimate_reply_counts(&self, answered: Term, gathering: Term) -> bool {
        answered == gathering
    }

    /// Of the estimates that peers send, the highest is kept (line 39).
    fn replaces_estimate(&self, heard: Option<Ballot>, kept: Option<Ballot>) -> bool {
        heard > kept
    }

    /// A new leader counts itself in its quorum, so its own estimate competes with those.
    fn prefers_own_estimate(&self, own: Option<Ballot>, gathered: Option<Ballot>) -> bool {
        own > gathered
    }

    /// It gives up if that estimate shows a term no earlier than its own (line 40).
    fn may_recommit(&self, highest: Option<Ballot>, term: Term) -> bool {
        highest.is_none_or(|ballot| ballot.term < term)
    }

    /// A recommitted batch may have taken effect already, so it gets no promise (line 42).
    fn recommit_promise(&self, _now: Time, _timing: &Timing) -> Time {
        Time::ZERO
    }

    /// A new leader follows the recommit with a batch of its own (the NoOp of line 44). It replaces
    /// any abandoned proposal, on which reads would otherwise wait for ever.
    fn follows_recommit_with_batch(&self) -> bool {
        true
    }

    // Leases.

    /// A lease is renewed only by the leader of the moment (line 47).
    fn may_renew(&self, am_leader: bool) -> bool {
        am_leader
    }

    /// And not before the last one starts (lines 51 and 70). A leader that gives up on a holder waits
    /// out only its latest lease, so that must be the one that ends last.
    fn renewal_is_due_at(&self, lease: Lease, timing: &Timing) -> Time {
        lease.start + timing.renewal
    }

    /// A commit needs no wait if every leaseholder knows of the batch (line 63).
    fn holders_are_aware(&self, holders: NodeSet, acknowledged: NodeSet) -> bool {
        holders.minus(acknowledged).is_empty()
    }

    /// Otherwise it waits until their lease has expired on every clock, unless the promise already
    /// outlasts that lease (lines 64–65).
    fn silent_holders_wait_ends(&self, lease: Lease, promise: Time, timing: &Timing) -> Time {
        let expiry = lease.start + timing.lease;
        if promise >= expiry {
            Time::ZERO
        } else {
            expiry + timing.epsilon
        }
    }

    /// Only a node that the leader will wait for takes a lease (line 103).
    fn is_holder(&self, node: NodeId, holders: NodeSet) -> bool {
        holders.contains(node)
    }

    /// It takes it only when it holds every batch up to the lease's (line 101).
    fn has_batches_for(&self, lease: Lease, committed: BatchNumber) -> bool {
        committed >= lease.batch
    }

    /// And only if it is later than the one it has (line 103).
    fn is_newer_lease(&self, lease: Lease, held: Option<Lease>) -> bool {
        Some(lease) > held
    }

    // Reads.

    /// Leases and promises mean nothing on a doubted clock, so there a read goes through the log.
    fn reads_locally(&self, trusts_clock: bool) -> bool {
        trusts_clock
    }

    /// A read starts under a valid lease (line 15).
    fn lease_is_valid(&self, lease: Lease, now: Time, timing: &Timing) -> bool {
        now < lease.start + timing.lease
    }

    /// It waits while a batch that may have taken effect elsewhere by then, and that could change
    /// its answer, is not yet applied here (lines 16–25).
    fn read_must_wait<'a>(
        &self,
        started: Time,
        mut known: impl Iterator<Item = Unapplied<'a>>,
    ) -> bool {
        known.any(|batch| batch.promise <= started && batch.conflicts())
    }

    /// Reads must know of an accepted proposal until its batch is in the log.
    fn is_pending(&self, batch: BatchNumber, committed: BatchNumber) -> bool {
        batch > committed
    }

    /// A leader's reads pass its own proposal, which only it can commit under its lease. But a batch
    /// that it recommits may be in effect already, and a read from before its takeover may be
    /// waiting for that batch.
    fn own_proposal_is_pending(&self, is_recommit: bool) -> bool {
        is_recommit
    }

    // Election.

    /// A node's grants to different nodes never overlap.
    fn may_start_grant(&self, now: Time, earlier_grants_end: Time) -> bool {
        now >= earlier_grants_end
    }

    /// A grant ends a fixed period after the last word from the node that it goes to.
    fn grant_ends(&self, heard: Time, timing: &Timing) -> Time {
        heard + timing.grant
    }

    /// No sound clock grants further ahead, and a restart waits out no more. A grant from the future
    /// would also shadow every later one from its node.
    fn grant_is_plausible(&self, grant: Interval, now: Time, timing: &Timing) -> bool {
        grant.until <= now + timing.grant + timing.epsilon
    }

    /// A grant counts towards a reign only if it covers all of it.
    fn grant_covers(&self, grant: Interval, reign: Interval) -> bool {
        grant.from <= reign.from && reign.until <= grant.until
    }

    // Restart.

    /// A node does nothing until its start is durable, or a second crash would reuse its incarnation.
    fn may_act(&self, start_is_durable: bool) -> bool {
        start_is_durable
    }

    /// Grants are not stored, so a starting node waits out any that it may have made.
    fn forgotten_grants_end(&self, now: Time, earlier: &Timing) -> Time {
        now + earlier.grant
    }

    /// If the timing has changed, it also waits out the leases of any leader that those grants
    /// backed, since the next leader's own wait may be shorter. Every later majority includes a node
    /// that has waited so.
    fn retuning_ends(&self, grants_end: Time, earlier: &Timing, timing: &Timing) -> Time {
        if earlier == timing {
            grants_end
        } else {
            self.takeover_wait_ends(Term(grants_end), earlier)
        }
    }

    /// A second restart does not cut short the wait after the first.
    fn grants_resume_at(&self, wait_ends: Time, earlier: Option<&Boot>) -> Time {
        earlier.map_or(wait_ends, |boot| wait_ends.max(boot.grants_from))
    }

    /// A restarted node has forgotten which batch it acknowledged as pending, so it takes no lease
    /// for a batch below its estimate's.
    fn clears_restart_fence(&self, lease: Lease, fence: BatchNumber) -> bool {
        lease.batch >= fence
    }

    /// Each start has a new incarnation, so that no request id is used twice.
    fn next_incarnation(&self, earlier: Option<&Boot>) -> Incarnation {
        earlier.map_or(Incarnation(0), |boot| boot.incarnation.next())
    }

    // Blank storage.

    /// The count of starts may have been wiped, but the clock has ticked at least once for each.
    fn blank_incarnation(&self, counted: Incarnation, now: Time) -> Incarnation {
        counted.max(Incarnation::at(now))
    }

    /// A node votes, grants, submits and takes leases only if its storage holds all its votes.
    fn may_vote(&self, remembers_votes: bool) -> bool {
        remembers_votes
    }

    /// A report for an earlier incarnation may predate votes that were then forgotten.
    fn report_is_fresh(&self, answered: Incarnation, own: Incarnation) -> bool {
        answered == own
    }

    /// It fetches the longest log that any peer reports, which it may once have held.
    fn has_caught_up(&self, committed: BatchNumber, reported: BatchNumber) -> bool {
        committed >= reported
    }

    /// It adopts the highest term that any peer reports.
    fn adopted_term(&self, kept: Option<Term>, reported: Option<Term>) -> Option<Term> {
        kept.max(reported)
    }

    /// A node with blank storage votes only after every peer has reported. Then either no term was
    /// ever begun, or the peers that remember their votes must meet every quorum.
    fn may_join(
        &self,
        unheard: NodeSet,
        voters: NodeSet,
        any_term_seen: bool,
        members: NodeSet,
    ) -> bool {
        unheard.is_empty() && !(any_term_seen && self.is_quorum(members.minus(voters), members))
    }

    /// A node whose log is only torn counts among those peers, since most tears lose no vote.
    fn vouches_for_votes(&self, is_only_torn: bool) -> bool {
        is_only_torn
    }

    // The gate: identity.

    /// Two ids must be equal. A node that has none yet may join only a cluster that has its data.
    fn shares_identity(&self, has_same_id: Option<bool>, may_share_data: bool) -> bool {
        has_same_id.unwrap_or(may_share_data)
    }

    /// A directory of version 1 cannot be that of a node that has stored an id since.
    fn shuts_out_legacy(&self, has_lost_id: bool) -> bool {
        has_lost_id
    }

    /// An id is taken or drawn only once every peer has said which it has.
    fn may_settle_identity(&self, unheard: NodeSet) -> bool {
        unheard.is_empty()
    }

    /// One node draws it.
    fn draws_identity(&self, is_lowest: bool) -> bool {
        is_lowest
    }

    /// The others copy it from that node alone. A third's word may date from before both restarted,
    /// and the lowest drew again.
    fn copies_identity(&self, is_lowest: bool, lowest_has_it: bool) -> bool {
        is_lowest || lowest_has_it
    }

    /// It owes nothing to the cluster's name or data, which another cluster may share.
    fn drawn_identity(&self, random: u64) -> u64 {
        random
    }

    // The gate: runs.

    /// A greeting answers a node only if it names this very start.
    fn answer_is_fresh(&self, names_this_start: bool) -> bool {
        names_this_start
    }

    /// A node starts once a quorum has answered. It could do nothing with fewer, and may not wait for
    /// more, although the only witness of a vote may be among the rest.
    fn has_checked_in(&self, answered: NodeSet, members: NodeSet) -> bool {
        self.is_quorum(answered, members)
    }

    /// A mark tells only of durable votes, so a torn write is never behind one.
    fn votes_to_tell<Votes>(&self, durable: Votes, _cast: Votes) -> Votes {
        durable
    }

    /// A run must have ended with at least the votes that a peer saw.
    fn holds_votes<Votes: Ord>(&self, stored: Votes, witnessed: Votes) -> bool {
        stored >= witnessed
    }

    /// A node need not answer for its runs before it last rejoined.
    fn forgives_run(&self, run: Incarnation, floor: Incarnation) -> bool {
        run < floor
    }

    /// A run is above the clock, so an old copy of a directory repeats none.
    fn next_run(&self, counted: Incarnation, now: Time) -> Incarnation {
        counted.max(Incarnation::at(now))
    }

    /// A bad last frame may have held a vote that only its leader knows of, so the node rejoins.
    fn doubts_log(&self, has_bad_frame: bool) -> bool {
        has_bad_frame
    }

    /// The doubt outlasts any crash until the node has stored its right to vote again.
    fn doubt_is_settled(&self, is_voter: bool) -> bool {
        is_voter
    }

    /// A process is taken for gone, and another with its id let in, after missing two greetings.
    fn silence_ends(&self, heard: Time, timing: &Timing) -> Time {
        heard + timing.heartbeat + timing.heartbeat + timing.delta
    }

    /// But one that was heard beside its twin may only be cut off. It is sent nothing more, and its
    /// lease must run out before the twin acknowledges anything in its name.
    fn twin_wait_ends(&self, silence_ends: Time, timing: &Timing) -> Time {
        self.takeover_wait_ends(Term(silence_ends), timing)
    }

    /// A message counts only between the two processes that have checked each other.
    fn is_addressed(&self, is_from_served: bool, is_to_this_start: bool) -> bool {
        is_from_served && is_to_this_start
    }

    // The gate: clocks.

    /// No skew or delay explains a lead of more than a grant.
    fn is_far_ahead(&self, ahead: Time, behind: Time, timing: &Timing) -> bool {
        ahead > behind + timing.grant
    }

    /// A step that far is followed only with a quorum, and never on a node's own first sight.
    fn may_follow_step(&self, there: NodeSet, members: NodeSet, is_borne_out: bool) -> bool {
        is_borne_out && self.is_quorum(there, members)
    }

    /// Until then either clock may be the wrong one.
    fn breaks_clock(&self, is_holding: bool) -> bool {
        is_holding
    }

    /// A step ends the node's grants and promises early, though not for a leader that has not taken
    /// it. So the node keeps out of everything until they would have ended.
    fn stepping_ends(&self, stepped: Time, timing: &Timing) -> Time {
        stepped + timing.grant + timing.alpha + timing.epsilon
    }

    /// Times under different offsets cannot be compared.
    fn shares_offset(&self, has_same_offset: bool) -> bool {
        has_same_offset
    }

    /// Under a new offset a node waits out the old grants and their leaders' leases twice, since the
    /// old clocks may run at half speed.
    fn rebasing_ends(&self, now: Time, timing: &Timing) -> Time {
        let wait =
            |from| self.takeover_wait_ends(Term(self.forgotten_grants_end(from, timing)), timing);
        wait(wait(now))
    }

    // Between steps.

    /// A replica whose contents differ from a quorum's stops serving.
    fn has_diverged(&self, differing: NodeSet, members: NodeSet) -> bool {
        self.is_quorum(differing, members)
    }

    /// A node is stepped at no time above the ceiling that it has made durable.
    fn may_use_time(&self, now: Time, ceiling: Time) -> bool {
        now <= ceiling
    }

    /// Its next run starts no earlier than that ceiling, so its time never goes back.
    fn earliest_start(&self, ceiling: Time) -> Time {
        ceiling
    }

    /// A node talks only within its own cluster.
    fn shares_cluster(&self, has_same_name: bool) -> bool {
        has_same_name
    }

    /// Only with nodes that count quorums among the same members.
    fn shares_members(&self, theirs: NodeSet, own: NodeSet) -> bool {
        theirs.minus(own).is_empty() && own.minus(theirs).is_empty()
    }

    /// And that measure leases, promises and grants by the same periods.
    fn shares_timing(&self, theirs: &Timing, own: &Timing) -> bool {
        theirs == own
    }

    /// It takes no call that is meant for another node, whose grants it would count as its own.
    fn is_callee(&self, callee: NodeId, own: NodeId) -> bool {
        callee == own
    }

    /// Nor one from outside the members, or from a second node with its own id.
    fn is_peer(&self, caller: NodeId, own: NodeId, members: NodeSet) -> bool {
        members.without(own).contains(caller)
    }

    /// A read through the log sees the object only once its barrier has taken effect here.
    fn may_read_after(&self, barrier_is_answered: bool) -> bool {
        barrier_is_answered
    }

    /// Blank storage says nothing of the cluster's data, so it makes no backup.
    fn may_back_up(&self, is_voter: bool, holds_batches: bool) -> bool {
        is_voter || holds_batches
    }

    /// A node that could answer a read by itself knows of every batch that has taken effect.
    fn vouches_for_backup(&self, holds_valid_lease: bool, trusts_clock: bool) -> bool {
        holds_valid_lease && trusts_clock
    }

    /// The first note to appear may have been on its way to the disk when the backup began. The next
    /// is made only once that one is durable.
    fn note_follows_backup(&self, notes_added: u64) -> bool {
        notes_added >= 2
    }

    /// A backup includes a proposal for the next batch, whose writes may have been acknowledged.
    fn backs_up_estimate(&self, accepted: BatchNumber, committed: BatchNumber) -> bool {
        accepted == committed.next()
    }
}
