//! What arrives on the peer port. No bytes may make a node panic, even from an accepted peer.
//!
//! The input is used twice: as a stream, for the framing and the greeting; and as a script that
//! forges, alters and drops the frames of a working cluster, behind their checksums.

#![no_main]

use leasehold::internals::client::Client;
use leasehold::internals::clock::Clocks;
use leasehold::internals::driver::{Driver, Input, Output, Settings, resolve};
use leasehold::internals::kv::{self, Read, Update};
use leasehold::internals::storage::{Recovered, store_at_once};
use leasehold::internals::wire::{self, Frame, Hello, Lane};
use leasehold_specs::gate::{Address, Papers};
use leasehold_specs::managed::Managed;
use leasehold_specs::storage::{Snapshot, Stored};
use leasehold_specs::{Config, Message, NodeId, Span, Standard, Time, Timing};
use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::task::{Context, Waker};
use tokio::sync::mpsc;

type Store = Managed<kv::Store>;

const NODES: [NodeId; 3] = [NodeId(1), NodeId(2), NodeId(3)];
/// Small times have short encodings, which the fuzzer can guess.
const DELTA: Span = Span(4);
const TIMEOUT: Span = Span(100);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    as_stream(bytes);
    as_script(bytes);
});

fn timing() -> Timing {
    Timing::new(DELTA, Span(1))
}

fn as_stream(bytes: &[u8]) {
    let own = Hello {
        cluster: "orders".into(),
        from: NODES[1],
        to: NODES[1],
        members: NODES.into_iter().collect(),
        timing: timing(),
        lane: Lane::Control,
    };
    if let Ok(call) = wire::decode_greeting::<wire::Call>(bytes) {
        let _ = (
            wire::VERSIONS.agree(call.versions),
            own.welcome(&call.hello),
        );
    }
    let _ = (
        wire::decode_greeting::<wire::Answer>(bytes),
        bytes.first_chunk().copied().map(wire::check_preamble),
    );
    let (mut rest, mut chunks) = (bytes, Vec::new());
    while let Ok(Some((payload, after))) = wire::split(rest, wire::MAX_FRAME_BYTES) {
        rest = after;
        match payload {
            [] => drop(wire::decode_chunks::<(Address, Snapshot<Store>)>(
                chunks.drain(..),
            )),
            _ => chunks.push(payload),
        }
    }
}

fn as_script(mut script: &[u8]) {
    let mut cluster = Cluster::new();
    while let [action, argument, rest @ ..] = script {
        script = rest;
        let node = usize::from(action / 8) % NODES.len();
        match action % 8 {
            0 | 1 => {
                if let Ok((frame, rest)) = postcard::take_from_bytes(script) {
                    script = rest;
                    cluster.forge(NodeId(argument % 4), node, frame);
                }
            }
            2 => cluster.alter_next(usize::from(action / 8), *argument),
            3 => drop(cluster.network.pop_front()),
            4 => cluster.deliver(usize::from(argument % 16)),
            5 => cluster.pass(u64::from(*argument) % (DELTA.0 * 8)),
            6 => cluster.submit(node, Update::increment([*argument], 1)),
            _ => drop(
                cluster.nodes[node]
                    .driver
                    .shared()
                    .try_read(&Read::get([*argument])),
            ),
        }
    }
    cluster.settle();
}

#[derive(Clone, Default)]
struct Ticks(Rc<Cell<u64>>);

impl Clocks for Ticks {
    fn steady(&self) -> Span {
        Span(self.0.get())
    }
    fn wall(&self) -> Time {
        Time(self.0.get())
    }
}

struct Member {
    driver: Driver<Store, Standard, Ticks>,
    client: Client<Store, Standard, Ticks>,
    inbox: mpsc::UnboundedReceiver<Input<Store>>,
}

struct Cluster {
    ticks: Ticks,
    nodes: [Member; 3],
    /// Sender, receiver and frame.
    network: VecDeque<(NodeId, NodeId, Frame<Store>)>,
}

