//! Files that are written whole and never changed: the identity, checkpoints and backups.
//!
//! Each is a [`Tag`], one value in postcard, and a CRC-32 of all that. It is written under a
//! temporary name and renamed, so a crash leaves all of it or none.

use super::directory::{Directory, DiskDirectory, File, failed};
use super::stream::{self, Fault};
use crate::api::error::StorageError;
use serde::{Serialize, de::DeserializeOwned};
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use xxhash_rust::xxh3::Xxh3;

/// The suffix of a file that is still being written.
pub(super) const UNFINISHED: &str = ".tmp";

/// A large file is synced as it grows, or its last sync would hold up the log's.
const SYNC_EVERY_BYTES: u64 = 4 << 20;

const TAG_BYTES: u64 = 8;
const CHECKSUM_BYTES: u64 = 4;

/// The formats that this release reads. Each file says which it is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    One = 1,
    /// The only one that is written.
    Two = 2,
}

/// The first eight bytes of every stored file: a format version, then what kind of file it is.
#[derive(Clone, Copy, Debug)]
pub struct Tag {
    magic: [u8; 7],
    kind: &'static str,
}

impl Tag {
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

    /// Checks the tag at the start of a file.
    fn check(self, start: &[u8]) -> Result<Version, String> {
        match start.split_first() {
            Some((&version, magic)) if magic == self.magic => match version {
                1 => Ok(Version::One),
                2 => Ok(Version::Two),
                _ => Err(format!(
                    "has format version {version}, and this release reads only versions 1 and 2"
                )),
            },
            _ => Err(format!("is not a Leasehold {} file", self.kind)),
        }
    }
}

/// A file whose tag and checksum are right. It is read twice, so as never to be held whole.
pub(crate) struct Image<R> {
    file: R,
    pub(crate) version: Version,
    pub(crate) size: u64,
}

impl<R: Read + Seek> Image<R> {
    pub(crate) fn verify(mut file: R, tag: Tag) -> Result<Self, String> {
        let size = file.seek(SeekFrom::End(0)).map_err(unreadable)?;
        let mut buffer = vec![0; size.min(64 << 10) as usize];
        let start = &mut buffer[..size.min(TAG_BYTES) as usize];
        (file.rewind().and_then(|()| file.read_exact(start))).map_err(unreadable)?;
        let version = tag.check(start)?;
        let damaged = || "is damaged: it fails its checksum".to_owned();
        let mut left = (size.checked_sub(TAG_BYTES + CHECKSUM_BYTES)).ok_or_else(damaged)?;
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(start);
        while left > 0 {
            let length = left.min(buffer.len() as u64);
            let part = &mut buffer[..length as usize];
            file.read_exact(part).map_err(unreadable)?;
            checksum.update(part);
            left -= length;
        }
        let mut stored = [0; CHECKSUM_BYTES as usize];
        file.read_exact(&mut stored).map_err(unreadable)?;
        if checksum.finalize().to_le_bytes() != stored {
            return Err(damaged());
        }
        Ok(Self {
            file,
            version,
            size,
        })
    }

    /// Tells this file from others, the same in every release.
    pub(crate) fn digest(&mut self) -> Result<u64, String> {
        let (mut digest, mut buffer) = (Xxh3::new(), vec![0; 64 << 10]);
        self.file.rewind().map_err(unreadable)?;
        loop {
            match self.file.read(&mut buffer).map_err(unreadable)? {
                0 => return Ok(digest.digest()),
                read => digest.update(&buffer[..read]),
            }
        }
    }

    pub(crate) fn decode<T: DeserializeOwned>(mut self) -> Result<T, String> {
        (self.file.seek(SeekFrom::Start(TAG_BYTES))).map_err(unreadable)?;
        let value = self.file.take(self.size - TAG_BYTES - CHECKSUM_BYTES);
        stream::decode(value).map_err(|fault| match fault {
            Fault::Read(error) => unreadable(error),
            Fault::Codec(error) => undecodable(error),
            Fault::Surplus(_) => undecodable("bytes are left over"),
        })
    }
}

