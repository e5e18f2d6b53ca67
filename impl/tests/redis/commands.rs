//! Each command as a transcript, and what Redis 7.0 cannot be asked about.

use std::collections::BTreeSet;

use crate::client::{Client, encode};
use crate::cluster::{Cluster, eventually};

#[test]
fn strings_and_counters() {
    Cluster::of(1).client().script(
        "get a => $-1
        SET a 1 XX => $-1
        SET a 1 NX => +OK
        SET a 2 NX GET => $1 1
        SETNX a 2 => :0
        SETNX b 2 => :1
        GETSET b 3 => $1 2
        MSET c 4 d x => +OK
        MGET a none c => *3 $1 1 $-1 $1 4
        EXISTS a a none => :2
        APPEND d yz => :3
        STRLEN d => :3
        TYPE d => +string
        TYPE none => +none
        INCR a => :2
        INCRBY a 9223372036854775805 => :9223372036854775807
        INCR a => -ERR increment or decrement would overflow
        INCR d => -ERR value is not an integer or out of range
        DECR n => :-1
        DECRBY n 5 => :-6
        KEYS [a-c] => *3 $1 a $1 b $1 c
        SCAN 0 MATCH n => *2 $1 0 *1 $1 n
        SCAN 0 TYPE list => *2 $1 0 *0
        GETDEL d => $3 xyz
        DEL a d none => :1
        DBSIZE => :3
        FLUSHALL => +OK
        DBSIZE => :0",
    );
}

#[test]
fn ranges_floats_and_moving_keys() {
    Cluster::of(1).client().script(
        "RANDOMKEY => $-1
        SETRANGE a 0 hello => :5
        SETRANGE a 4 !! => :6
        GETRANGE a -3 100 => $3 l!!
        SETRANGE a 4194304 x => -ERR string exceeds maximum allowed size...
        RENAME a b => +OK
        RENAME a b => -ERR no such key
        RANDOMKEY => $1 b
        COPY b a => :1
        RENAMENX a b => :0
        MSETNX a 1 c 1 => :0
        TOUCH a b c => :2
        UNLINK a b c => :2
        INCRBYFLOAT f 0.1 => $3 0.1
        INCRBYFLOAT f 0.2 => $3 0.3
        INCRBYFLOAT f 5e3 => $22 5000.29999999999999982
        INCRBYFLOAT f inf => -ERR increment would produce NaN or Infinity",
    );
}

#[test]
fn deadlines() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.script(
        "TTL a => :-2
        SET a 1 PXAT 99999999999500 => +OK
        INCR a => :2
        SET a 3 KEEPTTL => +OK
        EXPIRETIME a => :100000000000
        EXPIRE a 1000 GT => :0
        MULTI => +OK
        EXPIRE a 1000 LT => +QUEUED
        PTTL a => +QUEUED
        EXEC => *2 :1 :1000000
        GETEX a PERSIST => $1 3
        TTL a => :-1
        EXPIREAT a 1 => :1
        EXISTS a => :0
        SETEX a 0 v => -ERR invalid expire time in 'setex' command
        SETEX a 1000 v => +OK
        PSETEX b 50 v => +OK",
    );
    eventually(|| client.call("EXISTS a b") == ":1");
    let left: u64 = client.call("PTTL a")[1..].parse().unwrap();
    assert!((800_000..=999_950).contains(&left), "{left}");
}

#[test]
fn set_if_equal() {
    Cluster::of(1).client().script(
        "SET k new IFEQ old => $-1
        SET k new IFEQ  GET => $-1
        EXISTS k => :0
        SET k old => +OK
        SET k new IFEQ OLD => $-1
        SET k new IFEQ other GET => $3 old
        SET k new ifeq old => +OK
        SET k newer GET IFEQ new => $3 new
        SET k x IFEQ => -ERR syntax error
        SET k x NX IFEQ newer => -ERR syntax error
        SET k x IFEQ newer XX => -ERR syntax error
        GET k => $5 newer",
    );
}

#[test]
fn compare_and_set_loses_no_increment_across_nodes() {
    let cluster = Cluster::of(3);
    cluster.client().script("SET n 0 => +OK");
    std::thread::scope(|scope| {
        for port in cluster.members.iter().map(|member| member.port) {
            scope.spawn(move || {
                let (mut client, mut done) = (Client::connect(port), 0);
                while done < 20 {
                    let reply = client.call("GET n");
                    let n: u32 = reply.split_once(' ').unwrap().1.parse().unwrap();
                    done += u32::from(client.call(&format!("SET n {} IFEQ {n}", n + 1)) == "+OK");
                }
            });
        }
    });
    cluster.client().script("GET n => $2 60");
}

#[test]
fn transactions() {
    Cluster::of(1).client().script(
        "EXEC => -ERR EXEC without MULTI
        MULTI => +OK
        SET a x => +QUEUED
        INCR a => +QUEUED
        PING => +QUEUED
        KEYS * => +QUEUED
        GET a => +QUEUED
        EXEC => *5 +OK -ERR value is not an integer or out of range +PONG *1 $1 a $1 x
        MULTI => +OK
        DEL a => +QUEUED
        DISCARD => +OK
        MULTI => +OK
        DEL a => +QUEUED
        SET b 1 IFNE 2 => -ERR the SET option 'IFNE' is not supported
        EXEC => -EXECABORT...
        MGET a b => *2 $1 x $-1",
    );
}

