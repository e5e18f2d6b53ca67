//! Turns the records of the nemesis into annotations.

use super::fields::{Field, Fields};
use crate::value::excerpt;
use crate::{Annotation, Time, Value};

const MAX_CHARS: usize = 500;

#[derive(Default)]
pub(super) struct Faults {
    pub annotations: Vec<Annotation>,
    /// The annotation of a fault that has started and not stopped.
    lasting: Option<usize>,
}

impl Faults {
    pub fn accept(&mut self, fields: &mut Fields, start: Time, end: Time) {
        let words = [Field::F, Field::Value].map(|field| match fields.take(field) {
            None | Some(Value::Nil) => String::new(),
            Some(Value::Text(text)) => excerpt(text, MAX_CHARS),
            Some(other) => excerpt(other, MAX_CHARS),
        });
        let name = words[0].trim_start_matches(':').to_ascii_lowercase();
        if start == end && name.starts_with("start") {
            self.lasting.get_or_insert(self.annotations.len());
        } else if let Some(fault) = self.lasting.take_if(|_| name.starts_with("stop")) {
            self.annotations[fault].end = end;
        }
        self.annotations.push(Annotation {
            start,
            end,
            text: words.join(" ").trim().into(),
        });
    }
}
