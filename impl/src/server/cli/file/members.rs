//! The `[[node]]` sections.

use super::table::{Field, Place};
use crate::server::cli::failure::Failure;
use leasehold_specs::NodeId;
use std::collections::HashMap;
use std::net::SocketAddr;

pub const KEYS: &[&str] = &["id", "peer", "client", "metrics"];

#[derive(Clone)]
pub struct Member {
    pub id: u8,
    pub peer: Address,
    pub client: Address,
    pub metrics: Option<Address>,
}

/// A `host:port`, and the place in a file or on the command line that gave it.
#[derive(Clone)]
pub struct Address {
    pub text: String,
    pub origin: String,
}

impl Address {
    /// Without the brackets of an IPv6 address.
    pub fn host(&self) -> &str {
        let host = self.text.rsplit_once(':').map_or("", |(host, _)| host);
        host.trim_matches(['[', ']'])
    }
}

pub fn read(list: &Field) -> Result<Vec<Member>, Failure> {
    let mut ids = HashMap::new();
    let mut addresses = HashMap::new();
    let mut address = |field: &Field| {
        let text = field.string()?;
        let canonical = check_reachable(text).map_err(|problem| field.place.error(problem))?;
        claim(&mut addresses, canonical, &field.place)?;
        Ok(Address {
            text: text.to_owned(),
            origin: field.place.to_string(),
        })
    };
    let mut members = Vec::new();
    for table in list.tables(KEYS, NodeId::MAX.0.into())? {
        let field = table.required("id")?;
        let id = field.integer(1..=NodeId::MAX.0)?;
        claim(&mut ids, format!("node id {id}"), &field.place)?;
        members.push(Member {
            id,
            peer: address(&table.required("peer")?)?,
            client: address(&table.required("client")?)?,
            metrics: table.optional("metrics", &mut address)?,
        });
    }
    Ok(members)
}

fn claim(lines: &mut HashMap<String, usize>, what: String, place: &Place) -> Result<(), Failure> {
    match lines.insert(what.clone(), place.line) {
        Some(line) => Err(place.error(format!("{what} is already used on line {line}"))),
        None => Ok(()),
    }
}

/// Returns one spelling for all the ways to write an address at which a node can be reached.
fn check_reachable(text: &str) -> Result<String, &'static str> {
    let canonical = check_address(text)?;
    let is_wildcard = (text.parse()).is_ok_and(|address: SocketAddr| address.ip().is_unspecified());
    if is_wildcard || canonical.ends_with(":0") {
        return Err(
            "nobody can connect to this address; give one that reaches the node, and use a \
             --listen flag to listen on another",
        );
    }
    Ok(canonical)
}

/// Checks the form `host:port`, and returns its usual spelling.
pub fn check_address(text: &str) -> Result<String, &'static str> {
    if let Ok(address) = text.parse::<SocketAddr>() {
        return Ok(address.to_string());
    }
    let in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_');
    (text.rsplit_once(':'))
        .filter(|(host, _)| (1..=253).contains(&host.len()) && host.chars().all(in_name))
        .and_then(|(host, port)| Some((host.to_ascii_lowercase(), port.parse::<u16>().ok()?)))
        .map(|(host, port)| format!("{host}:{port}"))
        .ok_or("expected host:port, such as \"db1.example:7379\" or \"[::1]:7379\"")
}
