//! Places what a timeline shows. Only the order of events matters to linearizability,
//! so the axis is not to scale: each instant gets just the room that its labels need.

use std::collections::{BTreeMap, HashMap};

use super::choice::{choose_annotations, choose_operations, linearization_points, order};
use super::{Span, Subject, text};
use crate::value::excerpt;
use crate::{Annotation, ClientId, Time};

const LABEL_CHARS: usize = 40;
const NODE_CHARS: usize = 16;
const STATE_CHARS: usize = 24;

const CHAR_WIDTH: usize = 7;
const LABEL_PADDING: usize = 16;
const GAP: usize = 6;
const POINT_WIDTH: usize = 12;
const UNKNOWN_TAIL: usize = 40;

pub(super) struct Bar {
    pub index: usize,
    pub label: String,
    pub left: usize,
    pub right: usize,
    pub row: usize,
}

/// Where an operation takes effect.
pub(super) struct Point {
    pub x: usize,
    pub row: usize,
    pub index: usize,
    /// The state after it, as its label, which is centred on `x`, and in full.
    pub state: Option<(String, String)>,
}

pub(super) struct Layout {
    pub width: usize,
    /// The annotations' rows, as `None`, and then the clients'.
    pub rows: Vec<Option<ClientId>>,
    pub operations: Vec<Bar>,
    pub annotations: Vec<Bar>,
    /// The extent of each of `annotations` in time, which its label may exceed.
    pub periods: Vec<(usize, usize)>,
    /// In order.
    pub points: Vec<Point>,
    pub omitted_annotations: usize,
}

impl Layout {
    pub fn new(subject: &impl Subject) -> Self {
        let shown = choose_operations(subject);
        let labels: Vec<String> = shown.iter().map(|&index| label(subject, index)).collect();
        let spans: Vec<Span> = shown.iter().map(|&index| subject.span(index)).collect();
        let points = linearization_points(subject, &shown);
        let mut states = subject.states_after(order(subject), &shown);
        let mut states: Vec<_> = (shown.iter())
            .map(|index| states.remove(index))
            .map(|state| state.map(|state| (excerpt(&state, STATE_CHARS), state)))
            .collect();
        let room = |state: &Option<(String, String)>| {
            state
                .as_ref()
                .map_or(POINT_WIDTH, |(label, _)| label_width(label))
        };
        let rooms: Vec<usize> = states.iter().map(room).collect();
        let (faults, omitted_annotations) = choose_annotations(subject, &spans);
        let axis = Axis::new(
            &spans,
            &labels,
            points.iter().map(|&(time, at)| (time, rooms[at])),
            faults.iter().map(|&index| &subject.annotations()[index]),
        );

        let mut used: HashMap<Time, usize> = HashMap::new();
        let mut point_of = vec![None; shown.len()];
        for &(time, at) in &points {
            let earlier = used.entry(time).or_default();
            point_of[at] = Some(axis.left(time) + *earlier + rooms[at] / 2 + 1);
            *earlier += rooms[at];
        }
        let bar = |(at, label): (usize, String)| {
            let left = axis.left(spans[at].call);
            let fading =
                || point_of[at].unwrap_or(0).max(left + label_width(&label)) + UNKNOWN_TAIL;
            Bar {
                index: shown[at],
                right: spans[at]
                    .returned
                    .map_or_else(fading, |time| axis.right(time)),
                label,
                left,
                row: 0,
            }
        };
        let mut operations: Vec<Bar> = labels.into_iter().enumerate().map(bar).collect();

        let period = |&index: &usize| {
            (
                axis.left(subject.annotations()[index].start),
                axis.right(subject.annotations()[index].end),
            )
        };
        let periods: Vec<_> = faults.iter().map(period).collect();
        let fault_bar = |(&index, &(left, right)): (&usize, &(usize, usize))| {
            let label = excerpt(&subject.annotations()[index].text, LABEL_CHARS);
            Bar {
                index,
                right: right.max(left + label_width(&label)),
                label,
                left,
                row: 0,
            }
        };
        let mut annotations: Vec<Bar> = faults.iter().zip(&periods).map(fault_bar).collect();

        let mut lanes: BTreeMap<Option<ClientId>, Vec<&mut Bar>> =
            BTreeMap::from([(None, annotations.iter_mut().collect())]);
        for (bar, span) in operations.iter_mut().zip(&spans) {
            lanes.entry(Some(span.client)).or_default().push(bar);
        }
        let mut lanes: Vec<_> = lanes.into_iter().collect();
        lanes.sort_by_cached_key(|(lane, _)| {
            lane.map(|client| subject.client(client))
                .map(|name| (name.len(), name))
        });
        let rows = stack(lanes);
        let points = points
            .iter()
            .filter_map(|&(_, at)| {
                Some(Point {
                    x: point_of[at]?,
                    row: operations[at].row,
                    index: shown[at],
                    state: states[at].take(),
                })
            })
            .collect();
        let width = operations
            .iter()
            .chain(&annotations)
            .map(|bar| bar.right)
            .max()
            .unwrap_or(0)
            + UNKNOWN_TAIL;
        Self {
            width,
            rows,
            operations,
            annotations,
            periods,
            points,
            omitted_annotations,
        }
    }
}

