//! The leader of a managed object stamps each batch, and has drafts worked out.

use crate::fixtures::{id, timing};
use leasehold_specs::batch::{Batch, Estimate, Request};
use leasehold_specs::draft::{Draft, MAX_DUE_BYTES, MAX_RESOLUTION_BYTES, Resolved};
use leasehold_specs::election::Leadership;
use leasehold_specs::managed::{Entry, Managed};
use leasehold_specs::object::Control;
use leasehold_specs::replica::reads::{ReadOutcome, ReadProgress};
use leasehold_specs::replica::{Replica, Role};
use leasehold_specs::step::ClockVerdict;
use leasehold_specs::storage::{Start, Stored};
use leasehold_specs::{Config, Effect, Event, NodeId, Object, Span, Stamp, Standard, Time};
use serde::{Deserialize, Serialize};

/// An update appends its letter, which is also an event. `t` sets a timer for 20, which appends `!`.
/// `?` resolves to the length so far, and `#` resolves to nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Diary {
    text: String,
    stamp: Option<Stamp>,
    due: Option<Time>,
    events: Vec<Vec<u8>>,
}

impl Object for Diary {
    type Read = ();
    type ReadOutput = String;
    type Update = char;
    type UpdateOutput = char;
    type Footprint = ();

    fn read(&self, (): &()) -> String {
        self.text.clone()
    }
    fn update(&mut self, &letter: &char) -> char {
        match letter {
            't' => self.due = self.stamp.map(|stamp| stamp.after(Span(20))),
            '!' => self.due = None,
            _ => {}
        }
        self.text.push(letter);
        self.events.push(vec![letter as u8]);
        letter
    }
    fn set_time(&mut self, stamp: Option<Stamp>) {
        self.stamp = stamp;
    }
    fn next_due(&self) -> Option<Time> {
        self.due
    }
    fn due_update(&self, _: Stamp) -> Option<char> {
        Some('!')
    }
    fn needs_resolving(letter: &char) -> bool {
        "?#".contains(*letter)
    }
    fn resolve(&mut self, &letter: &char) -> Option<char> {
        char::from_digit(self.text.len() as u32, 10).filter(|_| letter == '?')
    }
    fn take_events(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.events)
    }
    fn digest(&self) -> Option<u64> {
        Some(self.text.len() as u64)
    }
}

struct LeadsSince(Time);

impl Leadership for LeadsSince {
    fn leader(&self) -> Option<NodeId> {
        Some(NodeId(1))
    }
    fn am_leader(&self, from: Time, _: Time) -> bool {
        from >= self.0
    }
}

/// The only node of its cluster, with a disk that answers at once. α = 7 and ε = 3.
struct Alone {
    replica: Replica<Managed<Diary>>,
    election: LeadsSince,
    now: u64,
    drafts: Vec<Draft<Managed<Diary>>>,
    answers: String,
    events: Vec<u8>,
    digests: usize,
}

impl Alone {
    /// It leads, and is idle at time 300.
    fn new(offset: u64) -> Self {
        let config = Config::new(NodeId(1), &[NodeId(1)], timing()).unwrap();
        let mut stored = Stored::blank(Managed::new(Diary::default()));
        stored.voter = true;
        let (mut start, mut effects) = (Start::default(), Vec::new());
        start.offset = Span(offset);
        let mut node = Self {
            replica: Replica::start(config, Standard, stored, start, Time(100), &mut effects),
            election: LeadsSince(Time(100)),
            now: 100,
            drafts: Vec::new(),
            answers: String::new(),
            events: Vec::new(),
            digests: 0,
        };
        node.carry_out(effects);
        node.run_until(300);
        node
    }

    fn step(&mut self, event: Event<Managed<Diary>>) {
        let mut effects = Vec::new();
        (self.replica).step(Time(self.now), event, &self.election, &mut effects);
        self.carry_out(effects);
    }

    fn carry_out(&mut self, effects: Vec<Effect<Managed<Diary>>>) {
        let mut durable = None;
        for effect in effects {
            match effect {
                Effect::Write(_, receipt) => durable = receipt.or(durable),
                Effect::Resolve(draft) => self.drafts.push(*draft),
                Effect::Reply(_, outputs) => self.answers.extend(outputs.unwrap().iter().flatten()),
                Effect::Notify(events) => self.events.extend(events.concat()),
                Effect::Compare(_) => self.digests += 1,
                _ => {}
            }
        }
        durable
            .into_iter()
            .for_each(|r| self.step(Event::Durable(r)));
    }

