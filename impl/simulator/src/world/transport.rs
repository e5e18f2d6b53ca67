//! The counterpart of the connections. Every hello, frame and snapshot goes through the real codec.

use super::process::Machine;
use super::{Due, Replicated, World, node_id};
use crate::checks::branch::Branch;
use crate::hardware::network::Packet;
use leasehold::internals::driver::Input;
use leasehold::internals::wire::{self, Frame, Hello, Lane};
use leasehold_specs::gate::Address;
use leasehold_specs::storage::Snapshot;
use leasehold_specs::{Config, Message, NodeId, Span};
use std::rc::Rc;
use std::sync::Arc;

/// How many of a node's latest packets an echo can repeat.
const ECHO_DEPTH: usize = 8;

pub(super) struct Connections {
    own: Hello,
    /// The hello that it sends each node, encoded.
    sent: Vec<Rc<[u8]>>,
    /// The hello that it last accepted from each.
    accepted: Vec<Option<Rc<[u8]>>>,
    buffer: Vec<u8>,
}

impl Connections {
    pub(super) fn new(cluster: &str, config: &Config) -> Self {
        let own = Hello {
            cluster: cluster.to_owned(),
            from: config.id(),
            to: config.id(),
            members: config.members(),
            timing: *config.timing(),
            lane: Lane::Control,
        };
        let greet = |to| {
            let mut bytes = Vec::new();
            wire::put(&Hello { to, ..own.clone() }, &mut bytes).expect("a hello encodes");
            bytes.into()
        };
        Self {
            sent: config.members().iter().map(greet).collect(),
            accepted: vec![None; config.members().len()],
            buffer: Vec::new(),
            own,
        }
    }

    fn welcome(&mut self, packet: &Packet) -> wire::Welcome {
        let accepted = &mut self.accepted[packet.from];
        if !(accepted.as_ref()).is_some_and(|hello| Rc::ptr_eq(hello, &packet.hello)) {
            let (payload, _) = first_frame(&packet.hello, wire::MAX_HELLO_BYTES);
            (self.own).welcome(&wire::decode(payload).expect("a hello decodes"))?;
            *accepted = Some(packet.hello.clone());
        }
        Ok(())
    }
}

fn first_frame(bytes: &[u8], limit: usize) -> wire::Split<'_> {
    let split = wire::split(bytes, limit).expect("an undamaged frame is accepted");
    split.expect("a packet holds whole frames")
}

fn decode(packet: &Packet) -> std::io::Result<Frame<Replicated>> {
    let mut rest = &packet.bytes[..];
    let mut next_payload = || {
        let payload;
        (payload, rest) = first_frame(rest, wire::MAX_FRAME_BYTES);
        payload
    };
    if packet.lane != Lane::Snapshot {
        return Ok(wire::decode(next_payload())?);
    }
    let chunks = std::iter::repeat_with(next_payload).take_while(|chunk| !chunk.is_empty());
    let (address, snapshot) = wire::decode_chunks(chunks)?;
    Ok(Frame::Message(
        address,
        Message::Snapshot(Arc::new(snapshot)),
    ))
}

impl World {
    pub(super) fn send(&mut self, from: usize, to: NodeId, frame: &Frame<Replicated>) {
        if let Frame::Message(_, message) = frame {
            (self.audit).check_sent(from + 1, message, &self.machines[from].durable);
        }
        let encode = |buffer: &mut Vec<u8>| wire::put(frame, buffer).expect("a frame encodes");
        if let Some(packet) = self.pack(from, to, frame.lane(), encode) {
            self.launch(packet);
        }
    }

    pub(super) fn send_snapshot(
        &mut self,
        from: usize,
        to: NodeId,
        snapshot: &(Address, Snapshot<Replicated>),
    ) {
        let encode = |buffer: &mut Vec<u8>| {
            let append = |chunk| {
                buffer.extend(chunk);
                Ok(())
            };
            wire::put_chunked(snapshot, append).expect("a snapshot encodes");
        };
        if let Some(packet) = self.pack(from, to, Lane::Snapshot, encode) {
            let arrival = self.launch(packet.clone());
            let end = arrival.unwrap_or(self.now() + self.timing.round_trip());
            self.schedule(end + self.network.latency(), Due::SnapshotEnded(packet));
        }
    }

    pub(super) fn end_snapshot(&mut self, packet: &Packet) {
        let is_sender = |machine: &Machine| {
            let process = machine.process.as_ref();
            process.is_some_and(|p| Rc::ptr_eq(&p.connections.sent[packet.to], &packet.hello))
        };
        if let Some(sender) = self.machines.iter().position(is_sender) {
            self.hand_over(sender, Input::SnapshotEnded(node_id(packet.to)));
        }
    }

    /// A twin hears all that is sent to its id.
    pub(super) fn deliver(&mut self, packet: Packet) {
        let twin = self.setup.nodes;
        if (self.machines.get(twin)).is_some_and(|twin| twin.node == packet.to) {
            self.deliver_to(twin, packet.clone());
        }
        self.deliver_to(packet.to, packet);
    }

    fn deliver_to(&mut self, to: usize, packet: Packet) {
        let machine = &mut self.machines[to];
        let Some(process) = &mut machine.process else {
            return;
        };
        if let Err(reason) = process.connections.welcome(&packet) {
            machine.refusal = Some(reason);
            return self.audit.signs.reached.note(Branch::HelloRefused);
        }
        let frame = decode(&packet).expect("what was encoded decodes");
        let from = node_id(packet.from);
        if packet.lane != Lane::Control {
            machine.recent_packets.truncate(ECHO_DEPTH - 1);
            machine.recent_packets.push_front(packet);
        }
        self.hand_over(to, Input::Frame(from, frame, None));
    }

    pub(super) fn echo(&mut self, index: usize) {
        for packet in self.machines[index].recent_packets.clone() {
            let time = self.now() + self.random.up_to(self.network.latency());
            self.schedule(time, Due::Packet(packet));
        }
    }

    /// Ends every fault of the network. What is under way arrives at once, in order.
    pub(super) fn mend_network(&mut self) {
        self.network.mend();
        let now = self.now();
        for ((time, _), due) in std::mem::take(&mut self.agenda) {
            let is_traffic = matches!(due, Due::Packet(_) | Due::SnapshotEnded(_));
            self.schedule(if is_traffic { now } else { time }, due);
        }
    }

    fn pack(
        &mut self,
        from: usize,
        to: NodeId,
        lane: Lane,
        encode: impl FnOnce(&mut Vec<u8>),
    ) -> Option<Packet> {
        let machine = &mut self.machines[from];
        let (from, connections) = (machine.node, &mut machine.process.as_mut()?.connections);
        let to = usize::from(to.0) - 1;
        connections.buffer.clear();
        encode(&mut connections.buffer);
        Some(Packet {
            from,
            to,
            lane,
            hello: connections.sent[to].clone(),
            bytes: connections.buffer.as_slice().into(),
        })
    }

    /// Returns when it arrives, if it does.
    fn launch(&mut self, packet: Packet) -> Option<Span> {
        self.frames_sent += 1;
        // A frame begins with its length and checksum.
        self.record((packet.bytes.first_chunk()).map_or(0, |header| u64::from_le_bytes(*header)));
        let [arrival, duplicate] = self.network.route(self.now(), &packet);
        if let Some(time) = duplicate {
            self.schedule(time, Due::Packet(packet.clone()));
        }
        self.schedule(arrival?, Due::Packet(packet));
        arrival
    }
}
