//! What is done to a directory from outside its node.

use super::{Contents, Disk};
use std::cell::RefCell;
use std::rc::Rc;

/// A segment's frames follow this much.
const SEGMENT_HEADER_BYTES: usize = 28;
/// No frame ends in more zeros than this.
const GAP_BYTES: usize = 64;

impl Disk {
    /// A snapshot of the file system.
    pub fn copy(&self) -> Self {
        let state = &mut *self.0.borrow_mut();
        let copy = Self::new(state.random.fork());
        let mut new = copy.0.borrow_mut();
        for (name, inode) in &state.names {
            let cached = inode.borrow().cached.clone();
            let (durable, dirty) = (cached.clone(), Vec::new());
            let contents = Contents {
                cached,
                durable,
                dirty,
            };
            new.names
                .insert(name.clone(), Rc::new(RefCell::new(contents)));
        }
        new.durable_names = new.names.clone();
        drop(new);
        copy
    }

    /// Files that are open can still be written and synced.
    pub fn delete(&self) {
        let state = &mut *self.0.borrow_mut();
        state.is_deleted = true;
        state.names.clear();
        state.durable_names.clear();
        state.unsynced_names.clear();
    }

    pub fn is_deleted(&self) -> bool {
        self.0.borrow().is_deleted
    }

    /// Returns whether the newest segment had a frame to damage.
    pub fn damage_last_frame(&self) -> bool {
        self.alter_log(|bytes, last| bytes[last] ^= 1)
    }

    /// Leaves a stray sector of a frame that was never finished.
    pub fn tear_tail(&self) -> bool {
        self.alter_log(|bytes, last| {
            bytes.resize(bytes.len().max(last + GAP_BYTES + 1), 0);
            bytes[last + GAP_BYTES] = 0xff;
        })
    }

    /// `alter` is given the newest segment, and the place of its last byte that is not zero.
    fn alter_log(&self, alter: impl FnOnce(&mut Vec<u8>, usize)) -> bool {
        let state = self.0.borrow();
        let Some((_, inode)) =
            (state.names.iter()).rfind(|(name, _)| name.starts_with("log-") && !name.contains('.'))
        else {
            return false;
        };
        let contents = &mut *inode.borrow_mut();
        let last = contents.cached.iter().rposition(|&byte| byte != 0);
        let Some(last) = last.filter(|&last| last >= SEGMENT_HEADER_BYTES) else {
            return false;
        };
        alter(&mut contents.cached, last);
        contents.durable.clone_from(&contents.cached);
        contents.dirty.clear();
        true
    }
}
