//! Reads the JSON of an earlier audit, whose open cycles are accepted.

use super::findings::Cycle;
use super::output::FORMAT_VERSION;
use crate::source::{Failure, failure};
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::Path;

pub const REASON: &str = "it is in the baseline";

/// The members of each known cycle, by file and name. Lines may have moved.
#[derive(Default)]
pub struct Baseline(Vec<BTreeSet<(String, String)>>);

impl Baseline {
    pub fn read(file: &Path) -> Result<Baseline, Failure> {
        let unusable = |reason: &dyn std::fmt::Display| {
            failure(format!(
                "cannot use {} as a baseline: {reason}. Write one with `cps audit --json > FILE`",
                file.display()
            ))
        };
        let bytes = std::fs::read(file).map_err(|error| unusable(&error))?;
        let text = cps_compiler::text::decode(bytes).ok_or_else(|| unusable(&"it is not text"))?;
        let document: Value = serde_json::from_str(&text).map_err(|error| unusable(&error))?;
        if document["version"] != FORMAT_VERSION {
            return Err(unusable(&format!(
                "its version is {}, and this program reads {FORMAT_VERSION}",
                document["version"]
            )));
        }
        let member = |member: &Value| {
            Some((member["file"].as_str()?.to_owned(), member["name"].as_str()?.to_owned()))
        };
        // A cycle that has lost its protection is a new finding. So is one that has lost its `stack` or
        // its comment.
        let was_open = |cycle: &&Value| {
            cycle["protected"] != true
                && cycle["status"] != "contained"
                && (cycle["status"] != "accepted" || cycle["reason"] == REASON)
        };
        let open = document["cycles"].as_array().map(|cycles| cycles.iter().filter(was_open));
        let cycles = open.and_then(|open| {
            open.map(|cycle| cycle["members"].as_array()?.iter().map(member).collect()).collect()
        });
        cycles.map(Baseline).ok_or_else(|| unusable(&"it does not list cycles with their members"))
    }

    pub fn accepts(&self, cycle: &Cycle) -> bool {
        self.0.iter().any(|known| {
            cycle.members.iter().all(|member| {
                known.contains(&(member.file.display().to_string(), member.name.clone()))
            })
        })
    }
}
