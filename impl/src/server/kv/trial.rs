//! Commands that can be taken back, for working out what a script does.

use super::budget::Budget;
use super::savepoint::Savepoint;
use super::{Command, Output, Store};

/// A store on which commands are tried. Dropping it undoes them.
pub struct Trial<'a> {
    store: &'a mut Store,
    start: Option<Savepoint>,
    budget: Budget,
    /// That of the trial around this one.
    outer_budget: Option<&'a mut Budget>,
}

impl Store {
    /// Starts a trial, whose commands share the limits of one update.
    pub fn trial(&mut self) -> Trial<'_> {
        Trial {
            start: Some(self.save()),
            store: self,
            budget: Budget::new(),
            outer_budget: None,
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

    /// Starts a trial within this one, with what is left of its limits.
    pub fn trial(&mut self) -> Trial<'_> {
        Trial {
            start: Some(self.store.save()),
            store: self.store,
            budget: self.budget.clone(),
            outer_budget: Some(&mut self.budget),
        }
    }

    /// Ends the trial and leaves its changes, which a trial around it can still undo.
    pub fn keep(mut self) {
        if let Some(start) = self.start.take() {
            self.store.keep(start);
        }
        if let Some(outer) = self.outer_budget.take() {
            *outer = self.budget.clone();
        }
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        if let Some(start) = self.start.take() {
            self.store.roll_back(start);
        }
    }
}
