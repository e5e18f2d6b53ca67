//! Commands that can be taken back.

use super::execute::Budget;
use super::{Command, Output, Store};

/// A store on which commands are tried. Dropping it undoes them.
pub struct Trial<'a> {
    store: &'a mut Store,
    before: Store,
    budget: Budget,
}

impl Store {
    /// Starts a trial, whose commands share the limits of one update.
    pub fn trial(&mut self) -> Trial<'_> {
        Trial {
            before: self.clone(),
            store: self,
            budget: Budget::new(),
        }
    }
}

impl Trial<'_> {
    /// Runs a command, which sees those before it.
    pub fn run(&mut self, command: &Command) -> Output {
        let result = self.store.apply(command, &mut self.budget);
        result.unwrap_or_else(Output::Refused)
    }

    /// The store as the commands have left it.
    pub fn store(&self) -> &Store {
        self.store
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        std::mem::swap(self.store, &mut self.before);
    }
}
