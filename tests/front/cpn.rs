//! CPN Tools files.

use ctss::internals::formats::Source;
use ctss::internals::net::{Net, Time, TransitionId};

use crate::samples::CPN;
use crate::support::{
    answer, binder, explore, first_effects, initial, loaded, refused, shown, source,
};

/// The sample, with the first occurrence of each text replaced.
fn edited(edits: &[(&str, &str)]) -> Source {
    let text = edits.iter().fold(CPN.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "the sample has no {from}");
        text.replacen(from, to, 1)
    });
    source("line.cpn", &text)
}

fn declaring(declarations: &str, edits: &[(&str, &str)]) -> Source {
    let longer = format!("{declarations}</block>");
    edited(&[&[("</block>", longer.as_str())], edits].concat())
}

/// The delays of the tokens that the first firing gives.
fn delays(net: &Net) -> Vec<(&str, u64)> {
    let gives = first_effects(net).remove(0).gives.into_iter();
    gives.map(|give| (net.places[give.place.index()].name.as_str(), give.delay.0)).collect()
}

#[test]
fn instances_share_sockets_and_fusion_sets_but_not_their_own_places() {
    let net = loaded(&edited(&[]));
    assert_eq!(
        shown(&net),
        [
            "Pièces_brutes: 1`part(1) ++ 1`part(2)",
            "Half: empty",
            "Done: empty",
            "Cell'Count 1: empty",
            "Robot: 1`()",
            "Cell'Count 2: empty",
        ]
    );
    assert_eq!(explore(&net), (9, 12, 1));
}

#[test]
fn nodes_answer_to_the_names_of_cpn_tools() {
    let net = loaded(&edited(&[]));
    let query = "(size Cell'In_1, size Cell'In_2, size Line'Half, size (place \"Cell'Robot 2\"))";
    assert_eq!(answer(&net, query, &initial(&net)), Ok("(2,0,0,1)".into()));
    assert_eq!(net.transition_named("Cell'Work 2"), Some(TransitionId(1)));
    assert_eq!(net.place_named("Count"), None);
}

#[test]
fn a_code_segment_computes_the_delay_and_arcs_add_theirs() {
    assert_eq!(delays(&loaded(&edited(&[]))), [("Half", 11), ("Cell'Count 1", 0), ("Robot", 0)]);
    let timed_robot = loaded(&edited(&[("<unit/>", "<timed/><unit/>")]));
    assert_eq!(delays(&timed_robot)[2], ("Robot", 10));
}

#[test]
fn a_delay_on_an_input_arc_takes_tokens_early() {
    let net = loaded(&edited(&[("<text>p</text>", "<text>p @+ 4</text>")]));
    assert_eq!(first_effects(&net)[0].takes[0].early, Time(4));
}

#[test]
fn real_time_has_a_real_clock() {
    let option = r#"<options><option name="realtimestamp"><value><boolean>true</boolean></value>
        </option></options></cpnet>"#;
    let net = loaded(&edited(&[("</cpnet>", option), ("@+ d<", "@++ time () + 0.25<")]));
    let (mut work, mut found) = (ctss::internals::firing::Work::unlimited(), Vec::new());
    binder(&net).effects(&net, TransitionId(0), &initial(&net), Time(150), &mut work, &mut found);
    assert_eq!((net.time_decimals, found[0].as_ref().map(|e| e.duration)), (2, Ok(Time(175))));
}

#[test]
fn inhibitor_and_reset_arcs_ignore_their_inscriptions() {
    let with_arc = |kind: &str, place: &str| {
        let arc = format!(
            r#"<arc orientation="{kind}"><transend idref="t"/><placeend idref="{place}"/>
            <annot><text>5`nothing</text></annot></arc><arc id="a4""#
        );
        explore(&loaded(&edited(&[(r#"<arc id="a4""#, &arc)])))
    };
    assert_eq!(with_arc("Inhibitor", "count"), (5, 4, 2));
    assert_eq!(with_arc("Reset", "robot"), (9, 12, 1));
    assert_eq!(with_arc("Reset", "in"), (5, 4, 2));
}

#[test]
fn a_higher_priority_goes_first() {
    let rival = |priority: &str| {
        let drawn = format!(
            r#"<trans id="u"><priority><text>{priority}</text></priority></trans>
            <arc orientation="PtoT"><transend idref="u"/><placeend idref="raw"/>
            <annot><text>PART.all ()</text></annot></arc></page>"#
        );
        explore(&loaded(&edited(&[("</page>", &drawn)]))).0
    };
    assert_eq!(["P_HIGH", "", "P_LOW"].map(rival), [2, 10, 9]);
}

#[test]
fn an_override_reaches_the_colour_sets() {
    let model = Source { overrides: vec![("parts".into(), "3".into())], ..edited(&[]) };
    assert_eq!(explore(&loaded(&model)).0, 27);
    let model = Source { overrides: vec![("parts".into(), "true".into())], ..edited(&[]) };
    refused(&model, &["--set parts=true"]);
}

#[test]
fn every_kind_of_colour_set_is_read_from_its_tree() {
    let range = "<with><ml>1</ml><ml>1+1</ml></with>";
    let sets = [
        ("E", "<enum><id>a</id><id>b</id></enum>".to_owned()),
        ("N", format!("<int>{range}</int>")),
        ("B", "<bool><with><id>no</id><id>yes</id></with></bool>".into()),
        ("O", "<unit><with><id>one</id></with></unit>".into()),
        ("P", "<product><id>E</id><id>N</id></product>".into()),
        ("R", "<record><recordfield><id>x</id><id>E</id></recordfield></record>".into()),
        ("U", "<union><unionfield><id>Some</id><type><id>N</id></type></unionfield><unionfield><id>Not</id></unionfield></union>".into()),
        ("L", format!("<list>{range}<id>E</id></list>")),
        ("S", "<subset><id>N</id><by><ml>fn n => n > 1</ml></by></subset>".into()),
        ("A", "<alias><id>P</id></alias>".into()),
        ("T", "<layout>colset T = subset E with [b];</layout>".into()),
    ];
    let sets = sets.map(|(name, body)| format!("<color><id>{name}</id>{body}</color>"));
    let net = loaded(&declaring(&sets.concat(), &[]));
    let query = "(yes, one, A.size (), R.col 1, U.all (), L.legal [], S.all (), T.all ())";
    assert_eq!(
        answer(&net, query, &initial(&net)).as_deref(),
        Ok("(true,(),4,{x=b},1`Some(1) ++ 1`Some(2) ++ 1`Not,false,1`2,1`b)")
    );
}

