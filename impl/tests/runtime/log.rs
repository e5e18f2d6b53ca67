//! `Storage` on a directory in memory, holding a ledger whose entries count up from 1.

use crate::ledger::{Change, Ledger};
use crate::memory::{Files, Memory};
use leasehold::StorageError;
use leasehold::internals::storage::{Command, Compaction, Identity, Progress, Storage};
use leasehold_specs::batch::{Request, Requests};
use leasehold_specs::ids::{Incarnation, RequestId, Sequence};
use leasehold_specs::storage::{Record, Stored};
use leasehold_specs::{BatchNumber, NodeId, Time};

pub const CHECKPOINT_AFTER: u64 = 1000;

pub fn identity() -> Identity {
    Identity {
        cluster: "orders".into(),
        node: NodeId(1),
        members: [1, 2, 3].map(NodeId).into_iter().collect(),
    }
}

/// The contents of a batch that holds one request.
pub fn requests<U>(sequence: u64, updates: Vec<U>) -> Requests<U> {
    let id = RequestId {
        origin: NodeId(2),
        incarnation: Incarnation(7),
        sequence: Sequence(sequence),
    };
    let (bytes, updates) = (100, updates.into());
    [Request { id, bytes, updates }].into()
}

pub struct Log {
    storage: Storage<Memory>,
    /// All that has been handed to storage.
    stored: Stored<Ledger>,
    /// How many entries storage has reported durable.
    pub acknowledged: u64,
    is_installing: bool,
    /// What each new entry claims to weigh.
    pub request_bytes: u32,
}

impl Log {
    pub fn open(directory: &Memory) -> Result<Self, StorageError> {
        let (directory, blank) = (directory.clone(), Ledger::default());
        let (storage, recovered) =
            Storage::open(directory, &identity(), blank, 42, CHECKPOINT_AFTER)?;
        let stored = recovered.stored;
        let acknowledged = stored.committed().0;
        let entries = stored.clone().into_snapshot().object.entries;
        assert_eq!(entries, Vec::from_iter(1..=acknowledged));
        Ok(Self {
            storage,
            stored,
            acknowledged,
            is_installing: false,
            request_bytes: 100,
        })
    }

    /// How many entries a node that starts from these files has.
    pub fn recover(files: &Files) -> Result<u64, StorageError> {
        Ok(Self::open(&Memory::holding(files))?.acknowledged)
    }

    fn next_record(&mut self) -> Record<Ledger> {
        let BatchNumber(entry) = self.stored.committed().next();
        let mut request = requests(entry, vec![Change::Add(entry)])[0].clone();
        request.bytes = self.request_bytes;
        let record = Record::Committed {
            batch: BatchNumber(entry),
            promise: Time(entry),
            requests: Some([request].into()),
        };
        self.stored.replay(record.clone()).unwrap();
        record
    }

    /// Adds entries with one sync.
    pub fn add(&mut self, entries: usize) -> Result<Progress, StorageError> {
        let writes = (0..entries).map(|_| Command::Write(self.next_record(), None));
        let writes = writes.collect();
        self.execute(writes)
    }

    /// Adds an entry by way of a peer's snapshot.
    pub fn begin_install(&mut self) -> Result<Compaction<Ledger, Memory>, StorageError> {
        self.next_record();
        self.is_installing = true;
        self.begin(Command::Write(Record::Checkpoint(self.checkpoint()), None))
    }

    pub fn install_snapshot(&mut self) -> Result<Progress, StorageError> {
        let checkpoint = self.begin_install()?;
        self.finish(checkpoint)
    }

    pub fn begin_compaction(&mut self) -> Result<Compaction<Ledger, Memory>, StorageError> {
        self.begin(Command::Compact(self.checkpoint()))
    }

    fn begin(
        &mut self,
        command: Command<Ledger>,
    ) -> Result<Compaction<Ledger, Memory>, StorageError> {
        let mut begun = None;
        (self.storage).execute([command], |compaction| begun = Some(compaction))?;
        Ok(begun.unwrap())
    }

    pub fn finish(
        &mut self,
        compaction: Compaction<Ledger, Memory>,
    ) -> Result<Progress, StorageError> {
        self.execute(vec![Command::Compacted(compaction.run())])
    }

    fn checkpoint(&self) -> Box<Stored<Ledger>> {
        Box::new(Stored::from_snapshot(self.stored.clone().into_snapshot()))
    }

    pub fn execute(&mut self, commands: Vec<Command<Ledger>>) -> Result<Progress, StorageError> {
        let progress =
            (self.storage).execute(commands, |_| panic!("no compaction was asked for"))?;
        self.is_installing &= progress.installed.is_none();
        if !self.is_installing {
            self.acknowledged = self.stored.committed().0;
        }
        Ok(progress)
    }
}

/// Where the frames of a segment end, short of the zeros that pad it.
pub fn written(segment: &[u8]) -> usize {
    segment.iter().rposition(|&byte| byte != 0).unwrap() + 1
}
