//! What a user says about the names in a file.

use super::ParseError;
use super::fields::{Field, exact};
use super::vocabulary::Role;
use super::words::fold;
use crate::Value;
use crate::value::excerpt;

/// The meanings of a file's own names, for [`History::read_with`](crate::History::read_with).
///
/// Each method takes what the `lincheck` flag of its name takes. A field inside another is named
/// as in `Output.Err`.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// By folded name.
    pub(super) roles: Vec<(String, Role)>,
    pub(super) outcomes: Vec<OutcomeRule>,
    operations: Vec<(String, String)>,
}

#[derive(Clone, Debug)]
pub(super) struct OutcomeRule {
    pub field: String,
    /// `None` for any that is not blank.
    value: Option<String>,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Ok,
    /// It succeeded, and found nothing.
    Empty,
    Fail,
    Info,
}

impl OutcomeRule {
    pub fn matches(&self, value: &Value) -> bool {
        match &self.value {
            Some(wanted) => value.unquoted().eq_ignore_ascii_case(wanted),
            None => !value.is_blank(),
        }
    }
}

fn expected(form: &str, found: &str) -> ParseError {
    ParseError::general(format!("expected {form}, not `{}`", excerpt(found, 60)))
}

impl Dialect {
    /// Says what a field holds, as in `ret=output`.
    ///
    /// # Errors
    /// If `rule` is not `NAME=ROLE`. The message lists the roles.
    pub fn field(&mut self, rule: &str) -> Result<(), ParseError> {
        let parsed = rule.rsplit_once('=').and_then(|(name, role)| {
            let role = match fold(role).as_str() {
                "old" => Role::Old,
                "new" => Role::New,
                "swapped" => Role::Swapped,
                "found" => Role::Found,
                other => Role::Field(exact(other).filter(|&field| field != Field::Time)?),
            };
            (!name.is_empty()).then(|| (fold(name), role))
        });
        let form = "NAME=ROLE, where ROLE is process, type, f, key, value, input, output, call, \
                    return, old, new, swapped or found";
        self.roles.push(parsed.ok_or_else(|| expected(form, rule))?);
        Ok(())
    }

    /// Says that a field has no bearing on the verdict.
    pub fn ignore_field(&mut self, name: &str) {
        self.roles.push((fold(name), Role::Ignored));
    }

    /// Says how the operations with some value in a field ended, as in `ok:false=fail`. Without a
    /// value, as in `error=info`, it means any but nil, false, 0 and the empty text.
    ///
    /// # Errors
    /// If `rule` does not end in `=ok`, `=empty`, `=fail` or `=info`.
    pub fn outcome(&mut self, rule: &str) -> Result<(), ParseError> {
        let parsed = rule.rsplit_once('=').and_then(|(condition, ending)| {
            let condition = condition.trim_start_matches(':');
            let (field, value) = match condition.split_once(':') {
                Some((field, value)) => (field, Some(value.trim_start_matches(':').into())),
                None => (condition, None),
            };
            let ending = match fold(ending).as_str() {
                "ok" => Ending::Ok,
                "empty" => Ending::Empty,
                "fail" => Ending::Fail,
                "info" => Ending::Info,
                _ => return None,
            };
            (!field.is_empty()).then(|| OutcomeRule {
                field: fold(field),
                value,
                ending,
            })
        });
        let form = "FIELD[:VALUE]=OUTCOME, where OUTCOME is ok, empty, fail or info";
        self.outcomes
            .push(parsed.ok_or_else(|| expected(form, rule))?);
        Ok(())
    }

    /// Names operations, as in `0=get,1=put` or `store=write`. A plain list is numbered from 0.
    ///
    /// # Errors
    /// If a name is missing.
    pub fn op_names(&mut self, list: &str) -> Result<(), ParseError> {
        for (position, item) in list.split(',').enumerate() {
            let position = position.to_string();
            let (written, meant) = item.split_once('=').unwrap_or((&position, item));
            let [written, meant] = [written, meant].map(|name| name.trim().trim_start_matches(':'));
            if written.is_empty() || meant.is_empty() {
                return Err(expected("a list such as 0=get,1=put or get,put", list));
            }
            self.operations.push((written.into(), meant.into()));
        }
        Ok(())
    }

    pub(super) fn operation(&self, written: &str) -> Option<&str> {
        let mut operations = self.operations.iter().rev();
        let found = operations.find(|(known, _)| known.eq_ignore_ascii_case(written));
        found.map(|(_, meant)| meant.as_str())
    }

    pub(super) fn speaks_of_fields(&self) -> bool {
        !(self.roles.is_empty() && self.outcomes.is_empty())
    }

    /// Whether it has a rule such as `output=output`, which says to take the field as it is.
    pub(super) fn confirms_data(&self) -> bool {
        self.roles.iter().any(|(name, role)| {
            matches!(name.as_str(), "value" | "input" | "output")
                && exact(name).map(Role::Field) == Some(*role)
        })
    }

    /// Whether it names a field inside this one.
    pub(super) fn looks_inside(&self, field: &str) -> bool {
        let named = self.roles.iter().map(|(name, _)| name);
        let mut named = named.chain(self.outcomes.iter().map(|rule| &rule.field));
        named.any(|name| {
            name.strip_prefix(field)
                .is_some_and(|rest| rest.starts_with('.'))
        })
    }
}
