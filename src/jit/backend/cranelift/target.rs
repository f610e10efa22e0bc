//! The processors on which native code can be right.

use target_lexicon::{Architecture, Endianness, PointerWidth, Triple};

/// Why there can be no native code on this host, if that is so.
pub fn obstacle() -> Option<String> {
    let has_vectors = || {
        let flags = cranelift_codegen::settings::Flags::new(cranelift_codegen::settings::builder());
        let isa = cranelift_native::builder().ok().and_then(|builder| builder.finish(flags).ok());
        isa.is_some_and(|isa| {
            isa.isa_flags().iter().any(|flag| flag.name == "has_v" && flag.as_bool() == Some(true))
        })
    };
    obstacle_on(&Triple::host(), has_vectors)
}

fn obstacle_on(host: &Triple, has_vectors: impl FnOnce() -> bool) -> Option<String> {
    // Native code reads addresses as words, and cells as little-endian.
    let has_our_words =
        host.pointer_width() == Ok(PointerWidth::U64) && host.endianness() == Ok(Endianness::Little);
    match host.architecture {
        Architecture::X86_64 | Architecture::Aarch64(_) if has_our_words => None,
        // A helper that preserves every register saves the vector ones too, whether or not there are any.
        Architecture::Riscv64(_) => {
            (!has_vectors()).then(|| "native code needs RISC-V's vector extension".to_owned())
        }
        _ => Some(format!("there is no code generator for {host}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_no_native_code_where_it_would_be_wrong() {
        let compiles =
            |triple: &str, has_vectors| obstacle_on(&triple.parse().unwrap(), || has_vectors).is_none();
        assert!(compiles("aarch64-apple-darwin", false) && compiles("x86_64-pc-windows-msvc", false));
        assert!(
            compiles("riscv64gc-unknown-linux-gnu", true) && !compiles("riscv64gc-unknown-linux-gnu", false)
        );
        for triple in [
            "s390x-unknown-linux-gnu",
            "aarch64_be-unknown-linux-gnu",
            "x86_64-unknown-linux-gnux32",
            "i686-pc-windows-gnu",
        ] {
            assert!(!compiles(triple, true), "{triple}");
        }
    }
}
