//! A schedule as a table, as CSV and as a picture.

use super::bars::Bars;
use super::cells::View;
use super::gantt::Gantt;
use super::plan::Plan;
use super::{escape, findings, text, workbook};
use crate::explain::Nearest;
use crate::net::{Dialect, Net, Plant, Statement, Terms, Time};
use crate::optimise::{Answer, Event, Measure, Objective, Schedule};
use crate::space::{Model, SpaceKind};

/// An answer, with all that is needed to show it.
#[derive(Clone, Copy)]
pub struct Shown<'a> {
    pub net: &'a Net,
    pub kind: SpaceKind,
    pub answer: &'a Answer,
    pub schedule: Option<&'a Schedule>,
    /// Where the goal is unreachable.
    pub nearest: Option<(&'a Model, &'a Nearest)>,
}

/// With a row of headings first.
pub(super) fn rows(net: &Net, schedule: &Schedule) -> Vec<Vec<String>> {
    if let Some(plan) = Plan::of(net) {
        return plan.operations(schedule).as_rows(&plan.plant.dialect);
    }

    let operation = |event: &Event| net.operation(event.transition, &event.binding);
    let is_shop = schedule.events.first().and_then(operation).is_some();
    let headings: &[&str] = if is_shop {
        &["start", "end", "job", "operation", "machine"]
    } else {
        &["start", "end", "transition", "binding"]
    };
    let columns =
        [("due", Statement::Due), ("tardiness", Statement::Due), ("cost", Statement::Cost)];
    let extras: Vec<&str> = columns
        .into_iter()
        .filter(|&(_, statement)| net.uses(statement))
        .map(|(name, _)| name)
        .collect();
    let row = |event: &Event| {
        let mut row = vec![net.show_time(event.start), net.show_time(event.end)];
        match operation(event) {
            Some(done) => row.extend([
                done.job_name.unwrap_or_else(|| done.job.to_string()),
                done.operation.to_string(),
                done.machine_name.unwrap_or_else(|| done.machine.to_string()),
            ]),
            None => row.extend([
                net.transitions[event.transition.index()].name.clone(),
                text::binding(&net.show_binding(event.transition, &event.binding)),
            ]),
        }
        row.extend(extras.iter().map(|&extra| extra_cell(net, event, extra)));
        row
    };
    [headings.iter().chain(&extras).map(|&heading| heading.to_owned()).collect()]
        .into_iter()
        .chain(schedule.events.iter().map(row))
        .collect()
}

/// A firing's `due`, `tardiness` or `cost`; empty where it has none, or its due time has no weight.
pub(super) fn extra_cell(net: &Net, event: &Event, column: &str) -> String {
    let terms = net.terms(event.transition, &event.binding).unwrap_or_default();
    match (column, due_of(net, event, &terms)) {
        ("cost", _) if net.uses(Statement::Cost) => Time(terms.cost).show(net.amount_decimals),
        ("due", Some(due)) => net.show_signed_time(due),
        ("tardiness", Some(_)) => net.show_time(Time(terms.tardiness(event.end.0))),
        _ => String::new(),
    }
}

/// A firing's due time, where it matters.
pub(super) fn due_of(net: &Net, event: &Event, terms: &Terms) -> Option<i64> {
    let is_stand_in =
        Plan::of(net).and_then(|plan| plan.done(event)).is_some_and(|done| !done.order.has_due);
    terms.due.filter(|_| terms.weight > 0 && !is_stand_in)
}

/// A schedule's sheets: for a table its three views, and for any other net its firings.
pub(super) fn views(net: &Net, schedule: &Schedule) -> Vec<View> {
    let is_numeric =
        |heading: &str| ["start", "end", "due", "tardiness", "cost"].contains(&heading);
    match Plan::of(net) {
        Some(plan) => {
            vec![plan.operations(schedule), plan.orders(schedule), plan.machines(schedule)]
        }
        None => vec![View::of_text("Schedule", rows(net, schedule), is_numeric)],
    }
}

pub(super) fn dialect(net: &Net) -> Dialect {
    net.plant().map_or_else(Dialect::default, |plant| plant.dialect.clone())
}

/// The last sheet of a workbook.
pub(super) fn notes_view(lines: impl Iterator<Item = String>, warnings: &[String]) -> View {
    let lines = ["Notes".to_owned()]
        .into_iter()
        .chain(lines)
        .chain(warnings.iter().map(|warning| format!("Warning: {warning}")));
    View::of_text("Notes", lines.map(|line| vec![line]).collect(), |_| false)
}

/// How a table was read.
pub(super) fn reading(net: &Net) -> Vec<String> {
    net.plant().map(Plant::reading).unwrap_or_default()
}

