//! The names that every model starts with: primitives, `prelude.sml`, and colour set functions.

use std::sync::{Arc, LazyLock};

use super::check::Checker;
use super::error::Exception;
use super::expr::{Pattern, Rule, SetFunction};
use super::primitives::MATH;
use super::scope::{Construct, Entry, TypeEntry};
use super::types::{Constructors, Data, Scheme};
use super::{
    ColourSet, Context, Edition, Expr, Flaw, Parser, Prim, Scope, Shape, Traits, Type, Value,
};

/// How a primitive takes its arguments.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Calling {
    Single,
    Tupled(u32),
    /// Two, one after the other.
    Curried,
}

use Calling::{Curried, Single};
const PAIR: Calling = Calling::Tupled(2);

const ARITHMETIC: &str = "'number * 'number -> 'number";
const DIVISION: &str = "int * int -> int";
const ORDER: &str = "'ordered * 'ordered -> bool";
const COMBINATION: &str = "'a ms * 'a ms -> 'a ms";
const TIMING: &str = "'a * 'number -> 'a";

/// Each primitive with its names and type.
const PRIMITIVES: &[(&str, Prim, Calling, &str)] = &[
    ("not Bool.not", Prim::Not, Single, "bool -> bool"),
    ("=", Prim::Equal, PAIR, "'a * 'a -> bool"),
    ("<>", Prim::NotEqual, PAIR, "'a * 'a -> bool"),
    ("<", Prim::Less, PAIR, ORDER),
    ("<=", Prim::LessEqual, PAIR, ORDER),
    (">", Prim::Greater, PAIR, ORDER),
    (">=", Prim::GreaterEqual, PAIR, ORDER),
    ("+", Prim::Add, PAIR, ARITHMETIC),
    ("-", Prim::Subtract, PAIR, ARITHMETIC),
    ("*", Prim::Multiply, PAIR, ARITHMETIC),
    ("/", Prim::Quotient, PAIR, "real * real -> real"),
    ("First.divide", Prim::Divide, PAIR, "real * real -> real"),
    ("div Int.div", Prim::Div, PAIR, DIVISION),
    ("mod Int.mod", Prim::Mod, PAIR, DIVISION),
    ("Int.quot", Prim::Quot, PAIR, DIVISION),
    ("Int.rem", Prim::Rem, PAIR, DIVISION),
    ("~", Prim::Negate, Single, "'number -> 'number"),
    ("real Real.fromInt Real.fromLargeInt", Prim::ToReal, Single, "int -> real"),
    ("floor Real.floor", Prim::Floor, Single, "real -> int"),
    ("round Real.round", Prim::Round, Single, "real -> int"),
    ("Math.pow", Prim::Power, PAIR, "real * real -> real"),
    ("Real.fromNumber", Prim::ToReal, Single, "'number -> real"),
    ("Int.toString IntInf.toString", Prim::NumberToString, Single, "int -> string"),
    ("First.toString", Prim::NumberToString, Single, "real -> string"),
    ("Real.toString", Prim::RealToString, Single, "real -> string"),
    ("Real.fromString", Prim::RealFromString, Single, "string -> real option"),
    ("Luck.sample", Prim::Sample, Single, "unit -> real"),
    ("Luck.whole", Prim::DrawWhole, Calling::Tupled(4), "string * real * real * real -> int"),
    ("Luck.real", Prim::DrawReal, Calling::Tupled(4), "string * real * real * real -> real"),
    ("^", Prim::Concat, PAIR, "string * string -> string"),
    ("explode String.explode", Prim::Explode, Single, "string -> char list"),
    ("implode String.implode", Prim::Implode, Single, "char list -> string"),
    ("ord Char.ord", Prim::CharCode, Single, "char -> int"),
    ("chr Char.chr", Prim::CodeChar, Single, "int -> char"),
    ("::", Prim::Cons, PAIR, "'a * 'a list -> 'a list"),
    ("^^", Prim::Append, PAIR, COMBINATION),
    ("ms_to_list", Prim::ToList, Single, "'a ms -> 'a list"),
    ("`", Prim::Times, PAIR, "int * 'a -> 'a ms"),
    ("++ +++", Prim::Union, PAIR, COMBINATION),
    ("-- ---", Prim::Difference, PAIR, COMBINATION),
    ("**", Prim::Scale, PAIR, "int * 'a ms -> 'a ms"),
    ("==", Prim::SameMultiset, PAIR, "'a ms * 'a ms -> bool"),
    ("<<=", Prim::Included, PAIR, "'a ms * 'a ms -> bool"),
    ("size length List.length", Prim::Size, Single, "'a ms -> int"),
    ("cf", Prim::Count, PAIR, "'a * 'a ms -> int"),
    ("null List.null", Prim::Null, Single, "'a ms -> bool"),
    ("List.all", Prim::All, Curried, "('a -> bool) -> 'a ms -> bool"),
    ("List.exists", Prim::Exists, Curried, "('a -> bool) -> 'a ms -> bool"),
    ("filter List.filter", Prim::Filter, Curried, "('a -> bool) -> 'a ms -> 'a ms"),
    ("map List.map ext_col", Prim::Map, Curried, "('a -> 'b) -> 'a ms -> 'b ms"),
    ("@+ @++", Prim::Delay, PAIR, TIMING),
    ("@", Prim::Stamp, PAIR, "'a list * 'a list -> 'a list"),
    ("time ModelTime.time", Prim::Clock, Single, "unit -> int"),
];

