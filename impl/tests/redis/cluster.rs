//! Nodes with their front ends, which stop when the test ends.

use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use leasehold::internals::kv::{Store, Update};
use leasehold::internals::redis::{Counts, Options, Stats, serve};
use leasehold::{Config, Node, Role, Timing};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::client::Client;
use crate::switchboard::Switchboard;

pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Member {
    pub node: Node<Store>,
    pub port: u16,
    stats: Arc<Stats>,
    front_end: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

pub struct Cluster {
    pub members: Vec<Member>,
    pub runtime: Runtime,
    _data: tempfile::TempDir,
}

impl Cluster {
    pub fn of(nodes: u8) -> Self {
        Self::start(nodes, &Options::default(), PATIENCE)
    }

    pub fn start(nodes: u8, options: &Options, request_timeout: Duration) -> Self {
        Self::wired(nodes, options, request_timeout, None)
    }

    /// Three nodes, any of which the switchboard can cut off.
    pub fn with_switchboard(request_timeout: Duration) -> (Self, Switchboard) {
        let switchboard = Switchboard::new();
        let cluster = Self::wired(3, &Options::default(), request_timeout, Some(&switchboard));
        (cluster, switchboard)
    }

    fn wired(
        nodes: u8,
        options: &Options,
        request_timeout: Duration,
        switchboard: Option<&Switchboard>,
    ) -> Self {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let runtime = builder.worker_threads(2).enable_all().build().unwrap();
        let data = tempfile::tempdir().unwrap();
        let bind = |id| (id, TcpListener::bind("127.0.0.1:0").unwrap());
        let sockets: Vec<_> = (1..=nodes).map(bind).collect();
        let timing = Timing::new(Duration::from_millis(100), Duration::ZERO);
        let member = |(id, socket): &(u8, TcpListener)| {
            let mut config = Config::new("test", *id, data.path().join(id.to_string()), timing)
                .listener(socket.try_clone().unwrap())
                .request_timeout(request_timeout);
            for (peer, socket) in &sockets {
                let (address, _entered) = (socket.local_addr().unwrap(), runtime.enter());
                let route = switchboard.map(|board| board.route(*id, *peer, address));
                config = config.node(*peer, route.unwrap_or(address.to_string()));
            }
            runtime.block_on(Member::start(config, options.clone()))
        };
        let members: Vec<_> = sockets.iter().map(member).collect();
        for Member { node, .. } in &members {
            eventually(|| runtime.block_on(node.update(Update::delete(""))).is_ok());
        }
        Self {
            members,
            runtime,
            _data: data,
        }
    }

    pub fn port(&self) -> u16 {
        self.members[0].port
    }

    pub fn client(&self) -> Client {
        Client::connect(self.port())
    }

    pub fn client_at(&self, index: usize) -> Client {
        Client::connect(self.members[index].port)
    }

    /// The indices of three members, the leader's first.
    pub fn by_rank(&self) -> [usize; 3] {
        let mut leader = None;
        eventually(|| {
            leader = (self.members.iter()).position(|m| m.node.status().role == Role::Leader);
            leader.is_some()
        });
        [0, 1, 2].map(|step| (leader.unwrap() + step) % 3)
    }

    /// Writes more than the others retain, so that a node that is cut off will need a snapshot.
    pub fn outrun_the_log(&self, index: usize) {
        let node = &self.members[index].node;
        let ballast = Update::set("ballast", vec![0; 128 << 10]);
        // In small pieces, so that even on a busy machine each arrives within δ.
        for _ in 0..160 {
            let result = self.runtime.block_on(node.update(ballast.clone()));
            let nodes = Vec::from_iter(self.members.iter().map(|member| &member.node));
            assert!(result.is_ok(), "{result:?} at index {index} of {nodes:?}");
        }
    }

    pub fn counts(&self) -> Counts {
        self.members[0].stats.counts()
    }

    /// Tells the first front end to stop, and waits until it has.
    pub fn stop_front_end(&mut self) {
        let (stop, task) = self.members[0].front_end.take().unwrap();
        drop(stop);
        self.runtime.block_on(task).unwrap();
    }

    pub fn stop_node(&self, index: usize) {
        self.runtime.block_on(self.members[index].node.shutdown());
    }
}

impl Member {
    async fn start(config: Config, options: Options) -> Self {
        let node = Node::start(config, Store::new()).await.unwrap();
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let stats = Arc::<Stats>::default();
        let (stop, stopped) = oneshot::channel();
        let server = serve(listener, node.clone(), options, stats.clone(), stopped);
        Self {
            node,
            port,
            stats,
            front_end: Some((stop, tokio::spawn(server))),
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        (0..self.members.len()).for_each(|index| self.stop_node(index));
    }
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "the condition never held");
        std::thread::sleep(Duration::from_millis(10));
    }
}
