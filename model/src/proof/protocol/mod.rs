//! The protocol as a transition system, with an inductive invariant and the theorems that follow.
//!
//! Each chapter has the state, the actions and the part of the invariant of one mechanism. A call
//! of a rule, such as `accepts_term(..)`, is the shipped method of `Rules` (see
//! [`symbolic`](super::symbolic)). Timers, δ and β are left out, which only adds behaviours.
//!
//! The network is the set of all messages ever sent. Any may be received at any time, any number
//! of times, or never. A *ghost* is a variable that no node keeps, and that exists for the proof.

mod ballots;
mod clocks;
mod commit;
mod election;
mod leases;
mod log;
mod openings;
mod reads;
mod rejoin;
mod requests;
mod storage;
mod takeover;
mod theorems;

use super::logic::text::Chapter;
use super::logic::theory::Theory;

const CHAPTERS: &[Chapter] = &[
    clocks::CHAPTER,
    election::GRANTS,
    election::REIGNS,
    takeover::TERMS,
    takeover::GATHERING,
    commit::VOTES,
    commit::TENURE,
    ballots::CHAPTER,
    log::LOG,
    log::PROMISES,
    leases::CHAPTER,
    reads::CHAPTER,
    requests::CHAPTER,
    storage::CHAPTER,
    rejoin::CHAPTER,
    openings::RESOLUTIONS,
    openings::STAMPS,
];

/// All that is taken for granted of the sorts and the constants.
const AXIOMS: &[&str] = &[
    "N >= 1 && B >= 0 && T >= -1 && R.sequence >= 0",
    "NO_TERM == -1 && NO_BALLOT.term == NO_TERM && NO_BALLOT.batch == 0",
    "NO_REQUEST.origin == 0 && !holds(EMPTY, R) && !EMPTY.is_stamped",
    "K.alpha >= 0 && K.lease >= 0 && K.renewal >= 0 && K.grant >= 0",
    // Whatever ε a node is given is true of the clocks.
    "0 <= skew <= K.epsilon",
];

/// The protocol under these definitions of the rules.
pub(super) fn theory(rules: &[String]) -> Theory {
    Theory::new(CHAPTERS, rules, AXIOMS, theorems::ALL)
}
