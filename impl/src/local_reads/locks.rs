//! The locks between readers and the protocol task. `tests/loom` compiles the same code over loom's.

pub(crate) use crossbeam_utils::sync::ShardedLock as RwLock;
pub(crate) use std::sync::Mutex;
