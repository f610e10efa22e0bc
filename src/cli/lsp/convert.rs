//! Between the protocol's places and ours.

use crate::source::{Cursor, Source};
use gen_lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b':');

/// There is none unless it names a file.
pub fn path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let local = ["///", "//localhost/"]
        .iter()
        .find_map(|start| rest.strip_prefix(start))
        .map(|rest| format!("/{rest}"));
    let decode = |text: &str| PathBuf::from(esojit_runtime::os_string(percent_decode_str(text).collect()));
    let whole = local.as_deref().unwrap_or(rest);
    // A drive's letter stands after the slash.
    [whole, whole.strip_prefix('/')?].map(decode).into_iter().find(|path| path.is_absolute())
}

pub fn uri(path: &Path) -> Uri {
    let slashed = |&byte: &u8| if char::from(byte) == MAIN_SEPARATOR { b'/' } else { byte };
    let bytes: Vec<_> = path.as_os_str().as_encoded_bytes().iter().map(slashed).collect();
    // Canonical paths have this prefix on Windows.
    let (start, bytes) =
        match (bytes.strip_prefix(b"//?/UNC/"), bytes.strip_prefix(b"//?/").unwrap_or(&bytes)) {
            (Some(remote), _) => ("file://", remote),
            (None, local) => ("file:///", local.strip_prefix(b"/").unwrap_or(local)),
        };
    format!("{start}{}", percent_encode(bytes, ESCAPED)).into()
}

pub fn position(source: &Source, offset: usize) -> Position {
    let Cursor { line, unit } = source.cursor(offset);
    Position::new(line as u32, unit as u32)
}

pub fn range(source: &Source, range: std::ops::Range<usize>) -> Range {
    Range::new(position(source, range.start), position(source, range.end))
}

pub fn offset(source: &Source, position: Position) -> usize {
    source.offset_under(Cursor { line: position.line as usize, unit: position.character as usize })
}

/// One that ends before it starts is empty.
pub fn offsets(source: &Source, range: Range) -> std::ops::Range<usize> {
    offset(source, range.start)..offset(source, range.end.max(range.start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_comes_back_from_its_uri() {
        let file = std::env::temp_dir().join("a b#é%.blarb");
        assert!(uri(&file).0.starts_with("file:///") && uri(&file).0.ends_with("/a%20b%23%C3%A9%25.blarb"));
        assert_eq!(path(&uri(&file).0), Some(file));
        assert_eq!(path("untitled:Untitled-1"), None);
    }
}
