//! Gives each field of a record its meaning, and sets aside those that have none.

mod outcome;

use super::dialect::{Dialect, Ending};
use super::fields::{Field, Fields, exact};
use super::scalar::Token;
use super::vocabulary::{Role, Suspicion, Within, role, suspicion};
use super::words::fold;
use super::{Table, etcd};
use crate::Value;
use crate::value::excerpt;

/// Of two fields with one role, the one with the stronger claim has it, or else the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Dialect,
    UsualName,
    OtherName,
    Inner,
}

/// What is known of a name, worked out when it is first seen.
struct Meaning {
    folded: String,
    /// What flags may call it: that, its last part, or that part after its struct's usual name.
    aliases: [String; 3],
    role: Option<Role>,
    claim: Claim,
    suspicion: Suspicion,
    is_opened: bool,
}

/// A field that has not been given a role.
pub(super) struct Leftover {
    pub name: u32,
    pub value: Value,
    pub suspicion: Suspicion,
}

pub(super) struct Resolver<'d> {
    dialect: &'d Dialect,
    pub names: Table,
    meanings: Vec<Meaning>,
    /// Of the latest record, as are the next two.
    pub leftovers: Vec<Leftover>,
    /// What the dialect says of its outcome.
    pub ending: Option<Ending>,
    /// The name under which each field came, if that was not the usual one.
    holders: [Option<u32>; Field::NAMES.len()],
}

impl<'d> Resolver<'d> {
    pub fn new(dialect: &'d Dialect) -> Self {
        Self {
            dialect,
            names: Table::default(),
            meanings: Vec::new(),
            leftovers: Vec::new(),
            ending: None,
            holders: Default::default(),
        }
    }

    #[inline(always)]
    pub fn resolve(&mut self, fields: &mut Fields) -> Result<(), String> {
        self.leftovers.clear();
        self.ending = None;
        self.holders = Default::default();
        let is_plain = fields.extras.is_empty() && fields.get(Field::F).is_some();
        if is_plain && !self.dialect.speaks_of_fields() {
            return Ok(());
        }
        self.resolve_any(fields)
    }

    fn resolve_any(&mut self, fields: &mut Fields) -> Result<(), String> {
        if self.dialect.speaks_of_fields() {
            fields.forget_meanings();
        }
        for (name, token) in std::mem::take(&mut fields.extras) {
            let name = self.number(&name, &name, Within::Record);
            self.place(fields, name, token)?;
        }
        // Porcupine's users keep the name, key and argument in one struct and the result in another.
        if fields.get(Field::F).is_none()
            && matches!(fields.get(Field::Input), Some(Token::Other(Value::Map(_))))
            && !etcd::is_request(fields)
        {
            for (field, within) in [
                (Field::Input, Within::Input),
                (Field::Output, Within::Output),
            ] {
                if let Some(Token::Other(Value::Map(entries))) = fields.get(field).cloned() {
                    fields.take(field);
                    let parent = self.holder(field);
                    self.holders[field as usize] = None;
                    self.open(fields, parent, within, &entries)?;
                }
            }
        }
        self.read_outcome(fields);
        Ok(())
    }

