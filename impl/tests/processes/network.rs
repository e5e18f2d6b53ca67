//! The nodes' ports, and a proxy on each directed link between them.

use leasehold::internals::cli::proxy::{Direction, Proxy};
use std::collections::BTreeMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;
use tokio::net::TcpSocket;

const ANY_PORT: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

/// The way that one node's messages take to another, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub from: usize,
    pub to: usize,
}

pub fn links(from: &[usize], to: &[usize]) -> Vec<Link> {
    let from_one = |&from: &usize| to.iter().map(move |&to| Link { from, to });
    from.iter().flat_map(from_one).collect()
}

pub fn both_ways(one: &[usize], other: &[usize]) -> Vec<Link> {
    [links(one, other), links(other, one)].concat()
}

/// What befalls a link, mildest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Harm {
    Delay(Duration),
    /// Nothing arrives until the link heals, and then all of it does.
    Hold,
    /// Nothing arrives, and the connection is reset as the link heals.
    Lose,
}

/// A port that stays this test's while its node is down.
struct Port {
    address: SocketAddr,
    _reservation: Option<TcpSocket>,
}

impl Port {
    /// Linux hands out no port that is bound, yet lets a server listen on it if nobody else does.
    fn reserve() -> io::Result<Self> {
        let socket = TcpSocket::new_v4()?;
        socket.set_reuseaddr(true)?;
        socket.bind(ANY_PORT)?;
        Ok(Self {
            address: socket.local_addr()?,
            _reservation: cfg!(target_os = "linux").then_some(socket),
        })
    }
}

pub struct Network {
    proxies: BTreeMap<Link, Proxy>,
    harms: BTreeMap<Link, Harm>,
    peer_ports: Vec<Port>,
    client_ports: Vec<Port>,
    spare_ports: [Port; 2],
}

impl Network {
    pub fn new(nodes: usize) -> io::Result<Self> {
        let ports = || {
            (0..nodes)
                .map(|_| Port::reserve())
                .collect::<io::Result<Vec<_>>>()
        };
        let (peer_ports, client_ports) = (ports()?, ports()?);
        let mut proxies = BTreeMap::new();
        for (to, port) in peer_ports.iter().enumerate() {
            for from in (0..nodes).filter(|&from| from != to) {
                proxies.insert(Link { from, to }, Proxy::start(ANY_PORT, port.address)?);
            }
        }
        Ok(Self {
            proxies,
            harms: BTreeMap::new(),
            peer_ports,
            client_ports,
            spare_ports: [Port::reserve()?, Port::reserve()?],
        })
    }

    /// The address that `link.from` is given for `link.to`, which may be itself.
    pub fn peer_address(&self, link: Link) -> SocketAddr {
        let own = self.peer_ports[link.to].address;
        self.proxies.get(&link).map_or(own, Proxy::address)
    }

    pub fn client_address(&self, node: usize) -> SocketAddr {
        self.client_ports[node].address
    }

    /// Two that no node has.
    pub fn spare_addresses(&self) -> [SocketAddr; 2] {
        self.spare_ports.each_ref().map(|port| port.address)
    }

    /// Harms these links and heals the rest. A node sends messages only on connections that it
    /// dialled, so only that direction is touched.
    pub fn set(&mut self, harms: BTreeMap<Link, Harm>) {
        for (link, proxy) in &self.proxies {
            let (was, harm) = (self.harms.get(link), harms.get(link));
            if was == harm {
                continue;
            }
            if was == Some(&Harm::Lose) {
                proxy.reset();
            }
            let (delay, cut) = match harm {
                None => (Duration::ZERO, false),
                Some(&Harm::Delay(delay)) => (delay, false),
                Some(Harm::Hold | Harm::Lose) => (Duration::ZERO, true),
            };
            proxy.set_cut(Direction::Forward, cut);
            proxy.set_delay(Direction::Forward, delay);
        }
        self.harms = harms;
    }
}
