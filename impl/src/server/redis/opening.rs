//! The settings from a node's configuration that belong in the log, such as the quota.
//!
//! They ride in front of every write from this front end until they are known to be applied. So no
//! write slips in before them, and of several nodes the one started last has its way.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::server::kv::{Command, Output, Store, Update};
use crate::{Error, Node};

const RETRY_TIME: Duration = Duration::from_millis(100);

pub struct Opening {
    commands: Vec<Command>,
    is_applied: AtomicBool,
}

impl Opening {
    pub fn new(commands: Vec<Command>) -> Self {
        Self {
            is_applied: AtomicBool::new(commands.is_empty()),
            commands,
        }
    }

    fn is_applied(&self) -> bool {
        self.is_applied.load(Ordering::Acquire)
    }

    /// As [`Node::update_all`], with the settings first if they may be lacking.
    pub async fn update_all(
        &self,
        node: &Node<Store>,
        mut updates: Vec<Update>,
    ) -> Result<Vec<Output>, Error> {
        if self.is_applied() {
            return node.update_all(updates).await;
        }
        updates.insert(0, Update::Atomic(self.commands.clone()));
        let result = node.update_all(updates).await;
        if matches!(result, Ok(_) | Err(Error::ResultLost)) {
            self.is_applied.store(true, Ordering::Release);
        }
        result.map(|outputs| outputs.into_iter().skip(1).collect())
    }

    /// Applies the settings even if no client writes.
    pub async fn insist(&self, node: &Node<Store>) {
        while !self.is_applied() {
            match self.update_all(node, Vec::new()).await {
                Ok(_) | Err(Error::Stopped) => return,
                Err(_) => tokio::time::sleep(RETRY_TIME).await,
            }
        }
    }
}
