//! A script's result as RESP3, which the log carries. The front end rewrites it for older clients.

use mlua::{Table, Value};

use super::budget::{DEPTH, Meter, Stop};
use super::number::{general, truncate};

/// The first word of `text` is the error's code.
pub fn error(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut out = Vec::new();
    line(&mut out, b'-', text.as_ref());
    out
}

pub fn bulk(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    sized(&mut out, b'$', &[bytes]);
    out
}

/// Whatever the text holds, it cannot end the line.
fn line(out: &mut Vec<u8>, marker: u8, text: &[u8]) {
    let text = text.iter().take_while(|&&byte| byte != 0);
    out.push(marker);
    out.extend(text.map(|&byte| if b"\r\n".contains(&byte) { b' ' } else { byte }));
    out.extend(b"\r\n");
}

fn header(out: &mut Vec<u8>, marker: u8, number: impl itoa::Integer) {
    line(out, marker, itoa::Buffer::new().format(number).as_bytes());
}

fn sized(out: &mut Vec<u8>, marker: u8, parts: &[&[u8]]) {
    header(
        out,
        marker,
        parts.iter().map(|part| part.len()).sum::<usize>(),
    );
    parts.iter().for_each(|part| out.extend_from_slice(part));
    out.extend(b"\r\n");
}

/// Reads tables raw, so that none of the script's code runs.
pub struct Encoder<'a> {
    pub meter: &'a Meter,
    pub room: usize,
    /// Whether the script called `redis.setresp(3)`.
    pub resp3: bool,
    pub out: Vec<u8>,
}

impl Encoder<'_> {
    pub fn value(&mut self, value: &Value, depth: usize) -> mlua::Result<()> {
        let out = &mut self.out;
        match value {
            Value::String(text) => sized(out, b'$', &[&text.as_bytes()]),
            Value::Integer(number) => header(out, b':', truncate(*number as f64)),
            Value::Number(number) => header(out, b':', truncate(*number)),
            Value::Boolean(truth) if self.resp3 => {
                line(out, b'#', if *truth { b"t" } else { b"f" })
            }
            Value::Boolean(true) => header(out, b':', 1),
            Value::Table(_) if depth == DEPTH => return Err(self.meter.stop(Stop::Depth)),
            Value::Table(table) => self.table(table, depth + 1)?,
            _ => line(out, b'_', b""),
        }
        match self.out.len() > self.room {
            true => Err(self.meter.stop(Stop::Result)),
            false => self.meter.check(),
        }
    }

    fn table(&mut self, table: &Table, depth: usize) -> mlua::Result<()> {
        let (field, out) = (|name| table.raw_get::<Value>(name), &mut self.out);
        if let Value::String(text) = field("err")? {
            line(out, b'-', &text.as_bytes());
        } else if let Value::String(text) = field("ok")? {
            line(out, b'+', &text.as_bytes());
        } else if let Value::Number(_) | Value::Integer(_) = field("double")? {
            line(out, b',', general(table.raw_get("double")?, 17).as_bytes());
        } else if let Value::String(digits) = field("big_number")? {
            line(out, b'(', &digits.as_bytes());
        } else if let Value::Table(verbatim) = field("verbatim_string")?
            && let Value::String(format) = verbatim.raw_get("format")?
            && let Value::String(text) = verbatim.raw_get("string")?
        {
            let format: Vec<u8> = format
                .as_bytes()
                .iter()
                .chain(b"   ")
                .take(3)
                .copied()
                .collect();
            sized(out, b'=', &[&format, b":", &text.as_bytes()]);
        } else if let Value::Table(map) = field("map")? {
            self.pairs(b'%', &map, depth)?;
        } else if let Value::Table(set) = field("set")? {
            self.pairs(b'~', &set, depth)?;
        } else {
            header(out, b'*', table.sequence_values::<Value>().count());
            for item in table.sequence_values() {
                self.value(&item?, depth)?;
            }
        }
        Ok(())
    }

    fn pairs(&mut self, marker: u8, table: &Table, depth: usize) -> mlua::Result<()> {
        header(&mut self.out, marker, table.pairs::<Value, Value>().count());
        for pair in table.pairs() {
            let (key, value) = pair?;
            self.value(&key, depth)?;
            if marker == b'%' {
                self.value(&value, depth)?;
            }
        }
        Ok(())
    }
}
