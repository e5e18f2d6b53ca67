//! Processes, ports and clusters for the tests.

mod authority;
mod cluster;
mod http;
mod process;

pub use authority::{Authority, ending_in, tls_section};
pub use cluster::{Cluster, Ports};
pub use http::{metric, page_with, send};
pub use process::{Outcome, Process, leasehold, run};

use redis::{Connection, RedisResult};
use std::path::Path;
use std::time::{Duration, Instant};

/// Far more than anything needs, since the machine may be loaded.
pub const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

pub fn connect(port: u16) -> RedisResult<Connection> {
    let connection = redis::Client::open(("127.0.0.1", port))?.get_connection()?;
    connection.set_read_timeout(Some(PATIENCE))?;
    Ok(connection)
}

/// Tries until the write is acknowledged.
#[track_caller]
pub fn set(port: u16, key: &str, value: &str) {
    eventually("a write is acknowledged", || {
        let mut connection = connect(port).ok()?;
        redis::Cmd::set(key, value).exec(&mut connection).ok()
    });
}

/// The first answer that is not an error.
#[track_caller]
pub fn get(port: u16, key: &str) -> Option<String> {
    eventually("a read is answered", || {
        redis::Cmd::get(key).query(&mut connect(port).ok()?).ok()
    })
}

/// Makes the directory `to` a copy of `from`, whatever it held.
pub fn copy_directory(from: &Path, to: &Path) {
    let _ = std::fs::remove_dir_all(to);
    std::fs::create_dir(to).unwrap();
    for file in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}
