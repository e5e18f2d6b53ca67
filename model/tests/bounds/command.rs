//! `bounds` and `findings` as a user runs them.

use serde_json::Value;
use std::process::{Command, Output};

fn run(arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_leasehold-model"));
    command.args(arguments.split(' ')).output().unwrap()
}

fn stdout(arguments: &str) -> String {
    let output = run(arguments);
    assert!(output.status.success(), "{arguments}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn json_gives_read_and_rmw() {
    let cases = [
        ("1 --delta 3 --alpha 0 --epsilon 0", 9, 6),
        ("2 --delta 100 --alpha 120 --beta 20 --epsilon 30", 30, 330),
        (
            "2 --delta 100 --alpha 120 --beta 20 --epsilon 0 --as-printed",
            180,
            300,
        ),
        (
            "2 --delta 100 --alpha 20 --beta 20 --epsilon 0 --delta-star 10",
            10,
            20,
        ),
        (
            "1 --delta 1 --alpha 1000000000000 --epsilon 7",
            7,
            1_000_000_000_007_u64,
        ),
    ];
    for (arguments, read, rmw) in cases {
        let text = stdout(&format!("bounds --json --algorithm {arguments}"));
        let answer: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(answer["read"], read, "{arguments}");
        assert_eq!(answer["rmw"], rmw, "{arguments}");
    }
}

#[test]
fn text_gives_the_schedule_and_the_space() {
    let text = stdout("bounds --algorithm 1 --delta 100 --alpha 200 --epsilon 30");
    let expected = [
        "read  130\nrmw   230",
        "Node 2's clock is 30 ahead",
        "170  the read begins at node 2",
        "200  1 → 2  commit with promise 200, arrives at 300",
        "300  the read returns",
        "sampled, not exhausted",
    ];
    for line in expected {
        assert!(text.contains(line), "{line:?} is missing from:\n{text}");
    }
}

#[test]
fn nonsense_is_refused_with_its_cause() {
    let cases = [
        ("3 --delta 1 --alpha 0", "--algorithm"),
        ("1 --delta 0 --alpha 0", "from 1 to"),
        ("1 --delta 100ms --alpha 0", "no unit"),
        ("1 --delta 1 --alpha -1", "from 0 to"),
        ("1 --delta 1 --alpha 0 --beta 1", "has no --beta"),
        ("2 --delta 1 --alpha 0", "needs --beta"),
        ("2 --delta 1 --alpha 0 --beta 0", "from 1 to"),
        (
            "2 --delta 1000000 --alpha 0 --beta 1",
            "2000000 status rounds",
        ),
        ("1 --delta 1 --alpha 18446744073709551615", "alpha is above"),
        (
            "1 --delta 1 --alpha 0 --delta-star 2",
            "delta-star is above",
        ),
    ];
    for (arguments, cause) in cases {
        let output = run(&format!("bounds --epsilon 0 --algorithm {arguments}"));
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(error.contains(cause), "{arguments}: {error}");
    }
}

#[test]
fn a_finding_goes_by_number_or_name() {
    let text = stdout("findings 4");
    assert!(text.starts_with("4. promise-wait") && text.contains("not linearizable"));
    assert_eq!(stdout("findings promise-wait"), text);
    let report: Value = serde_json::from_str(&stdout("findings 4 --json")).unwrap();
    assert_eq!(report["as_expected"], true);
    assert_eq!(run("findings 9").status.code(), Some(2));
}

#[test]
fn the_page_of_departures_names_real_things_and_every_finding() {
    let page = include_str!("../../../docs/auditing/departures.md");
    let quoted: Vec<_> = page.split('`').skip(1).step_by(2).collect();
    for finding in leasehold_model::bounds::FINDINGS {
        let command = format!("findings {}", finding.name);
        assert!(quoted.contains(&command.as_str()), "{command} is missing");
    }
    let list = stdout("list");
    let listed: Vec<_> = list
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    for command in quoted {
        match command.split_once(' ') {
            Some(("check" | "mutants", name)) => assert!(listed.contains(&name), "{command}"),
            Some(("bounds" | "findings", _)) => drop(stdout(command)),
            _ => {}
        }
    }
}
