//! The commands and their options.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};

use super::units::{
    parse_column, parse_count, parse_duration, parse_override, parse_pair, parse_size,
};
use crate::formats::FORMAT_NAMES;
use crate::optimise::Objective;

const MODEL_OR_STORE: &str = "A model's file, or a store's folder";
const EXAMPLES: &str = "\
Examples:
  ctss solve shop.txt                            the best schedule, with a proof
  ctss explore net.tcpn --store run --memory 1G  generate a state space; Ctrl-C stops it
  ctss resume run                                carry on
  ctss query run 'dead' --trace                  a shortest way to a deadlock
  ctss optimise run --goal 'size Done = 5'       the quickest way to a marking
  ctss report run -o report.html                 one page with all findings

Exit codes: 0 finished; 1 error; 2 wrong usage; 3 stopped early by a limit or a signal.";

/// State spaces on disk and proven best schedules for timed coloured Petri nets
#[derive(Parser)]
#[command(name = "ctss", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on stdout
    #[arg(long, global = true, display_order = 900)]
    pub json: bool,
    /// Print no progress and no notes, only warnings and errors
    #[arg(long, short, global = true, display_order = 901)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Model in, best schedule out
    #[command(
        after_help = "Examples:\n  ctss solve shop.txt --time-limit 60\n  ctss solve cell.tcpn --set N=10 --store run"
    )]
    Solve(Solve),
    /// Phase 1: generate the state space
    #[command(
        after_help = "Examples:\n  ctss explore net.pnml --store run --memory 512M --time-limit 8h\n  ctss explore net.tcpn --store run --order dfs --stop-at-goal"
    )]
    Explore(Explore),
    /// Carry on whatever was interrupted
    #[command(after_help = "Example:\n  ctss resume run --threads 8")]
    Resume(Resume),
    /// Phase 2: find the best way to a goal
    #[command(
        visible_alias = "optimize",
        after_help = "Examples:\n  ctss optimise run\n  ctss optimise run --goal 'size Raw = 0' --method single"
    )]
    Optimise(Optimise),
    /// Print or draw the best stored schedule
    #[command(after_help = "Examples:\n  ctss schedule run\n  ctss schedule run -o plan.svg")]
    Schedule(Schedule),
    /// Progress and counts, also while a run is writing
    Status(Target),
    /// Bounds, dead markings, S-old nodes, components, home markings, liveness and fairness
    #[command(
        after_help = "Examples:\n  ctss report run -o report.html\n  ctss report run --sections bounds,dead"
    )]
    Report(Report),
    /// The markings where a condition holds, a number's extremes, or a CTL formula's verdict
    #[command(
        after_help = "Examples:\n  ctss query run 'size Raw = 0 andalso not dead' --count\n  ctss query run 'size Busy1 + size Busy2'\n  ctss query run 'AG (EF (enabled Load1))' --trace\n  ctss query run dead --select Raw --select 'size Done' -o dead.csv\n  ctss query run --distribution 'size Buffer' -o buffer.svg\n  ctss query run --properties UpperBounds.xml"
    )]
    Query(Query),
    /// One marking with its stamps, parents and children
    #[command(after_help = "Example:\n  ctss show run 0")]
    Show(Show),
    /// Write the graph as .dot, .aut, .csv or .jsonl
    #[command(
        after_help = "Examples:\n  ctss export run -o graph.dot\n  ctss export run -o - --format jsonl | head"
    )]
    Export(Export),
    /// Check every stored byte
    Verify(Target),
    /// Parse and type-check a model
    Check(ModelFile),
    /// Write any model, a table too, as a .tcpn net to build on
    #[command(after_help = "Example:\n  ctss convert orders.xlsx -o plant.tcpn")]
    Convert(Convert),
    /// Why a transition is, or is not, enabled
    #[command(after_help = "Examples:\n  ctss why net.tcpn Load\n  ctss why run Load --node 17")]
    Why(Why),
    /// One random run, with random draws really drawn
    #[command(after_help = "Example:\n  ctss simulate net.cpn --seed 7 --steps 200")]
    Simulate(Simulate),
    /// See and play a net, or browse a store, in the browser
    #[command(after_help = "Examples:\n  ctss serve net.tcpn\n  ctss serve run --port 8400")]
    Serve(Serve),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  ctss completions bash > ~/.local/share/bash-completion/completions/ctss"
    )]
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    #[command(after_help = "Example:\n  ctss man | man -l -")]
    Man,
}

#[derive(Args)]
pub struct ModelFile {
    /// A .tcpn net, a table (.xlsx, .ods, .xls, .csv), a shop or project file, PNML or a CPN Tools .cpn file
    #[arg(index = 1)]
    pub model: PathBuf,
    /// Override a `val`, as in N=10
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_override)]
    pub set: Vec<(String, String)>,
    /// The file's format, where its content does not tell
    #[arg(long, value_name = "NAME", value_parser = PossibleValuesParser::new(FORMAT_NAMES))]
    pub format: Option<String>,
    /// Which of the file's instances to read, by name or number
    #[arg(long, value_name = "NAME")]
    pub instance: Option<String>,
    /// The text's encoding, as in windows-1251, where it is guessed wrongly
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    #[command(flatten)]
    pub table: TableFile,
}

