//! The deadlines in order, in copy-on-write runs, so that a clone copies one pointer.

use std::sync::Arc;

use super::Deadline;

const MAX_RUN: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Timer {
    pub deadline: Deadline,
    /// Where to look for the key, which would cost more to keep. Two keys may have the same.
    pub place: u64,
}

#[derive(Clone)]
struct Run {
    /// Here so that a search need not follow the pointer.
    last: Timer,
    /// Sorted, and never empty.
    timers: Arc<Vec<Timer>>,
}

/// A sorted multiset.
#[derive(Clone, Default)]
pub(super) struct Timers {
    runs: Arc<Vec<Run>>,
    len: usize,
}

impl Run {
    fn of(timers: Vec<Timer>) -> Self {
        Self {
            last: timers[timers.len() - 1],
            timers: Arc::new(timers),
        }
    }
}

impl Timers {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = Timer> {
        self.runs.iter().flat_map(|run| run.timers.iter().copied())
    }

    pub fn insert(&mut self, timer: Timer) {
        self.len += 1;
        let runs = Arc::make_mut(&mut self.runs);
        let Some(last) = runs.len().checked_sub(1) else {
            return runs.push(Run::of(vec![timer]));
        };
        let index = runs.partition_point(|run| run.last < timer).min(last);
        let run = &mut runs[index];
        run.last = run.last.max(timer);
        let timers = Arc::make_mut(&mut run.timers);
        timers.insert(timers.partition_point(|&other| other <= timer), timer);
        if timers.len() >= MAX_RUN {
            let halves = timers.split_at(MAX_RUN / 2);
            let halves = [halves.0, halves.1].map(|half| Run::of(half.to_vec()));
            runs.splice(index..=index, halves);
        }
    }

    pub fn remove(&mut self, timer: Timer) {
        let runs = Arc::make_mut(&mut self.runs);
        let index = runs.partition_point(|run| run.last < timer);
        let Some(run) = runs.get_mut(index) else {
            return;
        };
        let Ok(at) = run.timers.binary_search(&timer) else {
            return;
        };
        self.len -= 1;
        let timers = Arc::make_mut(&mut run.timers);
        timers.remove(at);
        let Some(&last) = timers.last() else {
            runs.remove(index);
            return;
        };
        run.last = last;
        if timers.len() < timers.capacity() / 4 {
            timers.shrink_to(timers.len() * 2);
        }
        // Otherwise a few lasting keys among many brief ones would each keep a run.
        for left in [index.wrapping_sub(1), index] {
            if let Some([a, b, ..]) = runs.get(left..)
                && a.timers.len() + b.timers.len() <= MAX_RUN / 4
            {
                runs[left] = Run::of([&a.timers[..], &b.timers[..]].concat());
                runs.remove(left + 1);
                return;
            }
        }
    }

    /// What only this holds, if anything, for freeing elsewhere.
    pub fn into_garbage(self) -> Option<impl Send> {
        Arc::into_inner(self.runs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timers_stay_sorted_with_repeats_and_runs_stay_few() {
        let timer = |n: u64| Timer {
            deadline: Deadline::from_millis(1 + n * 7919 % 1009).unwrap(),
            place: n % 3,
        };
        let mut timers = Timers::default();
        (0..20_000).for_each(|n| timers.insert(timer(n)));
        let snapshot = timers.clone();
        (0..20_000)
            .filter(|n| n % 100 != 0)
            .for_each(|n| timers.remove(timer(n)));
        for (timers, step) in [(&snapshot, 1), (&timers, 100)] {
            let mut expected: Vec<_> = (0..20_000).step_by(step).map(timer).collect();
            expected.sort_unstable();
            assert!(timers.iter().eq(expected) && timers.len() == 20_000 / step);
        }
        assert!(timers.runs.len() < 12, "{}", timers.runs.len());
    }
}
