//! Exit statuses, output and limits.

use std::fs;

use crate::{command, in_turn, lincheck};

/// Takes 2^40 steps to refute: no subset of the even additions is odd.
fn hopeless(key: u8) -> String {
    let add = |bit: u64| {
        format!(
            "{{:f :add :key {key} :input {} :call 0 :return 9}}\n",
            2u64 << bit
        )
    };
    (0..40).map(add).collect::<String>()
        + &format!(
            "{{:f :read :key {key} :output {} :call 1 :return 2}}\n",
            (1u64 << 40) + 1
        )
}

#[test]
fn explains_a_violation() {
    let history = "0 :invoke :write 9\n0 :ok :write 9\n0 :invoke :write 1\n0 :ok :write 1\n0 :invoke :write 2\n0 :ok :write 2\n\
                   1 :invoke :write 3\n2 :invoke :read nil\n2 :ok :read 1\n1 :ok :write 3\n";
    let expected = "\
standard input: not linearizable (cas-register, 5 operations)
  First operation that cannot be placed:
    lines 8-9   process 2  read → 1
  States possible at that point:
    2
    3
  Operations that matter:
    lines 3-4   process 0  write 1
    lines 5-6   process 0  write 2
    lines 7-10  process 1  write 3
";
    let run = lincheck(&["-"], history);
    assert_eq!((run.status, run.out.as_str()), (1, expected));
}

#[test]
fn points_to_a_write_from_the_future() {
    let found = lincheck(
        &["--json"],
        in_turn(&["read nil -> 2", "write 1", "write 2"]),
    )
    .json();
    assert_eq!(found["violation"]["related"][0]["line"], 5);
}

#[test]
fn prints_the_order() {
    let history = "0 :invoke :read nil\n1 :invoke :write 1\n0 :ok :read 1\n";
    assert_eq!(
        lincheck(&["--json", "--order"], history).json()["order"],
        serde_json::json!([2, 1])
    );
}

#[test]
fn several_files_each_get_a_result_and_the_worst_decides() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let [good, bad, missing, page] = ["good", "bad", "missing", "page"].map(path);
    fs::write(&good, in_turn(&["read nil"])).unwrap();
    fs::write(&bad, in_turn(&["read nil -> 1"])).unwrap();

    assert_eq!(
        lincheck(&[&good, &bad, &good, "--html", &page], "").status,
        1
    );
    assert!(
        fs::read_to_string(&page)
            .unwrap()
            .contains("bad: not linearizable")
    );
    let run = lincheck(&[&missing, &bad, &good, "--json"], "");
    let lines: Vec<serde_json::Value> = run
        .out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(run.status, 2);
    assert_eq!(
        lines
            .iter()
            .map(|line| line["verdict"].as_str())
            .collect::<Vec<_>>(),
        [None, Some("not-linearizable"), Some("linearizable")]
    );

    assert_eq!(lincheck(&["--html", &good, &bad], "").status, 2);
    assert_eq!(fs::read_to_string(&good).unwrap(), in_turn(&["read nil"]));
}

#[test]
fn bad_usage_exits_2() {
    for flags in [
        ["--model", "stack"],
        ["--timeout", "soon"],
        ["--timeout", "0"],
        ["--memory", "5"],
        ["--initial", "[1"],
    ] {
        let run = lincheck(&flags, in_turn(&["read nil"]));
        assert_eq!((run.status, run.out.as_str()), (2, ""), "{flags:?}");
    }
}

#[test]
fn gives_up_at_its_limits() {
    for (flags, limit) in [
        (["--timeout=200ms", "--memory=none"], "time"),
        (["--timeout=none", "--memory=30MB"], "memory"),
    ] {
        let run = lincheck(&[&flags[..], &["--json"]].concat(), hopeless(0));
        assert_eq!((run.status, &run.json()["limit"]), (3, &limit.into()));
    }
}

#[test]
fn gives_up_on_input_that_stalls() {
    let mut child = command().args(["--timeout", "50ms"]).spawn().unwrap();
    let _still_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_hard_key_does_not_hide_a_violation_in_another() {
    let history = hopeless(0) + "{:f :read :key 1 :output 5 :call 1 :return 2}";
    assert_eq!(lincheck(&["--threads", "1"], history).status, 1);
}
