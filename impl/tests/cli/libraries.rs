//! Client libraries, unchanged, and the manual's recipes, against a cluster with default settings.
//! The programs are in `tests/libraries`, and `ci/install-libraries` installs what they need.

use crate::support::{Cluster, run};
use std::path::{Path, PathBuf};
use std::process::Command;

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn program(interpreter: &str, file: &str) -> Command {
    let interpreter = in_repository(interpreter);
    assert!(interpreter.exists(), "run ci/install-libraries first");
    let mut command = Command::new(interpreter);
    command.arg(in_repository("impl/tests/libraries").join(file));
    command
}

fn python(file: &str) -> Command {
    let mut command = program("target/python/bin/python", file);
    command.env("PYTHONDONTWRITEBYTECODE", "1");
    command
}

fn node(file: &str) -> Command {
    let mut command = program("target/node/node_modules/.bin/node", file);
    command.env("NODE_PATH", in_repository("target/node/node_modules"));
    command
}

fn recipe(name: &str) -> Command {
    let mut command = python("recipes.py");
    command
        .arg(in_repository("docs/using/recipes.md"))
        .arg(name);
    command
}

/// The program is told the nodes' ports and process ids, the leader's first.
fn passes(mut program: Command) {
    let cluster = Cluster::running(3);
    let leader = cluster.wait_until_ready();
    let ids = [0, 1, 2].map(|step| (leader - 1 + step) % 3 + 1);
    let ports = ids.map(|id| cluster.ports.client(id).to_string());
    let pids = ids.map(|id| cluster.nodes[&id].pid().as_raw_nonzero().to_string());
    program.env("NODE_PORTS", ports.join(" "));
    program.env("NODE_PIDS", pids.join(" "));
    let outcome = run(&mut program);
    assert_eq!(outcome.stdout, "passed\n", "{}", outcome.stderr);
    outcome.success();
}

macro_rules! programs {
    ($($name:ident: $program:expr,)*) => {$(
        #[test]
        #[ignore = "needs ci/install-libraries"]
        fn $name() {
            passes($program);
        }
    )*};
}

programs! {
    redis_py_locks_watches_and_subscribes: python("redis_py.py"),
    redis_py_applies_no_write_twice_in_an_outage: python("redis_py_outage.py"),
    django_caches_and_keeps_sessions: python("django_cache.py"),
    limits_counts_a_fixed_window: python("fixed_window.py"),
    redlock_locks_over_ioredis: node("redlock.js"),
    connect_redis_keeps_sessions: node("connect_redis.js"),
    the_recipe_for_a_lock_works: recipe("lock"),
    the_recipe_for_an_election_works: recipe("election"),
    the_recipe_for_a_rate_limit_works: recipe("rate_limit"),
    the_recipe_for_configuration_works: recipe("configuration"),
}