pub(super) fn scope() -> &'static Scope {
    static LIBRARY: LazyLock<Scope> =
        LazyLock::new(|| build().expect("the library is fixed text, which every test compiles"));
    &LIBRARY
}

/// The first words of the names in `basis.sml`.
const BASIS: &str = "discrete bernoulli binomial poisson uniform exponential erlang normal chisq student rayleigh \
    weibull gamma beta random Luck Random flatten pred succ toReal mult exnName exnMessage List ListMergeSort \
    ListPair Option Bool Char String StringCvt Int IntInf IEEEReal Real Math ModelTime Vector vector Date";

/// The rest of the library, if it may have this name.
pub(super) fn basis_for(name: &str) -> Option<&'static Scope> {
    static REST: LazyLock<Scope> = LazyLock::new(|| {
        // The copy looks nothing up elsewhere, so this cannot call itself.
        let mut rest = scope().clone();
        declare_all(&mut rest, include_str!("basis.sml"))
            .expect("the library is fixed text, which tests compile");
        rest
    });
    let first = name.split('.').next()?;
    BASIS.split_whitespace().any(|known| known == first).then(|| &*REST)
}

/// What a library name stands for, where that depends on the model.
pub(super) fn name_in(name: &str, edition: Edition, has_real_time: bool) -> &str {
    match (name, edition, has_real_time) {
        ("/", Edition::First, _) => "First.divide",
        ("Real.toString", Edition::First, _) => "First.toString",
        ("ModelTime.toString", Edition::Second, true) => "Real.toString",
        ("ModelTime.fromInt", Edition::Second, true) => "Real.fromInt",
        _ => name,
    }
}

fn declare_all(scope: &mut Scope, text: &str) -> Result<(), Flaw> {
    let mut parser = Parser::new(text)?;
    while !parser.at_end() {
        scope.declare(&parser.declaration()?.ok_or_else(|| parser.expected("a declaration"))?)?;
        parser.eat(";");
    }
    Ok(())
}