#[test]
fn all_impure_inscriptions_are_listed_once() {
    let model = declaring(
        "<globref><id>seed</id><ml>1</ml></globref><ml>fun dice () = Timer.now ();</ml>",
        &[
            ("@+ d<", "@+ dice ()<"),
            ("&lt; 100", "&lt; Array.sub (!seed)"),
            ("action work p", "action TextIO.input 1"),
        ],
    );
    let message = refused(
        &model,
        &[
            "3 inscriptions",
            "line.cpn:34:9: guard of transition Cell'Work: `Array.sub` changes a local reference or an array",
            "delay of transition Cell'Work: `dice` cannot be used: `Timer.now` needs input",
            "code segment of transition Cell'Work: `TextIO.input` needs input",
        ],
    );
    assert_eq!(message.matches("`Timer.now`").count(), 1);
}

#[test]
fn a_failed_declaration_matters_only_where_it_is_used() {
    let unused =
        "<ml>fun log x = TextIO.input x; val ¤ = 1; val late = 2;</ml><ml>CPN'debug true;</ml>";
    let net = loaded(&declaring(unused, &[]));
    assert_eq!(explore(&net), (9, 12, 1));
    assert!(net.warnings[0].ends_with("log, late"), "{:?}", net.warnings);
    // The earlier `work` must not stand in for this one.
    refused(
        &declaring("<ml>fun work p = while true do ();;) </ml>", &[]),
        &["`work` cannot be used"],
    );
    let elsewhere = declaring(r#"<use><ml>"more.sml"</ml></use>"#, &[("@+ d<", "@+ more<")]);
    refused(&elsewhere, &["`more` is not declared", "more.sml"]);
}

#[test]
fn an_impure_transition_that_no_token_can_reach_is_only_a_warning() {
    let net = loaded(&edited(&[("PART.all ()", ""), ("@+ d<", "@+ Timer.now ()<")]));
    assert_eq!(explore(&net), (1, 0, 1));
    assert!(net.warnings[0].contains("needs input"), "{:?}", net.warnings);
}

#[test]
fn a_port_starts_with_the_marking_of_its_socket() {
    let own = r#"<initmark><text>part 1</text></initmark><port type="Out"/>"#;
    let net = loaded(&edited(&[(r#"<port type="Out"/>"#, own)]));
    assert_eq!(explore(&net), (9, 12, 1));
    assert_eq!(net.warnings, ["the port Cell'Out starts with its socket's marking, not its own"]);
}

#[test]
fn a_broken_structure_is_refused_by_name() {
    let fused = |id: &str| {
        format!(r#"<fusion><fusion_elm idref="raw"/><fusion_elm idref="{id}"/></fusion></cpnet>"#)
    };
    let marked = "Done</text><initmark><text>part 1</text></initmark>";
    for (edits, cause) in [
        (
            &[("<text>p</text>", "<text/>")][..],
            "arc from In of transition Cell'Work: it needs an inscription",
        ),
        (&[("(in,raw)", "(in,lost)")], "the id `lost`"),
        (
            &[(r#"subpage="cell" portsock="(in,raw)(out,half)""#, r#"subpage="top""#)],
            "subpage of itself",
        ),
        (&[("BOTHDIR", "Sideways")], "`Sideways`"),
        (&[(r#"<fusion_elm idref="robot"/>"#, "")], "in no fusion set"),
        (&[("</cpnet>", &fused("robot"))], "joined to a place of the colour set PART"),
        (
            &[("</cpnet>", &fused("done")), ("Done</text>", marked)],
            "differs from that of a place fused",
        ),
        (&[("<cond>", "<channel><text>c!1</text></channel><cond>")], "channels"),
        (&[("@+ d<", "d<")], "expected `@+`"),
    ] {
        refused(&edited(edits), &["line.cpn:", cause]);
    }
}
