//! A small net as plain data. The product gets its text, and the naive checkers get the data, so
//! they share no code.

use std::fmt::Write;

#[derive(Clone, Default)]
pub struct Place {
    pub is_timed: bool,
    /// Colour and stamp.
    pub tokens: Vec<(i64, u64)>,
}

/// An expression in the transition's one variable, `x`.
#[derive(Clone, Copy, PartialEq)]
pub enum Colour {
    Fixed(i64),
    X,
    /// `(x + 1) mod 3`
    Turned,
    /// `x + 1`, whose colours only the state space bounds, so that they go to the C_Layer.
    Next,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    In,
    Out,
    Read,
    Inhibit,
    Reset,
}

#[derive(Clone, Copy)]
pub struct Arc {
    pub kind: Kind,
    pub place: usize,
    pub colour: Colour,
    pub count: usize,
    pub delay: u64,
}

#[derive(Clone, Default)]
pub struct Transition {
    pub arcs: Vec<Arc>,
    pub delay: u64,
    /// Whether `x` adds to the delay.
    pub is_slowed: bool,
    /// The guard `x < limit`, which makes `x` a variable. If no input binds it, it is 0, 1 or 2.
    pub limit: Option<i64>,
    pub terms: Terms,
}

/// The statements that bear on schedules.
#[derive(Clone, Default)]
pub struct Terms {
    pub cost: u64,
    pub due: Option<u64>,
    pub weight: Option<u64>,
    pub deadline: Option<u64>,
    pub closed: Vec<(u64, u64)>,
}

#[derive(Clone)]
pub enum Goal {
    Dead,
    Empty(Vec<usize>),
    /// A place and its least size.
    AtLeast(usize, usize),
    /// A place, a colour and its count.
    Count(usize, i64, usize),
    Both(Box<Goal>, Box<Goal>),
    Either(Box<Goal>, Box<Goal>),
}

#[derive(Clone)]
pub struct PlainNet {
    pub places: Vec<Place>,
    pub transitions: Vec<Transition>,
    pub goal: Goal,
}

impl Arc {
    pub fn new(kind: Kind, place: usize, colour: i64) -> Self {
        Self { kind, place, colour: Colour::Fixed(colour), count: 1, delay: 0 }
    }
}

impl Colour {
    pub fn value(self, x: i64) -> i64 {
        match self {
            Self::Fixed(colour) => colour,
            Self::X => x,
            Self::Turned => (x + 1) % 3,
            Self::Next => x + 1,
        }
    }
}

impl Transition {
    pub fn binds_x(&self) -> bool {
        self.arcs
            .iter()
            .any(|arc| matches!(arc.kind, Kind::In | Kind::Read) && arc.colour == Colour::X)
    }

    pub fn duration(&self, x: i64) -> u64 {
        self.delay + if self.is_slowed { x as u64 } else { 0 }
    }
}

impl Terms {
    fn text(&self) -> String {
        let numbers = [
            ("cost", Some(self.cost).filter(|&cost| cost > 0)),
            ("due", self.due),
            ("weight", self.weight),
            ("deadline", self.deadline),
        ];
        let numbers =
            numbers.into_iter().filter_map(|(word, number)| Some(format!(" {word} {};", number?)));
        numbers
            .chain((!self.closed.is_empty()).then(|| format!(" closed {:?};", self.closed)))
            .collect()
    }
}

impl Goal {
    pub fn names(&self, place: usize) -> bool {
        match self {
            Self::Dead => true,
            Self::Empty(places) => places.contains(&place),
            Self::AtLeast(own, _) | Self::Count(own, ..) => *own == place,
            Self::Both(a, b) | Self::Either(a, b) => a.names(place) || b.names(place),
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Dead => "dead".to_owned(),
            Self::Empty(places) => {
                places.iter().map(|place| format!("size P{place}")).collect::<Vec<_>>().join(" + ")
                    + " = 0"
            }
            Self::AtLeast(place, size) => format!("size P{place} >= {size}"),
            Self::Count(place, colour, count) => format!("cf ({colour}, P{place}) = {count}"),
            Self::Both(a, b) => format!("({} andalso {})", a.text(), b.text()),
            Self::Either(a, b) => format!("({} orelse {})", a.text(), b.text()),
        }
    }
}

impl PlainNet {
    pub fn text(&self) -> String {
        let mut text = "colset Plain = int; colset Timed = int timed; colset Few = int with 0..2; var x : int; var y : Few;\n".to_owned();
        for (number, Place { is_timed, tokens }) in self.places.iter().enumerate() {
            let token = |(colour, stamp): &(i64, u64)| {
                if *is_timed { format!("1`{colour}@{stamp}") } else { format!("1`{colour}") }
            };
            let tokens = tokens.iter().map(token).collect::<Vec<_>>().join(" ++ ");
            let _ = writeln!(
                text,
                "place P{number} : {}{}{tokens};",
                if *is_timed { "Timed" } else { "Plain" },
                if tokens.is_empty() { "" } else { " = " }
            );
        }
        for (number, transition) in self.transitions.iter().enumerate() {
            let x = if transition.binds_x() { "x" } else { "y" };
            let guard = transition.limit.map_or(String::new(), |limit| format!("[{x} < {limit}]"));
            let slowed = if transition.is_slowed { format!(" + {x}") } else { String::new() };
            let _ = write!(text, "transition T{number} {guard} @+ {}{slowed} {{", transition.delay);
            for Arc { kind, place, colour, count, delay } in &transition.arcs {
                let colour = match colour {
                    Colour::Fixed(colour) => colour.to_string(),
                    Colour::X => x.to_owned(),
                    Colour::Turned => format!("(({x} + 1) mod 3)"),
                    Colour::Next => format!("({x} + 1)"),
                };
                let delay = if *delay > 0 { format!(" @+ {delay}") } else { String::new() };
                let _ = match kind {
                    Kind::In => write!(text, " in P{place} : {count}`{colour}{delay};"),
                    Kind::Read => write!(text, " read P{place} : {count}`{colour};"),
                    Kind::Out => write!(text, " out P{place} : {count}`{colour}{delay};"),
                    Kind::Inhibit => write!(text, " inhibit P{place};"),
                    Kind::Reset => write!(text, " reset P{place};"),
                };
            }
            text += &(transition.terms.text() + " }\n");
        }
        text + &format!("goal {};\n", self.goal.text())
    }
}
