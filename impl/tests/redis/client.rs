//! A client that hides nothing: it returns replies as they were on the wire.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;

use crate::cluster::PATIENCE;

pub struct Client<S = TcpStream>(pub BufReader<S>);

pub fn socket(port: u16) -> TcpStream {
    let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.set_nodelay(true).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.set_write_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub fn encode(words: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let mut bytes = format!("*{}\r\n", words.len()).into_bytes();
    for word in words.iter().map(AsRef::as_ref) {
        bytes.extend(format!("${}\r\n", word.len()).bytes());
        bytes.extend(word);
        bytes.extend(b"\r\n");
    }
    bytes
}

impl Client {
    pub fn connect(port: u16) -> Self {
        Self(BufReader::new(socket(port)))
    }
}

impl<S: Read + Write> Client<S> {
    pub fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    /// The next reply, with a space for each inner line ending. Empty once the server has closed.
    pub fn reply(&mut self) -> String {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        let Some(header) = line.strip_suffix("\r\n") else {
            assert_eq!(line, "");
            return line;
        };
        let mut parts = vec![header.to_owned()];
        match (&header[..1], header[1..].parse::<usize>()) {
            ("$" | "=", Ok(length)) => {
                let mut body = vec![0; length + 2];
                self.0.read_exact(&mut body).unwrap();
                assert_eq!(&body[length..], b"\r\n");
                parts.push(String::from_utf8_lossy(&body[..length]).into_owned());
            }
            ("*" | "~" | ">", Ok(items)) => parts.extend((0..items).map(|_| self.reply())),
            ("%", Ok(fields)) => parts.extend((0..fields * 2).map(|_| self.reply())),
            _ => {}
        }
        parts.join(" ")
    }

    /// Sends words that are separated by single spaces.
    pub fn call(&mut self, command: &str) -> String {
        self.send(encode(&command.split(' ').collect::<Vec<_>>()));
        self.reply()
    }

    /// Takes replies or messages that are due without a further command.
    #[track_caller]
    pub fn expect(&mut self, replies: &[&str]) {
        for expected in replies {
            assert_eq!(self.reply(), *expected);
        }
    }

    /// Runs lines of the form `command => reply`. A reply that ends in `...` is a prefix.
    #[track_caller]
    pub fn script(&mut self, script: &str) {
        for line in script.trim().lines() {
            let (command, expected) = line.trim().split_once(" => ").unwrap();
            let reply = self.call(command);
            match expected.strip_suffix("...") {
                Some(prefix) => assert!(reply.starts_with(prefix), "{line}, but got {reply}"),
                None => assert_eq!(reply, expected, "{command}"),
            }
        }
    }
}
