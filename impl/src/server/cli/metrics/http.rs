//! Enough HTTP to answer one GET on each connection, within fixed limits.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

const MAX_REQUEST_BYTES: usize = 8 << 10;
const MAX_HEADERS: usize = 64;
/// One more evicts the oldest, so idle connections cannot shut out a health check.
const MAX_CONNECTIONS: usize = 32;
const CONNECTION_TIME: Duration = Duration::from_secs(5);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

pub const OK: &str = "200 OK";
const TOO_LARGE: &str = "431 Request Header Fields Too Large";

pub struct Response {
    pub status: &'static str,
    pub content_type: &'static str,
    pub body: String,
}

impl Response {
    pub fn plain(status: &'static str, line: &str) -> Self {
        Self {
            status,
            content_type: "text/plain; charset=utf-8",
            body: format!("{line}\n"),
        }
    }

    fn head(&self) -> String {
        format!(
            "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\n\
             Connection: close\r\n\r\n",
            self.status,
            self.content_type,
            self.body.len(),
        )
    }

    fn whole(&self) -> String {
        self.head() + &self.body
    }
}

/// Answers each request with what `route` makes of its path.
pub async fn serve<F: Future<Output = Response> + Send + 'static>(
    listener: TcpListener,
    route: impl FnOnce(String) -> F + Clone + Send + 'static,
) {
    let mut connections = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((socket, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_RETRY).await;
            continue;
        };
        connections.retain(|connection| !connection.is_finished());
        if connections.len() == MAX_CONNECTIONS
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        let exchange = tokio::time::timeout(CONNECTION_TIME, exchange(socket, route.clone()));
        connections.push_back(tokio::spawn(async { drop(exchange.await) }));
    }
}

async fn exchange<F: Future<Output = Response>>(
    mut socket: TcpStream,
    route: impl FnOnce(String) -> F,
) -> io::Result<()> {
    let mut buffer = vec![0; MAX_REQUEST_BYTES];
    let mut filled = 0;
    let reply = loop {
        match socket.read(&mut buffer[filled..]).await? {
            0 => return Ok(()),
            read => filled += read,
        }
        match parse(&buffer[..filled]) {
            Some(Request::Get(path)) => break route(path).await.whole(),
            Some(Request::Head(path)) => break route(path).await.head(),
            Some(Request::Refused(response)) => break response.whole(),
            None => {}
        }
    };
    socket.write_all(reply.as_bytes()).await?;
    socket.shutdown().await?;
    // Closing with input unread would reset the connection, and could lose the reply.
    tokio::io::copy(&mut socket, &mut tokio::io::sink()).await?;
    Ok(())
}

enum Request {
    Get(String),
    Head(String),
    Refused(Response),
}

/// None if the request is not complete.
fn parse(input: &[u8]) -> Option<Request> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut request = httparse::Request::new(&mut headers);
    let refuse = |status, why| Some(Request::Refused(Response::plain(status, why)));
    match request.parse(input) {
        Ok(httparse::Status::Complete(_)) => {}
        Ok(httparse::Status::Partial) if input.len() < MAX_REQUEST_BYTES => return None,
        Ok(httparse::Status::Partial) | Err(httparse::Error::TooManyHeaders) => {
            return refuse(TOO_LARGE, "the limit is 8 KiB and 64 headers");
        }
        Err(_) => return refuse("400 Bad Request", "this port speaks HTTP/1.1"),
    }
    let path = request.path?.split('?').next()?.to_owned();
    match request.method? {
        "GET" => Some(Request::Get(path)),
        "HEAD" => Some(Request::Head(path)),
        _ => refuse("405 Method Not Allowed", "use GET"),
    }
}
