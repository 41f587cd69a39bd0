//! Prints the findings.

mod ci;
mod json;
mod text;

pub use json::FORMAT_VERSION;

use super::findings::Findings;
use super::project::Project;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

pub fn print(format: Format, findings: &Findings, project: &Project) -> String {
    match format {
        Format::Text => text::report(findings, project),
        Format::Json => json::report(findings, project),
        Format::Sarif => ci::sarif(findings, project),
        Format::Github => ci::github(findings, project),
    }
}
