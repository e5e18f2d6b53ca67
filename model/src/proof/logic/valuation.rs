//! A concrete state of a [`Theory`].
//!
//! Every value is an `i64`: a number, 0 or 1 for a boolean, or an element's place in its sort.

use super::sorts::{Sort, Type};
use super::theory::Theory;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use smallvec::SmallVec;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub(crate) type Value = i64;

/// The most elements of a sort that the invariant is evaluated on.
pub(crate) const WINDOW: usize = 8;

const ODD: u64 = 0xd6e8_feb8_6659_fd93;
const SORTS: usize = Sort::ALL.len();

/// An element of a sort.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Record {
    pub(crate) fields: [Value; 7],
    /// The members of a set, the queries that a value conflicts with, or one query, as bits.
    pub(crate) bits: u64,
    /// The requests in a value, or the latest of each node.
    pub(crate) requests: SmallVec<[Value; 2]>,
}

/// Elements are looked up at every step, and this is much quicker than hashing the fields as bytes.
impl Hash for Record {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let fold =
            |hash: u64, &value: &Value| (hash.rotate_left(23) ^ value as u64).wrapping_mul(ODD);
        let fields = self.fields.iter().fold(self.bits, fold);
        hasher.write_u64(self.requests.iter().fold(fields, fold));
    }
}

impl Record {
    pub(crate) fn new(given: &[Value]) -> Self {
        let mut record = Self::default();
        record.fields[..given.len()].copy_from_slice(given);
        record
    }
}

/// The elements that have come up, in any of the states that share this universe.
#[derive(Default)]
pub(crate) struct Universe([IndexSet<Record, RandomState>; SORTS]);

impl Universe {
    pub(crate) fn element(&mut self, sort: Sort, record: Record) -> Value {
        self.0[sort as usize].insert_full(record).0 as Value
    }

    pub(crate) fn record(&self, sort: Sort, element: Value) -> &Record {
        &self.0[sort as usize][element as usize]
    }

    pub(crate) fn count(&self, sort: Sort) -> Value {
        self.0[sort as usize].len() as Value
    }

    pub(crate) fn show(&self, ty: Type, value: Value) -> String {
        let sort = match ty {
            Type::Int => return value.to_string(),
            Type::Bool => return (value != 0).to_string(),
            Type::Of(sort) => sort,
        };
        let record = self.record(sort, value);
        let list = |items: Vec<String>| format!("{{{}}}", items.join(", "));
        match sort {
            Sort::Ballot | Sort::Request if value == 0 => "none".to_owned(),
            _ if sort.is_numbered() => record.fields[0].to_string(),
            Sort::Set | Sort::Query => {
                let bits = (0..u64::BITS).filter(|bit| record.bits >> bit & 1 != 0);
                list(bits.map(|bit| bit.to_string()).collect())
            }
            Sort::Value | Sort::Sessions => {
                let show = |&request| self.show(Type::Of(Sort::Request), request);
                list(record.requests.iter().map(show).collect())
            }
            _ => {
                let fields = sort.fields().iter().zip(record.fields);
                let show = |(&(name, ty), value)| format!("{name}: {}", self.show(ty, value));
                list(fields.map(show).collect())
            }
        }
    }
}

/// Where each variable's values are kept, in a cluster of some size.
pub(crate) struct Layout {
    nodes: usize,
    /// For the variables that only nodes index.
    offsets: Vec<Option<usize>>,
    initial: Vec<Value>,
}

impl Layout {
    /// The layout, and the initial state. `initial` has a value for each variable.
    pub(crate) fn new(theory: &Theory, nodes: usize, initial: Vec<Value>) -> (Self, Valuation) {
        let (mut offsets, mut dense) = (Vec::new(), Vec::new());
        for (variable, &value) in theory.vocabulary.variables.iter().zip(&initial) {
            let is_dense = variable.indices.iter().all(|&sort| sort == Sort::Node);
            offsets.push(is_dense.then_some(dense.len()));
            let size = nodes.pow(variable.indices.len() as u32) * usize::from(is_dense);
            dense.extend(std::iter::repeat_n(value, size));
        }
        let valuation = Valuation {
            dense,
            sparse: Arc::default(),
            digests: vec![0; initial.len()],
            changed: Changes {
                risen: u128::MAX,
                fallen: u128::MAX,
            },
            windows: Default::default(),
        };
        let layout = Self {
            nodes,
            offsets,
            initial,
        };
        (layout, valuation)
    }
}

