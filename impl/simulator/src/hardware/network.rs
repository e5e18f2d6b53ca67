//! Decides whether and when bytes arrive.
//!
//! It is worse than TCP, which the protocol does not rely on: it also reorders and duplicates, and
//! delivers to a later run of the receiver.

use crate::random::Random;
use crate::schedule::{Lanes, Shape};
use leasehold::internals::wire::Lane;
use leasehold_specs::Span;
use std::rc::Rc;

pub const MAX_NODES: usize = 7;

/// Frames on their way, with the hello that opened their connection.
#[derive(Clone)]
pub struct Packet {
    pub from: usize,
    pub to: usize,
    pub lane: Lane,
    pub hello: Rc<[u8]>,
    pub bytes: Rc<[u8]>,
}

#[derive(Clone, Copy, Default)]
struct Link {
    cut_until: Span,
    holds: bool,
    last_arrival: Span,
}

pub struct Network {
    random: Random,
    nodes: usize,
    latency: Span,
    /// The most that a flaky network adds.
    long_delay: Span,
    reorders: bool,
    flaky: (u8, Span),
    /// By sender, receiver and lane.
    links: [[[Link; 3]; MAX_NODES]; MAX_NODES],
}

impl Network {
    pub fn new(random: Random, nodes: usize, latency: Span, delta: Span, reorders: bool) -> Self {
        Self {
            random,
            nodes,
            latency,
            long_delay: delta * 12,
            reorders,
            flaky: (0, Span::ZERO),
            links: Default::default(),
        }
    }

    /// When the packet arrives, and when a duplicate does.
    pub fn route(&mut self, now: Span, packet: &Packet) -> [Option<Span>; 2] {
        let link = &mut self.links[packet.from][packet.to][packet.lane as usize];
        if now < link.cut_until && !link.holds {
            return [None, None];
        }
        let mut arrival = now.max(link.cut_until) + self.random.up_to(self.latency);
        if !self.reorders {
            arrival = arrival.max(link.last_arrival);
            link.last_arrival = arrival;
        }
        let (chance, until) = self.flaky;
        if now >= until {
            return [Some(arrival), None];
        }
        let random = &mut self.random;
        let longest = random.up_to(self.long_delay);
        let late = arrival + random.up_to(longest);
        let first = if random.percent(chance) {
            late
        } else {
            arrival
        };
        [
            (!random.percent(chance)).then_some(first),
            random.percent(chance).then_some(late),
        ]
    }

    pub fn cut(&mut self, target: usize, shape: Shape, lanes: Lanes, holds: bool, until: Span) {
        let nodes = self.nodes;
        let other = |count: usize| 1 + count % (nodes - 1).max(1);
        for (from, to) in (0..nodes).flat_map(|from| (0..nodes).map(move |to| (from, to))) {
            let is_cut = match shape {
                Shape::Isolate => from == 0 || to == 0,
                Shape::Inbound => to == 0,
                Shape::Outbound => from == 0,
                Shape::To(count) => (from, to) == (0, other(count)),
                Shape::Between(count) => (from.min(to), from.max(to)) == (0, other(count)),
                Shape::Group(count) => (from < other(count)) != (to < other(count)),
                Shape::Links(bits) => bits >> (from * MAX_NODES + to) & 1 == 1,
            };
            let links = &mut self.links[(from + target) % nodes][(to + target) % nodes];
            for (lane, link) in links.iter_mut().enumerate() {
                let is_control = lane == Lane::Control as usize;
                if is_cut && (lanes == Lanes::All || (lanes == Lanes::Control) == is_control) {
                    (link.cut_until, link.holds) = (until, holds);
                }
            }
        }
    }

    pub fn be_flaky(&mut self, percent: u8, until: Span) {
        self.flaky = (percent, until);
    }

    /// Ends every fault. The caller hastens the packets that are under way.
    pub fn mend(&mut self) {
        self.links = Default::default();
        self.flaky = (0, Span::ZERO);
    }

    pub fn keep_order(&mut self) {
        self.reorders = false;
    }

    pub fn latency(&self) -> Span {
        self.latency
    }
}
