//! Failures that other replicated stores shipped, each staged here. A test's comment names the
//! public report that it follows.

mod disks;
mod leases;
mod replication;