    fn run_until(&mut self, end: u64) {
        for _ in 0..1000 {
            let Some(due) = self.replica.deadline().filter(|due| due.0 <= end) else {
                self.now = end;
                return;
            };
            self.now = self.now.max(due.0);
            self.step(Event::Tick);
        }
        panic!("a timer fires for ever");
    }

    fn submit(&mut self, letters: &str) {
        let updates = letters.chars().map(Entry::Update).collect();
        self.step(Event::Submit { updates, bytes: 1 });
        self.run_until(self.now);
    }

    /// Works out the oldest draft, as if each update encoded to `bytes`.
    fn work_out(&mut self, bytes: u32) -> Resolved<Entry<char>> {
        (self.drafts.remove(0)).resolve(|update, room| (bytes <= room).then_some((update, bytes)))
    }

    fn resolve(&mut self, bytes: u32) {
        let resolved = self.work_out(bytes);
        self.step(Event::Resolved(resolved));
    }

    fn diary(&self) -> &Diary {
        self.replica.object().object()
    }

    fn opening(&self) -> &Request<Entry<char>> {
        &self.replica.estimate().unwrap().requests[0]
    }

    fn read(&self) -> ReadOutcome<String> {
        (self.replica).read(Time(self.now), &(), &mut ReadProgress::default())
    }
}

#[test]
fn a_batch_opens_with_the_time_of_day_on_its_leaders_clock() {
    for offset in [0, 40] {
        let mut node = Alone::new(offset);
        node.submit("a");
        assert!(node.opening().is_opening() && node.drafts.is_empty());
        assert!(!node.replica.estimate().unwrap().requests[1].is_opening());
        node.run_until(320);
        let stamp = node.diary().stamp.unwrap();
        assert_eq!(stamp, Stamp::new(Time(300 - offset), Span(3)));
        assert_eq!(stamp.now(), Time(300 - offset));
        assert_eq!(stamp.passed(), Time(297 - offset));
        assert_eq!(node.replica.interior().offset, Span(offset));
        let begin = Managed::<Diary>::as_control(&node.opening().updates[0]);
        assert_eq!(begin, Some(Control::Begin(Some(stamp))));
        assert!(stamp.has_passed(Time(297 - offset)) && !stamp.has_passed(Time(298 - offset)));
        assert_eq!(node.replica.snapshot().sessions.latest(NodeId(0)), None);
    }
}

#[test]
fn a_read_waits_for_an_update_but_not_for_a_stamp() {
    for (letters, outcome) in [
        ("", ReadOutcome::Ready(String::new())),
        ("a", ReadOutcome::Wait),
    ] {
        let mut node = Alone::new(0);
        node.submit(letters);
        node.now = 308;
        assert_eq!(node.read(), outcome);
    }
}

#[test]
fn what_is_due_is_drafted_once_epsilon_after_its_deadline() {
    for offset in [0, 40] {
        let mut node = Alone::new(offset);
        node.submit("t");
        node.run_until(322);
        node.step(Event::Tick);
        assert!(node.drafts.is_empty());
        node.run_until(323);
        node.resolve(5);
        assert_eq!(node.opening().bytes, 5);
        node.now = 331;
        assert_eq!(node.read(), ReadOutcome::Wait);
        node.run_until(400);
        assert!(node.drafts.is_empty());
        assert_eq!(
            (node.diary().text.as_str(), node.answers.as_str()),
            ("t!", "t")
        );

        node.submit("t");
        node.run_until(423);
        assert_eq!(
            node.drafts.len(),
            1,
            "the draft's forecast has been dropped"
        );
    }
}

#[test]
fn a_draft_for_another_reason_leaves_a_deadline_that_has_not_passed() {
    let mut node = Alone::new(0);
    node.submit("t");
    node.run_until(322);
    node.submit("?");
    node.resolve(1);
    node.run_until(323);
    node.resolve(1);
    node.run_until(340);
    assert_eq!(node.diary().text, "t1!");
}

#[test]
fn a_doubted_clock_gives_no_stamp_and_lets_no_deadline_pass() {
    let mut node = Alone::new(0);
    node.submit("t");
    node.run_until(315);
    node.step(Event::Clock(ClockVerdict::Suspect));
    node.run_until(400);
    node.submit("a");
    node.run_until(500);
    assert_eq!(
        (node.diary().text.as_str(), node.diary().stamp),
        ("ta", None)
    );
    assert!(node.drafts.is_empty());
}

