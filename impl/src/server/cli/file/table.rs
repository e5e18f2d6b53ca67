//! Walks parsed TOML, keeping each value's file, line and key for the errors.
//!
//! This stands in for serde, whose errors lack the key and quote the value, which may be a password.

use crate::server::cli::failure::Failure;
use crate::server::cli::units::parse_duration;
use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Where a value was written.
#[derive(Clone, Debug)]
pub struct Place {
    file: PathBuf,
    pub line: usize,
    key: String,
}

impl Place {
    pub fn error(&self, problem: impl Display) -> Failure {
        Failure::Usage(format!("{self}: {problem}"))
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", self.file.display(), self.line)?;
        match self.key.as_str() {
            "" => Ok(()),
            key => write!(f, ", key `{}`", key.escape_debug()),
        }
    }
}

/// A file's text, and the name to give it in errors.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub file: &'a Path,
    pub text: &'a str,
}

impl<'a> Source<'a> {
    /// A syntax error names the key on its line only if that is `known`: anything else could be part
    /// of a password.
    pub fn parse(self, known: impl Fn(&str) -> bool) -> Result<Spanned<DeValue<'a>>, Failure> {
        let table = DeTable::parse(self.text).map_err(|error| {
            let mut place = self.place(error.span().map_or(0, |span| span.start), String::new());
            let line = self.text.lines().nth(place.line - 1).unwrap_or_default();
            let key = line.split(['=', ':']).next().unwrap_or_default().trim();
            if known(key) {
                key.clone_into(&mut place.key);
            }
            // These come with text pasted from a web page, and look like what they are not.
            let is_lookalike = |c: char| !c.is_ascii() && c.is_whitespace() || "“”‘’".contains(c);
            if line.contains(is_lookalike) {
                let hint = "the line has a no-break space or a curly quote";
                return place.error(format!("{}; {hint}", error.message()));
            }
            place.error(error.message())
        })?;
        Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
    }

    pub fn field(self, key: String, value: &'a Spanned<DeValue<'a>>) -> Field<'a> {
        Field {
            source: self,
            place: self.place(value.span().start, key),
            value: value.get_ref(),
        }
    }

    fn place(self, offset: usize, key: String) -> Place {
        let before = self.text.bytes().take(offset);
        Place {
            file: self.file.to_owned(),
            line: 1 + before.filter(|&byte| byte == b'\n').count(),
            key,
        }
    }
}

/// One value.
pub struct Field<'a> {
    source: Source<'a>,
    pub place: Place,
    value: &'a DeValue<'a>,
}

impl<'a> Field<'a> {
    pub fn string(&self) -> Result<&'a str, Failure> {
        (self.value.as_str()).ok_or_else(|| self.place.error("expected text in quotes"))
    }

    pub fn boolean(&self) -> Result<bool, Failure> {
        let expected = "expected true or false, without quotes";
        (self.value.as_bool()).ok_or_else(|| self.place.error(expected))
    }

    pub fn integer<T>(&self, range: RangeInclusive<T>) -> Result<T, Failure>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        let (least, most) = (range.start(), range.end());
        let expected = format!("expected a whole number from {least} to {most}, without quotes");
        (self.value.as_integer())
            .and_then(|digits| u64::from_str_radix(digits.as_str(), digits.radix()).ok())
            .and_then(|number| T::try_from(number).ok())
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.place.error(expected))
    }

    pub fn duration(&self) -> Result<Duration, Failure> {
        let text = self.value.as_str().unwrap_or_default();
        parse_duration(text).map_err(|problem| self.place.error(problem))
    }

    /// A relative path starts from the configuration file's directory.
    pub fn path(&self) -> Result<PathBuf, Failure> {
        let directory = self.source.file.parent().unwrap_or(Path::new(""));
        Ok(directory.join(self.string()?))
    }

    /// The value as a table, which may hold only the `known` keys.
    pub fn table(&self, known: &[&str]) -> Result<Table<'a>, Failure> {
        let expected = || (self.place).error(format!("expected a [{}] section", self.place.key));
        let table = Table {
            source: self.source,
            place: self.place.clone(),
            entries: self.value.as_table().ok_or_else(expected)?,
        };
        let keys = table.entries.keys();
        let unknown = keys.filter(|key| !known.contains(&key.get_ref().as_ref()));
        match unknown.min_by_key(|key| key.span().start) {
            None => Ok(table),
            Some(key) => {
                let place = (self.source).place(key.span().start, table.path_of(key.get_ref()));
                let known = known.join(", ");
                Err(place.error(format!("unknown key; the keys here are {known}")))
            }
        }
    }

    /// The value as a list of at most `limit` tables.
    pub fn tables(&self, known: &[&str], limit: usize) -> Result<Vec<Table<'a>>, Failure> {
        let key = &self.place.key;
        let items = (self.value.as_array()).filter(|items| (1..=limit).contains(&items.len()));
        let expected = format!("expected 1 to {limit} [[{key}]] sections");
        let items = items.ok_or_else(|| self.place.error(expected))?.iter();
        let fields = items.map(|item| self.source.field(key.clone(), item));
        fields.map(|field| field.table(known)).collect()
    }
}

/// A table whose keys are all known.
pub struct Table<'a> {
    source: Source<'a>,
    pub place: Place,
    entries: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        let value = self.entries.get(key)?;
        Some(self.source.field(self.path_of(key), value))
    }

    /// Reads `key` with `read`, if it is there.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Field<'a>) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn required(&self, key: &str) -> Result<Field<'a>, Failure> {
        let missing = || self.place_of(key).error("this key is required");
        self.get(key).ok_or_else(missing)
    }

    /// Where `key` is, or else the start of the table that lacks it.
    pub fn place_of(&self, key: &str) -> Place {
        let absent = || Place {
            key: self.path_of(key),
            ..self.place.clone()
        };
        self.get(key).map_or_else(absent, |field| field.place)
    }

    fn path_of(&self, key: &str) -> String {
        match self.place.key.as_str() {
            "" => key.to_owned(),
            table => format!("{table}.{key}"),
        }
    }
}
