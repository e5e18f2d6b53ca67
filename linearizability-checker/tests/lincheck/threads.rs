//! A large file is read alike on one thread and on several, wherever something odd is in it.

use leasehold_lincheck::{Dialect, History, Interpretation, Options, ParseError};

const OPERATIONS: usize = 9000;

/// Some twenty pieces of text, with a stale read at the end so that the report has line numbers.
fn events(json: bool) -> Vec<String> {
    let event = |kind, f, value| match json {
        true => format!(
            r#"{{"process": 0, "type": "{kind}", "f": "{f}", "value": {value}, "node": "né"}}"#
        ),
        false => format!(r#"{{:process 0, :type :{kind}, :f :{f}, :value {value}, :node "né"}}"#),
    };
    let operations = (0..OPERATIONS)
        .map(|value| ("write", value))
        .chain([("read", 1)]);
    let pair = |(f, value)| [event("invoke", f, value), event("ok", f, value)];
    operations.flat_map(pair).collect()
}

fn report(read: Result<History, ParseError>) -> String {
    let check = |history: History| history.check(&Interpretation::default(), &Options::default());
    read.and_then(check)
        .map_or_else(|error| format!("{error:?}"), |checked| checked.to_string())
}

#[track_caller]
fn assert_alike(file: &[u8], expected: &str) {
    let alone = report(History::parse(file));
    assert!(alone.contains(expected), "{alone}");
    for threads in [2, 3] {
        let read = History::read_on_threads(file, &Dialect::default(), threads);
        assert_eq!(report(read), alone);
    }
}

#[test]
fn every_layout() {
    let count = format!("{} operations", OPERATIONS + 1);
    let (json, edn) = (events(true), events(false));
    for file in [
        json.join("\n"),
        json.join("\r\n\r\n") + "\r\n",
        format!("[\n{}\n]\n", json.join(",\n")),
        format!("[{}]", json.join(",")),
        json.join("\n").replace(", ", ",\n"),
        edn.join(" ; {:a comment}\n"),
        edn.join("\n#_ {:type :ok}\n"),
    ] {
        assert_alike(file.as_bytes(), &count);
    }
}

#[test]
fn damage_anywhere() {
    let events = events(true);
    for at in [100, OPERATIONS / 2, OPERATIONS, 2 * OPERATIONS] {
        let (before, after) = (events[..at].join("\n"), events[at..].join("\n"));
        for (damage, cause) in [
            (&b"{\"process\": }"[..], "expected"),
            (
                b"{\"process\": 7, \"type\": \"ok\", \"f\": \"read\"}",
                "did not invoke",
            ),
            (b"\xff", "not UTF-8"),
        ] {
            assert_alike(
                &[before.as_bytes(), damage, after.as_bytes()].join(&b'\n'),
                cause,
            );
        }
    }
    assert_alike(
        (events.join("\n") + "\n{\"process\"").as_bytes(),
        "truncated",
    );
}

#[test]
fn a_doubt_is_raised_on_any_number_of_threads() {
    let doubtful = r#"{"process": 1, "type": "invoke", "f": "write"}"#;
    let file = [events(true), events(true), vec![doubtful.into()]]
        .concat()
        .join("\n");
    let [alone, shared] = ["1", "2"].map(|threads| crate::lincheck(&["--threads", threads], &file));
    assert_eq!((alone.status, shared.status), (2, 2));
    assert!(alone.err.contains("has no value"), "{}", alone.err);
    assert_eq!(alone.err, shared.err);
}
