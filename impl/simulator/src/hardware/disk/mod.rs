//! A directory that keeps only the promises that POSIX makes.
//!
//! Reads see a page cache. A power cut leaves each unsynced sector written, unwritten, torn or
//! zeroed, each by itself, and keeps or loses each unsynced change of name. A failed sync does what
//! Linux does: the pages stay readable, count as clean, and may never reach the disk.

mod tampering;

use crate::checks::branch::{Branch, Branches};
use crate::random::Random;
use leasehold::internals::storage::{Directory, File};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

/// Smaller than a real one, so that small frames span several.
const SECTOR: usize = 32;

#[derive(Clone)]
pub struct Disk(Rc<RefCell<State>>);

pub struct Handle {
    disk: Disk,
    inode: Inode,
}

/// It sees what is written after it was opened.
pub struct Reader {
    inode: Inode,
    position: u64,
}

type Inode = Rc<RefCell<Contents>>;
type Names = BTreeMap<String, Inode>;

#[derive(Default)]
struct Contents {
    cached: Vec<u8>,
    durable: Vec<u8>,
    dirty: Vec<std::ops::Range<usize>>,
}

/// A creation, a removal or, with both halves, a rename.
struct NameChange {
    removed: Option<String>,
    added: Option<(String, Inode)>,
}

struct State {
    random: Random,
    names: Names,
    durable_names: Names,
    unsynced_names: Vec<NameChange>,
    /// How many more operations succeed, if a crash is planned.
    fuse: Option<u8>,
    has_crashed: bool,
    good_syncs: Option<u8>,
    has_failed_sync: bool,
    is_deleted: bool,
}

impl NameChange {
    fn apply(&self, names: &mut Names) {
        if let Some(name) = &self.removed {
            names.remove(name);
        }
        names.extend(self.added.clone());
    }
}

impl Contents {
    fn write_back(&mut self) {
        self.durable.resize(self.cached.len(), 0);
        for range in self.dirty.drain(..) {
            let end = range.end.next_multiple_of(SECTOR).min(self.cached.len());
            let range = (range.start / SECTOR * SECTOR).min(end)..end;
            self.durable[range.clone()].copy_from_slice(&self.cached[range]);
        }
    }

    /// Writes back what chance decides, and forgets that the rest is dirty.
    fn write_back_badly(&mut self, random: &mut Random, reached: &mut Branches) {
        let (old, new) = (self.durable.len(), self.cached.len());
        let between = old.min(new) + random.below(old.abs_diff(new) + 1);
        self.durable.resize([old, new, between][random.below(3)], 0);
        let dirty = self.dirty.drain(..);
        let sectors = dirty.flat_map(|range| range.start / SECTOR..range.end.div_ceil(SECTOR));
        let (kept, mut has_gap) = ([0, 50, 80, 100][random.below(4)], false);
        for sector in sectors.collect::<BTreeSet<_>>() {
            let start = sector * SECTOR;
            let end = (start + SECTOR).min(self.durable.len());
            let cached = |at: usize| self.cached.get(at).copied().unwrap_or(0);
            let changed = (start..end).filter(|&at| self.durable[at] != cached(at));
            let changed: Vec<usize> = changed.collect();
            if changed.is_empty() {
                continue;
            }
            let written = if random.percent(kept) {
                reached.note_if(has_gap, Branch::SectorsReordered);
                changed.len()
            } else if random.percent(30) {
                reached.note(Branch::SectorTorn);
                random.below(changed.len())
            } else {
                0
            };
            has_gap |= written < changed.len();
            (changed[..written].iter()).for_each(|&at| self.durable[at] = cached(at));
            if written == 0 && random.percent(50) {
                reached.note(Branch::SectorZeroed);
                changed.iter().for_each(|&at| self.durable[at] = 0);
            }
        }
    }
}

impl State {
    fn operate(&mut self) -> io::Result<()> {
        self.has_crashed |= self.fuse == Some(0);
        self.fuse = self.fuse.and_then(|left| left.checked_sub(1));
        if self.has_crashed {
            return Err(io::Error::other("the machine has crashed"));
        }
        Ok(())
    }

    fn sync_fails(&mut self) -> bool {
        let fails = self.good_syncs == Some(0);
        self.good_syncs = self.good_syncs.and_then(|left| left.checked_sub(1));
        self.has_failed_sync |= fails;
        fails
    }

    fn change_name(&mut self, removed: Option<&str>, added: Option<(&str, Inode)>) {
        let change = NameChange {
            removed: removed.map(str::to_owned),
            added: added.map(|(name, inode)| (name.to_owned(), inode)),
        };
        change.apply(&mut self.names);
        self.unsynced_names.push(change);
    }

    fn find(&self, name: &str) -> io::Result<Inode> {
        (self.names.get(name).cloned()).ok_or(io::ErrorKind::NotFound.into())
    }
}

