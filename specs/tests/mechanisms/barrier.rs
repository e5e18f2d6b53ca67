//! Reading through the log.

use crate::rig::Rig;
use leasehold_specs::replica::barrier::Barrier;
use leasehold_specs::step::ClockVerdict;

#[test]
fn a_read_through_the_log_is_answered_only_if_its_barrier_was() {
    let mut rig = Rig::leaseholder();
    rig.judge_clock(ClockVerdict::Broken);
    assert_eq!(rig.replica.read_after(Barrier::Answered, &'a'), Some(1));
    assert_eq!(rig.replica.read_after(Barrier::Unanswered, &'a'), None);
}
