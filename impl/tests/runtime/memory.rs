//! A directory in memory that knows what a power cut would keep, and fails when told to.

use leasehold::internals::storage::{Directory, File};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub type Files = BTreeMap<String, Vec<u8>>;

/// The files of a real directory.
pub fn files_in(folder: &Path) -> Files {
    let read = |file: std::fs::DirEntry| {
        let name = file.file_name().into_string().unwrap();
        (name, std::fs::read(file.path()).unwrap())
    };
    (folder.read_dir().unwrap().map(Result::unwrap).map(read)).collect()
}

#[derive(Clone, Default)]
pub struct Memory(Rc<RefCell<Disk>>);

#[derive(Default)]
struct Disk {
    names: BTreeMap<String, usize>,
    durable_names: BTreeMap<String, usize>,
    inodes: Vec<Inode>,
    /// How many changes succeed before one fails.
    fuse: Option<(usize, io::ErrorKind)>,
}

#[derive(Default)]
struct Inode {
    cached: Vec<u8>,
    durable: Vec<u8>,
    dirty: Vec<Range<usize>>,
}

impl Disk {
    fn change(&mut self) -> io::Result<()> {
        match self.fuse.take() {
            Some((0, kind)) => return Err(kind.into()),
            fuse => self.fuse = fuse.map(|(left, kind)| (left - 1, kind)),
        }
        Ok(())
    }
}

impl Memory {
    pub fn holding(files: &Files) -> Self {
        let mut disk = Disk::default();
        for (name, bytes) in files {
            disk.names.insert(name.clone(), disk.inodes.len());
            disk.inodes.push(Inode {
                cached: bytes.clone(),
                durable: bytes.clone(),
                dirty: Vec::new(),
            });
        }
        disk.durable_names = disk.names.clone();
        Self(Rc::new(RefCell::new(disk)))
    }

    /// What a power cut now would leave.
    pub fn durable(&self) -> Files {
        let disk = self.0.borrow();
        let file =
            |(name, &inode): (&String, &usize)| (name.clone(), disk.inodes[inode].durable.clone());
        disk.durable_names.iter().map(file).collect()
    }

    /// Fails one change, after `successes` more. Those that follow succeed again.
    pub fn fail_after(&self, successes: usize, kind: io::ErrorKind) {
        self.0.borrow_mut().fuse = Some((successes, kind));
    }

    /// Whether a failure is still to come.
    pub fn will_fail(&self) -> bool {
        self.0.borrow().fuse.is_some()
    }
}

impl Directory for Memory {
    type File = Handle;
    type Reader = io::Cursor<Vec<u8>>;

    fn path(&self, name: &str) -> PathBuf {
        PathBuf::from("data").join(name)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.0.borrow().names.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Self::Reader> {
        let disk = self.0.borrow();
        let inode = *disk.names.get(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(io::Cursor::new(disk.inodes[inode].cached.clone()))
    }

    fn open(&self, name: &str) -> io::Result<Handle> {
        let disk = &mut *self.0.borrow_mut();
        disk.change()?;
        let inode = *disk.names.entry(name.to_owned()).or_insert_with(|| {
            disk.inodes.push(Inode::default());
            disk.inodes.len() - 1
        });
        Ok(Handle(self.clone(), inode))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut disk = self.0.borrow_mut();
        disk.change()?;
        let inode = disk.names.remove(from).ok_or(io::ErrorKind::NotFound)?;
        disk.names.insert(to.to_owned(), inode);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut disk = self.0.borrow_mut();
        disk.change()?;
        disk.names.remove(name).ok_or(io::ErrorKind::NotFound)?;
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut disk = self.0.borrow_mut();
        disk.change()?;
        disk.durable_names = disk.names.clone();
        Ok(())
    }
}

pub struct Handle(Memory, usize);

impl Handle {
    /// Runs `change` whether or not it is to fail, and tells it which.
    fn change(&self, change: impl FnOnce(&mut Inode, bool)) -> io::Result<()> {
        let mut disk = self.0.0.borrow_mut();
        let outcome = disk.change();
        change(&mut disk.inodes[self.1], outcome.is_ok());
        outcome
    }
}

impl File for Handle {
    /// A write that fails gets halfway, as on a disk that fills up.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.change(|inode, succeeds| {
            let length = if succeeds {
                bytes.len()
            } else {
                bytes.len() / 2
            };
            let range = offset as usize..offset as usize + length;
            inode.cached.resize(inode.cached.len().max(range.end), 0);
            inode.cached[range.clone()].copy_from_slice(&bytes[..length]);
            inode.dirty.push(range);
        })
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.change(|inode, succeeds| {
            if succeeds {
                inode.cached.resize(length as usize, 0);
            }
        })
    }

    /// As on Linux, what a failed sync did not write stays readable, and no later sync writes it.
    fn sync(&mut self) -> io::Result<()> {
        self.change(|inode, succeeds| {
            let dirty = std::mem::take(&mut inode.dirty);
            if succeeds {
                let length = inode.cached.len();
                inode.durable.resize(length, 0);
                for range in dirty {
                    let range = range.start.min(length)..range.end.min(length);
                    inode.durable[range.clone()].copy_from_slice(&inode.cached[range]);
                }
            }
        })
    }
}
