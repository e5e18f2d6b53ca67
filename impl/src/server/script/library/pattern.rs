//! Lua 5.1's patterns. The stock matcher can take exponential time, and sees no hook.

use std::ops::Range;

use mlua::Result;

use super::arguments::fail;
use crate::server::script::budget::{DEPTH, Meter};

const MOST_CAPTURES: usize = 32;
const STEPS_PER_CHECK: usize = 4096;

#[derive(Clone)]
pub enum Capture {
    Open(usize),
    Text(Range<usize>),
    Position(usize),
}

pub struct Matcher<'a> {
    text: &'a [u8],
    pattern: &'a [u8],
    meter: &'a Meter,
    pub captures: Vec<Capture>,
    steps: usize,
}

fn is_in_class(byte: u8, class: u8) -> bool {
    let is_in = match class.to_ascii_lowercase() {
        b'a' => byte.is_ascii_alphabetic(),
        b'c' => byte.is_ascii_control(),
        b'd' => byte.is_ascii_digit(),
        b'l' => byte.is_ascii_lowercase(),
        b'p' => byte.is_ascii_punctuation(),
        b's' => matches!(byte, b' ' | b'\t'..=b'\r'),
        b'u' => byte.is_ascii_uppercase(),
        b'w' => byte.is_ascii_alphanumeric(),
        b'x' => byte.is_ascii_hexdigit(),
        b'z' => byte == 0,
        _ => return byte == class,
    };
    is_in == class.is_ascii_lowercase()
}

/// `set` is what follows the opening bracket, with the closing one.
fn is_in_set(byte: u8, set: &[u8]) -> bool {
    let (mut set, wanted) = set
        .strip_prefix(b"^")
        .map_or((set, true), |rest| (rest, false));
    loop {
        let (found, length) = match *set {
            [] | [_] => return !wanted,
            [b'%', class, ..] => (is_in_class(byte, class), 2),
            [low, b'-', high, _, ..] => ((low..=high).contains(&byte), 3),
            [one, ..] => (one == byte, 1),
        };
        if found {
            return wanted;
        }
        set = &set[length..];
    }
}

impl<'a> Matcher<'a> {
    /// A pattern ends at its first zero byte.
    pub fn new(text: &'a [u8], pattern: &'a [u8], meter: &'a Meter) -> Self {
        let pattern = &pattern[..memchr::memchr(0, pattern).unwrap_or(pattern.len())];
        Self {
            text,
            pattern,
            meter,
            captures: Vec::new(),
            steps: 0,
        }
    }

    /// Removes a leading `^`, and says whether there was one.
    pub fn take_anchor(&mut self) -> bool {
        self.pattern
            .strip_prefix(b"^")
            .inspect(|rest| self.pattern = rest)
            .is_some()
    }

    /// The end of a match that starts here.
    pub fn match_at(&mut self, start: usize) -> Result<Option<usize>> {
        self.captures.clear();
        self.rest(start, self.pattern, 0)
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps >= STEPS_PER_CHECK {
            self.steps = 0;
            self.meter.check()?;
        }
        Ok(())
    }

    /// Splits off the first item that matches one byte.
    fn item(&mut self, pattern: &'a [u8]) -> Result<(&'a [u8], &'a [u8])> {
        let length = match pattern {
            [b'%'] => return fail("malformed pattern (ends with '%')"),
            [b'%', ..] => 2,
            [b'[', ..] => {
                let mut end = if pattern.get(1) == Some(&b'^') { 2 } else { 1 };
                loop {
                    end += match pattern.get(end) {
                        None => return fail("malformed pattern (missing ']')"),
                        Some(b'%') => 2,
                        Some(_) => 1,
                    };
                    if pattern.get(end) == Some(&b']') {
                        break end + 1;
                    }
                }
            }
            _ => 1,
        };
        self.spend(length)?;
        Ok(pattern.split_at(length))
    }

    fn accepts(&mut self, item: &[u8], at: usize) -> Result<bool> {
        self.spend(item.len())?;
        Ok(self.text.get(at).is_some_and(|&byte| match item {
            [b'.'] => true,
            [b'%', class] => is_in_class(byte, *class),
            [b'[', set @ ..] => is_in_set(byte, set),
            _ => item == [byte],
        }))
    }

