//! Which process, if any, a node takes for each peer.
//!
//! It serves one call sign for each id: one of its own cluster, whose lineage covers all that is known
//! of that id. A newcomer waits until the one before it has fallen silent, and if both were heard
//! at once, until its lease has run out too. Once a newcomer's mark is seen,
//! the older process cannot cover it, and so is refused until it has rejoined.

use super::greeting::{Address, CallSign, Greeting, Refusal};
use super::identity::Allegiance;
use super::marks::Mark;
use super::{Gate, Moment, Phase, Urgency};
use crate::ids::{NodeId, NodeSet};
use crate::rules::Rules;
use crate::storage::Doubt;
use crate::time::{Span, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Peer {
    pub(super) served: Option<Served>,
    refused: Option<(CallSign, Refusal)>,
    /// Why it last turned this node away.
    complaint: Option<Refusal>,
    /// When a twin was last turned away, on the steady clock.
    twin_heard_at: Option<Time>,
}

/// From the latest greeting of the process that is taken for a peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Served {
    id: NodeId,
    sign: CallSign,
    pub(super) allegiance: Allegiance,
    pub(super) identified: NodeSet,
    /// Whether it spoke while a twin did, and whether it has since fallen silent.
    has_twin: bool,
    is_given_up: bool,
    /// Whether it has answered this start of this node.
    pub(super) has_answered: bool,
    pub(super) is_running: bool,
    pub(super) offset: Span,
    pub(super) clock: Time,
    pub(super) source: Time,
    /// On the steady clock, as is the next.
    pub(super) heard_at: Time,
    /// Since when its time of day has agreed with this node's, during a hold.
    pub(super) agrees_since: Option<Time>,
    /// Since when its clock has been far ahead of this running node's.
    pub(super) ahead_since: Option<Time>,
}

impl<R: Rules> Gate<R> {
    /// The greeting to send `peer` now.
    pub fn greeting(&self, moment: Moment, peer: NodeId) -> Greeting {
        let peer = self.peers.get(&peer);
        let mut identified = self.papers.identified;
        if self.papers.allegiance.cluster.is_some() && self.durable >= self.identified_at {
            identified = identified.with(self.config.id);
        }
        Greeting {
            sign: self.sign,
            allegiance: self.papers.allegiance,
            identified,
            lineage: self.lineage(),
            run: self.papers.run.filter(|_| self.phase == Phase::Running),
            serves: peer.and_then(|peer| Some(peer.served?.sign)),
            refuses: peer.and_then(|peer| peer.refused),
            witnessed: self.papers.witnessed.clone(),
            offset: self.papers.offset,
            clock: moment.now,
            source: self.source(moment),
        }
    }

    /// Takes in a greeting. [`advance`](Self::advance) acts on it.
    pub fn receive(&mut self, moment: Moment, from: NodeId, greeting: &Greeting) {
        if !(self.rules).is_peer(from, self.config.id, self.config.members) {
            return;
        }
        let refusal = self.judge(moment, from, greeting);
        let is_served = (self.rules).answer_is_fresh(greeting.serves == Some(self.sign));
        let complaint = greeting.refuses.filter(|&(sign, _)| sign == self.sign);
        let complaint = complaint.map(|(_, why)| why).filter(|_| !is_served);
        let peer = self.peers.entry(from).or_default();
        let earlier = peer.served.take_if(|served| served.sign == greeting.sign);
        peer.complaint = complaint;
        if refusal == Some(Refusal::Twin) {
            peer.twin_heard_at = Some(moment.steady);
        }
        let is_recent = |at| moment.steady < self.rules.silence_ends(at, &self.config.timing);
        if let Some(refusal) = refusal {
            let refused = Some((greeting.sign, refusal));
            self.has_news |= std::mem::replace(&mut peer.refused, refused) != refused;
        } else {
            self.has_news |= earlier.is_none();
            let own_refusal = peer.refused.take_if(|(sign, _)| *sign == greeting.sign);
            peer.twin_heard_at.take_if(|_| own_refusal.is_some());
            peer.refused.take_if(|_| earlier.is_none());
            peer.served = Some(Served {
                id: from,
                sign: greeting.sign,
                allegiance: greeting.allegiance,
                identified: greeting.identified,
                has_twin: earlier.is_some() && peer.twin_heard_at.is_some_and(is_recent),
                is_given_up: false,
                has_answered: is_served,
                is_running: greeting.run.is_some(),
                offset: greeting.offset,
                clock: greeting.clock,
                source: greeting.source,
                heard_at: moment.steady,
                agrees_since: earlier.and_then(|earlier| earlier.agrees_since),
                ahead_since: earlier.and_then(|earlier| earlier.ahead_since),
            });
        }
        // Two nodes that are both behind must still be able to tell each other so.
        let is_kin = matches!(refusal, None | Some(Refusal::Behind));
        if is_kin && (is_served || complaint == Some(Refusal::Behind)) {
            self.face_marks(greeting);
        }
        if refusal.is_none() && is_served && self.is_fellow(greeting.allegiance) {
            self.learn(from, greeting);
        }
    }

