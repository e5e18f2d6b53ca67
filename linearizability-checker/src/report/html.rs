//! Draws a timeline as one page that loads nothing else.

use std::fmt::{self, Write as _};
use std::io::{self, BufWriter, Write};

use super::layout::{Bar, Layout};
use super::{Subject, text};
use crate::Verdict;
use crate::value::excerpt;

const ROW_HEIGHT: usize = 34;
/// Linearization points sit on the lower edge of a bar, clear of its label.
const POINT_OFFSET: usize = 28;
const LANE_PADDING: usize = 24;
const LANE_CHAR_WIDTH: usize = 8;
const TOOLTIP_CHARS: usize = 200;
/// Of text once it is escaped.
const TOOLTIP_BYTES: usize = 500;
const STATE_TOOLTIP_BYTES: usize = 200;

const HEAD: &str = concat!(
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n",
    "<style>\n",
    include_str!("timeline.css"),
    "</style>\n"
);
const SCROLL_TO_VIOLATION: &str = "<script>document.getElementById('violation')?.scrollIntoView({block: 'nearest', inline: 'center'})</script>";

/// Displays text so that it stays text, in an element or in a double-quoted attribute.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => f.write_char(c),
        })
    }
}

/// As much of the text as fits `bytes` when it is escaped.
fn tooltip(text: &str, bytes: usize) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if escaped.len() >= bytes {
            return escaped + "…";
        }
        escaped += &Escaped(c.encode_utf8(&mut [0; 4])).to_string();
    }
    escaped
}

pub(super) fn write(subject: &impl Subject, title: &str, out: impl Write) -> io::Result<()> {
    let out = &mut BufWriter::new(out);
    let layout = Layout::new(subject);
    write_header(subject, &excerpt(title, TOOLTIP_CHARS), &layout, out)?;

    let names = layout
        .rows
        .iter()
        .flatten()
        .map(|&client| subject.client(client).chars().count());
    let lanes_width = LANE_PADDING + LANE_CHAR_WIDTH * names.max().unwrap_or(0).max(10);
    writeln!(out, "<main style=\"--lanes:{lanes_width}px\">")?;
    write_states(subject, &layout, out)?;
    writeln!(out, "<div class=\"sheet\"><div class=\"lanes\">")?;
    for (row, lane) in layout.rows.iter().enumerate() {
        let continues = row > 0 && layout.rows[row - 1] == *lane;
        let name = lane.map_or("faults".into(), |client| subject.client(client));
        writeln!(
            out,
            "<div>{}</div>",
            Escaped(if continues { "" } else { &name })
        )?;
    }
    writeln!(
        out,
        "</div><div class=\"plot\" style=\"width:{}px\">",
        layout.width
    )?;
    for (bar, (left, right)) in layout.annotations.iter().zip(&layout.periods) {
        writeln!(
            out,
            "<div class=\"period\" style=\"left:{left}px;width:{}px\"></div>",
            right.saturating_sub(*left)
        )?;
        write_bar(
            bar,
            "class=\"bar fault\"",
            &excerpt(&subject.annotations()[bar.index].text, TOOLTIP_CHARS),
            out,
        )?;
    }
    for bar in &layout.operations {
        let unknown = if subject.span(bar.index).returned.is_none() {
            " unknown"
        } else {
            ""
        };
        let attributes = match subject.verdict() {
            _ if bar.index >= subject.len() => "class=\"bar failed\"".into(),
            Verdict::NotLinearizable(found) if found.operation == bar.index => {
                "class=\"bar culprit\" id=\"violation\"".into()
            }
            Verdict::NotLinearizable(found) if found.related.contains(&bar.index) => {
                format!("class=\"bar related{unknown}\"")
            }
            _ => format!("class=\"bar{unknown}\""),
        };
        let tooltip = format!(
            "{}: {}",
            subject.place(bar.index),
            text::action(subject, bar.index, TOOLTIP_CHARS)
        );
        write_bar(bar, &attributes, &tooltip, out)?;
    }
    write_points(&layout, out)?;
    writeln!(out, "</div></div></main>\n{SCROLL_TO_VIOLATION}\n</html>")?;
    out.flush()
}

