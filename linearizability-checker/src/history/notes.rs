//! The fields of operations that have no role, such as the node. Reports show them, and `doubts`
//! looks among them for any that should have had one.

use super::vocabulary::Suspicion;
use crate::Value;

#[derive(Clone, Debug)]
pub(super) struct Note {
    pub operation: u32,
    pub name: u32,
    pub value: Value,
    pub suspicion: Suspicion,
    pub on_completion: bool,
    /// Whether its record states an outcome, which makes it less likely to be one.
    pub beside_type: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    /// In the order of their operations.
    pub(super) all: Vec<Note>,
    pub(super) names: Vec<Value>,
}

impl Notes {
    pub(super) fn on(&self, operation: usize) -> &[Note] {
        let start = self
            .all
            .partition_point(|note| (note.operation as usize) < operation);
        let rest = &self.all[start..];
        &rest[..rest.partition_point(|note| note.operation as usize == operation)]
    }

    pub(super) fn name(&self, note: &Note) -> &str {
        self.names[note.name as usize].as_text().unwrap_or_default()
    }

    /// The names and values that are worth showing, without repeats.
    pub fn of(&self, operation: usize) -> Vec<(&str, &Value)> {
        const MAX_SHOWN: usize = 32;
        let mut shown = Vec::new();
        for note in self.on(operation) {
            let pair = (self.name(note), &note.value);
            let is_empty = note.value == Value::Nil || note.value.as_text() == Some("");
            if shown.len() < MAX_SHOWN && !is_empty && !shown.contains(&pair) {
                shown.push(pair);
            }
        }
        shown
    }
}
