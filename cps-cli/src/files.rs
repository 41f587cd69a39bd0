//! Changes to the user's files.

use crate::source::{Failure, failure};
use std::io::Write;
use std::path::Path;
use std::process::Command;

/// Refuses to change `root` unless git could undo that. `file` is one that git must not ignore.
pub fn check_version_control(
    root: &Path,
    file: &Path,
    allows_dirty: bool,
    allows_none: bool,
) -> Result<(), Failure> {
    let git = |arguments: &[&str]| {
        Command::new("git")
            .args(arguments)
            .current_dir(root)
            .output()
            .ok()
            .filter(|output| output.status.success())
    };
    match git(&["status", "--porcelain", "--", ".", ":!target", ":!Cargo.lock"])
        .filter(|_| git(&["check-ignore", &file.to_string_lossy()]).is_none())
    {
        _ if allows_none => Ok(()),
        None => Err(failure(format!(
            "{} is not under git, so the changes could not be undone; pass `--allow-no-vcs` to \
                fix it anyway",
            root.display()
        ))),
        Some(status) if status.stdout.is_empty() || allows_dirty => Ok(()),
        Some(status) => Err(failure(format!(
            "there are uncommitted changes; commit them, or pass `--allow-dirty`\n{}",
            String::from_utf8_lossy(&status.stdout).trim_end()
        ))),
    }
}

/// The file is replaced in one step, so an interruption leaves the old text or the new.
pub fn replace(file: &Path, text: &str) -> std::io::Result<()> {
    if std::fs::read_to_string(file)? == text {
        return Ok(());
    }
    let mut draft = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
    draft.write_all(text.as_bytes())?;
    draft.as_file().set_permissions(std::fs::metadata(file)?.permissions())?;
    draft.persist(file).map(drop).map_err(|error| error.error)
}
