//! Grants and reigns, all found from the state that a step ends in.

use crate::proof::tie::elements::time;
use crate::proof::tie::occurrence::{ElectionView, Step};
use crate::proof::tie::walk::{Outcome, Walk};
use leasehold_specs::time::Interval;

fn ends(times: Interval) -> [i64; 2] {
    [time(times.from), time(times.until)]
}

impl Walk<'_> {
    pub(super) fn elect(&mut self, step: &Step) -> Outcome {
        if let Some(reign) = step.view.appointed.filter(|&r| ends(r) != self.reign()) {
            self.foresee(reign);
            self.take(self.the.actions.appoint, &ends(reign))?;
        }
        let Some(election) = &step.view.election else {
            return Ok(());
        };
        self.give_grant(election)?;
        self.take_grants(election)?;
        match election.reign.filter(|&reign| ends(reign) != self.reign()) {
            Some(reign) => self.win(reign),
            None => Ok(()),
        }
    }

    fn reign(&self) -> [i64; 2] {
        [self.the.reign_from, self.the.reign_until].map(|end| self.own(end))
    }

    fn give_grant(&mut self, election: &ElectionView) -> Outcome {
        let (the, (Some(to), times)) = (self.the, election.granted) else {
            return Ok(());
        };
        let last = [the.granted_from, the.granted_until].map(|end| self.own(end));
        if self.own(the.grantee) == i64::from(to.0) && last == ends(times) {
            return Ok(());
        }
        self.foresee(times);
        let g = self.grant(self.id, to, times);
        self.take(the.actions.grant, &[g])
    }

    fn take_grants(&mut self, election: &ElectionView) -> Outcome {
        let the = self.the;
        for &(granter, kept) in &election.received {
            let at = [self.n, self.node(granter)];
            if [the.received_from, the.received_until].map(|end| self.at(end, at)) == ends(kept) {
                continue;
            }
            let g = self.grant(granter, self.id, kept);
            self.take(the.actions.take_grant, &[g])?;
        }
        Ok(())
    }

    fn win(&mut self, reign: Interval) -> Outcome {
        let (the, [first, until], [old_first, old_until]) = (self.the, ends(reign), self.reign());
        let from = if first == old_first { old_until } else { first };
        let granters = self.nodes(|m| {
            let at = [self.n, m];
            self.at(the.received_from, at) <= from && until <= self.at(the.received_until, at)
        });
        let q = self.set(granters);
        self.take(the.actions.win, &[q, first, from, until])
    }
}
