//! Who a client is and what it speaks: `HELLO`, `AUTH` and `CLIENT`.

use subtle::{Choice, ConstantTimeEq};
use tokio::time::Instant;

use super::context::Context;
use super::data::is;
use super::introspection::REDIS_VERSION;
use super::limits;
use super::reply::{Protocol, Reply, quote};
use super::request::Arguments;
use super::stats::Counts;
use crate::server::kv::parse_integer;

pub struct Identity {
    pub protocol: Protocol,
    pub authenticated: bool,
    /// It matters only until then.
    pub authenticate_by: Instant,
    pub wrong_passwords: u32,
    id: i64,
    name: String,
}

impl Identity {
    pub fn new(id: i64, authenticate_by: Instant, context: &Context) -> Self {
        Self {
            protocol: Protocol::Resp2,
            authenticated: context.options.passwords.get().is_empty(),
            authenticate_by,
            wrong_passwords: 0,
            id,
            name: String::new(),
        }
    }

    /// `RESET`. It gives a stranger no more time and no more guesses.
    pub fn reset(&mut self, context: &Context) {
        let authenticate_by = match self.authenticated {
            true => Instant::now() + limits::AUTHENTICATION_TIME,
            false => self.authenticate_by,
        };
        *self = Self {
            wrong_passwords: self.wrong_passwords,
            ..Self::new(self.id, authenticate_by, context)
        };
    }

    pub fn auth(&mut self, mut arguments: Arguments, context: &Context) -> Result<Reply, Reply> {
        let user = match arguments.len() {
            1 if context.options.passwords.get().is_empty() => {
                return Err(Reply::error(
                    "AUTH <password> called without any password configured for the default user",
                ));
            }
            1 => b"default",
            2 => arguments.word(),
            _ => return Err(Reply::syntax_error()),
        };
        self.log_in(user, arguments.word(), context)?;
        Ok(Reply::OK)
    }

    fn log_in(&mut self, user: &[u8], password: &[u8], context: &Context) -> Result<(), Reply> {
        let valid = context.options.passwords.get();
        // Every password is compared, so that the time taken does not tell which one matched.
        let matches = valid.iter().map(|valid| valid.as_bytes().ct_eq(password));
        let is_valid = matches.fold(Choice::from(0), |any, this| any | this);
        if user == b"default" && (valid.is_empty() || is_valid.into()) {
            self.authenticated = true;
            return Ok(());
        }
        self.wrong_passwords += 1;
        context.stats.add(&Counts {
            wrong_passwords: 1,
            ..Counts::default()
        });
        let message = "WRONGPASS invalid username-password pair or user is disabled.";
        Err(Reply::Error(message.into()))
    }

    pub fn hello(&mut self, mut arguments: Arguments, context: &Context) -> Result<Reply, Reply> {
        let protocol = match arguments.next().map(parse_integer) {
            None => self.protocol,
            Some(Some(2)) => Protocol::Resp2,
            Some(Some(3)) => Protocol::Resp3,
            Some(Some(_)) => {
                return Err(Reply::Error("NOPROTO unsupported protocol version".into()));
            }
            Some(None) => {
                let message = "Protocol version is not an integer or out of range";
                return Err(Reply::error(message));
            }
        };
        let (mut credentials, mut name) = (None, None);
        while let Some(option) = arguments.next() {
            if is(option, "auth") && arguments.len() >= 2 {
                credentials = Some((arguments.word(), arguments.word()));
            } else if is(option, "setname") && arguments.len() >= 1 {
                name = Some(valid_name(arguments.word())?);
            } else {
                let message = format!("Syntax error in HELLO option {}", quote(option));
                return Err(Reply::error(message));
            }
        }
        if let Some((user, password)) = credentials {
            self.log_in(user, password, context)?;
        }
        if !self.authenticated {
            let message = "NOAUTH Authentication required: send AUTH first, or HELLO with AUTH.";
            return Err(Reply::Error(message.into()));
        }
        if let Some(name) = name {
            self.name = name;
        }
        self.protocol = protocol;
        Ok(Reply::Map(vec![
            ("server", Reply::bulk("redis")),
            ("version", Reply::bulk(REDIS_VERSION)),
            ("proto", Reply::Integer(protocol as i64)),
            ("id", Reply::Integer(self.id)),
            ("mode", Reply::bulk("standalone")),
            ("role", Reply::bulk("master")),
            ("modules", Reply::Array(Vec::new())),
        ]))
    }

    pub fn client(&mut self, mut arguments: Arguments) -> Result<Reply, Reply> {
        let subcommand = arguments.word();
        let lowercase = subcommand.to_ascii_lowercase();
        Ok(match (&lowercase[..], arguments.len()) {
            (b"id", 0) => Reply::Integer(self.id),
            (b"getname", 0) if self.name.is_empty() => Reply::Nil,
            (b"getname", 0) => Reply::bulk(&self.name),
            (b"setname", 1) => {
                self.name = valid_name(arguments.word())?;
                Reply::OK
            }
            (b"info", 0) => {
                let (id, name, resp) = (self.id, &self.name, self.protocol as u8);
                Reply::Verbatim(format!("id={id} name={name} db=0 resp={resp}\n"))
            }
            // Nothing reports a library's name, and nothing is ever evicted.
            (b"setinfo", 2) | (b"no-evict" | b"no-touch", 1) => Reply::OK,
            _ => {
                let supported = "ID, INFO, GETNAME, SETNAME, SETINFO, NO-EVICT and NO-TOUCH";
                Reply::unknown_subcommand("CLIENT", subcommand, supported)
            }
        })
    }
}

fn valid_name(name: &[u8]) -> Result<String, Reply> {
    let limit = limits::CLIENT_NAME_BYTES;
    if name.len() > limit {
        let message = format!("client name is longer than the limit of {limit} bytes");
        Err(Reply::error(message))
    } else if name.iter().all(u8::is_ascii_graphic) {
        Ok(String::from_utf8_lossy(name).into_owned())
    } else {
        let message = "Client names cannot contain spaces, newlines or special characters.";
        Err(Reply::error(message))
    }
}
