//! The same seeded command sequences go to us and to redis-server, and the replies must match.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::client::{Client, encode};
use crate::cluster::{Cluster, eventually};

/// Capital letters stand for a random key, value, number, pattern, `SET` option, index, float, time
/// and `EXPIRE` option. Only `expiry` compares deadlines that depend on a clock.
const TEMPLATES: &str = "get K|get K|mget K K K|exists K K|strlen K|type K|dbsize|keys P|keys P|\
    scan 0 count 1000 match P|scan 0 type V count 999|scan 0 count V V|scan x|scan 0 count 0|\
    set K V|set K N|set K N O|set K V O O|set K V O O O|setnx K V|getset K N|getdel K|\
    mset K V K N|mset K V K|del K K|append K V|append K N|incr K|decr K|incrby K N|decrby K N|\
    incrby K V|flushdb V|flushall async|multi|multi|exec|exec|exec|discard|ping|ping V|ping V V|\
    echo V|select 0|select 99|select x|nonsense K|\
    unlink K K|touch K K|rename K K|renamenx K K|copy K K|copy K K replace|copy K K db N|copy K K V|\
    copy K K db|msetnx K V K N|msetnx K V K|getrange K I I|substr K I N|getrange K V 1|\
    setrange K I V|setrange K V V|setrange K 9999999999 V|incrbyfloat K F|incrbyfloat K N|\
    incrbyfloat K V|set K F|set K V exat T|set K N O pxat T O|set K V pxat V pxat T|set K V ex V|\
    set K V exat T pxat T|set K V px|setex K V V|psetex K 0 V|setex K 9223372036854775 V|\
    set K V px 9223372036854775807|getex K|getex K persist|getex K pxat T|getex K exat T O|\
    getex K ex V|getex K px -1|getex K persist ex 1|expireat K T|pexpireat K T|pexpireat K T X|\
    expireat K T X X|expire K -1 X|pexpire K 0|expire K V X|expire K 9223372036854775|\
    expire K -9223372036854775808|pexpire K 9223372036854775807|persist K|expiretime K|\
    pexpiretime K|pexpiretime K|ttl none|pttl none";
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
const OPTIONS: &[&str] = &["nx", "XX", "get", "Get", "keepttl", "persist", "bogus"];
const INDEXES: &[&str] = &["0", "1", "2", "5", "70", "-1", "-2", "-5", "-100"];
const FLOATS: &[&str] = &[
    "0.1",
    "-0.1",
    "1e3",
    "5.0E-3",
    ".5",
    "7.",
    ".",
    "1e",
    "-1e-30",
    "0x1.8p1",
    "0x",
    "inf",
    "-Infinity",
    "nan",
    "1 ",
    "1e5000",
    "1e-5000",
    "0e99999999999",
    "1_0",
    "--1",
];
/// All are far ahead, or not positive. Redis counts a key that is overdue until it notices it.
const TIMES: &[&str] = &[
    "99999999999499",
    "99999999999500",
    "88888888888888",
    "9223372036854775",
    "9223372036854776",
    "0",
    "-1",
];
const EXPIRE_OPTIONS: &[&str] = &["nx", "XX", "gt", "Lt", "gt", "lt", "ab"];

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
                "--databases",
                "1",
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
        "I" => pick(rng, INDEXES).to_owned(),
        "F" => pick(rng, FLOATS).to_owned(),
        "T" => pick(rng, TIMES).to_owned(),
        "X" => pick(rng, EXPIRE_OPTIONS).to_owned(),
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
        for _ in 0..80 {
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

/// Sends each line to both, and returns the replies of each.
fn ask_both(lines: &[String]) -> [Vec<String>; 2] {
    let (cluster, redis) = (Cluster::of(1), Redis::start());
    [cluster.port(), redis.port].map(|port| {
        let mut client = Client::connect(port);
        let ask = |lines: &[String]| {
            client.send(lines.join("\r\n") + "\r\n");
            lines.iter().map(|_| client.reply()).collect::<Vec<_>>()
        };
        lines.chunks(100).flat_map(ask).collect()
    })
}

#[test]
#[ignore = "needs redis-server"]
#[cfg(target_arch = "x86_64")]
fn floats_match_redis_to_the_last_digit() {
    let rng = &mut TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let mut float = || {
        let (sign, digits) = (pick(rng, &["", "-", "+"]), rng.next_u64() >> below(rng, 64));
        let (middle, spread) = [(0, 2), (0, 40), (4920, 30), (-4950, 60)][below(rng, 4)];
        let power = middle + below(rng, spread) as i64 - spread as i64 / 2;
        match below(rng, 4) {
            0 => format!("{sign}0x{digits:x}.8p{}", power * 10 / 3),
            _ => format!("{sign}{digits}.{}e{power}", rng.next_u32()),
        }
    };
    let case = |_| {
        [
            format!("set k {}", float()),
            format!("incrbyfloat k {}", float()),
            format!("incrbyfloat k {}", float()),
        ]
    };
    let lines: Vec<_> = (0..2000).flat_map(case).collect();
    let [ours, theirs] = ask_both(&lines);
    for (index, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
        assert_eq!(ours, theirs, "after {:?}", &lines[index / 3 * 3..=index]);
    }
    assert!(ours.iter().filter(|reply| reply.starts_with('$')).count() > 2000);
}

/// Times left are compared to the nearest 1,000 seconds, since the two are not asked at once.
#[test]
#[ignore = "needs redis-server"]
fn expiry_matches_redis() {
    const COMMANDS: &str = "set K 1|set K 1 ex S|set K 1 px M nx|set K 1 keepttl|setex K S 1|psetex K M 1|\
        getex K ex S|getex K px M|getex K persist|getex K pxat 1|expire K S|expire K S X|pexpire K M X|\
        expireat K 1 X|set K 1 pxat 1 get|persist K|incr K|incrbyfloat K 1|append K 1|setrange K 0 1|\
        getset K 1|mset K 1|rename K K|renamenx K K|copy K K replace|del K";
    let rng = &mut TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let mut lines = Vec::new();
    for step in 0..1500 {
        // No two are alike, or `GT` and `LT` would compare the clocks.
        let seconds = (1 + step * 617 % 1500) * 1000;
        let template = pick(rng, &COMMANDS.split('|').collect::<Vec<_>>());
        let words = template.split(' ').map(|word| match word {
            "K" => pick(rng, &["a", "b"]).to_owned(),
            "S" => seconds.to_string(),
            "M" => format!("{seconds}000"),
            "X" => pick(rng, EXPIRE_OPTIONS).to_owned(),
            literal => literal.to_owned(),
        });
        lines.push(words.collect::<Vec<_>>().join(" "));
        lines.extend(["ttl a", "pttl b"].map(str::to_owned));
    }
    lines.extend(["flushall", "randomkey", "set k v", "randomkey"].map(str::to_owned));
    let [ours, theirs] = ask_both(&lines);
    for (index, (ours, theirs)) in ours.iter().zip(&theirs).enumerate() {
        let rounded = |reply: &str| match (lines[index].as_str(), reply[1..].parse::<u64>()) {
            ("ttl a", Ok(seconds)) => format!("{} ks", (seconds + 500) / 1000),
            ("pttl b", Ok(millis)) => format!("{} ks", (millis + 500_000) / 1_000_000),
            _ => reply.to_owned(),
        };
        assert_eq!(
            rounded(ours),
            rounded(theirs),
            "after {:?}",
            &lines[index.saturating_sub(12)..=index]
        );
    }
}

#[test]
#[ignore = "needs redis-server"]
fn keyspace_events_match_redis() {
    let rng = &mut TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let commands: Vec<_> = (0..4000).map(|_| random_command(rng)).collect();
    let (cluster, redis) = (Cluster::of(1), Redis::start());
    let [ours, theirs] = [cluster.port(), redis.port].map(|port| {
        let [mut writer, mut listener] = [(); 2].map(|()| Client::connect(port));
        writer.script("CONFIG SET notify-keyspace-events KEAn => +OK");
        listener.script("PSUBSCRIBE * => *3...");
        for commands in commands.chunks(100) {
            writer.send(
                commands
                    .iter()
                    .flat_map(|words| encode(words))
                    .collect::<Vec<_>>(),
            );
            commands.iter().for_each(|_| drop(writer.reply()));
        }
        writer.script("RESET => +RESET\nPUBLISH the end => :1");
        let heard = std::iter::repeat_with(|| listener.reply());
        heard
            .take_while(|message| !message.ends_with("the $3 end"))
            .collect::<Vec<_>>()
    });
    for (index, (our, their)) in ours.iter().zip(&theirs).enumerate() {
        assert_eq!(
            our,
            their,
            "after {:?}",
            &ours[index.saturating_sub(6)..index]
        );
    }
    assert!(ours.len() == theirs.len() && ours.len() > 1000);
}
