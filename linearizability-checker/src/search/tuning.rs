//! A switch for each optimisation, so that tests can compare the search with and without it.

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// An operation that changes nothing is satisfied, without branching, as soon as it is possible.
    pub eager_reads: bool,
    /// An overwrite satisfies every other open overwrite, which can hide just before it.
    pub hidden_writes: bool,
    /// Of equal operations, only the one that returns first is tried.
    pub symmetry: bool,
    /// A configuration is dropped if another can do all that it can.
    pub dominance: bool,
    /// A move that nothing needed is not followed by an overwrite.
    pub only_when_needed: bool,
    /// Orders are sought among a few configurations before all of them.
    pub beam: bool,
    /// Refutations are sought among merged configurations before exact ones.
    pub merging: bool,
    /// The built-in models use what the whole history says about its values.
    pub hindsight: bool,
    /// Registers and counters are also searched by what their operations mean.
    pub scouting: bool,
    /// The fewest operations on a key for which plain backtracking is tried first.
    pub calm_from: usize,
    /// Configurations kept at first.
    pub width: usize,
    /// Returns between checkpoints.
    pub stride: usize,
    /// Steps per operation that each key gets before the other keys have had their turn.
    pub first_share: u64,
    /// Steps spent on one dead end before looking beyond it for a plainer violation.
    pub patience: u64,
    /// Steps in the first turn of the scout and of the general search.
    pub turn: u64,
    /// Turns that the general search sits out.
    pub head_start: u32,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            eager_reads: true,
            hidden_writes: true,
            symmetry: true,
            dominance: true,
            only_when_needed: true,
            beam: true,
            merging: true,
            hindsight: true,
            scouting: true,
            calm_from: 32,
            width: 4,
            stride: 16,
            first_share: 20_000,
            patience: 10_000_000,
            turn: 200_000,
            head_start: 0,
        }
    }
}
