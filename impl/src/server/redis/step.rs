//! What a session makes of a request.

use bytes::Bytes;

use super::pubsub::Change;
use super::reply::Reply;
use super::shape::Shape;
use crate::server::kv::{Command, Figures, Output, Query, Read, Update};

pub enum Action {
    Step(Step),
    Task(Box<Task>),
}

/// A request that joins the pipeline.
pub enum Step {
    Reply(Reply),
    Read(Read, Shape),
    Update(Update, Shape),
}

/// A request that begins once those before it have ended, and ends before the next is looked at.
pub enum Task {
    Report(Report),
    Watch(Vec<Bytes>),
    Subscriptions(Change),
}

/// What a command about the server comes to.
pub enum Answer {
    Reply(Reply),
    Report(Report),
    Write(Command),
}

/// A reply that shows the server's state, and so is made only when its turn comes.
pub struct Report {
    pub needs: Needs,
    /// It gets no figures if it needs none, or if the node cannot read them soon.
    pub make: Box<dyn FnOnce(Option<Figures>) -> Reply + Send + Sync>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Figures,
    /// It goes through many names, and so belongs on another thread.
    Time,
}

impl Answer {
    pub fn report(
        needs: Needs,
        make: impl FnOnce(Option<Figures>) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let make = Box::new(make);
        Self::Report(Report { needs, make })
    }
}

impl Report {
    /// A query that gives it a place among other commands, and the way from that to its reply.
    pub fn into_query(self) -> (Query, Shape) {
        let query = match self.needs {
            Needs::Figures => Query::Figures,
            Needs::Nothing | Needs::Time => Query::Exists(Vec::new()),
        };
        let shape = Shape::Custom {
            slow: self.needs == Needs::Time,
            reply: Box::new(move |output| match output {
                Output::Figures(figures) => (self.make)(Some(*figures)),
                _ => (self.make)(None),
            }),
        };
        (query, shape)
    }
}
