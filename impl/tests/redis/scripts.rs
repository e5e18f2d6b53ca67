//! Scripts on a cluster.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::client::{Client, encode};
use crate::cluster::{Cluster, eventually};

const INCREMENT: &str = "return redis.call('incr', KEYS[1])";

fn load(client: &mut Client, script: &str) -> String {
    let reply = client.words(&["script", "load", script]);
    reply.strip_prefix("$40 ").expect(&reply).to_owned()
}

#[test]
fn a_script_that_one_node_loaded_runs_at_any_until_it_is_flushed() {
    let cluster = Cluster::of(3);
    let sha = load(&mut cluster.client(), INCREMENT);
    for node in 0..3 {
        let reply = cluster.client_at(node).call(&format!("evalsha {sha} 1 n"));
        assert_eq!(reply, format!(":{}", node + 1));
    }
    cluster.client_at(1).script(&format!(
        "script exists {sha} nonsense => *2 :1 :0
         evalsha_ro {sha} 1 n => -ERR Write commands are not allowed from read-only scripts...
         script load return( => -ERR Error compiling script...
         script flush => +OK"
    ));
    cluster
        .client_at(2)
        .script(&format!("evalsha {sha} 1 n => -NOSCRIPT...\nget n => $1 3"));
}

#[test]
fn scripts_take_their_place_in_pipelines_and_transactions() {
    let cluster = Cluster::of(1);
    let mut client = cluster.client();
    let sha = &load(&mut client, INCREMENT);
    let commands: [&[&str]; 12] = [
        &["script", "flush"],
        &["script", "load", INCREMENT],
        &["evalsha", sha, "1", "n"],
        &["multi"],
        &["script", "flush"],
        &["incr", "n"],
        &["eval", INCREMENT, "1", "n"],
        &["eval", "redis.call('incr', 'n') error('no', 0)", "0"],
        &[
            "eval",
            "redis.call('incr', 'n') local t = {} t[1] = t return t",
            "0",
        ],
        &["evalsha", sha, "1", "n"],
        &["exec"],
        &["get", "n"],
    ];
    client.send(commands.map(encode).concat());
    let replies = commands.map(|_| client.reply());
    assert_eq!(replies[2], ":1");
    assert!(
        replies[10].starts_with("*6 +OK :2 :3 -ERR no script: "),
        "{replies:?}"
    );
    assert!(
        replies[10].ends_with("and changed nothing :5"),
        "{replies:?}"
    );
    assert_eq!(replies[11], "$1 5");

    for (meanwhile, reply) in [("incr n => :6", "*-1"), ("get n => $1 6", "*1 :7")] {
        client.script(&format!("watch n => +OK\n{meanwhile}\nmulti => +OK\nevalsha {sha} 1 n => +QUEUED\nexec => {reply}"));
    }
}

#[test]
fn a_script_sets_deadlines_tells_the_time_and_publishes() {
    let cluster = Cluster::of(1);
    let (mut client, mut listener) = (cluster.client(), cluster.client());
    listener.call("subscribe news");
    client.eval("redis.call('publish', 'news', 'undone') while true do end");
    let script = "redis.call('set', 'k', 'v', 'px', 60000) redis.call('publish', 'news', 'kept')
        return {redis.call('ttl', 'k'), math.floor(redis.call('pexpiretime', 'k') / 1000) - redis.call('time')[1]}";
    let reply = client.eval(script);
    assert!(["*2 :60 :60", "*2 :60 :61"].contains(&&*reply), "{reply}");
    listener.expect(&["*3 $7 message $4 news $4 kept"]);
}

#[test]
fn replicas_agree_on_a_random_script_through_a_snapshot_and_a_failover() {
    let (cluster, switchboard) = Cluster::with_switchboard(Duration::from_secs(20));
    let [leader, other, behind] = cluster.by_rank();
    switchboard.isolate(behind as u8 + 1);
    let random =
        "redis.call('set', 'r', math.random() .. tostring({})) return redis.call('get', 'r')";
    let sha = load(&mut cluster.client_at(leader), random);
    let first = cluster.client_at(other).call(&format!("evalsha {sha} 0"));
    cluster.outrun_the_log(leader);
    switchboard.heal();
    let mut client = cluster.client_at(behind);
    eventually(|| client.call("get r") == first);
    cluster.stop_node(leader);
    let mut second = String::new();
    eventually(|| {
        second = client.call(&format!("evalsha {sha} 0"));
        second.starts_with('$')
    });
    assert_ne!(first, second);
    assert_eq!(cluster.client_at(other).call("get r"), second);
}

#[test]
fn other_clients_go_on_beside_runaway_scripts_and_the_leader_stays() {
    let cluster = Cluster::of(3);
    let ([leader, other, _], done) = (cluster.by_rank(), AtomicBool::new(false));
    let (mut hostile, mut client) = (cluster.client_at(leader), cluster.client_at(other));
    let mut count = 0;
    std::thread::scope(|scope| {
        let runaways = scope.spawn(|| {
            let bodies = [
                "while true do end",
                "local s = 'x' while true do s = s .. s end",
            ];
            let replies = bodies
                .repeat(5)
                .into_iter()
                .map(|body| hostile.eval(&format!("redis.call('del', 'n') {body}")));
            let replies: Vec<_> = replies.collect();
            done.store(true, Relaxed);
            replies
        });
        while !done.load(Relaxed) && !runaways.is_finished() {
            let reply = client.words(&["eval", INCREMENT, "1", "n"]);
            count += usize::from(!reply.starts_with("-NOTAPPLIED"));
            assert!(
                reply == format!(":{count}") || reply.starts_with("-NOTAPPLIED"),
                "{reply}"
            );
        }
        for reply in runaways.join().unwrap() {
            assert!(
                reply.ends_with("changed nothing") || reply.starts_with("-NOTAPPLIED"),
                "{reply}"
            );
        }
    });
    assert!(count > 0);
    assert_eq!(cluster.by_rank()[0], leader);
}
