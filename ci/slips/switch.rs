//! Added to the scratch copy of `specs`, and to nothing that ships.
//!
//! With `SLIP` set to a number, that slip is on. Without it none is, and each site reports on
//! standard error, once, that the search reached it.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static CHOSEN: LazyLock<Option<usize>> =
    LazyLock::new(|| Some(std::env::var("SLIP").ok()?.parse().expect("SLIP is a number")));
static REACHED: [AtomicBool; 1 << 16] = [const { AtomicBool::new(false) }; 1 << 16];

/// Which of a site's slips is on.
pub fn among(slips: &[usize]) -> Option<usize> {
    if CHOSEN.is_none() && !REACHED[slips[0]].load(Relaxed) {
        REACHED[slips[0]].store(true, Relaxed);
        eprint!("{}", format!("reached {slips:?}\n"));
    }
    CHOSEN.filter(|chosen| slips.contains(chosen))
}
