//! One file of the write-ahead log.
//!
//! After its header come frames, one for each sync. A frame is written only when the one before it
//! is durable, so a crash can spoil only the last: a bad frame with a good one anywhere after it is
//! damage, and one without is a torn tail. Each frame's header is checksummed with its offset and
//! the file's random salt, so that stored values cannot pass for frames.

use super::directory::{Directory, File, failed};
use super::image::{self, Tag};
use crate::api::error::StorageError;

/// The header is an image of the segment's number and salt, as two fixed-width integers.
type Header = ([u8; 8], [u8; 8]);
const HEADER_BYTES: usize = 8 + 16 + 4;

/// A frame begins with its payload's length and checksum, and a checksum of those.
const FRAME_HEADER_BYTES: usize = 12;

/// The file grows by this many zeros at a time. Overwriting them changes no file metadata, which
/// makes most syncs much cheaper.
const GROWTH_BYTES: usize = 256 << 10;

pub(super) fn name(number: u64) -> String {
    format!("log-{number:012}")
}

fn frame_header(salt: u64, offset: u64, length: u32, checksum: u32) -> [u8; FRAME_HEADER_BYTES] {
    let mut header = [0; FRAME_HEADER_BYTES];
    header[..4].copy_from_slice(&length.to_le_bytes());
    header[4..8].copy_from_slice(&checksum.to_le_bytes());
    let mut check = crc32fast::Hasher::new();
    check.update(&salt.to_le_bytes());
    check.update(&offset.to_le_bytes());
    check.update(&header[..8]);
    header[8..].copy_from_slice(&check.finalize().to_le_bytes());
    header
}

/// A segment as it was found.
pub(super) struct Contents<'a> {
    number: u64,
    salt: u64,
    pub(super) payloads: Vec<&'a [u8]>,
    /// Where the last good frame ends.
    end: usize,
    pub(super) is_torn: bool,
}

impl<'a> Contents<'a> {
    pub(super) fn parse(number: u64, bytes: &'a [u8]) -> Result<Self, String> {
        let header = &bytes[..bytes.len().min(HEADER_BYTES)];
        let (stored_number, salt) = Tag::SEGMENT.decode::<Header>(header)?;
        if u64::from_le_bytes(stored_number) != number {
            return Err("holds another segment than its name says".to_owned());
        }
        let salt = u64::from_le_bytes(salt);
        let payload_at = |offset: usize| {
            let (header, rest) = bytes
                .get(offset..)?
                .split_first_chunk::<FRAME_HEADER_BYTES>()?;
            let [a, b, c, d, e, f, g, h, ..] = *header;
            let length = u32::from_le_bytes([a, b, c, d]);
            let checksum = u32::from_le_bytes([e, f, g, h]);
            let payload = rest.get(..length as usize).filter(|p| !p.is_empty())?;
            (*header == frame_header(salt, offset as u64, length, checksum)
                && crc32fast::hash(payload) == checksum)
                .then_some(payload)
        };
        let (mut payloads, mut end) = (Vec::new(), HEADER_BYTES);
        while let Some(payload) = payload_at(end) {
            payloads.push(payload);
            end += FRAME_HEADER_BYTES + payload.len();
        }
        let written = bytes.iter().rposition(|&b| b != 0).map_or(0, |i| i + 1);
        if (end..written).any(|offset| payload_at(offset).is_some()) {
            return Err(format!(
                "is damaged at byte {end}: a bad frame has good ones after it"
            ));
        }
        Ok(Self {
            number,
            salt,
            payloads,
            end,
            is_torn: written > end,
        })
    }
}

/// Makes sure that all that can be read of a sealed segment is on disk.
pub(super) fn sync_again(directory: &impl Directory, number: u64) -> Result<(), StorageError> {
    let name = name(number);
    let bytes = directory.read(&name);
    let bytes = bytes.map_err(failed(directory, "read", &name))?;
    let contents = Contents::parse(number, &bytes);
    let contents = contents.map_err(|why| StorageError::new(directory.path(&name), why))?;
    Segment::resume(directory, &contents).map(drop)
}

/// The segment being written.
pub(super) struct Segment<F> {
    file: F,
    pub(super) number: u64,
    salt: u64,
    pub(super) end: u64,
    allocated: u64,
    frame: Vec<u8>,
}

impl<F: File> Segment<F> {
    pub(super) fn create<D: Directory<File = F>>(
        directory: &D,
        number: u64,
        salt: u64,
    ) -> Result<Self, StorageError> {
        let header: Header = (number.to_le_bytes(), salt.to_le_bytes());
        let end = image::write(directory, &name(number), Tag::SEGMENT, &header)?;
        Self::open(directory, number, salt, end)
    }

    /// Continues a segment, without its torn tail.
    pub(super) fn resume<D: Directory<File = F>>(
        directory: &D,
        contents: &Contents,
    ) -> Result<Self, StorageError> {
        let mut segment = Self::open(
            directory,
            contents.number,
            contents.salt,
            contents.end as u64,
        )?;
        let name = name(contents.number);
        let mut repair = || {
            segment.file.truncate(segment.end)?;
            // After a failed sync the last frame may be readable and yet not on disk.
            if let Some(last) = contents.payloads.last() {
                let offset = segment.end - (FRAME_HEADER_BYTES + last.len()) as u64;
                let checksum = crc32fast::hash(last);
                let header = frame_header(segment.salt, offset, last.len() as u32, checksum);
                segment.file.write_at(offset, &[&header, *last].concat())?;
            }
            segment.file.sync()
        };
        repair().map_err(failed(directory, "repair", &name))?;
        Ok(segment)
    }

    fn open<D: Directory<File = F>>(
        directory: &D,
        number: u64,
        salt: u64,
        end: u64,
    ) -> Result<Self, StorageError> {
        let name = name(number);
        let file = directory.open(&name);
        Ok(Self {
            file: file.map_err(failed(directory, "open", &name))?,
            number,
            salt,
            end,
            allocated: end,
            frame: vec![0; FRAME_HEADER_BYTES],
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.end == HEADER_BYTES as u64
    }

    /// The next frame, for entries to be appended to.
    pub(super) fn frame(&mut self) -> &mut Vec<u8> {
        &mut self.frame
    }

    /// Writes and syncs the frame, if it holds anything.
    pub(super) fn sync(&mut self, directory: &impl Directory) -> Result<(), StorageError> {
        let (header, payload) = self.frame.split_at_mut(FRAME_HEADER_BYTES);
        if payload.is_empty() {
            return Ok(());
        }
        let (length, checksum) = (payload.len() as u32, crc32fast::hash(payload));
        header.copy_from_slice(&frame_header(self.salt, self.end, length, checksum));
        let end = self.end + self.frame.len() as u64;
        if end > self.allocated {
            // Padding would double the writes of a log that grows in large frames anyway.
            let is_small = self.frame.len() < GROWTH_BYTES / 8;
            let padding = if is_small {
                GROWTH_BYTES.min(end as usize * 4)
            } else {
                0
            };
            self.frame.resize(self.frame.len() + padding, 0);
            self.allocated = end + padding as u64;
        }
        let report = |operation, error| failed(directory, operation, &name(self.number))(error);
        let written = self.file.write_at(self.end, &self.frame);
        written.map_err(|error| report("write", error))?;
        self.file.sync().map_err(|error| report("sync", error))?;
        self.end = end;
        self.frame.truncate(FRAME_HEADER_BYTES);
        self.frame.shrink_to(GROWTH_BYTES * 8);
        Ok(())
    }
}
