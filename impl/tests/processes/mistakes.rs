//! Operators' mistakes. Each is made in a whole cluster under load, must be reported in the nodes'
//! own words, and must heal.

use crate::client::connect;
use crate::cluster::Cluster;
use crate::plan::Kind;
use crate::{Problem, eventually};
use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

/// Added to each log before the clocks leap, after which their alarms are true.
pub const CLOCKS_LEAP: &str = "---- the clocks leap ----";

const DAY: i64 = 86_400 * 1_000_000_000;
/// Far less than a step must last to be followed.
const LEAP_LASTS: Duration = Duration::from_millis(500);
/// A segment's frames follow this much.
const SEGMENT_HEADER_BYTES: usize = 28;
/// The quota is no multiple of this, so the clients' small writes still fit.
const FILLER_BYTES: usize = 1 << 20;
const MAX_FILLERS: usize = 16;

type Outcome = Result<(), Problem>;

pub fn make(cluster: &mut Cluster, kind: Kind, node: usize) -> Outcome {
    match kind {
        Kind::Stranger => run_on_a_namesakes_directory(cluster, node),
        Kind::OldCopy => restart_from_an_old_copy(cluster, node),
        Kind::FlippedBit => flip_a_bit_in_the_last_frame(cluster, node),
        Kind::Twin => run_a_twin(cluster, node),
        Kind::DeletedDirectory => delete_the_directory(cluster, node),
        Kind::FullQuota => fill_the_quota(cluster, node),
        Kind::ClocksAhead => set_every_clock_ahead(cluster),
        _ => Err(format!("{kind:?} is no mistake").into()),
    }
}

/// Does `act`, and waits until the node has since logged `words`.
fn expect_words(
    cluster: &mut Cluster,
    node: usize,
    words: &str,
    act: impl FnOnce(&mut Cluster) -> Outcome,
) -> Outcome {
    let earlier = cluster.log(node).matches(words).count();
    act(cluster)?;
    let what = format!("node {} logs {words:?}", node + 1);
    eventually(&what, || {
        (cluster.log(node).matches(words).count() > earlier).then_some(())
    })
}

fn run_on_a_namesakes_directory(cluster: &mut Cluster, node: usize) -> Outcome {
    let mut namesake = Cluster::new(cluster.shape())?;
    namesake.start()?;
    namesake.stop();
    let (data, aside) = (cluster.path(node, "data"), cluster.path(node, "aside"));
    cluster.kill(node)?;
    fs::rename(&data, &aside)?;
    fs::rename(namesake.path(node, "data"), &data)?;
    expect_words(cluster, node, "give the stranger", |c| c.revive(node))?;
    cluster.wipe(node)?;
    fs::rename(aside, data)?;
    cluster.revive(node)
}

fn restart_from_an_old_copy(cluster: &mut Cluster, node: usize) -> Outcome {
    let (data, copy) = (cluster.path(node, "data"), cluster.path(node, "copy"));
    cluster.kill(node)?;
    fs::create_dir(&copy)?;
    for file in fs::read_dir(&data)? {
        let file = file?;
        fs::copy(file.path(), copy.join(file.file_name()))?;
    }
    // Its peers witness a run that the copy does not know.
    cluster.revive(node)?;
    cluster.await_ready(node)?;
    cluster.wipe(node)?;
    fs::rename(copy, data)?;
    expect_words(cluster, node, "as an old copy would", |c| c.revive(node))
}

fn flip_a_bit_in_the_last_frame(cluster: &mut Cluster, node: usize) -> Outcome {
    // Just after a compaction the newest segment has no frame.
    loop {
        cluster.kill(node)?;
        if flip_last_bit(&cluster.path(node, "data"))? {
            return expect_words(cluster, node, "dropped an unfinished", |c| c.revive(node));
        }
        cluster.revive(node)?;
        cluster.await_ready(node)?;
    }
}

fn flip_last_bit(data: &Path) -> Result<bool, Problem> {
    let names = fs::read_dir(data)?.filter_map(|file| file.ok()?.file_name().into_string().ok());
    let newest = (names.filter(|name| name.starts_with("log-"))).max();
    let file = data.join(newest.ok_or("there is no log")?);
    let mut bytes = fs::read(&file)?;
    let last = bytes.iter().rposition(|&byte| byte != 0);
    let Some(last) = last.filter(|&last| last >= SEGMENT_HEADER_BYTES) else {
        return Ok(false);
    };
    bytes[last] ^= 1;
    fs::write(file, bytes)?;
    Ok(true)
}

fn run_a_twin(cluster: &mut Cluster, node: usize) -> Outcome {
    let (peer, mut twin) = ((node + 1) % cluster.shape().nodes, None);
    expect_words(cluster, peer, "another process with the id", |cluster| {
        twin = Some(cluster.start_twin(node)?);
        Ok(())
    })?;
    twin.map_or(Ok(()), |mut twin| twin.kill())
}

fn delete_the_directory(cluster: &mut Cluster, node: usize) -> Outcome {
    expect_words(cluster, node, "under the running node", |cluster| {
        // In two steps, since the node may add a file while they are being removed.
        let doomed = cluster.path(node, "doomed");
        fs::rename(cluster.path(node, "data"), &doomed)?;
        fs::remove_dir_all(doomed)?;
        cluster.await_failure(node)
    })?;
    cluster.revive(node)
}

/// These keys are not recorded.
fn fill_the_quota(cluster: &Cluster, node: usize) -> Outcome {
    let ask = |command: &redis::Cmd| {
        eventually("a command about the quota is answered", || match command
            .query::<redis::Value>(&mut connect(cluster.address(node)).ok()?)
        {
            Ok(reply) => Some(Some(reply)),
            Err(error) => (error.code() == Some("OOM")).then_some(None),
        })
    };
    let keys: Vec<_> = (0..MAX_FILLERS).map(|n| format!("filler-{n}")).collect();
    // The value is made by the server, which spares the network.
    let fill = |key| ask(redis::cmd("SETRANGE").arg(key).arg(FILLER_BYTES).arg("x"));
    for key in &keys {
        if fill(key)?.is_some() {
            continue;
        }
        if ask(redis::cmd("EXISTS").arg(key))? != Some(redis::Value::Int(0)) {
            return Err("a write that was over the quota took effect".into());
        }
        ask(redis::cmd("DEL").arg(&keys))?;
        fill(key)?.ok_or("deleting made no room")?;
        return ask(redis::cmd("DEL").arg(key)).map(drop);
    }
    Err("the quota refused nothing".into())
}

fn set_every_clock_ahead(cluster: &mut Cluster) -> Outcome {
    let set_all = |cluster: &Cluster, offset| {
        (cluster.nodes()).try_for_each(|node| cluster.set_clock(node, offset))
    };
    (cluster.nodes()).try_for_each(|node| cluster.add_to_log(node, CLOCKS_LEAP))?;
    expect_words(cluster, 0, "has jumped ahead", |c| set_all(c, DAY))?;
    sleep(LEAP_LASTS);
    set_all(cluster, 0)
}
