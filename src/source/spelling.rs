//! Guesses what a misspelt word was meant to be.

use std::cmp::Reverse;

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(64).flat_map(char::to_lowercase).collect();
    let tolerance = word.len().div_ceil(4);
    let plausible =
        candidates.into_iter().filter(|candidate| candidate.len().abs_diff(word.len()) <= tolerance);
    // At the same distance, the longer one has more in common with the word.
    let rank = |own: &'a str| (strsim::osa_distance(&word, &own.to_lowercase()), Reverse(own.len()), own);
    let (distance, _, nearest) = plausible.map(rank).min()?;
    (distance <= tolerance && distance < word.len()).then_some(nearest)
}

pub(super) fn question(meant: &str) -> String {
    format!("did you mean `{meant}`?")
}

/// As [`nearest`], in words.
pub fn near_miss<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(word, candidates).map(question)
}