impl<'a> Shown<'a> {
    pub fn verdict(self) -> String {
        findings::verdict(self.kind, self.answer)
    }

    /// The schedule's measures that mean something in this net, with their values.
    pub fn measures(self) -> Vec<(Measure, String)> {
        let with_value = |measure: Measure| {
            let value =
                self.answer.measure(measure).filter(|_| measure.lacks(self.net).is_none())?;
            Some((measure, Time(value).show(measure.decimals(self.net))))
        };
        Measure::ALL.into_iter().filter_map(with_value).collect()
    }

    /// What is worth saying beside the verdict, a sentence each.
    pub fn remarks(self) -> Vec<String> {
        let (net, answer) = (self.net, self.answer);
        let mut remarks = reading(net);
        let objective = answer.question.objective;
        if let Some((plan, schedule)) = Plan::of(net).zip(self.schedule) {
            let heeds_dues = objective
                .measures()
                .any(|measure| matches!(measure, Measure::Tardiness | Measure::Late));
            remarks.extend(plan.remarks(schedule, heeds_dues));
        }
        if let Some(first) = answer.first_makespan.filter(|&first| {
            net.plant().is_none()
                && objective == Objective::default()
                && Some(first) != answer.makespan()
        }) {
            remarks.push(format!("The first feasible path had makespan {}.", net.show_time(first)));
        }
        if let Some(stamp) = answer.later_stamp {
            remarks.push(format!(
                "The last token is ready at {}, in a place that the goal does not name, so the makespan does not wait for it.",
                net.show_time(stamp)
            ));
        }
        let ends_agree = answer.measure(Measure::LastFiring) == answer.measure(Measure::Makespan);
        let is_news = |(measure, _): &(Measure, String)| {
            Objective::of(*measure) != objective && !(*measure == Measure::LastFiring && ends_agree)
        };
        let others = self.measures().into_iter().filter(is_news);
        let others: Vec<String> =
            others.map(|(measure, value)| format!("{} {value}", measure.name())).collect();
        if !others.is_empty() {
            remarks.push(format!("This schedule has {}.", others.join(", ")));
        }
        remarks
    }

    pub(super) fn gantt(self, schedule: &Schedule) -> Gantt<'a> {
        let [by_resource, _] = self.gantts(schedule);
        by_resource
    }

    /// By resource, and by job.
    pub(super) fn gantts(self, schedule: &Schedule) -> [Gantt<'a>; 2] {
        let Bars { by_resource, by_job } = Bars::of(self.net, schedule);
        let end = schedule.last_end().max(self.answer.makespan().unwrap_or_default());
        [by_resource, by_job].map(|bars| Gantt::of(self.net, bars, end))
    }

    /// The table and the chart, then the verdict, which thus stays on the screen.
    pub fn as_text(self) -> String {
        let listed = self.schedule.filter(|schedule| !schedule.events.is_empty());
        let text = listed.map_or(String::new(), |schedule| {
            let tables = views(self.net, schedule)
                .into_iter()
                .take(2)
                .map(|view| text::table(&view.as_rows(&dialect(self.net))) + "\n");
            format!("{}{}\n", tables.collect::<String>(), self.gantt(schedule).as_text())
        });
        text + &self.nearest_text() + &self.summary()
    }

    pub(super) fn nearest_text(self) -> String {
        self.nearest.map_or(String::new(), |(model, nearest)| {
            super::explanations::nearest_text(model, nearest)
        })
    }

    /// The remarks and the verdict, a line each.
    pub fn summary(self) -> String {
        self.remarks().into_iter().chain([self.verdict()]).map(|line| line + "\n").collect()
    }

    pub fn as_csv(self) -> Vec<u8> {
        views(self.net, self.schedule.unwrap_or(&Schedule::default()))[0].as_csv(&dialect(self.net))
    }

    pub fn as_xlsx(self, warnings: &[String]) -> crate::Result<Vec<u8>> {
        let mut sheets = views(self.net, self.schedule.unwrap_or(&Schedule::default()));
        sheets.push(notes_view([self.verdict()].into_iter().chain(self.remarks()), warnings));
        workbook::of(&sheets, &dialect(self.net))
    }

    pub fn as_svg(self, warnings: &[String]) -> String {
        let title = format!("{}: {}", self.net.name, self.verdict());
        self.gantt(self.schedule.unwrap_or(&Schedule::default())).as_svg(
            &title,
            &reading(self.net),
            warnings,
        )
    }
}

pub(super) fn csv_line(cells: &[String]) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(cells.iter().map(|cell| escape::cell(cell).into_owned()));
    writer.into_inner().unwrap_or_default()
}
