//! A short cut for the records that fill large files: one line of keywords, integers, strings
//! without escapes and short lists. It reports no errors. Whatever it declines, `syntax` reads.

use std::sync::Arc;

use super::fields::{Field, Fields, INDEX, exact};
use super::scalar::Token;
use super::syntax::{Syntax, ends_word};
use crate::Value;

/// Enough for a transaction inside a `[key value]` tuple.
const MAX_LIST_DEPTH: usize = 3;
/// So many digits cannot overflow.
const MAX_DIGITS: usize = 18;

/// Reads the map that opens `text`, and returns its length. If it declines, `fields` is half filled.
#[inline]
pub(super) fn read<'a>(text: &'a str, syntax: Syntax, fields: &mut Fields<'a>) -> Option<usize> {
    match syntax {
        Syntax::Json => Scanner::<true> { text, at: 0 }.record(fields),
        Syntax::Edn => Scanner::<false> { text, at: 0 }.record(fields),
    }
}

/// Small enough to stay in registers, which is why its methods are inlined.
#[derive(Clone, Copy)]
struct Scanner<'a, const JSON: bool> {
    text: &'a str,
    at: usize,
}

impl<'a, const JSON: bool> Scanner<'a, JSON> {
    fn record(mut self, fields: &mut Fields<'a>) -> Option<usize> {
        self.expect(b'{')?;
        loop {
            match self.field()? {
                Ok(field) if fields.get(field).is_some() => return None,
                Ok(field) => self.token(0, |token| fields.set_if_absent(field, token))?,
                Err(INDEX) => self.token(0, drop)?,
                Err(name) => self.token(0, |token| fields.extras.push((name.into(), token)))?,
            }
            if self.closes(b'}')? {
                return Some(self.at);
            }
        }
    }

    #[inline(always)]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The first byte after any spaces.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.byte()? {
                b' ' => self.at += 1,
                b',' if !JSON => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.peek()? == byte).then(|| self.at += 1)
    }

    /// Steps past what follows an item, and says whether that was `close`.
    #[inline(always)]
    fn closes(&mut self, close: u8) -> Option<bool> {
        let closed = self.expect(close).is_some();
        if JSON && !closed {
            self.expect(b',')?;
        }
        Some(closed)
    }

    /// Reads a name, and says which field it is or else gives it back.
    #[inline(always)]
    fn field(&mut self) -> Option<Result<Field, &'a str>> {
        let opening = self.peek()?;
        Some(if self.eat(b"\"process\":", b":process ") {
            Ok(Field::Process)
        } else if self.eat(b"\"type\":", b":type ") {
            Ok(Field::Type)
        } else if self.eat(b"\"f\":", b":f ") {
            Ok(Field::F)
        } else if self.eat(b"\"key\":", b":key ") {
            Ok(Field::Key)
        } else if self.eat(b"\"value\":", b":value ") {
            Ok(Field::Value)
        } else {
            let name = match opening {
                b'"' if JSON => self.string().filter(|_| self.expect(b':').is_some())?,
                b':' if !JSON => self.keyword()?,
                _ => return None,
            };
            exact(name).ok_or(name)
        })
    }

    /// Steps past a literal, if it is next.
    #[inline(always)]
    fn eat(&mut self, json: &[u8], edn: &[u8]) -> bool {
        let literal = if JSON { json } else { edn };
        let is_next = self.text.as_bytes()[self.at..].starts_with(literal);
        if is_next {
            self.at += literal.len();
        }
        is_next
    }

    /// Each arm calls `put` itself, so that the token is built where it is kept. Moving it is slow.
    #[inline(always)]
    fn token<T>(&mut self, depth: usize, put: impl FnOnce(Token<'a>) -> T) -> Option<T> {
        Some(match self.peek()? {
            b'"' => put(Token::Text(self.string()?.into())),
            b':' if !JSON => put(Token::Text(self.keyword()?.into())),
            b'0'..=b'9' | b'-' => put(Token::Other(Value::Int(self.int()?))),
            b'[' if depth < MAX_LIST_DEPTH => {
                let items;
                (items, self.at) = self.list(depth + 1)?;
                put(Token::Other(Value::List(items)))
            }
            _ => match self.word()? {
                "null" => put(Token::Other(Value::Nil)),
                "nil" if !JSON => put(Token::Other(Value::Nil)),
                word => put(Token::Other(Value::Bool(word.parse().ok()?))),
            },
        })
    }

    /// A list that is not empty, and where it ends. One of up to three items takes one allocation.
    fn list(mut self, depth: usize) -> Option<(Arc<[Value]>, usize)> {
        self.at += 1;
        let first = self.token(depth, shared_if_verb)?;
        if self.closes(b']')? {
            return Some((Arc::new([first]), self.at));
        }
        let second = self.token(depth, Token::into_value)?;
        if self.closes(b']')? {
            return Some((Arc::new([first, second]), self.at));
        }
        let third = self.token(depth, Token::into_value)?;
        if self.closes(b']')? {
            return Some((Arc::new([first, second, third]), self.at));
        }
        let mut items = vec![first, second, third];
        loop {
            items.push(self.token(depth, Token::into_value)?);
            if self.closes(b']')? {
                return Some((items.into(), self.at));
            }
        }
    }

    /// Looks at eight bytes at a time, so that the length of a short string costs no branch.
    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let start = self.at + 1;
        self.at = start;
        loop {
            let bytes = u64::from_le_bytes(*self.text.as_bytes().get(self.at..)?.first_chunk()?);
            let stops = find(bytes, b'"') | find(bytes, b'\\') | find(bytes, b'\n');
            if stops != 0 {
                self.at += stops.trailing_zeros() as usize / 8;
                break;
            }
            self.at += 8;
        }
        let text = self.text.get(start..self.at)?;
        (self.byte()? == b'"').then(|| self.at += 1)?;
        Some(text)
    }

    #[inline(always)]
    fn keyword(&mut self) -> Option<&'a str> {
        self.at += 1;
        self.word().filter(|name| !name.is_empty())
    }

    #[inline(always)]
    fn word(&mut self) -> Option<&'a str> {
        let start = self.at;
        while !ends_word(self.byte()?) {
            self.at += 1;
        }
        self.text.get(start..self.at)
    }

    #[inline(always)]
    fn int(&mut self) -> Option<i64> {
        let sign = self.expect(b'-').map_or(1, |()| -1);
        let (start, mut number) = (self.at, 0i64);
        while let digit @ b'0'..=b'9' = self.byte()? {
            number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
            self.at += 1;
        }
        let is_int = (1..=MAX_DIGITS).contains(&(self.at - start)) && ends_word(self.byte()?);
        is_int.then(|| sign * number)
    }
}

