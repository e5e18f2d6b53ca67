//! What can happen to a host.

use super::Comeback;
use crate::history::Call;
use leasehold_specs::step::ClockVerdict;

/// Something that happens at one host. `M` names a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input<M> {
    Deliver(M),
    Tick,
    /// A step that brings no news and fires no timer, as when a useless message arrives.
    Poke,
    /// The oldest write that asked for a sync gets it.
    Sync,
    Invoke(Call),
    AttemptRead,
    Clock(ClockVerdict),
    /// A crash that keeps so many unsynced writes, and a restart.
    Restart {
        kept: u8,
        retuned: bool,
    },
    Wipe,
    ComeBack(Comeback),
}

impl<M> Input<M> {
    pub(crate) fn map<N>(self, name: impl FnOnce(M) -> N) -> Input<N> {
        match self {
            Self::Deliver(message) => Input::Deliver(name(message)),
            Self::Tick => Input::Tick,
            Self::Poke => Input::Poke,
            Self::Sync => Input::Sync,
            Self::Invoke(call) => Input::Invoke(call),
            Self::AttemptRead => Input::AttemptRead,
            Self::Clock(verdict) => Input::Clock(verdict),
            Self::Restart { kept, retuned } => Input::Restart { kept, retuned },
            Self::Wipe => Input::Wipe,
            Self::ComeBack(comeback) => Input::ComeBack(comeback),
        }
    }
}
