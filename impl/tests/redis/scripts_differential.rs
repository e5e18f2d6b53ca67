//! The same scripts go to us and to redis-server, whose string functions are Lua's own.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::client::Client;
use crate::cluster::Cluster;
use crate::differential::Redis;

/// One script to a line, in which `¶` starts a new line. After `!` comes a command, split at `|`.
const CASES: &str = include_str!("scripts.txt");

fn compare(cases: impl IntoIterator<Item = Vec<String>>) {
    let (redis, cluster) = (Redis::start(), Cluster::of(1));
    let mut clients = [cluster.client(), Client::connect(redis.port)];
    let mut differences = Vec::new();
    for words in cases {
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let [ours, theirs] = clients.each_mut().map(|client| client.words(&words));
        if ours != theirs && words[0] != "hello" {
            differences.push(format!("{words:?}\n  ours:   {ours}\n  theirs: {theirs}"));
        }
    }
    differences.truncate(30);
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
#[ignore = "needs redis-server"]
fn scripts_get_the_replies_that_redis_gives() {
    let cases = format!("{CASES}!hello|3\n!flushall\n!script|flush\n{CASES}");
    compare(cases.lines().map(|line| {
        let line = line.replace('¶', "\n");
        match line.strip_prefix('!') {
            Some(command) => command.split('|').map(String::from).collect(),
            None => vec!["eval".into(), line, "0".into()],
        }
    }));
}

#[test]
#[ignore = "needs redis-server"]
fn patterns_match_as_in_lua() {
    const SCRIPT: &str = "local s, p, r, n = unpack(ARGV)
        local function all() local t = {} for a, b in s:gmatch(p) do t[#t + 1] = {a, b} end return t end
        local function try(...)
            local t = {pcall(...)}
            if not t[1] then t[2] = t[2]:gsub('^user_script:%d+: ', '') end
            return t
        end
        return {try(s.find, s, p), try(s.find, s, p, n), try(s.find, s, p, n, true), try(s.match, s, p, n),
            try(all), try(s.gsub, s, p, r), try(s.gsub, s, p, {a = 1, b = true}, n),
            try(s.gsub, s, p, function(a, b) return b end)}";
    const PATTERN: &str = "a a b . . %a %d %s %W %z %p [ab] [^a] [a-c] [%d-] []] [ ] * * + - ? ( ) (a*) (.) () ^ $ % %1 %2 %b() %b %f[%w] %f \0";
    let mut random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let mut text = |pieces: &str, least: usize, most: usize| -> String {
        let pieces: Vec<_> = pieces.split(' ').collect();
        let count = least + random.next_u32() as usize % (most + 1 - least);
        (0..count)
            .map(|_| pieces[random.next_u32() as usize % pieces.len()])
            .collect()
    };
    compare((0..3000).map(|_| {
        let subject = text("a a a b b c 1 ( ) ] - \t \0 ^", 0, 8);
        let (pattern, template) = (text(PATTERN, 0, 5), text("x %0 %1 %2 %% %", 0, 2));
        let start = text("-20 -2 0 1 1 2 5 20", 1, 1);
        vec![
            "eval".into(),
            SCRIPT.into(),
            "0".into(),
            subject,
            pattern,
            template,
            start,
        ]
    }));
}
