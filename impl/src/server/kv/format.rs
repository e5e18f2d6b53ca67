//! The stored forms of a store and its entries, which `docs/auditing/storage.md` describes.

use std::fmt;

use bytes::Bytes;
use serde::de::{self, DeserializeSeed, SeqAccess, Visitor};
use serde::ser::SerializeSeq;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::hash::SHARDS;
use super::keys::Keys;
use super::store::Extras;
use super::{Deadline, Entry, Store};

/// A store is written in the first form for as long as that can express it.
#[derive(Serialize, Deserialize)]
enum Format<Plain, Full> {
    Version1(Plain),
    Version2 {
        extras: Extras,
        last_version: u64,
        /// Each shard from which a key has been removed, and the version of the last removal.
        removals: Vec<(u16, u64)>,
        entries: Full,
    },
}

/// An entry, its version and its deadline.
type Full<E> = (E, u64, Option<Deadline>);

impl Serialize for Store {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys = &self.keys;
        let is_plain = keys.last_version == 0 && keys.expiring() == 0 && self.extras.is_blank();
        let removals = (0..SHARDS).map(|index| (index as u16, keys.last_removal(index)));
        let format = match is_plain {
            true => Format::Version1(Saving(self, |entry| entry)),
            false => Format::Version2 {
                extras: self.extras.clone(),
                last_version: keys.last_version,
                removals: removals.filter(|&(_, version)| version != 0).collect(),
                entries: Saving(self, |entry| (entry, entry.version(), entry.deadline())),
            },
        };
        format.serialize(serializer)
    }
}

struct Saving<'a, T>(&'a Store, fn(&'a Entry) -> T);

impl<T: Serialize> Serialize for Saving<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut sequence = serializer.serialize_seq(Some(self.0.len()))?;
        for entry in self.0.entries() {
            sequence.serialize_element(&self.1(entry))?;
        }
        sequence.end()
    }
}

impl<'de> Deserialize<'de> for Store {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut store = Self::new();
        match Format::<Loading<false>, Loading<true>>::deserialize(deserializer)? {
            Format::Version1(Loading(keys)) => store.keys = keys,
            Format::Version2 {
                extras,
                last_version,
                removals,
                entries: Loading(keys),
            } => {
                (store.keys, store.extras) = (keys, extras);
                store.keys.last_version = last_version;
                for (index, version) in removals {
                    if usize::from(index) >= SHARDS {
                        return Err(de::Error::custom("there is no such shard"));
                    }
                    store.keys.set_last_removal(index.into(), version);
                }
            }
        }
        Ok(store)
    }
}

struct Loading<const FULL: bool>(Keys);

impl<'de, const FULL: bool> Deserialize<'de> for Loading<FULL> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self(Keys::default()))
    }
}

impl<'de, const FULL: bool> Visitor<'de> for Loading<FULL> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence of entries")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        if FULL {
            while let Some((mut entry, version, deadline)) =
                entries.next_element::<Full<Entry>>()?
            {
                entry.set_deadline(deadline);
                entry.set_version(version);
                self.0.insert(entry);
            }
        } else {
            while let Some(entry) = entries.next_element()? {
                self.0.insert(entry);
            }
        }
        Ok(self)
    }
}

/// The stored form is two byte strings: the key, then the value.
impl Serialize for Entry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (ByteString(self.key()), ByteString(self.value())).serialize(serializer)
    }
}

struct ByteString<'a>(&'a [u8]);

impl Serialize for ByteString<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(2, KeyThenValue)
    }
}

struct KeyThenValue;

impl<'de> Visitor<'de> for KeyThenValue {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key and a value")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Entry, A::Error> {
        let key: Option<Bytes> = fields.next_element()?;
        let key = key.ok_or_else(|| de::Error::invalid_length(0, &self))?;
        let entry = fields.next_element_seed(ValueOf(&key))?;
        entry.ok_or_else(|| de::Error::invalid_length(1, &self))
    }
}

/// Copies a value from the decoder's buffer straight into its entry.
struct ValueOf<'a>(&'a [u8]);

impl<'de> DeserializeSeed<'de> for ValueOf<'_> {
    type Value = Entry;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Entry, D::Error> {
        deserializer.deserialize_byte_buf(self)
    }
}

impl Visitor<'_> for ValueOf<'_> {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that makes an entry smaller than 4 GiB")
    }

    fn visit_bytes<E: de::Error>(self, value: &[u8]) -> Result<Entry, E> {
        match Entry::can_hold(self.0.len() + value.len()) {
            true => Ok(Entry::new(self.0, value)),
            false => Err(E::invalid_length(value.len(), &self)),
        }
    }
}
