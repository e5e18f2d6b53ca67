//! Awaiting events and changes: `Node::subscribe` and `Node::read_until`.

use crate::cluster::{Cluster, PATIENCE, until};
use crate::ledger::ballast;
use crate::switchboard::Switchboard;
use bytes::Bytes;
use leasehold::{Config, Error, Missed, Node, Object, Role, Subscription};
use serde::{Deserialize, Serialize};
use std::time::Duration;
use tokio::task::JoinSet;
use tokio::time::timeout;

/// Counts its updates, and tells of each.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Crier {
    count: u64,
    #[serde(skip)]
    events: Vec<Vec<u8>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Cry {
    Say(u8),
    /// An event of this many bytes.
    Roar(u32),
    /// Takes room in the log, and has no event.
    Mumble(Bytes),
}

impl Object for Crier {
    type Read = ();
    type ReadOutput = u64;
    type Update = Cry;
    type UpdateOutput = ();
    type Footprint = ();

    fn read(&self, (): &()) -> u64 {
        self.count
    }

    fn update(&mut self, cry: &Cry) {
        self.count += 1;
        match cry {
            Cry::Say(word) => self.events.push(vec![*word]),
            Cry::Roar(bytes) => self.events.push(vec![0; *bytes as usize]),
            Cry::Mumble(_) => {}
        }
    }

    fn take_events(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.events)
    }
}

struct Criers {
    nodes: Vec<Node<Crier>>,
    switchboard: Switchboard,
    _places: Cluster,
}

impl Criers {
    async fn start(size: u8, request_timeout: Duration) -> Self {
        let (places, switchboard) = (Cluster::of(size), Switchboard::new());
        let mut nodes = Vec::new();
        for id in 1..=size {
            let mut config = Config::new(places.name, id, places.path(id), places.timing)
                .request_timeout(request_timeout)
                .listener(places.socket(id).into_std().unwrap());
            for peer in 1..=size {
                config = config.node(peer, switchboard.route(id, peer, places.address(peer)));
            }
            nodes.push(Node::start(config, Crier::default()).await.unwrap());
        }
        for node in &nodes {
            until("a node is ready", || node.status().is_ready().then_some(())).await;
        }
        Self {
            nodes,
            switchboard,
            _places: places,
        }
    }

    /// The leader first.
    async fn by_rank(&self) -> [&Node<Crier>; 3] {
        let leads = |node: &Node<Crier>| node.status().role == Role::Leader;
        let leader = until("there is a leader", || self.nodes.iter().position(leads)).await;
        [0, 1, 2].map(|step| &self.nodes[(leader + step) % 3])
    }
}

async fn next(subscription: &mut Subscription) -> Result<Vec<u8>, Missed> {
    let events = timeout(PATIENCE, subscription.next()).await.unwrap();
    events.map(|events| events.concat())
}

async fn hear(subscription: &mut Subscription, words: usize) -> Vec<u8> {
    let mut heard = Vec::new();
    while heard.len() < words {
        heard.extend(next(subscription).await.unwrap());
    }
    heard
}

#[tokio::test]
async fn every_node_gives_each_event_once_and_in_one_order() {
    let criers = Criers::start(3, PATIENCE).await;
    let (mut subscriptions, mut speakers) = (Vec::new(), JoinSet::new());
    for node in &criers.nodes {
        subscriptions.push(node.subscribe().await.unwrap());
    }
    for (first, node) in [0, 30, 60].into_iter().zip(criers.nodes.clone()) {
        speakers.spawn(async move {
            for word in first..first + 30 {
                node.update(Cry::Say(word)).await.unwrap();
            }
        });
    }
    speakers.join_all().await;
    let mut order = hear(&mut subscriptions[0], 90).await;
    for subscription in &mut subscriptions[1..] {
        assert_eq!(hear(subscription, 90).await, order);
    }
    // The sort is stable, so this also shows that each speaker's words kept their order.
    order.sort_by_key(|word| word / 30);
    assert_eq!(order, Vec::from_iter(0..90));
}

#[tokio::test]
async fn a_subscription_at_a_node_that_lags_has_nothing_from_before_it() {
    let criers = Criers::start(3, PATIENCE).await;
    let [leader, _, laggard] = criers.by_rank().await;
    criers.switchboard.isolate(laggard.status().id);
    leader.update(Cry::Say(1)).await.unwrap();
    criers.switchboard.heal();
    let mut subscription = laggard.subscribe().await.unwrap();
    leader.update(Cry::Say(2)).await.unwrap();
    assert_eq!(next(&mut subscription).await, Ok(vec![2]));
}

