//! Files that are written whole and never changed: the identity, checkpoints and backups.
//!
//! Each is a [`Tag`], one value in postcard, and a CRC-32 of all that. It is written under a
//! temporary name and renamed, so a crash leaves all of it or none.

use super::directory::{Directory, DiskDirectory, File, failed};
use crate::api::error::StorageError;
use serde::{Serialize, de::DeserializeOwned};
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};

/// The suffix of a file that is still being written.
pub(super) const UNFINISHED: &str = ".tmp";

/// A large file is synced as it grows, or its last sync would hold up the log's.
const SYNC_EVERY_BYTES: u64 = 4 << 20;

/// The first eight bytes of every stored file: a format version, then what kind of file it is.
#[derive(Clone, Copy, Debug)]
pub struct Tag {
    magic: [u8; 7],
    kind: &'static str,
}

impl Tag {
    /// The only version so far.
    const VERSION: u8 = 1;

    /// Binds a data directory to its node.
    pub const IDENTITY: Self = Self::new(*b"LHIDENT", "identity");
    /// Replaces the segments before it.
    pub const CHECKPOINT: Self = Self::new(*b"LHCHECK", "checkpoint");
    /// A segment of the log.
    pub const SEGMENT: Self = Self::new(*b"LHSEGMT", "log");
    /// A backup.
    pub const BACKUP: Self = Self::new(*b"LHBACKP", "backup");

    const fn new(magic: [u8; 7], kind: &'static str) -> Self {
        Self { magic, kind }
    }

    /// Checks the tag at the start of a file, and returns what follows it.
    fn strip(self, bytes: &[u8]) -> Result<&[u8], String> {
        match bytes.split_first_chunk::<8>() {
            Some(([Self::VERSION, magic @ ..], rest)) if *magic == self.magic => Ok(rest),
            Some(([version, magic @ ..], _)) if *magic == self.magic => Err(format!(
                "has format version {version}, and this release reads only version {}",
                Self::VERSION
            )),
            _ => Err(format!("is not a Leasehold {} file", self.kind)),
        }
    }

    /// Decodes a file's contents, or says what is wrong with them.
    pub fn decode<T: DeserializeOwned>(self, bytes: &[u8]) -> Result<T, String> {
        let tagged = self.strip(bytes)?;
        match tagged.split_last_chunk::<4>() {
            Some((value, checksum))
                if crc32fast::hash(&bytes[..bytes.len() - 4]).to_le_bytes() == *checksum =>
            {
                match postcard::take_from_bytes(value).map_err(undecodable)? {
                    (value, []) => Ok(value),
                    _ => Err(undecodable("bytes are left over")),
                }
            }
            _ => Err("is damaged: it fails its checksum".to_owned()),
        }
    }
}

/// Bytes that pass their checksum were written so, by a program with other types.
pub(super) fn undecodable(error: impl std::fmt::Display) -> String {
    format!("is intact but does not decode, as if another type of object wrote it: {error}")
}

pub(crate) fn read<T: DeserializeOwned>(
    directory: &impl Directory,
    name: &str,
    tag: Tag,
) -> Result<T, StorageError> {
    let bytes = directory.read(name);
    let bytes = bytes.map_err(failed(directory, "read", name))?;
    (tag.decode(&bytes)).map_err(|problem| StorageError::new(directory.path(name), problem))
}

/// Writes a file durably, and returns its size.
pub(crate) fn write(
    directory: &impl Directory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
) -> Result<u64, StorageError> {
    let unfinished = format!("{name}{UNFINISHED}");
    let size = write_contents(directory, &unfinished, tag, value).map_err(|error| {
        // On a full disk this gives the space back. If it fails, the next start removes the file.
        let _ = directory.remove(&unfinished);
        failed(directory, "write", &unfinished)(error)
    })?;
    let renamed = directory.rename(&unfinished, name);
    renamed.map_err(failed(directory, "rename", &unfinished))?;
    directory.sync().map_err(failed(directory, "sync", ""))?;
    Ok(size)
}

/// As [`write()`], in a directory whose other files are not ours. None is changed or replaced.
pub(crate) fn write_new(
    directory: &DiskDirectory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
) -> Result<(), StorageError> {
    let random = RandomState::new().hash_one(());
    let unfinished = format!("leasehold-{random:016x}{UNFINISHED}");
    let written = write_contents(directory, &unfinished, tag, value).and_then(|_| {
        // Unlike a rename, a link never replaces a file. A few file systems have no links.
        let (from, to) = (directory.path(&unfinished), directory.path(name));
        fs::hard_link(&from, &to).or_else(|_| match fs::symlink_metadata(&to) {
            Ok(_) => Err(io::Error::other("it already exists")),
            Err(_) => fs::rename(&from, &to),
        })
    });
    let _ = directory.remove(&unfinished);
    written.map_err(failed(directory, "write", name))?;
    directory.sync().map_err(failed(directory, "sync", ""))
}

fn write_contents(
    directory: &impl Directory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
) -> io::Result<u64> {
    let mut file = directory.open(name)?;
    file.truncate(0)?;
    let mut appender = Appender {
        file,
        length: 0,
        synced: 0,
        checksum: crc32fast::Hasher::new(),
        error: None,
    };
    let mut buffered = BufWriter::with_capacity(64 << 10, &mut appender);
    buffered.write_all(&[Tag::VERSION])?;
    buffered.write_all(&tag.magic)?;
    let encoded = postcard::to_io(value, &mut buffered).map(drop);
    let flushed = buffered.flush();
    drop(buffered.into_parts());
    if let Some(error) = appender.error.take() {
        return Err(error);
    }
    encoded.map_err(io::Error::other).and(flushed)?;
    let checksum = appender.checksum.finalize().to_le_bytes();
    appender.file.write_at(appender.length, &checksum)?;
    appender.file.sync()?;
    Ok(appender.length + 4)
}

struct Appender<F> {
    file: F,
    length: u64,
    synced: u64,
    checksum: crc32fast::Hasher,
    /// The first failure, which postcard would otherwise replace with its own.
    error: Option<io::Error>,
}

impl<F: File> Appender<F> {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(self.length, bytes)?;
        self.checksum.update(bytes);
        self.length += bytes.len() as u64;
        if self.length - self.synced >= SYNC_EVERY_BYTES {
            self.synced = self.length;
            self.file.sync()?;
        }
        Ok(())
    }
}

impl<F: File> Write for Appender<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.error.is_none() {
            self.error = self.append(bytes).err();
        }
        match self.error {
            Some(_) => Err(io::ErrorKind::Other.into()),
            None => Ok(bytes.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