#[derive(Args)]
#[command(next_help_heading = "Tables")]
pub struct TableFile {
    /// Which column has a role, as in duration='Run time'; ROLE= leaves the role out
    #[arg(long, value_name = "ROLE=HEADING", value_parser = parse_column)]
    pub column: Vec<(String, String)>,
    /// The sheet of operations; or changeovers=NAME, resources=NAME, downtime=NAME
    #[arg(long, value_name = "NAME")]
    pub sheet: Vec<String>,
    /// Durations are for one piece, and are multiplied by the quantity
    #[arg(long)]
    pub per_piece: bool,
    /// The unit of the times that have none: s, min, h or d
    #[arg(long)]
    pub unit: Option<String>,
    /// When the plan begins, as in '2026-03-02 06:00' [default: the earliest release]
    #[arg(long = "start", value_name = "DATE")]
    pub start_date: Option<String>,
    /// The working hours, as in 'Mon-Fri 06:00-22:00'; work pauses outside them [default: always]
    #[arg(long, value_name = "HOURS")]
    pub shifts: Vec<String>,
    /// Whether 03/04/2026 has the day or the month first
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The plant's, as in Europe/Berlin [default: this machine's]
    #[arg(long, value_name = "ZONE")]
    pub time_zone: Option<String>,
}

#[derive(Args)]
#[command(mut_arg("model", |model| model.help(MODEL_OR_STORE)))]
pub struct Why {
    /// A store's node [default: the initial marking]
    #[arg(long, value_name = "N")]
    pub node: Option<u64>,
    #[command(flatten)]
    pub file: ModelFile,
    /// The transition's name
    #[arg(index = 2, help_heading = None::<&str>)]
    pub transition: String,
    #[command(flatten)]
    pub sizes: Sizes,
}

#[derive(Args)]
pub struct Simulate {
    /// The same seed gives the same run
    #[arg(long, value_name = "N", default_value = "1")]
    pub seed: u64,
    /// The most firings
    #[arg(long, value_name = "N", default_value = "1000", value_parser = parse_count)]
    pub steps: u64,
    /// Stop after this long
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub time_limit: Option<Duration>,
    #[command(flatten)]
    pub file: ModelFile,
}

#[derive(Args)]
#[command(mut_arg("model", |model| model.help(MODEL_OR_STORE)))]
pub struct Serve {
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// How long a query or any other request may take
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = parse_duration)]
    pub time_limit: Duration,
    #[command(flatten)]
    pub file: ModelFile,
    #[command(flatten)]
    pub sizes: Sizes,
}

