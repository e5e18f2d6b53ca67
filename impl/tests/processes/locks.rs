//! A client at each node contends for one lock with a timeout, which hands out fencing tokens.
//!
//! A client is sure of the lock from its answer until it sends the release, or until the timeout has
//! run from when it asked. Every other lock is abandoned, so that only expiry frees it.

use crate::Problem;
use crate::client::connect;
use redis::{Connection, RedisResult};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

const TIMEOUT: Duration = Duration::from_millis(250);
const PACE: Duration = Duration::from_millis(20);
const ACQUIRE: &str = "if redis.call('set', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) then
    return redis.call('incr', KEYS[2]) end";
const RELEASE: &str =
    "if redis.call('get', KEYS[1]) == ARGV[1] then redis.call('del', KEYS[1]) end";

#[derive(Clone, Copy, Debug)]
pub struct Grant {
    token: u64,
    answered: Instant,
    sure_until: Instant,
}

/// Runs the clients for as long as `faults` takes.
pub fn during<T>(
    addresses: &[SocketAddr],
    faults: impl FnOnce() -> T,
) -> (T, Result<Vec<Grant>, Problem>) {
    struct Finish<'a>(&'a AtomicBool);
    impl Drop for Finish<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let done = &AtomicBool::new(false);
    scope(|scope| {
        let finish = Finish(done);
        let start = |&address| scope.spawn(move || contend(address, done));
        let clients: Vec<_> = addresses.iter().map(start).collect();
        let outcome = faults();
        drop(finish);
        let grants: Result<Vec<_>, _> = clients.into_iter().map(|c| c.join().unwrap()).collect();
        (outcome, grants.map(|grants| grants.concat()))
    })
}

fn contend(address: SocketAddr, done: &AtomicBool) -> Result<Vec<Grant>, Problem> {
    let (mut grants, mut connection) = (Vec::new(), None);
    for attempt in (0_u64..).take_while(|_| !done.load(Relaxed)) {
        sleep(PACE);
        let Some(mut open) = connection.take().or_else(|| connect(address).ok()) else {
            continue;
        };
        match take_turn(&mut open, &format!("{address}/{attempt}"), &mut grants) {
            Ok(()) => connection = Some(open),
            Err(error) => match error.code() {
                None | Some("NOTAPPLIED" | "OUTCOMEUNKNOWN" | "RESULTLOST") => {}
                _ => return Err(format!("a lock's script got {error}").into()),
            },
        }
    }
    Ok(grants)
}

fn take_turn(connection: &mut Connection, owner: &str, grants: &mut Vec<Grant>) -> RedisResult<()> {
    let mut run = |script| {
        let arguments = (
            script,
            2,
            "lock",
            "fence",
            owner,
            TIMEOUT.as_millis() as u64,
        );
        redis::cmd("EVAL")
            .arg(arguments)
            .query::<Option<u64>>(connection)
    };
    let expires = Instant::now() + TIMEOUT;
    let Some(token) = run(ACQUIRE)? else {
        return Ok(());
    };
    let (answered, releases) = (Instant::now(), token % 2 == 0);
    sleep(PACE);
    let sure_until = if releases {
        expires.min(Instant::now())
    } else {
        expires
    };
    grants.push(Grant {
        token,
        answered,
        sure_until,
    });
    if releases {
        run(RELEASE)?;
    }
    Ok(())
}

/// No client may have its answer while the holder of a lesser token is sure, or has yet to ask.
/// Returns the number of grants.
pub fn check(mut grants: Vec<Grant>, least: usize) -> Result<usize, Problem> {
    grants.sort_by_key(|grant| grant.token);
    for (index, later) in grants.iter().enumerate() {
        let clashes =
            |earlier: &&Grant| earlier.token == later.token || later.answered < earlier.sure_until;
        if let Some(earlier) = grants[..index].iter().rfind(clashes) {
            let (early, old, new) = (
                earlier.sure_until - later.answered,
                earlier.token,
                later.token,
            );
            return Err(format!(
                "the lock's token {new} was granted {early:?} before token {old} had ended"
            )
            .into());
        }
    }
    match grants.len() {
        count if count < least => Err(format!("the lock was granted only {count} times").into()),
        count => Ok(count),
    }
}

#[test]
fn two_holders_and_tokens_that_fall_or_repeat_are_caught() {
    let start = Instant::now();
    let grant = |token, from, until| Grant {
        token,
        answered: start + Duration::from_secs(from),
        sure_until: start + Duration::from_secs(until),
    };
    assert!(check(vec![grant(3, 2, 3), grant(1, 0, 2)], 2).is_ok());
    assert!(check(vec![grant(1, 0, 2)], 2).is_err());
    for second in [grant(3, 1, 3), grant(2, 5, 6), grant(1, 5, 6)] {
        assert!(
            check(vec![grant(2, 0, 2), second], 0).is_err(),
            "{second:?}"
        );
    }
}
