//! Fields that say how an operation ended, and those whose meaning depends on the operation.

use super::{Claim, Meaning, Resolver};
use crate::Value;
use crate::history::Verb;
use crate::history::dialect::Ending;
use crate::history::fields::{Field, Fields};
use crate::history::scalar::Token;
use crate::history::vocabulary::{Role, Suspicion};

impl Resolver<'_> {
    /// Lets the dialect's first rule that applies, or else a field such as `unknown`, set the type.
    pub(super) fn read_outcome(&mut self, fields: &mut Fields) {
        let is_invocation = |kind: &str| kind.eq_ignore_ascii_case("invoke");
        if fields.text(Field::Type).is_some_and(is_invocation) {
            return;
        }
        for rule in &self.dialect.outcomes {
            let is_named = |meanings: &[Meaning], name: u32| {
                meanings[name as usize].aliases.contains(&rule.field)
            };
            for leftover in &mut self.leftovers {
                if is_named(&self.meanings, leftover.name) {
                    if rule.matches(&leftover.value) {
                        self.ending.get_or_insert(rule.ending);
                        leftover.suspicion = Suspicion::Harmless;
                    } else if matches!(leftover.value, Value::Bool(_)) {
                        leftover.suspicion = Suspicion::Harmless;
                    }
                }
            }
            for field in [Field::Type, Field::Value, Field::Output] {
                let holder = self.holder(field);
                let is_usual = Field::NAMES[field as usize] == rule.field;
                let matches = |token: &Token| rule.matches(&token.clone().into_value());
                if (is_usual || is_named(&self.meanings, holder))
                    && fields.get(field).is_some_and(matches)
                {
                    self.ending.get_or_insert(rule.ending);
                    // Then it holds the outcome, and `value` any result.
                    if field == Field::Output && fields.get(Field::Value).is_some() {
                        fields.take(field);
                    }
                }
            }
        }
        if self
            .take(Role::Unknown, |value| *value == true.into())
            .is_some()
        {
            self.ending.get_or_insert(Ending::Info);
        }
        let kind = match self.ending {
            None => return,
            Some(Ending::Ok | Ending::Empty) => "ok",
            Some(Ending::Fail) => "fail",
            Some(Ending::Info) => "info",
        };
        fields.set(Field::Type, Token::Text(kind.into()));
    }

    fn find(&self, role: Role, fits: impl Fn(&Value) -> bool) -> Option<usize> {
        self.leftovers.iter().position(|leftover| {
            self.meanings[leftover.name as usize].role == Some(role) && fits(&leftover.value)
        })
    }

    fn take(&mut self, role: Role, fits: impl Fn(&Value) -> bool) -> Option<Value> {
        Some(self.leftovers.remove(self.find(role, fits)?).value)
    }

    /// Uses the fields whose meaning depends on the operation.
    #[inline]
    pub fn refine(&mut self, fields: &mut Fields, verb: Verb, completes: bool) {
        if !self.leftovers.is_empty() {
            if verb == Verb::Cas {
                self.join_halves(fields);
            }
            if completes {
                self.read_flags(fields, verb);
            }
        }
    }

    fn join_halves(&mut self, fields: &mut Fields) {
        let given = [Field::Input, Field::Value].map(|field| (field, fields.get(field)));
        let given = given.iter().find(|(_, token)| token.is_some());
        let (field, given) = given.copied().unwrap_or((Field::Value, None));
        let has = |role| self.find(role, |_| true).is_some();
        let is_whole = matches!(given, Some(Token::Other(Value::List(_))));
        let may_be_new = !matches!(
            given,
            None | Some(Token::Other(Value::Nil | Value::Bool(_)))
        );
        if is_whole || !has(Role::Old) || !(has(Role::New) || may_be_new) {
            return;
        }
        let old = self.take(Role::Old, |_| true);
        let new = self.take(Role::New, |_| true).or(fields.take(field));
        fields.set(field, Token::Other(Value::from_iter([old, new])));
    }

    fn read_flags(&mut self, fields: &mut Fields, verb: Verb) {
        let is_flag = |value: &Value| matches!(value, Value::Bool(_));
        let result = fields.get(Field::Output).or(fields.get(Field::Value));
        let result = result.cloned().map(Token::into_value).unwrap_or_default();
        let flag = match verb {
            Verb::Cas => self.take(Role::Swapped, is_flag),
            Verb::Contains | Verb::Delete => self.take(Role::Found, is_flag),
            _ => None,
        };
        if let Some(flag) = flag {
            fields.set(Field::Output, Token::Other(flag));
        } else if verb.fetches()
            && let Some(at) = self.find(Role::Found, is_flag)
        {
            let found = &mut self.leftovers[at];
            let is_inner = self.meanings[found.name as usize].claim != Claim::OtherName;
            match (found.value == true.into(), &result) {
                (true, Value::Nil) | (false, Value::Bool(_) | Value::List(_)) => {}
                (true, _) => found.suspicion = Suspicion::Harmless,
                // A zero beside it may be how the writer of a flat record spells the initial value.
                (false, Value::Int(0)) if !is_inner => {}
                (false, _) if result.is_blank() => {
                    fields.take(Field::Value);
                    fields.set(Field::Output, Token::Other(Value::Nil));
                    found.suspicion = Suspicion::Harmless;
                }
                (false, _) => found.suspicion = Suspicion::Success,
            }
        }
        for leftover in &mut self.leftovers {
            let role = self.meanings[leftover.name as usize].role;
            if role == Some(Role::Swapped) || (role == Some(Role::Found) && !verb.fetches()) {
                leftover.suspicion = Suspicion::Harmless;
            }
        }
    }
}
