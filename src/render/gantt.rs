//! Gantt charts, for a terminal and as SVG.

use std::collections::{BTreeMap, BTreeSet};

use super::charts::{ticks, warning_notes};
use super::escape::{markup, shortened};
use super::text;
use crate::net::{Net, Time};
use crate::optimise::{Event, Schedule};

const TEXT_COLUMNS: usize = 72;
const PLOT_WIDTH: f64 = 960.0;
const LANE_HEIGHT: f64 = 26.0;
const CHARACTER_WIDTH: f64 = 7.2;
const LATE: &str = "#c81e1e";

struct Bar {
    start: u64,
    end: u64,
    label: String,
    details: String,
    /// Where it matters when the firing ends.
    due: Option<i64>,
    closed: Vec<(u64, u64)>,
}

impl Bar {
    fn is_late(&self) -> bool {
        self.due.is_some_and(|due| i128::from(self.end) > i128::from(due))
    }
}

/// Bars that overlap in time get lanes of their own.
struct Row {
    name: String,
    lanes: Vec<Vec<Bar>>,
    /// The times that are closed to any of its firings.
    closed: BTreeSet<(u64, u64)>,
}

pub struct Gantt<'a> {
    net: &'a Net,
    rows: Vec<Row>,
    end: u64,
    /// Each label's number, which decides its colour.
    labels: BTreeMap<String, usize>,
}

/// Sorts `M2` before `M10`.
fn natural_order(name: &str) -> (String, u64, String) {
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    (stem.to_owned(), name[stem.len()..].parse().unwrap_or(0), name.to_owned())
}

fn row_and_bar(net: &Net, event: &Event) -> (String, Bar) {
    let (name, pairs) = (
        &net.transitions[event.transition.index()].name,
        net.show_binding(event.transition, &event.binding),
    );
    let (row, label, what) = match net.operation(event.transition, &event.binding) {
        Some(done) => {
            let job = done.job_name.unwrap_or_else(|| format!("J{}", done.job));
            let machine = done.machine_name.unwrap_or_else(|| format!("M{}", done.machine));
            (
                machine.clone(),
                job.clone(),
                format!("{job}, operation {}, on {machine}", done.operation),
            )
        }
        None => {
            let named = net.gantt(event.transition, &event.binding);
            let values =
                || pairs.iter().map(|(_, value)| value.as_str()).collect::<Vec<_>>().join(",");
            let label = named
                .label
                .unwrap_or_else(|| if named.row.is_some() { name.clone() } else { values() });
            (named.row.unwrap_or_else(|| name.clone()), label, text::firing(name, &pairs))
        }
    };
    let (start, end) = (event.start.0, event.end.0);
    let mut details = format!(
        "{what}\n{} to {}, {} long",
        net.show_time(event.start),
        net.show_time(event.end),
        net.show_time(Time(end - start))
    );
    let terms = net.terms(event.transition, &event.binding).unwrap_or_default();
    let due = terms.due.filter(|_| terms.weight > 0);
    if let Some(due) = due {
        details += &format!("\ndue at {}", net.show_signed_time(due));
    }
    if let late @ 1.. = terms.tardiness(end) * u64::from(due.is_some()) {
        details += &format!(", {} late", net.show_time(Time(late)));
    }
    (row, Bar { start, end, label, details, due, closed: terms.closed })
}

impl<'a> Gantt<'a> {
    pub fn of(net: &'a Net, schedule: &Schedule, makespan: Time) -> Self {
        let (mut rows, mut labels) = (BTreeMap::new(), BTreeMap::new());
        for (name, mut bar) in schedule.events.iter().map(|event| row_and_bar(net, event)) {
            let next = labels.len();
            labels.entry(bar.label.clone()).or_insert(next);
            let Row { lanes, closed, .. } = rows.entry(natural_order(&name)).or_insert(Row {
                name,
                lanes: Vec::new(),
                closed: BTreeSet::new(),
            });
            closed.extend(std::mem::take(&mut bar.closed));
            match lanes.iter_mut().find(|lane| lane.last().is_none_or(|last| last.end <= bar.start))
            {
                Some(lane) => lane.push(bar),
                None => lanes.push(vec![bar]),
            }
        }
        Self {
            net,
            rows: rows.into_values().collect(),
            end: schedule.last_end().max(makespan).0,
            labels,
        }
    }

