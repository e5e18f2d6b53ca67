//! Carries out the requests that cannot join a pipeline, since they look at the server or change what
//! later requests mean.

use std::sync::Arc;

use tokio::io::AsyncWrite;
use tokio::time::timeout;

use super::context::Context;
use super::limits;
use super::pipeline::{Outage, Pipeline, finish};
use super::reply::Reply;
use super::session::Session;
use super::step::{Needs, Report, Task};
use crate::server::kv::{Output, Read, Store};
use crate::{Error, Node};

/// `follows_outage` if it was sent behind a command that failed, and so must not wait in its turn.
pub async fn perform<'a>(
    task: Task,
    follows_outage: bool,
    session: &mut Session<'a>,
    pipeline: &mut Pipeline<'_>,
    stream: &mut (impl AsyncWrite + Unpin),
    context: &'a Arc<Context>,
) -> Result<(), Outage> {
    let (node, protocol) = (&context.node, session.identity.protocol);
    context.stats.add(&pipeline.counts.take_for_info());
    pipeline.counts.commands += 1;
    let result: Result<Option<Reply>, Error> = match task {
        Task::Report(report) => {
            let making = make(report, !follows_outage, node);
            Ok(Some(pipeline.wait(making, stream).await))
        }
        Task::Watch(_) if follows_outage => {
            session.watches.fail();
            Ok(Some(pipeline.skip()))
        }
        Task::Watch(keys) => {
            pipeline.counts.reads += 1;
            let adding = session.watches.add(keys, node);
            (pipeline.wait(adding, stream).await).map(|()| Some(Reply::OK))
        }
        Task::Subscriptions(change) if follows_outage && change.subscribes => {
            Ok(Some(pipeline.skip()))
        }
        Task::Subscriptions(change) => {
            let membership = (session.membership).get_or_insert_with(|| context.hub.join());
            pipeline.wait(membership.change(change, node), stream).await
        }
    };
    match result {
        Ok(reply) => {
            pipeline.append(reply, protocol);
            Ok(())
        }
        Err(error) => pipeline.fail(&error, protocol),
    }
}

/// Monitoring needs an answer most when there is no quorum, so figures are not waited for long.
async fn make(report: Report, may_wait: bool, node: &Node<Store>) -> Reply {
    let needs = report.needs;
    let (query, shape) = report.into_query();
    let read = Read::One(query);
    let output = match needs {
        Needs::Figures if may_wait && node.status().is_ready() => {
            let output = timeout(limits::FIGURES_TIME, node.read(read)).await;
            output.ok().and_then(Result::ok)
        }
        Needs::Figures => node.try_read(&read),
        Needs::Nothing | Needs::Time => None,
    };
    finish(shape, output.unwrap_or(Output::Nil)).await
}
