//! The patterns of `KEYS`, `PSUBSCRIBE` and the like, matched in at most pattern × text steps.

enum Token {
    Star,
    OneOf(ByteSet),
}

#[derive(Default)]
struct ByteSet([u64; 4]);

impl ByteSet {
    fn add(&mut self, from: u8, to: u8) {
        for byte in from.min(to)..=from.max(to) {
            self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
        }
    }

    fn contains(&self, byte: u8) -> bool {
        self.0[usize::from(byte / 64)] & 1 << (byte % 64) != 0
    }

    fn complement(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}

pub struct Glob(Vec<Token>);

/// How far the matching of one text has got.
#[derive(Clone, Copy, Default)]
pub struct Attempt {
    token: usize,
    at: usize,
    /// The token after it, and where the text that it absorbs ends.
    latest_star: Option<(usize, usize)>,
}

impl Glob {
    /// As in Redis, every string is a pattern: an unclosed `[` runs to the end.
    pub fn new(mut pattern: &[u8]) -> Self {
        let mut tokens = Vec::new();
        loop {
            let token;
            (token, pattern) = match pattern {
                [] => return Self(tokens),
                [b'*', rest @ ..] => (Token::Star, rest),
                [b'?', rest @ ..] => (Token::OneOf(ByteSet::default().complement()), rest),
                [b'[', b'^', rest @ ..] => {
                    let (set, rest) = class(rest);
                    (Token::OneOf(set.complement()), rest)
                }
                [b'[', rest @ ..] => {
                    let (set, rest) = class(rest);
                    (Token::OneOf(set), rest)
                }
                [b'\\', byte, rest @ ..] | [byte, rest @ ..] => {
                    let mut set = ByteSet::default();
                    set.add(*byte, *byte);
                    (Token::OneOf(set), rest)
                }
            };
            tokens.push(token);
        }
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        self.matches_within(text, &mut { usize::MAX }) == Some(true)
    }

    /// `None` if `steps` run out.
    pub fn matches_within(&self, text: &[u8], steps: &mut usize) -> Option<bool> {
        self.advance(text, &mut Attempt::default(), steps)
    }

    /// Goes on matching, until `steps` run out. Only the latest star is ever retried: whatever an
    /// earlier one could absorb, it can too.
    #[inline]
    pub fn advance(&self, text: &[u8], attempt: &mut Attempt, steps: &mut usize) -> Option<bool> {
        let Attempt {
            token,
            at,
            latest_star,
        } = attempt;
        while let Some(&byte) = text.get(*at) {
            *steps = steps.checked_sub(1)?;
            match (self.0.get(*token), &mut *latest_star) {
                (Some(Token::Star), _) if *token + 1 == self.0.len() => return Some(true),
                (Some(Token::Star), _) => {
                    *token += 1;
                    *latest_star = Some((*token, *at));
                }
                (Some(Token::OneOf(set)), _) if set.contains(byte) => {
                    (*token, *at) = (*token + 1, *at + 1);
                }
                (_, Some((after_star, absorbed))) => {
                    *absorbed += 1;
                    (*token, *at) = (*after_star, *absorbed);
                }
                (_, None) => return Some(false),
            }
        }
        Some(self.0[*token..].iter().all(|t| matches!(t, Token::Star)))
    }
}

/// Reads up to and including the closing bracket.
fn class(mut pattern: &[u8]) -> (ByteSet, &[u8]) {
    let mut set = ByteSet::default();
    loop {
        let (from, to, rest) = match pattern {
            [] => return (set, pattern),
            [b']', rest @ ..] => return (set, rest),
            [b'\\', byte, rest @ ..] => (byte, byte, rest),
            [from, b'-', to, rest @ ..] => (from, to, rest),
            [byte, rest @ ..] => (byte, byte, rest),
        };
        set.add(*from, *to);
        pattern = rest;
    }
}

#[cfg(test)]
mod tests {
    use super::{Attempt, Glob};

    #[test]
    fn each_kind_of_token() {
        for (pattern, matching, other) in [
            ("h?llo", "hallo", "hllo"),
            ("h*llo", "hllllo", "hellox"),
            ("*ab*c", "aabxabc", "abcab"),
            ("[ae]", "e", "i"),
            ("[^e]", "a", "e"),
            ("[c-a]", "b", "d"),
            ("[\\]]", "]", "\\"),
            ("[ab", "b", "["),
            ("\\*", "*", "a"),
            ("a\\", "a\\", "a"),
            ("", "", "a"),
        ] {
            let glob = Glob::new(pattern.as_bytes());
            assert!(glob.matches(matching.as_bytes()), "{pattern} {matching}");
            assert!(!glob.matches(other.as_bytes()), "{pattern} {other}");
        }
    }

    #[test]
    fn matching_stops_when_its_steps_run_out_and_goes_on_from_there() {
        let glob = Glob::new(b"*aaab");
        for (text, expected) in [(b"aaaaaaaab", true), (b"aaaaaaaaa", false)] {
            let mut attempt = Attempt::default();
            let mut results = (0..100).map(|_| glob.advance(text, &mut attempt, &mut 2));
            assert!(results.by_ref().take(5).all(|result| result.is_none()));
            assert_eq!(results.flatten().next(), Some(expected));
        }
    }

    /// A matcher that retries every star would not finish.
    #[test]
    fn many_stars_do_not_multiply() {
        let pattern = "a*".repeat(500) + "b";
        assert!(!Glob::new(pattern.as_bytes()).matches(&[b'a'; 10_000]));
    }
}
