//! The code around the protocol: its files, its connections, and whole nodes on loopback.

mod backup;
mod cluster;
mod crashes;
mod damage;
mod directory;
mod events;
mod formats;
mod handshake;
mod ledger;
mod limits;
mod log;
mod memory;
mod migration;
mod objects;
mod peers;
mod platform;
mod replication;
mod switchboard;
mod tls;
mod version_2;
