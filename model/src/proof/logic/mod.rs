//! The notation of the proof, and its two interpreters.
//!
//! Formulas are written much as Rust expressions, with `=>` for implication and chains such as
//! `0 <= a < b`. A name of one letter, and perhaps a digit, has the [`Sort`] of that letter. In
//! upper case it is a variable, and the formula holds for all its values; in lower case it is a
//! parameter. Longer parameters are integers, or booleans if they begin with `is_`. A node, term,
//! instant or batch stands for its number wherever it is ordered or added.
//!
//! [`text`] is what the protocol is written in, [`syntax`] reads one formula, and [`theory`] checks
//! the types. The result goes to a solver through [`smt`] and is run by [`eval`], so what is proved
//! and what is run are one text.

pub(super) mod eval;
pub(super) mod smt;
pub(super) mod sorts;
pub(super) mod syntax;
pub(super) mod terms;
pub(super) mod text;
pub(super) mod theory;
pub(super) mod valuation;
