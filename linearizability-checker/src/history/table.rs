//! Numbers the distinct keys, clients and operation names of a history.

use foldhash::HashMap;

use super::scalar::Token;
use crate::Value;

const MAX_COUNTED: i64 = 4096;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    values: Vec<Value>,
    /// By value, the numbers of the least integers, which are most clients and many keys.
    counted: Vec<Option<u32>>,
    /// The commonest other values, which are hashed and compared without following a pointer.
    small: HashMap<Small, u32>,
    /// Apart, so that text can be looked up without being copied.
    texts: HashMap<Box<str>, u32>,
    others: HashMap<Value, u32>,
}

/// An integer, or a text of up to eight bytes with its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Small(u64, u8);

impl Small {
    fn int(int: i64) -> Self {
        Self(int.cast_unsigned(), u8::MAX)
    }

    /// The pieces may overlap. Between them they hold every byte.
    #[inline]
    fn text(text: &str) -> Option<Self> {
        let bytes = text.as_bytes();
        let packed = match (bytes.first_chunk(), bytes.last_chunk(), bytes.len()) {
            (_, _, 0 | 9..) => return None,
            (Some(&head), Some(&tail), _) => {
                u64::from(u32::from_le_bytes(head)) << 32 | u64::from(u32::from_le_bytes(tail))
            }
            (_, _, length) => {
                u32::from_le_bytes([bytes[0], bytes[length / 2], bytes[length - 1], 0]).into()
            }
        };
        Some(Self(packed, bytes.len() as u8))
    }
}

impl Table {
    #[inline]
    pub(super) fn number_token(&mut self, token: &Token) -> u32 {
        match token {
            Token::Text(text) => self.number_text(text),
            Token::Other(value) => self.number(value),
        }
    }

    #[inline]
    pub fn number(&mut self, value: &Value) -> u32 {
        match value {
            Value::Text(text) => self.number_text(text),
            &Value::Int(int @ 0..MAX_COUNTED) => {
                let known = self.counted.get(int as usize).copied().flatten();
                known.unwrap_or_else(|| self.count(int as usize))
            }
            &Value::Int(int) => self.number_small(Small::int(int), || int.into()),
            _ => self.number_other(value),
        }
    }

    #[inline]
    pub fn number_text(&mut self, text: &str) -> u32 {
        match Small::text(text) {
            Some(small) => self.number_small(small, || text.into()),
            None => self.number_long_text(text),
        }
    }

    #[inline]
    fn number_small(&mut self, small: Small, value: impl FnOnce() -> Value) -> u32 {
        self.small.get(&small).copied().unwrap_or_else(|| {
            self.small.insert(small, self.values.len() as u32);
            self.push(value())
        })
    }

    #[cold]
    fn count(&mut self, int: usize) -> u32 {
        self.counted.resize(self.counted.len().max(int + 1), None);
        let number = self.push((int as u64).into());
        *self.counted[int].insert(number)
    }

    fn number_other(&mut self, value: &Value) -> u32 {
        self.others.get(value).copied().unwrap_or_else(|| {
            self.others.insert(value.clone(), self.values.len() as u32);
            self.push(value.clone())
        })
    }

    fn number_long_text(&mut self, text: &str) -> u32 {
        self.texts.get(text).copied().unwrap_or_else(|| {
            self.texts.insert(text.into(), self.values.len() as u32);
            self.push(text.into())
        })
    }

    fn push(&mut self, value: Value) -> u32 {
        self.values.push(value);
        self.values.len() as u32 - 1
    }

    pub fn values(&self) -> &[Value] {
        &self.values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_share_a_number_only_if_they_are_equal() {
        let texts = (0..=10).flat_map(|length| {
            (0..1 << length).map(move |bits| {
                let letter = |at| if bits >> at & 1 == 1 { 'a' } else { '\0' };
                Value::from((0..length).map(letter).collect::<String>())
            })
        });
        let values: Vec<_> = texts
            .chain((-100..MAX_COUNTED + 100).rev().map(Value::Int))
            .collect();
        let mut table = Table::default();
        for (number, value) in (0..).zip(&values).chain((0..).zip(&values)) {
            assert_eq!(table.number(value), number, "{value}");
        }
        assert_eq!(table.values(), values);
    }
}
