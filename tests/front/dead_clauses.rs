//! Warnings of clauses that can never match.

use ctss::internals::formats::Source;

use crate::samples::CPN;
use crate::support::{fault, loaded, source};

const TYPES: &str = "colset Kind = with Shaft | Gear; colset U = union Data : Kind + Stop;
    colset M = index m with 1..2; colset R = record a : bool * b : bool; colset E = unit with e;
    colset B = bool with (no, yes); val limit = 3; place P : int;";

fn warnings(statements: &str) -> Vec<String> {
    loaded(&source("a.tcpn", &format!("{TYPES}\n{statements}"))).warnings
}

#[test]
fn a_misspelt_constructor_is_named() {
    let expected = "dead-clause.tcpn:4: clause 2 of the function `minutes` can never match: `shaft` in \
        clause 1 is no constructor, so it matches anything; did you mean `Shaft`?";
    assert_eq!(loaded(&fault("dead-clause.tcpn")).warnings, [expected]);
}

#[test]
fn every_form_and_every_kind_of_pattern_is_checked() {
    for (statements, words) in [
        ("val f = fn Shaft => 1 | Gear => 2 | _ => 3;", "clause 3 of a `fn` in `f`"),
        ("fun f k = case k of Data Shatf => 1 | Data Gear => 2 | Stop => 3;", "mean `Shaft`"),
        ("fun f n = case n of limit => 1 | _ => 2;", "the value `limit`"),
        ("fun f n = 1 div n handle Div => 0 | Div => 1;", "clause 2 of a `handle` in `f`"),
        ("fun f [] = 0 | f [_] = 1 | f (_ :: _ :: _) = 2 | f (_ :: nil) = 3;", "clause 4"),
        ("fun f true _ = 0 | f _ true = 1 | f no no = 2 | f _ _ = 3;", "clause 4"),
        (
            "fun f ({a = true, ...} : R) = 0 | f {b, a = false} = 1 | f {b = yes, ...} = 2;",
            "clause 3",
        ),
        ("fun f (m 1) = 0 | f (x as m 1) = 1;", "clause 1 takes"),
        ("fun f e = 0 | f () = 1;", "clause 2"),
        ("fun f (SOME \"a\") = 0 | f NONE = 1 | f (SOME \"a\") = 2;", "clause 3"),
        ("transition T { out P : case 1 of _ => 1 | 1 => 2; }", "clause 2 of a `case`"),
        ("goal List.all (fn _ => true | 1 => false) P;", "clause 2 of a `fn`"),
    ] {
        let found = warnings(statements);
        assert!(
            matches!(&found[..], [only] if only.starts_with("a.tcpn:4: ") && only.contains(words)),
            "{found:?}"
        );
    }
}

#[test]
fn clauses_that_can_match_get_no_warning() {
    let table: String = (0..5000).map(|n| format!("f ({n}, _) = {n} | ")).collect();
    for statements in [
        "fun f Shaft = 1 | f gear = 2;",
        "fun f (Data Shaft) = 1 | f Stop = 2 | f _ = 3;",
        "fun f n = 1 div n handle Div => 0 | Overflow => 1 | _ => 2;",
        "fun f [] = 0 | f [_] = 1 | f _ = 2;",
        &format!("fun {table} f _ = 0;"),
    ] {
        assert_eq!(warnings(statements), [""; 0]);
    }
}

/// A clause over three truth values is the set of the eight values that it matches.
#[test]
fn the_dead_clauses_are_those_that_trying_every_value_finds() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut matched = [false; 8];
        let mut clauses = Vec::new();
        let mut dead = Vec::new();
        for number in 1..=6 {
            let parts = [0; 3].map(|_| random.usize(..3));
            let before = matched;
            for (value, is_matched) in matched.iter_mut().enumerate() {
                *is_matched |= (0..3).all(|bit| parts[bit] == 2 || parts[bit] == value >> bit & 1);
            }
            dead.extend((matched == before).then(|| format!("clause {number} of")));
            let [a, b, c] = parts.map(|part| ["false", "true", "_"][part]);
            clauses.push(format!("f ({a}, {b}) {c} = 0"));
        }
        let found = warnings(&format!("fun {};", clauses.join(" | ")));
        assert_eq!(found.len(), dead.len(), "{clauses:?}");
        assert!(found.iter().zip(&dead).all(|(found, dead)| found.contains(dead)), "{clauses:?}");
    }
}

#[test]
fn a_cpn_tools_net_is_warned_of_once_for_all_instances() {
    let text = CPN
        .replace("10 * n;", "10 * n | work _ = 0;")
        .replace("<text>2</text>", "<text>case p of _ => 2 | part 1 => 1</text>");
    let found = loaded(&source("/home/someone/line.cpn", &text)).warnings;
    let [declaration, arc] = &found[..] else { panic!("{found:?}") };
    assert!(
        declaration.starts_with("line.cpn:13: clause 2 of the function `work`"),
        "{declaration}"
    );
    assert!(arc.contains("arc to Count of transition Cell'Work: clause 2"), "{arc}");
}

#[test]
fn a_replacement_is_warned_of_at_its_val() {
    let overrides = vec![("limit".into(), "case 1 of _ => 1 | 1 => 2".into())];
    let found = loaded(&Source { overrides, ..source("a.tcpn", TYPES) }).warnings;
    assert!(found[0].starts_with("a.tcpn:3: --set limit: clause 2"), "{found:?}");
}
