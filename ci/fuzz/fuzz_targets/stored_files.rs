//! One file of a data directory, or a backup, among the other files of the version-1 fixture.
//!
//! The input's tag says which file it replaces. It is tried as it is, and then with its checksums
//! put right as `docs/auditing/storage.md` defines them, so that the decoders behind those are reached.

#![no_main]

#[allow(dead_code)]
#[path = "../../../impl/tests/runtime/memory.rs"]
mod memory;

use leasehold::internals::kv::Store;
use leasehold::internals::storage::{Identity, Storage, read_backup};
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::Stored;
use leasehold_specs::{Config, Effect, Event, Node, NodeId, Span, Standard, Time, Timing};
use memory::{Files, Memory};

const NODES: [NodeId; 3] = [NodeId(1), NodeId(2), NodeId(3)];
const SEGMENT_HEADER: usize = 28;

macro_rules! fixture {
    ($($name:literal),*) => {[$((
        $name.to_owned(),
        include_bytes!(concat!("../../../impl/tests/runtime/fixtures/v1/data/", $name)).to_vec(),
    )),*]};
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut repaired = bytes.to_vec();
    let name = match bytes.get(1..9) {
        Some(b"LHSEGMT\x01") => "log-000000000001",
        Some(b"LHSEGMT\x02") => "log-000000000002",
        Some([b'L', b'H', b'I', ..]) => "identity",
        Some([b'L', b'H', b'B', ..]) => "backup",
        _ => "checkpoint-000000000001",
    };
    if name.starts_with("log-") {
        repair_segment(&mut repaired);
    } else {
        repair_image(&mut repaired);
    }
    for bytes in [bytes, &repaired] {
        match name {
            "backup" => restore(bytes),
            _ => open(name, bytes),
        }
    }
});

fn repair_image(file: &mut [u8]) {
    if let Some((contents, checksum)) = file.split_last_chunk_mut() {
        *checksum = crc32fast::hash(contents).to_le_bytes();
    }
}

fn repair_segment(file: &mut [u8]) -> Option<()> {
    let (header, mut rest) = file.split_at_mut_checked(SEGMENT_HEADER)?;
    repair_image(header);
    let mut offset = SEGMENT_HEADER as u64;
    loop {
        let (frame, after) = rest.split_first_chunk_mut::<12>()?;
        let length = u32::from_le_bytes(*frame.first_chunk()?);
        let payload;
        (payload, rest) = after
            .split_at_mut_checked(length as usize)
            .filter(|_| length > 0)?;
        frame[4..8].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        let checked = [&header[16..24], &offset.to_le_bytes(), &frame[..8]].concat();
        frame[8..].copy_from_slice(&crc32fast::hash(&checked).to_le_bytes());
        offset += 12 + u64::from(length);
    }
}

fn restore(bytes: &[u8]) {
    let directory = Memory::holding(&Files::from([("backup".into(), bytes.to_vec())]));
    if let Ok((snapshot, _)) = read_backup::<Store>(&directory, "backup") {
        run(Stored::from_snapshot(snapshot));
    }
}

fn open(name: &str, bytes: &[u8]) {
    let mut files = Files::from(fixture!(
        "identity",
        "checkpoint-000000000001",
        "log-000000000001",
        "log-000000000002"
    ));
    files.insert(name.to_owned(), bytes.to_vec());
    let identity = Identity {
        cluster: "orders".into(),
        node: NODES[0],
        members: NODES.into_iter().collect(),
    };
    let open = |directory| Storage::open_managed(directory, &identity, Store::new(), 0, 1 << 20);
    let directory = Memory::holding(&files);
    match open(directory.clone()) {
        Ok((_, first)) => {
            let (_, second) =
                open(Memory::holding(&directory.durable())).expect("it opened before");
            assert_eq!(
                (first.ceiling, &first.stored),
                (second.ceiling, &second.stored)
            );
            second.stored.into_snapshot();
            run(first.stored);
        }
        Err(_) => assert_eq!(
            directory.durable(),
            files,
            "a refused directory was changed"
        ),
    }
}

/// Boots a node, and lets it apply all that it has.
fn run(stored: Stored<Managed<Store>>) {
    let config = Config::new(NODES[0], &NODES, Timing::new(Span(100), Span(2))).unwrap();
    let (now, mut effects) = (Time(1 << 62), Vec::new());
    let mut node = Node::boot(config, Standard, stored, now, &mut effects);
    let Some(Effect::Write(_, Some(receipt))) = effects.pop() else {
        panic!("a node records its start");
    };
    node.step(now, Event::Durable(receipt), &mut effects);
    node.step(now, Event::Tick, &mut effects);
}