    pub fn as_text(&self) -> String {
        let column = |time: u64| {
            (u128::from(time) * TEXT_COLUMNS as u128 / u128::from(self.end.max(1))) as usize
        };
        let indent =
            self.rows.iter().map(|row| row.name.chars().count().min(24)).max().unwrap_or(0);
        let mut chart = String::new();
        for (Row { name, closed, .. }, (index, lane)) in self
            .rows
            .iter()
            .flat_map(|row| row.lanes.iter().enumerate().map(move |lane| (row, lane)))
        {
            let mut cells = vec![' '; TEXT_COLUMNS + 1];
            for &(from, to) in closed.iter().filter(|&&(from, _)| from < self.end) {
                cells[column(from)..column(to.min(self.end))].fill('.');
            }
            for bar in lane {
                let (from, width) = (column(bar.start), column(bar.end) - column(bar.start));
                // Where `J12` does not fit, `12` may.
                let label = bar.label.replace('\n', " ");
                let number = label.trim_start_matches(char::is_alphabetic);
                let fitting = [label.as_str(), number]
                    .into_iter()
                    .find(|text| text.chars().count() + 2 <= width)
                    .unwrap_or_default();
                let drawn = match width {
                    0 if cells[from] != ' ' => continue,
                    0 | 1 => "|".to_owned(),
                    _ if bar.is_late() => format!("[{fitting:!<0$}]", width - 2),
                    _ => format!("[{fitting:=<0$}]", width - 2),
                };
                cells[from..].iter_mut().zip(drawn.chars()).for_each(|(cell, drawn)| *cell = drawn);
            }
            let name = if index == 0 { shortened(name, 24) } else { String::new() };
            chart += format!("{name:indent$} {}", cells.into_iter().collect::<String>()).trim_end();
            chart.push('\n');
        }
        let mut axis = String::new();
        for tick in ticks(0, self.end, 6)
            .into_iter()
            .filter(|&tick| column(tick) + 8 <= TEXT_COLUMNS)
            .chain([self.end])
        {
            if axis.is_empty() || axis.len() < column(tick) {
                axis = format!("{axis:0$}{1}", column(tick), self.net.show_time(Time(tick)));
            }
        }
        format!("{chart}{:indent$} {axis}\n", "")
    }

    pub fn as_svg(&self, title: &str, warnings: &[String]) -> String {
        let longest =
            self.rows.iter().map(|row| row.name.chars().count().min(30)).max().unwrap_or(0);
        let (left, top) =
            (24.0 + CHARACTER_WIDTH * longest as f64, if title.is_empty() { 8.0 } else { 36.0 });
        let bottom =
            top + LANE_HEIGHT * self.rows.iter().map(|row| row.lanes.len()).sum::<usize>() as f64;
        let x = |time: u64| left + PLOT_WIDTH * time as f64 / self.end.max(1) as f64;
        let legend = self.legend();
        let (notes, height) = warning_notes(
            warnings,
            left,
            bottom + if legend.is_empty() { 30.0 } else { 48.0 },
            130,
        );
        let width = left + PLOT_WIDTH + 40.0;
        let mut svg = format!(
            "<svg xmlns='http://www.w3.org/2000/svg' class='gantt' viewBox='0 0 {width:.0} {height}' width='{width:.0}' font-family='sans-serif' font-size='12' fill='#1f2933'>\n\
             <rect width='100%' height='100%' fill='#fff'/><text x='{left:.1}' y='22' font-size='15' font-weight='bold'>{}</text>\n",
            markup(title)
        );
        for tick in ticks(0, self.end, 10)
            .into_iter()
            .filter(|&tick| x(tick) + 40.0 < x(self.end))
            .chain([self.end])
        {
            let (stroke, weight) =
                if tick == self.end { ("#1f2933", "bold") } else { ("#dde2e8", "normal") };
            svg += &format!(
                "<path d='M{0:.1} {top}V{1}' stroke='{stroke}'/><text x='{0:.1}' y='{2}' text-anchor='middle' font-weight='{weight}'>{3}</text>\n",
                x(tick),
                bottom + 4.0,
                bottom + 18.0,
                self.net.show_time(Time(tick))
            );
        }
        let mut y = top;
        for Row { name, lanes, closed } in &self.rows {
            for &(from, to) in closed.iter().filter(|&&(from, _)| from < self.end) {
                svg += &format!(
                    "<rect class='closed' x='{:.1}' y='{y}' width='{:.1}' height='{}' fill='#c3cad3'/>\n",
                    x(from),
                    x(to.min(self.end)) - x(from),
                    LANE_HEIGHT * lanes.len() as f64
                );
            }
            svg += &format!(
                "<text class='row' x='{:.1}' y='{}' text-anchor='end'>{}</text>\n",
                left - 8.0,
                y + 17.0,
                markup(&shortened(name, 30))
            );
            for lane in lanes {
                svg.extend(lane.iter().map(|bar| self.bar_svg(bar, x(bar.start), x(bar.end), y)));
                for bar in lane {
                    let due = bar.due.map(|due| due.max(0) as u64).filter(|&due| due <= self.end);
                    svg.extend(due.map(|due| self.due_svg(bar, x(due), y)));
                }
                y += LANE_HEIGHT;
            }
        }
        if !legend.is_empty() {
            svg += &format!(
                "<text x='{left:.1}' y='{}' fill='#52606d'>{legend}</text>\n",
                bottom + 40.0
            );
        }
        svg + &notes + "</svg>\n"
    }

