//! Runs rustc on programs that use the library.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The arguments with which rustc finds the library, built for debugging, or in the profile `fuzz`
/// if this program was.
fn library() -> &'static [String] {
    static ARGUMENTS: OnceLock<Vec<String>> = OnceLock::new();
    ARGUMENTS.get_or_init(|| {
        let mut cargo = Command::new(env!("CARGO"));
        // The example brings in serde and its formats, built as the library sees them.
        let target: &[&str] = if cfg!(all(feature = "serde", feature = "calculus")) {
            // The README's command has built these already.
            &["--example=checkpoint", "--workspace", "--all-features"]
        } else if cfg!(feature = "serde") {
            &["--example=checkpoint", "--features=serde"]
        } else if cfg!(feature = "segments") {
            &["--lib"]
        } else {
            &["--lib", "--no-default-features"]
        };
        cargo
            .args(["build", "--quiet", "--message-format=json"])
            .args(target)
            .current_dir(env!("CARGO_MANIFEST_DIR"));
        let is_fuzzing = std::env::current_exe()
            .unwrap()
            .ancestors()
            .nth(2)
            .is_some_and(|folder| folder.ends_with("fuzz"));
        let built = cargo.args(is_fuzzing.then_some("--profile=fuzz")).output().unwrap();
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
        let messages =
            serde_json::Deserializer::from_slice(&built.stdout).into_iter::<serde_json::Value>();
        let link = |message: serde_json::Value| {
            let name = message["target"]["name"]
                .as_str()
                .filter(|name| ["cps", "serde", "postcard"].contains(name))?;
            let file = PathBuf::from(message["filenames"][0].as_str()?);
            Some([
                format!("--extern={name}={}", file.display()),
                format!("-L{}", file.parent()?.display()),
                format!("-L{}", file.with_file_name("deps").display()),
            ])
        };
        messages.flatten().filter_map(link).flatten().collect()
    })
}

pub fn rustc(source: &Path, edition: &str) -> Command {
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    rustc
        .arg(source)
        .args(["--edition", edition, "-o"])
        .arg(source.with_extension("bin"))
        .args(library());
    rustc
}
