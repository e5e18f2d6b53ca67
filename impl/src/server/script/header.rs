//! The optional first line of a script, such as `#!lua flags=no-writes`.

pub struct Header {
    /// Where the Lua starts. That is at the line's end, so that lines keep their numbers.
    pub length: usize,
    /// `None` if there is no such line.
    pub writes: Option<bool>,
}

/// These describe states that a script never meets here.
const IGNORED_FLAGS: [&str; 4] = [
    "allow-oom",
    "allow-stale",
    "no-cluster",
    "allow-cross-slot-keys",
];

pub fn parse(source: &[u8]) -> Result<Header, String> {
    if !source.starts_with(b"#!") {
        return Ok(Header {
            length: 0,
            writes: None,
        });
    }
    let length = memchr::memchr(b'\n', source).ok_or("Invalid script shebang")?;
    let line = String::from_utf8_lossy(&source[..length]);
    let mut words = line.split_ascii_whitespace();
    if let Some(engine) = words.next().filter(|&engine| engine != "#!lua") {
        return Err(format!("Unexpected engine in script shebang: {engine:.64}"));
    }
    let mut writes = true;
    for word in words {
        let flags = word.strip_prefix("flags=");
        let flags = flags.ok_or_else(|| format!("Unknown lua shebang option: {word:.64}"))?;
        for flag in flags.split(',').filter(|_| !flags.is_empty()) {
            if flag == "no-writes" {
                writes = false;
            } else if !IGNORED_FLAGS.contains(&flag) {
                return Err(format!("Unexpected flag in script shebang: {flag:.64}"));
            }
        }
    }
    Ok(Header {
        length,
        writes: Some(writes),
    })
}
