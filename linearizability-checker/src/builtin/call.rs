//! One operation of a file, as a model sees it.

use super::UpdateResults;
use crate::Value;
use crate::history::{Entry, Origin};
use crate::value::excerpt;

pub(super) struct Call<'a> {
    pub argument: &'a Value,
    pub has_argument: bool,
    /// `None` if the outcome is unknown.
    pub result: Option<&'a Value>,
    /// Whether the result is where a completion would repeat the argument.
    pub is_repetition: bool,
    /// What the user has said of the results of updates.
    pub update_results: Option<UpdateResults>,
    nil_is_unknown: bool,
    pub timestamped: bool,
}

/// Why a call makes no sense, and in which half.
pub(super) enum Complaint {
    Argument(String),
    Result(String),
}

impl Complaint {
    pub fn argument(expected: &str, found: &Value) -> Self {
        Self::Argument(format!("needs {expected}, not {}", excerpt(found, 40)))
    }

    pub fn result(expected: &str, found: &Value) -> Self {
        Self::Result(format!(
            "must return {expected}, not {}",
            excerpt(found, 40)
        ))
    }

    pub fn contradiction(argument: &Value, result: &Value) -> Self {
        Self::Result(format!(
            "was invoked with {} but completes with {}",
            excerpt(argument, 60),
            excerpt(result, 60)
        ))
    }
}

impl<'a> Call<'a> {
    #[inline]
    pub fn new(op: &'a Entry, interpretation: &super::Interpretation, timestamped: bool) -> Self {
        Self {
            argument: &op.input.argument,
            has_argument: op.input.has_argument,
            result: op.output(),
            is_repetition: op.input.origin == Origin::Value,
            update_results: interpretation.update_results,
            nil_is_unknown: interpretation.nil_is_unknown,
            timestamped,
        }
    }

    /// What a read saw, if it says.
    pub fn seen(&self) -> Option<&'a Value> {
        self.result.filter(|&result| self.is_informative(result))
    }

    pub fn is_informative(&self, seen: &Value) -> bool {
        !(self.nil_is_unknown && *seen == Value::Nil)
    }

    /// The result of an update, unless the user has said to ignore those.
    pub fn reported(&self) -> Option<&'a Value> {
        self.result
            .filter(|_| self.update_results != Some(UpdateResults::Ignored))
    }

    /// The value that a write replaced, if the user has said that writes return it.
    pub fn replaced(&self) -> Option<&'a Value> {
        self.result
            .filter(|_| self.update_results == Some(UpdateResults::Before))
    }

    /// What an update wrote. A completion may supply it, but may not contradict the invocation.
    #[inline]
    pub fn written(&self) -> Result<&'a Value, Complaint> {
        match self.result {
            Some(result) if self.is_repetition && result != self.argument => self.differs(result),
            _ => Ok(self.argument),
        }
    }

    fn differs(&self, result: &'a Value) -> Result<&'a Value, Complaint> {
        let is_reply = match (self.argument, result) {
            _ if self.update_results == Some(UpdateResults::Before) => true,
            (Value::Nil, _) => return Ok(result),
            (Value::Map(_), Value::Map(_)) => false,
            (_, Value::Nil | Value::Bool(_) | Value::Map(_)) => true,
            (_, Value::Int(0)) => self.timestamped,
            _ => result.as_text() == Some("") || result.says_success(),
        };
        match is_reply || self.update_results == Some(UpdateResults::Ignored) {
            true => Ok(self.argument),
            false => Err(Complaint::contradiction(self.argument, result)),
        }
    }

    /// Whether an addition to a set, or a removal from it, changed it, if the result says.
    pub fn changed(&self) -> Option<bool> {
        match *self.reported()? {
            Value::Bool(changed) if !self.is_repetition || self.result != Some(self.argument) => {
                Some(changed)
            }
            _ => None,
        }
    }

    /// Whether a conditional update took effect. If the outcome is unknown, only that case matters.
    pub fn succeeded(&self) -> Result<bool, Complaint> {
        match self.result {
            Some(Value::Bool(succeeded)) => Ok(*succeeded),
            None | Some(Value::Nil) => Ok(true),
            Some(other) if other == self.argument || other.says_success() => Ok(true),
            Some(other @ Value::List(_)) => Err(Complaint::contradiction(self.argument, other)),
            Some(other) => Err(Complaint::result("true, false, nil or its argument", other)),
        }
    }

    pub fn old_and_new(&self) -> Result<(&'a Value, &'a Value), Complaint> {
        let expected = "a pair [old new], or fields that --field NAME=old and NAME=new name";
        self.argument
            .as_pair()
            .ok_or_else(|| Complaint::argument(expected, self.argument))
    }
}
