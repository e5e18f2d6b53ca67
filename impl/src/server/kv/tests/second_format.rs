//! If these fail, stored data or digests have changed their meaning.

use super::{bytes, encode, run, set, set_until, stamp, transfer};
use crate::Object;
use crate::server::kv::*;

fn text(value: &impl serde::Serialize) -> String {
    encode(value)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

#[test]
fn a_store_and_its_digest_are_fixed() {
    let mut store = Store::new();
    store.set_time(Some(stamp(100)));
    for command in [
        Command::SetQuota(10_000),
        Command::SetEventFlags(EventFlags::parse(b"g$").unwrap()),
        Command::LoadScript(bytes("s")),
        set("abc", ""),
        Command::Take(bytes("abc")),
        set_until("k", When::After(5)),
    ] {
        run(&mut store, command);
    }
    // The variant; the quota, flags, expired keys and scripts; the last version; removals; entries.
    assert_eq!(
        text(&store),
        [
            "01",
            "01904e",
            "03",
            "00",
            "010173",
            "04",
            "018c0d03",
            "01016b0176040169"
        ]
        .concat()
    );
    run(&mut store, set("long", [7; 5000]));
    assert_eq!(store.digest(), Some(15_875_145_629_844_267_163));
}

#[test]
fn the_commands_are_fixed() {
    let (key, entry) = (bytes("k"), Entry::new("k", "v"));
    let script = Script {
        source: Source::Text(bytes("s")),
        keys: vec![],
        arguments: vec![],
        read_only: true,
    };
    let only_if = OnlyIf {
        expiring: true,
        ..OnlyIf::default()
    };
    let commands = [
        (Command::Query(Query::Versions(vec![])), "000700"),
        (Command::Query(Query::Figures), "0008"),
        (Command::Query(Query::HasScripts(vec![])), "000900"),
        (Command::Query(Query::Deadline(key.clone())), "000a016b"),
        (Command::Query(Query::TimeLeft(key.clone())), "000b016b"),
        (
            Command::Query(Query::Range {
                key: key.clone(),
                first: 1,
                last: -1,
            }),
            "000c016b0201",
        ),
        (Command::Query(Query::AnyKey(3)), "000d03"),
        (Command::StartVersions(vec![]), "0800"),
        (Command::Publish(key.clone(), bytes("")), "09016b00"),
        (
            Command::SetEventFlags(EventFlags::parse(b"Kx").unwrap()),
            "0ac010",
        ),
        (Command::SetQuota(1), "0b01"),
        (Command::LoadScript(bytes("s")), "0c0173"),
        (Command::FlushScripts, "0d"),
        (Command::Script(Box::new(script)), "0e000173000001"),
        (
            Command::Resolved {
                writes: vec![Command::Clear],
                reply: bytes(""),
            },
            "0f010700",
        ),
        (set_until("k", When::At(1)), "10016b01760000010102"),
        (
            Command::SetDeadline {
                key: key.clone(),
                when: When::After(1),
                only_if,
            },
            "11016b000200010000",
        ),
        (Command::Persist(key.clone()), "12016b"),
        (Command::GetAndSetDeadline(key.clone(), None), "13016b00"),
        (Command::Expire(vec![]), "1400"),
        (Command::SetManyIfAbsent(vec![]), "1500"),
        (Command::SetRange(entry.clone(), 2), "16016b017602"),
        (Command::IncrementFloat(entry), "17016b0176"),
        (Command::Rename(transfer("k", "")), "18016b0001"),
        (Command::Copy(transfer("k", "")), "19016b0001"),
    ];
    for (command, expected) in commands {
        assert_eq!(text(&command), expected, "{command:?}");
    }
    let watched = Update::Watched(vec![Watch { key, version: -1 }], vec![]);
    assert_eq!(text(&watched), "0201016b0100");
}

#[test]
fn malformed_bytes_are_refused() {
    let nested = [0x0f, 1].repeat(1 << 20);
    assert!(postcard::from_bytes::<Command>(&nested).is_err());
    assert!(postcard::from_bytes::<Command>(b"\x0f\x01\x07\0").is_ok());
    let with_removal_in = |shard: &[u8]| [b"\x01\0\0\0\0\x01\x01", shard, b"\x01\0"].concat();
    assert!(postcard::from_bytes::<Store>(&with_removal_in(b"\xff\x1f")).is_ok());
    assert!(postcard::from_bytes::<Store>(&with_removal_in(b"\x80\x20")).is_err());
}
