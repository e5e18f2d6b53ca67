//! What a completion says is checked: against its invocation, and against the model.

use crate::{expect, in_turn, timed};

#[test]
fn a_contradiction_is_refused_in_every_model() {
    for (model, operation) in [
        ("register", "write :a -> :b"),
        ("register", "write [1 2] -> [1 3]"),
        ("cas-register", "cas [nil 1] -> [nil 2]"),
        ("multi-register", "txn [[:r :x nil]] -> [[:r :y nil]]"),
        ("multi-register", "txn [[:w :x 1]] -> [[:w :x 2]]"),
        (
            "multi-register",
            "txn [[:r :x nil] [:w :x 1]] -> [[:w :x 1] [:r :x 1]]",
        ),
        (
            "multi-register",
            "txn [[:r :x nil] [:w :y 1]] -> [[:w :y 1]]",
        ),
        ("multi-register", "write {:x 1} -> {:y 1}"),
        ("multi-register", "read {:x nil} -> {:y nil}"),
        ("kv", "put :a -> :b"),
        ("kv", "append :a -> :b"),
        ("counter", "add 1 -> 2"),
        ("mutex", "acquire :a -> :b"),
        ("set", "add 2 -> 1"),
        ("set", "remove 1 -> 2"),
        ("queue", "enqueue 1 -> 2"),
    ] {
        let flags = format!("--model {model}");
        expect(&flags, &in_turn(&[operation]), 2, "but completes with");
    }
    for completion in [":ok :input 2", ":info :value 2", ":fail :value 2"] {
        let history = format!(
            "{{:process 0 :f :write :type :invoke :value 1}}\n{{:process 0 :f :write :type {completion}}}"
        );
        expect("", &history, 2, "differs from that of the invocation");
    }
    let acknowledged = in_turn(&["write 1 -> :ok", "write :a -> nil", "write :b -> true"]);
    expect("", &acknowledged, 0, "");
}

#[test]
fn a_set_says_whether_it_changed() {
    for (second, status) in [
        ("add 1 -> false", 0),
        ("add 1 -> true", 1),
        ("add 2 -> false", 1),
        ("remove 1 -> true", 0),
        ("remove 1 -> false", 1),
        ("remove 2 -> true", 1),
    ] {
        let history = in_turn(&["add 1 -> true", second]);
        expect("", &history, status, "(set");
        expect("--update-results ignored", &history, 0, "");
    }
    for (count, status) in [(0, 0), (1, 1)] {
        let again = format!(":f :add :input 7 :output {count}");
        expect(
            "--model set",
            &timed(&[":f :add :input 7 :output 1", &again]),
            status,
            "",
        );
    }
}

#[test]
fn the_add_that_says_it_was_first_may_return_last() {
    let history =
        "{:f :add :input 1 :output true :call 0 :return 9}\n{:f :add :input 1 :call 1 :return 2}";
    expect("", history, 0, "(set");
}

#[test]
fn a_counter_returns_its_amount_or_its_count() {
    let flags = "--model counter";
    for (operations, status) in [
        (["add 1", "add 1", "read nil -> 2"], 0),
        (["add 1 -> 1", "add 1 -> 2", "add 2 -> 4"], 0),
        (["add 1 -> 0", "add 1 -> 1", "add 2 -> 2"], 0),
        (["add 1 -> 1", "add 1 -> 2", "add 1 -> 2"], 1),
        (["add 1 -> 1", "add 1 -> 5", "read nil -> 2"], 1),
        (["incr nil -> 1", "incr nil -> 1", "read nil -> 2"], 1),
    ] {
        expect(flags, &in_turn(&operations), status, "");
    }
    let lost = timed(&[":f :add :input 1 :output 1"; 2]);
    expect(flags, &lost, 1, "--update-results ignored");
    let unset = timed(&[":f :add :input 1 :output 0"; 2]);
    expect(flags, &unset, 0, "every addition returned 0");
    expect("--model counter --update-results before", &unset, 1, "");
}

#[test]
fn appends_and_writes_may_return_a_value() {
    for (results, status) in [
        (["a", "ab", "abc"], 0),
        (["a", "ab", "ac"], 1),
        (["a", "ab", "ab"], 1),
        (["\"\"", "a", "ab"], 0),
        (["\"\"", "a", "a"], 1),
    ] {
        let appends = std::array::from_fn::<_, 3, _>(|at| {
            format!("append {} -> {}", ["a", "b", "c"][at], results[at])
        });
        expect(
            "",
            &in_turn(&appends.each_ref().map(String::as_str)),
            status,
            "",
        );
    }
    let swaps = timed(&[
        ":f :write :input 1 :output nil",
        ":f :write :input 2 :output 9",
    ]);
    expect("", &swaps, 0, "such as 9 on line 2, was not checked");
    expect("--update-results before", &swaps, 1, "");
}

#[test]
fn a_transaction_keeps_its_reads_wherever_they_are() {
    let history = timed(&[":f :TXN :input [[:W :x 1]]", ":f :txn :input [[:R :x 2]]"]);
    expect("", &history, 1, "multi-register");
    let unread = timed(&[":f :txn :input [[:w :x 1]]", ":f :txn :input [[:r :x nil]]"]);
    expect("", &unread, 2, "has no result");
}

#[test]
fn short_names_of_a_queue_need_no_model() {
    expect("", &in_turn(&["enq 4", "DEQ nil -> 4"]), 0, "(queue");
}