fn write_header(
    subject: &impl Subject,
    title: &str,
    layout: &Layout,
    out: &mut impl Write,
) -> io::Result<()> {
    let (title, conclusion) = (Escaped(title), text::conclusion(subject.verdict()));
    let (class, which) = match subject.verdict() {
        Verdict::Linearizable(_) => ("good", "called first"),
        Verdict::NotLinearizable(_) => ("bad", "nearest to the violation, on its key"),
        Verdict::GaveUp(_) => ("undecided", "called first"),
    };
    writeln!(out, "{HEAD}<title>{title}: {conclusion}</title>")?;
    writeln!(
        out,
        "<header><h1>{title} <span class=\"{class}\">{conclusion}</span></h1>"
    )?;
    write!(out, "<p>{}.", Escaped(&subject.scope()))?;
    let shown = layout.operations.len() - subject.failures_seen().len();
    if shown < subject.len() {
        write!(
            out,
            " Showing the {} {which}.",
            text::count(shown, "operation")
        )?;
    }
    if layout.omitted_annotations > 0 {
        write!(
            out,
            " Not shown: {}.",
            text::count(layout.omitted_annotations, "annotation")
        )?;
    }
    writeln!(
        out,
        " Time runs to the right, in order but not to scale.</p>"
    )?;
    let mut legend = vec![
        ("point", "linearization point"),
        ("unknown", "outcome unknown"),
        ("fault", "fault"),
    ];
    let explanation = text::explanation(subject).replace("\n  ", "\n");
    if !explanation.is_empty() {
        writeln!(out, "<pre>{}</pre>", Escaped(&explanation))?;
    }
    if !subject.failures_seen().is_empty() {
        legend.push(("failed", "failed, yet seen"));
    }
    if let Verdict::NotLinearizable(_) = subject.verdict() {
        legend.extend([
            ("related", "matters"),
            ("culprit", "<a href=\"#violation\">cannot be placed</a>"),
        ]);
    }
    write!(out, "<ul>")?;
    legend
        .iter()
        .try_for_each(|(class, meaning)| write!(out, "<li><i class=\"{class}\"></i>{meaning}"))?;
    writeln!(out, "</ul></header>")
}

fn write_bar(bar: &Bar, attributes: &str, about: &str, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        "<div {attributes} style=\"left:{}px;width:{}px;top:{}px\" title=\"{}\"><span>{}</span></div>",
        bar.left,
        bar.right - bar.left,
        bar.row * ROW_HEIGHT,
        tooltip(about, TOOLTIP_BYTES),
        Escaped(&bar.label)
    )
}

/// A strip above the lanes, with the state after each step above that step's point.
fn write_states(subject: &impl Subject, layout: &Layout, out: &mut impl Write) -> io::Result<()> {
    let points = layout.points.iter();
    let mut steps = points
        .filter_map(|point| Some((point, point.state.as_ref()?)))
        .peekable();
    if steps.peek().is_none() {
        return Ok(());
    }
    writeln!(
        out,
        "<div class=\"sheet states\"><div class=\"lanes\"><div>state after</div></div><div class=\"plot\" style=\"width:{}px\">",
        layout.width
    )?;
    let mut previous = None;
    for (point, (label, state)) in steps {
        let class = if previous.replace(state) == Some(state) {
            " class=\"same\""
        } else {
            ""
        };
        let about = format!("state after {}: {state}", subject.place(point.index));
        writeln!(
            out,
            "<b{class} style=\"left:{}px\" title=\"{}\">{}</b>",
            point.x,
            tooltip(&about, STATE_TOOLTIP_BYTES),
            Escaped(label)
        )?;
    }
    writeln!(out, "</div></div>")
}

fn write_points(layout: &Layout, out: &mut impl Write) -> io::Result<()> {
    let points = || {
        layout
            .points
            .iter()
            .map(|point| (point.x, point.row * ROW_HEIGHT + POINT_OFFSET))
    };
    write!(
        out,
        "<svg width=\"{}\" height=\"{}\"><polyline points=\"",
        layout.width,
        layout.rows.len() * ROW_HEIGHT
    )?;
    points().try_for_each(|(x, y)| write!(out, "{x},{y} "))?;
    write!(out, "\"/>")?;
    if layout.points.iter().any(|point| point.state.is_some()) {
        write!(out, "<path d=\"")?;
        points().try_for_each(|(x, y)| write!(out, "M{x} 0V{y}"))?;
        write!(out, "\"/>")?;
    }
    points().try_for_each(|(x, y)| write!(out, "<circle cx=\"{x}\" cy=\"{y}\" r=\"3.5\"/>"))?;
    writeln!(out, "</svg>")
}