fn build() -> Result<Scope, Flaw> {
    let mut scope = Scope::default();
    for (names, ty, shape) in [
        ("unit", Type::unit(), Shape::Unit),
        ("bool", Type::Bool, Shape::Bool),
        ("int intinf time Int.int IntInf.int", Type::Int, Shape::Unbounded),
        ("real", Type::Real, Shape::Unbounded),
        ("string", Type::Str, Shape::Unbounded),
    ] {
        for name in names.split(' ') {
            scope.add_colour_set(ColourSet::unchecked(name, false, ty.clone(), shape.clone()));
        }
    }
    scope.types.insert("char".into(), TypeEntry::Plain(Type::Char));
    scope.types.insert("exn".into(), TypeEntry::Plain(Type::Exception));
    let signature = |scope: &Scope, text| {
        let written = Parser::whole(text, Parser::type_term)?;
        Checker::new(scope, &mut Context::default()).signature(0, &written)
    };
    for (names, prim, calling, ty) in PRIMITIVES {
        let entry = Entry::Primitive(*prim, *calling, signature(&scope, *ty)?);
        names.split(' ').for_each(|name| scope.bind(name, entry.clone()));
    }
    for (name, construct, ty) in [
        ("true", Construct::Constant(Value::Bool(true)), "bool"),
        ("false", Construct::Constant(Value::Bool(false)), "bool"),
        ("nil", Construct::Constant(Value::list(Vec::new())), "'a list"),
        ("NONE", Construct::Constant(Value::tagged(0, Value::Unit)), "'a option"),
        ("SOME", Construct::Tag(1), "'a -> 'a option"),
    ] {
        scope.bind(name, Entry::Constructor(construct, signature(&scope, ty)?));
    }
    for name in Exception::NAMES {
        scope.add_case(name, scope.exceptions, None, Type::Exception);
        scope.exceptions += 1;
    }
    let of_reals = Scheme::from(Type::function(Type::Real, Type::Real));
    for (at, (name, _)) in (0..).zip(MATH) {
        scope.bind(name, Entry::Primitive(Prim::Math(at), Single, of_reals.clone()));
    }
    let infinity = Value::real(f64::INFINITY).unwrap_or_default();
    scope.bind("Real.posInf", Entry::Value(infinity, Type::Real.into(), Traits::default()));
    // A reference is a box that is never assigned.
    let reference =
        Arc::new(Data { name: "ref".to_owned(), constructors: Constructors::Union(Vec::new()) });
    scope.types.insert(
        "ref".into(),
        TypeEntry::Family(Type::Applied(reference, [Type::Generic(0)].into()), 1),
    );
    for (name, ty) in [("ref", "'a -> 'a ref"), ("!", "'a ref -> 'a")] {
        scope.bind(
            name,
            Entry::Value(Expr::Local(0).into_function(), signature(&scope, ty)?, Traits::default()),
        );
    }
    for stream in ["TextIO.outstream", "outstream"] {
        scope.types.insert(stream.into(), TypeEntry::Plain(Type::unit()));
    }
    declare_all(&mut scope, include_str!("prelude.sml"))?;
    Ok(scope)
}

/// A primitive as a function value, for where it is not given its arguments at once.
pub(super) fn as_function(prim: Prim, calling: Calling) -> Value {
    let body = match calling {
        Single => Expr::Prim(prim, vec![Expr::Local(0)]),
        Calling::Tupled(arity) => {
            Expr::Prim(prim, (0..arity).map(|n| Expr::Field(n, Expr::Local(0).into())).collect())
        }
        Curried => Expr::lambda(vec![Rule {
            pattern: Pattern::Bind(None),
            body: Expr::Prim(prim, vec![Expr::Local(0), Expr::Local(1)]),
        }]),
    };
    body.into_function()
}

/// The members of a colour set that depend on the order of a record's fields.
pub(super) const ORDERED_MEMBERS: [&str; 6] = ["lt", "all", "ord", "col", "mkstr", "mkstr_ms"];