    fn judge(&self, moment: Moment, from: NodeId, greeting: &Greeting) -> Option<Refusal> {
        let (rules, theirs) = (self.rules, greeting.allegiance);
        let rival = (self.served(from)).filter(|served| served.sign != greeting.sign);
        let gone_from = |rival: &Served| {
            let silent_from = rules.silence_ends(rival.heard_at, &self.config.timing);
            if rival.has_twin {
                rules.twin_wait_ends(silent_from, &self.config.timing)
            } else {
                silent_from
            }
        };
        let mut marks = (self.papers.witnessed.get(&from).into_iter()).flat_map(|m| m.marks());
        if !self.papers.allegiance.fits(rules, theirs) || self.is_shut_out(from, theirs) {
            Some(Refusal::Stranger(theirs))
        } else if rival.is_some_and(|rival| moment.steady < gone_from(rival)) {
            Some(Refusal::Twin)
        } else if !marks.all(|mark| greeting.lineage.covers(rules, greeting.run, mark)) {
            Some(Refusal::Behind)
        } else {
            None
        }
    }

    fn is_shut_out(&self, peer: NodeId, theirs: Allegiance) -> bool {
        let has_lost_id = theirs.is_bare_legacy() && self.papers.identified.contains(peer);
        self.rules.shuts_out_legacy(has_lost_id)
    }

    /// Stops talking to any process that has a twin and has fallen silent, so that its lease ends.
    pub(super) fn give_up_on_twins(&mut self, moment: Moment) {
        for served in self.peers.values_mut().filter_map(|p| p.served.as_mut()) {
            let silent_from = (self.rules).silence_ends(served.heard_at, &self.config.timing);
            served.is_given_up = served.has_twin && moment.steady >= silent_from;
        }
    }

    /// Compares what a peer remembers of this node with what this node does.
    fn face_marks(&mut self, greeting: &Greeting) {
        let memory = greeting.witnessed.get(&self.config.id);
        let current = self.papers.run.filter(|_| !self.is_checking());
        for mark in memory.into_iter().flat_map(|memory| memory.marks()) {
            if !self.lineage().covers(self.rules, current, mark) {
                self.papers.doubt = Some(Doubt::Behind);
                self.store(Urgency::Now);
                self.must_halt = !self.is_checking();
                self.has_news = true;
            }
            self.least_run = self.least_run.max(mark.run.next());
        }
    }

    /// Takes in what a node of the same cluster knows.
    fn learn(&mut self, from: NodeId, greeting: &Greeting) {
        if greeting.offset > self.papers.offset {
            self.papers.offset = greeting.offset;
            self.must_halt = !self.is_checking();
            self.has_news = true;
        }
        let identified = self.papers.identified.union(greeting.identified);
        if self.papers.allegiance.cluster.is_some() && identified != self.papers.identified {
            self.papers.identified = identified;
            self.store(Urgency::Now);
        }
        for third in self.config.peers().without(from).iter() {
            let heard = greeting.witnessed.get(&third).and_then(|m| m.marks().max());
            let memory = self.papers.witnessed.entry(third).or_default();
            if heard > memory.marks().max() {
                memory.hearsay = heard;
                self.store(Urgency::WithNextSync);
            }
        }
    }

    /// The address for anything else that goes to `peer`, if anything may.
    pub fn address(&self, peer: NodeId) -> Option<Address> {
        Some(Address {
            from: self.sign,
            to: self.correspondent(peer)?.sign,
            mark: Mark {
                run: self.papers.run?,
                votes: self.votes,
            },
        })
    }

    /// Whether what came from `peer` under this address may be handled.
    pub fn admit(&mut self, peer: NodeId, address: Address) -> bool {
        let Some(served) = self.correspondent(peer) else {
            return false;
        };
        if !(self.rules).is_addressed(address.from == served.sign, address.to == self.sign) {
            return false;
        }
        let memory = self.papers.witnessed.entry(peer).or_default();
        if Some(address.mark) > memory.seen {
            let earlier = memory.seen.replace(address.mark);
            let is_same_run = earlier.is_some_and(|mark| mark.run == address.mark.run);
            self.store(if is_same_run {
                Urgency::WithNextSync
            } else {
                Urgency::Now
            });
        }
        true
    }

    /// Why this node last turned away a process with `peer`'s id, unless it still hears one that it serves.
    pub fn refusal_of(&self, moment: Moment, peer: NodeId) -> Option<Refusal> {
        let peer = self.peers.get(&peer)?;
        let silent_from =
            |served: Served| (self.rules).silence_ends(served.heard_at, &self.config.timing);
        let is_silent = (peer.served).is_none_or(|served| moment.steady >= silent_from(served));
        peer.refused.map(|(_, why)| why).filter(|_| is_silent)
    }

    /// Why `peer` turns this node away.
    pub fn refusal_by(&self, peer: NodeId) -> Option<Refusal> {
        self.peers.get(&peer)?.complaint
    }

    fn served(&self, peer: NodeId) -> Option<&Served> {
        self.peers.get(&peer)?.served.as_ref()
    }

    fn correspondent(&self, peer: NodeId) -> Option<&Served> {
        let takes_part = self.is_open() && self.stepping_until.is_none();
        (self.served(peer))
            .filter(|served| takes_part && !served.is_given_up && self.is_colleague(served))
    }

    fn is_fellow(&self, theirs: Allegiance) -> bool {
        let own = self.papers.allegiance;
        own.is_settled() && theirs.is_settled() && own.fits(self.rules, theirs)
    }

    /// Of the same cluster, and with times that mean the same.
    pub(super) fn is_colleague(&self, served: &Served) -> bool {
        self.is_fellow(served.allegiance)
            && !self.is_shut_out(served.id, served.allegiance)
            && (self.rules).shares_offset(served.offset == self.papers.offset)
    }

    /// The peers whose process is served and passes `test`.
    pub(super) fn peers_where(&self, test: impl Fn(&Served) -> bool) -> NodeSet {
        let passes = |&peer: &NodeId| self.served(peer).is_some_and(&test);
        self.config.peers().iter().filter(passes).collect()
    }
}
