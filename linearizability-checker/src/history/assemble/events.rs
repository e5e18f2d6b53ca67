//! An event is half an operation, timed by its place in the file.

use super::{Assembler, Kind, is_nemesis, kind};
use crate::history::fields::{Field, Fields};
use crate::history::scalar::Token;
use crate::history::{Request, Verb, result};
use crate::value::excerpt;
use crate::{ClientId, Operation, Time, Value};

impl Assembler<'_> {
    #[inline(always)]
    pub(super) fn accept_event(&mut self, fields: &mut Fields) -> Result<(), String> {
        let now = Time(self.records);
        let kind = kind(fields)?.ok_or(
            "the record has no `type`, as an event needs, and no `call` time; --field NAME=type or --field NAME=call names another field",
        )?;
        if is_nemesis(fields) {
            self.faults.accept(fields, now, now);
            return Ok(());
        }
        if let Some(&Token::Other(Value::Int(time))) = fields.get(Field::Time)
            && time < std::mem::replace(&mut self.latest_time, time)
        {
            self.first_line_back_in_time.get_or_insert(fields.line);
        }
        let process = fields
            .get(Field::Process)
            .filter(|process| !process.is_nil())
            .ok_or("the event has no `process`; --field NAME=process names another field")?;
        let client = self.history.clients.number_token(process) as usize;
        self.running
            .resize(self.history.clients.values().len(), None);
        // An event has no return time, so a field of that name may hold a result.
        if fields.get(Field::Return).is_some() {
            self.resolver.set_aside(fields, Field::Return);
        }
        let (name, verb, key) = self.identify(fields, kind != Kind::Invoke)?;

        let operations = &mut self.history.operations;
        let process = || excerpt(&self.history.clients.values()[client], 40);
        let index = match (kind, self.running[client].take()) {
            (Kind::Invoke, None) => {
                self.running[client] = Some(operations.len());
                let (input, value) = (fields.take(Field::Input), fields.take(Field::Value));
                let argument = match (input, value) {
                    (Some(input), Some(value)) => Some(one_argument(verb, input, value)?),
                    (input, value) => input.or(value),
                };
                let request = Request::new(name, key, argument, fields.line);
                operations.push(Operation::unknown(ClientId(client as u64), now, request));
                operations.len() - 1
            }
            (Kind::Invoke, Some(earlier)) => {
                let line = operations[earlier].input.line;
                return Err(format!(
                    "process {} invokes an operation before completing the one on line {line}",
                    process()
                ));
            }
            (_, None) => {
                return Err(format!(
                    "process {} completes an operation that it did not invoke",
                    process()
                ));
            }
            (_, Some(index)) => {
                let request = &operations[index].input;
                if request.name != name {
                    return Err(differs("f", request));
                } else if key != request.key && key != Request::NO_KEY {
                    return Err(differs("key", request));
                }
                self.complete(index, fields, verb, kind, now)?;
                index
            }
        };
        self.keep_notes(index, Some(kind));
        Ok(())
    }

    #[inline(always)]
    fn complete(
        &mut self,
        index: usize,
        fields: &mut Fields,
        verb: Verb,
        kind: Kind,
        now: Time,
    ) -> Result<(), String> {
        let request = &mut self.history.operations[index].input;
        request.end_line = fields.line;
        match fields.take(Field::Input) {
            Some(input) if input == request.argument || input == Value::Nil => {}
            Some(input) if request.argument == Value::Nil => {
                (request.argument, request.has_argument) = (input, true);
            }
            Some(_) => return Err(differs("input", request)),
            None => {}
        }
        let value = fields.take(Field::Value);
        if kind == Kind::Ok {
            return self.succeed(index, verb, now, value, fields);
        }
        if value.is_some_and(|value| result::contradicts(verb, &request.argument, &value)) {
            return Err(differs("value", request));
        }
        if kind == Kind::Fail {
            self.fail(index, now);
        }
        Ok(())
    }
}

/// The argument of an invocation that has both `input` and `value`.
fn one_argument(verb: Verb, input: Value, value: Value) -> Result<Value, String> {
    match (input, value) {
        (one, Value::Nil) | (Value::Nil, one) => Ok(one),
        (input, value) if input == value || input.is_blank() || verb.fetches() => Ok(value),
        (input, value) if value.is_blank() => Ok(input),
        _ => Err(
            "`input` and `value` differ; say which is the argument with --ignore-field or --field"
                .into(),
        ),
    }
}

fn differs(field: &str, request: &Request) -> String {
    format!(
        "`{field}` differs from that of the invocation on line {}",
        request.line
    )
}
