//! The public Rust API.

use std::error::Error as _;

use ctss::{ErrorKind, Model, Options, Search, StateSpace};

use crate::support::{Desk, dataset};

#[test]
fn the_library_solves_traces_and_reports_in_both_spaces() {
    let (desk, mut options) = (Desk::new(), Options::default());
    let model = Model::from_file(dataset("waiting-pays.tcpn")).unwrap();
    assert_eq!(ctss::solve(&model, &Search::default(), &options).unwrap().makespan, Some(12.0));
    let mut doubled = Search::default();
    doubled.minimise = Some("2 * makespan".to_owned());
    assert_eq!(ctss::solve(&model, &doubled, &options).unwrap().value, Some(24.0));

    options.timed = true;
    let space = StateSpace::explore(&model, desk.path("s"), &options).unwrap();
    let best = space.optimise(None).unwrap();
    assert_eq!(best.makespan, Some(21.0));
    assert_eq!(space.trace("dead").unwrap().unwrap().len(), best.schedule.len());
    let report = space.report().unwrap();
    assert!(report.json.contains("\"deadlock\":true") && report.html.contains("Makespan 21"));
}

#[test]
fn a_cancelled_exploration_resumes_and_errors_have_kinds() {
    let (desk, options) = (Desk::new(), Options::default());
    let model = Model::from_file(dataset("kanban.tcpn")).unwrap().with_value("N", "3").unwrap();
    options.control.cancel();
    let space = StateSpace::explore(&model, desk.path("s"), &options).unwrap();
    assert!(!space.counts().unwrap().complete);
    options.control.reset();
    assert_eq!(space.resume().unwrap().states, 58_400);
    assert!(options.control.progress().starts_with("58400 markings"));

    let explore = |name| StateSpace::explore(&model, desk.path(name), &options).err().unwrap();
    desk.write("file", "");
    assert_eq!(explore("s").kind(), ErrorKind::StoreExists);
    assert!(explore("file").kind() == ErrorKind::Io && explore("file").source().is_some());
    assert_eq!(space.query("Missing", 0).unwrap_err().kind(), ErrorKind::Input);
    options.control.cancel();
    assert_eq!(space.query("size Work1 = 1", 0).unwrap_err().kind(), ErrorKind::Stopped);
}
