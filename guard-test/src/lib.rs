//! This package only has tests. See its manifest.
