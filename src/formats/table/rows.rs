//! Tells the rows of operations from totals and remarks, and fills in what merged cells leave empty.

use super::columns::{Columns, Role};
use super::grid::{Read, Row, positions};
use super::headings::{Kind, folded, is_among, words};

const TOTALS: &str = "total totals subtotal subtotals sum summe zwischensumme gesamt gesamtsumme ergebnis \
    gesamtergebnis teilergebnis somme totaux suma totales";

pub(super) fn operations(
    rows: Vec<Row>,
    columns: &Columns,
    warnings: &mut Vec<String>,
) -> Read<Vec<Row>> {
    let keys =
        [columns.all(Role::Job), columns.candidates(&[Kind::Order, Kind::Part, Kind::Position])]
            .concat();
    let steps = [columns.all(Role::Step), columns.candidates(&[Kind::Step])].concat();
    let (machine, duration) = (columns.of(Role::Machine), columns.of(Role::Duration));
    let (mut kept, mut totals, mut remarks) = (Vec::<Row>::new(), Vec::new(), Vec::new());
    // A row that only names a job, above the rows of its steps.
    let mut caption: Option<Row> = None;
    let mut continued = None;
    for mut row in rows {
        let lacks = |columns: &[usize]| columns.iter().all(|&column| row.text(column).is_empty());
        let (has_machine, has_duration) =
            (!row.text_in(machine).is_empty(), !row.text_in(duration).is_empty());
        let is_header =
            |(at, cell): (usize, &super::grid::Cell)| columns.name(at).starts_with(&cell.text);
        let is_comment = row.filled().next().is_some_and(|first| first.starts_with('#'))
            && (!has_duration || !has_machine && row.cells.len() < columns.header.cells.len());
        if is_comment || row.cells.iter().enumerate().all(is_header) && has_machine {
            continue;
        }
        if is_total(&row, machine, &steps)
            || has_duration && !has_machine && lacks(&keys) && lacks(&steps)
        {
            totals.push(row);
            continue;
        }
        let has_step_number =
            steps.iter().any(|&at| row.text(at).starts_with(|digit: char| digit.is_ascii_digit()));
        if !has_duration && (row.filled().count() == 1 || !has_machine && !has_step_number) {
            remarks.extend(caption.replace(row));
            continue;
        }
        check_width(&row, columns)?;
        let is_continuation = keys.first().is_some_and(|&first| row.text(first).is_empty());
        match caption.take() {
            Some(caption) if is_continuation && !caption.text(keys[0]).is_empty() => {
                copy_empty(&mut row, &caption, 0..caption.cells.len())
            }
            caption => {
                remarks.extend(caption);
                if let Some(above) = kept.last().filter(|_| is_continuation) {
                    // A cell continues only as long as those to its left do.
                    let mut merged = [&keys[..], &steps].concat();
                    merged.sort_unstable();
                    let merged: Vec<usize> = merged
                        .into_iter()
                        .take_while(|&at| at <= keys[0] || row.text(at).is_empty())
                        .collect();
                    copy_empty(&mut row, above, merged.into_iter());
                    continued = continued.or_else(|| Some(row.position()));
                }
            }
        }
        for column in
            keys.first().copied().into_iter().chain(duration).filter(|&at| row.text(at).is_empty())
        {
            let has_setup =
                Some(column) == duration && !row.text_in(columns.of(Role::Setup)).is_empty();
            if !has_setup {
                return Err(
                    row.fault(format!("the cell under `{}` is empty", columns.name(column)))
                );
            }
        }
        kept.push(row);
    }
    remarks.extend(caption);
    if kept.is_empty() {
        return Err(columns.header.fault("there are no operations below the header"));
    }
    if let Some(position) = continued {
        warnings.push(format!(
            "an empty cell under `{}`, as in {position}, continues the one above",
            columns.name(keys[0])
        ));
    }
    for (skipped, what) in
        [(totals, "totals and subtotals"), (remarks, "rows without a machine and a duration")]
    {
        warnings.extend(
            (!skipped.is_empty()).then(|| format!("{what} are skipped: {}", positions(&skipped))),
        );
    }
    Ok(kept)
}

fn is_total(row: &Row, machine: Option<usize>, steps: &[usize]) -> bool {
    let says_total = |text: &str| {
        let text = folded(text);
        let words = words(&text);
        [words.first(), words.last()].into_iter().flatten().any(|word| is_among(word, TOTALS))
    };
    let is_blank = |text: &str| text.is_empty() || says_total(text);
    let lacks_step = steps.iter().all(|&at| is_blank(row.text(at)));
    // A total for one machine has that machine, but no more than the word as its job.
    let is_bare = row
        .filled()
        .next()
        .is_some_and(|first| is_among(folded(first).trim_end_matches(':'), TOTALS));
    (is_blank(row.text_in(machine)) || is_bare && !steps.is_empty())
        && lacks_step
        && row.filled().any(says_total)
}

fn copy_empty(row: &mut Row, from: &Row, columns: impl Iterator<Item = usize>) {
    for column in columns {
        if row.text(column).is_empty() {
            row.set(column, from.cell(column).clone());
        }
    }
}

/// In a CSV file, a cell too many means that the others have shifted.
fn check_width(row: &Row, columns: &Columns) -> Read {
    let width = columns
        .header
        .cells
        .iter()
        .rposition(|cell| !cell.text.is_empty())
        .map_or(0, |last| last + 1);
    match row
        .cells
        .iter()
        .skip(width)
        .find(|cell| !cell.text.is_empty())
        .filter(|_| row.sheet.is_none())
    {
        Some(extra) => Err(row.fault(format!(
            "`{}` stands under no heading; a cell that holds the delimiter needs quotation marks",
            extra.text
        ))),
        None => Ok(()),
    }
}
