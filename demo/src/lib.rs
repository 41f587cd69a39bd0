//! The program is `examples/json`. This file lets `cargo package --workspace` find a target here.
