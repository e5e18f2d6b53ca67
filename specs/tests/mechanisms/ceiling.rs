//! The time that a run may use, and the time at which the next may start.

use leasehold_specs::ceiling::Ceiling;
use leasehold_specs::{Span, Standard, Time};

fn raise(ceiling: &mut Ceiling<Standard>, now: u64) -> Option<Time> {
    ceiling.raise(Time(now), Span(10), Span(15))
}

#[test]
fn no_time_is_used_before_a_ceiling_above_it_is_durable() {
    let mut ceiling = Ceiling::at(Standard, Time(100));
    assert_eq!(raise(&mut ceiling, 100), Some(Time(115)));
    assert!(ceiling.allows(Time(100)) && !ceiling.allows(Time(101)));
    assert_eq!(ceiling.clamp(Time(101)), Time(100));

    ceiling.note_durable(Time(115));
    ceiling.note_durable(Time(90));
    assert!(ceiling.allows(Time(115)) && !ceiling.allows(Time(116)));
    assert_eq!(ceiling.clamp(Time(101)), Time(101));
}

#[test]
fn the_ceiling_is_raised_within_the_margin_and_one_write_at_a_time() {
    let mut ceiling = Ceiling::at(Standard, Time(100));
    assert_eq!(raise(&mut ceiling, 89), None);
    assert_eq!(raise(&mut ceiling, 90), Some(Time(105)));
    assert_eq!(raise(&mut ceiling, 200), None);
    ceiling.note_durable(Time(105));
    assert_eq!(raise(&mut ceiling, 200), Some(Time(215)));
}

#[test]
fn the_next_run_starts_no_earlier_than_the_stored_ceiling() {
    assert_eq!(Ceiling::floor(Standard, Time(115)), Time(115));
}
