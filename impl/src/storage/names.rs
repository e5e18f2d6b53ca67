//! The numbered files of a data directory.

use super::directory::{Directory, failed};
use crate::api::error::StorageError;
use std::io;

pub(super) fn checkpoint_name(number: u64) -> String {
    format!("checkpoint-{number:012}")
}

pub(super) fn numbered(name: &str, prefix: &str) -> Option<u64> {
    let digits = name.strip_prefix(prefix).filter(|rest| rest.len() == 12)?;
    digits.parse().ok()
}

pub(super) fn is_before(name: &str, checkpoint: u64) -> bool {
    let number = numbered(name, "log-").or_else(|| numbered(name, "checkpoint-"));
    number.is_some_and(|number| number < checkpoint)
}

pub(super) fn remove_where(
    directory: &impl Directory,
    is_obsolete: impl Fn(&str) -> bool,
) -> Result<(), StorageError> {
    let names = directory.list().map_err(failed(directory, "list", ""))?;
    for name in names.iter().filter(|name| is_obsolete(name)) {
        match directory.remove(name) {
            // A snapshot's checkpoint can overtake a compaction, and both then tidy up.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            result => result.map_err(failed(directory, "remove", name))?,
        }
    }
    Ok(())
}
