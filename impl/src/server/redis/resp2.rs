//! Rewrites a script's reply, which the log holds as RESP3, for a client that speaks RESP2.

use super::outbox::Outbox;
use crate::server::kv::parse_integer;

pub fn rewrite(mut reply: &[u8], out: &mut Outbox) {
    let bulk = |out: &mut Outbox, text: &[u8]| {
        let mut digits = itoa::Buffer::new();
        out.push(&[
            b"$",
            digits.format(text.len()).as_bytes(),
            b"\r\n",
            text,
            b"\r\n",
        ]);
    };
    while let Some(end) = memchr::memchr(b'\r', reply)
        && let Some([marker, line @ .., _, _]) = reply.split_off(..end + 2)
    {
        let count = || parse_integer(line).unwrap_or(0) as usize;
        match marker {
            b'_' => out.push(&[b"$-1\r\n"]),
            b'#' => out.push(&[if line == b"t" { b":1\r\n" } else { b":0\r\n" }]),
            b',' | b'(' => bulk(out, line),
            b'~' => out.push(&[b"*", line, b"\r\n"]),
            b'%' => out.push(&[b"*", (count() * 2).to_string().as_bytes(), b"\r\n"]),
            b'$' | b'=' => {
                let body = reply.split_off(..count() + 2).unwrap_or_default();
                let format = if *marker == b'=' { "txt:".len() } else { 0 };
                bulk(out, body.get(format..count()).unwrap_or_default());
            }
            _ => out.push(&[&[*marker], line, b"\r\n"]),
        }
    }
}
