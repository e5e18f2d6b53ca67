//! Inline commands, as typed into telnet: words on a line, with quotes as Redis reads them.

use std::ops::Range;

/// Appends each word to `words` and its place to `spans`. `None` if the quotes are unbalanced.
pub fn split(mut line: &[u8], words: &mut Vec<u8>, spans: &mut Vec<Range<usize>>) -> Option<()> {
    loop {
        line = line.trim_ascii_start();
        if line.is_empty() {
            return Some(());
        }
        let start = words.len();
        line = word(line, words)?;
        spans.push(start..words.len());
    }
}

/// Takes one word, and returns the rest of the line.
fn word<'a>(mut line: &'a [u8], word: &mut Vec<u8>) -> Option<&'a [u8]> {
    let ends_word = |rest: &[u8]| rest.first().is_none_or(u8::is_ascii_whitespace);
    while !ends_word(line) {
        let (&byte, rest) = line.split_first()?;
        if matches!(byte, b'"' | b'\'') {
            return quoted(rest, byte, word).filter(|rest| ends_word(rest));
        }
        word.push(byte);
        line = rest;
    }
    Some(line)
}

fn quoted<'a>(mut line: &'a [u8], quote: u8, word: &mut Vec<u8>) -> Option<&'a [u8]> {
    loop {
        let (byte, rest) = match line {
            [b'\\', rest @ ..] if quote == b'"' => escape(rest)?,
            [b'\\', b'\'', rest @ ..] => (b'\'', rest),
            [byte, rest @ ..] if *byte == quote => return Some(rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return None,
        };
        word.push(byte);
        line = rest;
    }
}

/// Reads what follows a backslash between double quotes.
fn escape(text: &[u8]) -> Option<(u8, &[u8])> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    if let [b'x', high, low, rest @ ..] = text
        && let (Some(high), Some(low)) = (digit(high), digit(low))
    {
        return Some(((high * 16 + low) as u8, rest));
    }
    let (&letter, rest) = text.split_first()?;
    let byte = match letter {
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        b'b' => 0x08,
        b'a' => 0x07,
        other => other,
    };
    Some((byte, rest))
}
