//! Metadata, failed operations, hints and warnings.

use crate::{expect, in_turn, lincheck, timed};

#[test]
fn names_the_node_and_the_failed_write() {
    let history = timed(&[
        ":f :write :value 9 :type :fail :node :n0",
        ":f :write :value 1 :node :n1",
        ":f :write :value 5 :type :fail :error :no-leader :node :n2",
        ":f :read :value 5 :term 4 :node :n3",
    ]);
    let expected = "\
standard input: not linearizable (cas-register, 4 operations)
  First operation that cannot be placed:
    line 4  any process  read → 5  {node: n3, term: 4}
  States possible at that point:
    1
  It saw the value of an operation that failed:
    line 3  any process  write 5 (failed)  {node: n2, error: no-leader}
  Operations that matter:
    line 2  any process  write 1  {node: n1}
";
    assert_eq!(lincheck(&[], &history).out, expected);
    let found = &lincheck(&["--json"], &history).json()["violation"];
    assert_eq!(found["operation"]["metadata"]["node"], "n3");
    assert_eq!(found["failed"][0]["line"], 3);
}

#[test]
fn finds_the_failed_operation_in_every_model() {
    for (failed, seen) in [
        (":f :cas :value [nil 5]", ":f :read :value 5"),
        (
            ":f :write :value [:a 5]",
            ":f :read :input [:a nil] :output [:a 5]",
        ),
        (":f :append :value :b", ":f :get :value :b"),
        (":f :add :value 5", ":f :read :value 5"),
        (":f :add :value 5", ":f :read :value [5]"),
        (":f :enqueue :value 5", ":f :dequeue :value 5"),
        (":f :txn :value [[:w :x 5]]", ":f :txn :value [[:r :x 5]]"),
    ] {
        let history = |failed: &str| timed(&[&format!("{failed} :type :fail"), seen]);
        expect("", &history(failed), 1, "(failed)");
        let other = history(&failed.replace('5', "6").replace(":b", ":c"));
        assert!(!lincheck(&[], &other).out.contains("(failed)"), "{other}");
    }
}

#[test]
fn suggests_an_initial_value_only_if_it_works() {
    for (operations, initial) in [
        (&["read nil -> 0", "write 3"][..], "0"),
        (&["cas [4 5]", "read nil -> 5"], "4"),
        (&["append :b", "get nil -> :ab"], "'\"a\"'"),
        (&["add 2", "read nil -> 12"], "10"),
        (&["release nil", "acquire nil"], "true"),
        (&["contains 1 -> true", "contains 2 -> true"], "'[1, 2]'"),
        (&["enqueue 1", "dequeue nil -> 7"], "'[7]'"),
        (&["txn [[:r :x 0]]", "txn [[:r :y 0]]"], "0"),
        (
            &["txn [[:r :x 1]]", "txn [[:r :y 2]]"],
            r#"'{"x": 1, "y": 2}'"#,
        ),
    ] {
        expect(
            "",
            &in_turn(operations),
            1,
            &format!("--initial {initial}\n"),
        );
    }
    let hopeless = in_turn(&["read nil -> 0", "write 3", "read nil -> 0"]);
    assert!(!lincheck(&[], hopeless).out.contains("Hint"));
}

#[test]
fn blames_the_clock_only_for_a_hair_that_matters() {
    let hints = |call: &str, seen: u8| {
        let history = format!(
            "{{:f :write :value 1 :call 0 :return 1000}}\n{{:f :write :value 2 :call 3000 :return 4000}}\n\
             {{:f :read :value {seen} :call {call} :return 5000}}"
        );
        lincheck(&["--json"], history).json()["hints"].to_string()
    };
    assert!(hints("4000.25", 1).contains("lines 2 and 3 miss overlapping by only 0.25,"));
    assert_eq!([hints("4400", 1), hints("4001", 7)], ["null", "null"]);
}

#[test]
fn suggests_another_reading() {
    let tuples = timed(&[
        ":f :w :value [:a 1]",
        ":f :w :value [:b 2]",
        ":f :r :value [:a 1]",
    ]);
    expect("", &tuples, 1, "--independent");
    let maps = in_turn(&["write {:x 1}", "write {:y 2}", "read nil -> {:x 1 :y 2}"]);
    expect("", &maps, 1, "--model multi-register");
}

#[test]
fn warns_when_little_was_tested() {
    for (history, warning) in [
        (
            "{:process :nemesis :type :info :f :start}".into(),
            "no operations of clients",
        ),
        (
            timed(&[":f :write :value 1 :type :info", ":f :read :type :fail"]),
            "no operation succeeded",
        ),
        (in_turn(&["write 1", "write 2"]), "nothing was read"),
        (in_turn(&["add 1", "add 1"]), "nothing was read"),
        (in_turn(&["txn [[:w :x 1]]"]), "nothing was read"),
        (in_turn(&["read nil", "write 2"]), "every read returned nil"),
        (
            in_turn(&["write 1 :time 9", "read 1 :time 3"]),
            "runs backwards at line 3",
        ),
    ] {
        expect("", &history, 0, warning);
        let found = lincheck(&["--json"], &history).json();
        assert!(found["warnings"][0].as_str().unwrap().contains(warning));
    }
    let sound = lincheck(&[], in_turn(&["write 1", "read nil -> 1"]));
    assert_eq!(sound.out.lines().count(), 1);
}
