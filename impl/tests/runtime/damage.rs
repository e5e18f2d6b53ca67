//! Files that changed after they were written. Each is refused by name, and left as it was found.

use crate::log::{Log, written};
use crate::memory::{Files, Memory};
use std::path::Path;

const LAST_SEGMENT: &str = "log-000000000002";
const ENTRIES: u64 = 6;

/// A checkpoint, a sealed segment and an open one; and where the last frame begins.
fn sample() -> (Files, usize) {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    log.install_snapshot().unwrap();
    log.add(2).unwrap();
    drop(log.begin_compaction().unwrap());
    log.add(2).unwrap();
    let last_frame = written(&directory.durable()[LAST_SEGMENT]);
    log.add(1).unwrap();
    let files = directory.durable();
    assert_eq!((files.len(), Log::recover(&files).unwrap()), (4, ENTRIES));
    (files, last_frame)
}

#[track_caller]
fn refusal(files: &Files, name: &str) -> String {
    let directory = Memory::holding(files);
    let error = Log::open(&directory).err().expect("damage went unnoticed");
    assert_eq!(error.path(), Path::new("data").join(name), "{error}");
    assert_eq!(directory.durable(), *files);
    error.to_string()
}

#[test]
fn a_flip_of_any_bit_is_refused_unless_it_looks_like_a_torn_tail() {
    let (files, last_frame) = sample();
    for (name, bytes) in &files {
        for (at, bit) in (0..bytes.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
            let mut damaged = files.clone();
            damaged.get_mut(name).unwrap()[at] ^= 1 << bit;
            if name.starts_with("log-") && at >= written(bytes) {
                assert_eq!(Log::recover(&damaged).unwrap(), ENTRIES, "padding at {at}");
            } else if name == LAST_SEGMENT && at >= last_frame {
                assert_eq!(Log::recover(&damaged).unwrap(), ENTRIES - 1);
            } else {
                refusal(&damaged, name);
            }
        }
    }
}

#[test]
fn a_file_that_is_lost_or_emptied_is_refused() {
    let (files, _) = sample();
    for name in files.keys() {
        let mut damaged = files.clone();
        damaged.insert(name.clone(), Vec::new());
        refusal(&damaged, name);
        damaged.remove(name);
        refusal(&damaged, name);
    }
}

#[test]
fn a_finished_file_that_is_cut_short_is_refused() {
    let (files, _) = sample();
    for (name, bytes) in files.iter().filter(|(name, _)| *name != LAST_SEGMENT) {
        for length in 0..written(bytes) {
            let mut damaged = files.clone();
            damaged.insert(name.clone(), bytes[..length].to_vec());
            refusal(&damaged, name);
        }
    }
}

#[test]
fn a_segment_under_another_name_is_refused() {
    let (mut files, _) = sample();
    files.insert(LAST_SEGMENT.into(), files["log-000000000001"].clone());
    assert!(refusal(&files, LAST_SEGMENT).contains("another segment"));
}

#[test]
fn a_newer_format_is_refused_as_such() {
    let (files, _) = sample();
    for name in files.keys() {
        let mut newer = files.clone();
        newer.get_mut(name).unwrap()[0] = 3;
        let message = refusal(&newer, name);
        assert!(
            message.ends_with("has format version 3, and this release reads only versions 1 and 2")
        );
    }
}

#[test]
fn a_checkpoint_of_a_longer_type_is_not_read_in_part() {
    let (mut files, _) = sample();
    let name = "checkpoint-000000000001";
    let checkpoint = files.get_mut(name).unwrap();
    checkpoint.truncate(checkpoint.len() - 3);
    checkpoint.extend(crc32fast::hash(checkpoint).to_le_bytes());
    assert!(refusal(&files, name).contains("another type of object"));
}

/// The older files may outlast it, since their removal is not synced.
#[test]
fn the_loss_of_a_snapshots_checkpoint_is_not_taken_for_a_crash_before_it() {
    let directory = Memory::default();
    let mut log = Log::open(&directory).unwrap();
    let checkpoint = log.begin_install().unwrap();
    let mut files = directory.durable();
    log.finish(checkpoint).unwrap();
    files.extend(directory.durable());
    assert_eq!(Log::recover(&files).unwrap(), 1);
    files.remove("checkpoint-000000000001");
    refusal(&files, "checkpoint-000000000001");
}

#[test]
fn a_good_frame_is_found_however_far_behind_the_bad_one() {
    for entries in [1, 3000, 9000] {
        let (directory, name) = (Memory::default(), "log-000000000000");
        let mut log = Log::open(&directory).unwrap();
        log.add(entries).unwrap();
        log.add(1).unwrap();
        let mut files = directory.durable();
        files.get_mut(name).unwrap()[28] ^= 1;
        assert!(refusal(&files, name).contains("at byte 28"));
    }
}
