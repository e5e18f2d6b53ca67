//! Relays between nodes on loopback, so that a running node can be cut off from the rest.

use std::net::{SocketAddr, TcpListener};

use tokio::net::TcpStream;
use tokio::sync::watch;

/// It holds the node that is cut off, if any.
pub struct Switchboard(watch::Sender<Option<u8>>);

impl Switchboard {
    pub fn new() -> Self {
        Self(watch::Sender::new(None))
    }

    pub fn isolate(&self, node: u8) {
        self.0.send_replace(Some(node));
    }

    pub fn heal(&self) {
        self.0.send_replace(None);
    }

    /// The address at which node `from` is to reach node `to`, which listens at `target`. The relay
    /// runs on the current runtime.
    pub fn route(&self, from: u8, to: u8, target: SocketAddr) -> String {
        if from == to {
            return target.to_string();
        }
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let address = listener.local_addr().unwrap();
        let listener = tokio::net::TcpListener::from_std(listener).unwrap();
        let isolated = self.0.subscribe();
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                let mut isolated = isolated.clone();
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = isolated.wait_for(|node| [Some(from), Some(to)].contains(node)) => {}
                        _ = relay(near, target) => {}
                    }
                });
            }
        });
        address.to_string()
    }
}

async fn relay(mut near: TcpStream, target: SocketAddr) -> std::io::Result<(u64, u64)> {
    let mut far = TcpStream::connect(target).await?;
    near.set_nodelay(true)?;
    far.set_nodelay(true)?;
    tokio::io::copy_bidirectional_with_sizes(&mut near, &mut far, 1 << 18, 1 << 18).await
}