#[test]
fn an_update_is_resolved_against_all_that_comes_before_it() {
    let mut node = Alone::new(0);
    node.submit("ab");
    node.submit("c?#d?");
    assert_eq!(node.diary().text, "", "the first batch is not yet applied");
    node.resolve(1);
    node.run_until(320);
    assert_eq!(node.diary().text, "abc3#d6");
    assert_eq!(node.answers, "abc3#d6");
    assert_eq!(node.events, b"abc3#d6");
}

#[test]
fn what_does_not_fit_stays_unresolved() {
    let mut node = Alone::new(0);
    node.submit("???");
    node.resolve(MAX_RESOLUTION_BYTES / 2);
    assert_eq!(node.opening().bytes, 4 << 20);
    node.run_until(320);
    assert_eq!(node.diary().text, "01?");

    node.submit("t");
    node.run_until(343);
    node.submit("?");
    node.resolve(MAX_DUE_BYTES + 1);
    node.run_until(343);
    node.resolve(MAX_DUE_BYTES);
    assert_eq!(node.opening().bytes, 2 << 20);
}

#[test]
fn leases_are_renewed_and_nothing_is_proposed_while_a_draft_is_out() {
    let mut node = Alone::new(0);
    let committed = node.replica.committed();
    node.submit("?");
    node.submit("a");
    node.run_until(600);
    assert_eq!(
        (node.replica.committed(), node.drafts.len()),
        (committed, 1)
    );
    assert!(node.replica.holds_valid_lease(Time(600)));
    node.resolve(1);
    node.run_until(620);
    assert_eq!(node.diary().text, "0a");
}

#[test]
fn a_result_counts_only_for_the_ballot_that_asked_and_only_while_it_leads() {
    let mut node = Alone::new(0);
    node.submit("?");
    let first = node.work_out(1);
    node.step(Event::Resolved(first.clone()));
    node.submit("?");
    node.step(Event::Resolved(first));
    node.run_until(320);
    assert_eq!(node.diary().text, "0");

    node.election.0 = Time(1000);
    node.resolve(1);
    assert_eq!(node.replica.role(), Role::Following);
    assert_eq!(node.replica.committed(), node.replica.applied());
}

#[test]
fn a_digest_is_taken_after_every_64th_batch() {
    let mut node = Alone::new(0);
    for (batches, digests) in [(63, 0), (64, 1), (127, 1), (128, 2)] {
        while node.replica.committed().0 < batches {
            node.submit("a");
        }
        node.run_until(node.now + 20);
        assert_eq!(node.digests, digests);
    }
}

#[test]
fn bare_storage_is_wrapped_whole() {
    let updates = ['a', 'b'].into();
    let (id, bytes) = (id(2, 0, 0), 2);
    let requests: std::sync::Arc<[_]> = [Request { id, bytes, updates }].into();
    let mut bare = Stored::blank(Diary::default());
    let (promise, ballot) = (Time(5), crate::fixtures::ballot(2, 50));
    bare.estimate = Some(Estimate {
        ballot,
        requests: requests.clone(),
    });
    bare.batches.push(Batch { promise, requests });
    assert!(Managed::wrap_stored(bare.clone(), |_| Err(())).is_err());

    let wrapped = Managed::wrap_stored(bare, |&letter| Ok::<_, ()>(letter)).unwrap();
    let estimate = wrapped.estimate.clone().unwrap();
    assert_eq!(*estimate.requests[0].updates, ['a', 'b'].map(Entry::Update));
    assert_eq!(
        (estimate.ballot, wrapped.batches[0].promise),
        (ballot, promise)
    );
    let backup = wrapped.into_snapshot();
    assert_eq!(backup.object.digest(), Some(2));
    assert_eq!(backup.sessions.latest(NodeId(2)), Some(id));
    assert!(backup.object.object().events.is_empty());
}

#[test]
fn an_object_need_have_none_of_this() {
    let mut word = crate::fixtures::Word::default();
    assert_eq!((word.next_due(), word.digest()), (None, None));
    assert_eq!(word.due_update(Stamp::new(Time(9), Span(1))), None);
    assert!(!crate::fixtures::Word::needs_resolving(&'?') && word.resolve(&'?').is_none());
    assert!(word.take_events().is_empty());
}
