//! Results that are no data, but say how an operation went.

use foldhash::HashSet;

use super::outcomes::{ask_outcome, trouble};
use crate::Value;
use crate::history::vocabulary::Suspicion;
use crate::history::{History, Origin, ParseError, Verb, fold};

impl History {
    /// Words, flags and replies.
    pub(super) fn doubt_results(&self, initial: Option<&Value>) -> Result<(), ParseError> {
        let mut stored = None;
        let has_appends = self.names.iter().any(|name| name.verb == Verb::Append);
        for op in &self.operations {
            let request = &op.input;
            let Some(result @ (Value::Text(_) | Value::Bool(false) | Value::Map(_))) = op.output()
            else {
                continue;
            };
            let verb = self.verb(request);
            let field = match request.origin {
                Origin::Nowhere | Origin::Dialect => continue,
                Origin::Value => "value",
                Origin::Output => self.result_field.as_deref().unwrap_or("output"),
            };
            let found = match result {
                Value::Text(text) if verb.fetches() => {
                    let is_word = (!has_appends || result.says_failure())
                        && text.len() <= 40
                        && text.starts_with(|c: char| c.is_alphabetic() || c == ':')
                        && !text.contains(|c: char| c.is_ascii_digit())
                        && !stored
                            .get_or_insert_with(|| self.texts_stored(initial))
                            .contains(&**text)
                        && (result.says_success()
                            || result.mentions_failure()
                            || result.mentions_absence());
                    is_word.then(|| (field.into(), result))
                }
                _ if verb.fetches() || verb == Verb::Txn || *result == request.argument => None,
                Value::Bool(_) => verb.stores().then(|| (field.into(), result)),
                Value::Text(_) if verb == Verb::Append && !result.says_failure() => None,
                Value::Text(_)
                    if result.mentions_failure() || fold(&result.unquoted()).starts_with("err") =>
                {
                    Some((field.into(), result))
                }
                _ => trouble(field, Suspicion::Result, result, false),
            };
            if let Some((name, value)) = found {
                return Err(ask_outcome(request.end_line, &name, value, verb, true));
            }
        }
        Ok(())
    }

    /// Numbers that an update returns as a code, beside others that it returns when all went well.
    pub(super) fn doubt_codes(&self) -> Result<(), ParseError> {
        let codes = self.operations.iter().filter_map(|op| match op.output() {
            Some(result @ &Value::Int(code))
                if op.input.origin == Origin::Output && *result != op.input.argument =>
            {
                let verb = self.verb(&op.input);
                (verb.stores() || verb == Verb::Lock).then_some((op, verb, code))
            }
            _ => None,
        });
        let codes: Vec<_> = codes.collect();
        let codes = codes.iter().copied();
        let are_http = codes
            .clone()
            .all(|(.., code)| matches!(code, 200..=204 | 400..600))
            && codes.clone().any(|(.., code)| code == 200);
        let are_flags = codes.clone().all(|(.., code)| matches!(code, 0 | 1))
            && codes.clone().any(|(.., code)| code == 1);
        let doubtful = codes.clone().find(|&(_, verb, code)| {
            code == -1
                || (are_http && code >= 400)
                || (are_flags && code == 0 && verb == Verb::Lock)
        });
        doubtful.map_or(Ok(()), |(op, verb, code)| {
            let field = self.result_field.as_deref().unwrap_or("output");
            Err(ask_outcome(
                op.input.end_line,
                field,
                &code.into(),
                verb,
                true,
            ))
        })
    }

    /// Every text in an argument or the initial value, at any depth.
    fn texts_stored<'a>(&'a self, initial: Option<&'a Value>) -> HashSet<&'a str> {
        let updates = self.operations.iter().chain(&self.failures);
        let updates = updates.filter(|op| !self.verb(&op.input).fetches());
        let (mut texts, mut pending) = (HashSet::default(), Vec::new());
        for value in updates.map(|op| &op.input.argument).chain(initial) {
            pending.push(value);
            while let Some(value) = pending.pop() {
                texts.extend(value.as_text());
                pending.extend(value.as_list().unwrap_or_default());
            }
        }
        texts
    }
}