impl Cluster {
    /// Three nodes, of which one leads.
    fn new() -> Self {
        let ticks = Ticks::default();
        let nodes = NODES.map(|id| {
            let settings = Settings::new(Config::new(id, &NODES, timing()).unwrap(), TIMEOUT);
            let recovered = Recovered {
                ceiling: Time::ZERO,
                papers: Papers::default(),
                stored: Stored::blank(Managed::new(kv::Store::new())),
            };
            let random = u64::from(id.0) * 32;
            let driver = Driver::boot(settings, Standard, ticks.clone(), recovered, random);
            let (sender, inbox) = mpsc::unbounded_channel();
            let client = Client::new(driver.shared().clone(), sender, TIMEOUT);
            Member {
                driver,
                client,
                inbox,
            }
        });
        let network = VecDeque::new();
        let mut cluster = Self {
            ticks,
            nodes,
            network,
        };
        cluster.settle();
        let read = Read::get("");
        assert!((cluster.nodes.iter()).all(|node| node.driver.shared().try_read(&read).is_some()));
        cluster
    }

    fn settle(&mut self) {
        for _ in 0..10 {
            self.pass(DELTA.0 * 2 - 1);
            self.deliver(100);
        }
    }

    fn pass(&mut self, time: u64) {
        self.ticks.0.update(|now| now + time);
        (0..NODES.len()).for_each(|node| self.turn(node, []));
    }

    fn deliver(&mut self, count: usize) {
        for _ in 0..count {
            let Some((from, to, frame)) = self.network.pop_front() else {
                return;
            };
            if let Some(node) = NODES.iter().position(|&id| id == to) {
                self.turn(node, [Input::Frame(from, frame, None)]);
            }
        }
    }

    /// A message gets its sender's true address, or the gate would drop nearly all of them.
    fn forge(&mut self, from: NodeId, node: usize, mut frame: Frame<Store>) {
        let sender = NODES.iter().position(|&id| id == from);
        let truth = sender.and_then(|sender| self.nodes[sender].driver.gate().address(NODES[node]));
        if let (Frame::Message(address, _), Some(truth)) = (&mut frame, truth) {
            *address = truth;
        }
        self.turn(node, [Input::Frame(from, frame, None)]);
    }

    fn alter_next(&mut self, at: usize, byte: u8) {
        if let Some((_, _, frame)) = self.network.front_mut() {
            let mut payload = postcard::to_stdvec(frame).unwrap();
            let at = at % payload.len();
            payload[at] = byte;
            if let Ok(altered) = wire::decode(&payload) {
                *frame = altered;
            }
        }
    }

    fn submit(&mut self, node: usize, update: Update) {
        let Member { client, inbox, .. } = &mut self.nodes[node];
        let _ = std::pin::pin!(client.update_all(vec![update]))
            .poll(&mut Context::from_waker(Waker::noop()));
        let submission = inbox.try_recv();
        self.turn(node, submission);
    }

    /// Takes turns until the disk, which answers at once, has nothing more to say.
    fn turn(&mut self, node: usize, inputs: impl IntoIterator<Item = Input<Store>>) {
        let (mut inputs, mut outputs) = (Vec::from_iter(inputs), Vec::new());
        loop {
            self.nodes[node].driver.turn(inputs.drain(..), &mut outputs);
            for output in outputs.drain(..) {
                match output {
                    Output::Send(to, frame) => self.network.push_back((NODES[node], to, frame)),
                    Output::Resolve(draft) => inputs.push(Input::Resolved(resolve(*draft))),
                    Output::Snapshot(to, address, snapshot) => {
                        let frame = Frame::Message(address, Message::Snapshot(snapshot.into()));
                        self.network.push_back((NODES[node], to, frame));
                        inputs.push(Input::SnapshotEnded(to));
                    }
                    Output::Store(commands) => inputs.push(Input::Stored(store_at_once(commands))),
                }
            }
            if inputs.is_empty() {
                return;
            }
        }
    }
}
