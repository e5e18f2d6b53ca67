//! Opening the pinned directory of version 1, and one with a bad last frame, with a crash at every point.

use crate::cluster::Cluster;
use crate::log::{identity, written};
use crate::memory::{Files, Memory, files_in};
use leasehold::internals::kv::Store;
use leasehold::internals::storage::{self, Command, DiskDirectory, Recovered, Storage};
use leasehold::{Node, StorageError};
use leasehold_specs::gate::Papers;
use leasehold_specs::managed::Managed;
use std::io::ErrorKind;
use std::path::Path;

const LAST_SEGMENT: &str = "log-000000000002";

fn version_1() -> Files {
    files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/runtime/fixtures/v1/data"))
}

fn copy_to(folder: &Path, files: &Files) {
    std::fs::create_dir_all(folder).unwrap();
    for (name, bytes) in files {
        std::fs::write(folder.join(name), bytes).unwrap();
    }
}

/// Does what a starting node does, up to the end of its first checkpoint.
fn start(directory: &Memory) -> Result<Recovered<Managed<Store>>, StorageError> {
    let (mut storage, recovered) =
        Storage::open_managed(directory.clone(), &identity(), Store::new(), 7, 1 << 20)?;
    let ceiling = Command::<Managed<Store>>::Ceiling(recovered.ceiling);
    if storage.execute([ceiling], drop)?.wants_checkpoint {
        let (compact, mut begun) = (Command::Compact(recovered.stored.clone().into()), None);
        storage.execute([compact], |compaction| begun = Some(compaction))?;
        let done = Command::<Managed<Store>>::Compacted(begun.unwrap().run());
        storage.execute([done], drop)?;
    }
    storage::Directory::sync(directory).ok();
    Ok(recovered)
}

/// Fails each change in turn. Then the power is cut, or the process is restarted, or one and then
/// the other, and the node must start from the same state as if nothing had happened.
fn survives_every_crash(files: &Files, papers: &Papers) {
    let expected = storage::read_managed::<Store>(&Memory::holding(files)).unwrap();
    let check = |directory: &Memory| {
        let found = start(directory).unwrap();
        // The crash may itself tear a frame.
        assert!([papers.clone(), with_bad_frame(papers.clone())].contains(&found.papers));
        assert_eq!(found.ceiling, expected.ceiling);
        assert_eq!(found.stored, expected.stored);
        let files = directory.durable();
        assert!(
            files.values().all(|bytes| bytes.first() == Some(&2)),
            "{:?}",
            files.keys()
        );
    };
    for successes in 0.. {
        let directory = Memory::holding(files);
        directory.fail_after(successes, ErrorKind::Other);
        let outcome = start(&directory);
        if directory.will_fail() {
            assert_eq!(outcome.unwrap().papers, *papers);
            assert!(successes > 10, "only {successes} changes were tried");
            return check(&Memory::holding(&directory.durable()));
        }
        let after_power_cut = directory.durable();
        // Version 1 reads the identity first, and so never meets a directory that is half its own.
        if after_power_cut["identity"][0] == 1 {
            assert_eq!(after_power_cut, *files, "failure {successes}");
        }
        check(&Memory::holding(&after_power_cut));
        check(&directory);
        check(&Memory::holding(&directory.durable()));
    }
}

fn with_bad_frame(mut papers: Papers) -> Papers {
    papers.note_bad_frame();
    papers
}

fn spoil_last_frame(segment: &mut [u8]) {
    segment[written(segment) - 1] ^= 0x10;
}

#[test]
fn a_crash_at_any_point_of_migration_is_harmless() {
    survives_every_crash(&version_1(), &Papers::legacy());
}

#[test]
fn a_bad_last_frame_of_version_1_is_never_forgotten() {
    let mut files = version_1();
    spoil_last_frame(files.get_mut(LAST_SEGMENT).unwrap());
    survives_every_crash(&files, &with_bad_frame(Papers::legacy()));
}

#[test]
fn a_bad_last_frame_of_version_2_is_never_forgotten() {
    let directory = Memory::default();
    start(&directory).unwrap();
    let mut files = directory.durable();
    spoil_last_frame(files.get_mut("log-000000000000").unwrap());
    survives_every_crash(&files, &with_bad_frame(Papers::default()));
}

#[test]
fn wrapping_keeps_every_vote_and_every_write() {
    let bare = storage::read::<Store>(&Memory::holding(&version_1()))
        .unwrap()
        .stored;
    let wrapped = start(&Memory::holding(&version_1())).unwrap().stored;
    assert_eq!(
        (wrapped.boot, wrapped.voter, wrapped.highest_term_seen),
        (bare.boot, bare.voter, bare.highest_term_seen)
    );
    let (ours, theirs) = (
        wrapped.estimate.as_ref().unwrap(),
        bare.estimate.as_ref().unwrap(),
    );
    assert_eq!(ours.ballot, theirs.ballot);
    assert_eq!(
        ours.requests[0].updates.len(),
        theirs.requests[0].updates.len()
    );
    assert_eq!(
        wrapped.into_snapshot(),
        Managed::wrap_snapshot(bare.into_snapshot())
    );
}

#[tokio::test]
async fn a_directory_of_version_1_is_backed_up_unchanged_and_a_node_starts_on_it() {
    let (old, new) = (Cluster::of(3), Cluster::of(1));
    copy_to(&old.path(1), &version_1());
    let file = old.path("backup");
    assert_eq!(leasehold::backup::<Store>(&old.path(1), &file).unwrap(), 4);
    assert_eq!(files_in(&old.path(1)), version_1());
    leasehold::restore::<Store>(&file, &new.config(1)).unwrap();
    let running = DiskDirectory::lock(&old.path(1)).unwrap();
    let refusal = leasehold::backup::<Store>(&old.path(1), &old.path("other")).unwrap_err();
    assert!(
        refusal.to_string().contains("format version 1"),
        "{refusal}"
    );
    drop(running);

    let node = Node::start(old.config(1), Store::new()).await.unwrap();
    node.shutdown().await;
    node.stopped().await.unwrap();
    assert_eq!(files_in(&old.path(1))["identity"][0], 2);
    let object = |cluster: &Cluster| {
        let found = storage::read_managed::<Store>(&DiskDirectory::unlocked(&cluster.path(1)));
        found.unwrap().stored.into_snapshot().object
    };
    let bare = storage::read::<Store>(&Memory::holding(&version_1())).unwrap();
    let expected = Managed::new(bare.stored.into_snapshot().object);
    assert_eq!([object(&old), object(&new)], [expected.clone(), expected]);
}
