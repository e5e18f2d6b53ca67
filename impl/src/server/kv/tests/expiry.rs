//! Deadlines, with the test in the place of the leader and its clock.

use super::{MILLI, bytes, events, reloaded, run, set, set_until, stamp};
use crate::server::kv::*;
use crate::{Object, Span, Stamp, Time};

fn store_at(millis: u64) -> Store {
    let mut store = Store::new();
    store.set_time(Some(stamp(millis)));
    store
}

/// Returns how many keys went.
fn tick(store: &mut Store, millis: u64) -> i64 {
    let update = store.due_update(stamp(millis));
    store.set_time(Some(stamp(millis)));
    match update.map(|update| store.update(&update)) {
        Some(Output::Integer(count)) => count,
        None => 0,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_key_lasts_until_every_clock_has_reached_its_deadline() {
    let mut store = Store::new();
    store.set_time(Some(Stamp::new(Time(1000 * MILLI + 1), Span(2 * MILLI))));
    run(&mut store, set_until("k", When::After(100)));
    let time_left = Command::Query(Query::TimeLeft(bytes("k")));
    assert_eq!(run(&mut store, time_left), Output::Integer(100));
    assert_eq!(store.next_due(), Some(Time(1105 * MILLI)));
    let mut store = reloaded(&store);
    assert_eq!(tick(&mut store, 1102), 0);
    assert_eq!(
        run(&mut store, Command::Expire(vec![bytes("k")])),
        Output::Integer(0)
    );
    assert_eq!(tick(&mut store, 1103), 1);
    assert_eq!((store.len(), store.next_due()), (0, None));
    assert_eq!(
        store.figures(),
        Figures {
            expired_keys: 1,
            ..Figures::default()
        }
    );
}

#[test]
fn an_overdue_key_exists_until_it_is_removed_and_a_renewal_saves_it() {
    let mut store = store_at(1000);
    for key in ["renewed", "persisted", "replaced", "left"] {
        run(&mut store, set_until(key, When::After(10)));
    }
    let stale = store.due_update(stamp(2000)).unwrap();
    store.set_time(Some(stamp(2000)));
    assert_eq!(
        store.update(&Update::set_if("left", "", Condition::Absent)),
        Output::Nil
    );
    let time_left = store.read(&Read::One(Query::TimeLeft(bytes("left"))));
    assert_eq!(
        time_left.clone().at(|| Time(1004 * MILLI)),
        Output::Integer(6)
    );
    assert_eq!(time_left.at(|| Time(2000 * MILLI)), Output::Integer(0));
    run(
        &mut store,
        Command::GetAndSetDeadline(bytes("renewed"), Some(When::After(10))),
    );
    run(&mut store, Command::Persist(bytes("persisted")));
    run(&mut store, set("replaced", ""));
    assert_eq!(store.update(&stale), Output::Integer(1));
    assert_eq!((store.get("left"), store.len()), (None, 3));
}

#[test]
fn without_a_stamp_nothing_expires_and_no_deadline_is_set() {
    let mut store = store_at(1000);
    run(&mut store, set_until("old", When::After(1)));
    store.set_time(None);
    let refused = Output::Refused(Refusal::NoTime);
    assert_eq!(run(&mut store, set_until("k", When::At(5000))), refused);
    let expire = |key, millis| Command::SetDeadline {
        key: bytes(key),
        when: When::After(millis),
        only_if: OnlyIf::default(),
    };
    // Otherwise this would be a lock that is never released.
    assert_eq!(
        store.update(&Update::Atomic(vec![set("k", ""), expire("k", 9)])),
        refused
    );
    assert_eq!(
        run(&mut store, Command::Expire(vec![bytes("old")])),
        Output::Integer(0)
    );
    assert_eq!(run(&mut store, expire("old", 0)), Output::Integer(1));
    assert!(store.is_empty());
}

#[test]
fn a_mass_expiry_goes_oldest_first_in_bounded_steps() {
    let mut store = store_at(1000);
    for n in 0..6000 {
        run(
            &mut store,
            set_until(&format!("k{n}"), When::After(3 - n % 3)),
        );
    }
    assert_eq!(tick(&mut store, 5000), 2048);
    assert!((0..6000).all(|n| n % 3 != 2 || store.get(format!("k{n}")).is_none()));
    assert!((0..6000).all(|n| n % 3 != 0 || store.get(format!("k{n}")).is_some()));
    assert_eq!([(); 3].map(|()| tick(&mut store, 5000)), [2048, 1904, 0]);

    for n in 0..40 {
        run(
            &mut store,
            set_until(&format!("{n:065000}"), When::After(1)),
        );
    }
    assert!(super::encode(&store.due_update(stamp(9000)).unwrap()).len() < 1 << 20);
}

#[test]
fn the_furthest_deadlines_are_kept_exactly_and_never_come() {
    let mut store = store_at(1000);
    run(&mut store, set_until("at", When::At(i64::MAX)));
    run(&mut store, set_until("after", When::After(1 << 60)));
    let deadline = |key| store.read(&Read::One(Query::Deadline(bytes(key))));
    assert_eq!(deadline("at"), Output::Integer(i64::MAX));
    assert_eq!(deadline("after"), Output::Integer((1 << 60) + 1000));
    assert_eq!(tick(&mut store, u64::MAX / MILLI), 0);
}

#[test]
fn expiry_is_announced_and_a_batch_makes_only_so_many_events() {
    let mut store = store_at(1000);
    run(
        &mut store,
        Command::SetEventFlags(EventFlags::parse(b"KEx").unwrap()),
    );
    run(&mut store, set_until("k", When::After(1)));
    tick(&mut store, 2000);
    assert_eq!(
        events(&mut store),
        ["__keyspace@0__:k expired", "__keyevent@0__:expired k"]
    );

    let large = Command::Publish(bytes("c"), vec![b'm'; 3 << 20].into());
    store.update(&Update::Atomic(vec![large; 20]));
    run(
        &mut store,
        Command::Publish(bytes("c"), bytes("after the gap")),
    );
    let taken = store.take_events();
    assert_eq!((taken.len(), Event::decode(&taken[10])), (11, Event::Lost));
    run(&mut store, Command::Publish(bytes(""), bytes("")));
    assert_eq!(events(&mut store), [" "]);
}