/// The value of every state variable. A missing index is 0.
#[derive(Clone)]
pub(crate) struct Valuation {
    dense: Vec<Value>,
    sparse: Arc<HashMap<u64, Value>>,
    /// A hash of each variable's values.
    pub(crate) digests: Vec<u64>,
    /// The variables that have changed since the invariant was last evaluated.
    pub(crate) changed: Changes,
    windows: [Window; SORTS],
}

/// Two sets of state variables, one bit each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Changes {
    pub(crate) risen: u128,
    pub(crate) fallen: u128,
}

/// The elements of a sort that were mentioned last, latest first.
#[derive(Clone, Copy, Default)]
pub(crate) struct Window {
    elements: [u32; WINDOW],
    len: u8,
    /// A hash of them, in whatever order.
    pub(crate) digest: u64,
}

impl Window {
    pub(crate) fn elements(&self) -> &[u32] {
        &self.elements[..self.len.into()]
    }
}

pub(crate) fn mix(bits: u64) -> u64 {
    let product = u128::from(bits ^ 0x9e37_79b9_7f4a_7c15) * u128::from(ODD);
    (product >> 64) as u64 ^ product as u64
}

fn key(variable: usize, [a, b]: [Value; 2]) -> u64 {
    (variable as u64) << 56 | (a as u64) << 28 | b as u64
}

impl Valuation {
    #[inline(always)]
    pub(crate) fn get(&self, layout: &Layout, variable: usize, at: [Value; 2]) -> Value {
        match layout.offsets[variable] {
            Some(offset) => self.dense[offset + at[0] as usize + at[1] as usize * layout.nodes],
            None => self.get_sparse(layout, variable, at),
        }
    }

    fn get_sparse(&self, layout: &Layout, variable: usize, at: [Value; 2]) -> Value {
        *(self.sparse.get(&key(variable, at))).unwrap_or(&layout.initial[variable])
    }

    pub(crate) fn set(&mut self, layout: &Layout, variable: usize, at: [Value; 2], value: Value) {
        let (old, key) = (self.get(layout, variable, at), key(variable, at));
        if old == value {
            return;
        }
        match layout.offsets[variable] {
            Some(offset) => {
                self.dense[offset + at[0] as usize + at[1] as usize * layout.nodes] = value;
            }
            None => drop(Arc::make_mut(&mut self.sparse).insert(key, value)),
        }
        let hash = |value: Value| mix(mix(key) ^ value as u64);
        self.digests[variable] ^= hash(old) ^ hash(value);
        match value > old {
            true => self.changed.risen |= 1 << variable,
            false => self.changed.fallen |= 1 << variable,
        }
    }

    pub(crate) fn window(&self, sort: Sort) -> &Window {
        &self.windows[sort as usize]
    }

    /// Brings an element to the front of its sort's window.
    pub(crate) fn mention(&mut self, sort: Sort, element: Value) {
        let (window, element) = (&mut self.windows[sort as usize], element as u32);
        let hash = |element: u32| mix(mix(sort as u64) ^ u64::from(element));
        let known = window.elements().iter().position(|&e| e == element);
        let place = known.unwrap_or_else(|| {
            window.digest ^= hash(element);
            match usize::from(window.len) {
                WINDOW => window.digest ^= hash(window.elements[WINDOW - 1]),
                _ => window.len += 1,
            }
            usize::from(window.len) - 1
        });
        window.elements.copy_within(..place, 1);
        window.elements[0] = element;
    }
}
