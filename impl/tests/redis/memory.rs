//! What allocates and what does not, counted for each thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use leasehold::Object;
use leasehold::internals::kv::{Command, Entry, Read, Store, Update};
use leasehold::internals::redis::parse_requests;

use crate::cluster::{Cluster, eventually};

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });
thread_local!(static FREED: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged. The counters have no destructor and a
// constant initialiser, so using them cannot allocate.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        FREED.set(FREED.get() + 1);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn bytes_allocated<T>(work: impl FnOnce() -> T) -> usize {
    let before = ALLOCATED.get();
    std::hint::black_box(work());
    ALLOCATED.get() - before
}

#[test]
fn an_embedded_read_allocates_nothing() {
    let cluster = Cluster::of(1);
    let (node, read) = (&cluster.members[0].node, Read::get("a"));
    cluster.client().script("SET a 1 => +OK");
    assert!(bytes_allocated(|| Read::get("a")) > 0);
    eventually(|| {
        let mut output = None;
        let bytes = bytes_allocated(|| output = node.try_read(&read));
        output.is_some_and(|output| (output.value(), bytes) == (Some(b"1"), 0))
    });
}

#[test]
fn a_snapshot_does_not_grow_with_the_keys() {
    let snapshot_and_write = |keys: u32| {
        let mut store: Store = (0..keys)
            .map(|n| Entry::new(n.to_le_bytes(), [0; 100]))
            .collect();
        let mut snapshot = Store::new();
        let cloning = bytes_allocated(|| snapshot = store.clone());
        let writing = bytes_allocated(|| store.update(&Update::set("a", "1")));
        assert!(writing < 4096, "{writing}");
        cloning
    };
    assert_eq!(snapshot_and_write(100_000), snapshot_and_write(1));
}

#[test]
fn a_length_prefix_reserves_nothing() {
    let claim = b"*1000000\r\n$8000000\r\nabc";
    assert_eq!(parse_requests(claim, 1), (vec![], None));
    assert_eq!(bytes_allocated(|| parse_requests(claim, 1)), 0);
}

/// Both happen under the node's lock: the second when a snapshot is installed.
#[test]
fn a_large_store_is_not_freed_by_the_thread_that_clears_or_replaces_it() {
    let endings: [fn(&mut Store); 2] = [
        |store| drop(store.update(&Update::One(Command::Clear))),
        |store| *store = Store::new(),
    ];
    for end in endings {
        let entries = (0..20_000_u32).map(|n| Entry::new(n.to_le_bytes(), [0; 100]));
        let mut store: Store = entries.collect();
        let before = FREED.get();
        end(&mut store);
        let frees = FREED.get() - before;
        assert!(store.is_empty() && frees < 100, "{frees}");
    }
}
