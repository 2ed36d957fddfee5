//! Nom for Rust hosts.
