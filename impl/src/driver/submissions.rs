//! Callers' updates, from their arrival to their answer.
//!
//! Updates are held back while no leader is known, so that a timeout then is a definite "not
//! applied". Those that are waiting together go to the protocol as one request.

use crate::api::error::Error;
use leasehold_specs::ids::Sequence;
use leasehold_specs::{Event, Object, Span};
use std::collections::VecDeque;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

/// A request takes in no further submission that would bring it above this size.
const COALESCE_BYTES: u32 = 256 << 10;

type Answer<O> = Result<Vec<<O as Object>::UpdateOutput>, Error>;

/// One caller's updates.
pub struct Submission<O: Object> {
    pub(crate) updates: Vec<O::Update>,
    pub(crate) bytes: u32,
    /// On the steady clock. If absent, the request timeout runs from its arrival.
    pub(crate) deadline: Option<Span>,
    pub(crate) reply: oneshot::Sender<Answer<O>>,
    pub(crate) room: OwnedSemaphorePermit,
}

struct Caller<O: Object> {
    updates: usize,
    deadline: Span,
    /// Gone once it has been answered, which a timeout may do early.
    reply: Option<(oneshot::Sender<Answer<O>>, OwnedSemaphorePermit)>,
}

impl<O: Object> Caller<O> {
    fn answer(&mut self, answer: Answer<O>) {
        if let Some((reply, _room)) = self.reply.take() {
            // A caller that has gone away needs no answer.
            let _ = reply.send(answer);
        }
    }
}

struct Held<O: Object> {
    updates: Vec<O::Update>,
    bytes: u32,
    caller: Caller<O>,
}

pub(super) struct Submissions<O: Object> {
    held: VecDeque<Held<O>>,
    submitted: VecDeque<(Sequence, Vec<Caller<O>>)>,
}

impl<O: Object> Submissions<O> {
    pub(super) fn new() -> Self {
        Self {
            held: VecDeque::new(),
            submitted: VecDeque::new(),
        }
    }

    pub(super) fn hold(&mut self, submission: Submission<O>, default_deadline: Span) {
        let caller = Caller {
            updates: submission.updates.len(),
            deadline: submission.deadline.unwrap_or(default_deadline),
            reply: Some((submission.reply, submission.room)),
        };
        self.held.push_back(Held {
            updates: submission.updates,
            bytes: submission.bytes,
            caller,
        });
    }

    /// Makes the oldest held submissions into the request `sequence`.
    pub(super) fn next_request(&mut self, sequence: Sequence) -> Option<Event<O>> {
        let first = self.held.pop_front()?;
        let (mut updates, mut bytes) = (first.updates, first.bytes);
        let mut callers = vec![first.caller];
        while let Some(next) = (self.held).pop_front_if(|next| bytes + next.bytes <= COALESCE_BYTES)
        {
            updates.extend(next.updates);
            bytes += next.bytes;
            callers.push(next.caller);
        }
        self.submitted.push_back((sequence, callers));
        let updates = updates.into();
        Some(Event::Submit { updates, bytes })
    }

    pub(super) fn answer(&mut self, sequence: Sequence, outputs: Option<Vec<O::UpdateOutput>>) {
        let Some((_, callers)) = self.submitted.pop_front_if(|(first, _)| *first == sequence)
        else {
            return;
        };
        let mut outputs = outputs.map(Vec::into_iter);
        for mut caller in callers {
            let own = (outputs.as_mut()).map(|rest| rest.take(caller.updates).collect());
            caller.answer(own.ok_or(Error::ResultLost));
        }
    }

    /// Gives up the requests of a run that has ended. The next run counts from zero again.
    pub(super) fn abandon_submitted(&mut self) {
        for mut caller in self.submitted.drain(..).flat_map(|(_, callers)| callers) {
            caller.answer(Err(Error::OutcomeUnknown));
        }
    }

    /// Fails every caller whose deadline is no later than `steady`.
    pub(super) fn expire(&mut self, steady: Span, if_held: &Error) {
        self.held.retain_mut(|held| {
            let expired = held.caller.deadline <= steady;
            if expired {
                held.caller.answer(Err(if_held.clone()));
            }
            !expired
        });
        let submitted = self.submitted.iter_mut().flat_map(|(_, callers)| callers);
        for caller in submitted.filter(|caller| caller.deadline <= steady) {
            caller.answer(Err(Error::OutcomeUnknown));
        }
    }
}
