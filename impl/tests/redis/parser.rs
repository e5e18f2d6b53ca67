//! The request parser, with no server.

use leasehold::internals::redis::{ProtocolError, parse_requests};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::client::encode;

#[test]
fn requests_survive_any_chunking() {
    let requests = vec(vec(vec(any::<u8>(), 0..20), 0..4), 0..5);
    let check = |(requests, chunk): (Vec<Vec<Vec<u8>>>, usize)| {
        let bytes: Vec<u8> = requests.iter().flat_map(|words| encode(words)).collect();
        prop_assert_eq!(parse_requests(&bytes, chunk), (requests, None));
        Ok(())
    };
    TestRunner::deterministic()
        .run(&(requests, 1..40_usize), check)
        .unwrap();
}

#[test]
fn garbage_means_the_same_in_any_chunking() {
    let pieces = [
        "*",
        "$",
        "*1\r\n",
        "*2\r\n",
        "$1\r\n",
        "a\r\n",
        "\r",
        "\n",
        "-",
        "1",
        "99999999999",
        " ",
        "\"",
        "'",
        "\\",
        "x4",
    ];
    let input = vec(proptest::sample::select(pieces.to_vec()), 0..16);
    let mut runner = TestRunner::deterministic();
    for _ in 0..20_000 {
        let input = input.new_tree(&mut runner).unwrap().current().concat();
        let [bytewise, whole] = [1, usize::MAX].map(|n| parse_requests(input.as_bytes(), n));
        assert_eq!(bytewise, whole, "{input:?}");
    }
}

#[test]
fn inline_commands_have_quotes_and_escapes() {
    let line = br#" set "a b\x41\n\"" 'it\'s \n' ""  x"y z""#;
    let (requests, error) = parse_requests(&[line, &b"\r\n"[..]].concat(), 1);
    let words = ["set", "a bA\n\"", r"it's \n", "", "xy z"].map(|w| w.as_bytes().to_vec());
    assert_eq!((requests, error), (vec![words.to_vec()], None));
}

#[test]
fn each_error_names_its_cause() {
    use ProtocolError::*;
    let endless_line = "a".repeat(70_000);
    for (input, error) in [
        ("*x\r\n", ArgumentCount),
        ("*2000000\r\n", ArgumentCount),
        ("*11111111111111111111111111", ArgumentCount),
        ("*1\r\n$-1\r\n", ArgumentLength),
        ("*1\r\n$1\r\nabc", ArgumentLength),
        ("*1\r\n:1\r\n", NotAnArgument(b':')),
        ("*1\r\n$9223372036854775807\r\n", ArgumentLength),
        ("*1\r\n$536870912\r\n", TooLarge(8 << 20)),
        (&endless_line, TooLarge(64 << 10)),
        ("get \"a\n", UnbalancedQuotes),
        ("get 'a'b\n", UnbalancedQuotes),
    ] {
        assert_eq!(parse_requests(input.as_bytes(), 1), (vec![], Some(error)));
    }
}