#[test]
fn no_node_shows_half_a_transaction() {
    let cluster = Cluster::of(3);
    let mut writer = cluster.client();
    let mut reader = Client::connect(cluster.members[2].port);
    writer.script("MSET a 0 b 0 => +OK");
    for round in 1..=50 {
        writer.send("MULTI\nINCR a\nINCR b\nEXEC\n");
        loop {
            let reply = reader.call("MGET a b");
            let words: Vec<_> = reply.split(' ').collect();
            assert_eq!(words[2], words[4]);
            if words[2] == round.to_string() {
                break;
            }
        }
    }
}

#[test]
fn a_transaction_of_reads_stays_out_of_the_log() {
    let cluster = Cluster::of(1);
    cluster.client().script(
        "MULTI => +OK
        GET a => +QUEUED
        EXEC => *1 $-1",
    );
    assert_eq!(cluster.counts().write_batches, 0);
}

#[test]
fn a_scan_can_move_between_nodes() {
    let cluster = Cluster::of(3);
    let mut clients: Vec<_> = cluster
        .members
        .iter()
        .map(|m| Client::connect(m.port))
        .collect();
    let keys: BTreeSet<_> = (0..500).map(|n| format!("k{n}")).collect();
    let pairs: Vec<_> = keys.iter().map(|key| format!("{key} v")).collect();
    assert_eq!(clients[0].call(&format!("MSET {}", pairs.join(" "))), "+OK");
    let (mut cursor, mut seen) = ("0".to_owned(), Vec::new());
    for page in 0.. {
        let reply = clients[page % 3].call(&format!("SCAN {cursor} COUNT 7"));
        cursor = reply.split(' ').nth(2).unwrap().to_owned();
        seen.extend(
            reply
                .split(' ')
                .filter(|w| w.starts_with('k'))
                .map(String::from),
        );
        if cursor == "0" {
            break;
        }
    }
    seen.sort();
    assert_eq!(seen, Vec::from_iter(keys));
}

#[test]
fn what_clients_ask_on_connecting() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.script(
        "HELLO 4 => -NOPROTO...
        HELLO => *14 $6 server...
        CLIENT GETNAME => $-1
        HELLO 3 SETNAME me => %7 $6 server $5 redis $7 version $5 7.0.0 $5 proto :3...
        GET a => _
        CLIENT GETNAME => $2 me
        CLIENT SETINFO LIB-NAME x => +OK
        CLIENT ID => :1
        CLIENT TRACKING ON => -ERR unknown subcommand...
        SELECT 0 => +OK
        SELECT 1 => -ERR DB index is out of range
        CONFIG GET appendon* none => %1 $10 appendonly $3 yes
        CONFIG SET save 1 => -ERR Unknown option...
        COMMAND INFO get none => *2 *10 $3 get :2 ~1 +readonly :1 :1 :1 ~0 ~0 ~0 ~0 _
        COMMAND DOCS get => %1 $3 get %2...
        SET a 1 => +OK",
    );
    let info = client.call("INFO keyspace");
    assert!(
        info.ends_with("txt:# Keyspace\r\ndb0:keys=1,expires=0,avg_ttl=0\r\n"),
        "{info}"
    );
    client.send("QUIT\nDEL a\n");
    assert_eq!([client.reply(), client.reply()], ["+OK", ""]);
    cluster.client().script("GET a => $1 1");
}

#[test]
fn info_gives_the_status_of_the_node() {
    let cluster = Cluster::of(3);
    let mut client = Client::connect(cluster.members[1].port);
    let fields = [
        "node_id:2",
        "ready:1",
        "clock:trusted",
        "peer3_clock_disagrees:0",
    ];
    eventually(|| {
        let info = client.call("INFO leasehold");
        assert!(
            !info.contains("# Server") && !info.contains("peer2_"),
            "{info}"
        );
        fields.iter().all(|field| info.lines().any(|l| l == *field))
    });
}

#[test]
fn anything_else_gets_a_clear_error() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    client.script(
        "LPUSH a b => -ERR unknown command 'LPUSH'...
        GET => -ERR wrong number of arguments for 'get' command",
    );
    client.send(encode(&["x\r\n+OK"]));
    assert!(
        client
            .reply()
            .starts_with(r"-ERR unknown command 'x\r\n+OK'")
    );
    client.script("DBSIZE => :0");
}

#[test]
fn the_manual_lists_every_command() {
    let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/using/commands.md");
    let manual = std::fs::read_to_string(manual).unwrap();
    let list = Cluster::of(1).client().call("COMMAND LIST").to_uppercase();
    for name in list.split(' ').skip(2).step_by(2) {
        let listed = |end| manual.contains(&format!("`{name}{end}"));
        assert!(listed('`') || listed(' '), "{name}");
    }
}

#[test]
fn the_redis_crate_works_in_both_protocols() {
    let cluster = Cluster::of(1);
    for protocol in ["resp2", "resp3"] {
        let url = format!("redis://127.0.0.1:{}/?protocol={protocol}", cluster.port());
        let mut connection = redis::Client::open(url).unwrap().get_connection().unwrap();
        let mut pipe = redis::pipe();
        pipe.atomic().set("n", 41).ignore().incr("n", 1).get("none");
        assert_eq!(pipe.query(&mut connection), Ok((42, None::<String>)));
    }
}