    fn rest(
        &mut self,
        mut at: usize,
        mut pattern: &'a [u8],
        depth: usize,
    ) -> Result<Option<usize>> {
        if depth > DEPTH {
            return fail("pattern too complex");
        }
        loop {
            self.spend(1)?;
            let (end, rest) = match pattern {
                [] => return Ok(Some(at)),
                [b'$'] => return Ok((at == self.text.len()).then_some(at)),
                [b'(', b')', rest @ ..] => {
                    return self.open(Capture::Position(at), at, rest, depth);
                }
                [b'(', rest @ ..] => return self.open(Capture::Open(at), at, rest, depth),
                [b')', rest @ ..] => return self.close(at, rest, depth),
                [b'%', b'b', open, close, rest @ ..] => (self.balanced(at, *open, *close)?, rest),
                [b'%', b'b', ..] => return fail("unbalanced pattern"),
                [b'%', b'f', b'[', ..] => {
                    let (set, rest) = self.item(&pattern[2..])?;
                    let is_in = |at| is_in_set(*self.text.get(at).unwrap_or(&0), &set[1..]);
                    (
                        (!is_in(at.wrapping_sub(1)) && is_in(at)).then_some(at),
                        rest,
                    )
                }
                [b'%', b'f', ..] => return fail("missing '[' after '%f' in pattern"),
                [b'%', digit @ b'0'..=b'9', rest @ ..] => (self.repeated(at, *digit)?, rest),
                _ => match self.item(pattern)? {
                    (item, [b'?', rest @ ..]) => {
                        if self.accepts(item, at)?
                            && let Some(end) = self.rest(at + 1, rest, depth + 1)?
                        {
                            return Ok(Some(end));
                        }
                        (Some(at), rest)
                    }
                    (item, [b'*', rest @ ..]) => return self.longest(at, 0, item, rest, depth),
                    (item, [b'+', rest @ ..]) => return self.longest(at, 1, item, rest, depth),
                    (item, [b'-', rest @ ..]) => return self.shortest(at, item, rest, depth),
                    (item, rest) => (self.accepts(item, at)?.then_some(at + 1), rest),
                },
            };
            let Some(end) = end else { return Ok(None) };
            (at, pattern) = (end, rest);
        }
    }

    fn longest(
        &mut self,
        at: usize,
        least: usize,
        item: &[u8],
        rest: &'a [u8],
        depth: usize,
    ) -> Result<Option<usize>> {
        let mut end = at;
        while self.accepts(item, end)? {
            end += 1;
        }
        for end in (at + least..=end).rev() {
            if let Some(end) = self.rest(end, rest, depth + 1)? {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    fn shortest(
        &mut self,
        mut at: usize,
        item: &[u8],
        rest: &'a [u8],
        depth: usize,
    ) -> Result<Option<usize>> {
        loop {
            let end = self.rest(at, rest, depth + 1)?;
            if end.is_some() || !self.accepts(item, at)? {
                return Ok(end);
            }
            at += 1;
        }
    }

    fn open(
        &mut self,
        capture: Capture,
        at: usize,
        rest: &'a [u8],
        depth: usize,
    ) -> Result<Option<usize>> {
        if self.captures.len() == MOST_CAPTURES {
            return fail("too many captures");
        }
        self.captures.push(capture);
        let end = self.rest(at, rest, depth + 1)?;
        if end.is_none() {
            self.captures.pop();
        }
        Ok(end)
    }

    fn close(&mut self, at: usize, rest: &'a [u8], depth: usize) -> Result<Option<usize>> {
        let innermost = self
            .captures
            .iter()
            .enumerate()
            .rev()
            .find_map(|found| match found {
                (index, &Capture::Open(start)) => Some((index, start)),
                _ => None,
            });
        let Some((index, start)) = innermost else {
            return fail("invalid pattern capture");
        };
        self.captures[index] = Capture::Text(start..at);
        let end = self.rest(at, rest, depth + 1)?;
        if end.is_none() {
            self.captures[index] = Capture::Open(start);
        }
        Ok(end)
    }

    fn balanced(&mut self, start: usize, open: u8, close: u8) -> Result<Option<usize>> {
        if self.text.get(start) != Some(&open) {
            return Ok(None);
        }
        let mut unclosed = 1;
        for at in start + 1..self.text.len() {
            self.spend(1)?;
            match self.text[at] {
                byte if byte == close && unclosed == 1 => return Ok(Some(at + 1)),
                byte if byte == close => unclosed -= 1,
                byte => unclosed += usize::from(byte == open),
            }
        }
        Ok(None)
    }

    fn repeated(&mut self, at: usize, digit: u8) -> Result<Option<usize>> {
        match self
            .captures
            .get(usize::from(digit.wrapping_sub(b'1')))
            .cloned()
        {
            Some(Capture::Text(range)) => {
                self.spend(range.len())?;
                let end = at + range.len();
                Ok(self.text[at..]
                    .starts_with(&self.text[range])
                    .then_some(end))
            }
            Some(Capture::Position(_)) => Ok(None),
            _ => fail("invalid capture index"),
        }
    }
}
