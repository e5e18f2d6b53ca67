//! The same seeded command sequences go to us and to redis-server, and the replies must match.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::client::{Client, encode};
use crate::cluster::{Cluster, eventually};

/// Capital letters stand for a random key, value, number, pattern and `SET` option.
const TEMPLATES: &str = "get K|get K|mget K K K|exists K K|strlen K|type K|dbsize|keys P|keys P|\
    scan 0 count 1000 match P|scan 0 type V count 999|scan 0 count V V|scan x|scan 0 count 0|\
    set K V|set K N|set K N O|set K V O O|set K V O O O|setnx K V|getset K N|getdel K|\
    mset K V K N|mset K V K|del K K|append K V|append K N|incr K|decr K|incrby K N|decrby K N|\
    incrby K V|flushdb V|flushall async|multi|multi|exec|exec|exec|discard|ping|ping V|ping V V|\
    echo V|select 0|select 99|select x|nonsense K";
const KEYS: &[&str] = &["a", "b", "ab", "a*", "[a]", "é", "x\r\ny", "-"];
const VALUES: &[&str] = &[
    "", "v", "a b", "\0\r\n", "string", "sync", "+1", "01", "-0", " 1", "1.5",
];
const NUMBERS: &[&str] = &[
    "0",
    "1",
    "-3",
    "42",
    "9223372036854775807",
    "-9223372036854775808",
    "9223372036854775808",
];
const PATTERN_PIECES: &[&str] = &[
    "*", "*", "?", "a", "b", "[", "]", "^", "\\", "[a-b]", "[^a]",
];
const OPTIONS: &[&str] = &["nx", "XX", "get", "Get", "keepttl", "bogus"];

pub struct Redis {
    process: Child,
    pub port: u16,
    _data: tempfile::TempDir,
}

impl Redis {
    pub fn start() -> Self {
        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
        let (port, data) = (free.unwrap().port(), tempfile::tempdir().unwrap());
        let process = Command::new("redis-server")
            .args([
                "--bind",
                "127.0.0.1",
                "--save",
                "",
                "--port",
                &port.to_string(),
            ])
            .current_dir(&data)
            .stdout(Stdio::null())
            .spawn();
        let redis = Self {
            process: process.expect("redis-server is installed"),
            port,
            _data: data,
        };
        eventually(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
        redis
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn below(rng: &mut TestRng, bound: usize) -> usize {
    rng.next_u32() as usize % bound
}

fn pick<'a>(rng: &mut TestRng, choices: &[&'a str]) -> &'a str {
    choices[below(rng, choices.len())]
}

fn random_command(rng: &mut TestRng) -> Vec<String> {
    let template = pick(rng, &TEMPLATES.split('|').collect::<Vec<_>>());
    let fill = |word: &str| match word {
        "K" => pick(rng, KEYS).to_owned(),
        "V" => pick(rng, VALUES).to_owned(),
        "N" => pick(rng, NUMBERS).to_owned(),
        "O" => pick(rng, OPTIONS).to_owned(),
        "P" => (0..below(rng, 5))
            .map(|_| pick(rng, PATTERN_PIECES))
            .collect(),
        literal => literal.to_owned(),
    };
    let mut words: Vec<_> = template.split(' ').map(fill).collect();
    match below(rng, 40) {
        0 => words.push("extra".into()),
        1 => words.truncate(1),
        _ => {}
    }
    words
}

fn inline(words: &[String]) -> Vec<u8> {
    let quoted = words
        .iter()
        .map(|w| format!("\"{}\"", w.as_bytes().escape_ascii()));
    (quoted.collect::<Vec<_>>().join(" ") + "\r\n").into_bytes()
}

/// Removes the two intended differences: the order of listed keys, which Redis leaves open, and the
/// hint after an unknown command.
fn normalise(command: &str, reply: String) -> String {
    match command {
        "nonsense" => reply.split([',', ';']).next().unwrap().to_owned(),
        "keys" | "scan" => {
            let mut words: Vec<_> = reply.split(' ').collect();
            words.sort_unstable();
            words.join(" ")
        }
        _ => reply,
    }
}

/// One server's replies, with each `EXEC` taken apart so that its elements can be normalised.
fn transcript(
    client: &mut Client,
    commands: &[Vec<String>],
    queued: &mut Vec<String>,
) -> Vec<String> {
    use std::io::BufRead;
    let mut answer = |words: &Vec<String>| {
        let name = words[0].as_str();
        if name == "exec" && client.0.fill_buf().unwrap().starts_with(b"*") {
            let mut reply = String::new();
            client.0.read_line(&mut reply).unwrap();
            reply.extend(
                queued
                    .drain(..)
                    .map(|name| normalise(&name, client.reply())),
            );
            return reply;
        }
        let reply = client.reply();
        match (name, reply.as_str()) {
            ("multi", "+OK") => queued.clear(),
            (_, "+QUEUED") => queued.push(name.to_owned()),
            _ => {}
        }
        normalise(name, reply)
    };
    commands.iter().map(&mut answer).collect()
}

fn compare(protocol: u8) {
    let (cluster, redis) = (Cluster::of(3), Redis::start());
    for seed in 0..30 {
        let rng = &mut TestRng::from_seed(RngAlgorithm::ChaCha, &[seed * 2 + protocol; 32]);
        let ports = [cluster.members[usize::from(seed % 3)].port, redis.port];
        let mut servers = ports.map(|port| (Client::connect(port), Vec::new()));
        for (client, _) in &mut servers {
            assert!(client.call(&format!("HELLO {protocol}")).contains("proto"));
        }
        for _ in 0..40 {
            let commands: Vec<_> = (0..=below(rng, 40)).map(|_| random_command(rng)).collect();
            let frame = |words: &Vec<String>| match below(rng, 4) {
                0 => inline(words),
                _ => encode(words),
            };
            let bytes: Vec<u8> = commands.iter().flat_map(frame).collect();
            let [ours, theirs] = servers.each_mut().map(|(client, queued)| {
                client.send(&bytes);
                transcript(client, &commands, queued)
            });
            for (index, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
                assert_eq!(ours, theirs, "seed {seed}, after {:?}", &commands[..=index]);
            }
        }
    }
}

#[test]
#[ignore = "needs redis-server"]
fn replies_match_redis_in_resp2() {
    compare(2);
}

#[test]
#[ignore = "needs redis-server"]
fn replies_match_redis_in_resp3() {
    compare(3);
}
