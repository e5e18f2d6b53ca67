//! The few file operations that storage needs, so that the simulator can stand in for the disk.

use crate::api::error::StorageError;
use std::fs::{self, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// A backup holds the lock for an instant, to learn whether a node does.
const LOCK_RETRIES: usize = 10;
const LOCK_RETRY_PAUSE: Duration = Duration::from_millis(10);

/// A flat directory. A change to its names is durable only after [`sync`](Self::sync).
pub trait Directory: Clone {
    /// An open file.
    type File: File;
    /// A file being read. It stays readable if its name is removed.
    type Reader: io::Read + io::Seek;

    /// The path to name in errors.
    fn path(&self, name: &str) -> PathBuf;
    /// The names in it.
    fn list(&self) -> io::Result<Vec<String>>;
    /// Opens a file for reading.
    fn read(&self, name: &str) -> io::Result<Self::Reader>;
    /// Opens a file for writing, creating it if need be.
    fn open(&self, name: &str) -> io::Result<Self::File>;
    /// Renames a file, replacing any of the new name.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;
    /// Makes the names durable.
    fn sync(&self) -> io::Result<()>;
}

/// A file. A change to it is durable only after [`sync`](Self::sync).
pub trait File {
    /// Writes all of `bytes`.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Cuts the file to `length`.
    fn truncate(&mut self, length: u64) -> io::Result<()>;
    /// Makes the contents and the length durable.
    fn sync(&mut self) -> io::Result<()>;
}

/// Turns the system's complaint into one that names the file and the operation.
pub(crate) fn failed<'a>(
    directory: &'a impl Directory,
    operation: &'a str,
    name: &'a str,
) -> impl Fn(io::Error) -> StorageError + 'a {
    move |error| StorageError::new(directory.path(name), format!("cannot {operation}: {error}"))
}

/// A directory on disk.
#[derive(Clone, Debug)]
pub struct DiskDirectory {
    path: PathBuf,
    /// Held until the last clone is gone.
    lock: Option<Arc<Lock>>,
}

#[derive(Debug)]
struct Lock {
    _file: fs::File,
    /// Absolute, since the process may change its working directory.
    path: PathBuf,
    inode: (u64, u64),
}

impl Lock {
    fn new(file: fs::File, path: &Path) -> io::Result<Self> {
        Ok(Self {
            inode: inode(&file.metadata()?),
            path: std::path::absolute(path)?,
            _file: file,
        })
    }
}

fn inode(metadata: &fs::Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

impl DiskDirectory {
    /// Creates the directory if need be, and takes it for this process alone.
    pub fn lock(path: &Path) -> Result<Self, StorageError> {
        let directory = Self::unlocked(path);
        create_durably(path).map_err(failed(&directory, "create the directory", ""))?;
        let lock = directory.open("lock");
        let lock = lock.map_err(failed(&directory, "open", "lock"))?;
        let is_held = |attempt: &Result<(), _>| matches!(attempt, Err(TryLockError::WouldBlock));
        let mut attempt = lock.try_lock();
        for _ in 0..LOCK_RETRIES {
            if is_held(&attempt) {
                std::thread::sleep(LOCK_RETRY_PAUSE);
                attempt = lock.try_lock();
            }
        }
        match attempt {
            Ok(()) => {
                let lock = Lock::new(lock, &directory.path("lock"));
                let lock = lock.map_err(failed(&directory, "lock", "lock"))?;
                Ok(Self {
                    lock: Some(Arc::new(lock)),
                    ..directory
                })
            }
            Err(TryLockError::WouldBlock) => Err(StorageError::new(
                path,
                "the data directory is locked by a running node",
            )),
            Err(TryLockError::Error(error)) => Err(failed(&directory, "lock", "lock")(error)),
        }
    }

    /// A directory that a node may be using meanwhile.
    pub fn unlocked(path: &Path) -> Self {
        let is_current = path.as_os_str().is_empty();
        Self {
            path: if is_current { ".".into() } else { path.into() },
            lock: None,
        }
    }

    /// Whether a node is running on it.
    pub(crate) fn is_in_use(&self) -> Result<bool, StorageError> {
        let lock = match self.read("lock") {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
            lock => lock.map_err(failed(self, "open", "lock"))?,
        };
        match lock.try_lock_shared() {
            Ok(()) => Ok(false),
            Err(TryLockError::WouldBlock) => Ok(true),
            Err(TryLockError::Error(error)) => Err(failed(self, "lock", "lock")(error)),
        }
    }

    /// Checks that the path still leads to the directory that was locked, and that it holds `names`.
    /// Writes to a deleted file succeed, and so do its syncs.
    pub(super) fn check_in_place(&self, names: &[&str]) -> Result<(), StorageError> {
        let Some(lock) = &self.lock else {
            return Ok(());
        };
        let gone = |name| {
            StorageError::new(
                self.path(name),
                "was removed or replaced under the running node",
            )
        };
        let look = |name| match fs::metadata(lock.path.with_file_name(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(gone(name)),
            found => found.map_err(failed(self, "look at", name)),
        };
        if inode(&look("lock")?) != lock.inode {
            return Err(gone("lock"));
        }
        names.iter().try_for_each(|name| look(name).map(drop))
    }
}

/// A directory whose own name was lost in a crash would look wiped.
fn create_durably(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|p| !p.exists()).count();
    (fs::DirBuilder::new().recursive(true).mode(0o700)).create(&path)?;
    let mut parents = path.ancestors().skip(1).take(missing);
    parents.try_for_each(|parent| fs::File::open(parent)?.sync_all())
}

impl Directory for DiskDirectory {
    type File = fs::File;
    type Reader = fs::File;

    fn path(&self, name: &str) -> PathBuf {
        match name {
            "" => self.path.clone(),
            _ => self.path.join(name),
        }
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?
            .map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()))
            .collect()
    }

    fn read(&self, name: &str) -> io::Result<fs::File> {
        fs::File::open(self.path(name))
    }

    fn open(&self, name: &str) -> io::Result<fs::File> {
        let mut options = OpenOptions::new();
        options.write(true).create(true).truncate(false).mode(0o600);
        options.open(self.path(name))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path(from), self.path(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path(name))
    }

    fn sync(&self) -> io::Result<()> {
        fs::File::open(&self.path)?.sync_all()
    }
}

impl File for fs::File {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
