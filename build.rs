fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    // `--build` adds a load command to a copy of the executable, whose header must have room for it.
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "macos") {
        println!("cargo::rustc-link-arg-bins=-Wl,-headerpad,0x1000");
    }
}