pub(super) fn unreadable(error: io::Error) -> String {
    format!("cannot read: {error}")
}

/// Bytes that pass their checksum were written so, by a program with other types.
pub(super) fn undecodable(error: impl std::fmt::Display) -> String {
    format!("is intact but does not decode, as if another type of object wrote it: {error}")
}

/// Verifies a file, and returns what `decode` makes of it.
pub(crate) fn read<D: Directory, T>(
    directory: &D,
    name: &str,
    tag: Tag,
    decode: impl FnOnce(Image<D::Reader>) -> Result<T, String>,
) -> Result<T, StorageError> {
    let file = directory.read(name).map_err(unreadable);
    let decoded = file.and_then(|file| decode(Image::verify(file, tag)?));
    decoded.map_err(|problem| StorageError::new(directory.path(name), problem))
}

/// Writes a file durably, and returns its size.
pub(crate) fn write(
    directory: &impl Directory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
) -> Result<u64, StorageError> {
    write_while(directory, name, tag, value, &|| true).map(Option::unwrap_or_default)
}

/// As [`write()`], but leaves no file and returns no size if it stops being wanted.
pub(super) fn write_while(
    directory: &impl Directory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
    is_wanted: &dyn Fn() -> bool,
) -> Result<Option<u64>, StorageError> {
    let unfinished = format!("{name}{UNFINISHED}");
    let size = match write_contents(directory, &unfinished, tag, value, is_wanted) {
        Ok(size) => size,
        Err(error) if error.get_ref().is_some_and(|cause| cause.is::<Unwanted>()) => {
            let removed = directory.remove(&unfinished);
            return (removed.map(|()| None)).map_err(failed(directory, "remove", &unfinished));
        }
        Err(error) => {
            // On a full disk this gives the space back. If it fails, the next start removes the file.
            let _ = directory.remove(&unfinished);
            return Err(failed(directory, "write", &unfinished)(error));
        }
    };
    let renamed = directory.rename(&unfinished, name);
    renamed.map_err(failed(directory, "rename", &unfinished))?;
    directory.sync().map_err(failed(directory, "sync", ""))?;
    Ok(Some(size))
}

#[derive(Debug, thiserror::Error)]
#[error("the file is no longer wanted")]
struct Unwanted;

/// As [`write()`], in a directory whose other files are not ours. None is changed or replaced.
pub(crate) fn write_new(
    directory: &DiskDirectory,
    name: &str,
    tag: Tag,
    value: &impl Serialize,
) -> Result<(), StorageError> {
    let random = RandomState::new().hash_one(());
    let unfinished = format!("leasehold-{random:016x}{UNFINISHED}");
    let written = write_contents(directory, &unfinished, tag, value, &|| true).and_then(|_| {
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
    is_wanted: &dyn Fn() -> bool,
) -> io::Result<u64> {
    let mut file = directory.open(name)?;
    file.truncate(0)?;
    let mut appender = Appender {
        file,
        is_wanted,
        length: 0,
        synced: 0,
        checksum: crc32fast::Hasher::new(),
        error: None,
    };
    let mut buffered = BufWriter::with_capacity(64 << 10, &mut appender);
    buffered.write_all(&[Version::Two as u8])?;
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
    Ok(appender.length + CHECKSUM_BYTES)
}

struct Appender<'a, F> {
    file: F,
    is_wanted: &'a dyn Fn() -> bool,
    length: u64,
    synced: u64,
    checksum: crc32fast::Hasher,
    /// The first failure, which postcard would otherwise replace with its own.
    error: Option<io::Error>,
}

impl<F: File> Appender<'_, F> {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !(self.is_wanted)() {
            return Err(io::Error::other(Unwanted));
        }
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

impl<F: File> Write for Appender<'_, F> {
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
