//! What is refused exits 2, names the line and the cause, and gives no verdict.

use leasehold_lincheck::History;

use crate::{in_turn, lincheck};

#[track_caller]
fn assert_refused(input: impl AsRef<[u8]>, expected: &str) {
    let run = lincheck(&["--model", "cas-register"], input);
    assert_eq!((run.status, run.out.as_str()), (2, ""), "{}", run.err);
    assert!(run.err.contains(expected), "{}", run.err);
}

#[test]
fn empty_histories() {
    for input in ["", "\n\n", "[]", "; nothing", "\u{feff}"] {
        assert_refused(input, "line 1: the history is empty");
    }
}

#[test]
fn malformed_events() {
    let invoke = "{:process 0 :type :invoke :f :write :value 1}\n";
    for (second, cause) in [
        (
            "{:process 0 :type :ok :f :wri",
            "the file ends inside this record",
        ),
        ("{:process 0 :type :ok :f}", "expected a value"),
        ("{:process 0 :type :done :f :write}", "`type` must be"),
        ("{:process 0 :f :write}", "the record has no `type`"),
        ("{:type :ok :f :write}", "the event has no `process`"),
        (
            "{:process 0 :type :ok}",
            "expected the name of an operation",
        ),
        (
            "{:process 0 :type :ok :f :read}",
            "`f` differs from that of the invocation on line 1",
        ),
        ("{:process 0 :type :ok :f :write :key 1}", "`key` differs"),
        (
            "{:process 0 :type :ok :f :write :value 2}",
            "`write` was invoked with 1 but completes with 2",
        ),
        (
            "{:process 0 :type :ok :type :fail :f :write}",
            "`type` appears twice",
        ),
        (
            "{:process 1 :type :ok :f :write}",
            "process 1 completes an operation that it did not invoke",
        ),
        (
            invoke,
            "process 0 invokes an operation before completing the one on line 1",
        ),
        (
            "{:process 1 :type :invoke :f :frob}\n{:process 1 :type :fail :f :frob}",
            "unknown operation `frob`",
        ),
        (
            "{:process 1 :type :invoke :f :cas :value 3}",
            "`cas` needs a pair",
        ),
        (
            "{:process 1 :type :invoke :f :write :value 1x}",
            "`1x` is not a number",
        ),
        (
            "\u{1b}[2J",
            "expected an event, which starts with `{`, found `\\u{1b}[2J`",
        ),
    ] {
        assert_refused(format!("{invoke}{second}"), &format!("line 2: {cause}"));
    }
    assert_refused(
        format!("{invoke}{{:process 1 :type :invoke :f :read :key 1}}"),
        "line 1: this operation has no `key`",
    );
    assert_refused([invoke.as_bytes(), b"\xe9\n"].concat(), "line 2: not UTF-8");
    assert_refused(
        format!("[{invoke}"),
        "the list that opens on line 1 never closes",
    );
    assert_refused(
        format!("[{invoke}] {invoke}"),
        "line 2: expected nothing after the list",
    );
}

#[test]
fn malformed_json_and_logs() {
    for (input, cause) in [
        (r#"{"f": "read" "call": 1}"#, "expected `,` or `}`"),
        (r#"{"f": read}"#, "`read` is not a JSON value"),
        (r#"{"f": "\q"}"#, "unknown escape"),
        (
            r#"{"f": "read", "call": 2, "return": 1}"#,
            "the operation returns before it is called",
        ),
        (
            r#"{"f": "read", "call": "noon", "return": 1}"#,
            "`call` must be a number",
        ),
        (
            r#"{"f": "read", "call": 1, "finish": 2}"#,
            "no operation has a `return` field",
        ),
        (
            r#"{"Input": {"Op": "cas", "From": 1}, "Call": 1, "Return": 2}"#,
            "the input has a field \"From\"",
        ),
        (
            "INFO  jepsen.util - 0\t:invoke\t:read",
            "the event has no value",
        ),
        (
            "INFO  jepsen.util - 0\t:invoke\t:cas\t[1",
            "the line ends inside the value",
        ),
        ("INFO  jepsen.util - 0\t:inv", "expected an event"),
        ("process,type,f,value", "expected an event"),
    ] {
        assert_refused(input, &format!("line 1: {cause}"));
    }
}

#[test]
fn nesting_and_size_have_limits() {
    for opening in ["[", "{:a ", "#_", "#tag ", "#{"] {
        assert_refused(
            format!("{{:extra {}", opening.repeat(100_000)),
            "line 1: values nest deeper than the limit of 64",
        );
    }
    for opening in ["{:extra \"", "INFO "] {
        assert_refused(
            opening.to_owned() + &"x".repeat(17 << 20),
            "line 1: a record is longer than the limit of 16 MiB",
        );
    }
}

#[test]
fn no_proper_prefix_of_a_list_is_a_history() {
    let edn = format!(
        "[{}]",
        in_turn(&["write \"é\\n\"", "cas [#{1} \\a]", "read nil -> -1.5"])
    );
    let json = r#"[{"f": "write", "value": [true, null, "\u00e9"], "call": 1e3, "return": 1001}]"#;
    for text in [edn.as_bytes(), json.as_bytes()] {
        assert!(History::parse(text).is_ok());
        assert!(
            (0..text.len())
                .all(|cut| History::parse(&text[..cut]).is_err_and(|error| error.line().is_some()))
        );
    }
}

#[test]
fn a_fault_that_stops_before_it_starts_is_still_drawn() {
    let history = r#"{"process": "nemesis", "f": "start", "call": 9} {"process": "nemesis", "f": "stop", "call": 1}
                     {"f": "read", "type": "OK", "call": 2, "return": 3}"#;
    let page = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(
        lincheck(&["--html", page.path().to_str().unwrap()], history).status,
        0
    );
}
