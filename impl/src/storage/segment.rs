//! One file of the write-ahead log.
//!
//! After its header come frames, one for each sync. A frame is written only when the one before it
//! is durable, so a crash can spoil only the last: a bad frame with a good one anywhere after it is
//! damage, and one without is a torn tail. Each frame's header is checksummed with its offset and
//! the file's random salt, so that stored values cannot pass for frames.

use super::directory::{Directory, File, failed};
use super::image::{self, Image, Tag, Version, unreadable};
use crate::api::error::StorageError;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

/// The header is an image of the segment's number and salt, as two fixed-width integers.
type Header = ([u8; 8], [u8; 8]);
const HEADER_BYTES: usize = 8 + 16 + 4;

/// A frame begins with its payload's length and checksum, and a checksum of those.
const FRAME_HEADER_BYTES: usize = 12;

/// The file grows by this many zeros at a time. Overwriting them changes no file metadata, which
/// makes most syncs much cheaper.
const GROWTH_BYTES: usize = 256 << 10;

/// How much is read at a time.
const SCAN_BYTES: usize = 64 << 10;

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

/// Whether a segment is there, and has nothing after its header.
pub(super) fn is_unused(directory: &impl Directory, number: u64) -> bool {
    let frames =
        (directory.read(&name(number)).ok()).and_then(|file| Frames::open(file, number).ok());
    frames.is_some_and(|frames| frames.length == frames.end)
}

/// A segment being read, a frame at a time. A node may be adding to it meanwhile.
pub(super) struct Frames<R> {
    file: BufReader<R>,
    /// What is written beyond this is not looked at, so a reader cannot chase a writer for ever.
    length: u64,
    pub(super) number: u64,
    pub(super) version: Version,
    salt: u64,
    /// Where the last good frame ends.
    pub(super) end: u64,
    /// That frame's payload.
    payload: Vec<u8>,
    spare: Vec<u8>,
}

impl<R: Read + Seek> Frames<R> {
    pub(super) fn open(mut file: R, number: u64) -> Result<Self, String> {
        let mut header = Vec::new();
        let read = (&mut file)
            .take(HEADER_BYTES as u64)
            .read_to_end(&mut header);
        read.map_err(unreadable)?;
        let image = Image::verify(io::Cursor::new(header), Tag::SEGMENT)?;
        let (version, (stored_number, salt)) = (image.version, image.decode::<Header>()?);
        if u64::from_le_bytes(stored_number) != number {
            return Err("holds another segment than its name says".to_owned());
        }
        let mut frames = Self {
            file: BufReader::with_capacity(SCAN_BYTES, file),
            length: 0,
            number,
            version,
            salt: u64::from_le_bytes(salt),
            end: HEADER_BYTES as u64,
            payload: Vec::new(),
            spare: Vec::new(),
        };
        frames.look_again()?;
        Ok(frames)
    }

    /// Takes in what has been added to the file.
    pub(super) fn look_again(&mut self) -> Result<(), String> {
        self.length = self.file.seek(SeekFrom::End(0)).map_err(unreadable)?;
        self.seek(self.end)
    }

    /// The next frame's payload, if there is a good one.
    pub(super) fn next(&mut self) -> Result<Option<&[u8]>, String> {
        if !self.read_frame(self.end)? {
            return self.seek(self.end).map(|()| None);
        }
        std::mem::swap(&mut self.payload, &mut self.spare);
        self.end += (FRAME_HEADER_BYTES + self.payload.len()) as u64;
        Ok(Some(&self.payload))
    }

    /// Whether anything follows the good frames, once [`next`](Self::next) has run out of them.
    pub(super) fn is_torn(&mut self) -> Result<bool, String> {
        let (mut is_torn, mut window) = (false, Vec::new());
        for start in (self.end..self.length).step_by(SCAN_BYTES) {
            window.clear();
            self.seek(start)?;
            let mut part = (&mut self.file).take((SCAN_BYTES + FRAME_HEADER_BYTES - 1) as u64);
            part.read_to_end(&mut window).map_err(unreadable)?;
            if window.iter().all(|&byte| byte == 0) {
                continue;
            }
            is_torn = true;
            for (offset, header) in (start..).zip(window.windows(FRAME_HEADER_BYTES)) {
                if self.check_header(offset, header).is_none() || !self.has_frame_at(offset)? {
                    continue;
                }
                // A running node finishes one frame before it begins another.
                if self.has_frame_at(self.end)? {
                    return self.seek(self.end).map(|()| false);
                }
                return Err(format!(
                    "is damaged at byte {}: a bad frame has good ones after it",
                    self.end
                ));
            }
        }
        self.seek(self.end).map(|()| is_torn)
    }

    fn seek(&mut self, offset: u64) -> Result<(), String> {
        (self.file.seek(SeekFrom::Start(offset)).map(drop)).map_err(unreadable)
    }

    fn has_frame_at(&mut self, offset: u64) -> Result<bool, String> {
        self.seek(offset)?;
        self.read_frame(offset)
    }

    /// The length and checksum of the payload, if the header is good and the file has room for it.
    fn check_header(&self, offset: u64, header: &[u8]) -> Option<(usize, u32)> {
        let [a, b, c, d, e, f, g, h] = *header.first_chunk()?;
        let length = u32::from_le_bytes([a, b, c, d]);
        let checksum = u32::from_le_bytes([e, f, g, h]);
        let fits = offset + FRAME_HEADER_BYTES as u64 + u64::from(length) <= self.length;
        (length > 0 && fits && header == frame_header(self.salt, offset, length, checksum))
            .then_some((length as usize, checksum))
    }

    /// Reads the frame at `offset`, where the file stands, into `spare`. Returns whether it is good.
    fn read_frame(&mut self, offset: u64) -> Result<bool, String> {
        let mut read = || {
            let mut header = [0; FRAME_HEADER_BYTES];
            self.file.read_exact(&mut header)?;
            let Some((length, checksum)) = self.check_header(offset, &header) else {
                return Ok(false);
            };
            self.spare.resize(length, 0);
            self.file.read_exact(&mut self.spare)?;
            io::Result::Ok(crc32fast::hash(&self.spare) == checksum)
        };
        match read() {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(false),
            result => result.map_err(unreadable),
        }
    }
}

/// Makes sure that all that can be read of a sealed segment is on disk.
pub(super) fn sync_again(directory: &impl Directory, number: u64) -> Result<(), StorageError> {
    let read = || {
        let mut frames = Frames::open(directory.read(&name(number)).map_err(unreadable)?, number)?;
        while frames.next()?.is_some() {}
        Ok(frames)
    };
    let frames =
        read().map_err(|why: String| StorageError::new(directory.path(&name(number)), why))?;
    Segment::resume(directory, &frames).map(drop)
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
        frames: &Frames<D::Reader>,
    ) -> Result<Self, StorageError> {
        let mut segment = Self::open(directory, frames.number, frames.salt, frames.end)?;
        let (name, last) = (name(frames.number), &frames.payload[..]);
        let mut repair = || {
            segment.file.truncate(segment.end)?;
            // After a failed sync the last frame may be readable and yet not on disk.
            if !last.is_empty() {
                let offset = segment.end - (FRAME_HEADER_BYTES + last.len()) as u64;
                let checksum = crc32fast::hash(last);
                let header = frame_header(segment.salt, offset, last.len() as u32, checksum);
                segment.file.write_at(offset, &[&header, last].concat())?;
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
