//! Finding the address at which a peer answers.
//!
//! A name may have dead addresses, and its lookup may be slow. So addresses are tried side by side,
//! the lookup has a budget of its own, and the address that last worked does not wait for it.

use parking_lot::Mutex;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;
use tokio::net::{TcpStream, lookup_host};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

/// Long enough for a resolver to give up on two dead servers and hear from a third.
const LOOKUP_TIME: Duration = Duration::from_secs(30);
/// How long an attempt has to itself before the next begins beside it.
const HEAD_START: Duration = Duration::from_millis(250);
const MAX_ADDRESSES: usize = 16;

/// The way to one peer.
pub(super) struct Route {
    /// As configured: `host:port`.
    pub(super) name: String,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    last_good: Option<SocketAddr>,
    /// Those that took a connection and then failed the greeting, oldest first. They are tried last.
    failed: Vec<SocketAddr>,
}

impl Route {
    pub(super) fn new(name: String) -> Self {
        let memory = Mutex::default();
        Self { name, memory }
    }

    /// A connection, and where it leads. Each address has `patience` to take it.
    pub(super) async fn connect(&self, patience: Duration) -> io::Result<(TcpStream, SocketAddr)> {
        let lookup = async { Ok(lookup_host(&self.name).await?.collect()) };
        self.connect_by(lookup, patience).await
    }

    /// Notes whether the peer turned out to be at `address`.
    pub(super) fn learn(&self, address: SocketAddr, was_greeted: bool) {
        let mut memory = self.memory.lock();
        memory.last_good = was_greeted.then_some(address);
        memory.failed.retain(|&other| other != address);
        memory.failed.extend((!was_greeted).then_some(address));
        if memory.failed.len() > MAX_ADDRESSES {
            memory.failed.remove(0);
        }
    }

    async fn connect_by(
        &self,
        lookup: impl Future<Output = io::Result<Vec<SocketAddr>>>,
        patience: Duration,
    ) -> io::Result<(TcpStream, SocketAddr)> {
        let slow = |_| io::Error::new(io::ErrorKind::TimedOut, "the name's lookup timed out");
        let mut lookup =
            std::pin::pin!(async { timeout(LOOKUP_TIME, lookup).await.map_err(slow)? });
        let last_good = self.memory.lock().last_good;
        let mut addresses = match (timeout(HEAD_START, &mut lookup).await, last_good) {
            (Ok(Err(_)), Some(address)) => vec![address],
            (Ok(found), _) => found?,
            (Err(_), _) => match first_to_answer(Vec::from_iter(last_good), patience).await {
                Ok(connected) => return Ok(connected),
                Err(_) => lookup.await?,
            },
        };
        addresses.truncate(MAX_ADDRESSES);
        let failed = self.memory.lock().failed.clone();
        addresses.sort_by_key(|address| failed.iter().position(|other| other == address));
        first_to_answer(addresses, patience).await
    }
}

async fn first_to_answer(
    addresses: Vec<SocketAddr>,
    patience: Duration,
) -> io::Result<(TcpStream, SocketAddr)> {
    let (mut waiting, mut attempts) = (addresses.into_iter(), JoinSet::new());
    let mut failure = io::Error::other("the name has no address");
    loop {
        if let Some(address) = waiting.next() {
            attempts.spawn(async move {
                let silent = |_| io::Error::new(io::ErrorKind::TimedOut, "the other end is silent");
                let socket = timeout(patience, TcpStream::connect(address)).await;
                Ok((socket.map_err(silent)??, address))
            });
        }
        tokio::select! {
            ended = attempts.join_next() => match ended.transpose()? {
                Some(Ok(connected)) => return Ok(connected),
                Some(Err(error)) => failure = error,
                None => return Err(failure),
            },
            () = sleep(HEAD_START), if waiting.len() > 0 => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::future::{pending, ready};
    use tokio::net::{TcpListener, TcpSocket};

    const FOR_EVER: Duration = Duration::from_secs(3600);

    fn listen(backlog: u32) -> (TcpListener, SocketAddr) {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let address = socket.local_addr().unwrap();
        (socket.listen(backlog).unwrap(), address)
    }

    async fn reached(
        route: &Route,
        lookup: impl Future<Output = io::Result<Vec<SocketAddr>>>,
    ) -> SocketAddr {
        let connected = timeout(LOOKUP_TIME * 2, route.connect_by(lookup, FOR_EVER)).await;
        connected.unwrap().unwrap().1
    }

    /// Linux ignores callers once a listener's queue is full, as a dead host does.
    #[tokio::test]
    #[cfg(target_os = "linux")]
    async fn a_dead_address_does_not_hold_up_the_next() {
        let ((_full, dead), (_open, live)) = (listen(0), listen(8));
        let _queued = TcpStream::connect(dead).await.unwrap();
        let route = Route::new(String::new());
        assert_eq!(reached(&route, ready(Ok(vec![dead, live]))).await, live);
    }

    #[tokio::test]
    async fn a_slow_lookup_does_not_use_up_the_patience() {
        let ((_open, live), patience) = (listen(8), HEAD_START * 4);
        let slow = async {
            sleep(patience + HEAD_START).await;
            Ok(vec![live])
        };
        let route = Route::new(String::new());
        route.connect_by(slow, patience).await.unwrap();
    }

    #[tokio::test]
    async fn the_last_good_address_stands_in_for_a_lookup_but_never_overrules_one() {
        let ((_old, old), (_new, new)) = (listen(8), listen(8));
        let route = Route::new(String::new());
        route.learn(old, true);
        assert_eq!(reached(&route, pending()).await, old);
        assert_eq!(reached(&route, ready(Err(io::Error::other("")))).await, old);
        assert_eq!(reached(&route, ready(Ok(vec![new]))).await, new);
    }

    #[tokio::test]
    async fn addresses_that_fail_the_greeting_take_turns() {
        let ((_first, first), (_second, second)) = (listen(8), listen(8));
        let route = Route::new(String::new());
        for expected in [first, second, first] {
            let address = reached(&route, ready(Ok(vec![first, second]))).await;
            assert_eq!(address, expected);
            route.learn(address, false);
        }
    }
}
