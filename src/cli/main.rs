//! The `nomvm` command.

fn main() {}