    fn bars(&self) -> impl Iterator<Item = &Bar> {
        self.rows.iter().flat_map(|row| &row.lanes).flatten()
    }

    fn legend(&self) -> String {
        let marks = [
            (self.bars().any(|bar| bar.due.is_some()), "Triangles mark due times."),
            (self.bars().any(Bar::is_late), "Late firings have a red edge."),
            (self.rows.iter().any(|row| !row.closed.is_empty()), "Grey times are closed."),
        ];
        marks
            .into_iter()
            .filter(|&(applies, _)| applies)
            .map(|(_, words)| words)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// A triangle in the bar's own colour, at its due time.
    fn due_svg(&self, bar: &Bar, at: f64, y: f64) -> String {
        format!(
            "<path class='due' d='M{at:.1} {}l-5 -9h10z' fill='{}' stroke='{}'><title>{}</title></path>\n",
            y + 9.0,
            self.fill(bar),
            if bar.is_late() { LATE } else { "#1f2933" },
            markup(&bar.details)
        )
    }

    /// The golden angle keeps neighbouring hues apart, however many there are.
    fn hue(&self, bar: &Bar) -> f64 {
        (self.labels[&bar.label] as f64 * 137.508 + 210.0) % 360.0
    }

    fn fill(&self, bar: &Bar) -> String {
        format!("hsl({:.0},62%,{}%)", self.hue(bar), [78, 68, 86][self.labels[&bar.label] / 8 % 3])
    }

    fn bar_svg(&self, bar: &Bar, from: f64, to: f64, y: f64) -> String {
        let (number, fill) = (self.labels[&bar.label], self.fill(bar));
        let (class, edge) = match bar.is_late() {
            true => ("bar late", format!("stroke='{LATE}' stroke-width='2.5'")),
            false => {
                ("bar", format!("stroke='hsl({:.0},40%,35%)' stroke-width='.7'", self.hue(bar)))
            }
        };
        let room = ((to - from - 2.0) / CHARACTER_WIDTH) as usize;
        let label = if room >= bar.label.chars().count().min(3) {
            shortened(&bar.label, room)
        } else {
            String::new()
        };
        format!(
            "<g class='{class}' data-group='{number}'><title>{}</title><rect x='{from:.1}' y='{}' width='{:.1}' height='{}' rx='2' \
             fill='{fill}' {edge}/>\
             <text x='{:.1}' y='{}' text-anchor='middle'>{}</text></g>\n",
            markup(&bar.details),
            y + 3.0,
            (to - from).max(1.5),
            LANE_HEIGHT - 6.0,
            (from + to) / 2.0,
            y + 17.0,
            markup(&label)
        )
    }
}