#[derive(Args)]
pub struct Convert {
    /// The .tcpn file to write, or - for stdout
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
    #[command(flatten)]
    pub file: ModelFile,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Machine")]
pub struct Sizes {
    /// Cap on the process's own memory, as in 512M [default: half of the machine's or its cgroup's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<usize>,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Stop, resumably, after this long, as in 90, 15m or 8h
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub time_limit: Option<Duration>,
    /// Stop, resumably, at about this many markings, or after this many steps of a search
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub max_states: Option<u64>,
    /// The most work that a crash may cost [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub checkpoint_every: Option<Duration>,
}

#[derive(Args)]
pub struct Target {
    /// The store's folder
    pub dir: PathBuf,
    #[command(flatten)]
    pub sizes: Sizes,
}

#[derive(Args)]
pub struct Start {
    /// The marking to reach [default: the model's own goal]
    #[arg(long, value_name = "EXPR")]
    pub goal: Option<String>,
    /// The value that a random draw has in a delay
    #[arg(long, default_value = "mean")]
    pub delays: Delays,
    /// `timed` is the full space under CPN Tools' global clock
    #[arg(long, default_value = "compact")]
    pub space: Space,
    #[command(flatten)]
    pub file: ModelFile,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub sizes: Sizes,
}

#[derive(Args)]
pub struct Search {
    /// makespan, last-firing, cost, tardiness, late, completion, or a sum such as '10 * tardiness + makespan' [default: makespan]
    #[arg(long, visible_alias = "minimize", value_name = "OBJECTIVE")]
    pub minimise: Option<Objective>,
    /// List every trade-off between two objectives, as in cost,makespan
    #[arg(long, value_name = "A,B", value_parser = parse_pair, conflicts_with_all = ["minimise", "method"])]
    pub pareto: Option<[Objective; 2]>,
    /// Also write the schedule as a .txt, .csv, .xlsx, .json, .svg or .html file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// `single` keeps one arrival for each marking: quick, and no proof
    #[arg(long, default_value = "exact")]
    pub method: Method,
}

#[derive(Args)]
pub struct Solve {
    /// Keep the work in this folder, to resume or query it [default: a temporary store]
    #[arg(long, value_name = "DIR")]
    pub store: Option<PathBuf>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub start: Start,
}

#[derive(Args)]
pub struct Explore {
    /// A folder for the state space; an existing store is never overwritten
    #[arg(long, value_name = "DIR")]
    pub store: PathBuf,
    /// `dfs` is the paper's way to a first feasible path
    #[arg(long, default_value = "bfs")]
    pub order: Order,
    /// Stop at the first marking that meets the goal
    #[arg(long)]
    pub stop_at_goal: bool,
    #[command(flatten)]
    pub start: Start,
}

#[derive(Args)]
pub struct Resume {
    /// Explore further, even if a search was the last thing to run
    #[arg(long)]
    pub explore: bool,
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Optimise {
    /// The marking to reach [default: the goal that the store was made with]
    #[arg(long, value_name = "EXPR")]
    pub goal: Option<String>,
    /// The value that a random draw has in a delay [default: as in the last run]
    #[arg(long)]
    pub delays: Option<Delays>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub target: Target,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Schedule {
    /// Write a .txt, .csv, .xlsx, .json, .svg or .html file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// An earlier objective [default: the latest]
    #[arg(long, visible_alias = "minimize", value_name = "OBJECTIVE")]
    pub minimise: Option<Objective>,
    /// An earlier goal, written as it was given [default: the latest]
    #[arg(long, value_name = "EXPR")]
    pub goal: Option<String>,
    #[command(flatten)]
    pub target: Target,
}

#[derive(Args)]
pub struct Report {
    /// Write an .html, .json or .txt file
    #[arg(long, short, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Compute only these; naming `fairness` lifts the limit on its effort [default: all]
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    pub sections: Vec<Section>,
    /// The most work that a crash may cost [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub checkpoint_every: Option<Duration>,
    #[command(flatten)]
    pub target: Target,
}

#[derive(Args)]
pub struct Query {
    /// List no markings, and count those of a CTL formula even where its verdict needs less work
    #[arg(long, conflicts_with = "properties")]
    pub count: bool,
    /// List at most this many markings
    #[arg(long, value_name = "N", default_value = "100")]
    pub limit: usize,
    /// Add a shortest trace to a match, or a CTL formula's witness or counterexample
    #[arg(long, conflicts_with = "properties")]
    pub trace: bool,
    /// Check a property file of the Model Checking Contest instead
    #[arg(long, value_name = "FILE", conflicts_with = "expr")]
    pub properties: Option<PathBuf>,
    /// Write a table with this expression's value in each matching marking; repeat it for more columns
    #[arg(long, value_name = "EXPR", group = "table", conflicts_with_all = ["properties", "trace", "count", "limit"])]
    pub select: Vec<String>,
    /// Count the matching markings by this expression's value; repeat it for combinations
    #[arg(long, value_name = "EXPR", group = "table", conflicts_with_all = ["properties", "trace", "count", "limit"])]
    pub distribution: Vec<String>,
    /// The table's .csv or .jsonl file, or a distribution's .svg [default: CSV on stdout]
    #[arg(long, short, value_name = "FILE", requires = "table")]
    pub output: Option<PathBuf>,
    /// Stop after this long; the same command goes on from there
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub time_limit: Option<Duration>,
    /// The most work that a crash may cost [default: 60s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub checkpoint_every: Option<Duration>,
    #[command(flatten)]
    pub target: Target,
    /// A CPN ML condition or integer over the places, or a CTL formula
    #[arg(required_unless_present_any = ["properties", "table"], help_heading = None::<&str>)]
    pub expr: Option<String>,
}

#[derive(Args)]
pub struct Show {
    /// List at most this many parents and arrivals
    #[arg(long, value_name = "N", default_value = "100")]
    pub limit: usize,
    #[command(flatten)]
    pub target: Target,
    /// A node's number; the initial marking is 0
    #[arg(help_heading = None::<&str>)]
    pub node: u64,
}

#[derive(Args)]
pub struct Export {
    /// The file to write, or - for stdout
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
    /// [default: by the file's extension; dot on stdout]
    #[arg(long, value_name = "NAME")]
    pub format: Option<GraphFormat>,
    /// What the rows of a CSV file are
    #[arg(long, default_value = "arcs")]
    pub table: Table,
    #[command(flatten)]
    pub target: Target,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Space {
    Compact,
    Timed,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Order {
    Bfs,
    Dfs,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    Exact,
    Single,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Section {
    Bounds,
    Dead,
    SOld,
    Components,
    Fairness,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Dot,
    Aut,
    Csv,
    Jsonl,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Table {
    Arcs,
    Markings,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Delays {
    Mean,
    Least,
    Most,
}

impl From<Delays> for crate::lang::Delays {
    fn from(delays: Delays) -> Self {
        [Self::Mean, Self::Least, Self::Most][delays as usize]
    }
}
