use super::parse;
use crate::jit::ir::{Body, print, verify};
use std::path::Path;

fn text_of(body: &Body) -> String {
    print(body, &|pc| format!("@{}", pc.0))
}

fn assert_round_trip(text: &str, expected: &str) {
    let body = parse(text).unwrap_or_else(|problem| panic!("{problem}\n{text}"));
    assert_eq!(verify(&body), Ok(()), "{text}");
    assert_eq!(text_of(&body), expected);
}

fn without_sources(line: &str) -> String {
    let words: Vec<_> = line.split(' ').map(|word| &word[word.find('@').unwrap_or(0)..]).collect();
    words.join(" ") + "\n"
}

#[test]
fn what_the_compiler_prints_reads_back_the_same() {
    let snapshots = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/passes/snapshots");
    let paths = snapshots.read_dir().unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == "snap")) {
        let snapshot = std::fs::read_to_string(&path).unwrap();
        let (listing, _) = snapshot.split_once("; log").unwrap();
        let regions: Vec<_> = listing.split("; region").skip(1).collect();
        assert!(!regions.is_empty(), "{} has no region", path.display());
        for region in regions {
            let (_, text) = region.trim_end().split_once('\n').unwrap();
            assert_round_trip(text, &text.lines().map(without_sources).collect::<String>());
        }
    }
}

#[test]
fn the_rarer_forms_read_back_the_same() {
    let text = "\
lane1: u1
lane2: u8
table0 = [1, -2, 0x8000000000000000, 0xffffffff]
entry h0() at @0
    arrival (limit) at @0 {}
  b0: pinned
    v0 = load Fuel
    store Fuel = ~v0
    v1 = load lane2[v0] in e1
    v2 = v1.3
    store lane1[0..] = v2, ~v2, -1
    switch v1 {-1: b1, 7: b2, else b3}
  b1: cold common pinned
    v3 = load heap4[8] in e1
    dispatch v3
  b2:
    v3 = load heap4[8] in e1
    link to @9
  b3:
    jump h1(v0, v1, v0, v2)
header h1(v0: bits3, v1: u8 lane2.front[1], v2: index, v3: u1 register[2]) at @4
    v4 = v1 & 3
    v5 = table0(v4)
    v6 = rotate32_by5(v5)
    v7 = reverse(v6)
    v8 = count_ones(v7)
    v9 = reciprocal(v8)
    v10 = majority(v9, v2, v3)
    v11 = last_carry(v10, v2) until no overlap
    v12 = v11 %u v2
    guard v12 else b1
    poll else b2
    exit (overlap) at @5 {lane1.back[..] = v0.2 _ ~v0.0, heap2[v2-8] = v1, fuel = 3}
  b1:
    exit (growth) at @6 {no carriers, lane2.front = v2}
  b2:
    exit (limit) at @7 {v0 is v0, v13 is v2, register[1] = v13.5}
";
    assert_round_trip(text, text);
}

#[test]
fn nothing_is_simplified() {
    let text = "entry h0() at @0\n    v0 = 1 + 2\n    v1 = v0 - v0\n    dispatch v1\n";
    assert_round_trip(text, text);
}

#[test]
fn epochs_are_left_to_the_verifier() {
    let problem = |text: &str| {
        let body = parse(text).unwrap();
        assert_eq!(text_of(&body), text);
        verify(&body).err().unwrap_or_default()
    };
    let two_trees = |epoch: &str| {
        let entry = "entry h0() at @0\n    v0 = load heap8[0]\n    jump h1()\n";
        format!("{entry}header h1() at @1\n    v0 = load heap8[0]{epoch}\n    dispatch v0\n")
    };
    assert_eq!(problem(&two_trees("")), "");
    assert!(problem(&two_trees(" in h0.e0")).contains("another tree's epoch"));
    let past_a_store = |epoch: &str| {
        let before = "entry h0() at @0\n    v0 = load heap8[0]\n    store heap8[v0] = 1\n";
        format!("{before}    v1 = load heap8[8]{epoch}\n    dispatch v1\n")
    };
    assert_eq!(problem(&past_a_store(" in e1")), "");
    assert!(problem(&past_a_store("")).contains("a store has ended"));
}

#[test]
fn errors_name_their_line() {
    for (code, problem) in [
        ("dispatch v0", "line 3: v0 is not defined"),
        ("v0 = 1 + 2\nv0 = 1 + 3", "line 4: v0 is defined twice"),
        ("v0 = 1 ? 2", "line 3: expected an operator at `? 2`"),
        ("v0 = select(1, 2)", "line 3: the number of operands must be 3"),
        ("v0 = load lane9[0]", "line 3: there is no such lane"),
        ("v0 = load Fuel\ndispatch v0.1", "line 4: v0 is no carrier, so its bit needs a line of its own"),
        ("v0 = table0(2)", "line 3: the index may be past the table's end"),
        ("dispatch 9223372036854775808", "line 3: 9223372036854775808 is out of range"),
        ("dispatch 1 2", "line 3: expected the end of the line at `2`"),
        ("poll else b1\ndispatch 0", "line 3: b1 is not defined"),
        ("jump h1()", "line 3: h1 is not defined"),
        ("dispatch 0\ndispatch 1", "line 4: the block has ended"),
        ("poll else b1\nb1:", "line 4: b0 has no end"),
        ("dispatch 0\nb0:", "line 4: b0 is defined twice"),
        ("dispatch 0\nheader h2() at @0", "line 4: trees are numbered in order"),
        ("exit (limit) at @0 {lane0.back[..] = 1", "line 3: expected a number at the end of the line"),
    ] {
        let text = format!("table0 = [1, 2] ; A comment.\nentry h0() at a b.usd:1:1@0\n{code}");
        assert_eq!(parse(&text).err().as_deref(), Some(problem));
    }
}