/// The meaning of a name such as `Machine.all`.
pub(super) fn set_member(set: &Arc<ColourSet>, member: &str) -> Option<Entry> {
    let (colour, multiset) = (set.ty.clone(), Type::list(set.ty.clone()));
    let function = |body: Expr, from, to| {
        let scheme = Scheme::from(Type::function(from, to));
        Some(Entry::Value(body.into_function(), scheme, Traits::default()))
    };
    let of_set = |which| Expr::OfSet(which, set.clone(), Expr::Local(0).into());
    match (member, &set.ty) {
        ("all", _) => function(of_set(SetFunction::All), Type::unit(), multiset),
        ("size", _) => function(of_set(SetFunction::Size), Type::unit(), Type::Int),
        ("ord", _) => function(of_set(SetFunction::Position), colour, Type::Int),
        ("col", _) => function(of_set(SetFunction::Colour), Type::Int, colour),
        ("legal", _) => function(of_set(SetFunction::Legal), colour, Type::Bool),
        ("mkstr", _) => function(of_set(SetFunction::Show), colour, Type::Str),
        ("mkstr_ms", _) => function(of_set(SetFunction::ShowMultiset), multiset, Type::Str),
        ("ran", _) => drawing(set),
        ("lt", _) if set.is_reordered() => {
            function(of_set(SetFunction::Less), Type::tuple([colour.clone(), colour]), Type::Bool)
        }
        ("lt", _) => {
            let ty = Type::function(Type::tuple([colour.clone(), colour]), Type::Bool);
            Some(Entry::Primitive(Prim::Less, PAIR, ty.into()))
        }
        ("mult", Type::Record(fields)) if !fields.is_empty() => {
            let factors = fields.iter().map(|(label, ty)| (label.clone(), Type::list(ty.clone())));
            let ty = Type::function(Type::Record(factors.collect()), multiset);
            Some(Entry::Primitive(Prim::Product, Calling::Tupled(fields.len() as u32), ty.into()))
        }
        (_, Type::Record(fields)) => {
            let wanted = member.strip_prefix("set_")?;
            let position = fields.iter().position(|(label, _)| label.to_string() == wanted)?;
            let field = |at: usize| {
                if at == position {
                    Expr::Local(1)
                } else {
                    Expr::Field(at as u32, Expr::Local(0).into())
                }
            };
            let body = Expr::Tuple((0..fields.len()).map(field).collect());
            let setter = Expr::lambda(vec![Rule { pattern: Pattern::Bind(None), body }]);
            function(setter, colour.clone(), Type::function(fields[position].1.clone(), colour))
        }
        (_, Type::Data(data)) => {
            let Constructors::Union(cases) = &data.constructors else { return None };
            let wanted = member.strip_prefix("of_")?;
            let tag = cases.iter().position(|(name, _)| name == wanted)? as u32;
            let rule = |pattern, truth| Rule { pattern, body: Expr::Const(Value::Bool(truth)) };
            let rules =
                vec![rule(Pattern::Tag(tag, Pattern::Any.into()), true), rule(Pattern::Any, false)];
            function(Expr::Case(Expr::Local(0).into(), rules), colour, Type::Bool)
        }
        _ => None,
    }
}

/// `S.ran`, for a range or a set whose colours can be listed.
fn drawing(set: &Arc<ColourSet>) -> Option<Entry> {
    let (name, low, high) = match &set.shape {
        Shape::Range(range) if matches!(set.ty, Type::Real) => {
            ("Luck.within", range.start().clone(), range.end().clone())
        }
        Shape::Range(range) => ("Luck.among", range.start().clone(), range.end().clone()),
        _ => ("Luck.among", Value::Int(0), Value::Int(i64::try_from(set.size()?).ok()? - 1)),
    };
    let Entry::Value(draw, _, traits) = basis_for(name)?.values.get(name)? else { return None };
    let number =
        Expr::Apply(Box::new([Expr::Const(draw.clone()), Expr::Const(Value::tuple([low, high]))]));
    let body = if matches!(set.shape, Shape::Range(_)) {
        number
    } else {
        Expr::OfSet(SetFunction::Colour, set.clone(), number.into())
    };
    Some(Entry::Value(
        body.into_function(),
        Type::function(Type::unit(), set.ty.clone()).into(),
        *traits,
    ))
}

/// Whether a function only writes to the screen, a file or a connection, or opens or closes one for that.
pub(super) fn is_output(name: &str) -> bool {
    const OUTPUT: &str = "print openConnection acceptConnection closeConnection send TextIO.print TextIO.output \
        TextIO.output1 TextIO.flushOut TextIO.closeOut TextIO.openOut TextIO.openAppend TextIO.stdOut TextIO.stdErr";
    let name = name.strip_prefix("ConnManagementLayer.").unwrap_or(name);
    OUTPUT.split_whitespace().any(|known| known == name)
        || name.ends_with(".output")
        || name.ends_with(".output_ms")
}

/// What a name of CPN ML does that leaves a net without a state space, if it does.
pub(super) fn impurity(name: &str) -> Option<&'static str> {
    const INPUT: &str =
        "use TextIO BinIO OS Output Date Time Timer ConnManagementLayer receive canreceive";
    let first = name.split('.').next()?;
    let among = |names: &str| names.split_whitespace().any(|known| known == first);
    if among("Random CPN'Random") || name.ends_with(".ran") {
        Some("draws among too many values")
    } else if among(":= inc dec Array Array2") {
        Some("changes a local reference or an array")
    } else {
        (among(INPUT) || name.ends_with(".input") || name.ends_with(".input_ms"))
            .then_some("needs input from outside the model")
    }
}
