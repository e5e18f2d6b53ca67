//! The kinds of thing that formulas speak of.
//!
//! To a solver each sort is uninterpreted, with a function for each field, so nothing bounds how
//! many nodes, terms, batches or messages there are. Quantifiers range only over sorts, and never
//! over the integers.

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Int,
    Bool,
    Of(Sort),
}

use Type::{Bool, Int, Of};

macro_rules! sorts {
    ($($(#[doc = $doc:literal])* $sort:ident $letters:literal { $($field:ident: $type:expr),* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Sort {
            $($(#[doc = $doc])* $sort,)*
        }

        impl Sort {
            pub(crate) const ALL: &[Self] = &[$(Self::$sort),*];

            /// The first letters of the names that have this sort.
            fn letters(self) -> &'static str {
                match self {
                    $(Self::$sort => $letters,)*
                }
            }

            pub(crate) fn fields(self) -> &'static [(&'static str, Type)] {
                use Sort::*;
                match self {
                    $($sort => &[$((stringify!($field), $type)),*],)*
                }
            }
        }
    };
}

sorts! {
    Node "nm" { id: Int }
    /// A set of nodes, with the relation `member(node, set)`.
    Set "q" { size: Int }
    /// A reading of a clock.
    Instant "i" { time: Int }
    Term "t" { time: Int }
    /// A place in the log.
    Batch "b" { number: Int }
    Ballot "xy" { term: Of(Term), batch: Of(Batch) }
    /// One choice of the timing parameters.
    Tuning "k" { delta: Int, epsilon: Int, alpha: Int, lease: Int, renewal: Int, heartbeat: Int, grant: Int }
    Request "r" { origin: Int, run: Int, sequence: Int }
    /// The contents of a batch: a list of distinct requests, with the relation `holds(value, request)`,
    /// and what its opening says.
    Value "v" { is_stamped: Bool, stamp: Int, passed: Int, is_resolved: Bool }
    /// Each node's latest request, with the function `latest(sessions, node)`.
    Sessions "s" {}
    /// What a read asks, with the relation `conflicts(query, value)`.
    Query "c" {}
    /// A `Prepare` or a `Status`.
    Promise "p" { ballot: Of(Ballot), time: Int }
    /// A `Commit`, which offers a lease.
    Offer "o" { issuer: Int, ballot: Of(Ballot), promise: Int, start: Int, holders: Of(Set) }
    /// An `EstimateReply`.
    Answer "a" { from: Of(Node), term: Of(Term), ballot: Of(Ballot) }
    /// The grant in a `Heartbeat`, or one that a node makes to itself.
    Grant "g" { from: Of(Node), to: Of(Node), start: Int, end: Int, tuning: Of(Tuning) }
    Inquiry "u" { from: Of(Node), run: Int }
    Report "w" { from: Of(Node), to: Of(Node), run: Int, is_voter: Bool, seen: Int, ballot: Of(Ballot), committed: Int }
}

/// The constants. To the evaluator, each is the first element of its sort.
pub(crate) const CONSTANTS: [(&str, Sort); 4] = [
    ("NO_TERM", Sort::Term),
    ("NO_BALLOT", Sort::Ballot),
    ("NO_REQUEST", Sort::Request),
    ("EMPTY", Sort::Value),
];

impl Sort {
    /// The sort of a variable or parameter such as `N`, `x` or `T2`.
    pub(crate) fn of_name(name: &str) -> Option<Self> {
        let letter = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let letter = letter.parse::<char>().ok()?.to_ascii_lowercase();
        let mut all = Self::ALL.iter().copied();
        all.find(|sort| sort.letters().contains(letter))
    }

    /// Whether an element stands for its one field.
    pub(crate) fn is_numbered(self) -> bool {
        matches!(self, Self::Node | Self::Instant | Self::Term | Self::Batch)
    }

    /// Whether the proof may take two elements with equal fields to be the same.
    pub(crate) fn is_known_by_fields(self) -> bool {
        self.is_numbered() || matches!(self, Self::Ballot | Self::Request)
    }
}

impl Type {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let sorts = Sort::ALL.iter().copied().map(Of);
        sorts.chain([Int, Bool]).find(|ty| ty.to_string() == name)
    }

    pub(crate) fn of_parameter(name: &str) -> Self {
        match Sort::of_name(name) {
            Some(sort) => Of(sort),
            None if name.starts_with("is_") => Bool,
            None => Int,
        }
    }
}

impl std::fmt::Display for Type {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Of(sort) => write!(f, "{sort:?}"),
            other => write!(f, "{other:?}"),
        }
    }
}

/// The fixed functions of two arguments, which no action changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Member,
    Holds,
    Conflicts,
    Latest,
}

impl Builtin {
    pub(crate) const ALL: [Self; 4] = [Self::Member, Self::Holds, Self::Conflicts, Self::Latest];

    pub(crate) fn signature(self) -> (&'static str, [Sort; 2], Type) {
        match self {
            Self::Member => ("member", [Sort::Node, Sort::Set], Bool),
            Self::Holds => ("holds", [Sort::Value, Sort::Request], Bool),
            Self::Conflicts => ("conflicts", [Sort::Query, Sort::Value], Bool),
            Self::Latest => ("latest", [Sort::Sessions, Sort::Node], Of(Sort::Request)),
        }
    }
}
