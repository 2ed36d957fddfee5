//! The `nomvm` command. All of it lies in the library's `cli` module.

fn main() -> std::process::ExitCode {
    nomvm::command_line()
}
