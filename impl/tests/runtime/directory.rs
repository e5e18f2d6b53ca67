//! A real data directory: its lock, its owner, and its failure under a running node.

use crate::cluster::{Cluster, refusal_to_start};
use crate::ledger::{Change, Ledger, Look, ballast};
use crate::log::identity;
use leasehold::internals::storage::{Command, DiskDirectory, Storage};
use leasehold::{Error, Role, StartError, StopError};
use leasehold_specs::Time;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

#[tokio::test]
async fn a_directory_serves_one_node_at_a_time_and_only_its_own() {
    let mut cluster = Cluster::of(2);
    cluster.start(1).await;
    let message = refusal_to_start(cluster.config(1)).await.to_string();
    let locked = "the data directory is locked by a running node";
    assert_eq!(message, format!("{}: {locked}", cluster.path(1).display()));
    cluster.stop(1).await;

    let other_node = cluster.config_in(2, cluster.path(1));
    let other_nodes = cluster.config(1).node(3, cluster.address(2).to_string());
    let own = cluster.config(1);
    cluster.name = "stock";
    for (config, stranger) in [
        (
            other_node,
            r#"node 2 of cluster "orders" with nodes {1, 2}"#,
        ),
        (
            other_nodes,
            r#"node 1 of cluster "orders" with nodes {1, 2, 3}"#,
        ),
        (
            cluster.config(1),
            r#"node 1 of cluster "stock" with nodes {1, 2}"#,
        ),
    ] {
        let (file, owner) = (
            cluster.path("1/identity"),
            r#"node 1 of cluster "orders" with nodes {1, 2}"#,
        );
        assert_eq!(
            refusal_to_start(config).await.to_string(),
            format!(
                "{}: this directory belongs to {owner}, not to {stranger}",
                file.display()
            )
        );
    }
    cluster.start_with(own).await;
}

#[tokio::test]
async fn a_node_does_not_start_from_a_damaged_log() {
    let mut cluster = Cluster::running(1).await;
    cluster.stop(1).await;
    let file = cluster.path("1/log-000000000000");
    let mut bytes = std::fs::read(&file).unwrap();
    bytes[45] ^= 1;
    std::fs::write(&file, bytes).unwrap();
    match refusal_to_start(cluster.config(1)).await {
        StartError::Storage(error) => assert_eq!(error.path(), file),
        other => panic!("{other}"),
    }
}

#[tokio::test]
async fn a_file_that_cannot_be_written_stops_the_node_with_all_it_acknowledged() {
    let mut cluster = Cluster::running(1).await;
    let obstacle = cluster.path("1/checkpoint-000000000001.tmp");
    std::fs::create_dir(&obstacle).unwrap();
    let node = cluster.nodes.remove(&1).unwrap();
    let (load, mut acknowledged) = (ballast(1 << 20, 0), Vec::new());
    for entry in 0..1000 {
        let changes = vec![Change::Add(entry), Change::Load(load.clone())];
        match node.update_all(changes).await {
            Ok(_) => acknowledged.push(entry),
            Err(_) => break,
        }
    }
    assert!((16..1000).contains(&acknowledged.len()));
    match node.stopped().await {
        Err(StopError::Storage(error)) => assert_eq!(error.path(), obstacle),
        other => panic!("{other:?}"),
    }
    assert_eq!(node.status().role, Role::Stopped);
    assert_eq!(node.update(Change::Add(0)).await, Err(Error::Stopped));
    assert_eq!(node.read(Look::All).await, Err(Error::Stopped));

    std::fs::remove_dir(&obstacle).unwrap();
    cluster.start(1).await;
    assert!(cluster.read(1).await.entries.starts_with(&acknowledged));
}

#[tokio::test]
async fn a_node_whose_files_are_taken_away_acknowledges_nothing_more() {
    let harms: [fn(&Path) -> std::io::Result<()>; 5] = [
        |path| std::fs::remove_dir_all(path),
        |path| std::fs::rename(path, path.with_extension("old")),
        |path| std::fs::remove_file(path.join("log-000000000000")),
        |path| std::fs::remove_file(path.join("identity")),
        // A copy takes its place, so every name is still there.
        |path| {
            let old = path.with_extension("old");
            std::fs::rename(path, &old)?;
            std::fs::create_dir(path)?;
            std::fs::read_dir(old)?.try_for_each(|file| {
                let file = file?;
                std::fs::copy(file.path(), path.join(file.file_name())).map(drop)
            })
        },
    ];
    for (number, harm) in harms.into_iter().enumerate() {
        let mut cluster = Cluster::running(1).await;
        let node = cluster.nodes.remove(&1).unwrap();
        harm(&cluster.path(1)).unwrap();
        assert!(node.update(Change::Add(1)).await.is_err(), "harm {number}");
        let reason = node.stopped().await.unwrap_err().to_string();
        assert!(reason.contains("removed or replaced"), "{reason}");
    }
}

#[test]
fn a_clock_is_rebased_only_if_it_is_behind_a_stopped_nodes_ceiling() {
    let cluster = Cluster::of(3);
    let rebase = || leasehold::rebase_clock::<Ledger>(&cluster.config(1));
    assert!(rebase().unwrap_err().to_string().contains("cannot list"));
    assert!(!cluster.path(1).exists());

    let day = Duration::from_secs(86_400);
    let tomorrow = Time((UNIX_EPOCH.elapsed().unwrap() + day).as_nanos() as u64);
    let directory = DiskDirectory::lock(&cluster.path(1)).unwrap();
    let (mut storage, _) =
        Storage::open_managed(directory, &identity(), Ledger::default(), 1, 1 << 20).unwrap();
    (storage.execute([Command::<Ledger>::Ceiling(tomorrow)], drop)).unwrap();
    assert!(rebase().unwrap_err().to_string().contains("running node"));
    drop(storage);

    let offset = rebase().unwrap().unwrap();
    assert!(day < offset && offset <= day + day / 24, "{offset:?}");
    assert_eq!(rebase().unwrap(), None);
}
