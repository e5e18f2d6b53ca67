//! Asking a metrics port.

use super::{PATIENCE, eventually};
use std::io::Write;
use std::net::TcpStream;

pub fn send(port: u16, request: &str) -> Option<String> {
    let mut socket = TcpStream::connect(("127.0.0.1", port)).ok()?;
    socket.set_read_timeout(Some(PATIENCE)).ok()?;
    socket.write_all(request.as_bytes()).ok()?;
    std::io::read_to_string(socket).ok()
}

#[track_caller]
pub fn page_with(port: u16, path: &str, part: &str) -> String {
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    eventually(&format!("{path} says {part:?}"), || {
        send(port, &request).filter(|page| page.contains(part))
    })
}

/// The value of `leasehold_{sample}`, labels included.
#[track_caller]
pub fn metric(port: u16, sample: &str) -> f64 {
    let name = format!("\nleasehold_{sample} ");
    let page = page_with(port, "/metrics", &name);
    let rest = page.split_once(&name).unwrap().1;
    rest.lines().next().unwrap().parse().unwrap()
}
