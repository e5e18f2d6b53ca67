//! Backing a node up, and starting a cluster from the file.

use crate::cluster::{Cluster, until};
use crate::ledger::{Change, Ledger, ballast};
use crate::log::{identity, requests};
use leasehold::internals::storage::{Command, DiskDirectory, Storage};
use leasehold::{backup, restore};
use leasehold_specs::backup::Standing;
use leasehold_specs::batch::Estimate;
use leasehold_specs::ids::{Ballot, Incarnation, Term};
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::storage::Record;
use leasehold_specs::{BatchNumber, Time};

#[tokio::test]
async fn a_backup_beside_a_busy_node_holds_every_acknowledged_write_and_starts_a_new_cluster() {
    let old = Cluster::running(1).await;
    let (node, load) = (old.nodes[&1].clone(), ballast(128 << 10, 0));
    let write = async |entry| {
        let changes = vec![Change::Add(entry), Change::Load(load.clone())];
        node.update_all(changes).await.unwrap();
    };
    // The log is then close to being compacted under the backup.
    let acknowledged = 120;
    for entry in 0..acknowledged {
        write(entry).await;
    }
    let (source, file) = (old.path(1), old.path("backup"));
    let copying = tokio::task::spawn_blocking(move || backup::<Ledger>(&source, &file));
    for entry in (acknowledged..400).take_while(|_| !copying.is_finished()) {
        write(entry).await;
    }
    let batch = copying.await.unwrap().unwrap();

    let mut new = Cluster::of(3);
    new.name = "restored";
    for id in [2, 3] {
        assert_eq!(
            restore::<Ledger>(&old.path("backup"), &new.config(id)).unwrap(),
            batch
        );
    }
    new.start_all().await;
    let mut entries = new.read(1).await.entries;
    assert!(entries.len() as u64 >= acknowledged);
    assert!(old.read(1).await.entries.starts_with(&entries));
    new.add(1, 0).await;
    entries.push(0);
    new.assert_entries(&entries).await;
}

/// A directory whose node has accepted a first batch, which adds the entry 1.
fn with_accepted_batch(cluster: &Cluster) -> Storage<DiskDirectory> {
    let directory = DiskDirectory::lock(&cluster.path(1)).unwrap();
    let (mut storage, _) =
        Storage::open_managed(directory, &identity(), Ledger::default(), 1, 1 << 20).unwrap();
    let (term, batch) = (Term(Time(1)), BatchNumber(1));
    let joined = Record::<Managed<Ledger>>::Joined {
        incarnation: Incarnation(1),
        highest_term_seen: Some(term),
        estimate: Some(Estimate {
            ballot: Ballot { term, batch },
            requests: requests(0, vec![Entry::Update(Change::Add(1))]),
        }),
    };
    storage
        .execute([Command::Write(joined, None)], drop)
        .unwrap();
    storage
}

#[tokio::test]
async fn a_write_whose_commit_never_reached_the_disk_is_backed_up() {
    let (crashed, mut new) = (Cluster::of(3), Cluster::of(1));
    drop(with_accepted_batch(&crashed));
    backup::<Ledger>(&crashed.path(1), &new.path("backup")).unwrap();
    restore::<Ledger>(&new.path("backup"), &new.config(1)).unwrap();
    new.start(1).await;
    new.assert_entries(&[1]).await;
}

#[tokio::test]
async fn neither_command_overwrites_anything_or_trusts_a_bad_file() {
    let mut cluster = Cluster::of(3);
    drop(with_accepted_batch(&cluster));
    let file = cluster.path("backup");
    backup::<Ledger>(&cluster.path(1), &file).unwrap();
    cluster.start(2).await;
    let back_up = |from, to| backup::<Ledger>(&cluster.path(from), &cluster.path(to)).unwrap_err();
    std::fs::create_dir(cluster.path("empty")).unwrap();
    for (error, file, problem) in [
        (back_up("1", "backup"), "backup", "already exists"),
        (back_up("2", "new"), "2", "has not yet joined"),
        (back_up("empty", "new"), "empty", "holds no node's data"),
        (back_up("absent", "new"), "absent", "cannot list"),
        (back_up("1", "absent/new"), "absent/new", "cannot write"),
    ] {
        assert_eq!(error.path(), cluster.path(file));
        assert!(error.to_string().contains(problem), "{error}");
    }

    let refusal = |from: &std::path::Path, id| {
        let error = restore::<Ledger>(from, &cluster.config(id)).unwrap_err();
        error.to_string()
    };
    assert!(refusal(&file, 1).contains("already holds a node's data"));
    assert!(refusal(&file, 2).contains("locked by a running node"));
    assert!(refusal(&cluster.path("1/identity"), 3).contains("is not a Leasehold backup file"));
    let intact = std::fs::read(&file).unwrap();
    for at in 0..intact.len() {
        let mut flipped = intact.clone();
        flipped[at] ^= 0x10;
        for damaged in [&flipped, &intact[..at]] {
            std::fs::write(&file, damaged).unwrap();
            assert!(refusal(&file, 3).starts_with(file.to_str().unwrap()));
        }
    }
    assert!(!cluster.path(3).exists());
}

#[test]
fn a_backup_touches_no_other_file_and_leaves_none() {
    let cluster = Cluster::of(3);
    drop(with_accepted_batch(&cluster));
    let folder = cluster.path("backups");
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(folder.join("x.tmp"), "not ours").unwrap();
    std::os::unix::fs::symlink("nowhere", folder.join("link")).unwrap();
    let back_up = |name: &str| backup::<Ledger>(&cluster.path(1), &folder.join(name));

    back_up("x").unwrap();
    assert_eq!(std::fs::read(folder.join("x.tmp")).unwrap(), b"not ours");
    // Like a file that appears while the backup is written, this passes the first check.
    let refusal = back_up("link").unwrap_err().to_string();
    assert!(refusal.contains("already exists"), "{refusal}");
    assert!(folder.join("link").is_symlink());
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 3);
}

#[tokio::test]
async fn a_node_without_a_quorum_is_backed_up_only_once_it_is_stopped() {
    let mut cluster = Cluster::running(2).await;
    cluster.add(1, 7).await;
    let (source, file) = (cluster.path(1), cluster.path("backup"));
    let back_up = async || {
        let (source, file) = (source.clone(), file.clone());
        let copy = move || leasehold::backup_with_report::<Ledger>(&source, &file);
        tokio::task::spawn_blocking(copy).await.unwrap()
    };
    cluster.stop(2).await;
    let has_lapsed = || (!cluster.nodes[&1].status().is_ready()).then_some(());
    until("the lease runs out", has_lapsed).await;
    let refusal = back_up().await.unwrap_err().to_string();
    assert!(refusal.contains("it holds no lease"), "{refusal}");
    assert!(!file.exists());
    cluster.stop(1).await;
    let report = back_up().await.unwrap();
    assert!(report.batch > 0 && !report.is_complete);
}

#[test]
fn a_running_node_whose_log_stands_still_gives_no_backup() {
    let cluster = Cluster::of(3);
    let mut storage = with_accepted_batch(&cluster);
    let old_notes = [Standing::Current; 3].map(Command::<Managed<Ledger>>::Standing);
    storage.execute(old_notes, drop).unwrap();
    let refusal = backup::<Ledger>(&cluster.path(1), &cluster.path("backup")).unwrap_err();
    assert!(refusal.to_string().contains("its disk hangs"), "{refusal}");
}
