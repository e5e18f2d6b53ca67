//! Several clients say the same seeded things to us and to redis-server, and must hear the same:
//! subscriptions, watches and the state of a connection.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::client::{Client, encode};
use crate::cluster::Cluster;
use crate::differential::Redis;

/// Capital letters stand for a random key or channel, pattern and set of event flags.
const MESSAGES: &str = "subscribe K|subscribe K K K|psubscribe P|psubscribe P P|unsubscribe|\
    unsubscribe K K|punsubscribe|punsubscribe P|publish K K|publish K v|publish K v|publish K v|\
    pubsub channels|pubsub channels P|pubsub numsub|pubsub numsub K K|pubsub numpat|ping|ping K|\
    ping K K|get K|set K 1|incr K|del K K|reset|hello 3|hello 3|hello 2|multi|exec|exec|\
    config set notify-keyspace-events F|config get notify-keyspace-events|time x";
const WATCHES: &str = "watch K|watch K K|watch K|unwatch|multi|multi|multi|exec|exec|exec|exec|\
    discard|reset|hello 3|get K|get K|set K 1|set K x|setnx K 1|incr K|del K|append K 1|getdel K|\
    mset K 1 K 2|ping|nonsense";
const KEYS: &[&str] = &["a", "b", "ab", "a*", "x\r\ny", "__keyspace@0__:a"];
const PATTERNS: &[&str] = &["*", "a*", "?", "a", "[ab]", "a\\*", "*b", "__key*"];
const FLAGS: &[&str] = &["", "KEA", "K$", "Eg", "gK$", "A", "?"];
/// Redis queues these in a transaction, and we refuse them.
const OUTSIDE_TRANSACTIONS: &[&str] = &["subscribe", "hello"];

fn pick<'a>(rng: &mut TestRng, choices: &[&'a str]) -> &'a str {
    choices[rng.next_u32() as usize % choices.len()]
}

fn random_command(rng: &mut TestRng, templates: &'static str) -> Vec<&'static str> {
    let template = pick(rng, &templates.split('|').collect::<Vec<_>>());
    let fill = |word| match word {
        "K" => pick(rng, KEYS),
        "P" => pick(rng, PATTERNS),
        "F" => pick(rng, FLAGS),
        literal => literal,
    };
    let mut words: Vec<_> = template.split(' ').map(fill).collect();
    match (rng.next_u32() % 40, words[0]) {
        (_, "pubsub" | "config" | "hello" | "time") => {}
        (0, _) => words.push("extra"),
        (1, _) => words.truncate(1),
        _ => {}
    }
    words
}

fn has_more(client: &mut Client) -> bool {
    let socket = client.0.get_ref();
    socket.set_nonblocking(true).unwrap();
    let has_more = !client.0.buffer().is_empty() || socket.peek(&mut [0]).is_ok();
    socket.set_nonblocking(false).unwrap();
    has_more
}

/// Removes what Redis leaves open, such as the order of patterns, and the two servers' own details.
fn normalise(command: &[&str], mut heard: Vec<String>) -> Vec<String> {
    for reply in &mut heard {
        if reply.contains(" modules ") {
            reply.truncate(3);
        } else if reply.starts_with("-ERR Can't execute") || reply.starts_with("-ERR unknown") {
            reply.truncate(12);
        }
    }
    match command {
        ["subscribe" | "psubscribe", ..] | ["unsubscribe" | "punsubscribe", _, ..] => return heard,
        ["unsubscribe" | "punsubscribe" | "pubsub" | "exec", ..] => {
            heard = heard.join(" ").split(' ').map(str::to_owned).collect();
        }
        _ => {}
    }
    heard.sort_unstable();
    heard
}

fn compare(templates: &'static str, node_of: fn(u8, usize) -> usize) {
    let (cluster, redis) = (Cluster::of(3), Redis::start());
    let mut bystander = Client::connect(redis.port);
    for seed in 0..12 {
        let rng = &mut TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut ours = [0, 1, 2].map(|client| cluster.client_at(node_of(seed, client)));
        let mut theirs = [(); 3].map(|()| Client::connect(redis.port));
        let (mut in_transaction, mut said) = ([false; 3], Vec::new());
        for step in 0..303 {
            let (speaker, command) = match step {
                300.. => (step % 3, vec!["reset"]),
                _ => (rng.next_u32() as usize % 3, random_command(rng, templates)),
            };
            let is_refused = OUTSIDE_TRANSACTIONS
                .iter()
                .any(|name| command[0].ends_with(name));
            if is_refused && in_transaction[speaker] {
                continue;
            }
            said.push((speaker, command.clone()));
            ours[speaker].send(encode(&command));
            theirs[speaker].send(encode(&command));
            let mut expected = [(); 3].map(|()| Vec::new());
            expected[speaker].push(theirs[speaker].reply());
            // Redis has one thread, so by this reply it has written all that the command caused.
            bystander.script("PING => +PONG");
            for (client, expected) in expected.iter_mut().enumerate() {
                while has_more(&mut theirs[client]) {
                    expected.push(theirs[client].reply());
                }
                let heard = expected.iter().map(|_| ours[client].reply()).collect();
                assert_eq!(
                    normalise(&command, heard),
                    normalise(&command, expected.clone()),
                    "client {client}, seed {seed}, after {:?}",
                    &said[said.len().saturating_sub(40)..]
                );
            }
            match (&command[..], expected[speaker][0].as_str()) {
                (["multi"], "+OK") => in_transaction[speaker] = true,
                (["exec", ..] | ["discard" | "reset"], _) => in_transaction[speaker] = false,
                _ => {}
            }
        }
    }
}

/// The clients share a node, since `PUBLISH` and `PUBSUB` count only its subscribers.
#[test]
#[ignore = "needs redis-server"]
fn subscriptions_match_redis() {
    compare(MESSAGES, |seed, _| usize::from(seed % 3));
}

#[test]
#[ignore = "needs redis-server"]
fn watches_match_redis() {
    compare(WATCHES, |_, client| client);
}
