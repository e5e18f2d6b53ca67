//! A whole `jepsen.log`.

use crate::{expect, lincheck};

const PREFIX: &str = "2026-03-01 10:00:01,000{GMT}\tINFO\t[jepsen worker 1] jepsen.util: ";

const OPENING: &str = "\
2026-03-01 10:00:00,011{GMT}\tINFO\t[jepsen test runner] jepsen.core: Command line:
lein run test --nodes n1,n2 --time-limit 5
2026-03-01 10:00:00,053{GMT}\tINFO\t[jepsen test runner] jepsen.core: Running test:
{:concurrency 2
 :nemesis
 #object[jepsen.nemesis$partitioner$reify__1 0x1f \"jepsen.nemesis\"]
 :generator ({:type :info, :f :start} {:type :invoke :f :read})
 :roles {0 :leader
         1 :follower}}
2026-03-01 10:00:00,900{GMT}\tINFO\t[jepsen test runner] jepsen.util: Relative time begins now
2026-03-01 10:00:00,901{GMT}\tINFO\t[jepsen node n1] jepsen.util: Waiting for port 2379 ...
@0\t:invoke\t:write\t1
2026-03-01 10:00:01,000{GMT}\tWARN\t[jepsen worker 0] jepsen.generator.interpreter: Process 0 crashed
clojure.lang.ExceptionInfo: throw+: {:type :timeout, :op {:process 0, :type :invoke, :f :write}}
\tat jepsen.util$timeout.invoke(util.clj:370)
Caused by: java.net.SocketTimeoutException: Read timed out
4711
@0\t:info\t:write\t1\tindeterminate: Read timed out
@:nemesis\t:info\t:start\t[:isolated {\"n1\" #{\"n2\"}}]
@1\t:invoke\t:read\tnil
";

const CLOSING: &str = "
2026-03-01 10:00:08,815{GMT}\tINFO\t[jepsen test runner] jepsen.core: Run complete, writing
2026-03-01 10:00:09,986{GMT}\tINFO\t[jepsen test runner] jepsen.core: {:stats
 {:count 2
  :ok 1 :fail 0 :info 1}
 :op {:process 1, :type :ok, :f :read, :value 2}
 :valid? false}
1\t:invoke\t:read\tnil

Analysis invalid! (ﾉಥ益ಥ）ﾉ ┻━┻
";

fn log(last_event: &str) -> String {
    [OPENING, last_event, CLOSING].concat().replace('@', PREFIX)
}

#[test]
fn what_is_no_event_is_skipped_and_counted() {
    expect("", &log("@1\t:ok\t:read\t1"), 0, "Skipped 24 lines");
    let found = lincheck(&["--json"], log("@1\t:OK\t:READ\t2")).json();
    assert_eq!(found["violation"]["operation"]["line"], 20);
    assert_eq!(found["skipped_lines"], 24);
}

#[test]
fn a_damaged_event_is_refused() {
    for damaged in [
        "@1\t:ok\t:read",
        "@1\t:ok\t:read\t[2",
        "@1\t:ok\t:read\tINFO jepsen.core - Worker 1 done",
        "@1\t:o",
        "@1",
        "@",
        "@1 :okay :read 2",
        "@one :ok :read 2",
        "@1\tok\tread\t2",
        "@1\t:ok\t:read\t2@2\t:invoke\t:read\tnil",
        "@{:process 1, :type :ok, :f :read, :value 2}",
        "{:process 1, :type :ok, :f :read, :value 2}",
        "2026-03-01 10:00:01,000{GMT}\tINFO\t[jepsen wor",
        "1 :okay :read 2",
        "1:ok :read 2",
        "\t:ok\t:read\t2",
    ] {
        expect("", &log(damaged), 2, "line 21");
    }
}

#[test]
fn a_damaged_event_without_a_prefix_is_refused() {
    for damaged in ["0", "  0 :o", "0 ok read 2"] {
        expect(
            "",
            &format!("0 :invoke :read nil\n{damaged}\n"),
            2,
            "line 2",
        );
    }
}

#[test]
fn a_second_run_is_refused() {
    expect(
        "",
        &log("@1\t:ok\t:read\t1").repeat(2),
        2,
        "a file of its own",
    );
}
