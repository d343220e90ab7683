//! The `status` command, which reads neither the model nor the stored markings.

use ctss_storage::Folder;
use serde_json::json;

use super::args::Target;
use super::{Context, Ending, output};
use crate::optimise::{Ledger, Verdict};
use crate::render::{json, text};
use crate::space::{Store, Task};

pub fn status(context: &Context, target: &Target) -> Ending {
    let (manifest, writer, disk_bytes) = (
        Store::peek(&target.dir)?,
        Folder::writer_of(&target.dir),
        Folder::bytes_on_disk(&target.dir),
    );
    let ledger = Ledger::of(&manifest)?;
    let best = ledger.best(None);
    let as_json = || {
        let search =
            best.map(|answer| json::verdict(manifest.time_decimals, answer)).unwrap_or_default();
        json::merged(
            json::merged(json::counts(&manifest, disk_bytes), json!({"running": writer.is_some()})),
            search,
        )
    };
    context.print(as_json, || {
        let mut facts = text::count_facts(&manifest, disk_bytes);
        facts.extend(best.map(|answer| {
            ("Search", text::verdict(manifest.time_decimals, manifest.kind, answer))
        }));
        let is_unfinished = manifest.task == Task::Explore && !manifest.exploration.complete
            || ledger.answers.last().is_some_and(|answer| answer.verdict == Verdict::Open);
        let resume = || format!("nobody; `ctss resume {}` carries on", output::quoted(&target.dir));
        let running = writer
            .as_ref()
            .map(|writer| format!("{writer}; the figures are from its last checkpoint"));
        facts.extend(running.or_else(|| is_unfinished.then(resume)).map(|who| ("Written by", who)));
        text::facts(&facts)
    })?;
    Ok(None)
}
