//! Splits a client's bytes into requests.
//!
//! The parser resumes where it stopped, so a request that trickles in costs linear time. It records
//! where each argument lies once the argument has arrived, and reserves nothing on the word of a
//! length prefix.

use std::ops::Range;

use super::{inline, limits};
use crate::server::kv::parse_integer;

/// Input after which the rest of the stream cannot be understood.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProtocolError {
    /// What follows `*` is not a number, or is too large.
    #[error("invalid multibulk length")]
    ArgumentCount,
    /// What follows `$` is not the length of the argument.
    #[error("invalid bulk length")]
    ArgumentLength,
    /// An argument starts with this byte.
    #[error("expected '$', got '{}'", .0.escape_ascii())]
    NotAnArgument(u8),
    /// A quote in an inline command is not closed, or is not followed by a space.
    #[error("unbalanced quotes in request")]
    UnbalancedQuotes,
    /// The request is longer than this many bytes.
    #[error("request is longer than the limit of {0} bytes")]
    TooLarge(usize),
}

/// The arguments of a request, borrowed from a buffer.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    bytes: &'a [u8],
    spans: &'a [Range<usize>],
}

impl<'a> Arguments<'a> {
    pub fn new(bytes: &'a [u8], spans: &'a [Range<usize>]) -> Self {
        Self { bytes, spans }
    }

    /// Takes the next argument, or an empty one if there are no more.
    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        self.next().unwrap_or_default()
    }
}

impl<'a> Iterator for Arguments<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let (first, rest) = self.spans.split_first()?;
        self.spans = rest;
        Some(&self.bytes[first.clone()])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.spans.len(), Some(self.spans.len()))
    }
}

impl ExactSizeIterator for Arguments<'_> {}

pub(super) struct Request<'a> {
    /// The command's name comes first. A blank line has no arguments.
    pub arguments: Arguments<'a>,
    /// How much of the input it took.
    pub length: usize,
}

#[derive(Default)]
pub(super) struct Parser {
    /// How far into the current request parsing has got.
    position: usize,
    missing_arguments: usize,
    spans: Vec<Range<usize>>,
    /// The arguments of an inline command, with quotes and escapes resolved.
    unquoted: Vec<u8>,
}

impl Parser {
    /// Parses the request at the start of `input`. After `None`, call it with the same bytes and more.
    #[inline]
    pub fn parse<'a>(
        &'a mut self,
        input: &'a [u8],
        limit: usize,
    ) -> Result<Option<Request<'a>>, ProtocolError> {
        if self.position == 0 {
            self.spans.clear();
            self.spans.shrink_to(1024);
        }
        let is_array = input.first() == Some(&b'*');
        let limit = match is_array {
            true => limit,
            false => limit.min(limits::INLINE_BYTES),
        };
        let input = &input[..input.len().min(limit)];
        let complete = match is_array {
            true => self.array(input, limit)?,
            false => self.line(input)?,
        };
        match complete {
            Some(()) => Ok(Some(Request {
                arguments: Arguments {
                    bytes: if is_array { input } else { &self.unquoted },
                    spans: &self.spans,
                },
                length: std::mem::take(&mut self.position),
            })),
            None if input.len() == limit => Err(ProtocolError::TooLarge(limit)),
            None => Ok(None),
        }
    }

    #[inline]
    fn array(&mut self, input: &[u8], limit: usize) -> Result<Option<()>, ProtocolError> {
        if self.position == 0 {
            let Some((count, end)) = number(input, 1, ProtocolError::ArgumentCount)? else {
                return Ok(None);
            };
            if count > limits::ARGUMENTS as i64 {
                return Err(ProtocolError::ArgumentCount);
            }
            (self.missing_arguments, self.position) = (count.max(0) as usize, end);
        }
        while self.missing_arguments > 0 {
            let invalid = ProtocolError::ArgumentLength;
            let header = match input.get(self.position) {
                Some(b'$') => number(input, self.position + 1, invalid)?,
                Some(&other) => return Err(ProtocolError::NotAnArgument(other)),
                None => None,
            };
            let Some((length, start)) = header else {
                return Ok(None);
            };
            // Redis itself takes nothing longer, and clients know its error.
            let length = usize::try_from(length).ok().filter(|&n| n <= 512 << 20);
            let end = start.saturating_add(length.ok_or(invalid)?);
            if end > limit {
                return Err(ProtocolError::TooLarge(limit));
            }
            match input.get(end..end + 2) {
                Some(b"\r\n") => self.spans.push(start..end),
                Some(_) => return Err(invalid),
                None => return Ok(None),
            }
            self.position = end + 2;
            self.missing_arguments -= 1;
        }
        Ok(Some(()))
    }

    fn line(&mut self, input: &[u8]) -> Result<Option<()>, ProtocolError> {
        let Some(offset) = memchr::memchr(b'\n', &input[self.position..]) else {
            self.position = input.len();
            return Ok(None);
        };
        self.position += offset + 1;
        self.unquoted.clear();
        inline::split(&input[..self.position], &mut self.unquoted, &mut self.spans)
            .ok_or(ProtocolError::UnbalancedQuotes)
            .map(Some)
    }
}

/// The number that starts at `start` and ends its line, and where the next line starts.
#[inline]
fn number(
    input: &[u8],
    start: usize,
    invalid: ProtocolError,
) -> Result<Option<(i64, usize)>, ProtocolError> {
    const LONGEST: usize = "-9223372036854775808\r".len();
    let rest = &input[start..];
    let Some(end) = rest.iter().take(LONGEST).position(|&byte| byte == b'\r') else {
        return (rest.len() < LONGEST).then_some(None).ok_or(invalid);
    };
    match (parse_integer(&rest[..end]), rest.get(end + 1)) {
        (Some(number), Some(b'\n')) => Ok(Some((number, start + end + 2))),
        (Some(_), None) => Ok(None),
        _ => Err(invalid),
    }
}

/// Parses what a client sent as the server would if it arrived `chunk` bytes at a time.
///
/// Returns the arguments of each complete request, and the error that ended the stream, if any. The
/// result does not depend on `chunk`.
pub fn parse_requests(input: &[u8], chunk: usize) -> (Vec<Vec<Vec<u8>>>, Option<ProtocolError>) {
    let mut parser = Parser::default();
    let mut requests = Vec::new();
    let (mut consumed, mut arrived) = (0, 0);
    loop {
        match parser.parse(&input[consumed..arrived], limits::REQUEST_BYTES) {
            Ok(Some(request)) => {
                requests.push(request.arguments.map(<[u8]>::to_vec).collect());
                consumed += request.length;
            }
            Ok(None) if arrived < input.len() => arrived += chunk.clamp(1, input.len() - arrived),
            Ok(None) => return (requests, None),
            Err(error) => return (requests, Some(error)),
        }
    }
}
