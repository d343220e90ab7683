//! A record's fields count in the order of their declaration.

use ctss::internals::lang::Edition;

use crate::support::{answer, fault, first_effects, initial, loaded, source};

const SETS: &str = "colset N = int with 0..1; colset R = record z : N * a : N; colset Alias = R;
    colset Outer = record y : R * b : N; colset Pair = product R * N; colset L = list R;
    colset U = union Has : R + None; colset Some = subset R by (fn r : R => #z r <> #a r);
    colset Same = record a : N * z : N; val low = {z = 0, a = 1}; val high = {z = 1, a = 0};
    place P : R = R.all ();";

#[test]
fn a_queue_is_sorted_by_its_first_declared_field() {
    assert_eq!(first_effects(&loaded(&fault("record-order.tcpn")))[0].duration.0, 9);
}

#[test]
fn each_function_of_a_colour_set_follows_the_declaration() {
    let net = loaded(&source("a.tcpn", SETS));
    for (query, expected) in [
        ("(R.lt (low, high), R.lt (high, low), R.lt (low, low))", "(true,false,false)"),
        ("(Alias.lt (low, high), Same.lt (low, high))", "(true,false)"),
        ("(L.lt ([low], [high]), U.lt (Has low, Has high))", "(true,true)"),
        ("Pair.lt ((low, 1), (high, 0))", "true"),
        ("Outer.lt ({y = low, b = 1}, {y = high, b = 0})", "true"),
        ("map R.ord (ms_to_list (R.all ()))", "[0,1,2,3]"),
        ("(R.ord low, R.col 2 = high, Some.ord low, U.ord (Has low))", "(1,true,0,1)"),
        ("Outer.mkstr {y = low, b = 1}", "\"{y={z=0,a=1},b=1}\""),
        ("U.mkstr (Has low) ^ L.mkstr [low]", "\"Has({z=0,a=1})[{z=0,a=1}]\""),
        ("R.mkstr_ms (1`high ++ 2`low)", "\"2`{z=0,a=1} ++ 1`{z=1,a=0}\""),
    ] {
        assert_eq!(answer(&net, query, &initial(&net)).as_deref(), Ok(expected), "{query}");
    }
}

#[test]
fn the_first_edition_goes_by_labels_and_warns_where_that_is_used() {
    let first = |text: &str| {
        let mut model = source("a.tcpn", text);
        model.reading.edition = Edition::First;
        loaded(&model)
    };
    let net = first(SETS);
    assert_eq!(net.warnings, [""; 0]);
    let found =
        answer(&net, "(R.lt (low, high), Outer.ord {y = low, b = 0}, R.mkstr low)", &initial(&net));
    assert_eq!(found.as_deref(), Ok("(false,2,\"{a=1,z=0}\")"));
    let warnings = first(&format!("{SETS} val a = Same.ord low; val b = Pair.col 0;")).warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("`Pair.col`")), "{warnings:?}");
}