    fn number(&mut self, path: &str, last: &str, within: Within) -> u32 {
        let number = self.names.number_text(path);
        if number as usize == self.meanings.len() {
            // `@type` and `_id` belong to whatever stored the record.
            let is_marked = last.starts_with(['@', '$', '_']);
            let (folded, last) = (fold(path), fold(last));
            let parent = match within {
                Within::Record => "",
                Within::Input => "input.",
                Within::Output => "output.",
                Within::Value => "value.",
            };
            let aliases = [folded.clone(), last.clone(), format!("{parent}{last}")];
            let mut roles = self.dialect.roles.iter().rev();
            let given = roles.find(|(name, _)| aliases.contains(name));
            let role = given
                .map(|&(_, role)| role)
                .or(role(&last, within).filter(|_| !is_marked));
            let is_opened_by_role = within == Within::Record
                && matches!(role, Some(Role::Field(field)) if self.dialect.looks_inside(Field::NAMES[field as usize]));
            let claim = match given {
                Some(_) => Claim::Dialect,
                None if within != Within::Record => Claim::Inner,
                None if exact(&last).is_some() => Claim::UsualName,
                None => Claim::OtherName,
            };
            self.meanings.push(Meaning {
                role,
                aliases,
                claim,
                suspicion: given.map_or(suspicion(&last, within), |_| Suspicion::Harmless),
                is_opened: is_opened_by_role || self.dialect.looks_inside(&folded),
                folded,
            });
        }
        number
    }

    pub fn result_field(&self) -> Option<String> {
        let is_result = |meaning: &Meaning| meaning.role == Some(Role::Field(Field::Output));
        Some(self.name(self.meanings.iter().position(is_result)? as u32))
    }

    fn holder(&mut self, field: Field) -> u32 {
        let usual = Field::NAMES[field as usize];
        self.holders[field as usize].unwrap_or_else(|| self.number(usual, usual, Within::Record))
    }

    fn name(&self, name: u32) -> String {
        self.names.values()[name as usize].unquoted()
    }

    fn open(
        &mut self,
        fields: &mut Fields,
        parent: u32,
        within: Within,
        entries: &[(Value, Value)],
    ) -> Result<(), String> {
        let parent = self.name(parent);
        entries.iter().try_for_each(|(last, value)| {
            let last = last.unquoted();
            let name = self.number(&format!("{parent}.{last}"), &last, within);
            self.place(fields, name, value.into())
        })
    }

    fn place<'a>(
        &mut self,
        fields: &mut Fields<'a>,
        name: u32,
        token: Token<'a>,
    ) -> Result<(), String> {
        let meaning = &self.meanings[name as usize];
        if let (true, Token::Other(Value::Map(entries))) = (meaning.is_opened, &token) {
            let within = match (meaning.role, meaning.suspicion) {
                (Some(Role::Field(Field::Input)), _) => Within::Input,
                (Some(Role::Field(Field::Output)), _) | (_, Suspicion::Result) => Within::Output,
                _ => Within::Value,
            };
            return self.open(fields, name, within, entries);
        }
        let Some(Role::Field(field)) = meaning.role else {
            self.leave(name, token.into_value());
            return Ok(());
        };
        if fields.get(field).is_some_and(|held| *held == token) {
            return Ok(());
        }
        if let Some(held) = fields.get(field) {
            let (holder, held_is_nil) = (self.holder(field), held.is_nil());
            let [old, new] = [holder, name].map(|name| &self.meanings[name as usize]);
            if old.folded == new.folded && new.claim != Claim::OtherName && field != Field::Time {
                let name = excerpt(self.name(name), 40);
                return Err(format!("`{name}` appears twice in one record"));
            }
            let is_data = matches!(
                field,
                Field::Value | Field::Input | Field::Output | Field::Key
            );
            let wins = match is_data && (held_is_nil || token.is_nil()) {
                true => held_is_nil,
                false => new.claim < old.claim,
            };
            if !wins {
                self.leave(name, token.into_value());
                return Ok(());
            }
            self.leave(holder, fields.take(field).unwrap_or_default());
        }
        self.holders[field as usize] = Some(name);
        fields.set(field, token);
        Ok(())
    }

    /// Takes a role away from the field that has it.
    pub fn set_aside(&mut self, fields: &mut Fields, field: Field) {
        let name = self.holder(field);
        self.leave(name, fields.take(field).unwrap_or_default());
    }

    fn leave(&mut self, name: u32, value: Value) {
        self.leftovers.push(Leftover {
            name,
            value,
            suspicion: self.meanings[name as usize].suspicion,
        });
    }
}