fn label(subject: &impl Subject, index: usize) -> String {
    let action = excerpt(subject.action(index, LABEL_CHARS), LABEL_CHARS);
    match subject.metadata(index).first() {
        Some((name, node)) if text::names_a_node(name) => {
            format!("{action} @{}", excerpt(node, NODE_CHARS))
        }
        _ => action,
    }
}

fn label_width(label: &str) -> usize {
    label.chars().count() * CHAR_WIDTH + LABEL_PADDING
}

/// Gives each lane as many rows as it needs for its bars, which are in order, not to overlap.
fn stack(lanes: Vec<(Option<ClientId>, Vec<&mut Bar>)>) -> Vec<Option<ClientId>> {
    let mut rows = Vec::new();
    for (lane, bars) in lanes {
        let mut ends: Vec<usize> = Vec::new();
        for bar in bars {
            let free = ends
                .iter()
                .position(|&end| end <= bar.left)
                .unwrap_or(ends.len());
            ends.resize(ends.len().max(free + 1), 0);
            ends[free] = bar.right;
            bar.row = rows.len() + free;
        }
        rows.extend(ends.iter().map(|_| lane));
    }
    rows
}

/// The left and right edge of each instant at which something happens.
struct Axis(BTreeMap<Time, (usize, usize)>);

impl Axis {
    fn new<'a>(
        spans: &[Span],
        labels: &[String],
        points: impl Iterator<Item = (Time, usize)>,
        faults: impl Iterator<Item = &'a Annotation>,
    ) -> Self {
        #[derive(Default)]
        struct Instant {
            room_for_points: usize,
            returns: Vec<usize>,
        }
        let mut instants: BTreeMap<Time, Instant> = BTreeMap::new();
        for time in spans
            .iter()
            .map(|span| span.call)
            .chain(faults.flat_map(|fault| [fault.start, fault.end]))
        {
            instants.entry(time).or_default();
        }
        for (at, time) in spans
            .iter()
            .enumerate()
            .filter_map(|(at, span)| Some((at, span.returned?)))
        {
            instants.entry(time).or_default().returns.push(at);
        }
        points.for_each(|(time, room)| instants.entry(time).or_default().room_for_points += room);

        let (mut edges, mut left) = (BTreeMap::new(), GAP);
        for (time, instant) in instants {
            let label_end = |&at: &usize| {
                edges.get(&spans[at].call).map_or(left, |&(start, _)| start)
                    + label_width(&labels[at])
            };
            let right = instant
                .returns
                .iter()
                .map(label_end)
                .fold(left + 2 + instant.room_for_points, usize::max);
            edges.insert(time, (left, right));
            left = right + GAP;
        }
        Self(edges)
    }

    fn left(&self, time: Time) -> usize {
        self.0[&time].0
    }

    fn right(&self, time: Time) -> usize {
        self.0[&time].1
    }
}
