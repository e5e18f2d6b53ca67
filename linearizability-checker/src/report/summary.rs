//! The result of checking a history file, for programs to read.

use std::collections::BTreeMap;

use super::{Checked, Subject};
use crate::{Limit, Value, Verdict};

impl Checked {
    /// The fields that `lincheck --json` prints about it.
    pub fn summary(&self) -> Vec<(&'static str, Value)> {
        let size = |size: usize| Value::from(size as u64);
        let (verdict, detail) = match &self.verdict {
            Verdict::Linearizable(_) => ("linearizable", None),
            Verdict::GaveUp(Limit::Time) => ("gave-up", Some(("limit", "time".into()))),
            Verdict::GaveUp(Limit::Memory) => ("gave-up", Some(("limit", "memory".into()))),
            Verdict::NotLinearizable(violation) => {
                let fields = [
                    (
                        "failed",
                        self.failures_seen
                            .iter()
                            .map(|&index| self.operation(index))
                            .collect(),
                    ),
                    ("is_first", violation.is_first.into()),
                    ("operation", self.operation(violation.operation)),
                    (
                        "related",
                        violation
                            .related
                            .iter()
                            .map(|&index| self.operation(index))
                            .collect(),
                    ),
                    ("states", violation.states.iter().cloned().collect()),
                    ("states_complete", violation.states_are_complete.into()),
                ];
                ("not-linearizable", Some(("violation", object(fields))))
            }
        };
        let mut fields = vec![
            ("verdict", verdict.into()),
            ("model", self.model.name().into()),
            ("operations", size(self.len() + self.history.failures.len())),
            ("keys", size(self.history.keys.values().len())),
        ];
        fields.extend(detail);
        for (name, sentences) in [("warnings", &self.history.warnings), ("hints", &self.hints)] {
            if !sentences.is_empty() {
                fields.push((name, sentences.iter().map(String::as_str).collect()));
            }
        }
        if self.history.skipped_lines > 0 {
            fields.push(("skipped_lines", self.history.skipped_lines.into()));
        }
        fields
    }

    fn operation(&self, index: usize) -> Value {
        let op = self.history.entry(index);
        let request = &op.input;
        let notes = self.history.notes.of(index).into_iter();
        let metadata: BTreeMap<_, _> = notes
            .map(|(name, value)| (name.into(), value.clone()))
            .collect();
        object([
            (
                "end_line",
                op.output().map(|_| i64::from(request.end_line)).into(),
            ),
            ("f", self.history.name(request).into()),
            ("input", request.argument.clone()),
            ("key", self.history.key(request).cloned().into()),
            ("line", i64::from(request.line).into()),
            ("metadata", Value::Map(metadata.into_iter().collect())),
            ("output", op.output().cloned().into()),
            (
                "process",
                self.history.clients.values()[op.client.0 as usize].clone(),
            ),
        ])
    }
}

fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Map(fields.map(|(name, value)| (name.into(), value)).into())
}
