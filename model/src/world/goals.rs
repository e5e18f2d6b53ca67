//! Whether a state meets a goal.

use super::{State, World};
use crate::goal::Goal;
use crate::object::{Key, Lists};
use leasehold_specs::replica::Role;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Message, NodeId};

impl Goal {
    pub(crate) fn is_met(self, world: &World, state: &State) -> bool {
        let scenario = world.scenario();
        let mut nodes = scenario.ids();
        let queued = state.queue.iter().map(|(envelope, _)| envelope);
        let mut network = state
            .loose
            .iter()
            .chain(queued)
            .map(|&e| &world.tables.envelopes[e]);
        let mut carries = |test: fn(&Message<Lists>) -> bool| network.any(|e| test(&e.message));
        match self {
            Self::AllAnswered => state.answered.count_ones() as usize == scenario.operations.len(),
            Self::ClocksApart => {
                let ahead = world.slowest_clock(state) + scenario.timing.epsilon;
                nodes.any(|node| state.clock(node) == ahead)
            }
            Self::PromiseExtended => carries(|message| matches!(message, Message::Status(..))),
            Self::LeaseRequested => carries(|message| matches!(message, Message::LeaseRequest(_))),
            Self::BatchesFetched => carries(|message| matches!(message, Message::Batches(..))),
            Self::Recommit => carries(
                |message| matches!(message, Message::Prepare(p) if p.previous_promise.is_none() && !p.requests.is_empty()),
            ),
            Self::Fenced => network.any(|envelope| {
                let receiver = world.host(state, envelope.to).replica();
                let (Message::Commit(commit), Some(replica)) = (&envelope.message, receiver) else {
                    return false;
                };
                let accepted = replica.accepted_ballot().map(|ballot| ballot.batch);
                replica.last_known_batch() == commit.lease.batch
                    && accepted > Some(commit.lease.batch)
            }),
            Self::RivalLeaders => {
                let replicas = nodes.filter_map(|node| world.host(state, node).replica());
                replicas
                    .filter(|r| matches!(r.role(), Role::Leading(_)))
                    .count()
                    > 1
            }
            Self::LeadershipMoves => nodes
                .skip(1)
                .any(|node| world.host(state, node).reign().is_some()),
            Self::StartsAtCeiling => nodes.any(|node| {
                let ceiling = world.host(state, node).ceiling;
                ceiling.is_some_and(|ceiling| ceiling.started > world.slowest_clock(state))
            }),
            Self::PausedAtCeiling => {
                nodes.any(|node| world.host(state, node).is_paused(state.clock(node)))
            }
            Self::AllInDoubt => {
                nodes.all(|node| world.host(state, node).misgivings.doubt.is_some())
            }
            Self::PeerRefused => network.any(|e| e.retuned != world.host(state, e.to).retuned),
            Self::Horizon => world.slowest_clock(state) == world.stage.time(scenario.horizon),
            _ => nodes.any(|node| self.is_met_at(world, state, node)),
        }
    }

    fn is_met_at(self, world: &World, state: &State, node: NodeId) -> bool {
        let (host, now) = (world.host(state, node), state.clock(node));
        let Some(replica) = host.replica() else {
            return false;
        };
        let read = |key| replica.read(now, &key, &mut ReadProgress::default());
        let serves = |key| matches!(read(key), ReadOutcome::Ready(_));
        let waits = |key| replica.holds_valid_lease(now) && read(key) == ReadOutcome::Wait;
        let proposed = replica
            .estimate()
            .map_or(&[][..], |estimate| &estimate.requests);
        let term = match replica.role() {
            Role::Leading(term) => Some(term),
            _ => None,
        };
        let is_last_leader =
            term.is_some_and(|term| world.stage.reigns.last() == Some(&(term.0, node)));
        match self {
            Self::ReadWaitsForBatch => Key::ALL.into_iter().any(waits),
            Self::ReadPassesBatch => {
                let mut updates = proposed.iter().flat_map(|request| request.updates.iter());
                replica.pending_promise().is_some() && updates.any(|append| serves(append.key))
            }
            Self::OtherKeyIsFree => {
                Key::ALL.into_iter().any(waits) && Key::ALL.into_iter().any(serves)
            }
            Self::SlowReadWaits => host
                .read
                .is_some_and(|read| read.progress.started().is_some()),
            Self::SharedBatch => proposed.len() > 1,
            Self::HolderGivenUp => {
                let is_done = !proposed.is_empty() && replica.proposal().is_none();
                term.is_some() && is_done && replica.leaseholders() != replica.config().peers()
            }
            Self::NewLeaderServes => {
                term.is_some_and(|term| term.0 >= world.stage.origin) && serves(Key::X)
            }
            Self::VoteUnsynced => state.budget > 0 && host.awaits_sync(),
            Self::ServesAfterRestart => replica.incarnation().0 > 0 && serves(Key::X),
            Self::SnapshotInstalled => {
                let checkpoint = |(record, _): &_| matches!(record, Record::Checkpoint(_));
                host.disk.snapshot.applied > BatchNumber(0) || host.unsynced.iter().any(checkpoint)
            }
            Self::ThroughLog => proposed.iter().any(|request| request.updates.is_empty()),
            Self::RetunedServes => host.retuned && term.is_some() && serves(Key::X),
            Self::CommitUnsynced => {
                serves(Key::X) && host.disk.committed() < replica.applied() && !proposed.is_empty()
            }
            Self::RequestLeftQueued => {
                replica.proposal().is_some() && !replica.interior().queue.is_empty()
            }
            Self::LastLeaderServes => is_last_leader && serves(Key::X),
            Self::RecommitsUpdate => {
                let is_first = replica
                    .lease()
                    .is_none_or(|lease| Some(lease.start) < term.map(|t| t.0));
                is_last_leader && is_first && replica.proposal().is_some() && !proposed.is_empty()
            }
            // A wipe sets the incarnation to the clock, and only a restart takes it further.
            Self::RestartAmidJoin => {
                replica.role() == Role::Joining && replica.incarnation().0 > now.0
            }
            Self::RestartAmidWait => {
                replica.incarnation().0 > 1
                    && replica.grants_from() > now + replica.config().timing().grant
            }
            Self::RejoinsInDoubt => replica.role() == Role::Joining && replica.estimate().is_some(),
            Self::Rejoined => replica.is_voter() && replica.incarnation().0 >= world.stage.origin.0,
            _ => self.awaits(world, state, node),
        }
    }
}
