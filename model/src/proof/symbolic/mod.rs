//! The shipped rules, as formulas.
//!
//! `rules.rs` here is a link to the one in `leasehold-specs`. It is compiled against the [`twins`] of
//! its types, whose numbers are formulas and whose comparisons ask [`paths`] which way to go.
//! [`table`] runs each rule once along every path, and the results make up its definition. So an
//! edit of a rule is an edit of the proof's obligations.

mod paths;
// It is formatted, documented and mostly used where it lives.
#[rustfmt::skip]
#[allow(dead_code, unreachable_pub, rustdoc::all)]
mod rules;
mod table;
#[allow(dead_code, reason = "an edited rule may use any of the types' methods")]
mod twins;

pub(super) use table::definitions;

// The modules of `leasehold-specs`, as far as `rules.rs` imports from them.
use twins as batch;
use twins as config;
use twins as ids;
use twins as storage;
use twins as time;
mod replica {
    pub(super) use super::twins as reads;
}