#[tokio::test]
async fn a_subscription_outlives_the_leader_and_ends_with_its_own_node() {
    let criers = Criers::start(3, PATIENCE).await;
    let [leader, speaker, listener] = criers.by_rank().await;
    let mut doomed = leader.subscribe().await.unwrap();
    let mut lasting = listener.subscribe().await.unwrap();
    leader.update(Cry::Say(1)).await.unwrap();
    leader.shutdown().await;
    speaker.update(Cry::Say(2)).await.unwrap();
    assert_eq!(hear(&mut lasting, 2).await, [1, 2]);
    assert_eq!(next(&mut doomed).await, Ok(vec![1]));
    for _ in 0..2 {
        assert_eq!(next(&mut doomed).await, Err(Missed::Stopped));
    }
    assert_eq!(leader.subscribe().await.unwrap_err(), Error::Stopped);
}

#[tokio::test]
async fn a_snapshot_ends_a_subscription_before_the_gap() {
    let criers = Criers::start(3, PATIENCE).await;
    let [leader, _, laggard] = criers.by_rank().await;
    let mut subscription = laggard.subscribe().await.unwrap();
    laggard.update(Cry::Say(1)).await.unwrap();
    criers.switchboard.isolate(laggard.status().id);
    leader.update(Cry::Say(2)).await.unwrap();
    // More than the others retain, in pieces that even on a busy machine arrive within δ.
    let load = ballast(128 << 10, 0);
    for _ in 0..160 {
        leader.update(Cry::Mumble(load.clone())).await.unwrap();
    }
    criers.switchboard.heal();
    assert_eq!(next(&mut subscription).await, Ok(vec![1]));
    assert_eq!(next(&mut subscription).await, Err(Missed::Snapshot));
    let mut subscription = laggard.subscribe().await.unwrap();
    leader.update(Cry::Say(3)).await.unwrap();
    assert_eq!(next(&mut subscription).await, Ok(vec![3]));
}

#[tokio::test]
async fn only_the_subscriber_that_falls_behind_is_cut_off() {
    let criers = Criers::start(1, PATIENCE).await;
    let node = &criers.nodes[0];
    let mut idle = node.subscribe().await.unwrap();
    let mut eager = node.subscribe().await.unwrap();
    for _ in 0..8 {
        node.update(Cry::Roar(10 << 20)).await.unwrap();
        assert_eq!(eager.next().await.unwrap()[0].len(), 10 << 20);
    }
    // Six batches fit, and then comes the end.
    assert_eq!((eager.backlog(), idle.backlog()), (0, 7));
    for _ in 0..6 {
        idle.next().await.unwrap();
    }
    node.update(Cry::Say(1)).await.unwrap();
    assert_eq!(next(&mut idle).await, Err(Missed::Backlog));
    assert_eq!(next(&mut eager).await, Ok(vec![1]));
}

#[tokio::test]
async fn read_until_reads_only_after_a_change_and_sees_one_made_elsewhere() {
    let criers = Criers::start(3, PATIENCE).await;
    let [leader, _, follower] = criers.by_rank().await;
    assert_eq!(follower.read_until((), |&count| count == 0).await, Ok(0));
    let mut reads = 0;
    let waiting = follower.read_until((), |&count| {
        reads += 1;
        count == 3
    });
    let writing = async {
        for word in 0..3 {
            tokio::time::sleep(Duration::from_millis(300)).await;
            leader.update(Cry::Say(word)).await.unwrap();
        }
    };
    let (count, ()) = tokio::join!(timeout(PATIENCE, waiting), writing);
    assert_eq!(count, Ok(Ok(3)));
    // Four would do, but a busy machine can cost a lease. A read at each turn would make over 50.
    assert!(reads < 15, "{reads}");
}

#[tokio::test]
async fn waiting_fails_at_a_node_that_is_cut_off_or_stopped() {
    let criers = Criers::start(3, Duration::from_secs(2)).await;
    let [_, stopping, isolated] = criers.by_rank().await;
    let never = async |node: &Node<Crier>| timeout(PATIENCE, node.read_until((), |_| false)).await;
    let isolating = async { criers.switchboard.isolate(isolated.status().id) };
    let (result, ()) = tokio::join!(never(isolated), isolating);
    assert_eq!(result, Ok(Err(Error::Unavailable)));
    assert_eq!(isolated.subscribe().await.unwrap_err(), Error::Unavailable);
    let (result, ()) = tokio::join!(never(stopping), stopping.shutdown());
    assert_eq!(result, Ok(Err(Error::Stopped)));
}