/// The steps of transactions open with the same few words, which need not be copied for each.
#[inline(always)]
fn shared_if_verb(token: Token) -> Value {
    const VERBS: [&str; 4] = ["read", "write", "r", "w"];
    thread_local!(static SHARED: [Value; 4] = VERBS.map(Value::from));
    let position = |text| VERBS.iter().position(|&verb| verb == text);
    match token.as_text().and_then(position) {
        Some(at) => SHARED.with(|shared| shared[at].clone()),
        None => token.into_value(),
    }
}

/// Zero if none of `bytes` is `wanted`. Otherwise its lowest set bit lies in the first that is.
#[inline(always)]
fn find(bytes: u64, wanted: u8) -> u64 {
    let each = |byte| u64::from_le_bytes([byte; 8]);
    let differences = bytes ^ each(wanted);
    differences.wrapping_sub(each(1)) & !differences & each(0x80)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::syntax::Cursor;
    use super::*;

    const NAMES: &str = "process type f key value input output call return Op client time index é";
    const SCALARS: &str = r#"0 7 -12 007 -0 999999999999999999 null true false "" "ok" "k582"
        "exactly8" "read" "w" "longer-than-sixteen-bytes" "né€""#;
    const ODD_SCALARS: &str = r#"nil :ok :a/b: : - +1 1.0 1e3 2N 1/2 9223372036854775808 nul symbol
        -9223372036854775808 "a\"b" "a\\" "\q" [] {} #{1} (1) #_1 #tag \a"#;
    const DAMAGE: &str = " ,:;\"\\\n\t\0[]{}()#_-.0n\u{a0}\u{feff}";

    fn pick(rng: &mut Rng, words: &'static str) -> &'static str {
        rng.choice(words.split_whitespace().collect::<Vec<_>>())
            .unwrap()
    }

    fn join(rng: &mut Rng, syntax: Syntax, item: impl Fn(&mut Rng) -> String) -> String {
        let items: Vec<_> = (0..rng.usize(1..5)).map(|_| item(rng)).collect();
        let separators = [", ", ",", " , ", " "];
        items.join(separators[rng.usize(..if syntax == Syntax::Json { 3 } else { 4 })])
    }

    fn value(rng: &mut Rng, syntax: Syntax) -> String {
        match rng.u8(..10) {
            0 | 1 => format!("[{}]", join(rng, syntax, |rng| value(rng, syntax))),
            2 => pick(rng, ODD_SCALARS).into(),
            _ => pick(rng, SCALARS).into(),
        }
    }

    /// A record, damaged or cut short half of the time.
    fn record(rng: &mut Rng, syntax: Syntax) -> String {
        let entries = join(rng, syntax, |rng| match syntax {
            Syntax::Json => format!("\"{}\": {}", pick(rng, NAMES), value(rng, syntax)),
            Syntax::Edn => format!(":{} {}", pick(rng, NAMES), value(rng, syntax)),
        });
        let mut text: Vec<char> = format!("{{{entries}}}\n{{the next").chars().collect();
        while text.len() > 1 && rng.bool() {
            let at = rng.usize(1..text.len());
            let damage = rng.choice(DAMAGE.chars().collect::<Vec<_>>()).unwrap();
            match rng.u8(..7) {
                0 => text.truncate(at),
                1 | 2 => drop(text.remove(at)),
                3 | 4 => text[at] = damage,
                _ => text.insert(at, damage),
            }
        }
        text.into_iter().collect()
    }

    #[test]
    fn whatever_it_accepts_the_general_reader_reads_alike() {
        const RECORDS: usize = 50_000;
        let mut rng = Rng::with_seed(1);
        for syntax in [Syntax::Json, Syntax::Edn] {
            let (mut accepted, mut malformed) = (0, 0);
            for _ in 0..RECORDS {
                let text = record(&mut rng, syntax);
                let (mut quick, mut general) = (Fields::on_line(1), Fields::on_line(1));
                let mut cursor = Cursor::new(&text, 1, rng.bool());
                cursor.syntax = syntax;
                let is_valid = general.read_any(&mut cursor).is_ok();
                malformed += usize::from(!is_valid);
                if let Some(length) = read(&text, syntax, &mut quick) {
                    accepted += 1;
                    assert!(is_valid, "{text}");
                    assert_eq!((length, 1), (cursor.offset(), cursor.line), "{text}");
                    assert_eq!(quick, general, "{text}");
                }
            }
            assert!(accepted > RECORDS / 10 && malformed > RECORDS / 10);
        }
    }
}
