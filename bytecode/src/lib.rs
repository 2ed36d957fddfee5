//! The instruction set, module format and disassembler.
//!
//! Internal to nomvm: this API may change in any release.
