//! What real processes ask of the kernel, and in what order.

use crate::support::{Cluster, Process, connect, eventually};
use std::process::Command;

const NODES: [u8; 2] = [1, 2];
const WRITES: usize = 10;

/// `command`, with its writes, syncs and sends appended to the file `calls`.
///
/// strace writes a call's line before the thread goes on, so the file has causes before their
/// effects, across processes. Each sync is held up, so that whatever does not wait for it overtakes it.
fn traced(command: &Command) -> Command {
    let options = "--daemonize --follow-forks --decode-fds=path --successful-only --string-limit=512 \
        --output=calls --output-append-mode --trace=pwrite64,fsync,fdatasync,write,writev,sendto,sendmsg \
        --inject=fsync,fdatasync:delay_enter=30ms";
    let mut strace = Command::new("strace");
    strace.args(options.split(' '));
    strace.arg(command.get_program()).args(command.get_args());
    strace.current_dir(command.get_current_dir().unwrap());
    strace
}

/// Of two nodes a majority is both, so the leader's sync and the follower's must each come first.
#[test]
#[ignore = "needs strace"]
fn no_write_is_acknowledged_before_a_majority_has_synced_it() {
    let cluster = Cluster::configure(2, "");
    let _nodes = NODES.map(|id| Process::spawn(&mut traced(&cluster.serve(id, ""))));
    cluster.wait_until_ready();
    let value = |write| format!("value-{write}-ends");
    let mut clients = NODES.map(|id| connect(cluster.ports.client(id)).unwrap());
    for write in 0..WRITES {
        // The reply is a number that no other call holds.
        let command = redis::Cmd::incr(value(write), 7_000_000 + write);
        command.exec(&mut clients[write % 2]).unwrap();
    }

    let reply = |write| format!(r#"":{}\r\n""#, 7_000_000 + write);
    let calls = eventually("the last reply is traced", || {
        let calls = std::fs::read_to_string(cluster.path("calls")).unwrap();
        calls.contains(&reply(WRITES - 1)).then_some(calls)
    });
    for (write, id) in (0..WRITES).flat_map(|write| NODES.map(|id| (write, id))) {
        let before_reply = &calls[..calls.find(&reply(write)).unwrap()];
        let log = format!("/node-{id}/log-");
        let mut on_log = before_reply.lines().filter(|call| call.contains(&log));
        let is_written =
            on_log.any(|call| call.contains("pwrite64(") && call.contains(&value(write)));
        assert!(
            is_written,
            "write {write} was acknowledged before node {id} wrote it"
        );
        let is_synced = on_log.any(|call| call.contains("sync("));
        assert!(
            is_synced,
            "write {write} was acknowledged before node {id} synced it"
        );
    }
}
