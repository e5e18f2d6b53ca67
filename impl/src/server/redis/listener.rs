//! Accepts clients, and stops them cleanly.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rustix::net::sockopt;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout_at};
use tokio_rustls::TlsAcceptor;

use super::connection::Connection;
use super::context::{Context, Options};
use super::limits;
use super::pubsub::Hub;
use super::stats::{Counts, Open, Stats};
use crate::Node;
use crate::server::kv::Store;

/// Accepting fails when the process is out of file descriptors, which takes a while to pass.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// Serves Redis clients until `stop` completes.
///
/// It then accepts no more connections or commands, finishes the commands in progress, gives clients
/// a few seconds to take their replies, and returns. Shut the node down after that.
pub async fn serve(
    listener: TcpListener,
    node: Node<Store>,
    options: Options,
    stats: Arc<Stats>,
    stop: impl Future,
) {
    let port = listener.local_addr().map_or(0, |address| address.port());
    let (hub, dispatcher) = Hub::new();
    let context = Arc::new(Context::new(node, options, stats, hub, port));
    // In a set, so that they end with this function.
    let mut background = JoinSet::new();
    background.spawn(dispatcher);
    let shared = context.clone();
    background.spawn(async move { shared.opening.insist(&shared.node).await });
    let mut connections = JoinSet::new();
    let mut stop = std::pin::pin!(async { drop(stop.await) });
    let mut last_id = 0;
    loop {
        let accepted = tokio::select! {
            biased;
            () = &mut stop => break,
            Some(_) = connections.join_next() => continue,
            accepted = listener.accept() => accepted,
        };
        match accepted {
            Ok((socket, _)) if connections.len() >= context.options.max_connections => {
                refuse(socket, &context);
            }
            Ok((socket, address)) => {
                last_id += 1;
                connections.spawn(attend(socket, address, last_id, context.clone()));
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a client");
                tokio::time::sleep(ACCEPT_RETRY).await;
            }
        }
    }
    drop(listener);
    context.stop();
    while connections.join_next().await.is_some() {}
}

/// Does not wait. A TLS client is told nothing, since that would take a handshake.
fn refuse(socket: TcpStream, context: &Context) {
    context.stats.add(&Counts {
        connections_refused: 1,
        ..Counts::default()
    });
    if let (None, Ok(mut socket)) = (&context.options.tls, socket.into_std()) {
        let _ = socket.write(b"-ERR max number of clients reached\r\n");
    }
}

async fn attend(socket: TcpStream, client: SocketAddr, id: i64, context: Arc<Context>) {
    let _open = Open::new(context.stats.clone());
    match converse(socket, id, &context).await {
        Ok(()) => {}
        Err(reason) if reason.kind() == io::ErrorKind::QuotaExceeded => {
            tracing::warn!(%client, %reason, "dropped a client");
            context.stats.add(&Counts {
                connections_dropped: 1,
                ..Counts::default()
            });
        }
        Err(error) => tracing::debug!(%client, %error, "a client's connection failed"),
    }
}

/// Left to the system's defaults, a client whose host vanished would keep its place for hours.
fn watch_for_vanishing(socket: &TcpStream) -> io::Result<()> {
    sockopt::set_socket_keepalive(socket, true)?;
    #[cfg(not(target_os = "openbsd"))]
    {
        sockopt::set_tcp_keepidle(socket, limits::PROBE_AFTER)?;
        sockopt::set_tcp_keepintvl(socket, limits::PROBE_PERIOD)?;
        sockopt::set_tcp_keepcnt(socket, limits::PROBES)?;
    }
    // There are no probes while a reply is unacknowledged, so that case needs its own limit.
    #[cfg(target_os = "linux")]
    {
        let silence = limits::PROBE_AFTER + limits::PROBE_PERIOD * limits::PROBES;
        sockopt::set_tcp_user_timeout(socket, silence.as_millis() as u32)?;
    }
    Ok(())
}

async fn converse(socket: TcpStream, id: i64, context: &Arc<Context>) -> io::Result<()> {
    socket.set_nodelay(true)?;
    watch_for_vanishing(&socket)?;
    let deadline = Instant::now() + limits::AUTHENTICATION_TIME;
    let Some(tls) = &context.options.tls else {
        return Connection::new(socket, id, deadline, context).run().await;
    };
    // Boxed, so that plain connections do not carry the size of a TLS session.
    Box::pin(async {
        let handshake = timeout_at(deadline, TlsAcceptor::from(tls.get()).accept(socket));
        let stream = tokio::select! {
            stream = handshake => stream??,
            () = context.stopped() => return Ok(()),
        };
        Connection::new(stream, id, deadline, context).run().await
    })
    .await
}
