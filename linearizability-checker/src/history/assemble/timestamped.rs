//! A timestamped record is a whole operation.

use super::{Assembler, Kind, is_nemesis, kind};
use crate::history::Request;
use crate::history::fields::{Field, Fields};
use crate::history::scalar::Token;
use crate::{ClientId, Operation, Value};

impl Assembler<'_> {
    pub(super) fn accept_operation(&mut self, fields: &mut Fields) -> Result<(), String> {
        self.has_return_field |= fields.get(Field::Return).is_some();
        let mut time = |field: Field| match fields.get(field) {
            Some(token) => self.history.clock.read(token, Field::NAMES[field as usize]),
            None => Ok(None),
        };
        let call = time(Field::Call)?.ok_or("the operation has no `call` time")?;
        let mut returned = time(Field::Return)?;
        if returned.is_some_and(|at| self.history.clock.between(call, at) < 0) {
            if !matches!(kind(fields), Ok(Some(Kind::Info | Kind::Fail))) {
                return Err(
                    "the operation returns before it is called; write null for an unknown return"
                        .into(),
                );
            }
            returned = None;
        }
        if is_nemesis(fields) {
            self.faults.accept(fields, call, returned.unwrap_or(call));
            return Ok(());
        }
        let kind = kind(fields)?;
        let (name, verb, key) = self.identify(fields, true)?;
        let client = self.history.clients.number_token(
            fields
                .get(Field::Process)
                .unwrap_or(&Token::Other(Value::Nil)),
        );
        let value = fields.take(Field::Value);
        let argument = match fields.take(Field::Input) {
            Some(Value::Nil) if !verb.fetches() && value.is_some() => value.clone(),
            input => input.or_else(|| value.clone()),
        };
        let request = Request::new(name, key, argument, fields.line);
        let index = self.history.operations.len();
        let operation = Operation::unknown(ClientId(client.into()), call, request);
        self.history.operations.push(operation);
        self.keep_notes(index, kind);
        match (kind, returned) {
            (Some(Kind::Invoke), _) => {
                return Err("an invoke event among timestamped operations".into());
            }
            (Some(Kind::Fail), _) => self.fail(index, returned.unwrap_or(call)),
            (Some(Kind::Ok), None) => {
                return Err("the operation is `ok` but has no `return` time".into());
            }
            (Some(Kind::Info), _) | (None, None) => {}
            (_, Some(at)) => self.succeed(index, verb, at, value, fields)?,
        }
        Ok(())
    }
}
