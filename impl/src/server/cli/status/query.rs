//! The smallest Redis client that can fetch a node's `INFO`.

use rustls::pki_types::ServerName;
use std::io::{self, Error};
use std::sync::Arc;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncRead, AsyncReadExt};
use tokio::io::{AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

const MAX_REPLY_BYTES: u64 = 256 << 10;
const WRONG_PASSWORD: io::ErrorKind = io::ErrorKind::PermissionDenied;

#[derive(Clone)]
pub struct Credentials {
    pub passwords: Vec<String>,
    pub tls: Option<Arc<rustls::ClientConfig>>,
}

/// The `Leasehold` section of the `INFO` of the node at `address`.
pub async fn info(address: &str, credentials: &Credentials) -> io::Result<String> {
    let socket = TcpStream::connect(address).await?;
    let passwords = &credentials.passwords;
    let Some(tls) = credentials.tls.clone() else {
        return converse(socket, passwords).await;
    };
    let host = address.rsplit_once(':').map_or(address, |(host, _)| host);
    let name = ServerName::try_from(host.trim_matches(['[', ']']).to_owned());
    let handshake = TlsConnector::from(tls).connect(name.map_err(Error::other)?, socket);
    let stream = handshake.await;
    let stream = stream.map_err(|error| Error::other(format!("TLS failed: {error}")))?;
    converse(stream, passwords).await
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    passwords: &[String],
) -> io::Result<String> {
    let (reader, mut writer) = tokio::io::split(stream);
    let mut replies = BufReader::new(reader.take(MAX_REPLY_BYTES));
    let mut send = async |name, argument| {
        writer.write_all(command(name, argument).as_bytes()).await?;
        writer.flush().await
    };
    // In the middle of a rotation, a node may know only the second.
    for (tried, password) in passwords.iter().enumerate() {
        send("AUTH", password).await?;
        match first_line(&mut replies).await {
            Ok(_) => break,
            Err(error) if error.kind() == WRONG_PASSWORD && tried + 1 < passwords.len() => {}
            Err(error) => return Err(error),
        }
    }
    send("INFO", "leasehold").await?;
    let header = first_line(&mut replies).await?;
    let length = header.strip_prefix('$').and_then(|n| n.parse().ok());
    let length: u64 = length.ok_or_else(stranger)?;
    let mut body = String::new();
    if replies.take(length).read_to_string(&mut body).await? as u64 != length {
        return Err(Error::other("the reply was cut short"));
    }
    Ok(body)
}

fn command(name: &str, argument: &str) -> String {
    let bulk = |text: &str| format!("${}\r\n{text}\r\n", text.len());
    format!("*2\r\n{}{}", bulk(name), bulk(argument))
}

/// An error reply is never quoted, since a server may echo the password in it.
async fn first_line(replies: &mut (impl AsyncBufRead + Unpin)) -> io::Result<String> {
    let mut line = Vec::new();
    replies.read_until(b'\n', &mut line).await?;
    let line = String::from_utf8_lossy(&line);
    let problem = match line.trim_end() {
        "" => "it closed the connection",
        line if line.starts_with(['+', '$']) => return Ok(line.to_owned()),
        line if line.starts_with("-WRONGPASS") => {
            return Err(Error::new(WRONG_PASSWORD, "it refused the password"));
        }
        line if line.starts_with("-NOAUTH") => "it wants a password, and the file has none",
        line if line.starts_with("-ERR AUTH") => "it has no password, and the file has one",
        line if line.starts_with("-ERR max number of clients") => "it is at its connection limit",
        line if line.starts_with('\x15') => "it speaks TLS, and the file has no [client_tls]",
        _ => return Err(stranger()),
    };
    Err(Error::other(problem))
}

pub fn stranger() -> Error {
    Error::other("it does not answer as a Leasehold node's client port")
}
