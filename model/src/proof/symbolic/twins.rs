//! The types that the rules use, with formulas in place of numbers.
//!
//! Each has the fields and the derived order of its namesake in `leasehold-specs`. A test compares
//! the resulting formulas with the real rules. Sums do not saturate here.

use super::paths::{Formula, decide};
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

/// A natural number.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub(super) Formula);

impl Number {
    const ZERO: Self = Self(Formula::Fixed("0"));

    pub(super) fn named(text: impl std::fmt::Display) -> Self {
        Self(Formula::new(text))
    }
}

impl From<u64> for Number {
    fn from(number: u64) -> Self {
        Self::named(number)
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::ZERO
    }
}

impl<T: Into<Self> + Copy> PartialEq<T> for Number {
    fn eq(&self, other: &T) -> bool {
        decide(format!("{} == {}", self.0, (*other).into().0))
    }
}

impl Eq for Number {}

impl<T: Into<Self> + Copy> PartialOrd<T> for Number {
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        Some(self.cmp(&(*other).into()))
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        if decide(format!("{} < {}", self.0, other.0)) {
            Ordering::Less
        } else if self == other {
            Ordering::Equal
        } else {
            Ordering::Greater
        }
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $form:literal,)*) => {$(
        impl<T: Into<Self>> $trait<T> for Number {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                Self::named(format!($form, self.0, other.into().0))
            }
        }
    )*};
}

arithmetic! {
    Add add "{} + {}",
    Sub sub "max({} - {}, 0)",
    Mul mul "{} * {}",
    Div div "{} / {}",
}

/// A struct, and a function of the same name that makes one from a literal or a formula.
macro_rules! newtypes {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name {
            pub(super) number: Number,
        }

        #[allow(non_snake_case)]
        pub fn $name(number: impl Into<Number>) -> $name {
            $name { number: number.into() }
        }

        impl $name {
            pub const ZERO: Self = Self { number: Number::ZERO };

            pub fn next(self) -> Self {
                $name(self.number + 1)
            }

            pub fn previous(self) -> Self {
                $name(self.number - 1)
            }
        }
    )*};
}

newtypes!(Time Span NodeId BatchNumber Incarnation Sequence);

macro_rules! operators {
    ($($trait:ident $method:ident($left:ident, $right:ident) -> $output:ident,)*) => {$(
        impl $trait<$right> for $left {
            type Output = $output;
            fn $method(self, other: $right) -> $output {
                $output(self.number.$method(other.number))
            }
        }
    )*};
}

operators! {
    Add add(Time, Span) -> Time,
    Sub sub(Time, Span) -> Time,
    Sub sub(Time, Time) -> Span,
    Add add(Span, Span) -> Span,
    Sub sub(Span, Span) -> Span,
}

impl Mul<u64> for Span {
    type Output = Self;
    fn mul(self, factor: u64) -> Self {
        Span(self.number * factor)
    }
}

impl Incarnation {
    pub fn at(time: Time) -> Self {
        Incarnation(time.number)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(pub Time);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ballot {
    pub term: Term,
    pub batch: BatchNumber,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RequestId {
    pub origin: NodeId,
    pub incarnation: Incarnation,
    pub sequence: Sequence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lease {
    pub batch: BatchNumber,
    pub start: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval {
    pub from: Time,
    pub until: Time,
}

impl Interval {
    pub fn contains(self, time: Time) -> bool {
        self.from <= time && time < self.until
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The `Tuning` that it is.
    pub(super) tuning: Formula,
    pub delta: Span,
    pub epsilon: Span,
    pub alpha: Span,
    pub lease: Span,
    pub renewal: Span,
    pub heartbeat: Span,
    pub grant: Span,
}

impl PartialEq for Timing {
    fn eq(&self, other: &Self) -> bool {
        decide(format!("{} == {}", self.tuning, other.tuning))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Boot {
    pub incarnation: Incarnation,
    pub grants_from: Time,
}

#[derive(Clone, Copy, Debug)]
pub struct NodeSet {
    /// Whether the node `each` is in it.
    pub(super) test: Formula,
    pub(super) size: Number,
}

impl NodeSet {
    pub(super) fn such_that(test: impl std::fmt::Display) -> Self {
        let test = Formula::new(test);
        let size = Number::named(format!("count({test})"));
        Self { test, size }
    }

    pub fn with(self, node: NodeId) -> Self {
        Self::such_that(format!("{} || each == {}", self.test, node.number.0))
    }

    pub fn without(self, node: NodeId) -> Self {
        Self::such_that(format!("{} && each != {}", self.test, node.number.0))
    }

    pub fn union(self, other: Self) -> Self {
        Self::such_that(format!("{} || {}", self.test, other.test))
    }

    pub fn minus(self, other: Self) -> Self {
        Self::such_that(format!("{} && !{}", self.test, other.test))
    }

    pub fn contains(self, node: NodeId) -> bool {
        decide(format!("all(each != {} || {})", node.number.0, self.test))
    }

    pub fn len(self) -> Number {
        self.size
    }

    pub fn is_empty(self) -> bool {
        decide(format!("all(!{})", self.test))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Unapplied<'a> {
    pub promise: Time,
    pub committed: bool,
    pub(super) conflict: &'a str,
}

impl Unapplied<'_> {
    pub fn conflicts(&self) -> bool {
        decide(self.conflict)
    }
}
