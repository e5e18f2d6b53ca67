//! Reads the Go structs of a request or response, in which an absent field is a blank one.

use crate::Value;

pub(super) static NIL: Value = Value::Nil;

pub(super) fn get<'a>(map: &'a Value, name: &str) -> &'a Value {
    let Value::Map(entries) = map else {
        return &NIL;
    };
    let is_named = |key: &Value| {
        key.as_text()
            .is_some_and(|key| key.eq_ignore_ascii_case(name))
    };
    let found = entries.iter().find(|(key, _)| is_named(key));
    found.map_or(&NIL, |(_, value)| value)
}

pub(super) fn list<'a>(map: &'a Value, name: &str) -> &'a [Value] {
    get(map, name).as_list().unwrap_or_default()
}

pub(super) fn int(map: &Value, name: &str) -> i64 {
    match get(map, name) {
        Value::Int(int) => *int,
        _ => 0,
    }
}

pub(super) fn kind(request: &Value) -> String {
    get(request, "Type").unquoted().to_ascii_lowercase()
}

/// etcd records a long value as its FNV-1a hash, but not in every kind of request.
pub(super) fn stored(holder: &Value) -> Value {
    const HASHED_FROM_BYTES: usize = 20;
    let value = get(holder, "Value");
    let text = value.as_text().or(get(value, "Value").as_text());
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    match (text.unwrap_or_default(), int(value, "Hash")) {
        // In the `kv` model the empty text is a missing key.
        ("", 0) => "(empty)".into(),
        ("", hash) => format!("(hash {hash})").into(),
        (text, _) if text.len() < HASHED_FROM_BYTES => text.into(),
        (text, _) => format!("(hash {})", text.bytes().fold(0x811c_9dc5, mix)).into(),
    }
}
