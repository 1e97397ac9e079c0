//! Damaged code gives an answer or an error, never a panic.

use macrobayes_matlab::{Workspace, logical_line};
use macrobayes_testing::seeded;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::CASES;

const PIECES: &str = "; , ( ) [ ] { } ' \" . : = ^ - * / \\ ~ @ 0 -1 1e308 0.5 NaN Inf [] {} '' (:) (:,:) {:} (end) ,[] ,0 \
    zeros(0,3) zeros(3,0) ones(2) end if for x a s.a \n /* % ... \u{e9} function";

proptest! {
    // `PROPTEST_CASES` makes this a longer search.
    #![proptest_config(seeded(std::env::var("PROPTEST_CASES").map_or(4000, |count| count.parse().unwrap())))]

    #[test]
    fn edits_never_panic(
        original in select(Vec::from_iter(CASES.lines().filter(|code| !code.contains("while")))),
        edits in prop::collection::vec((any::<Index>(), 0..6usize, select(Vec::from_iter(PIECES.split(' ').chain(["", " "])))), 1..4),
    ) {
        let mut letters: Vec<char> = original.chars().collect();
        for (place, length, piece) in edits {
            let start = place.index(letters.len() + 1);
            letters.splice(start..letters.len().min(start + length), piece.chars());
        }
        let code = String::from_iter(letters);
        prop_assert!(code.is_char_boundary(logical_line(&code).0));
        if let Err(error) = Workspace::default().run_text(&code) {
            prop_assert!(error.place().is_some(), "{error}");
        }
    }
}
