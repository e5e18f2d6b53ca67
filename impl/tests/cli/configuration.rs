//! The configuration file: what it accepts, and how it says what is wrong.

use crate::support::{Outcome, assert_has, leasehold, run};

const FILE: &str = r#"cluster = "commandes-à-venir"

[timing]
delta = "100ms"   # a comment
epsilon = "2ms"
alpha = "3ms"
beta = "3ms"
lease = "800ms"
renewal = "100ms"

[[node]]
id = 1
peer = "127.0.0.1:7479"
client = "127.0.0.1:7379"

[[node]]
id = 2
peer = "LocalHost:7480"
client = "[::1]:7380"

[clients]
max_connections = 50
"#;

fn run_on(contents: impl AsRef<[u8]>, arguments: &str) -> Outcome {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("my.toml"), contents).unwrap();
    run(leasehold(arguments.split(' ')).current_dir(&directory))
}

fn check(contents: impl AsRef<[u8]>) -> Outcome {
    run_on(contents, "check --config my.toml")
}

#[test]
fn every_value_is_read() {
    let meaning = check(FILE).success();
    let timing = "delta 100ms, epsilon 2ms, alpha 3ms, beta 3ms, lease 800ms, renewal 100ms";
    for part in [
        "commandes-à-venir",
        timing,
        "max_connections         50",
        "client [::1]:7380",
    ] {
        assert_has(&meaning, part);
    }
    let without_rounds = FILE.replace("beta = \"3ms\"", "beta = \"off\"");
    assert_has(&check(without_rounds).success(), "beta off");
}

#[test]
fn the_default_request_timeout_is_short_unless_writes_are_slow() {
    assert_has(&check(FILE).success(), "request_timeout         3s");
    let slow = FILE.replace("alpha = \"3ms\"", "alpha = \"4s\"");
    assert_has(&check(slow).success(), "request_timeout         5002ms");
}

#[test]
fn errors_name_the_file_the_line_and_the_key() {
    #[rustfmt::skip]
    let cases = [
        ("cluster", "clustre", 1, "clustre", "unknown key"),
        ("commandes-à-venir", "", 1, "cluster", "1 to 128 bytes"),
        ("[timing]", "[timings]", 3, "timings", "unknown key"),
        ("alpha", "aplha", 6, "timing.aplha", "the keys here are delta, epsilon, alpha"),
        ("epsilon = \"2ms\"", "", 3, "timing.epsilon", "required"),
        ("\"2ms\"", "2", 5, "timing.epsilon", "with a unit"),
        ("\"2ms\"", "2ms", 5, "epsilon", ""),
        ("\"2ms\"", "\"2 days\"", 5, "timing.epsilon", "1h"),
        ("delta = \"100ms\"", "delta = \"0s\"", 4, "timing.delta", "delta > 0"),
        ("beta = \"3ms\"", "beta = \"0s\"", 7, "timing.beta", "beta > 0"),
        ("beta =", "beta =\u{a0}", 7, "beta", "no-break space"),
        ("beta =", "alpha =", 7, "alpha", "duplicate"),
        ("800ms", "402ms", 8, "timing.lease", "lease > renewal + 3 * delta + epsilon"),
        ("id = 2", "id = 1", 17, "node.id", "already used on line 12"),
        ("id = 2", "id = 64", 17, "node.id", "from 1 to 63"),
        ("id = 2", "id = -2", 17, "node.id", "from 1 to 63"),
        ("id = 2", "", 16, "node.id", "required"),
        ("[::1]:7380", "localhost:7480", 19, "node.client", "already used on line 18"),
        ("[::1]:7380", "localhost", 19, "node.client", "host:port"),
        ("[::1]:7380", "0.0.0.0:7380", 19, "node.client", "--listen"),
        ("= 50", "= 0", 22, "clients.max_connections", "from 1 to"),
        ("max_connections = 50", "request_timeout = \"5ms\"", 22, "clients.request_timeout", "alpha"),
        ("max_connections = 50", "password = \"\"", 22, "clients.password", "1 to 1024 bytes"),
        ("max_connections = 50", "password_file = \"no\"", 22, "clients.password_file", "no: No such"),
    ];
    for (from, to, line, key, problem) in cases {
        let error = check(FILE.replacen(from, to, 1)).failure(2);
        assert_has(&error, &format!("my.toml, line {line}, key `{key}`: "));
        assert_has(&error, problem);
    }
}

#[test]
fn byte_order_marks_utf_16_and_crlf_change_nothing() {
    let expected = check(FILE).success();
    let encodings = |text: &str| {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        [
            utf_16(&windows, u16::to_le_bytes),
            utf_16(&windows, u16::to_be_bytes),
            utf_16(text, u16::to_le_bytes),
            windows.into_bytes(),
        ]
    };
    for bytes in encodings(FILE) {
        assert_eq!(check(bytes).success(), expected);
    }
    for bytes in encodings(&FILE.replace("lease", "least")) {
        assert_has(&check(bytes).failure(2), "line 8, key `timing.least`");
    }
}

#[test]
fn files_that_are_no_configuration_are_refused() {
    let latin_1: Vec<u8> = FILE.chars().map(|c| c as u8).collect();
    assert_has(&check(latin_1).failure(2), "line 1 is not valid UTF-8");
    assert_has(&check("").failure(2), "key `cluster`: this key is required");
    assert_has(&check("#".repeat(2 << 20)).failure(2), "limit of 1 MiB");
    let deep = format!("cluster = {}", "[".repeat(100_000));
    assert_has(&check(deep).failure(2), "my.toml, line 1");
    let missing = run_on("", "check --config other.toml");
    assert_has(&missing.failure(2), "other.toml: No such file");
}

#[test]
fn no_error_quotes_a_secret() {
    for lines in [
        "password = 271828",
        "password = pw271828",
        "password = \"pw271828",
        "password = \"pw\\q271828\"",
        "password = [\"pw271828\"]",
        "password = \"\"\"\npw271828=\\q\n\"\"\"",
        "pasword = \"pw271828\"",
        "password = \"pw271828\"\npassword = \"pw271828\"",
        "password = \"pw271828\"\npassword_file = \"my.toml\"",
        "pw271828",
        "[peer_tls]\nauthority = \"a\"\ncertificate = \"c\"\nkey = \"-----BEGIN 271828\"",
    ] {
        let error = check(format!("{FILE}{lines}\n")).failure(2);
        assert_has(&error, "my.toml, line 2");
        assert!(!error.contains("271828"), "{error}");
    }
    let meaning = check(format!("{FILE}password = \"pw271828\"")).success();
    assert!(!meaning.contains("271828"), "{meaning}");
}

#[test]
fn serve_refuses_an_id_that_the_file_lacks() {
    let outcome = run_on(FILE, "serve --config my.toml --id 3 --data-dir data");
    assert_has(&outcome.failure(2), "has no node 3; its nodes are 1, 2");
}
