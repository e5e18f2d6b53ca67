//! A cluster's size and timing, and the configuration files that say so.

use crate::network::{Link, Network};
use std::fmt;
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub nodes: usize,
    pub delta: Duration,
    pub epsilon: Duration,
    pub alpha: Duration,
    pub beta: Option<Duration>,
    pub clock_guard: bool,
}

impl Shape {
    pub fn cht(nodes: usize) -> Self {
        Self {
            nodes,
            delta: Duration::from_millis(50),
            epsilon: Duration::from_millis(10),
            alpha: Duration::ZERO,
            beta: None,
            clock_guard: true,
        }
    }

    pub fn algorithm(&self) -> &'static str {
        match (self.alpha, self.beta) {
            (_, Some(_)) => "Algorithm 2",
            (Duration::ZERO, None) => "CHT",
            (_, None) => "Algorithm 1",
        }
    }

    /// Node `from`'s own file, which sends it to the others through its own proxies. The request
    /// timeout is short enough for faults to make requests fail.
    pub fn configuration(&self, from: usize, network: &Network) -> String {
        let millis = |period: Duration| format!("{}ms", period.as_millis());
        let [delta, epsilon, alpha] = [self.delta, self.epsilon, self.alpha].map(millis);
        let timeout = millis(self.delta * 20);
        let beta = self.beta.map_or("off".to_owned(), millis);
        let mut text = format!(
            "cluster = \"faults\"\n\n[storage]\nquota = \"8MB\"\n\n\
             [clients]\nrequest_timeout = {timeout:?}\n\n[timing]\n\
             delta = {delta:?}\nepsilon = {epsilon:?}\nalpha = {alpha:?}\nbeta = {beta:?}\n"
        );
        for to in 0..self.nodes {
            let (id, peer) = (to + 1, network.peer_address(Link { from, to }));
            let client = network.client_address(to);
            text += &format!("\n[[node]]\nid = {id}\npeer = \"{peer}\"\nclient = \"{client}\"\n");
        }
        text
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} nodes, {}", self.nodes, self.algorithm())?;
        write!(f, ", δ {:?}, ε {:?}", self.delta, self.epsilon)?;
        if !self.alpha.is_zero() {
            write!(f, ", α {:?}", self.alpha)?;
        }
        self.beta.map_or(Ok(()), |beta| write!(f, ", β {beta:?}"))
    }
}
