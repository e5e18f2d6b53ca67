//! The one sort that the search uses. It is not generic, because a sort is a great deal of code
//! and the search is compiled anew for every model.

/// Shorter lists are sorted quickly enough by comparing.
const MIN_COUNTED: usize = 1 << 14;
/// The greatest range of keys, for each item, that is sorted by counting.
const MAX_SPREAD: u64 = 4;

/// The items in order of their keys, and in their given order where keys are equal.
pub(crate) fn by_key(mut keyed: Vec<(u64, usize)>) -> Vec<usize> {
    if keyed.len() >= MIN_COUNTED
        && !keyed.is_sorted_by_key(|&(key, _)| key)
        && let Some(sorted) = by_counting(&keyed)
    {
        return sorted;
    }
    keyed.sort_by_key(|&(key, _)| key);
    keyed.into_iter().map(|(_, item)| item).collect()
}

/// For keys that are small, as the times of events are.
fn by_counting(keyed: &[(u64, usize)]) -> Option<Vec<usize>> {
    let length = u32::try_from(keyed.len()).ok()?;
    let greatest = keyed.iter().map(|&(key, _)| key).max()?;
    let greatest = usize::try_from(greatest)
        .ok()
        .filter(|_| greatest < MAX_SPREAD * u64::from(length))?;
    let mut places = vec![0u32; greatest + 1];
    keyed.iter().for_each(|&(key, _)| places[key as usize] += 1);
    let mut before = 0;
    for place in &mut places {
        before += std::mem::replace(place, before);
    }
    let mut sorted = vec![0; keyed.len()];
    for &(key, item) in keyed {
        sorted[places[key as usize] as usize] = item;
        places[key as usize] += 1;
    }
    Some(sorted)
}

#[cfg(test)]
mod tests {
    #[test]
    fn counting_sorts_as_comparing_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let keyed: Vec<_> = (0..1000)
            .rev()
            .map(|item| (random.u64(..700), item))
            .collect();
        assert_eq!(super::by_counting(&keyed), Some(super::by_key(keyed)));
    }
}
