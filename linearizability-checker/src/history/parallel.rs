//! Reads the records of a large file on several threads, with the same result as on one.
//!
//! The threads form a ring. Each takes the next piece of text, parses it while the others do theirs,
//! and hands in its records when its turn comes. A piece ends with a line, on the guess that a record
//! does too. From the first piece that is not just whole records, the text goes back to the source.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use super::ParseError;
use super::fields::Fields;
use super::source::Source;
use super::syntax::{Cursor, Syntax};

/// Records are handed in by one thread at a time, which more than this would only wait for.
const MAX_THREADS: usize = 4;

type Accept<'a> = dyn FnMut(&mut Fields) -> Result<(), ParseError> + Send + 'a;

/// What the threads have done between them.
struct Progress<'a> {
    accept: &'a mut Accept<'a>,
    line: u32,
    unread: String,
    refusal: Option<ParseError>,
}

/// A thread's place in a ring around which one `T` is passed.
struct Link<T> {
    from: Receiver<T>,
    to: Sender<T>,
}

/// The first link has `token`. When a link is dropped, the later ones stop in turn.
fn ring<T>(links: usize, token: T) -> impl Iterator<Item = Link<T>> {
    let (mut senders, receivers): (Vec<_>, Vec<_>) = (0..links).map(|_| channel()).unzip();
    let _ = senders[0].send(token);
    senders.rotate_left(1);
    let links = receivers.into_iter().zip(senders);
    links.map(|(from, to)| Link { from, to })
}

/// Reads as many records as it can. `source` is between two records, and is left so.
pub(super) fn read<'a, R: Read + Send>(
    source: &mut Source<R>,
    syntax: Syntax,
    threads: usize,
    accept: &'a mut Accept<'a>,
) -> Result<(), ParseError> {
    let threads = threads.min(MAX_THREADS);
    if threads < 2 || source.has_ended() {
        return Ok(());
    }
    let mut progress = Progress {
        accept,
        line: source.line(),
        unread: String::new(),
        refusal: None,
    };
    let stop = &AtomicBool::new(false);
    let mut links = ring(threads, &mut *source).zip(ring(threads, &mut progress));
    thread::scope(|scope| {
        let ours = links.next();
        for (source, turn) in links {
            // A thread that cannot be started breaks the ring, which leaves the rest unread.
            let work = move || work(&source, &turn, syntax, stop);
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        if let Some((source, turn)) = ours {
            work(&source, &turn, syntax, stop);
        }
    });
    match progress.refusal {
        Some(refusal) => Err(refusal),
        None => source.give_back(&progress.unread, progress.line),
    }
}

fn work<R: Read>(
    source: &Link<&mut Source<R>>,
    turn: &Link<&mut Progress>,
    syntax: Syntax,
    stop: &AtomicBool,
) {
    let (mut piece, mut spare) = (String::new(), Vec::new());
    while let Ok(text) = source.from.recv() {
        if stop.load(Ordering::Relaxed) || !text.take_lines(&mut piece) {
            return;
        }
        let _ = source.to.send(text);
        let mut records = emptied(spare);
        let (rest, lines) = parse(&piece, syntax, &mut records);
        let Ok(progress) = turn.from.recv() else {
            return;
        };
        if progress.unread.is_empty() && progress.refusal.is_none() {
            progress.hand_in(&mut records, rest, lines);
        } else {
            progress.unread.push_str(&piece);
        }
        if !progress.unread.is_empty() || progress.refusal.is_some() {
            stop.store(true, Ordering::Relaxed);
        }
        let _ = turn.to.send(progress);
        spare = emptied(records);
    }
}

impl Progress<'_> {
    fn hand_in(&mut self, records: &mut [Fields], rest: &str, lines: u32) {
        let accepted = records.iter_mut().try_for_each(|fields| {
            fields.line = fields.line.saturating_add(self.line);
            (self.accept)(fields)
        });
        self.refusal = accepted.err();
        self.line = self.line.saturating_add(lines);
        self.unread.push_str(rest);
    }
}

/// Reads the records that open `piece`, counting lines from zero. Gives the rest and the line where it starts.
fn parse<'a>(piece: &'a str, syntax: Syntax, records: &mut Vec<Fields<'a>>) -> (&'a str, u32) {
    let mut cursor = Cursor::new(piece, 0, false);
    loop {
        let (rest, line) = (cursor.rest(), cursor.line);
        // Between records, commas are blanks in JSON too.
        cursor.syntax = Syntax::Edn;
        match cursor.peek() {
            Ok(b'{') => (cursor.syntax, cursor.record_line) = (syntax, cursor.line),
            Err(_) if cursor.rest().is_empty() => return ("", cursor.line),
            _ => return (rest, line),
        }
        let fields = records.push_mut(Fields::on_line(cursor.line));
        if fields.read(&mut cursor).is_err() {
            records.pop();
            return (rest, line);
        }
    }
}

/// Keeps the allocation for the records of another piece.
fn emptied<'b>(mut records: Vec<Fields>) -> Vec<Fields<'b>> {
    records.clear();
    records.into_iter().map(|_| Fields::default()).collect()
}
