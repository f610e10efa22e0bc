// Builds the two WebAssembly modules, and their bindings, into `generated/`.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "../..");
const target = "wasm32-unknown-unknown";
const stackBytes = 8 << 20;
const module = ["--lib", "--crate-type=cdylib", "--profile=web", "--no-default-features"];
const bindgen = ["--locked", "--manifest-path=playground/bindgen/Cargo.toml", "--target-dir=target/bindgen"];
// Compiled regions are added to the table of functions.
const linking = ["--", `-Clink-arg=-zstack-size=${stackBytes}`, "-Clink-arg=--growable-table"];

/** @type {(command: string, ...words: string[]) => void} */
const run = (command, ...words) => {
  execFileSync(command, words, { cwd: root, stdio: "inherit" });
};

/** @type {(advice: string) => never} */
const lack = (advice) => {
  console.error(`error: ${advice}`);
  process.exit(1);
};

function checkRust() {
  const asked = spawnSync("rustc", ["--print=target-libdir", `--target=${target}`], {
    cwd: root,
    encoding: "utf8",
  });
  if (asked.status !== 0) lack("the playground needs Rust, which https://rustup.rs installs");
  if (!existsSync(asked.stdout.trim())) {
    lack(`the playground needs Rust's WebAssembly target; run \`rustup target add ${target}\``);
  }
}

/** @type {(feature: string, folder: string) => void} */
function build(feature, folder) {
  const words = [...module, `--features=${feature}`, ...linking];
  // `.ci/run` names a command that installs what is missing.
  if (process.env.WASM_BUILDER) run(process.env.WASM_BUILDER, target, "rustc", ...words);
  else run("cargo", "rustc", "--locked", `--target=${target}`, "--target-dir=target/cross", ...words);
  run(
    "cargo",
    "run",
    ...bindgen,
    "--",
    `target/cross/${target}/web/esojit.wasm`,
    `playground/generated/${folder}`,
  );
}

if (!process.env.WASM_BUILDER) checkRust();
build("web", "reader");
build("web-engine", "engine");
