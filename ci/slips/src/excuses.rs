//! `survivors.txt`: the slips that the model need not catch, and why.

use anyhow::{Result, bail, ensure};
use std::collections::BTreeSet;

/// The names in the list. Each is indented, in a paragraph that starts with the reason.
pub fn parse(text: &str) -> Result<BTreeSet<String>> {
    let mut names = BTreeSet::new();
    for paragraph in text.split("\n\n") {
        let lines = paragraph.lines().filter(|line| !line.starts_with('#'));
        let (slips, reason): (Vec<_>, Vec<_>) = lines.partition(|line| line.starts_with(' '));
        match (reason.first(), slips.first()) {
            (None, Some(slip)) => bail!("survivors.txt gives no reason for {}", slip.trim()),
            (Some(reason), None) => bail!("survivors.txt names no slip under {reason:?}"),
            _ => {}
        }
        for name in slips.into_iter().map(str::trim) {
            ensure!(names.insert(name.into()), "survivors.txt repeats {name}");
        }
    }
    Ok(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_slip_has_one_reason_and_every_reason_a_slip() {
        let names = parse("# Heading\n\nWhy.\n  a\n  b\n\nWhy not.\n  c\n").unwrap();
        assert_eq!(Vec::from_iter(names), ["a", "b", "c"]);
        for bad in ["Why.\n  a\n\n  b\n", "Why.\n", "Why.\n  a\n  a\n"] {
            assert!(parse(bad).is_err(), "{bad:?}");
        }
    }
}
