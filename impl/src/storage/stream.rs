//! Decodes a value as its bytes are read, so that they are never all held beside it.
//!
//! A byte string is held whole while it is decoded. One that the value's `Deserialize` asks to borrow
//! is held to the end, since serde lets it be used until then.

use postcard::de_flavors::Flavor;
use serde::de::DeserializeOwned;
use std::cell::OnceCell;
use std::io::{self, Read};

const READ_BYTES: usize = 64 << 10;

/// Why there is no value.
#[derive(Debug)]
pub(crate) enum Fault {
    Read(io::Error),
    Codec(postcard::Error),
    /// This many bytes follow the value.
    Surplus(u64),
}

/// Decodes all of `source`. Memory grows with the bytes that come, not with a length that they claim.
pub(crate) fn decode<T: DeserializeOwned>(mut source: impl Read) -> Result<T, Fault> {
    let (loans, mut failure) = (Loans::default(), None);
    let mut decoder = postcard::Deserializer::from_flavor(Window {
        source: &mut source,
        failure: &mut failure,
        buffer: Vec::new(),
        taken: 0,
        loans: &loans,
    });
    let decoded = T::deserialize(&mut decoder);
    let unused = decoder.finalize().map_err(Fault::Codec)?;
    if let Some(error) = failure {
        return Err(Fault::Read(error));
    }
    let value = decoded.map_err(Fault::Codec)?;
    match unused + io::copy(&mut source, &mut io::sink()).map_err(Fault::Read)? {
        0 => Ok(value),
        surplus => Err(Fault::Surplus(surplus)),
    }
}

/// A list that grows while its earlier items are borrowed.
#[derive(Default)]
struct Loans(OnceCell<Box<(Box<[u8]>, Loans)>>);

/// Item by item, since a long list would overflow the stack.
impl Drop for Loans {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut loan) = next {
            next = loan.1.0.take();
        }
    }
}

struct Window<'de> {
    source: &'de mut dyn Read,
    /// Postcard's errors have no room for it.
    failure: &'de mut Option<io::Error>,
    buffer: Vec<u8>,
    taken: usize,
    /// The end of the list.
    loans: &'de Loans,
}

impl Window<'_> {
    #[inline]
    fn take(&mut self, count: usize) -> postcard::Result<&[u8]> {
        if self.buffer.len() - self.taken < count {
            self.fill(count)?;
        }
        self.taken += count;
        Ok(&self.buffer[self.taken - count..self.taken])
    }

    #[cold]
    fn fill(&mut self, count: usize) -> postcard::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        self.buffer.shrink_to(count.max(READ_BYTES * 4));
        let wanted = (count - self.buffer.len()).max(READ_BYTES);
        let mut source = Read::take(&mut *self.source, wanted as u64);
        if let Err(error) = source.read_to_end(&mut self.buffer) {
            self.failure.get_or_insert(error);
        }
        if self.buffer.len() < count {
            return Err(postcard::Error::DeserializeUnexpectedEnd);
        }
        Ok(())
    }
}

impl<'de> Flavor<'de> for Window<'de> {
    /// How many bytes were read and not used.
    type Remainder = u64;
    type Source = ();

    #[inline]
    fn pop(&mut self) -> postcard::Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// Postcard passes on a sequence's length as a hint only if this bears it out.
    fn size_hint(&self) -> Option<usize> {
        Some(self.buffer.len() - self.taken)
    }

    fn try_take_n(&mut self, count: usize) -> postcard::Result<&'de [u8]> {
        let loan = Box::new((self.take(count)?.into(), Loans::default()));
        let (bytes, end) = &**self.loans.0.get_or_init(|| loan);
        self.loans = end;
        Ok(bytes)
    }

    #[inline]
    fn try_take_n_temp<'a>(&'a mut self, count: usize) -> postcard::Result<&'a [u8]>
    where
        'de: 'a,
    {
        self.take(count)
    }

    fn finalize(self) -> postcard::Result<u64> {
        Ok((self.buffer.len() - self.taken) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bytes::Bytes;
    use serde::{Deserialize, Deserializer};

    /// Owns its text, but borrows all of it first.
    #[derive(Debug, PartialEq)]
    struct Joined(String);

    impl<'de> Deserialize<'de> for Joined {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            Ok(Self(Vec::<&str>::deserialize(deserializer)?.concat()))
        }
    }

    #[test]
    fn borrowed_and_large_strings_decode_wherever_a_read_ends() {
        let words: Vec<_> = (0..200_000).map(|n: u32| n.to_string()).collect();
        let large: Bytes = (0..READ_BYTES * 9 + 1).map(|n| (n % 251) as u8).collect();
        let bytes = postcard::to_stdvec(&(&words, &large, 1.5f64)).unwrap();
        let decoded: (Joined, Bytes, f64) = decode(&bytes[..]).unwrap();
        assert!(decoded == (Joined(words.concat()), large, 1.5));
    }

    #[test]
    fn a_false_length_a_surplus_and_a_failed_read_are_told_apart() {
        let huge = postcard::to_stdvec(&(u64::MAX, 7u8)).unwrap();
        assert!(matches!(decode::<Bytes>(&huge[..]), Err(Fault::Codec(_))));
        let long = vec![0; READ_BYTES * 2 + 1];
        let surplus = decode::<u8>(&long[..]);
        assert!(matches!(surplus, Err(Fault::Surplus(n)) if n == READ_BYTES as u64 * 2));
        let folder = std::fs::File::open(".").unwrap();
        assert!(matches!(decode::<u8>(folder), Err(Fault::Read(_))));
    }
}