impl Disk {
    pub fn new(random: Random) -> Self {
        Self(Rc::new(RefCell::new(State {
            random,
            names: Names::new(),
            durable_names: Names::new(),
            unsynced_names: Vec::new(),
            fuse: None,
            has_crashed: false,
            good_syncs: None,
            has_failed_sync: false,
            is_deleted: false,
        })))
    }

    /// After `count` more operations, all fail until the next [`Self::restart`].
    pub fn crash_after(&self, count: u8) {
        self.0.borrow_mut().fuse = Some(count);
    }

    pub fn fail_sync_after(&self, count: u8) {
        self.0.borrow_mut().good_syncs = Some(count);
    }

    /// Calls off the planned faults.
    pub fn disarm(&self) {
        let mut state = self.0.borrow_mut();
        (state.fuse, state.good_syncs) = (None, None);
    }

    pub fn has_crashed(&self) -> bool {
        self.0.borrow().has_crashed
    }

    /// Whether a sync has failed since the last restart.
    pub fn has_failed_sync(&self) -> bool {
        self.0.borrow().has_failed_sync
    }

    pub fn restart(&self) {
        let mut state = self.0.borrow_mut();
        (state.has_crashed, state.has_failed_sync) = (false, false);
    }

    pub fn cut_power(&self, reached: &mut Branches) {
        let state = &mut *self.0.borrow_mut();
        for change in state.unsynced_names.drain(..) {
            if state.random.percent(50) {
                change.apply(&mut state.durable_names);
            } else if change.removed.is_some() && change.added.is_some() {
                reached.note(Branch::RenameLost);
            }
        }
        state.names.clone_from(&state.durable_names);
        for inode in state.names.values() {
            let contents = &mut *inode.borrow_mut();
            contents.write_back_badly(&mut state.random, reached);
            contents.cached.clone_from(&contents.durable);
        }
    }

    pub fn bytes_used(&self) -> usize {
        let names = &self.0.borrow().names;
        names.values().map(|file| file.borrow().cached.len()).sum()
    }
}

impl Directory for Disk {
    type File = Handle;
    type Reader = Reader;

    fn path(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.0.borrow().names.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Self::Reader> {
        let inode = self.0.borrow().find(name)?;
        Ok(Reader { inode, position: 0 })
    }

    fn open(&self, name: &str) -> io::Result<Handle> {
        let mut state = self.0.borrow_mut();
        if !state.names.contains_key(name) {
            state.operate()?;
            if state.is_deleted {
                return Err(io::ErrorKind::NotFound.into());
            }
            state.change_name(None, Some((name, Inode::default())));
        }
        let (disk, inode) = (self.clone(), state.find(name)?);
        Ok(Handle { disk, inode })
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut state = self.0.borrow_mut();
        state.operate()?;
        let inode = state.find(from)?;
        state.change_name(Some(from), Some((to, inode)));
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut state = self.0.borrow_mut();
        state.operate()?;
        state.find(name)?;
        state.change_name(Some(name), None);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let state = &mut *self.0.borrow_mut();
        state.operate()?;
        if state.sync_fails() {
            return Err(io::Error::other("the sync failed"));
        }
        (state.unsynced_names.drain(..)).for_each(|change| change.apply(&mut state.durable_names));
        Ok(())
    }
}

impl File for Handle {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.disk.0.borrow_mut().operate()?;
        let mut contents = self.inode.borrow_mut();
        let range = offset as usize..offset as usize + bytes.len();
        let length = contents.cached.len().max(range.end);
        contents.cached.resize(length, 0);
        contents.cached[range.clone()].copy_from_slice(bytes);
        contents.dirty.push(range);
        Ok(())
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.disk.0.borrow_mut().operate()?;
        let mut contents = self.inode.borrow_mut();
        let cut = length as usize..contents.cached.len();
        contents.cached.resize(cut.start, 0);
        contents.dirty.extend((!cut.is_empty()).then_some(cut));
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        let (mut state, mut contents) = (self.disk.0.borrow_mut(), self.inode.borrow_mut());
        state.operate()?;
        if state.sync_fails() {
            contents.write_back_badly(&mut state.random, &mut Branches::default());
            return Err(io::Error::other("the sync failed"));
        }
        contents.write_back();
        Ok(())
    }
}

impl Reader {
    fn with_cursor<T>(&mut self, act: impl FnOnce(&mut io::Cursor<&[u8]>) -> T) -> T {
        let contents = self.inode.borrow();
        let mut cursor = io::Cursor::new(&contents.cached[..]);
        cursor.set_position(self.position);
        let result = act(&mut cursor);
        self.position = cursor.position();
        result
    }
}

impl io::Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with_cursor(|cursor| cursor.read(buffer))
    }
}

impl io::Seek for Reader {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.with_cursor(|cursor| cursor.seek(to))
    }
}
