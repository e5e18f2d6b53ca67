//! Arguments and results that are wrapped in a map, such as `{"value": 7}`. A register may hold
//! maps too, so the sign is that what is read has another shape than what is written.

use super::quoted;
use crate::Value;
use crate::history::vocabulary::{Suspicion, Within, suspicion};
use crate::history::{Entry, History, Origin, ParseError, Verb, fold};

/// The name of an entry that looks like the wrapped data.
fn content(value: &Value) -> Option<String> {
    let Value::Map(entries) = value else {
        return None;
    };
    let mut names = entries.iter().filter_map(|(name, _)| name.as_text());
    let is_data = |name: &&str| {
        let name = fold(name);
        name.len() > 1
            && matches!(
                suspicion(&name, Within::Record),
                Suspicion::Data | Suspicion::Result
            )
    };
    names.find(is_data).map(Into::into)
}

/// The name and value of an entry that looks like a key.
fn key_inside(value: &Value) -> Option<(&str, &Value)> {
    let Value::Map(entries) = value else {
        return None;
    };
    let mut entries = entries
        .iter()
        .filter_map(|(name, key)| Some((name.as_text()?, key)));
    entries.find(|(name, _)| name.eq_ignore_ascii_case("key"))
}

/// The names in a map whose entries are not nil.
fn shape(value: &Value) -> Option<Vec<&Value>> {
    let Value::Map(entries) = value else {
        return None;
    };
    let set = entries.iter().filter(|(_, value)| *value != Value::Nil);
    Some(set.map(|(name, _)| name).collect())
}

fn ask(line: u32, field: &str, inner: &str, role: &str) -> ParseError {
    let path = quoted(&format!("{field}.{inner}"));
    let cause = format!(
        "the {role} seems to be wrapped in a map; if so pass --field {path}={role}, and if not --field {field}={field}"
    );
    ParseError::at(line, cause)
}

impl History {
    pub(super) fn doubt_wrappers(&self) -> Result<(), ParseError> {
        let is_map = |value: &Value| matches!(value, Value::Map(_));
        let has_map = |op: &Entry| is_map(&op.input.argument) || op.output().is_some_and(is_map);
        if self.has_named_data
            || self.names.iter().any(|name| name.verb == Verb::Txn)
            || !self.operations.iter().any(has_map)
        {
            return Ok(());
        }
        let updates = self.operations.iter().chain(&self.failures);
        let updates = updates.filter(|op| !self.verb(&op.input).fetches());
        let written: foldhash::HashSet<_> = updates
            .clone()
            .map(|op| match op.input.argument.as_pair() {
                Some((_, new)) if self.verb(&op.input) == Verb::Cas => shape(new),
                _ => shape(&op.input.argument),
            })
            .collect();
        let writes_maps = written.iter().any(Option::is_some);
        let mut keys = updates
            .clone()
            .filter_map(|op| Some((op, key_inside(&op.input.argument)?)));
        if let Some((op, (name, first))) = keys.next()
            && self.keys.values().is_empty()
            && keys.any(|(_, (_, key))| key != first)
        {
            let field = if op.input.origin == Origin::Value {
                "value"
            } else {
                "input"
            };
            return Err(ask(op.input.line, field, name, "key"));
        }
        for op in self
            .operations
            .iter()
            .filter(|op| self.verb(&op.input).fetches())
        {
            let (request, Some(result)) = (&op.input, op.output()) else {
                continue;
            };
            let (input, output) = match request.origin {
                Origin::Value => ("value", "value"),
                _ => ("input", "output"),
            };
            if let Some((key, _)) =
                key_inside(&request.argument).filter(|_| request.argument != *result)
            {
                return Err(ask(request.line, input, key, "key"));
            }
            if *result == Value::Nil || written.contains(&shape(result)) {
                continue;
            }
            if let Some(inner) = content(result) {
                return Err(ask(request.end_line, output, &inner, output));
            }
            let member = result.as_list().map_or(Some(result), <[_]>::first);
            let is_bare = member.is_some_and(|member| !is_map(member));
            let mut wrapped = updates.clone().filter(|_| writes_maps && is_bare);
            if let Some((line, inner)) = wrapped
                .next()
                .and_then(|op| Some((op.input.line, content(&op.input.argument)?)))
            {
                return Err(ask(line, input, &inner, input));
            }
        }
        Ok(())
    }
}
